//! From waveforms with times of their own to rows on one time axis.

use super::Prepared;
use super::columns::Recipes;
use crate::Options;
use rustc_hash::FxHashMap;
use wavelax_circuit::Reading;
use wavelax_dae::{Knot, Variable, Waveform, activity, straight_reach, subdivided};
use wavelax_integrate::Settings;
use wavelax_netlist::Transient;
use wavelax_relax::{Track, Window};

/// How far lines between rows may stray from a waveform, as a share of its tolerance. Half goes to
/// splitting its segments and half to leaving knots out.
const STRAYING: f64 = 0.3;
/// A line's slope errs with the square root of its straying, so `DERIV` needs far less.
const STRAYING_FOR_SLOPES: f64 = 1e-3;
/// How long after a jump its right value is written, as a share of the printing interval.
const AFTER_A_JUMP: f64 = 1e-6;
/// How far lines may stray from an expression of several signals, in tolerances of its own swing.
const STRAYING_OF_EXPRESSIONS: f64 = 0.3;
/// An expression with a jump never fits a line, so a row is moved closer only so often.
const MOST_HALVINGS: usize = 12;
/// Rows are handed on in blocks of about so many numbers.
const BLOCK: usize = 1 << 16;

/// A waveform that moves in the current window.
struct Moving {
    reading: usize,
    waveform: Waveform,
    /// Its largest tolerance in the window, and the share of a tolerance by which lines may stray.
    tolerance: f64,
    straying: f64,
    /// The first segment that ends after the last row.
    next: usize,
}

pub(super) struct Sampler<'a> {
    recipes: Recipes<'a>,
    transient: Transient,
    temperature: f64,
    settings: Settings,
    /// By reading: how it is judged, and how far it has moved of late.
    judged: Vec<(Variable, f64)>,
    /// The columns that are expressions, each with its lowest and highest value so far.
    expressions: Vec<(usize, [f64; 2])>,
    positions: FxHashMap<Track, usize>,
    values: Vec<f64>,
    moving: Vec<Moving>,
    rows: Vec<f64>,
    has_begun: bool,
}

impl<'a> Sampler<'a> {
    /// For the windows from the time `from` on.
    pub fn new(
        recipes: Recipes<'a>,
        prepared: &Prepared<'_>,
        options: &Options,
        from: f64,
    ) -> Self {
        let (transient, temperature) = (prepared.transient, prepared.description.temperature);
        let unmoved = |&reading| (prepared.circuit.variable(reading), 0.0);
        let track = |reading: &Reading| match *reading {
            Reading::Signal(signal) => Track::Signal(signal),
            Reading::Probe(probe) => Track::Probe(probe),
        };
        Self {
            positions: recipes.readings.iter().map(track).zip(0..).collect(),
            values: vec![0.0; recipes.readings.len()],
            settings: prepared.integration(options),
            judged: recipes.readings.iter().map(unmoved).collect(),
            expressions: recipes.expressions().map(|k| (k, [f64::MAX, f64::MIN])).collect(),
            recipes,
            transient,
            temperature,
            moving: Vec::new(),
            rows: Vec::new(),
            has_begun: from > transient.start,
        }
    }

    /// Hands `emit` the rows of a window: as few as keep straight lines within the tolerance.
    pub fn sample<E>(
        &mut self,
        window: &Window,
        mut emit: impl FnMut(&[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.moving.clear();
        for (track, waveform, tolerance) in &window.tracks {
            if let Some(&reading) = self.positions.get(track) {
                let needs_slope = self.recipes.differentiated.contains(&reading);
                let straying = 0.5 * if needs_slope { STRAYING_FOR_SLOPES } else { STRAYING };
                let waveform = subdivided(waveform, straying * tolerance);
                let tolerance = *tolerance;
                self.moving.push(Moving { reading, waveform, tolerance, straying, next: 0 });
            }
        }
        let Transient { step, start, max_step, uic, .. } = self.transient;
        let longest = max_step.unwrap_or(f64::INFINITY).min(if self.recipes.read_the_time() {
            step
        } else {
            f64::INFINITY
        });
        let (mut time, end) = (window.span[0].max(start), window.span[1]);
        if time >= end {
            self.read(end);
            return Ok(());
        }
        if !std::mem::replace(&mut self.has_begun, true) {
            // Under `uic` the sources come on at time zero, and their values before that are of no use.
            self.read(if uic && time == 0.0 { f64::MIN_POSITIVE } else { time });
            self.append(time);
        }
        while time < end {
            let jumps = self.pass(time) == Knot::Jump;
            let horizon = (time + if jumps { AFTER_A_JUMP * step } else { longest }).min(end);
            let reach = |horizon: f64, moving: &Moving| match &moving.waveform.segments()
                [moving.next..]
            {
                [] => horizon,
                ahead => straight_reach(ahead, time, horizon, self.slack(moving), f64::INFINITY),
            };
            let mut next = self.moving.iter().fold(horizon, reach);
            for _ in 0..MOST_HALVINGS {
                if jumps || self.expressions_are_straight([time, next]) {
                    break;
                }
                next = 0.5 * (time + next);
            }
            time = next.max(time.next_up());
            self.read(time);
            self.append(time);
            if self.rows.len() >= BLOCK || time >= end {
                emit(&self.rows)?;
                self.rows.clear();
            }
        }
        Ok(())
    }

    fn slack(&self, moving: &Moving) -> f64 {
        let (variable, activity) = self.judged[moving.reading];
        let Settings { relative, .. } = self.settings;
        let swing = (moving.tolerance - variable.absolute) / relative;
        moving.straying * variable.tolerance_at(relative, swing, activity).min(moving.tolerance)
    }

    /// Whether one line over `span` fits every expression, which may bend though its signals do not.
    fn expressions_are_straight(&mut self, [start, end]: [f64; 2]) -> bool {
        /// Uneven, so that an expression which repeats cannot hide between them.
        const SHARES: [f64; 5] = [0.0, 0.23, 0.5, 0.81, 1.0];
        if self.expressions.is_empty() {
            return true;
        }
        let rows = SHARES.map(|share| {
            let (time, mut row) =
                ((start + share * (end - start)).max(start.next_up()), Vec::new());
            self.read(time);
            self.recipes.append_row(&self.values, time, self.temperature, &mut row);
            row
        });
        let mut are_straight = true;
        for (column, [low, high]) in &mut self.expressions {
            let values = rows.each_ref().map(|row| row[*column]);
            for value in values.into_iter().filter(|value| value.is_finite()) {
                (*low, *high) = (low.min(value), high.max(value));
            }
            let rounding = 1e-9 * low.abs().max(high.abs());
            let slack =
                STRAYING_OF_EXPRESSIONS * self.settings.relative * (*high - *low) + rounding;
            let [first, .., last] = values;
            let strays = |(value, share): (&f64, f64)| {
                (value - first - share * (last - first)).abs() > slack
            };
            are_straight &= !values.iter().zip(SHARES).any(strays);
        }
        are_straight
    }

    /// Moves on to `time`, and returns the roughest knot there.
    fn pass(&mut self, time: f64) -> Knot {
        let mut roughest = Knot::Smooth;
        for moving in &mut self.moving {
            let segments = moving.waveform.segments();
            while let Some(segment) = segments.get(moving.next).filter(|next| next.end <= time) {
                let (variable, recent) = &mut self.judged[moving.reading];
                if variable.retained < 1.0 {
                    let before = &segments[moving.next.saturating_sub(1)];
                    let after = activity(segment.end - before.end, self.settings.memory);
                    *recent = after(*recent, [before.last(), segment.last()]);
                }
                roughest = roughest.max(segment.knot);
                moving.next += 1;
            }
        }
        roughest
    }

    fn read(&mut self, time: f64) {
        for Moving { reading, waveform, next, .. } in &self.moving {
            let passed = waveform.segments()[*next..]
                .iter()
                .take_while(|segment| segment.end < time)
                .count();
            self.values[*reading] = waveform.value_in(next + passed, time);
        }
    }

    fn append(&mut self, time: f64) {
        self.rows.push(time);
        self.recipes.append_row(&self.values, time, self.temperature, &mut self.rows);
    }
}
