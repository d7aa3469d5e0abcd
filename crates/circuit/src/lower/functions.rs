//! A source's function with ngspice's defaults filled in.

use super::noise;
use crate::stimulus::{Polyline, Stimulus, Tone};
use std::f64::consts::FRAC_PI_2;
use wavelax_netlist::{Source, SourceFunction, Transient};

/// The source during `transient`, or in a steady-state analysis if there is none.
pub(crate) fn stimulus(source: &Source, transient: Option<&Transient>) -> Stimulus {
    match (&source.function, transient) {
        (Some(function), Some(run)) => {
            shape(function, source.dc.unwrap_or(0.0), run.step, run.stop)
        }
        (Some(function), None) => Stimulus::Constant(
            source.dc.unwrap_or_else(|| shape(function, 0.0, 1.0, 0.0).initial()),
        ),
        (None, _) => Stimulus::Constant(source.dc.unwrap_or(0.0)),
    }
}

struct Arguments<'a>(&'a [f64]);

impl Arguments<'_> {
    fn get(&self, index: usize) -> f64 {
        self.or(index, 0.0)
    }

    fn or(&self, index: usize, default: f64) -> f64 {
        self.0.get(index).copied().unwrap_or(default)
    }

    /// SPICE reads zero as "not given" in these places.
    fn positive_or(&self, index: usize, default: f64) -> f64 {
        Some(self.get(index)).filter(|&value| value > 0.0).unwrap_or(default)
    }
}

/// A `length` of zero asks only for the first value.
fn shape(function: &SourceFunction, dc: f64, step: f64, length: f64) -> Stimulus {
    let stop = if length > 0.0 { length } else { step };
    match function {
        &SourceFunction::Noise(values, draws) => {
            Stimulus::Lines(noise::noise(values, draws, dc, length))
        }
        &SourceFunction::Random(values, draws) => {
            Stimulus::Lines(noise::random(values, draws, dc, length))
        }
        SourceFunction::Pulse(list) => pulse(&Arguments(list), step, stop),
        SourceFunction::Pwl { points, repeat, delay } => {
            let last = points[points.len() - 1].0;
            let repeat_from = repeat
                .map(|time| points.partition_point(|point| point.0 < time))
                .filter(|&k| points.get(k).is_some_and(|point| point.0 < last));
            Stimulus::Lines(Polyline {
                points: points.iter().map(|&(time, value)| (time + delay, value)).collect(),
                repeat_from,
            })
        }
        SourceFunction::Sin(list) => {
            let list = Arguments(list);
            let (offset, delay) = (list.get(0), list.get(3));
            let frequency = if list.get(2) == 0.0 { stop.recip() } else { list.get(2) };
            let tone = Tone {
                amplitude: list.get(1),
                frequency,
                phase: list.get(5).to_radians(),
                damping: list.get(4),
                ..Tone::default()
            };
            Stimulus::Tones {
                before: offset + tone.amplitude * tone.phase.sin(),
                delay,
                offset,
                tones: vec![(delay, tone)],
            }
        }
        SourceFunction::Exp(list) => {
            let list = Arguments(list);
            let (low, rise) = (list.get(0), list.get(1) - list.get(0));
            let first = list.positive_or(2, step);
            let second = list.positive_or(4, first + step).max(first);
            let decay = |amplitude, tau: f64| Tone {
                amplitude,
                phase: FRAC_PI_2,
                damping: tau.recip(),
                ..Tone::default()
            };
            let approach = |start, size: f64, tau| {
                [(start, decay(size, f64::INFINITY)), (start, decay(-size, tau))]
            };
            let tones = [
                approach(first, rise, list.positive_or(3, step)),
                approach(second, -rise, list.positive_or(5, step)),
            ]
            .concat();
            Stimulus::Tones { before: low, delay: first, offset: low, tones }
        }
        SourceFunction::Sffm(list) => {
            let list = Arguments(list);
            let (frequency, signal) =
                (list.positive_or(2, 5.0 / stop), list.positive_or(4, 500.0 / stop));
            let index = list.or(3, 90.0).clamp(0.0, frequency / signal);
            let (signal_phase, phase) = (list.get(6).to_radians(), list.get(7).to_radians());
            let tone = Tone {
                amplitude: list.get(1),
                frequency,
                phase,
                damping: 0.0,
                index,
                signal,
                signal_phase,
            };
            Stimulus::Tones {
                before: 0.0,
                delay: list.get(5),
                offset: list.get(0),
                tones: vec![(list.get(5), tone)],
            }
        }
        SourceFunction::Am(list) => {
            let list = Arguments(list);
            let (signal, carrier) =
                (list.positive_or(3, 5.0 / stop), list.positive_or(4, 500.0 / stop));
            let (delay, signal_phase, phase) =
                (list.get(5), list.get(6).to_radians(), list.get(7).to_radians());
            let tone = |amplitude, frequency, phase| {
                (delay, Tone { amplitude, frequency, phase, ..Tone::default() })
            };
            let side = |sign: f64| {
                tone(
                    -0.5 * sign * list.or(2, 1.0),
                    carrier + sign * signal,
                    phase + sign * signal_phase + FRAC_PI_2,
                )
            };
            Stimulus::Tones {
                before: 0.0,
                delay,
                offset: list.get(0),
                tones: vec![tone(list.get(1), carrier, phase), side(1.0), side(-1.0)],
            }
        }
    }
}

/// Whether these values of a `PULSE` ask for the default width. A width of 0 does so in SPICE 3, and is
/// a triangle in ngspice 46. Only the first makes sense of a period that has room for the whole run.
pub(super) fn is_a_step(values: &[f64], stop: f64) -> bool {
    matches!(*values, [_, _, _, rise, fall, 0.0, period, ..] if period >= rise + stop + fall)
}

fn pulse(list: &Arguments<'_>, step: f64, stop: f64) -> Stimulus {
    let (low, high, delay) = (list.get(0), list.get(1), list.get(2));
    let (rise, fall) = (list.positive_or(3, step), list.positive_or(4, step));
    let width = Some(list.or(5, stop)).filter(|&width| width >= 0.0 && !is_a_step(list.0, stop));
    let width = width.unwrap_or(stop);
    let period = list.positive_or(6, stop.max(rise + width + fall));
    let whole = [(0.0, low), (rise, high), (rise + width, high), (rise + width + fall, low)];
    // A period that ends in mid-pulse cuts it off; one that only rounding makes short does not.
    let inside = whole.iter().take_while(|point| point.0 < period * (1.0 - 1e-9)).count();
    let last = whole.get(inside).map_or(low, |&(end, to)| {
        let (start, from) = whole[inside - 1];
        if end <= period * (1.0 + 1e-9) {
            to
        } else {
            from + (to - from) * (period - start) / (end - start)
        }
    });
    let cycle = whole[..inside].iter().copied().chain([(period, last)]);
    let shifted =
        |count: f64| cycle.clone().map(move |(time, value)| (delay + count * period + time, value));
    let count = list.get(7).ceil();
    if count >= 1.0 && delay + count * period < stop && count < 1e6 {
        let mut points: Vec<_> = (0..count as u32).flat_map(|k| shifted(k.into())).collect();
        for k in 1..points.len() {
            // Each cycle starts where the last one ended, to the bit.
            if k % (inside + 1) == 0 {
                points[k].0 = points[k - 1].0;
            }
        }
        points.push((points[points.len() - 1].0, low));
        return Stimulus::Lines(Polyline { points, repeat_from: None });
    }
    let points: Vec<_> = shifted(0.0).collect();
    let repeat_from = (points[points.len() - 1].0 > delay).then_some(0);
    Stimulus::Lines(Polyline { points, repeat_from })
}
