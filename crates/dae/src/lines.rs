//! Where straight lines can stand in for a waveform.

use crate::{Knot, Segment, Waveform};

/// No cubic needs more pieces than this, unless its tolerance is absurd.
const MOST_PIECES: f64 = 1000.0;

/// The latest time up to `horizon` to which one straight line from `time` passes within `slack` of
/// every knot, crosses no breakpoint, and rises or falls by at most `travel`.
///
/// `ahead` holds the segments that end after `time`, at least one.
#[inline]
pub fn straight_reach(ahead: &[Segment], time: f64, horizon: f64, slack: f64, travel: f64) -> f64 {
    let start = ahead[0].at(time);
    let mut slopes = f64::NEG_INFINITY..=f64::INFINITY;
    let (mut reached, mut rise) = (time, 0f64);
    for segment in ahead {
        let end = segment.end.min(horizon);
        let next_rise = segment.at(end) - start;
        let inverse = (end - time).recip();
        if reached > time && !slopes.contains(&(next_rise * inverse)) {
            return reached;
        }
        if next_rise.abs() > travel {
            return reached
                + (end - reached) * (travel - rise.abs()) / (next_rise.abs() - rise.abs());
        }
        if end == horizon || segment.knot != Knot::Smooth {
            return end;
        }
        (reached, rise) = (end, next_rise);
        slopes = slopes.start().max((rise - slack) * inverse)
            ..=slopes.end().min((rise + slack) * inverse);
    }
    if slopes.contains(&(rise / (horizon - time))) { horizon } else { reached }
}

/// The same function with so many knots that lines between them stay within `tolerance` of it.
pub fn subdivided(waveform: &Waveform, tolerance: f64) -> Waveform {
    let segments = waveform.segments();
    let mut finer = Waveform::new(segments[0].end, segments[0].last());
    finer.mark_end(segments[0].knot);
    for pair in segments.windows(2) {
        let (start, segment) = (pair[0].end, &pair[1]);
        let (length, [_, _, c2, c3]) = (segment.end - start, segment.coefficients);
        let curvature = 2.0 * c2.abs().max((c2 - 3.0 * c3 * length).abs());
        let pieces = (length * (curvature / (8.0 * tolerance)).sqrt()).ceil().min(MOST_PIECES);
        for piece in 1..pieces as u32 {
            let end = start + length * f64::from(piece) / pieces;
            if finer.tail().end < end && end < segment.end {
                finer.push(segment.ending_at(end));
            }
        }
        finer.push(*segment);
    }
    finer
}
