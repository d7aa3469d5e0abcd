//! What a solver sees of a nonlinear device: packs of up to [`LANES`] instances.

use std::any::Any;
use std::sync::Arc;

/// Instances in a full pack.
pub const LANES: usize = 8;

/// One number for each instance of a pack.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

/// Cores of one family can share a pack, whatever their polarity, card or size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Family {
    /// The set of equations.
    pub equations: &'static str,
    /// Mode switches that all lanes must agree on.
    pub variant: u64,
}

/// How a terminal takes part in a device, which guides partitioning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Terminal {
    /// Carries the device's main current: a drain, a source, either end of a diode.
    Channel,
    /// Steers that current and draws little itself: a gate.
    Control,
    /// Steers it weakly and draws only leakage in normal use: a bulk, either end of its junctions.
    Body,
}

/// What the value of a terminal stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    /// Volts, on which currents may depend steeply.
    Voltage,
    /// Amperes, through an inductance.
    StoredFlow,
    /// Amperes, through a branch whose voltage the model sets.
    Flow,
    /// Anything else, such as a temperature.
    State,
}

/// The equations of one model at one size and temperature, shared by equal instances.
pub trait Core: Any + Send + Sync {
    /// Which cores this one can be packed with.
    fn family(&self) -> Family;

    /// The role of each terminal. A FET's order is drain, gate, source, bulk.
    fn terminals(&self) -> &[Terminal];

    /// Pairs of [`Terminal::Control`] terminals with a resistance between them, such as a gate pin
    /// and the node behind it. The two belong in one subsystem.
    fn joined(&self) -> &[[usize; 2]] {
        &[]
    }

    /// What a terminal's value stands for.
    fn nature(&self, _terminal: usize) -> Nature {
        Nature::Voltage
    }

    /// Why the model last refused to be evaluated, if it has.
    fn complaint(&self) -> Option<String> {
        None
    }

    /// A typical capacitance between two terminals of `instance` over its working range, in farads.
    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64;

    /// Lays out 1 to [`LANES`] instances of this core's family for evaluation.
    fn pack(&self, instances: &[&Instance], rows: Rows) -> Box<dyn Pack>;

    /// The same, partly in single precision: about a microvolt less exact, and quicker. None if the
    /// model or the processor does not lend itself to that.
    fn mixed_pack(&self, _instances: &[&Instance], _rows: Rows) -> Option<Box<dyn Pack>> {
        None
    }
}

/// A core and the little that differs between its instances.
#[derive(Clone)]
pub struct Instance {
    /// The shared equations.
    pub core: Arc<dyn Core>,
    /// Every output is linear in these, so two instances with the same core, `series` and nodes
    /// equal one with the sum. A FET has its multiplier first; a junction has its saturation
    /// current and zero-bias capacitances.
    pub weights: [f64; 4],
    /// Drain and source resistance of one unit device, in ohms, where the core solves for their
    /// voltage drops itself.
    pub series: [f64; 2],
}

/// Which outputs the caller of a pack reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rows {
    /// All of them.
    All,
    /// Only the current and charge of [`Terminal::Control`] terminals, with their derivatives: the
    /// load that a gate puts on its driver. A model may skip the rest.
    Control,
}

/// Where a pack is evaluated. Lanes without an instance hold zeros.
#[derive(Clone, Copy)]
pub struct Bias<'a> {
    /// Seconds.
    pub time: f64,
    /// The voltage of each terminal.
    pub values: &'a [Lanes],
    /// Its time derivative, for capacitances that have no charge function (Meyer's).
    pub rates: &'a [Lanes],
}

/// Instances laid out in lanes. Terminal `k` draws `current[k] + d/dt charge[k]` from its node.
pub trait Pack: Send + Sync {
    /// The length of the `memory` that [`Pack::evaluate`] needs.
    fn memory_len(&self) -> usize;

    /// Whether the charges can be other than zero. If not, they are not written.
    fn has_charge(&self) -> bool;

    /// Fills `out` as [`Layout`] describes, without allocating.
    ///
    /// `memory` starts as zeros and carries Newton aids from call to call, such as the last
    /// junction voltage. It changes the path to a solution, never the solution. Returns false if
    /// an aid is still at work, so that the outputs are an extrapolation and Newton must go on.
    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool;

    /// The longest time step, in seconds, that the devices allow after the evaluation which left
    /// `memory`.
    fn step_bound(&self, _memory: &[Lanes]) -> f64 {
        f64::INFINITY
    }
}

/// Positions in the output of a pack whose devices have this many terminals.
#[derive(Clone, Copy, Debug)]
pub struct Layout(pub usize);

impl Layout {
    /// The current into a terminal, including any C(v)·dv/dt.
    pub const fn current(self, terminal: usize) -> usize {
        terminal
    }

    /// The charge on a terminal.
    pub const fn charge(self, terminal: usize) -> usize {
        self.0 + terminal
    }

    /// ∂current[`row`] / ∂value[`column`].
    pub const fn conductance(self, row: usize, column: usize) -> usize {
        (2 + row) * self.0 + column
    }

    /// ∂charge[`row`] / ∂value[`column`] if the pack has charge, else ∂current[`row`] / ∂rate[`column`].
    pub const fn capacitance(self, row: usize, column: usize) -> usize {
        (2 + self.0 + row) * self.0 + column
    }

    /// The number of outputs.
    pub const fn size(self) -> usize {
        2 * self.0 * (1 + self.0)
    }
}
