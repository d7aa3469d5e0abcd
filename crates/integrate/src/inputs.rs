//! Reading a block's inputs, and the limits that they set on its steps.

use crate::extremes::{larger, smaller};
use wavelax_dae::{Knot, Segment, Waveform, straight_reach};

/// How many of its tolerances an input may stray from a straight line within a step.
const SLACK: f64 = 2.0;
/// The share of its swing that an input of a nonlinear block may move in a step.
const TRAVEL: f64 = 0.2;
/// How far the first step after a breakpoint may follow the new slope, against the slack.
const BEND: f64 = 3.0;
/// How far an input moves at once in a jump, against how far it may in a step under error control.
const JUMP_STRIDE: f64 = 0.1;
/// It always goes this share of what is left.
const LEAST_SHARE: f64 = 0.02;

/// One input over a window.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// Its values.
    pub waveform: &'a Waveform,
    /// The error that its writer allowed itself.
    pub tolerance: f64,
    /// See [`wavelax_dae::Input::gain`].
    pub gain: f64,
}

/// What reaches a solve from outside.
#[derive(Clone, Copy)]
pub struct Signals<'a> {
    /// By input, or by class if the inputs are [folded](crate::Integrator::fold).
    pub sources: &'a [Source<'a>],
    /// Asked every few steps.
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

/// An input that is not constant for the rest of the window.
#[derive(Clone, Copy, Debug)]
struct Cursor {
    input: u32,
    /// The first segment that ends after the current time.
    segment: u32,
    /// A copy of it, since most steps need no other.
    current: Segment,
    /// Up to this time it moves too little to limit a step.
    calm_until: f64,
    /// How far it may stray from a straight line within a step.
    slack: f64,
    /// How far it may move in a step.
    travel: f64,
}

impl Cursor {
    /// Its segments from the current one on.
    #[inline]
    fn ahead<'a>(&self, signals: Signals<'a>) -> &'a [Segment] {
        &signals.sources[self.input as usize].waveform.segments()[self.segment as usize..]
    }

    /// Up to when the knots `ahead` are smooth and lie in a band no wider than the slack.
    #[inline]
    fn end_of_calm(&self, ahead: &[Segment], time: f64) -> f64 {
        let start = self.current.at(time);
        let (mut low, mut high, mut reached) = (start, start, time);
        for segment in ahead {
            (low, high) = (smaller(low, segment.last()), larger(high, segment.last()));
            if high - low > smaller(self.slack, self.travel) {
                return reached;
            }
            reached = segment.end;
            if segment.knot != Knot::Smooth {
                return reached;
            }
        }
        f64::INFINITY
    }
}

#[derive(Debug, Default)]
pub(crate) struct Inputs {
    cursors: Vec<Cursor>,
    /// The value of each input that has no cursor.
    settled: Vec<f64>,
    /// What is added to each input at the start of `fade`, and no longer at its end.
    offsets: Vec<f64>,
    fade: [f64; 2],
}

impl Inputs {
    /// Starts reading at `time`. `swing` is a full swing in tolerances; infinite for a linear block.
    pub fn open(&mut self, signals: Signals<'_>, time: f64, swing: f64) {
        let inputs = signals.sources;
        self.settled.clear();
        self.fade = [f64::NEG_INFINITY; 2];
        self.settled.extend(inputs.iter().map(|input| input.waveform.tail().last()));
        let moving = || {
            let moves =
                |tail: &Segment| tail.end > time || (tail.end == time && tail.knot != Knot::Smooth);
            (0..).zip(inputs).filter(move |(_, input)| moves(input.waveform.tail()))
        };
        // Weak inputs add up when they move together, as the bit lines along a word line do.
        let weak_total =
            moving().map(|(_, input)| input.gain).filter(|&gain| gain < 1.0).sum::<f64>().min(1.0);
        self.cursors.clear();
        self.cursors.extend(moving().map(|(index, input)| {
            let gain = input.gain.max((input.gain * weak_total).sqrt());
            let tolerance = input.tolerance / gain;
            let segment = input.waveform.index_at(time);
            Cursor {
                input: index,
                segment: segment as u32,
                current: input.waveform.segments()[segment],
                calm_until: time,
                slack: SLACK * tolerance,
                travel: TRAVEL * swing * tolerance,
            }
        }));
    }

    /// Leads the inputs from their `last` values to their waveforms over `span`.
    ///
    /// A later sweep may have moved an input by too little to solve its past again. As a jump, that
    /// would spoil the next step however short, and put a spike in every current that it drives.
    pub fn fade_in(&mut self, signals: Signals<'_>, last: &[f64], span: [f64; 2]) {
        let mut offsets = std::mem::take(&mut self.offsets);
        offsets.resize(self.settled.len(), 0.0);
        self.sample(signals, span[0], &mut offsets);
        offsets.iter_mut().zip(last).for_each(|(offset, last)| *offset = last - *offset);
        (self.offsets, self.fade) = (offsets, span);
    }

    /// Moves on to `time`, and returns the roughest knot passed and the longest first step after it.
    ///
    /// A long step from a sharp breakpoint could hide a bump: a gate lifts its drain before it pulls it down.
    pub fn pass(&mut self, signals: Signals<'_>, time: f64) -> (Knot, f64) {
        let (mut roughest, mut longest) = (Knot::Smooth, f64::INFINITY);
        let mut has_settled = false;
        for cursor in self.cursors.iter_mut().filter(|cursor| cursor.current.end <= time) {
            let mut ahead = cursor.ahead(signals);
            while let [segment, rest @ ..] = ahead
                && segment.end <= time
            {
                roughest = roughest.max(segment.knot);
                if segment.knot == Knot::Breakpoint {
                    let next = rest.first();
                    let slope =
                        next.map_or(0.0, |next| next.ending_at(segment.end).coefficients[1]);
                    longest =
                        longest.min(BEND * cursor.slack / (slope - segment.coefficients[1]).abs());
                }
                (ahead, cursor.segment) = (rest, cursor.segment + 1);
            }
            let Some(current) = ahead.first() else {
                has_settled = true;
                continue;
            };
            cursor.current = *current;
            if cursor.calm_until <= time {
                cursor.calm_until = cursor.end_of_calm(ahead, time);
            }
        }
        if has_settled {
            self.cursors.retain(|cursor| cursor.current.end > time);
        }
        (roughest, longest)
    }

    /// The latest time up to `horizon` that a step from `time` may reach: it misses no pulse and
    /// crosses no breakpoint.
    pub fn reach(&self, signals: Signals<'_>, time: f64, horizon: f64) -> f64 {
        self.cursors.iter().fold(horizon, |horizon, cursor| {
            if horizon <= cursor.calm_until {
                return horizon;
            }
            straight_reach(cursor.ahead(signals), time, horizon, cursor.slack, cursor.travel)
        })
    }

    /// The share of the way from `last` to `next` that the inputs may go at once in a jump.
    pub fn manageable_share(&self, last: &[f64], next: &[f64]) -> f64 {
        let share = |cursor: &Cursor| {
            JUMP_STRIDE * cursor.travel
                / (next[cursor.input as usize] - last[cursor.input as usize]).abs()
        };
        self.cursors.iter().map(share).fold(1.0, f64::min).max(LEAST_SHARE)
    }

    /// Writes every input's value at `time`, which is not before the current time.
    pub fn sample(&self, signals: Signals<'_>, time: f64, values: &mut [f64]) {
        values.copy_from_slice(&self.settled);
        for cursor in &self.cursors {
            if time <= cursor.current.end {
                values[cursor.input as usize] = cursor.current.at(time);
                continue;
            }
            let ahead = &cursor.ahead(signals)[1..];
            if let Some(segment) = ahead.iter().find(|segment| segment.end >= time) {
                values[cursor.input as usize] = segment.at(time);
            }
        }
        if time < self.fade[1] {
            let share = (self.fade[1] - time) / (self.fade[1] - self.fade[0]);
            values
                .iter_mut()
                .zip(&self.offsets)
                .for_each(|(value, offset)| *value += share * offset);
        }
    }
}
