//! Reading a block's inputs, and the limits that they set on its steps.

use wavelax_dae::{Input, Knot, Segment, Waveform, straight_reach};

/// How many of its tolerances an input may stray from a straight line within a step.
const SLACK: f64 = 2.0;
/// The share of its swing that an input of a nonlinear block may move in a step.
const TRAVEL: f64 = 0.2;
/// How far the first step after a corner may follow the new slope, against the slack.
const BEND: f64 = 3.0;
/// How far an input moves at once in a jump, against how far it may in a step under error control.
const JUMP_STRIDE: f64 = 0.1;
/// It always goes this share of what is left.
const LEAST_SHARE: f64 = 0.02;

/// The waveform and tolerance of every signal of the system.
#[derive(Clone, Copy, Debug)]
pub struct Signals<'a> {
    /// By signal.
    pub waveforms: &'a [Waveform],
    /// By signal.
    pub tolerances: &'a [f64],
}

/// An input that is not constant for the rest of the window.
#[derive(Clone, Copy, Debug)]
struct Cursor {
    input: u32,
    signal: u32,
    /// The first segment that ends after the current time.
    segment: u32,
    /// How far it may stray from a straight line within a step.
    slack: f64,
    /// How far it may move in a step.
    travel: f64,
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
    pub fn open(&mut self, inputs: &[Input], signals: Signals<'_>, time: f64, swing: f64) {
        let waveform = |input: &Input| &signals.waveforms[input.signal as usize];
        self.settled.clear();
        self.fade = [f64::NEG_INFINITY; 2];
        self.settled.extend(inputs.iter().map(|input| waveform(input).tail().last()));
        let moving = || {
            let moves =
                |tail: &Segment| tail.end > time || (tail.end == time && tail.knot != Knot::Smooth);
            (0..).zip(inputs).filter(move |(_, input)| moves(waveform(input).tail()))
        };
        // Weak inputs add up when they move together, as the bit lines along a word line do.
        let weak_total =
            moving().map(|(_, input)| input.gain).filter(|&gain| gain < 1.0).sum::<f64>().min(1.0);
        self.cursors.clear();
        self.cursors.extend(moving().map(|(index, input)| {
            let gain = input.gain.max((input.gain * weak_total).sqrt());
            let tolerance = signals.tolerances[input.signal as usize] / gain;
            Cursor {
                input: index,
                signal: input.signal,
                segment: waveform(input).index_at(time) as u32,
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
    /// A long step from a sharp corner could hide a bump: a gate lifts its drain before it pulls it down.
    pub fn pass(&mut self, signals: Signals<'_>, time: f64) -> (Knot, f64) {
        let (mut roughest, mut longest) = (Knot::Smooth, f64::INFINITY);
        self.cursors.retain_mut(|cursor| {
            let segments = signals.waveforms[cursor.signal as usize].segments();
            while let Some(segment) = segments.get(cursor.segment as usize) {
                if segment.end > time {
                    return true;
                }
                roughest = roughest.max(segment.knot);
                cursor.segment += 1;
                if segment.knot == Knot::Corner {
                    let next = segments.get(cursor.segment as usize);
                    let slope =
                        next.map_or(0.0, |next| next.ending_at(segment.end).coefficients[1]);
                    longest =
                        longest.min(BEND * cursor.slack / (slope - segment.coefficients[1]).abs());
                }
            }
            false
        });
        (roughest, longest)
    }

    /// The latest time up to `horizon` that a step from `time` may reach: it misses no pulse and
    /// crosses no corner.
    pub fn reach(&self, signals: Signals<'_>, time: f64, horizon: f64) -> f64 {
        self.cursors.iter().fold(horizon, |horizon, cursor| {
            let segments = signals.waveforms[cursor.signal as usize].segments();
            straight_reach(
                &segments[cursor.segment as usize..],
                time,
                horizon,
                cursor.slack,
                cursor.travel,
            )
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
            let ahead =
                &signals.waveforms[cursor.signal as usize].segments()[cursor.segment as usize..];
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
