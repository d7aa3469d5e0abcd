//! Roots of the caller's functions, located on the polynomials of each step.

use crate::error::{Error, Result, require_finite};
use std::sync::Arc;
use wavelax_integrate::radau::Piece;

/// The polynomials are sampled at so many times for each of their stages.
const SAMPLES_IN_A_STAGE: usize = 2;
/// After a start, they are also sampled at times that approach it by this factor. A function that
/// starts at zero is then seen to leave it, however soon it returns.
const APPROACH: f64 = 0.125;
/// A root is found a rounding error late. If a reset turns the function back, it passes zero again
/// within this share of the time, which is no new root.
const ECHO: f64 = 1e-10;
/// Resets accumulate if the gaps between them have fallen to this share, so many times on end.
const ACCUMULATION: (f64, u32) = (1e-5, 4);

type Level = dyn Fn(f64, &[f64]) -> f64 + Send + Sync;
type Reset = dyn Fn(f64, &mut [f64]) + Send + Sync;

/// A function of the time and the unknowns whose roots are to be found, and what happens at them.
///
/// A root is a change of sign, or an arrival at zero. A zero at the start is none. The function is
/// sampled at least twice for each stage of a step, so two roots that are closer can go unseen;
/// limit the step then.
#[derive(Clone)]
#[must_use]
pub struct Event {
    level: Arc<Level>,
    /// The sign that it must have before a root, if that matters.
    from: Option<f64>,
    last_root: Option<usize>,
    reset: Option<Arc<Reset>>,
}

impl Event {
    /// The roots of `level`, which takes t and y. They are only recorded.
    pub fn new(level: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { level: Arc::new(level), from: None, last_root: None, reset: None }
    }

    /// Counts only the roots at which it rises.
    pub fn rising(self) -> Self {
        Self { from: Some(-1.0), ..self }
    }

    /// Counts only those at which it falls.
    pub fn falling(self) -> Self {
        Self { from: Some(1.0), ..self }
    }

    /// Ends the run, and the span of its solution, once there have been so many roots: 1 or more.
    pub fn stop_after(self, roots: usize) -> Self {
        Self { last_root: Some(roots), ..self }
    }

    /// Lets `reset` change the unknowns at each root. The algebraic ones are then made consistent
    /// again. A change of sign that this causes is no root.
    pub fn reset(self, reset: impl Fn(f64, &mut [f64]) + Send + Sync + 'static) -> Self {
        Self { reset: Some(Arc::new(reset)), ..self }
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.last_root != Some(0)
    }

    fn at(&self, time: f64, values: &[f64]) -> Result<f64> {
        let level = (self.level)(time, values);
        require_finite("an event's function", &[level], time).map(|()| level)
    }
}

impl std::fmt::Debug for Event {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Event").field("stop_after", &self.last_root).finish_non_exhaustive()
    }
}

/// A root of an [`Event`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Occurrence {
    /// Which event, counted from 0 as they were added.
    pub event: usize,
    /// When.
    pub time: f64,
    /// All unknowns, before any reset.
    pub values: Vec<f64>,
}

/// How a run goes on after a step. Of two, the later one here holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sequel {
    Continue,
    Restart,
    Stop,
}

/// What is known of one event.
#[derive(Clone, Copy, Default)]
struct Record {
    /// At the last sample. Zero also stands for no sample.
    sign: f64,
    roots: usize,
    /// The time of its last reset, and the sign that it came from.
    last_reset: Option<(f64, f64)>,
    /// The first and the last of the gaps between resets that have been falling, and their number.
    gaps: (f64, f64, u32),
}

pub(super) struct Watch<'a> {
    events: &'a [Event],
    records: Vec<Record>,
    start: f64,
    /// Whether the next step is the first from new values.
    is_opening: bool,
    values: Vec<f64>,
    pub occurrences: Vec<Occurrence>,
}

fn sign(level: f64) -> f64 {
    if level == 0.0 { 0.0 } else { level.signum() }
}

impl<'a> Watch<'a> {
    pub fn new(events: &'a [Event], start: f64, size: usize) -> Self {
        let (records, values) = (vec![Record::default(); events.len()], vec![0.0; size]);
        Self { events, records, start, is_opening: true, values, occurrences: Vec::new() }
    }

    /// Looks for roots along `piece`, and returns up to when it holds. If that is a root, `values`
    /// become those to go on from.
    pub fn scan(&mut self, piece: &Piece, values: &mut [f64]) -> Result<(f64, Sequel)> {
        if self.events.is_empty() {
            return Ok((piece.span[1], Sequel::Continue));
        }
        let count = SAMPLES_IN_A_STAGE * piece.tableau.stages;
        let approaches = if std::mem::take(&mut self.is_opening) { 17 } else { 0 };
        let near = (1..=approaches).rev().map(|power| APPROACH.powi(power) / count as f64);
        let positions = [0.0].into_iter().chain(near);
        let mut before = piece.span[0];
        for position in positions.chain((1..=count).map(|k| k as f64 / count as f64)) {
            let after = piece.time(position);
            let roots = self.roots(piece, [before, after])?;
            for together in roots.chunk_by(|a, b| a.0 == b.0) {
                let sequel = self.act(piece, together, values)?;
                if sequel != Sequel::Continue {
                    return Ok((together[0].0, sequel));
                }
            }
            before = after;
        }
        Ok((piece.span[1], Sequel::Continue))
    }

    /// Samples all events at the end of `span`. Returns in order the roots that count, each as its
    /// time, its event and the sign before it.
    fn roots(&mut self, piece: &Piece, span: [f64; 2]) -> Result<Vec<(f64, usize, f64)>> {
        let mut roots = Vec::new();
        piece.values(span[1], &mut self.values);
        for (index, event) in self.events.iter().enumerate() {
            let now = sign(event.at(span[1], &self.values)?);
            let from = std::mem::replace(&mut self.records[index].sign, now);
            if from == 0.0 || from == now || event.from.is_some_and(|wanted| wanted != from) {
                continue;
            }
            let mut values = self.values.clone();
            let time = first_arrival(span, |time| {
                piece.values(time, &mut values);
                Ok(from * event.at(time, &values)?)
            })?;
            let is_echo = |(then, side): (f64, f64)| side != from && time - then <= self.echo(time);
            if !self.records[index].last_reset.is_some_and(is_echo) {
                roots.push((time, index, from));
            }
        }
        roots.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(roots)
    }

    fn echo(&self, time: f64) -> f64 {
        ECHO * time.abs().max(time - self.start)
    }

    /// Records roots at one time, and does what their events ask.
    fn act(
        &mut self,
        piece: &Piece,
        roots: &[(f64, usize, f64)],
        values: &mut [f64],
    ) -> Result<Sequel> {
        let (time, mut sequel) = (roots[0].0, Sequel::Continue);
        piece.values(time, &mut self.values);
        let mut next = self.values.clone();
        for &(_, index, from) in roots {
            self.occurrences.push(Occurrence { event: index, time, values: self.values.clone() });
            self.records[index].roots += 1;
            let event = &self.events[index];
            if event.last_root == Some(self.records[index].roots) {
                sequel = Sequel::Stop;
            } else if let Some(reset) = &event.reset {
                self.note_reset(index, time, from)?;
                reset(time, &mut next);
                require_finite("the state after a reset", &next, time)?;
                sequel = sequel.max(Sequel::Restart);
            }
        }
        if sequel == Sequel::Restart {
            values.copy_from_slice(&next);
            self.records.iter_mut().for_each(|record| record.sign = 0.0);
            self.is_opening = true;
        }
        Ok(sequel)
    }

    /// Fails where resets accumulate, since rounding would soon hide one and let the run go wrong.
    fn note_reset(&mut self, event: usize, time: f64, from: f64) -> Result<()> {
        let echo = self.echo(time);
        let Record { last_reset, gaps: (first, last, count), .. } = &mut self.records[event];
        let Some((then, _)) = last_reset.replace((time, from)) else { return Ok(()) };
        let gap = time - then;
        (*first, *count) = if gap < *last { (*first, *count + 1) } else { (gap, 0) };
        *last = gap;
        let accumulates = gap < ACCUMULATION.0 * *first && *count >= ACCUMULATION.1;
        if accumulates || gap <= 10.0 * echo { Err(Error::Chatter { event, time }) } else { Ok(()) }
    }
}

/// The first time, to rounding, at which `level` is no longer positive. It is not at the second end.
///
/// This is the Illinois method, with a bisection in every fourth iteration.
fn first_arrival(mut ends: [f64; 2], mut level: impl FnMut(f64) -> Result<f64>) -> Result<f64> {
    let mut levels = [level(ends[0])?, level(ends[1])?];
    if levels[0] <= 0.0 {
        return Ok(ends[0]);
    }
    let mut last_side = None;
    for iteration in 1.. {
        let (low, high) = (ends[0].next_up(), ends[1].next_down());
        if low > high {
            break;
        }
        let share = if iteration % 4 == 0 { 0.5 } else { levels[0] / (levels[0] - levels[1]) };
        let time = (ends[0] + share * (ends[1] - ends[0])).max(low).min(high);
        let found = level(time)?;
        let side = usize::from(found <= 0.0);
        (ends[side], levels[side]) = (time, found);
        if last_side.replace(side) == Some(side) {
            levels[1 - side] *= 0.5;
        }
    }
    Ok(ends[1])
}
