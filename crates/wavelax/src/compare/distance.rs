//! How far apart two waveforms are, when either may be a little early or late.

use std::collections::VecDeque;
use wavelax_dae::Waveform;

/// The straight lines that stand for one cubic.
const LINES: u32 = 4;
/// An edge runs between these shares of the swing.
const EDGE: [f64; 2] = [0.2, 0.8];

/// Times and values in order, with both sides of each jump.
fn points(wave: &Waveform) -> Vec<[f64; 2]> {
    let segments = wave.segments();
    let mut points = vec![[segments[0].end, segments[0].last()]];
    for (before, segment) in segments.iter().zip(&segments[1..]) {
        let length = (segment.end - before.end) / f64::from(LINES);
        let inner = (0..LINES).map(|line| before.end + f64::from(line) * length);
        points.extend(inner.chain([segment.end]).map(|time| [time, segment.at(time)]));
    }
    points
}

/// The largest gap that no shift in time of up to `shift` explains. It is symmetric, so a pulse
/// that is missed counts as much as one that is invented.
pub(super) fn distance(a: &Waveform, b: &Waveform, shift: f64) -> f64 {
    let (of_a, of_b) = (points(a), points(b));
    let gaps = [1.0, -1.0].into_iter().flat_map(|sign| {
        [excess(&of_a, (b, &of_b), shift, sign), excess(&of_b, (a, &of_a), shift, sign)]
    });
    gaps.fold(0.0, f64::max)
}

/// How far `own` rises above all that `other` does within `shift`, or falls below it if `sign` is −1.
fn excess(own: &[[f64; 2]], other: (&Waveform, &[[f64; 2]]), shift: f64, sign: f64) -> f64 {
    let (wave, mut coming) = (other.0, other.1.iter().peekable());
    // The points in reach that no later one tops, so the first is the highest.
    let mut peaks = VecDeque::<[f64; 2]>::new();
    let mut largest = 0f64;
    for &[time, value] in own {
        while let Some(&[at, height]) = coming.next_if(|point| point[0] <= time + shift) {
            while peaks.back().is_some_and(|peak| peak[1] <= sign * height) {
                peaks.pop_back();
            }
            peaks.push_back([at, sign * height]);
        }
        while peaks.front().is_some_and(|peak| peak[0] < time - shift) {
            peaks.pop_front();
        }
        let ends = [time - shift, time, time + shift].map(|time| sign * wave.at(time));
        let reach = ends.into_iter().chain(peaks.front().map(|peak| peak[1]));
        largest = largest.max(sign * value - reach.fold(f64::MIN, f64::max));
    }
    largest
}

fn range(points: &[[f64; 2]]) -> [f64; 2] {
    let widened = |[low, high]: [f64; 2], point: &[f64; 2]| [low.min(point[1]), high.max(point[1])];
    points.iter().fold([f64::MAX, f64::MIN], widened)
}

/// The lengths of the edges of the waveforms that swing at least half as far as the widest.
pub(super) fn edges<'a>(waves: impl Iterator<Item = &'a Waveform>) -> Vec<f64> {
    let ranged: Vec<_> = waves.map(|wave| (wave, range(&points(wave)))).collect();
    let widest = ranged.iter().map(|(_, [low, high])| high - low).fold(0.0, f64::max);
    let mut lengths = Vec::new();
    for (wave, [low, high]) in ranged {
        if high - low < 0.5 * widest {
            continue;
        }
        let levels = EDGE.map(|share| low + share * (high - low));
        let mut latest = None;
        for line in points(wave).windows(2) {
            let ([start, from], [end, to]) = (line[0], line[1]);
            for level in if from < to { [0, 1] } else { [1, 0] } {
                if (from < levels[level]) != (to < levels[level]) {
                    let time = start + (end - start) * (levels[level] - from) / (to - from);
                    let other = latest.replace((level, time)).filter(|last| last.0 != level);
                    lengths.extend(other.map(|last| time - last.1));
                }
            }
        }
    }
    lengths
}

#[cfg(test)]
mod tests {
    use super::*;
    use wavelax_dae::{Knot, Segment};

    /// Straight lines from the origin, with a jump where a time comes twice.
    fn lines(corners: &[[f64; 2]]) -> Waveform {
        let (mut wave, mut last) = (Waveform::new(0.0, 0.0), [0.0; 2]);
        for &[end, value] in corners {
            if end > last[0] {
                let coefficients = [value, (value - last[1]) / (end - last[0]), 0.0, 0.0];
                wave.push(Segment { end, coefficients, knot: Knot::Breakpoint });
            }
            last = [end, value];
        }
        wave
    }

    fn ramp(start: f64) -> Waveform {
        lines(&[[start, 0.0], [start + 1.0, 2.0], [9.0, 2.0]])
    }

    #[test]
    fn a_late_edge_counts_by_what_the_shift_leaves() {
        for (shift, wanted) in [(0.0, 1.0), (0.125, 0.75), (0.5, 0.0), (3.0, 0.0)] {
            assert_eq!(distance(&ramp(1.0), &ramp(1.5), shift), wanted);
        }
        let step = |time| lines(&[[time, 0.0], [time, 1.0], [9.0, 1.0]]);
        assert_eq!(distance(&step(1.0), &step(1.0), 0.0), 0.0);
        assert_eq!([0.25, 0.5].map(|shift| distance(&step(1.0), &step(1.5), shift)), [1.0, 0.0]);
    }

    #[test]
    fn no_shift_excuses_a_pulse_or_a_level() {
        let rest = lines(&[[9.0, 0.0]]);
        for height in [3.0, -3.0] {
            let pulse = lines(&[[4.0, 0.0], [4.125, height], [4.25, 0.0], [9.0, 0.0]]);
            assert_eq!([distance(&pulse, &rest, 1.0), distance(&rest, &pulse, 1.0)], [3.0; 2]);
        }
        assert_eq!(distance(&rest, &ramp(1.0), 1.0), 2.0);
    }

    #[test]
    fn edges_are_those_of_full_swings() {
        // A rise of 1 s, a dip that turns back, and a fall of 2 s.
        let wide = lines(&[[1.0, 1.0], [2.0, 0.5], [3.0, 1.0], [5.0, 0.0]]);
        let found = edges([wide, lines(&[[5.0, 0.1]]), lines(&[[5.0, 0.0]])].iter());
        assert_eq!(found.iter().map(|x| (1e9 * x).round()).collect::<Vec<_>>(), [6e8, 12e8]);
    }
}
