//! The time functions of independent sources.

use std::f64::consts::TAU;
use wavelax_dae::{Knot, Segment, Waveform};

/// The phase or decay over one cubic piece of a smooth function. It errs by this to the fourth
/// power over 384: about 1e-8 of the amplitude.
const PIECE: f64 = 0.045;
/// After this many time constants a decay is over.
const DECAYED: f64 = 25.0;

/// Straight lines through points in order of time. Two points at one time make a jump.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Polyline {
    /// At least one.
    pub points: Vec<(f64, f64)>,
    /// The points from this one on repeat for ever; they span some time.
    pub repeat_from: Option<usize>,
}

/// `amplitude · e^(−damping·t) · sin(2π·frequency·t + phase + index·sin(2π·signal·t + signal_phase))`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tone {
    pub amplitude: f64,
    pub frequency: f64,
    pub phase: f64,
    pub damping: f64,
    pub index: f64,
    pub signal: f64,
    pub signal_phase: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stimulus {
    Constant(f64),
    Lines(Polyline),
    /// `before` until `delay`, then `offset` plus the tones, each timed from its own start.
    Tones {
        before: f64,
        delay: f64,
        offset: f64,
        tones: Vec<(f64, Tone)>,
    },
}

impl Polyline {
    /// Point `k`, counting repetitions.
    fn point(&self, k: usize) -> Option<(f64, f64)> {
        let Some(first) = self.repeat_from.filter(|_| k >= self.points.len()) else {
            return self.points.get(k).copied();
        };
        let count = self.points.len() - first;
        let (cycle, index) = ((k - first) / count, first + (k - first) % count);
        let (time, value) = self.points[index];
        // A cycle starts where the last one ended, to the bit.
        if index == first {
            return self.point(k - 1).map(|(time, _)| (time, value));
        }
        Some((time + cycle as f64 * self.period(first), value))
    }

    fn period(&self, first: usize) -> f64 {
        self.points[self.points.len() - 1].0 - self.points[first].0
    }

    /// The number of the first point after `time`.
    fn after(&self, time: f64) -> usize {
        let mut k = self.points.partition_point(|point| point.0 <= time);
        if let Some(first) = self.repeat_from.filter(|_| k == self.points.len()) {
            let cycles = ((time - self.points[first].0) / self.period(first) - 1.0).clamp(0.0, 1e15)
                as usize;
            k = first + cycles * (self.points.len() - first);
            while self.point(k).is_some_and(|point| point.0 <= time) {
                k += 1;
            }
        }
        k
    }

    /// The line that holds just after `time`; none once the value is final.
    fn piece(&self, time: f64) -> Option<Segment> {
        let k = self.after(time);
        let (end, value) = self.point(k)?;
        let before = k.checked_sub(1).and_then(|k| self.point(k));
        let slope = before.map_or(0.0, |(start, from)| (value - from) / (end - start));
        Some(Segment { end, coefficients: [value, slope, 0.0, 0.0], knot: Knot::Smooth })
    }
}

impl Tone {
    /// The value and slope.
    fn at(&self, time: f64) -> [f64; 2] {
        let (sin, cos) = (TAU * self.signal * time + self.signal_phase).sin_cos();
        let angle = TAU * self.frequency * time + self.phase + self.index * sin;
        let speed = TAU * (self.frequency + self.index * self.signal * cos);
        let size = self.amplitude * (-self.damping * time).exp();
        [size * angle.sin(), size * (speed * angle.cos() - self.damping * angle.sin())]
    }

    /// The fastest change of phase or decay, per second.
    fn pace(&self, time: f64) -> f64 {
        if self.damping * time > DECAYED || self.amplitude == 0.0 {
            return 0.0;
        }
        TAU * (self.frequency.abs() + (1.0 + self.index.abs()) * self.signal.abs())
            + self.damping.abs()
    }
}

impl Stimulus {
    /// The value at time zero, before any jump there.
    pub fn initial(&self) -> f64 {
        match self {
            Self::Lines(line) if line.points[0].0 >= 0.0 => line.points[0].1,
            Self::Tones { before, delay, .. } if *delay > 0.0 => *before,
            _ => self.piece(0.0, 1.0).at(0.0),
        }
    }

    /// The value just after `time`.
    pub fn at(&self, time: f64) -> f64 {
        self.piece(time, 2.0 * time + 1.0).at(time)
    }

    /// About how far it moves up to `stop`.
    pub fn swing(&self, stop: f64) -> f64 {
        match self {
            Self::Constant(_) => 0.0,
            Self::Lines(line) => {
                let reached = line.after(stop).min(line.points.len());
                let values = line.points[..reached]
                    .iter()
                    .map(|point| point.1)
                    .chain([self.initial(), self.piece(stop, 2.0 * stop).at(stop)]);
                let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
                    (low.min(value), high.max(value))
                });
                high - low
            }
            Self::Tones { tones, .. } => {
                let swing = |(_, tone): &(f64, Tone)| {
                    tone.amplitude.abs() * if tone.frequency == 0.0 { 1.0 } else { 2.0 }
                };
                tones.iter().map(swing).fold(0.0, f64::max)
            }
        }
    }

    /// The shortest time in which it repeats itself.
    pub fn period(&self) -> f64 {
        match self {
            Self::Lines(line) => line.repeat_from.map_or(f64::INFINITY, |first| line.period(first)),
            Self::Tones { tones, .. } => tones
                .iter()
                .map(|(_, tone)| TAU / Tone { damping: 0.0, ..*tone }.pace(0.0))
                .fold(f64::INFINITY, f64::min),
            Self::Constant(_) => f64::INFINITY,
        }
    }

    /// The time of about the `features`-th breakpoint or half period after `time`.
    pub fn horizon(&self, time: f64, features: usize) -> f64 {
        match self {
            Self::Constant(_) => f64::INFINITY,
            Self::Lines(line) => {
                line.point(line.after(time) + features - 1).map_or(f64::INFINITY, |point| point.0)
            }
            Self::Tones { tones, .. } => {
                let horizon = |&(start, tone): &(f64, Tone)| match start > time {
                    true if features == 1 => start,
                    _ => {
                        start.max(time)
                            + 0.5 * TAU * features as f64 / tone.pace((time - start).max(0.0))
                    }
                };
                tones.iter().map(horizon).fold(f64::INFINITY, f64::min)
            }
        }
    }

    /// The piece that holds just after `time`. One that would last for ever ends at `horizon`.
    fn piece(&self, time: f64, horizon: f64) -> Segment {
        match self {
            Self::Constant(value) => Segment::constant(horizon, *value),
            Self::Lines(line) => line
                .piece(time)
                .unwrap_or(Segment::constant(horizon, line.points[line.points.len() - 1].1)),
            Self::Tones { before, delay, .. } if time < *delay => {
                Segment::constant(*delay, *before)
            }
            Self::Tones { offset, tones, .. } => {
                let sounding = || tones.iter().filter(|(start, _)| *start <= time);
                let pace =
                    sounding().map(|(start, tone)| tone.pace(time - start)).fold(0.0, f64::max);
                let next_start = tones
                    .iter()
                    .map(|tone| tone.0)
                    .filter(|&start| start > time)
                    .fold(f64::INFINITY, f64::min);
                let end = next_start.min(if pace > 0.0 {
                    (time + PIECE / pace).max(time.next_up())
                } else {
                    horizon
                });
                let at = |time: f64| {
                    sounding()
                        .map(|(start, tone)| tone.at(time - start))
                        .fold([*offset, 0.0], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
                };
                let ([from, from_slope], [value, slope], length) = (at(time), at(end), end - time);
                if pace == 0.0 {
                    return Segment::constant(end, from);
                }
                let chord = (value - from) / length;
                let bend = (2.0 * slope + from_slope - 3.0 * chord) / length;
                let twist = (slope + from_slope - 2.0 * chord) / (length * length);
                Segment { end, coefficients: [value, slope, bend, twist], knot: Knot::Smooth }
            }
        }
    }

    /// Continues `waveform` with `offset + sign · self` past `end`, so that a knot at `end` is known.
    pub fn extend(&self, offset: f64, sign: f64, end: f64, waveform: &mut Waveform) {
        while waveform.tail().end <= end {
            let last = *waveform.tail();
            let mut next = self.piece(last.end, 2.0 * end);
            next.coefficients = next.coefficients.map(|coefficient| sign * coefficient);
            next.coefficients[0] += offset;
            let [value, slope, ..] = next.ending_at(last.end).coefficients;
            let size = value
                .abs()
                .max(next.last().abs())
                .max((slope * next.end).abs() * 1e-4)
                .max(offset.abs());
            let slopes = slope.abs().max(last.coefficients[1].abs());
            if (value - last.last()).abs() > 1e-9 * size {
                waveform.mark_end(Knot::Jump);
            } else if (slope - last.coefficients[1]).abs() > 1e-6 * slopes
                && (slope - last.coefficients[1]).abs() * (next.end - last.end) > 1e-12 * size
            {
                waveform.mark_end(Knot::Breakpoint);
            }
            waveform.push(next);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(stimulus: &Stimulus, end: f64) -> Waveform {
        let mut waveform = Waveform::new(0.0, stimulus.initial());
        for share in [0.31, 0.5, 1.0] {
            stimulus.extend(0.0, 1.0, share * end, &mut waveform);
        }
        waveform
    }

    #[test]
    fn a_sawtooth_jumps_at_the_end_of_every_period() {
        let saw = Stimulus::Lines(Polyline {
            points: vec![(0.0, 0.0), (0.1, 1.0)],
            repeat_from: Some(0),
        });
        let waveform = drawn(&saw, 100.0);
        assert!((waveform.at(99.925) - 0.25).abs() < 1e-9);
        let jumps = waveform
            .segments()
            .iter()
            .filter(|segment| segment.knot == Knot::Jump && segment.end < 99.95);
        assert_eq!(jumps.count(), 999);
    }

    #[test]
    fn a_damped_sine_has_one_breakpoint_and_its_closed_form() {
        let tone = Tone { amplitude: 2.0, frequency: 3.0, damping: 0.5, ..Tone::default() };
        let waveform = drawn(
            &Stimulus::Tones { before: 1.0, delay: 0.5, offset: 1.0, tones: vec![(0.5, tone)] },
            4.0,
        );
        for time in (0..400).map(|k| 0.01 * f64::from(k)) {
            let t = (time - 0.5).max(0.0);
            assert!(
                (waveform.at(time) - 1.0 - 2.0 * (-0.5 * t).exp() * (TAU * 3.0 * t).sin()).abs()
                    < 1e-7
            );
        }
        let rough: Vec<_> =
            waveform.segments().iter().filter(|segment| segment.knot != Knot::Smooth).collect();
        assert_eq!((rough.len(), rough[0].end, rough[0].knot), (1, 0.5, Knot::Breakpoint));
    }
}
