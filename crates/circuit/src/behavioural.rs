//! Elements given by an expression, and switches, as device cores.

use crate::steep;
use std::cell::RefCell;
use std::sync::Arc;
use wavelax_devices::{Bias, Core, Family, Instance, Lanes, Layout, Pack, Rows, Terminal};
use wavelax_netlist::{Expression, Switch};

thread_local! {
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// What an expression stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Current,
    Charge,
    Capacitance,
}

#[derive(Clone, Debug)]
pub(crate) enum Law {
    /// Terminals: the two ends, then the expression's inputs.
    Formula { quantity: Quantity, expression: Arc<Expression>, temperature: f64 },
    /// Terminals: the two ends, an unknown that is 1 if the control was last above its band of
    /// hysteresis and 0 if below, then the two signals whose difference controls it.
    /// The state is an unknown so that it is
    /// remembered, and forgotten, along with the steps.
    Switch(Switch),
    /// Terminals: an unknown and ground, then two signals. At time zero the unknown is whatever
    /// holds their difference at this value, and from then on it is zero.
    Hold(f64),
}

/// How far a held value gives way for each unit of what holds it, so that two holds may conflict.
const YIELD: f64 = 1e-12;

pub(crate) struct Behaviour {
    law: Law,
    roles: Vec<Terminal>,
}

impl Behaviour {
    pub fn instance(law: Law, multiplier: f64) -> Instance {
        let (own, watched) = match &law {
            Law::Formula { expression, .. } => (2, expression.inputs().len()),
            Law::Switch(_) => (3, 2),
            Law::Hold(_) => (2, 2),
        };
        let roles = [vec![Terminal::Channel; own], vec![Terminal::Control; watched]].concat();
        Instance {
            core: Arc::new(Self { law, roles }),
            weights: [multiplier, 0.0, 0.0, 0.0],
            series: [0.0; 2],
        }
    }
}

impl Core for Behaviour {
    fn family(&self) -> Family {
        let variant = match self.law {
            Law::Formula { quantity, .. } => quantity as u64,
            Law::Switch(_) => u64::MAX,
            Law::Hold(_) => u64::MAX - 1,
        };
        Family { equations: "behavioural", variant }
    }

    fn terminals(&self) -> &[Terminal] {
        &self.roles
    }

    fn typical_capacitance(&self, _: &Instance, _: usize, _: usize) -> f64 {
        0.0
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        let lane = |instance: &&Instance| {
            let core: &dyn std::any::Any = instance.core.as_ref();
            (core.downcast_ref::<Self>().unwrap_or(self).law.clone(), instance.weights[0])
        };
        Box::new(Laws(instances.iter().map(lane).collect()))
    }
}

/// Each lane has a law of its own, so they are evaluated one by one.
struct Laws(Vec<(Law, f64)>);

impl Pack for Laws {
    fn memory_len(&self) -> usize {
        match &self.0[0].0 {
            Law::Formula { quantity: Quantity::Current, .. } => {
                let inputs = |lane: &(Law, f64)| {
                    if let Law::Formula { expression, .. } = &lane.0 {
                        expression.inputs().len()
                    } else {
                        0
                    }
                };
                steep::memory_len(self.0.iter().map(inputs).max().unwrap_or(0))
            }
            _ => 0,
        }
    }

    fn has_charge(&self) -> bool {
        matches!(self.0[0].0, Law::Formula { quantity: Quantity::Charge, .. })
    }

    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        let layout = Layout(bias.values.len());
        out.fill(Lanes::default());
        let mut exact = true;
        for (lane, (law, multiplier)) in self.0.iter().enumerate() {
            let value = |terminal: usize| bias.values[terminal].0[lane];
            // What leaves the first end enters the second.
            let mut through = |position: &dyn Fn(usize) -> usize, amount: f64| {
                out[position(0)].0[lane] += multiplier * amount;
                out[position(1)].0[lane] -= multiplier * amount;
            };
            match law {
                Law::Formula { quantity, expression, temperature } => {
                    SCRATCH.with_borrow_mut(|scratch| {
                        let count = expression.inputs().len();
                        scratch.clear();
                        scratch.extend((2..2 + count).map(value));
                        scratch.resize(2 * count + expression.scratch_len(), 0.0);
                        let (inputs, rest) = scratch.split_at_mut(count);
                        let (partials, rest) = rest.split_at_mut(count);
                        let mut result =
                            expression.evaluate(inputs, bias.time, *temperature, partials, rest);
                        if *quantity == Quantity::Current {
                            let evaluate = |at: &[f64], partials: &mut [f64]| {
                                expression.evaluate(at, bias.time, *temperature, partials, rest)
                            };
                            let mut tangent = steep::Tangent { inputs, partials, value: result };
                            exact &= !tangent.limit(
                                (memory, lane),
                                bias.time,
                                |k| value(2 + k),
                                evaluate,
                            );
                            result = tangent.value;
                        }
                        if !result.is_finite() {
                            // Newton may start at a pole, as in v(a)/v(b) from zero, but may not end there.
                            (result, exact) = (0.0, false);
                        }
                        let mut factor = 1.0;
                        if *quantity == Quantity::Capacitance {
                            factor = bias.rates[0].0[lane] - bias.rates[1].0[lane];
                            through(&|row| layout.capacitance(row, 0), result);
                            through(&|row| layout.capacitance(row, 1), -result);
                        }
                        let is_charge = *quantity == Quantity::Charge;
                        through(
                            &|row| if is_charge { layout.charge(row) } else { layout.current(row) },
                            factor * result,
                        );
                        for (column, &partial) in
                            (2..).zip(&*partials).filter(|(_, partial)| partial.is_finite())
                        {
                            let position = |row| {
                                if is_charge {
                                    layout.capacitance(row, column)
                                } else {
                                    layout.conductance(row, column)
                                }
                            };
                            through(&position, factor * partial);
                        }
                    })
                }
                Law::Hold(_) if bias.time > 0.0 => {
                    through(&|row| layout.current(row), value(0));
                    through(&|row| layout.conductance(row, 0), 1.0);
                }
                Law::Hold(held) => {
                    through(
                        &|row| layout.current(row),
                        held + YIELD * value(0) - value(2) + value(3),
                    );
                    for (column, slope) in [(0, YIELD), (2, -1.0), (3, 1.0)] {
                        through(&|row| layout.conductance(row, column), slope);
                    }
                }
                Law::Switch(switch) => {
                    let excess = value(3) - value(4) - switch.threshold;
                    let band = switch.hysteresis.abs();
                    let is_high = excess > if value(2) > 0.5 { -band } else { band };
                    // With a negative hysteresis, it changes on entering the band.
                    let is_closed = is_high != (switch.hysteresis < 0.0 && excess.abs() < band);
                    let conductance =
                        if is_closed { switch.on_resistance } else { switch.off_resistance }
                            .recip();
                    through(&|row| layout.current(row), conductance * (value(0) - value(1)));
                    through(&|row| layout.conductance(row, 0), conductance);
                    through(&|row| layout.conductance(row, 1), -conductance);
                    out[layout.current(2)].0[lane] = value(2) - f64::from(is_high);
                    out[layout.conductance(2, 2)].0[lane] = 1.0;
                }
            }
        }
        exact
    }
}
