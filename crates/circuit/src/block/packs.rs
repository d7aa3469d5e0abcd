//! Packs by their instances, so that equal subsystems share their parameters.

use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};
use wavelax_devices::table::Pins;
use wavelax_devices::{Bias, Instance, Lanes, Layout, Pack, Rows};

/// A FET counts as off while its gate is within this share of the supply of a rail,
const OFF_MARGIN: f64 = 0.1;
/// if it then passes less than this share of its current at the other rail.
const OFF_CURRENT: f64 = 1e-3;

#[derive(PartialEq, Eq, Hash)]
struct Key {
    numbers: Vec<u32>,
    rows: Rows,
    is_mixed: bool,
}

#[derive(Default)]
pub(crate) struct PackCache {
    packs: Mutex<FxHashMap<Key, Arc<dyn Pack>>>,
    closed_ranges: Mutex<FxHashMap<u32, Option<[f32; 2]>>>,
}

impl PackCache {
    /// The gate voltages at which FET `number` is off, wherever between the rails its channel is.
    pub fn closed_range(
        &self,
        number: u32,
        instance: &Instance,
        pins: Pins,
        [low, high]: [f64; 2],
    ) -> Option<[f32; 2]> {
        let is_off_at = |rail: f64, other: f64| {
            let [drain, gate, ..] = pins.order;
            let mut values = [Lanes([rail; _]); 4];
            values[drain] = Lanes([other; _]);
            values[gate].0[..2].copy_from_slice(&[rail + OFF_MARGIN * (other - rail), other]);
            let (pack, layout) = (instance.core.pack(&[instance; 2], Rows::All), Layout(4));
            let mut memory = vec![Lanes::default(); pack.memory_len()];
            let mut out = vec![Lanes::default(); layout.size()];
            let bias = Bias { time: 0.0, values: &values, rates: &[Lanes::default(); 4] };
            pack.evaluate(bias, &mut memory, &mut out);
            let [off, on, ..] = out[layout.current(drain)].0;
            off.abs() < OFF_CURRENT * on.abs()
        };
        let margin = OFF_MARGIN * (high - low);
        let find = || {
            let below = is_off_at(low, high).then_some([f32::MIN, (low + margin) as f32]);
            below.or_else(|| is_off_at(high, low).then_some([(high - margin) as f32, f32::MAX]))
        };
        let mut known = self.closed_ranges.lock().unwrap_or_else(PoisonError::into_inner);
        *known.entry(number).or_insert_with(find)
    }

    /// The pack of `instances`, which have these `numbers` in the circuit.
    pub fn get(
        &self,
        numbers: Vec<u32>,
        instances: &[&Instance],
        rows: Rows,
        may_mix: bool,
    ) -> Arc<dyn Pack> {
        let cache = || self.packs.lock().unwrap_or_else(PoisonError::into_inner);
        let key = Key { numbers, rows, is_mixed: may_mix };
        if let Some(pack) = cache().get(&key) {
            return pack.clone();
        }
        let core = &instances[0].core;
        let pack = if !may_mix {
            core.pack(instances, rows).into()
        } else if let Some(mixed) = core.mixed_pack(instances, rows) {
            mixed.into()
        } else {
            self.get(key.numbers.clone(), instances, rows, false)
        };
        cache().entry(key).or_insert(pack).clone()
    }
}
