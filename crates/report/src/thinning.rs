//! Drops the points of a curve that a straight line between kept ones comes close to.

#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Its place in the plot's scale.
    pub row: usize,
    pub value: f64,
}

#[derive(Default)]
pub struct Thinner {
    kept: Vec<Point>,
    /// The latest point, if it is not kept yet.
    pending: Option<Point>,
    /// The slopes from the last kept point that pass close to all points since.
    slopes: [f64; 2],
}

impl Thinner {
    /// The scale must not turn round between two calls of [`Self::settle`].
    pub fn push(&mut self, point: Point, scale: &[f64], tolerance: f64) {
        let slope = |from: Point, offset: f64| {
            (point.value + offset - from.value) / (scale[point.row] - scale[from.row]).abs()
        };
        let [least, most] = self.slopes;
        if !self.kept.last().is_some_and(|&from| (least..=most).contains(&slope(from, 0.0))) {
            self.settle();
        }
        match self.kept.last() {
            Some(&from) if slope(from, 0.0).is_finite() => {
                let [least, most] = self.slopes;
                self.slopes =
                    [least.max(slope(from, -tolerance)), most.min(slope(from, tolerance))];
                self.pending = Some(point);
            }
            // The start, a jump, or either side of a value that is not finite.
            _ => self.kept.push(point),
        }
    }

    /// Keeps the latest point.
    pub fn settle(&mut self) {
        self.kept.extend(self.pending.take());
        self.slopes = [-f64::MAX, f64::MAX];
    }

    pub fn finish(mut self) -> Vec<Point> {
        self.settle();
        self.kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn thin(scale: &[f64], values: &[f64], tolerance: f64) -> Vec<usize> {
        let mut thinner = Thinner::default();
        for (row, &value) in values.iter().enumerate() {
            thinner.push(Point { row, value }, scale, tolerance);
        }
        thinner.finish().iter().map(|point| point.row).collect()
    }

    #[test]
    fn a_sine_stays_within_the_tolerance_with_few_points() {
        let scale: Vec<f64> = (0..10_000).map(|row| f64::from(row) * 1e-3).collect();
        let values: Vec<f64> = scale.iter().map(|time| time.sin()).collect();
        let rows = thin(&scale, &values, 1e-3);
        // A chord of length h misses a sine by at most h²/8.
        assert!(rows.len() as f64 <= 10.0 / 8e-3f64.sqrt() + 2.0, "{}", rows.len());
        assert_eq!((rows[0], rows[rows.len() - 1]), (0, 9999));
        for pair in rows.windows(2) {
            let [from, to] = [pair[0], pair[1]];
            let slope = (values[to] - values[from]) / (scale[to] - scale[from]);
            let miss = |row: usize| values[from] + slope * (scale[row] - scale[from]) - values[row];
            assert!((from..to).all(|row| miss(row).abs() <= 1e-3));
        }
    }

    #[test]
    fn jumps_spikes_and_gaps_are_kept() {
        let jump = thin(&[0.0, 1.0, 2.0, 2.0, 3.0, 4.0], &[0.0, 0.0, 0.0, 1.0, 1.0, 1.0], 0.1);
        assert_eq!(jump, [0, 2, 3, 5]);
        let scale = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
        for odd in [1.0, f64::NAN, f64::INFINITY] {
            assert_eq!(thin(&scale, &[0.0, 0.0, 0.0, odd, 0.0, 0.0, 0.0], 0.1), [0, 2, 3, 4, 6]);
        }
    }
}
