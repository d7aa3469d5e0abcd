//! A box of a table, with an even grid.
//!
//! A point xᵢ holds the flows fᵢ and their gradients. With multilinear weights wᵢ,
//! `f(x) = Σ wᵢ · (fᵢ + ½ ∇fᵢ · (x − xᵢ))` is continuous and exact for quadratics. It is linear in the
//! points, so currents and charges still add up to zero. Coordinates start at the corner nearest to
//! zero volts, so a channel with no voltage across it has no current, to the bit.

use super::exact::{Exact, Point};
use super::octet::Octet;
use super::{Flows, whole_part};
use std::array::from_fn;

/// The length of a side.
pub(super) const BRICK_VOLTS: f32 = 0.125;
/// The least and the most cells along each axis. The body steers less than the gate.
const COARSEST: [usize; 3] = [1, 1, 1];
const FINEST: [usize; 3] = [16, 16, 4];
/// A grid is fine enough if it errs by less than a shift of the pins by so many volts would.
const ERROR_VOLTS: f64 = 4e-4;
/// A current may also be off by this share of the largest of the four, and by so many amperes.
const LARGEST_CURRENT_SHARE: f64 = 5e-4;
const LEAST_CURRENT: f64 = 1e-14;
/// A cubic's largest error along an edge, against the trapezoidal rule's error over that edge.
const ERROR_IN_MISMATCH: f64 = 0.1;
/// Anything larger comes of a junction far into conduction, which no grid can follow.
const LARGEST_NUMBER: f64 = 1e3;

pub(super) struct Brick {
    /// For each point `fᵢ − ½ ∇fᵢ · xᵢ`, then the gradient by axis. Empty where only the model will do.
    points: Box<[Flows]>,
    cells: [u8; 3],
}

/// The points of a grid, with the first axis running fastest.
struct Grid {
    cells: [usize; 3],
    points: Vec<Point>,
}

impl Grid {
    fn indices(cells: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
        (0..=cells[2]).flat_map(move |z| {
            (0..=cells[1]).flat_map(move |y| (0..=cells[0]).map(move |x| [x, y, z]))
        })
    }

    fn point(&self, [x, y, z]: [usize; 3]) -> &Point {
        &self.points[(z * (self.cells[1] + 1) + y) * (self.cells[0] + 1) + x]
    }

    /// A point's voltages against those of the first.
    fn offsets(cells: [usize; 3], index: [usize; 3], lengths: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| lengths[axis] * index[axis] as f64 / cells[axis].max(1) as f64)
    }

    /// A grid with these `cells`, which takes over the points of a `coarser` one.
    fn new(
        exact: &Exact,
        [origin, lengths]: [[f64; 3]; 2],
        cells: [usize; 3],
        coarser: Option<&Self>,
    ) -> Self {
        let known = |index: [usize; 3]| {
            let coarser = coarser?;
            let ratios: [usize; 3] =
                from_fn(|axis| cells[axis].max(1) / coarser.cells[axis].max(1));
            (0..3)
                .all(|axis| index[axis].is_multiple_of(ratios[axis]))
                .then(|| *coarser.point(from_fn(|axis| index[axis] / ratios[axis])))
        };
        let place =
            |index| from_fn(|axis| origin[axis] + Self::offsets(cells, index, lengths)[axis]);
        let missing = Self::indices(cells).filter(|&index| known(index).is_none());
        let mut new = exact.all(&missing.map(place).collect::<Vec<_>>()).into_iter();
        let points = Self::indices(cells).filter_map(|index| known(index).or_else(|| new.next()));
        Self { cells, points: points.collect() }
    }

    /// Whether the slopes along some edge of this axis miss the values by too much.
    fn is_too_coarse(&self, axis: usize, length: f64) -> bool {
        let spacing = length / self.cells[axis] as f64;
        Self::indices(self.cells).filter(|index| index[axis] > 0).any(|index| {
            let before = from_fn(|k| index[k] - usize::from(k == axis));
            let [a, b] = [before, index].map(|index| self.point(index));
            let size = |part: usize, k: usize| a[part][k].abs().max(b[part][k].abs());
            let steepness = |k: usize| size(1, k) + size(2, k) + size(3, k);
            // An exponential is judged by its size in the middle, and not at its high end.
            let conductance = |k: usize| {
                let [a, b] =
                    [a, b].map(|point| (1..4).map(|part| point[part][k].abs()).fold(0.0, f64::max));
                (a * b).sqrt()
            };
            let current = [0, 2, 4, 6].map(|k| size(0, k)).into_iter().fold(0.0, f64::max);
            let capacitance = [1, 3, 5, 7].map(steepness).into_iter().fold(0.0, f64::max);
            (0..8).any(|k| {
                let rise = 0.5 * spacing * (a[1 + axis][k] + b[1 + axis][k]);
                let allowed = match k % 2 {
                    0 => {
                        ERROR_VOLTS * conductance(k)
                            + LARGEST_CURRENT_SHARE * current
                            + LEAST_CURRENT
                    }
                    _ => ERROR_VOLTS * capacitance,
                };
                ERROR_IN_MISMATCH * (b[0][k] - a[0][k] - rise).abs() > allowed
            })
        })
    }
}

impl Brick {
    /// The brick with this `index` along each of so many `axes`, in an `octant` whose bits are the signs.
    #[cold]
    pub fn new(exact: &Exact, index: [usize; 3], octant: usize, axes: usize) -> Self {
        let lengths: [f64; 3] = from_fn(|axis| {
            f64::from(BRICK_VOLTS) * if octant >> axis & 1 == 1 { -1.0 } else { 1.0 }
        });
        let extent = [from_fn(|axis| index[axis] as f64 * lengths[axis]), lengths];
        let mut grid = Grid::new(
            exact,
            extent,
            from_fn(|axis| if axis < axes { COARSEST[axis] } else { 0 }),
            None,
        );
        loop {
            if !grid
                .points
                .as_flattened()
                .as_flattened()
                .iter()
                .all(|number| number.abs() < LARGEST_NUMBER)
            {
                return Self { points: Box::default(), cells: [0; 3] };
            }
            let cells = from_fn(|axis| {
                let may_split = axis < axes && grid.cells[axis] < FINEST[axis];
                grid.cells[axis]
                    << usize::from(may_split && grid.is_too_coarse(axis, lengths[axis]))
            });
            if cells == grid.cells {
                break;
            }
            grid = Grid::new(exact, extent, cells, Some(&grid));
        }
        let mut points = Vec::with_capacity(grid.points.len() * (axes + 1));
        for (index, &(mut point)) in Grid::indices(grid.cells).zip(&grid.points) {
            let [x, y, z] = Grid::offsets(grid.cells, index, lengths);
            point[0] = from_fn(|k| {
                point[0][k] - 0.5 * (x * point[1][k] + y * point[2][k] + z * point[3][k])
            });
            points.extend(point[..=axes].iter().map(Flows::narrowed));
        }
        Self { points: points.into(), cells: grid.cells.map(|cells| cells as u8) }
    }

    #[inline(always)]
    pub fn is_sound(&self) -> bool {
        !self.points.is_empty()
    }

    /// The flows and gradients at these shares of its sides, on the side of zero that `signs` are on.
    #[inline(always)]
    pub fn read<O: Octet, const AXES: usize>(&self, within: [f32; 3], signs: [f32; 3]) -> [O; 4] {
        let row = (AXES + 1) * (usize::from(self.cells[0]) + 1);
        let strides = [AXES + 1, row, row * (usize::from(self.cells[1]) + 1)];
        let (mut first, mut weights) = (0, [[1.0, 0.0]; 3]);
        for axis in 0..AXES {
            let place = within[axis] * f32::from(self.cells[axis]);
            let cell = whole_part(place);
            first += cell as usize * strides[axis];
            weights[axis] = [1.0 - (place - cell as f32), place - cell as f32];
        }
        let mut sums = [O::load(&Flows::default()); 4];
        for z in 0..AXES - 1 {
            for y in 0..2 {
                let pair =
                    &self.points[first + y * strides[1] + z * strides[2]..][..2 * (AXES + 1)];
                let weight = weights[1][y] * weights[2][z];
                let [near, far] = [weight * weights[0][0], weight * weights[0][1]];
                for part in 0..=AXES {
                    sums[part] = sums[part]
                        .plus(near, O::load(&pair[part]))
                        .plus(far, O::load(&pair[AXES + 1 + part]));
                }
            }
        }
        for axis in 0..AXES {
            let half_way = (0.5 * BRICK_VOLTS * within[axis]).copysign(signs[axis]);
            sums[0] = sums[0].plus(half_way, sums[1 + axis]);
        }
        sums
    }
}
