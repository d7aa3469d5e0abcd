//! How much a sweep changed a waveform, and when.

use crate::norm::{Meter, NormParts};
use crate::tuning::staleness::{AT_A_RAIL, FELT_AT_A_RAIL, FULLY_FELT};
use wavelax_dae::{Rails, Segment, Waveform};
use wavelax_integrate::{larger, smaller};

/// The stretches that a window is divided into.
pub(crate) const BINS: usize = 31;

/// The largest value of something in each stretch of a window, then its value at the end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Profile([f32; BINS + 1]);

impl Profile {
    /// Each term is rounded to a step at which sums are exact, so their order does not matter.
    #[inline]
    pub fn add(&mut self, factor: f32, other: &Self) {
        /// Adding this rounds to a multiple of 2⁻¹⁶,
        const ROUNDER: f32 = 128.0;
        /// and sums of two such numbers up to this one are exact.
        const MOST: f32 = 64.0;
        for (sum, term) in self.0.iter_mut().zip(&other.0) {
            *sum = smaller(*sum + ((smaller(factor * term, MOST) + ROUNDER) - ROUNDER), MOST);
        }
    }

    #[inline]
    pub fn exceeds(&self, limit: f32) -> bool {
        self.0.iter().fold(false, |any, &value| any | (value > limit))
    }

    pub fn largest_from(&self, bin: usize) -> f32 {
        self.0.iter().skip(bin).copied().fold(0.0, larger)
    }

    /// The first stretch with a value above `limit`.
    pub fn first_above(&self, limit: f32) -> Option<usize> {
        self.0.iter().position(|&value| value > limit).map(|bin| bin.min(BINS - 1))
    }

    #[inline]
    fn raise(&mut self, bin: usize, value: f32) {
        self.0[bin] = larger(self.0[bin], value);
    }

    pub fn saturate(&mut self, bin: usize) {
        self.0[bin] = f32::MAX;
    }

    pub fn clear_from(&mut self, bin: usize) {
        self.0[bin..].fill(0.0);
    }

    /// What is left in the next window, if nothing more happens.
    pub fn carried(&self) -> Self {
        Self([self.0[BINS]; BINS + 1])
    }

    /// The same over the first `bins` stretches alone.
    pub fn magnified(&self, bins: usize) -> Self {
        let covering = |k: usize| {
            self.0[(k * bins / BINS).min(bins - 1)]
                .max(self.0[((k + 1) * bins / BINS).min(bins - 1)])
        };
        Self(std::array::from_fn(covering))
    }
}

/// A sweep's change of one waveform.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Change {
    /// As far as its readers feel it.
    pub profile: Profile,
    pub norm: NormParts,
    /// Whether it is a logic signal that stays near its rail.
    pub is_calm: bool,
}

/// A window with its stretches and time weight.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub span: [f64; 2],
    /// The weights a and b of the norm, and its time weight.
    pub norm: [f64; 2],
    pub alpha: f64,
    bins_per_time: f64,
    weights: [f64; BINS],
}

impl Frame {
    pub fn new(span: [f64; 2], norm: [f64; 2], alpha: f64) -> Self {
        let bins_per_time = BINS as f64 / (span[1] - span[0]);
        let weights =
            std::array::from_fn(|bin| (-alpha * (bin as f64 + 0.5) / bins_per_time).exp());
        Self { span, norm, alpha, bins_per_time, weights }
    }

    pub fn length(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    pub fn start_of(&self, bin: usize) -> f64 {
        if bin == BINS { self.span[1] } else { self.span[0] + bin as f64 / self.bins_per_time }
    }

    #[inline]
    pub fn bin(&self, time: f64) -> usize {
        ((time - self.span[0]) * self.bins_per_time).clamp(0.0, (BINS - 1) as f64) as i32 as usize
    }

    /// The difference of two waveforms that agree up to `from`, and its norm in units of `scale`.
    pub fn compare(
        &self,
        new: &Waveform,
        old: &Waveform,
        from: f64,
        scale: f64,
        is_algebraic: bool,
        rails: Option<Rails>,
    ) -> Change {
        let mut profile = Profile::default();
        let (mut bin, per_scale) = (self.bin(from), scale.recip());
        let mut meter = Meter::new(from, is_algebraic);
        let ends = [&new.segments()[0], new.tail()].map(Segment::last);
        let rails = rails.filter(|rails| ends.iter().any(|&end| rails.distance(end) < AT_A_RAIL));
        let distance = |value: f64| rails.map_or(1.0, |rails| rails.distance(value));
        let mut last_size = 0.0;
        new.zip(old, from, |end, a, b| {
            if end > self.span[1] {
                return;
            }
            let values = [a.at(end), b.at(end)];
            let (next_bin, next_gap) = (self.bin(end), values[0] - values[1]);
            let felt = larger(distance(values[0]), distance(values[1])) / FULLY_FELT;
            let next_size = next_gap.abs() as f32 * larger(FELT_AT_A_RAIL, smaller(1.0, felt));
            let size = larger(std::mem::replace(&mut last_size, next_size), next_size);
            // Most steps touch one stretch or two, and a loop over so few would be mispredicted.
            profile.raise(bin, size);
            profile.raise(next_bin, size);
            if next_bin > bin + 1 {
                (bin + 1..next_bin).for_each(|between| profile.raise(between, size));
            }
            meter.reach(end, per_scale * next_gap, self.weights[next_bin]);
            bin = next_bin;
        });
        profile.0[BINS] = last_size;
        let is_calm = new.segments().iter().all(|segment| distance(segment.last()) < Rails::NEAR);
        Change { profile, norm: meter.parts, is_calm }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use wavelax_dae::Knot;

    /// Zero up to 20, then a triangle of height 2 that ends at 24.
    fn triangle() -> Waveform {
        let mut wave = Waveform::new(0.0, 0.0);
        wave.hold_until(20.0);
        for (end, value, slope) in [(22.0, 2.0, 1.0), (24.0, 0.0, -1.0)] {
            wave.push(Segment { end, coefficients: [value, slope, 0.0, 0.0], knot: Knot::Smooth });
        }
        wave
    }

    #[test]
    fn the_norm_weighs_only_algebraic_unknowns_by_b() {
        let frame = Frame::new([0.0, 31.0], [10.0, 100.0], 0.0);
        let measure = |algebraic| {
            frame.compare(&triangle(), &Waveform::new(0.0, 0.0), 0.0, 1.0, algebraic, None)
        };
        assert_eq!(measure(false).norm.weighed(10.0, 100.0).norm, 10.0 * 2.0 + 4.0);
        assert_eq!(measure(true).norm.weighed(10.0, 100.0).norm, 100.0 * 4.0);
        assert_eq!(measure(true).profile.first_above(1.0), Some(20));
        assert!(!measure(true).profile.carried().exceeds(0.0));
    }
}
