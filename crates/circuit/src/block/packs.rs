//! Packs by their instances, so that equal subsystems share their parameters.

use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};
use wavelax_devices::{Instance, Pack, Rows};

#[derive(PartialEq, Eq, Hash)]
struct Key {
    numbers: Vec<u32>,
    rows: Rows,
    is_mixed: bool,
}

#[derive(Default)]
pub(crate) struct PackCache(Mutex<FxHashMap<Key, Arc<dyn Pack>>>);

impl PackCache {
    /// The pack of `instances`, which have these `numbers` in the circuit.
    pub fn get(
        &self,
        numbers: Vec<u32>,
        instances: &[&Instance],
        rows: Rows,
        may_mix: bool,
    ) -> Arc<dyn Pack> {
        let cache = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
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
