//! The guards around packs that work partly in single precision.

use crate::fet::{AT, BULK, DRAIN, GATE};
use crate::{Bias, Instance, LANES, Lanes, Pack, Rows};
use std::sync::OnceLock;

/// Single precision is used only for voltages below this, up to which it is tried.
pub(crate) const TRIED_VOLTS: f64 = 6.0;

/// The trial's biases of an n-channel device: each pair of Vds and Vbs at each Vgs.
const GATE_VOLTS: [f64; LANES] =
    [-TRIED_VOLTS + 0.1, -1.0, 0.0, 0.3, 0.6, 1.0, 2.0, TRIED_VOLTS - 0.1];
const DRAIN_AND_BULK_VOLTS: [[f64; 2]; 8] = [
    [0.0, 0.0],
    [0.0, -2.0],
    [0.02, 0.4],
    [0.2, -0.5],
    [1.0, -0.001],
    [2.0, -1.0],
    [TRIED_VOLTS - 0.1, 0.0],
    [3.0, -TRIED_VOLTS + 0.1],
];
/// A current may be off by this share of the largest one at its bias,
const CURRENT_SHARE: f64 = 2e-4;
/// plus this share of the largest one at any bias of that pair.
const LEAKAGE_SHARE: f64 = 1e-11;
/// A charge may be off by what so many volts move through the largest capacitance.
const CHARGE_VOLTS: f64 = 2e-5;

/// Whether two full packs of one transistor agree at the trial's biases.
pub(crate) fn transistors_agree(mixed: &dyn Pack, exact: &dyn Pack, polarity: f64) -> bool {
    let largest = |all: &[Lanes]| all.iter().flat_map(|x| x.0).map(f64::abs).fold(0.0, f64::max);
    let mut on_current = 0f64;
    // The highest drain voltages come first, since they show the scale of the currents.
    DRAIN_AND_BULK_VOLTS.iter().rev().all(|&[drain, bulk]| {
        let mut values = [Lanes::default(); 4];
        values[DRAIN] = Lanes([polarity * drain; LANES]);
        values[GATE] = Lanes(GATE_VOLTS.map(|gate| polarity * gate));
        values[BULK] = Lanes([polarity * bulk; LANES]);
        let [found, wanted] = [mixed, exact].map(|pack| {
            let mut out = [Lanes::default(); AT.size()];
            let mut memory = vec![Lanes::default(); pack.memory_len()];
            pack.evaluate(
                Bias { time: 0.0, values: &values, rates: &values },
                &mut memory,
                &mut out,
            );
            out
        });
        let currents = &wanted[..AT.charge(0)];
        on_current = on_current.max(largest(currents));
        let charge_error = CHARGE_VOLTS * largest(&wanted[AT.capacitance(0, 0)..]);
        (0..LANES).all(|lane| {
            let flowing = currents.iter().map(|current| current.0[lane].abs()).fold(0.0, f64::max);
            let current_error = CURRENT_SHARE * flowing + LEAKAGE_SHARE * on_current;
            let error = |output: usize| (found[output].0[lane] - wanted[output].0[lane]).abs();
            (0..4).all(|pin| {
                error(AT.current(pin)) <= current_error && error(AT.charge(pin)) <= charge_error
            })
        })
    })
}

/// A pack in mixed precision, and one in double precision for the inputs that it declines.
pub(crate) struct Fallback {
    mixed: Box<dyn Pack>,
    /// Most packs never need it.
    exact: OnceLock<Box<dyn Pack>>,
    instances: Vec<Instance>,
    rows: Rows,
}

impl Fallback {
    /// The two packs must use their memory alike.
    pub fn behind(mixed: Box<dyn Pack>, instances: &[&Instance], rows: Rows) -> Box<dyn Pack> {
        let instances = instances.iter().copied().cloned().collect();
        Box::new(Self { mixed, exact: OnceLock::new(), instances, rows })
    }
}

impl Pack for Fallback {
    fn memory_len(&self) -> usize {
        self.mixed.memory_len()
    }

    fn has_charge(&self) -> bool {
        self.mixed.has_charge()
    }

    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        let is_settled = self.mixed.evaluate(bias, memory, out);
        if is_settled || !out[0].0[0].is_nan() {
            return is_settled;
        }
        out[0] = Lanes::default();
        let pack =
            || self.instances[0].core.pack(&self.instances.iter().collect::<Vec<_>>(), self.rows);
        self.exact.get_or_init(pack).evaluate(bias, memory, out)
    }
}
