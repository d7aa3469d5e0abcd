//! Folds the node behind a compiled FET's gate resistance into the gate.

use crate::simd::core_of;
use crate::{Bias, Core, Expansion, Family, Instance, Lanes, Layout, Pack, Part, Rows, Terminal};
use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;

/// A gate is quick if its time constant is below so many seconds.
const QUICK_SECONDS: f64 = 0.5e-12;
const PINS: usize = 4;
/// The inner node comes after the pins.
const WHOLE: Layout = Layout(PINS + 1);
const FOLDED: Layout = Layout(PINS);

struct QuickGate {
    whole: Arc<dyn Core>,
    gate: usize,
    ohms: f64,
}

/// By pin, if the core is one with a folded gate.
pub(crate) fn resistances(core: &dyn Core) -> Option<[f64; PINS]> {
    let &QuickGate { gate, ohms, .. } = (core as &dyn Any).downcast_ref()?;
    Some(at_gate(gate, ohms))
}

fn at_gate(gate: usize, ohms: f64) -> [f64; PINS] {
    std::array::from_fn(|pin| if pin == gate { ohms } else { 0.0 })
}

/// The folded form of each core so far, so that equal devices still share one.
#[derive(Default)]
pub struct QuickGates(HashMap<usize, Forms>);

/// A core, which is kept so that its address stays its own, and its folded form if it has one.
type Forms = (Arc<dyn Core>, Option<Arc<dyn Core>>);

impl QuickGates {
    /// Takes the inner node out of `expansion` if it is a FET with a quick gate and no other.
    pub fn fold(&mut self, expansion: &mut Expansion) {
        let [Part::Nonlinear(nodes, instance)] = &mut expansion.parts[..] else { return };
        if expansion.internal_nodes.len() != 1 || !nodes.iter().copied().eq(0..=PINS) {
            return;
        }
        let folded =
            || (instance.core.clone(), QuickGate::of(instance).map(|quick| Arc::new(quick) as _));
        let address = Arc::as_ptr(&instance.core).cast::<()>() as usize;
        if let (_, Some(core)) = self.0.entry(address).or_insert_with(folded) {
            instance.core = core.clone();
            nodes.pop();
            expansion.internal_nodes.clear();
        }
    }
}

impl QuickGate {
    fn of(instance: &Instance) -> Option<Self> {
        let &[[gate, PINS]] = instance.core.joined() else { return None };
        let unit = Instance { weights: [1.0, 0.0, 0.0, 0.0], ..instance.clone() };
        let pack = unit.core.pack(&[&unit], Rows::All);
        let conductance = |volts: f64| {
            let (mut values, mut out) =
                ([Lanes::default(); PINS + 1], [Lanes::default(); WHOLE.size()]);
            values[gate].0[0] = volts;
            let bias = Bias { time: 0.0, values: &values, rates: &[Lanes::default(); PINS + 1] };
            pack.evaluate(bias, &mut vec![Lanes::default(); pack.memory_len()], &mut out);
            -out[WHOLE.conductance(gate, PINS)].0[0]
        };
        let (ohms, is_linear) = (conductance(0.0).recip(), conductance(0.0) == conductance(0.1));
        let farads: f64 =
            (0..PINS).map(|pin| unit.core.typical_capacitance(&unit, PINS, pin)).sum();
        let is_quick = ohms > 0.0 && ohms * farads < QUICK_SECONDS;
        (is_linear && is_quick && pack.has_charge()).then(|| Self { whole: unit.core, gate, ohms })
    }

    fn unfolded(&self, instance: &Instance) -> Instance {
        Instance { core: self.whole.clone(), ..instance.clone() }
    }
}

impl Core for QuickGate {
    fn family(&self) -> Family {
        // Its four terminals tell it from the whole one.
        let Family { equations, variant } = self.whole.family();
        Family { equations, variant: !variant }
    }

    fn terminals(&self) -> &[Terminal] {
        &self.whole.terminals()[..PINS]
    }

    fn complaint(&self) -> Option<String> {
        self.whole.complaint()
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        let whole = self.unfolded(instance);
        let between = |a, b| self.whole.typical_capacitance(&whole, a, b);
        let behind = [(a, b), (b, a)].into_iter().filter(|&(pin, _)| pin == self.gate);
        between(a, b) + behind.map(|(_, other)| between(PINS, other)).sum::<f64>()
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        let (mut wholes, mut lanes) = (Vec::new(), Vec::new());
        for instance in instances {
            let quick = core_of::<Self>(instance);
            wholes.push(quick.unfolded(instance));
            lanes.push((quick.gate, quick.ohms / instance.weights[0]));
        }
        Box::new(Folded {
            whole: self.whole.pack(&wholes.iter().collect::<Vec<_>>(), Rows::All),
            lanes,
        })
    }
}

struct Folded {
    whole: Box<dyn Pack>,
    /// The gate and its resistance.
    lanes: Vec<(usize, f64)>,
}

impl Pack for Folded {
    fn memory_len(&self) -> usize {
        self.whole.memory_len()
    }

    fn has_charge(&self) -> bool {
        true
    }

    fn step_bound(&self, memory: &[Lanes]) -> f64 {
        self.whole.step_bound(memory)
    }

    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        let (mut values, mut whole) =
            ([Lanes::default(); PINS + 1], [Lanes::default(); WHOLE.size()]);
        values[..PINS].copy_from_slice(bias.values);
        for (lane, &(gate, _)) in self.lanes.iter().enumerate() {
            values[PINS].0[lane] = values[gate].0[lane];
        }
        let inner = Bias { values: &values, rates: &[Lanes::default(); PINS + 1], ..bias };
        let is_exact = self.whole.evaluate(inner, memory, &mut whole);
        out.fill(Lanes::default());
        for (lane, &(gate, ohms)) in self.lanes.iter().enumerate() {
            let pin = |node: usize| if node == PINS { gate } else { node };
            let mut add = |to: usize, from: usize| out[to].0[lane] += whole[from].0[lane];
            for row in 0..=PINS {
                add(FOLDED.current(pin(row)), WHOLE.current(row));
                add(FOLDED.charge(pin(row)), WHOLE.charge(row));
                for column in 0..=PINS {
                    add(FOLDED.conductance(pin(row), pin(column)), WHOLE.conductance(row, column));
                    add(FOLDED.capacitance(pin(row), pin(column)), WHOLE.capacitance(row, column));
                }
            }
            crate::lag::apply(at_gate(gate, ohms), bias.rates, lane, out);
        }
        is_exact
    }
}
