//! A table that stands in for a compiled four-terminal model, filled as it is read.
//!
//! A point of the grid holds the currents and charges with their gradients. Between the four
//! points xᵢ of a tetrahedron, with barycentric weights wᵢ,
//! `f(x) = Σ wᵢ · (fᵢ + ½ ∇fᵢ · (x − xᵢ))`, which is continuous and exact for quadratics. It is
//! linear in the points, so currents and charges still add up to zero.

use super::abi;
use super::device::{Device, Workspace};
use crate::Layout;
use std::array::from_fn;
use std::sync::OnceLock;

pub(super) const TERMINALS: usize = 4;
const AT: Layout = Layout(TERMINALS);
/// The axes are these terminals' voltages against the other one's, which is a FET's source.
const AXES: [usize; 3] = [0, 1, 3];
const ORIGIN: usize = 2;
/// In volts. An exponential of the thermal voltage is then within 0.5%.
const SPACING: f64 = 1.0 / 64.0;
/// A block has so many points on a side, and the table so many blocks: ±2 V in all.
const BLOCK: usize = 8;
const BLOCKS: usize = 32;
const MIDDLE: f64 = (BLOCK * BLOCKS / 2) as f64;

/// A cell is used if its error in each current is below this share of that current,
const CURRENT_SHARE: f64 = 5e-3;
/// plus this share of the largest one and so many amperes,
const LARGEST_CURRENT_SHARE: f64 = 1e-4;
const LEAST_CURRENT: f64 = 1e-14;
/// and its error in each charge is below the largest capacitance times so many volts.
const CHARGE_VOLTS: f64 = 5e-5;
/// A cubic's largest error along an edge, against the trapezoidal rule's error over that edge.
const ERROR_IN_MISMATCH: f64 = 0.1;

/// The currents, then the charges.
type Outputs = [f64; 2 * TERMINALS];

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Point {
    values: Outputs,
    /// By axis, for one spacing.
    slopes: [Outputs; 3],
}

#[derive(Default)]
struct Entry {
    point: OnceLock<Box<Point>>,
    /// Whether the cell that starts here is close enough to the model.
    is_sound: OnceLock<bool>,
}

pub(super) struct Table {
    blocks: Box<[OnceLock<Box<[Entry]>>]>,
}

impl Table {
    /// An empty table, if the device depends on nothing but its three voltage differences.
    pub fn of(device: &Device) -> Option<Self> {
        if device.nodes.len() != TERMINALS || device.states() > 0 {
            return None;
        }
        let (mut plain, mut shifted) = (Workspace::default(), Workspace::default());
        let is_invariant = (0..16).all(|trial: usize| {
            // Eighths, so that the shift changes no difference even by rounding.
            let voltage =
                |node: usize| ((trial * 7 + node * (trial + 3)) % 11) as f64 / 8.0 - 0.625;
            device.evaluate(&mut plain, 0.0, voltage, None);
            let time = 1.234_567e-14 * 10f64.powi(trial as i32);
            device.evaluate(&mut shifted, time, |node| voltage(node) + 0.375, None);
            plain.out[..AT.size()] == shifted.out[..AT.size()]
                && device.step_rate(&mut shifted) == 0.0
        });
        is_invariant.then(|| Self { blocks: (0..BLOCKS.pow(3)).map(|_| OnceLock::new()).collect() })
    }

    #[inline]
    fn entry(&self, index: [usize; 3]) -> &Entry {
        let flat = |[a, b, c]: [usize; 3], side: usize| (c * side + b) * side + a;
        let block = self.blocks[flat(index.map(|k| k / BLOCK), BLOCKS)]
            .get_or_init(|| (0..BLOCK.pow(3)).map(|_| Entry::default()).collect());
        &block[flat(index.map(|k| k % BLOCK), BLOCK)]
    }

    #[inline]
    fn point(&self, index: [usize; 3], device: &Device, work: &mut Workspace) -> &Point {
        self.entry(index).point.get_or_init(|| Box::new(Point::at(index, device, work)))
    }

    /// Judges a cell by how far the slopes along its edges miss the values.
    #[cold]
    fn is_sound(&self, cell: [usize; 3], device: &Device, work: &mut Workspace) -> bool {
        let corners: [Point; 8] =
            from_fn(|bits| *self.point(from_fn(|k| cell[k] + (bits >> k & 1)), device, work));
        let numbers = corners.iter().flat_map(|point| point.slopes.iter().chain([&point.values]));
        let largest = |size: &dyn Fn(&Point) -> f64| corners.iter().map(size).fold(0.0, f64::max);
        let error = |output: usize| {
            let along = |axis: usize| {
                let mismatch = |low: usize| {
                    let [a, b] = [low, low | 1 << axis].map(|corner| &corners[corner]);
                    let slope = 0.5 * (a.slopes[axis][output] + b.slopes[axis][output]);
                    (b.values[output] - a.values[output] - slope).abs()
                };
                (0..8).filter(|low| low >> axis & 1 == 0).map(mismatch).fold(0.0, f64::max)
            };
            ERROR_IN_MISMATCH * (0..3).map(along).sum::<f64>()
        };
        let currents: [f64; TERMINALS] = from_fn(|k| largest(&|point| point.values[k].abs()));
        let floor =
            LEAST_CURRENT + LARGEST_CURRENT_SHARE * currents.into_iter().fold(0.0, f64::max);
        let capacitance = largest(&|point| {
            let slopes = point.slopes.iter().flat_map(|slopes| &slopes[TERMINALS..]);
            slopes.fold(0.0, |most, slope| slope.abs().max(most)) / SPACING
        });
        numbers.flatten().all(|number| number.is_finite())
            && (0..TERMINALS).all(|k| {
                error(AT.current(k)) <= CURRENT_SHARE * currents[k] + floor
                    && error(AT.charge(k)) <= CHARGE_VOLTS * capacitance
            })
    }

    /// The outputs as [`Layout`] has them; none where only the model itself will do.
    #[inline]
    pub fn read(
        &self,
        voltages: [f64; TERMINALS],
        device: &Device,
        work: &mut Workspace,
    ) -> Option<[f64; AT.size()]> {
        let place = AXES.map(|terminal| (voltages[terminal] - voltages[ORIGIN]) / SPACING + MIDDLE);
        if !place.iter().all(|place| (0.0..2.0 * MIDDLE - 1.0).contains(place)) {
            return None;
        }
        let cell = place.map(|place| place as usize);
        if !self.entry(cell).is_sound.get_or_init(|| self.is_sound(cell, device, work)) {
            return None;
        }
        // The tetrahedron's corners lie on the way that takes the furthest axis first.
        let mut offset: [f64; 3] = from_fn(|axis| place[axis] - cell[axis] as f64);
        let mut way = [0, 1, 2];
        way.sort_unstable_by(|&a, &b| offset[b].total_cmp(&offset[a]));
        let shares = [1.0, offset[way[0]], offset[way[1]], offset[way[2]], 0.0];
        let (mut index, mut sum) = (cell, Point { values: [0.0; _], slopes: [[0.0; _]; 3] });
        for corner in 0..4 {
            let weight = shares[corner] - shares[corner + 1];
            if weight > 0.0 {
                sum.add(weight, self.point(index, device, work), offset);
            }
            if let Some(&axis) = way.get(corner) {
                index[axis] += 1;
                offset[axis] -= 1.0;
            }
        }
        let mut out = [0.0; AT.size()];
        out[..sum.values.len()].copy_from_slice(&sum.values);
        for output in 0..sum.values.len() {
            for (slopes, terminal) in sum.slopes.iter().zip(AXES) {
                out[derivative(output, terminal)] = slopes[output] / SPACING;
                out[derivative(output, ORIGIN)] -= slopes[output] / SPACING;
            }
        }
        Some(out)
    }
}

/// Where an output's derivative is. The capacitances follow the conductances row by row.
const fn derivative(output: usize, terminal: usize) -> usize {
    AT.conductance(output, terminal)
}

impl Point {
    #[cold]
    fn at(index: [usize; 3], device: &Device, work: &mut Workspace) -> Self {
        let mut voltages = [0.0; TERMINALS];
        for (terminal, index) in AXES.into_iter().zip(index) {
            voltages[terminal] = (index as f64 - MIDDLE) * SPACING;
        }
        let flags = device.evaluate(work, 0.0, |terminal| voltages[terminal], None);
        let has_given_up = flags & abi::RETURNED_FATAL != 0;
        Self {
            values: from_fn(|output| if has_given_up { f64::NAN } else { work.out[output] }),
            slopes: AXES.map(|terminal| from_fn(|k| SPACING * work.out[derivative(k, terminal)])),
        }
    }

    /// Adds a corner that lies `offset` spacings before the place.
    #[inline]
    fn add(&mut self, weight: f64, corner: &Self, offset: [f64; 3]) {
        let [a, b, c] = &corner.slopes;
        for (k, value) in self.values.iter_mut().enumerate() {
            let rise = a[k] * offset[0] + b[k] * offset[1] + c[k] * offset[2];
            *value += weight * (corner.values[k] + 0.5 * rise);
        }
        let slopes = self.slopes.as_flattened_mut().iter_mut();
        slopes.zip(corner.slopes.as_flattened()).for_each(|(sum, slope)| *sum += weight * slope);
    }
}
