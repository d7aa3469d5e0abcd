//! The modified nodal equations of a circuit.
//!
//! The equation of a node is the current that leaves it. A node that voltage sources tie to ground
//! is no unknown but a drive; its equation is kept only to report those sources' currents.

use crate::block::{self, BlockCache, Mode, PackCache, Tables};
use crate::elements::Elements;
use crate::stimulus::Stimulus;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use wavelax_dae::{Block, CouplingGraph, Delay, Input, Signal, System, Total, Variable, Waveform};
use wavelax_devices::Instance;
use wavelax_ranks::{Divisible, Exchange, Lost};

/// A signal that is known in advance.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Drive {
    /// `offset + sign · stimulus`.
    Source { offset: f64, sign: f64, stimulus: Stimulus },
    /// The past of an unknown, or the total of a probe. The engine supplies both.
    Derived,
}

/// A circuit as a [`System`].
pub struct Equations {
    /// Unknowns, then drives.
    pub(crate) variables: Vec<Variable>,
    pub(crate) names: Vec<Box<str>>,
    pub(crate) drives: Vec<Drive>,
    /// By signal.
    pub(crate) is_voltage: Vec<bool>,
    pub(crate) delays: Vec<Delay>,
    /// By drive: the probe of the current that leaves its node.
    pub(crate) probes: Vec<Option<u32>>,
    /// The nodes of supplies that have loads, ascending, and their totals in the same order.
    pub(crate) taps: Vec<Signal>,
    pub(crate) totals: Vec<Total>,
    pub(crate) probe_variable: Variable,
    pub(crate) elements: RwLock<Elements>,
    pub(crate) instances: Vec<Instance>,
    pub(crate) graph: CouplingGraph,
    /// By unknown: the longest step of a device there that reads the time.
    pub(crate) longest_steps: Vec<f64>,
    /// By unknown: what settles it where no direct current does.
    pub(crate) anchors: Vec<Anchor>,
    /// See [`crate::Settings::is_tight`].
    pub(crate) is_tight: bool,
    /// Whether the devices of a transient may work partly in single precision.
    pub(crate) mixes_precision: bool,
    pub(crate) blocks: BlockCache,
    pub(crate) packs: PackCache,
    pub(crate) tables: Tables,
    /// The lowest and highest voltage of a source.
    pub(crate) rails: [f64; 2],
    pub(crate) measures_leakage: bool,
    /// See [`crate::Settings::cancel`].
    pub(crate) cancel: Option<Arc<AtomicBool>>,
}

/// In the steady state a row gains `per_reactive` times its reactive terms and `shunt` on its diagonal.
/// A node without capacitance keeps the shunt in a transient.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Anchor {
    pub per_reactive: f64,
    pub shunt: f64,
    /// Whether it is the current of an inductor in a loop of inductors and sources.
    pub is_in_loop: bool,
}

impl Equations {
    pub(crate) fn elements(&self) -> RwLockReadGuard<'_, Elements> {
        self.elements.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.instances.is_empty()
    }

    /// The drive that is always zero.
    pub(crate) fn ground(&self) -> Signal {
        self.unknowns() as Signal
    }

    pub(crate) fn is_unknown(&self, signal: Signal) -> bool {
        signal < self.ground()
    }

    pub(crate) fn probe_variable(&self, probe: u32) -> Variable {
        let is_total = self.totals.first().is_some_and(|first| probe >= first.probe);
        // One load's charge means little to a supply, and the load's voltages are under control.
        let unwatched = Variable {
            floor: 1.0,
            retained: 1.0,
            may_have_index_two: false,
            is_integral: true,
            linear_range: f64::INFINITY,
            ..self.probe_variable
        };
        if is_total { unwatched } else { self.probe_variable }
    }

    /// The total of a supply node's loads.
    pub(crate) fn tap(&self, signal: Signal) -> Option<Total> {
        self.taps.binary_search(&signal).ok().map(|tap| self.totals[tap])
    }

    /// The probe of the currents that leave a known node or a supply.
    pub(crate) fn probe_of(&self, signal: Signal) -> Option<u32> {
        match signal.checked_sub(self.ground()) {
            Some(drive) => self.probes[drive as usize],
            None => self.tap(signal).map(|total| total.probe),
        }
    }
}

impl System for Equations {
    fn unknowns(&self) -> usize {
        self.variables.len() - self.drives.len()
    }

    fn complaint(&self) -> Option<String> {
        self.instances.iter().find_map(|instance| instance.core.complaint())
    }

    fn drives(&self) -> usize {
        self.drives.len()
    }

    fn variable(&self, signal: Signal) -> Variable {
        self.variables[signal as usize]
    }

    fn name(&self, signal: Signal) -> String {
        self.names[signal as usize].to_string()
    }

    fn extend_drive(&self, drive: usize, end: f64, waveform: &mut Waveform) {
        if let Drive::Source { offset, sign, stimulus } = &self.drives[drive] {
            stimulus.extend(*offset, *sign, end, waveform);
        }
    }

    fn drive_horizon(&self, start: f64, features: usize) -> f64 {
        let horizon = |drive: &Drive| match drive {
            Drive::Source { stimulus, .. } => stimulus.horizon(start, features),
            Drive::Derived => f64::INFINITY,
        };
        self.drives.iter().map(horizon).fold(f64::INFINITY, f64::min)
    }

    fn has_faint_probes(&self) -> bool {
        self.measures_leakage
    }

    fn delays(&self) -> &[Delay] {
        &self.delays
    }

    fn totals(&self) -> &[Total] {
        &self.totals
    }

    fn couplings(&self) -> &CouplingGraph {
        &self.graph
    }

    fn block(&self, unknowns: &[Signal], owned: usize) -> (Box<dyn Block>, Vec<Input>) {
        let (block, inputs) = block::build(self, unknowns, owned, Mode::Transient);
        (Box::new(block), inputs)
    }
}

impl Divisible for Equations {
    fn keep_only(
        &self,
        exchange: &dyn Exchange,
        unknowns: &[Signal],
        holder: &dyn Fn(Signal) -> usize,
    ) -> Result<(), Lost> {
        let kept = self.elements().only(exchange, unknowns, holder)?;
        *self.elements.write().unwrap_or_else(PoisonError::into_inner) = kept;
        Ok(())
    }
}
