//! The straight line between two rows.

/// Two successive rows.
#[derive(Clone, Copy)]
pub(super) struct Segment<'a> {
    pub before: &'a [f64],
    pub after: &'a [f64],
}

impl Segment<'_> {
    /// The value in `column` at this share of the way along.
    pub fn value(&self, column: usize, share: f64) -> f64 {
        (1.0 - share) * self.before[column] + share * self.after[column]
    }

    /// None across a jump.
    pub fn slope(&self, column: usize) -> Option<f64> {
        let run = self.after[0] - self.before[0];
        (run != 0.0).then(|| (self.after[column] - self.before[column]) / run)
    }

    /// The shares of the way along between which the scale is within `from` and `to`.
    pub fn clip(&self, from: f64, to: f64) -> Option<(f64, f64)> {
        let (start, end) = (self.before[0], self.after[0]);
        if from > to || start.max(end) < from || start.min(end) > to {
            return None;
        }
        let share = |scale: f64| (scale.clamp(from, to) - start) / (end - start);
        Some(if start == end { (0.0, 1.0) } else { (share(start), share(end)) })
    }
}
