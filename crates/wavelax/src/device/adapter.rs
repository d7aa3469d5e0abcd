//! A caller's [`Device`] as the models, cores and packs that the solver takes.

use super::{Device, Flows, Parameters, Pin};
use crate::Error;
use std::any::Any;
use std::sync::Arc;
use wavelax_circuit::ModelType;
use wavelax_devices::{
    Bias, Conditions, Core, Expansion, Family, Instance, Lanes, Layout, Model, ModelError, Pack,
    Part, Rows, Terminal,
};

/// A family's variant has a bit for each pin.
const MOST_PINS: usize = 64;
/// The outputs of a device with up to six pins fit on the stack.
const SMALL: usize = Layout(6).size();
/// Each pin in turn is set to these voltages, to find capacitances and misuse.
const TRIAL_VOLTAGES: [f64; 3] = [-0.5, 0.0, 0.5];

type Make = dyn Fn(&Parameters<'_>) -> Result<Box<dyn Device>, Error> + Send + Sync;

pub(crate) fn model_type<D: Device>(
    name: &str,
    make: impl Fn(&Parameters<'_>) -> Result<D, Error> + Send + Sync + 'static,
) -> Arc<dyn ModelType> {
    let make: Arc<Make> = Arc::new(move |parameters| Ok(Box::new(make(parameters)?)));
    Arc::new(Type { name: name.to_ascii_lowercase(), make })
}

#[derive(Clone)]
struct Type {
    name: String,
    make: Arc<Make>,
}

impl std::fmt::Debug for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl ModelType for Type {
    fn name(&self) -> &str {
        &self.name
    }

    fn model(&self, parameters: &[(&str, f64)], conditions: &Conditions) -> Box<dyn Model> {
        Box::new(Card {
            kind: self.clone(),
            parameters: parameters.iter().map(|&(name, value)| (name.into(), value)).collect(),
            temperature: conditions.temperature,
        })
    }
}

struct Card {
    kind: Type,
    parameters: Vec<(String, f64)>,
    temperature: f64,
}

impl Model for Card {
    /// Only a device knows its pins, so `expand` checks them.
    fn pins(&self) -> (usize, usize) {
        (1, MOST_PINS)
    }

    fn unknown_parameters(&self) -> &[String] {
        &[]
    }

    fn expand(&mut self, pins: usize, parameters: &[(&str, f64)]) -> Result<Expansion, ModelError> {
        let refusal = |cause: &str, remedy: &str| ModelError {
            cause: format!("the model type `{}` {cause}", self.kind.name),
            remedy: remedy.into(),
        };
        let multiplier = parameters.iter().rfind(|x| x.0 == "m").map_or(1.0, |x| x.1);
        let of_element = parameters.iter().copied().filter(|x| x.0 != "m");
        let of_card = self.parameters.iter().map(|(name, value)| (name.as_str(), *value));
        let parameters = Parameters {
            given: of_element.chain(of_card).map(|x| (x.0, x.1, false.into())).collect(),
            temperature: self.temperature,
        };
        let device = (self.kind.make)(&parameters).map_err(|error| {
            refusal(&format!("refuses it: {error}"), "correct the element or its `.model` card")
        })?;
        if let Some((name, ..)) = parameters.given.iter().find(|given| !given.2.get()) {
            let cause = format!("has no parameter `{name}`");
            return Err(refusal(&cause, "correct its name, or remove it"));
        }
        if device.pins().len() != pins {
            let cause = format!("has {} pins, not {pins}", device.pins().len());
            return Err(refusal(&cause, "give one node for each pin"));
        }
        let core = Custom::new(device)
            .map_err(|misuse| refusal(misuse, "correct its `pins` or its `evaluate`"))?;
        let instance = Instance {
            core: Arc::new(core),
            weights: [multiplier, 0.0, 0.0, 0.0],
            series: [0.0; 2],
        };
        let parts = vec![Part::Nonlinear((0..pins).collect(), instance)];
        Ok(Expansion { internal_nodes: Vec::new(), parts })
    }
}

/// A device with its pins as they were when it was checked.
struct Equations {
    device: Box<dyn Device>,
    pins: Vec<Pin>,
}

impl Equations {
    fn evaluate(&self, voltages: &[f64], sums: &mut [f64]) -> Result<(), &'static str> {
        sums.fill(0.0);
        let mut flows = Flows { pins: &self.pins, sums, misuse: None };
        self.device.evaluate(voltages, &mut flows);
        flows.misuse.map_or(Ok(()), Err)
    }
}

/// The first weight is the multiplier.
struct Custom {
    equations: Arc<Equations>,
    terminals: Vec<Terminal>,
    /// Row by row, the largest in the trials.
    capacitances: Vec<f64>,
}

impl Custom {
    fn new(device: Box<dyn Device>) -> Result<Self, &'static str> {
        let equations = Equations { pins: device.pins().to_vec(), device };
        let (size, layout) = (equations.pins.len(), Layout(equations.pins.len()));
        let (mut sums, mut capacitances) = (vec![0.0; layout.size()], vec![0f64; size * size]);
        for (pin, volts) in (0..size).flat_map(|pin| TRIAL_VOLTAGES.map(|volts| (pin, volts))) {
            let mut voltages = vec![0.0; size];
            voltages[pin] = volts;
            equations.evaluate(&voltages, &mut sums)?;
            for (largest, found) in capacitances.iter_mut().zip(&sums[layout.capacitance(0, 0)..]) {
                if found.is_finite() {
                    *largest = largest.max(found.abs());
                }
            }
        }
        let terminal = |pin: &Pin| match pin {
            Pin::Conducting => Terminal::Channel,
            Pin::Control => Terminal::Control,
        };
        let terminals = equations.pins.iter().map(terminal).collect();
        Ok(Self { equations: Arc::new(equations), terminals, capacitances })
    }
}

impl Core for Custom {
    fn family(&self) -> Family {
        // Lanes are evaluated apart, so they need only agree on their terminals.
        let bit = |role: &Terminal| u64::from(*role == Terminal::Control);
        let variant = self.terminals.iter().fold(0, |bits, role| bits << 1 | bit(role));
        Family { equations: "custom", variant }
    }

    fn terminals(&self) -> &[Terminal] {
        &self.terminals
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        let entry = |row, column| self.capacitances[row * self.terminals.len() + column];
        instance.weights[0] * f64::max(entry(a, b), entry(b, a))
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        let lane = |instance: &&Instance| {
            let core = (&*instance.core as &dyn Any).downcast_ref::<Self>();
            (core.expect("a pack holds one family").equations.clone(), instance.weights[0])
        };
        Box::new(CustomPack {
            layout: Layout(self.terminals.len()),
            lanes: instances.iter().map(lane).collect(),
        })
    }
}

struct CustomPack {
    layout: Layout,
    lanes: Vec<(Arc<Equations>, f64)>,
}

impl Pack for CustomPack {
    fn memory_len(&self) -> usize {
        0
    }

    fn has_charge(&self) -> bool {
        true
    }

    fn evaluate(&self, bias: Bias<'_>, _: &mut [Lanes], out: &mut [Lanes]) -> bool {
        let out = &mut out[..self.layout.size()];
        out.fill(Lanes::default());
        let (mut small, mut large) = ([0.0; SMALL], Vec::new());
        let sums = small.get_mut(..out.len()).unwrap_or_else(|| {
            large.resize(out.len(), 0.0);
            &mut large
        });
        let voltages = &mut [0.0; MOST_PINS][..self.layout.0];
        let mut all_usable = true;
        for (lane, (equations, multiplier)) in self.lanes.iter().enumerate() {
            voltages.iter_mut().zip(bias.values).for_each(|(volts, lanes)| *volts = lanes.0[lane]);
            // A model that gives no number keeps Newton from converging here.
            if equations.evaluate(voltages, sums).is_ok() && sums.iter().all(|x| x.is_finite()) {
                out.iter_mut()
                    .zip(&*sums)
                    .for_each(|(lanes, sum)| lanes.0[lane] = multiplier * sum);
            } else {
                all_usable = false;
            }
        }
        all_usable
    }
}
