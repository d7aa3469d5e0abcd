//! Which signals are followed closely once they have calmed down.
//!
//! That takes about twice the steps, so in a large circuit it is kept for what the deck measures.

use super::{Lowering, Unknown, is_unknown};
use crate::equations::Drive;
use wavelax_dae::sizes::LARGE_SYSTEM;
use wavelax_dae::{CouplingGraph, Link};
use wavelax_netlist::{Event, MeasureKind, Probe};

/// The share of its swing that a closely followed signal retains. With the default tolerance, a
/// signal of 10 V is then resolved to SPICE's `vntol`.
pub(super) const CLOSELY: f64 = 1e-4;
/// The same at transistors that nobody measures, and in logic, where less would be lost in what the neighbours' tolerances leave over.
const AMONG_LOGIC: f64 = 0.03;

/// Each signal's [`wavelax_dae::Variable::retained`].
pub(super) struct Focus {
    pub of_unknowns: Vec<f64>,
    pub of_probes: f64,
    pub needs_double_precision: bool,
    /// Whether a source's current is measured in a lull.
    pub measures_leakage: bool,
}

impl Lowering<'_> {
    pub(super) fn focus(&self, graph: &CouplingGraph) -> Focus {
        let count = self.unknowns.len();
        let (mut measured, mut measures_leakage) = (Vec::new(), false);
        let whole_run = [0.0, f64::INFINITY];
        let crossed = |event: &Event| match event {
            Event::Crossing(crossing) => Some((crossing.signal, whole_run)),
            Event::At(_) => None,
        };
        let uses = self.description.measures.iter().flat_map(|measure| match &measure.kind {
            &MeasureKind::Statistic { signal, from, to, .. } => [Some((signal, [from, to])), None],
            &MeasureKind::Find(signal, Event::At(time)) => [Some((signal, [time; 2])), None],
            MeasureKind::Find(signal, event) | MeasureKind::Derivative(signal, event) => {
                [Some((*signal, whole_run)), crossed(event)]
            }
            MeasureKind::When(event) => [crossed(event), None],
            MeasureKind::Interval { trigger, target } => [trigger, target].map(crossed),
            _ => [None; 2],
        });
        for (signal, span) in uses.flatten() {
            for probe in self.description.signals[signal.index()].expression.inputs() {
                match *probe {
                    Probe::Voltage(node) => measured.push(self.wire(node)),
                    Probe::Current(element) => match self.branches.get(&element) {
                        Some(&branch) => measured.push(branch),
                        None => measures_leakage |= self.is_a_lull(span),
                    },
                    _ => {}
                }
            }
        }
        // A supply's current is the sum of everything's.
        let is_small = count < LARGE_SYSTEM;
        if measures_leakage && is_small {
            let of_unknowns = vec![CLOSELY; count];
            return Focus {
                of_unknowns,
                of_probes: CLOSELY,
                needs_double_precision: true,
                measures_leakage,
            };
        }
        measured.retain(|&wire| is_unknown(wire));
        // A gate restores its levels, so nothing small passes through it.
        let (weakest, retained) =
            if self.is_logic() { (Link::Channel, AMONG_LOGIC) } else { (Link::Control, CLOSELY) };
        let unmeasured = |unknown: &Unknown| match (is_small, unknown.is_steep) {
            (false, _) => 1.0,
            (true, true) => AMONG_LOGIC,
            (true, false) => CLOSELY,
        };
        let mut of_unknowns: Vec<f64> = self.unknowns.iter().map(unmeasured).collect();
        let mut is_reached = vec![false; count];
        let mut sources = Vec::new();
        let edges = graph.couplings.iter().filter(|_| !measured.is_empty());
        for edge in edges.filter(|edge| edge.link <= weakest && (edge.from as usize) < count) {
            sources.push((edge.to, edge.from));
            sources.extend((edge.link != Link::Control).then_some((edge.from, edge.to)));
        }
        sources.sort_unstable();
        while let Some(unknown) = measured.pop() {
            if !std::mem::replace(&mut is_reached[unknown as usize], true) {
                of_unknowns[unknown as usize] = of_unknowns[unknown as usize].min(retained);
                let from = &sources[sources.partition_point(|&(to, _)| to < unknown)..];
                measured
                    .extend(from.iter().take_while(|edge| edge.0 == unknown).map(|edge| edge.1));
            }
        }
        Focus {
            of_unknowns,
            of_probes: 1.0,
            needs_double_precision: is_small || measures_leakage,
            measures_leakage,
        }
    }

    /// Whether no source has a breakpoint in `span`, and a small current there takes special care.
    fn is_a_lull(&self, [from, to]: [f64; 2]) -> bool {
        let to = to.min(self.settings.transient().map_or(0.0, |transient| transient.stop));
        let stimuli = || {
            self.knowns.iter().filter_map(|known| match &known.drive {
                Drive::Source { stimulus, .. } => Some(stimulus),
                Drive::Derived => None,
            })
        };
        // A large circuit would have tables, whose rounding shows in its leakage from the start.
        let is_large = self.unknowns.len() >= LARGE_SYSTEM;
        (is_large || from > 0.0 && stimuli().any(|stimulus| stimulus.swing(from) > 0.0))
            && stimuli().all(|stimulus| stimulus.horizon(from, 1) >= to)
    }
}
