//! A deck's circuit, ready for one analysis.

use crate::elements::Term;
use crate::equations::{Drive, Equations};
use crate::lower::{self, Origin};
use crate::operating_point::{Hints, OperatingPoint};
use rustc_hash::FxHashMap;
use wavelax_dae::{Pattern, Signal, System, Variable};
use wavelax_integrate::Counters;
use wavelax_linalg::Lu;
use wavelax_netlist::{
    Analysis, Description, Diagnostic, ElementId, ElementKind, NodeId, NodeValue, Probe, Transient,
};
use wavelax_ranks::{Exchange, Lost};

/// The rules by which a release chose its unknowns. A checkpoint goes on under those that it began with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Vintage {
    /// FETs keep their inner nodes, and wires are folded only under `.save` and without an inductor.
    First,
    /// The FETs of logic are lumped.
    Lumped,
    /// Wires are folded net by net, and the lines of arrays are cut into sections.
    #[default]
    Sections,
}

/// How a description becomes a circuit.
#[derive(Clone, Debug)]
pub struct Settings {
    /// What it is for.
    pub analysis: Analysis,
    /// Whether every node is kept, and devices have neither tables nor single precision.
    pub exact_models: bool,
    /// Whether the tolerance is tighter than the default. Devices then keep double precision, and a
    /// gate that only loads a subsystem sees its channel's series drops: without those, sweeps end a
    /// little off the direct solution however tight they are.
    pub is_tight: bool,
    /// Whether the quick nodes of wires and gates may be left out of the unknowns.
    pub may_fold_nodes: bool,
    /// Whose rules decide which nodes are unknowns.
    pub vintage: Vintage,
    /// Compiled models to load beside the deck's own. With none, no compiled model is loaded.
    pub osdi_files: Option<Vec<std::path::PathBuf>>,
    /// The caller's own model types. They come before built-in and compiled ones.
    pub model_types: Vec<std::sync::Arc<dyn crate::ModelType>>,
    /// Once this is set, the search for a steady state gives up.
    pub cancel: Option<std::sync::Arc<std::sync::atomic::AtomicBool>>,
}

impl Settings {
    pub(crate) fn transient(&self) -> Option<&Transient> {
        if let Analysis::Transient(transient) = &self.analysis { Some(transient) } else { None }
    }
}

/// A quantity that a solver reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// An unknown or a drive.
    Signal(Signal),
    /// The current that a known node's elements send into it.
    Probe(u32),
}

/// The equations, and how the deck's names map to them.
pub struct Circuit {
    pub(crate) equations: Equations,
    pub(crate) signals_of_nodes: Vec<Signal>,
    pub(crate) rebuilt: lower::Rebuilt,
    pub(crate) branches: FxHashMap<ElementId, Signal>,
    /// By drive.
    pub(crate) origins: Vec<Option<Origin>>,
    pub(crate) starts: Vec<(Signal, f64)>,
    pub(crate) guesses: Vec<(Signal, f64)>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Circuit {
    /// Builds the equations of `description`.
    pub fn new(description: &Description, settings: &Settings) -> Result<Self, Diagnostic> {
        let _span = tracing::info_span!("build").entered();
        lower::lower(description, settings)
    }

    /// The system to solve.
    pub fn equations(&self) -> &Equations {
        &self.equations
    }

    /// Whether all its elements are linear.
    pub fn is_linear(&self) -> bool {
        self.equations.is_linear()
    }

    /// What looks wrong, though it can be simulated.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// How the errors of a reading are judged.
    pub fn variable(&self, reading: Reading) -> Variable {
        match reading {
            Reading::Signal(signal) => self.equations.variable(signal),
            Reading::Probe(probe) => self.equations.probe_variable(probe),
        }
    }

    /// A voltage or current as a weighted sum of readings; none if the equations lack it.
    pub fn readings(&self, description: &Description, probe: Probe) -> Option<Vec<(f64, Reading)>> {
        let element = match probe {
            Probe::Voltage(node) => {
                let itself = [(1.0, node)];
                let terms = self.rebuilt.get(&node).map_or(&itself[..], Vec::as_slice).iter();
                let signal = |kept: NodeId| Reading::Signal(self.signals_of_nodes[kept.index()]);
                return Some(terms.map(|&(weight, kept)| (weight, signal(kept))).collect());
            }
            Probe::Current(element) => element,
            _ => return None,
        };
        if let Some(&branch) = self.branches.get(&element) {
            return Some(vec![(1.0, Reading::Signal(branch))]);
        }
        let (root, origin) = (0..).zip(&self.origins).find_map(|(drive, origin)| {
            Some((drive, origin.filter(|origin| origin.source == element)?))
        })?;
        let element = &description.elements[element.index()];
        if matches!(element.kind, ElementKind::CurrentSource(_)) {
            return Some(vec![(1.0, Reading::Signal(self.equations.ground() + root as Signal))]);
        }
        // The source feeds its node and every node stacked on that one, which all come after it.
        let mut fed = vec![root];
        for (drive, stacked) in self.origins.iter().enumerate().skip(root + 1) {
            if stacked.is_some_and(|stacked| fed.binary_search(&stacked.parent).is_ok()) {
                fed.push(drive);
            }
        }
        fed.iter()
            .map(|&drive| {
                Some((
                    origin.sign / element.multiplier,
                    Reading::Probe(self.equations.probes[drive]?),
                ))
            })
            .collect()
    }

    /// The drives' values at time zero, with these sources set to other values.
    pub fn drive_values(
        &self,
        description: &Description,
        replaced: &[(ElementId, f64)],
    ) -> Vec<f64> {
        let initial = |drive: &Drive| match drive {
            Drive::Source { offset, sign, stimulus } => offset + sign * stimulus.initial(),
            Drive::Derived => 0.0,
        };
        let mut shifts = vec![0.0; self.origins.len()];
        for (drive, origin) in self.origins.iter().enumerate() {
            let Some(Origin { parent, sign, source }) = *origin else { continue };
            let new = replaced.iter().find(|(element, _)| *element == source);
            let change = match (new, &description.elements[source.index()].kind) {
                (
                    Some((_, value)),
                    ElementKind::VoltageSource(old) | ElementKind::CurrentSource(old),
                ) => value - lower::stimulus(old, None).initial(),
                _ => 0.0,
            };
            shifts[drive] = shifts[parent] + sign * change;
        }
        self.equations
            .drives
            .iter()
            .zip(shifts)
            .map(|(drive, shift)| initial(drive) + shift)
            .collect()
    }

    /// A solver for steady states. `.ic` cards clamp their nodes only before a transient.
    pub fn operating_point(
        &self,
        description: &Description,
        before_transient: bool,
    ) -> OperatingPoint<'_> {
        OperatingPoint::new(&self.equations, self.hints(description, before_transient))
    }

    /// Every signal at the start of a transient, found without factoring the whole circuit, and the
    /// work that took. There is none for a circuit that is small, or does not settle that way.
    /// All ranks take part.
    pub fn relaxed_start(
        &self,
        description: &Description,
        exchange: &dyn Exchange,
    ) -> Result<Option<(Vec<f64>, Counters)>, Lost> {
        let drives = self.drive_values(description, &[]);
        crate::flow::steady_state(
            &self.equations,
            exchange,
            &self.hints(description, true),
            &drives,
        )
    }

    /// One unknown of each latch that could as well be in another state than in these `values` of all
    /// signals, which are an operating point.
    pub fn open_latches(
        &self,
        description: &Description,
        before_transient: bool,
        values: &[f64],
    ) -> Vec<Signal> {
        let _span = tracing::info_span!("open latches").entered();
        let held = self.hints(description, before_transient).held();
        crate::latches::open_latches(&self.equations, values, &held)
    }

    fn hints(&self, description: &Description, before_transient: bool) -> Hints {
        let on_unknowns = |entries: &[NodeValue]| -> Vec<(Signal, f64)> {
            let values = entries
                .iter()
                .map(|entry| (self.signals_of_nodes[entry.node.index()], entry.value));
            values.filter(|&(signal, _)| self.equations.is_unknown(signal)).collect()
        };
        let clamps = if before_transient {
            on_unknowns(&description.initial_conditions)
        } else {
            Vec::new()
        };
        Hints { clamps, guesses: on_unknowns(&description.nodesets), starts: self.guesses.clone() }
    }

    /// Every signal just before time zero, for `uic`: nodes at their `.ic` value or zero, sources
    /// included, then moved so that they hold the charges of capacitors with an `ic=` of their own.
    pub fn given_start(&self, description: &Description) -> Vec<f64> {
        let equations = &self.equations;
        let mut values = vec![0.0; equations.variables.len()];
        let given = description.nodesets.iter().chain(&description.initial_conditions);
        for (signal, value) in given
            .map(|entry| (self.signals_of_nodes[entry.node.index()], entry.value))
            .chain(self.starts.iter().copied())
        {
            values[signal as usize] = if signal == equations.ground() { 0.0 } else { value };
        }
        let mut missing = vec![0.0; equations.unknowns()];
        for element in &description.elements {
            let ElementKind::Capacitor(capacitor) = &element.kind else { continue };
            let Some(wanted) = capacitor.initial_condition() else { continue };
            let [plus, minus] = [0, 1]
                .map(|pin| self.signals_of_nodes[description.nodes(element)[pin].index()] as usize);
            let farads = element.multiplier * description.value_of(capacitor);
            for (node, sign) in [(plus, 1.0), (minus, -1.0)] {
                if let Some(charge) = missing.get_mut(node) {
                    *charge += sign * farads * (wanted - values[plus] + values[minus]);
                }
            }
        }
        if missing.iter().any(|&charge| charge != 0.0) {
            for (value, shift) in values.iter_mut().zip(self.voltages_for(&missing)) {
                *value += shift;
            }
        }
        values
    }

    /// The change of each unknown that puts these charges on the linear capacitors.
    fn voltages_for(&self, charges: &[f64]) -> Vec<f64> {
        let equations = &self.equations;
        let elements = equations.elements();
        let terms = (0..equations.ground()).flat_map(|unknown| elements.terms_of(unknown));
        let is_capacitance = |term: &&Term| {
            term.reactive != 0.0
                && equations.is_unknown(term.row)
                && equations.is_unknown(term.column)
        };
        let terms: Vec<&Term> = terms.filter(is_capacitance).collect();
        let pattern =
            Pattern::new(charges.len(), terms.iter().map(|term| (term.row, term.column)).collect());
        let mut matrix = vec![0.0; pattern.slots()];
        for term in terms {
            pattern
                .slot(term.row as usize, term.column as usize)
                .into_iter()
                .for_each(|slot| matrix[slot] += term.reactive);
        }
        // A trace of capacitance to ground settles what the capacitors leave open.
        for diagonal in (0..charges.len()).filter_map(|k| pattern.slot(k, k)) {
            matrix[diagonal] =
                if matrix[diagonal] == 0.0 { 1.0 } else { matrix[diagonal] * (1.0 + 1e-10) };
        }
        let (mut lu, mut shifts) = (Lu::analyse(&pattern), vec![0.0; charges.len()]);
        if lu.factor(&pattern, &matrix).is_ok() {
            lu.solve(charges, &mut shifts);
        }
        shifts
    }
}
