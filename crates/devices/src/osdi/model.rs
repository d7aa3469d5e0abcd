//! A card of a compiled module, and its instances.

use super::abi;
use super::device::{Compiled, Device, SharedCard, Workspace};
use super::module::{Block, Module, Settings};
use super::probe;
use crate::card::{error, finite, positive};
use crate::noise::Sources;
use crate::physics::kelvin;
use crate::recipe::check_pins;
use crate::{Conditions, Expansion, Model, ModelError, Noise, SMALL_SIGNAL_TIME};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const MFACTOR: &str = "$mfactor";

/// The number of pins, and the instance parameters by the module's names for them.
type Key = (usize, Vec<(String, u64)>);

pub(super) struct CompiledModel {
    card: Arc<SharedCard>,
    conditions: Conditions,
    unknown: Vec<String>,
    expansions: FxHashMap<Key, Expansion>,
}

impl CompiledModel {
    pub fn new(
        module: Arc<Module>,
        parameters: &[(&str, f64)],
        conditions: &Conditions,
    ) -> Result<Self, ModelError> {
        finite(parameters)?;
        let mut block = Block::new(module.descriptor().model_size);
        let mut unknown = Vec::new();
        for &(name, value) in parameters {
            if !module.set(&mut block, false, name, value)? {
                unknown.push(name.to_string());
            }
        }
        let settings = Settings::new(conditions);
        module.set_up_model(&mut block, &settings)?;
        let card = Arc::new(SharedCard {
            module,
            block,
            settings,
            purpose: conditions.purpose,
            complaint: Default::default(),
        });
        Ok(Self { card, conditions: *conditions, unknown, expansions: FxHashMap::default() })
    }

    fn build(&self, (pins, parameters): &Key) -> Result<Expansion, ModelError> {
        let SharedCard { module, block: model, settings, .. } = &*self.card;
        let mut block = Block::new(module.descriptor().instance_size);
        let (mut celsius, mut rise) = (None, 0.0);
        for (name, bits) in parameters {
            let value = f64::from_bits(*bits);
            match &**name {
                _ if module.set(&mut block, true, name, value)? => {}
                "temp" => celsius = Some(value),
                "dtemp" | "dt" => rise = value,
                _ => {
                    return Err(error(
                        format!("`{}` has no instance parameter `{name}`", module.name),
                        "remove it, or move it to the card if it is a model parameter",
                    ));
                }
            }
        }
        let temperature = kelvin(celsius.unwrap_or(self.conditions.temperature + rise))?;
        module.set_up_instance(&mut block, model, settings, temperature, *pins)?;

        let mut keepers = collapse(module, &mut block, *pins)?;
        let mut device = Device::new(self.card.clone(), block.clone(), &keepers);
        if self.conditions.reduce {
            let silent = probe::silent_noise_nodes(&device, *pins);
            for keeper in &mut keepers {
                keeper.take_if(|node| silent.contains(node));
            }
            device = Device::new(self.card.clone(), block, &keepers);
        }
        let mut expansion = Expansion::default();
        for node in &device.nodes[*pins..] {
            expansion.add_node(*pins, &module.node_names[*node]);
        }
        let nodes: Vec<_> = (0..device.nodes.len()).collect();
        let survey = probe::survey(&device, *pins);
        expansion.add_core(
            &nodes,
            Arc::new(Compiled { device: Arc::new(device), survey }),
            [1.0, 0.0, 0.0, 0.0],
        );
        Ok(expansion)
    }
}

/// For each node of the module, the lowest one that it is shorted to, or none for ground.
fn collapse(
    module: &Module,
    instance: &mut Block,
    pins: usize,
) -> Result<Vec<Option<usize>>, ModelError> {
    let mut keepers: Vec<_> = (0..module.node_names.len()).map(Some).collect();
    for (index, pair) in module.collapsible().iter().enumerate() {
        if *instance.element(module.descriptor().collapsed_offset, index) == [0] {
            continue;
        }
        let [a, b] = pair.map(|node| if node == abi::NONE { None } else { keepers[node as usize] });
        let (kept, dropped) = (a.min(b), a.max(b));
        if let Some(pin) = dropped.filter(|node| *node < pins && kept != dropped) {
            return Err(error(
                format!(
                    "with these parameters `{}` shorts its pin `{}`",
                    module.name, module.node_names[pin]
                ),
                "leave that pin off the instance if it is optional, or change the parameters",
            ));
        }
        keepers.iter_mut().filter(|keeper| **keeper == dropped).for_each(|keeper| *keeper = kept);
    }
    Ok(keepers)
}

impl Model for CompiledModel {
    fn pins(&self) -> (usize, usize) {
        let terminals = self.card.module.descriptor().terminal_count as usize;
        (terminals.min(2), terminals)
    }

    fn unknown_parameters(&self) -> &[String] {
        &self.unknown
    }

    fn noise(
        &mut self,
        pins: usize,
        parameters: &[(&str, f64)],
        voltages: &[f64],
    ) -> Result<Vec<Noise>, ModelError> {
        let expansion = self.expand(pins, parameters)?;
        // The module knows its own temperature, and has no plain conductances.
        Sources::gather(&expansion, voltages, 0.0, |part, sources| {
            let Some(Compiled { device, .. }) = part.core() else { return Ok(()) };
            let mut work = Workspace::default();
            device.evaluate(&mut work, SMALL_SIGNAL_TIME, |terminal| part.values[terminal], None);
            let decades = [0.0, 3.0, 6.0, 9.0];
            let densities = decades.map(|decade| device.noise(&mut work, 10f64.powf(decade)));
            for (k, ends) in
                device.noise_ends.iter().enumerate().filter(|&(k, _)| densities[0][k] != 0.0)
            {
                let exponent =
                    |at: usize| (densities[0][k] / densities[at][k]).log10() / decades[at];
                if !(2..decades.len()).all(|at| (exponent(at) - exponent(1)).abs() < 1e-6) {
                    return Err(error(
                        format!(
                            "the noise of `{}` is no power of the frequency",
                            device.card.module.name
                        ),
                        "use `white_noise` and `flicker_noise` in place of a table",
                    ));
                }
                sources.add(ends, part.count() * densities[0][k], exponent(1));
            }
            Ok(())
        })
    }

    fn expand(&mut self, pins: usize, parameters: &[(&str, f64)]) -> Result<Expansion, ModelError> {
        check_pins(pins, self.pins())?;
        finite(parameters)?;
        // The last `m` counts the devices. One before it is what the card says, and a factor of it.
        let (counts, mut others): (Vec<_>, Vec<_>) =
            parameters.iter().copied().partition(|x| x.0 == "m");
        let mut multiplier = counts.last().map_or(1.0, |x| x.1);
        let module = &self.card.module;
        if let [own, _] = counts[..]
            && module.has_instance_parameter("m")
        {
            multiplier /= own.1;
            others.push(own);
        }
        // The compiler scales the currents by it, and the module may read it too.
        if positive("the multiplier `m`", multiplier)? != 1.0
            && module.has_instance_parameter(MFACTOR)
        {
            others.push((MFACTOR, std::mem::replace(&mut multiplier, 1.0)));
        }
        let key = (
            pins,
            others.iter().map(|(name, value)| (name.to_string(), value.to_bits())).collect(),
        );
        let mut expansion = match self.expansions.get(&key) {
            Some(found) => found.clone(),
            None => {
                let built = self.build(&key)?;
                self.expansions.insert(key, built.clone());
                built
            }
        };
        expansion.multiply(multiplier)?;
        Ok(expansion)
    }
}
