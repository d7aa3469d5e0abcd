//! Smooth curves through points, as cubic pieces.

/// From its first number on, the polynomial with the other four as coefficients.
pub(crate) type Piece = [f64; 5];

/// How the slopes at the points are chosen.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spline {
    /// For a continuous curvature, which is zero at the ends.
    Natural,
    /// From the chords on either side, weighted so that a straight run stays straight.
    Akima,
    /// The same, but two straight runs meet in a corner.
    Wodicka,
}

impl Spline {
    /// The pieces through two or more `points`, whose first numbers rise.
    pub fn through(self, points: &[(f64, f64)]) -> Box<[Piece]> {
        let widths: Vec<_> = points.windows(2).map(|x| x[1].0 - x[0].0).collect();
        let chords: Vec<_> =
            points.windows(2).zip(&widths).map(|(x, width)| (x[1].1 - x[0].1) / width).collect();
        let slopes = match self {
            Self::Natural => natural_slopes(&widths, &chords),
            _ => self.local_slopes(&chords),
        };
        let piece = |k: usize| {
            let (from, to, chord, width) = (slopes[k][1], slopes[k + 1][0], chords[k], widths[k]);
            let bend = (3.0 * chord - 2.0 * from - to) / width;
            [points[k].0, points[k].1, from, bend, (from + to - 2.0 * chord) / (width * width)]
        };
        (0..chords.len()).map(piece).collect()
    }

    /// The slope before and after each point.
    fn local_slopes(self, chords: &[f64]) -> Vec<[f64; 2]> {
        // Two more chords at each end go on as a parabola would.
        let mut chords = chords.to_vec();
        for _ in 0..4 {
            let last = chords.len() - 1;
            chords.push(2.0 * chords[last] - chords[last.saturating_sub(1)]);
            chords.reverse();
        }
        let slopes = |m: &[f64]| match [(m[3] - m[2]).abs(), (m[1] - m[0]).abs()] {
            [0.0, 0.0] if self == Self::Wodicka => [m[1], m[2]],
            [0.0, 0.0] => [0.5 * (m[1] + m[2]); 2],
            [before, after] => [(before * m[1] + after * m[2]) / (before + after); 2],
        };
        chords.windows(4).map(slopes).collect()
    }
}

/// Solves the tridiagonal equations for equal curvature on both sides of each point.
fn natural_slopes(widths: &[f64], chords: &[f64]) -> Vec<[f64; 2]> {
    let side = |k: usize| widths.get(k).map_or([0.0; 2], |width| [1.0 / width, chords[k] / width]);
    let mut rows: Vec<[f64; 2]> = Vec::new();
    for k in 0..=widths.len() {
        let ([below, left], [above, right]) = (side(k.wrapping_sub(1)), side(k));
        let [factor, value] = rows.last().copied().unwrap_or_default();
        let pivot = 2.0 * (below + above) - below * factor;
        rows.push([above / pivot, (3.0 * (left + right) - below * value) / pivot]);
    }
    let mut next = 0.0;
    for row in rows.iter_mut().rev() {
        next = row[1] - row[0] * next;
        *row = [next; 2];
    }
    rows
}

/// The value and the slope at `x`.
pub(crate) fn evaluate(pieces: &[Piece], x: f64) -> (f64, f64) {
    let [start, a, b, c, d] = pieces[pieces.partition_point(|piece| piece[0] <= x).max(1) - 1];
    let t = x - start;
    (a + t * (b + t * (c + t * d)), b + t * (2.0 * c + 3.0 * t * d))
}
