//! From a description to equations.

mod assemble;
mod bodies;
mod couplings;
mod dispersion;
mod elements;
mod filters;
mod floating;
mod focus;
mod functions;
mod graph;
mod library;
mod logic;
mod lossy;
mod lumping;
mod memory;
mod nodes;
mod noise;
mod quick;
mod scales;
mod sections;
mod supplies;

use crate::circuit::{Circuit, Settings, Vintage};
use crate::elements::{Device, Term};
use crate::equations::Drive;
use rustc_hash::FxHashMap;
use wavelax_dae::{Delay, Link};
use wavelax_devices::Instance;
use wavelax_netlist::{Description, Diagnostic, ElementId, NodeId, ScopeId, SourceFunction};

pub(crate) use floating::route;
pub(crate) use functions::stimulus;
pub use library::ModelType;
pub(crate) use library::{Library, inner_name};
pub(crate) use quick::Rebuilt;

/// A signal before the number of unknowns is known: drives have the top bit set.
pub(crate) type Wire = u32;

const DRIVE: Wire = 1 << 31;
const GROUND: Wire = DRIVE;

fn is_unknown(wire: Wire) -> bool {
    wire & DRIVE == 0
}

/// What an unknown stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Voltage,
    InductorCurrent,
    /// The current of a voltage source, which has index 2 if capacitors close a loop with it.
    SourceCurrent,
    /// Zero or one.
    State,
}

#[derive(Debug)]
struct Unknown {
    name: Box<str>,
    kind: Kind,
    scope: ScopeId,
    /// It lies inside a device.
    is_inner: bool,
    /// A semiconductor is attached, so Newton's steps must be short.
    is_steep: bool,
    /// Some nonlinear equation reads it.
    is_nonlinear: bool,
    reads_time: bool,
    /// The longest step that its devices allow.
    step_bound: f64,
}

/// Where a drive's value comes from: another drive plus or minus a source's value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub parent: usize,
    pub sign: f64,
    pub source: ElementId,
}

#[derive(Debug)]
struct Known {
    name: Box<str>,
    drive: Drive,
    origin: Option<Origin>,
    is_voltage: bool,
    /// Whether it is a node, whose current can be probed.
    is_node: bool,
}

/// How an element joins two nodes, as far as the solvability of the equations goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Path {
    /// It fixes the voltage between them.
    Source(ElementId),
    /// An inductor, with its current.
    Inductor(Wire),
    /// It passes direct current, with about this conductance if that is constant.
    Conductor(f64),
    Capacitor(f64),
    /// It may do anything.
    Opaque,
}

struct Lowering<'a> {
    description: &'a Description,
    settings: &'a Settings,
    folded: quick::Folded,
    sections: sections::Sections,
    lumping: lumping::Lumping,
    /// By node. Nothing reads that of a folded one.
    wires: Vec<Wire>,
    unknowns: Vec<Unknown>,
    knowns: Vec<Known>,
    /// The elements whose current is an unknown.
    branches: FxHashMap<ElementId, Wire>,
    /// Each with the two ends of its element's current.
    terms: Vec<([Wire; 2], Term)>,
    /// With the instances that their indices stand for.
    devices: Vec<Device>,
    instances: Vec<Instance>,
    links: Vec<(Wire, Wire, Link)>,
    paths: Vec<(Wire, Wire, Path)>,
    delays: Vec<Delay>,
    /// The result of each call of `delay()`.
    delayed: Vec<Wire>,
    /// Where `uic` starts things other than nodes.
    starts: Vec<(Wire, f64)>,
    /// Where the search for an operating point starts them.
    guesses: Vec<(Wire, f64)>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn lower(description: &Description, settings: &Settings) -> Result<Circuit, Diagnostic> {
    let mut library = Library::open(description, settings)?;
    let lumping = lumping::Lumping::of(description, settings);
    let has_sections = settings.vintage >= Vintage::Sections
        && lumping.is_large()
        && quick::may_reduce_wires(description, settings);
    let sections = has_sections.then(|| sections::Sections::of(description, &mut library));
    let sections = sections.unwrap_or_default();
    let mut lowering = Lowering {
        description,
        settings,
        folded: quick::Folded::of(description, settings, &sections),
        sections,
        lumping,
        wires: Vec::new(),
        unknowns: Vec::new(),
        knowns: Vec::new(),
        branches: FxHashMap::default(),
        terms: Vec::new(),
        devices: Vec::new(),
        instances: Vec::new(),
        links: Vec::new(),
        paths: Vec::new(),
        delays: Vec::new(),
        delayed: Vec::new(),
        starts: Vec::new(),
        guesses: Vec::new(),
        warnings: Vec::new(),
    };
    let needs = nodes::Needs::of(description, settings);
    lowering.place_nodes(&needs)?;
    lowering.place_elements(library)?;
    lowering.warn_of_steps();
    lowering.assemble(&needs)
}

impl Lowering<'_> {
    fn warn_of_steps(&mut self) {
        let Some(transient) = self.settings.transient() else { return };
        for element in &self.description.elements {
            let function = element.kind.source().and_then(|source| source.function.as_ref());
            if let Some(SourceFunction::Pulse(values)) = function
                && functions::is_a_step(values, transient.stop)
            {
                let cause = "this pulse has a width of 0 and a period longer than the run, so it \
                             stays high, as in SPICE 3; ngspice 46 makes it a triangle";
                let remedy = "give a width: as long as the run for a step, or tiny for a triangle";
                self.warnings.push(self.description.diagnostic(element.span, cause, remedy));
            }
        }
    }

    fn wire(&self, node: NodeId) -> Wire {
        self.wires[node.index()]
    }

    fn add_unknown(&mut self, name: String, kind: Kind, scope: ScopeId) -> Wire {
        self.unknowns.push(Unknown {
            name: name.into(),
            kind,
            scope,
            is_inner: false,
            is_steep: false,
            is_nonlinear: false,
            reads_time: false,
            step_bound: f64::INFINITY,
        });
        self.unknowns.len() as Wire - 1
    }

    fn add_known(&mut self, known: Known) -> Wire {
        self.knowns.push(known);
        DRIVE | (self.knowns.len() as Wire - 1)
    }
}
