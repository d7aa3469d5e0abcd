//! The model behind a table.

use super::{Flows, Pins};
use crate::{Bias, Instance, LANES, Lanes, Layout, Pack, Rows};
use std::array::from_fn;

const AT: Layout = Layout(4);
/// A model that limits its junctions needs some calls to reach a bias.
const MOST_CALLS: usize = 40;
/// One that solves for its series drops needs so many more to have them exact.
const CALLS_FOR_DROPS: usize = 2;

/// The flows, then their derivatives by the voltages of drain, gate and body.
pub(super) type Point = [[f64; 8]; 4];

impl Flows {
    /// What would be subnormal is zero, since some processors are slow with such numbers.
    pub(super) fn narrowed(wide: &[f64; 8]) -> Self {
        Self(wide.map(|value| if value.abs() < 1e-30 { 0.0 } else { value as f32 }))
    }
}

pub(super) struct Exact {
    /// Of 1 to [`LANES`] equal devices: a compiled model costs as much for each.
    packs: [std::sync::OnceLock<Box<dyn Pack>>; LANES],
    unit: Instance,
    pins: Pins,
    /// Whether a second call changes nothing.
    is_steady_at_once: bool,
}

impl Exact {
    /// None unless the device has charges, and minds neither the time nor where ground is.
    pub fn new(instance: &Instance, pins: Pins) -> Option<Self> {
        let unit = Instance { weights: [1.0, 0.0, 0.0, 0.0], ..instance.clone() };
        let mut exact = Self { packs: Default::default(), unit, pins, is_steady_at_once: true };
        let trials: [[f64; 3]; LANES] = from_fn(|trial| {
            from_fn(|axis| ((trial * 7 + axis * (trial + 3)) % 9) as f64 / 8.0 - 0.5)
        });
        let is_plain = instance.weights[1..] == [0.0; 3] && exact.pack(LANES).has_charge();
        let [plain, shifted] =
            [(0.0, 0.0), (0.375, 1.234e-9)].map(|(source, time)| exact.some(&trials, source, time));
        exact.is_steady_at_once = false;
        exact.is_steady_at_once = agree(&exact.some(&trials, 0.0, 0.0), &plain);
        (is_plain && agree(&plain, &shifted)).then_some(exact)
    }

    fn pack(&self, lanes: usize) -> &dyn Pack {
        &**self.packs[lanes - 1]
            .get_or_init(|| self.unit.core.pack(&vec![&self.unit; lanes], Rows::All))
    }

    #[cold]
    pub fn at(&self, voltages: [f32; 3]) -> [Flows; 4] {
        self.some(&[voltages.map(f64::from)], 0.0, 0.0)[0].each_ref().map(Flows::narrowed)
    }

    pub fn all(&self, places: &[[f64; 3]]) -> Vec<Point> {
        places.chunks(LANES).flat_map(|places| self.some(places, 0.0, 0.0)).collect()
    }

    /// At up to [`LANES`] places, with the source at this voltage. A model that does not settle gives NaN.
    fn some(&self, places: &[[f64; 3]], source: f64, time: f64) -> Vec<Point> {
        let (pack, Pins { order, is_tied }) = (self.pack(places.len()), self.pins);
        let axes = [order[0], order[1], order[3]];
        let mut values = [Lanes::default(); 4];
        for (lane, place) in places.iter().enumerate() {
            values[order[2]].0[lane] = source;
            for (axis, terminal) in axes.into_iter().enumerate() {
                values[terminal].0[lane] =
                    source + if is_tied && axis == 2 { 0.0 } else { place[axis] };
            }
        }
        let bias = Bias { time, values: &values, rates: &[Lanes::default(); 4] };
        let (mut memory, mut out) =
            (vec![Lanes::default(); pack.memory_len()], [Lanes::default(); AT.size()]);
        let wanted = 1 + if self.is_steady_at_once { 0 } else { CALLS_FOR_DROPS };
        let settled =
            (0..MOST_CALLS).filter(|_| pack.evaluate(bias, &mut memory, &mut out)).take(wanted);
        if settled.count() < wanted {
            out.fill(Lanes([f64::NAN; LANES]));
        }
        let point = |lane: usize| {
            let mut point: Point = from_fn(|part| {
                from_fn(|k| {
                    let (row, column) = (order[k / 2], part.checked_sub(1).map(|axis| axes[axis]));
                    let position = match (k % 2, column) {
                        (0, None) => AT.current(row),
                        (_, None) => AT.charge(row),
                        (0, Some(column)) => AT.conductance(row, column),
                        (_, Some(column)) => AT.capacitance(row, column),
                    };
                    out[position].0[lane]
                })
            });
            if is_tied {
                point[3] = [0.0; 8];
            }
            point
        };
        (0..places.len()).map(point).collect()
    }
}

/// Whether the two differ by no more than rounding, against the largest current or charge beside each.
fn agree(a: &[Point], b: &[Point]) -> bool {
    a.as_flattened().iter().zip(b.as_flattened()).all(|(a, b)| {
        let largest =
            |first: usize| a[first..].iter().step_by(2).fold(0.0, |most, x| x.abs().max(most));
        (0..8).all(|k| (a[k] - b[k]).abs() <= 1e-7 * largest(k % 2) + 1e-24)
    })
}
