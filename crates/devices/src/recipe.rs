//! What all built-in models share in making instances: checks, the multiplier and caching.

use crate::card::{Card, error, finite, positive};
use crate::noise::{Biased, Sources};
use crate::physics::kelvin;
use crate::{Conditions, Core, Expansion, Instance, Model, ModelError, Noise, Part};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Layouts can make every instance different, and then remembering them all only costs memory.
const MOST_REMEMBERED: usize = 4096;

const INITIAL_CONDITIONS: [&str; 6] = ["ic", "icvds", "icvgs", "icvbs", "icvbe", "icvce"];

/// How one model builds a single device (`m` = 1).
pub(crate) trait Recipe: Send + 'static {
    const PINS: (usize, usize);
    /// Instance parameters besides `m`, `temp`, `dtemp` and `off`.
    const PARAMETERS: &'static [&'static str];

    fn build(&mut self, pins: usize, given: &Given) -> Result<Expansion, ModelError>;

    /// Adds the noise of one part of an instance that has `count` devices.
    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError>;

    /// As [`Model::notes`].
    fn notes(&self) -> &[ModelError] {
        &[]
    }
}

/// The parameters of an instance.
pub(crate) struct Given<'a>(&'a [(&'a str, f64)]);

impl Given<'_> {
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.iter().rev().find(|(given, _)| *given == name).map(|(_, value)| *value)
    }

    pub fn or(&self, name: &str, default: f64) -> f64 {
        self.get(name).unwrap_or(default)
    }

    /// In kelvin.
    pub fn temperature(&self, conditions: &Conditions) -> Result<f64, ModelError> {
        kelvin(self.or("temp", conditions.temperature + self.or("dtemp", 0.0)))
    }
}

/// Values that are built once for each distinct list of numbers.
pub(crate) struct Shared<T>(FxHashMap<Vec<u64>, Arc<T>>);

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T> Shared<T> {
    pub fn get(
        &mut self,
        key: &[f64],
        build: impl FnOnce() -> Result<T, ModelError>,
    ) -> Result<Arc<T>, ModelError> {
        let key: Vec<_> = key.iter().map(|number| number.to_bits()).collect();
        if let Some(found) = self.0.get(&key) {
            return Ok(found.clone());
        }
        let built = Arc::new(build()?);
        self.0.insert(key, built.clone());
        Ok(built)
    }
}

struct Cached<R> {
    recipe: R,
    conditions: Conditions,
    unknown: Vec<String>,
    expansions: FxHashMap<Vec<u64>, Expansion>,
    key: Vec<u64>,
}

/// Wraps a recipe that has finished reading `card`.
pub(crate) fn into_model<R: Recipe>(
    recipe: R,
    card: &Card,
    conditions: &Conditions,
) -> Box<dyn Model> {
    Box::new(Cached {
        recipe,
        conditions: *conditions,
        unknown: card.unread(),
        expansions: FxHashMap::default(),
        key: vec![],
    })
}

impl<R: Recipe> Model for Cached<R> {
    fn pins(&self) -> (usize, usize) {
        R::PINS
    }

    fn unknown_parameters(&self) -> &[String] {
        &self.unknown
    }

    fn notes(&self) -> &[ModelError] {
        self.recipe.notes()
    }

    fn noise(
        &mut self,
        pins: usize,
        parameters: &[(&str, f64)],
        voltages: &[f64],
    ) -> Result<Vec<Noise>, ModelError> {
        let (expansion, given) = (self.expand(pins, parameters)?, Given(parameters));
        Sources::gather(
            &expansion,
            voltages,
            given.temperature(&self.conditions)?,
            |part, sources| self.recipe.noise(part, given.or("m", 1.0), sources),
        )
    }

    fn expand(&mut self, pins: usize, parameters: &[(&str, f64)]) -> Result<Expansion, ModelError> {
        check_pins(pins, R::PINS)?;
        finite(parameters)?;
        self.key.clear();
        self.key.push(pins as u64);
        // A device's `ic=` counts only in a transient with `uic`, where it is refused below.
        let is_idle =
            |name: &str| INITIAL_CONDITIONS.contains(&name) && !self.conditions.starts_as_given;
        for (name, value) in parameters.iter().filter(|(name, _)| !is_idle(name)) {
            let mut known = R::PARAMETERS.iter().chain(&["m", "temp", "dtemp", "off"]);
            if INITIAL_CONDITIONS.contains(name) {
                return Err(error(
                    "`ic=` on a semiconductor is not supported with `uic`",
                    "set its nodes with `.ic`",
                ));
            }
            let index = known.position(|known| known == name).ok_or_else(|| {
                error(
                    format!("the instance parameter `{name}` is not supported by this model"),
                    format!(
                        "remove it; the model takes m, temp, dtemp, {}",
                        R::PARAMETERS.join(", ")
                    ),
                )
            })?;
            self.key.extend([index as u64, value.to_bits()]);
        }
        if let Some(found) = self.expansions.get(&self.key) {
            return Ok(found.clone());
        }
        let given = Given(parameters);
        let multiplier = positive("the multiplier `m`", given.or("m", 1.0))?;
        let mut expansion = self.recipe.build(pins, &given)?;
        expansion.multiply(multiplier)?;
        if self.expansions.len() < MOST_REMEMBERED {
            self.expansions.insert(self.key.clone(), expansion.clone());
        }
        Ok(expansion)
    }
}

pub(crate) fn check_pins(pins: usize, (least, most): (usize, usize)) -> Result<(), ModelError> {
    if (least..=most).contains(&pins) {
        return Ok(());
    }
    let wanted = if least == most { least.to_string() } else { format!("{least} to {most}") };
    Err(error(format!("the device has {pins} nodes"), format!("give it {wanted}")))
}

impl Expansion {
    pub(crate) fn add_node(&mut self, pins: usize, name: &str) -> usize {
        self.internal_nodes.push(name.into());
        pins + self.internal_nodes.len() - 1
    }

    /// The node at the far end of `resistance` from `node`: a new one unless that is zero.
    pub(crate) fn behind(
        &mut self,
        pins: usize,
        node: usize,
        resistance: f64,
        name: &str,
    ) -> usize {
        if resistance == 0.0 {
            return node;
        }
        let inner = self.add_node(pins, name);
        self.parts.push(Part::Conductance([node, inner], resistance.recip()));
        inner
    }

    pub(crate) fn add_capacitance(&mut self, nodes: [usize; 2], capacitance: f64) {
        if capacitance != 0.0 {
            self.parts.push(Part::Capacitance(nodes, capacitance));
        }
    }

    pub(crate) fn add_core(&mut self, nodes: &[usize], core: Arc<dyn Core>, weights: [f64; 4]) {
        self.parts
            .push(Part::Nonlinear(nodes.into(), Instance { core, weights, series: [0.0; 2] }));
    }

    pub(crate) fn multiply(&mut self, multiplier: f64) -> Result<(), ModelError> {
        for part in &mut self.parts {
            let values = match part {
                Part::Conductance(_, value) | Part::Capacitance(_, value) => {
                    std::slice::from_mut(value)
                }
                Part::Nonlinear(_, instance) => &mut instance.weights,
            };
            values.iter_mut().for_each(|value| *value *= multiplier);
            if !values.iter().all(|value| value.is_finite()) {
                return Err(not_finite());
            }
        }
        Ok(())
    }
}

fn not_finite() -> ModelError {
    error(
        "the model's equations have no finite value at this size and temperature",
        "check the card for parameters that are zero, negative or in the wrong unit",
    )
}

/// Passes a core on if it gives finite values at an ordinary bias of either sign. This catches
/// the combinations of parameters that no single range check does.
pub(crate) fn checked<C: Core + Clone>(core: C) -> Result<C, ModelError> {
    let instance = Instance { core: Arc::new(core.clone()), weights: [1.0; 4], series: [0.0; 2] };
    let terminals = core.terminals().len();
    let mut values = vec![crate::Lanes::default(); terminals];
    values[0].0[..2].copy_from_slice(&[0.3, -0.3]);
    values[1].0[..2].copy_from_slice(&[0.7, -0.7]);
    let pack = core.pack(&[&instance; 2], crate::Rows::All);
    let mut memory = vec![crate::Lanes::default(); pack.memory_len()];
    let mut out = vec![crate::Lanes::default(); crate::Layout(terminals).size()];
    pack.evaluate(
        crate::Bias { time: 0.0, values: &values, rates: &values },
        &mut memory,
        &mut out,
    );
    if out.iter().flat_map(|lanes| lanes.0).all(f64::is_finite) {
        Ok(core)
    } else {
        Err(not_finite())
    }
}
