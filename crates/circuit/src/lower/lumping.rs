//! Makes each FET of a large transient one device of four terminals, ready for a table.

use super::quick::may_fold;
use crate::block::{FEWEST_USES, MOST_TABLES};
use crate::circuit::{Settings, Vintage};
use rustc_hash::FxHashMap;
use wavelax_dae::sizes::DEVICES_OF_LOGIC;
use wavelax_devices::Expansion;
use wavelax_devices::lumped::lump;
use wavelax_devices::quick_gate::QuickGates;
use wavelax_netlist::{Description, ElementKind, ModelId, ParameterSetId};

/// By default it leaves every device as it is.
#[derive(Default)]
pub(super) struct Lumping {
    /// The devices of each size.
    uses: FxHashMap<(ModelId, ParameterSetId), usize>,
    gates: QuickGates,
}

impl Lumping {
    pub fn of(description: &Description, settings: &Settings) -> Self {
        let mut uses = FxHashMap::default();
        for element in description
            .elements
            .iter()
            .filter(|_| may_fold(settings) && settings.vintage > Vintage::First)
        {
            if let ElementKind::Device { model, parameters } = element.kind {
                *uses.entry((model, parameters)).or_default() += 1;
            }
        }
        if uses.values().sum::<usize>() < DEVICES_OF_LOGIC {
            uses.clear();
        }
        Self { uses, ..Self::default() }
    }

    /// Whether the circuit has devices enough to be logic.
    pub fn is_large(&self) -> bool {
        !self.uses.is_empty()
    }

    pub fn apply(
        &mut self,
        size: (ModelId, ParameterSetId),
        mut expansion: Expansion,
    ) -> Expansion {
        let Some(&uses) = self.uses.get(&size) else { return expansion };
        self.gates.fold(&mut expansion);
        // Without a table, the parts are quicker apart.
        if uses >= FEWEST_USES || self.uses.len() <= MOST_TABLES {
            lump(&mut expansion);
        }
        expansion
    }
}
