//! Piecewise cubic functions of time.

use serde::{Deserialize, Serialize};

/// How a waveform goes on after a segment's end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Knot {
    /// Smoothly, as far as the tolerance can tell.
    #[default]
    Smooth,
    /// With another slope.
    Breakpoint,
    /// From another value.
    Jump,
}

/// A cubic in `t − end` that holds after the previous segment's end, up to and including `end`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Segment {
    /// Its last time.
    pub end: f64,
    /// Coefficients by rising power, so the first is the value at `end`.
    pub coefficients: [f64; 4],
    /// What follows it.
    pub knot: Knot,
}

impl Segment {
    /// A constant.
    pub fn constant(end: f64, value: f64) -> Self {
        Self { end, coefficients: [value, 0.0, 0.0, 0.0], knot: Knot::Smooth }
    }

    /// The value at its end.
    #[inline]
    pub fn last(&self) -> f64 {
        self.coefficients[0]
    }

    /// The polynomial's value.
    #[inline]
    pub fn at(&self, time: f64) -> f64 {
        let [c0, c1, c2, c3] = self.coefficients;
        let s = time - self.end;
        c0 + s * (c1 + s * (c2 + s * c3))
    }

    /// The same polynomial with another end.
    pub fn ending_at(&self, end: f64) -> Self {
        if end == self.end {
            return *self;
        }
        let [_, c1, c2, c3] = self.coefficients;
        let s = end - self.end;
        let coefficients =
            [self.at(end), c1 + s * (2.0 * c2 + 3.0 * c3 * s), c2 + 3.0 * c3 * s, c3];
        Self { end, coefficients, knot: Knot::Smooth }
    }

    /// Its slope.
    pub fn derivative(&self) -> Self {
        let [_, c1, c2, c3] = self.coefficients;
        Self { coefficients: [c1, 2.0 * c2, 3.0 * c3, 0.0], ..*self }
    }

    /// Whether it is a constant.
    #[inline]
    pub fn is_constant(&self) -> bool {
        self.coefficients[1..] == [0.0; 3]
    }
}

/// A left-continuous piecewise cubic. It keeps its first value before its start and its last value
/// after its end, so an idle signal costs nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waveform {
    /// Never empty; the first is a constant that ends at the start.
    segments: Vec<Segment>,
}

impl Waveform {
    /// A constant from `start` on.
    pub fn new(start: f64, value: f64) -> Self {
        Self { segments: vec![Segment::constant(start, value)] }
    }

    /// Its segments in order of time. The first is a constant that ends at the start.
    #[inline]
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// Its last segment.
    #[inline]
    pub fn tail(&self) -> &Segment {
        &self.segments[self.segments.len() - 1]
    }

    /// Appends a segment, which must end after the last one.
    #[inline]
    pub fn push(&mut self, segment: Segment) {
        debug_assert!(segment.end > self.tail().end);
        self.segments.push(segment);
    }

    /// Keeps the last value up to `time`, so that the next segment starts there.
    pub fn hold_until(&mut self, time: f64) {
        if time > self.tail().end {
            self.push(Segment::constant(time, self.tail().last()));
        }
    }

    /// Declares the end to be at least this rough.
    pub fn mark_end(&mut self, knot: Knot) {
        let last = self.segments.len() - 1;
        self.segments[last].knot = self.segments[last].knot.max(knot);
    }

    /// The index of the segment that holds at `time`; the number of segments if that is past the end.
    #[inline]
    pub fn index_at(&self, time: f64) -> usize {
        self.segments.partition_point(|segment| segment.end < time)
    }

    /// The value at `time`, given its [`Waveform::index_at`].
    #[inline]
    pub fn value_in(&self, index: usize, time: f64) -> f64 {
        self.segments.get(index).map_or_else(|| self.tail().last(), |segment| segment.at(time))
    }

    /// The value at `time`; the left value at a jump.
    pub fn at(&self, time: f64) -> f64 {
        self.value_in(self.index_at(time), time)
    }

    /// Its part from `time` on.
    pub fn after(&self, time: f64) -> Self {
        let index = self.index_at(time).min(self.segments.len() - 1);
        let mut part = Self { segments: self.segments[index..].to_vec() };
        part.start_at(time);
        part
    }

    /// Its part up to `time`, with room for about as much as followed.
    pub fn until(&self, time: f64) -> Self {
        /// The knots of one edge of a logic signal.
        const SPARE: usize = 16;
        let index = self.index_at(time);
        let mut part = Self { segments: Vec::with_capacity(self.segments.len() + SPARE) };
        part.segments.extend_from_slice(&self.segments[..index]);
        match self.segments.get(index) {
            Some(segment) => part.segments.push(segment.ending_at(time)),
            None => part.hold_until(time),
        }
        part
    }

    /// Goes on as `other` does, up to `end` at most. A gap above `tolerance` between them is a jump.
    pub fn continue_with(&mut self, other: &Self, end: f64, tolerance: f64) {
        let last = *self.tail();
        // The jump has a knot of its own, which goes when the waveform is cut back to here.
        let after = last.end.next_up();
        let later =
            &other.segments[other.segments.partition_point(|segment| segment.end <= after)..];
        if later.first().is_some_and(|next| (next.at(after) - last.last()).abs() > tolerance) {
            self.push(Segment { knot: Knot::Jump, ..Segment::constant(after, last.last()) });
        }
        self.segments.extend(later.iter().take_while(|segment| segment.end <= end));
    }

    /// `factor · self`.
    pub fn times(mut self, factor: f64) -> Self {
        for segment in &mut self.segments {
            segment.coefficients = segment.coefficients.map(|coefficient| factor * coefficient);
        }
        self
    }

    /// Forgets everything before `time`.
    pub fn start_at(&mut self, time: f64) {
        // Most end there, and a search would bring all their segments back into the cache.
        if let tail @ &Segment { end, knot, .. } = self.tail()
            && end == time
        {
            self.segments[0] = Segment { knot, ..Segment::constant(time, tail.last()) };
            self.segments.truncate(1);
            return;
        }
        let index = self.index_at(time);
        let value = self.value_in(index, time);
        let landed = self.segments.get(index).filter(|segment| segment.end == time);
        let knot = landed.map_or(Knot::Smooth, |segment| segment.knot);
        let gone = index + usize::from(landed.is_some());
        self.segments.splice(..gone, [Segment { knot, ..Segment::constant(time, value) }]);
    }

    /// Continues with the part of `source` after `from`, later by `delay`.
    pub fn append_delayed(&mut self, source: &Self, from: f64, delay: f64) {
        self.hold_until(from + delay);
        for segment in &source.segments[source.index_at(from)..] {
            // Rounding may close up a very short segment.
            if segment.end + delay > self.tail().end {
                self.push(Segment { end: segment.end + delay, ..*segment });
            } else {
                self.mark_end(segment.knot);
            }
        }
    }

    /// The integral of a piecewise quadratic, from `value` at its start.
    pub fn integral(&self, value: f64) -> Self {
        let mut integral = Self::new(self.segments[0].end, value);
        for Segment { end, coefficients: [c0, c1, c2, _], .. } in &self.segments[1..] {
            let mut segment = Segment {
                end: *end,
                coefficients: [0.0, *c0, c1 / 2.0, c2 / 3.0],
                knot: Knot::Smooth,
            };
            segment.coefficients[0] = integral.tail().last() - segment.at(integral.tail().end);
            integral.push(segment);
        }
        integral
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut segments = Vec::with_capacity(self.segments.len() + other.segments.len());
        self.zip(other, f64::NEG_INFINITY, |end, a, b| {
            let (mut sum, term) = (a.ending_at(end), b.ending_at(end));
            for (total, addend) in sum.coefficients.iter_mut().zip(term.coefficients) {
                *total += factor * addend;
            }
            sum.knot = sum.knot.max(term.knot);
            segments.push(sum);
        });
        Self { segments }
    }

    /// Whether the two are no more than `gap` apart at the knots of both.
    pub fn is_within(&self, gap: f64, other: &Self) -> bool {
        let is_near = |a: &Self, b: &Self| {
            let mut index = 0;
            a.segments.iter().all(|segment| {
                index += b.segments[index..]
                    .iter()
                    .take_while(|passed| passed.end < segment.end)
                    .count();
                (segment.last() - b.value_in(index, segment.end)).abs() <= gap
            })
        };
        is_near(self, other) && is_near(other, self)
    }

    /// The sum of its rises and falls from knot to knot.
    pub fn variation(&self) -> f64 {
        self.segments.windows(2).map(|pair| (pair[1].last() - pair[0].last()).abs()).sum()
    }

    /// The most that the two are apart at the knots of both.
    pub fn distance(&self, other: &Self) -> f64 {
        let mut most = 0f64;
        self.zip(other, f64::NEG_INFINITY, |end, a, b| {
            most = most.max((a.at(end) - b.at(end)).abs())
        });
        most
    }

    /// Calls `visit` at every segment end of either waveform from `from` on, with the segments
    /// that hold there.
    #[inline]
    pub fn zip(&self, other: &Self, from: f64, mut visit: impl FnMut(f64, &Segment, &Segment)) {
        let held = [self, other].map(|wave| Segment::constant(f64::MAX, wave.tail().last()));
        let (mut i, mut j) = (self.index_at(from), other.index_at(from));
        while i < self.segments.len() || j < other.segments.len() {
            let a = self.segments.get(i).unwrap_or(&held[0]);
            let b = other.segments.get(j).unwrap_or(&held[1]);
            let end = a.end.min(b.end);
            visit(end, a, b);
            i += usize::from(a.end == end);
            j += usize::from(b.end == end);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// t³ on [0, 2], then a jump to 1.
    fn cube() -> Waveform {
        let mut wave = Waveform::new(0.0, 0.0);
        wave.push(Segment { end: 2.0, coefficients: [8.0, 12.0, 6.0, 1.0], knot: Knot::Jump });
        wave.push(Segment::constant(3.0, 1.0));
        wave
    }

    #[test]
    fn is_left_continuous_and_holds_its_ends() {
        assert_eq!([-1.0, 0.5, 2.0, 2.5, 9.0].map(|t| cube().at(t)), [0.0, 0.125, 8.0, 1.0, 1.0]);
    }

    #[test]
    fn cutting_keeps_the_values() {
        let head = cube().until(1.0);
        assert_eq!([0.5, 1.0, 2.0].map(|t| head.at(t)), [0.125, 1.0, 1.0]);
        let mut rest = cube();
        rest.start_at(1.0);
        assert_eq!([0.0, 1.5, 2.5].map(|t| rest.at(t)), [1.0, 3.375, 1.0]);
        rest.start_at(2.0);
        assert_eq!(rest.segments()[0].knot, Knot::Jump);
    }

    #[test]
    fn a_borrowed_tail_leaves_no_trace_when_it_is_cut_off() {
        let mut own = Waveform::new(0.0, 5.0);
        own.hold_until(1.0);
        let mut joined = own.clone();
        joined.continue_with(&cube(), 2.0, 0.1);
        assert_eq!([1.0, 1.5, 3.0].map(|t| joined.at(t)), [5.0, 3.375, 8.0]);
        assert_eq!(joined.segments()[2].knot, Knot::Jump);
        assert_eq!(joined.until(1.0), own);
    }

    #[test]
    fn sums_on_the_union_of_knots() {
        let mut ramp = Waveform::new(0.0, 0.0);
        ramp.push(Segment { end: 1.0, coefficients: [1.0, 1.0, 0.0, 0.0], knot: Knot::Breakpoint });
        let sum = cube().plus(-2.0, &ramp);
        assert_eq!([0.5, 1.5, 4.0].map(|t| sum.at(t)), [-0.875, 1.375, -1.0]);
    }
}
