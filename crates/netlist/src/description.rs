//! The flat circuit that a deck describes. All names are in lower case.

use crate::elaborate::DEFAULT_TEMPERATURE;
use crate::{
    Analysis, Delayed, Diagnostic, Draws, Expression, Measure, Names, Options, PrintCard, Signal,
    SourceMap, Span, Statement, Step,
};
use std::path::PathBuf;

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// The position in the list that this refers to.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

index_types! {
    /// A node; 0 is ground.
    NodeId,
    /// An entry of [`Description::elements`].
    ElementId,
    /// An entry of [`Description::scopes`]; 0 is the top level.
    ScopeId,
    /// An entry of [`Description::models`].
    ModelId,
    /// An entry of [`Description::parameter_sets`].
    ParameterSetId,
    /// An entry of [`Description::signals`].
    SignalId,
    /// A parameter's name, spelt out by [`Description::parameter_name`].
    Symbol,
}

impl NodeId {
    /// The reference node.
    pub const GROUND: Self = Self(0);
}

/// A deck with its hierarchy expanded and its parameters evaluated.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// The first line, as written.
    pub title: String,
    /// Full node names such as `x1.x2.n`, by node number.
    pub node_names: Names,
    /// The subcircuit instance that each node belongs to.
    pub node_scopes: Vec<ScopeId>,
    /// The top level, then every subcircuit instance; a parent comes before its children.
    pub scopes: Vec<Scope>,
    /// The elements, in the order of the expanded deck.
    pub elements: Vec<Element>,
    /// The calls of `delay()`, `ddt()` and `idt()` in their expressions.
    pub delayed: Vec<Delayed>,
    pub(crate) pins: Vec<NodeId>,
    /// The nodes that no card names, such as those behind ammeters, in order.
    pub(crate) lead_nodes: Vec<NodeId>,
    /// The distinct cards that devices use.
    pub models: Vec<ModelCard>,
    /// The distinct lists of instance parameters, as written: `scale` is not applied, and `m` is
    /// in [`Element::multiplier`] instead. `off` is 1; `ic=a,b,c` is `icvds`, `icvgs`, `icvbs`
    /// (`icvbe`, `icvce` for Q; `ic` for D).
    pub parameter_sets: Vec<Box<[(Symbol, f64)]>>,
    pub(crate) parameter_names: Names,
    /// The analyses, in the order in which they are asked for.
    pub analyses: Vec<Analysis>,
    /// The `.ic` values, one for each node at most.
    pub initial_conditions: Vec<NodeValue>,
    /// The `.nodeset` values, one for each node at most.
    pub nodesets: Vec<NodeValue>,
    /// The circuit temperature, °C.
    pub temperature: f64,
    /// The seed that random functions drew from, if any.
    pub seed: Option<u64>,
    /// The `.options` that bear on results.
    pub options: Options,
    /// Every distinct signal that some card names.
    pub signals: Vec<Signal>,
    /// Whether all nodes and source currents are to be saved, beside the signals marked as saved.
    pub save_all: bool,
    /// Whether `filetype=ascii` asks for the result as text.
    pub ascii_raw: bool,
    /// The tables asked for by `.print` cards.
    pub prints: Vec<PrintCard>,
    /// What `.print noise` asks for beside the two spectra, with names.
    pub noise_columns: Vec<(String, Expression)>,
    /// The `.measure` cards and `meas` commands.
    pub measures: Vec<Measure>,
    /// The `.step` cards, outermost first.
    pub steps: Vec<Step>,
    /// Compiled models asked for, as written.
    pub osdi_files: Vec<(PathBuf, Span)>,
    pub(crate) spare_osdi_files: Vec<PathBuf>,
    pub(crate) search_path: Vec<PathBuf>,
    pub(crate) origin: Option<std::sync::Arc<crate::sweep::Origin>>,
    /// What has been altered since it was expanded.
    pub(crate) alterations: Vec<crate::Alteration>,
    /// Whether some constant was worked out from the temperature or from an element's value.
    pub(crate) has_derived_values: bool,
    /// The `fourier` commands that its `.four` cards stand for.
    pub fourier: Vec<Statement>,
    /// The lines of its `.control` blocks.
    pub commands: Vec<Statement>,
    /// The quantities of devices to save, such as `@m1[gm]`, that are no signals.
    pub quantities: Vec<(String, Span)>,
    /// Whether a transient is to have a row in every printing interval, as scripts expect.
    pub has_even_rows: bool,
    /// Why it has no analysis, if it asks only for one that we lack.
    pub skipped_analysis: Option<Diagnostic>,
    /// What was skipped or looks wrong.
    pub warnings: Vec<Diagnostic>,
    /// The files read; turns a span into a message.
    pub sources: SourceMap,
}

impl Description {
    /// The number of nodes, ground included.
    pub fn node_count(&self) -> usize {
        self.node_names.len()
    }

    /// A node's full name; ground is `0`.
    pub fn node_name(&self, node: NodeId) -> &str {
        self.node_names.get(node.0)
    }

    /// The node with this full name, in any letter case.
    pub fn find_node(&self, name: &str) -> Option<NodeId> {
        let name = name.to_ascii_lowercase();
        self.node_names.find(if name == "gnd" { "0" } else { &name }).map(NodeId)
    }

    /// Whether a node is one of the deck's, and not one that an ammeter needs.
    pub fn is_written(&self, node: NodeId) -> bool {
        self.lead_nodes.binary_search(&node).is_err()
    }

    /// An element's nodes, in the order of its card.
    pub fn nodes(&self, element: &Element) -> &[NodeId] {
        &self.pins[element.first_pin as usize..][..element.pin_count as usize]
    }

    /// An element's name as ngspice spells it: `r1` at the top level, `r.x1.x2.r1` below.
    pub fn element_name(&self, element: &Element) -> String {
        let name = self.sources.word(element.span);
        match name.chars().next() {
            Some(letter) if element.scope.0 > 0 => {
                format!("{letter}.{}.{name}", self.scope_path(element.scope))
            }
            _ => name,
        }
    }

    /// An instance's path, such as `x1.x2`; empty for the top level.
    pub fn scope_path(&self, mut scope: ScopeId) -> String {
        let mut names = Vec::new();
        while let Scope { parent: Some(parent), span, .. } = self.scopes[scope.index()] {
            names.push(self.sources.word(span));
            scope = parent;
        }
        names.reverse();
        names.join(".")
    }

    /// The name of a model or instance parameter.
    pub fn parameter_name(&self, symbol: Symbol) -> &str {
        self.parameter_names.get(symbol.0)
    }

    /// A card's or an instance's parameters with their names spelt out.
    pub fn named(&self, parameters: &[(Symbol, f64)]) -> Vec<(&str, f64)> {
        parameters.iter().map(|&(name, value)| (self.parameter_name(name), value)).collect()
    }

    /// `.options tnom` or its default, °C.
    pub fn nominal_temperature(&self) -> f64 {
        self.options.tnom.unwrap_or(DEFAULT_TEMPERATURE)
    }

    /// The value of an R, C or L at the circuit's temperature.
    pub fn value_of(&self, passive: &Passive) -> f64 {
        passive.value_at(self.temperature, self.nominal_temperature())
    }

    /// −1 for a p-channel transistor, and otherwise 1.
    pub fn polarity(&self, element: ElementId) -> f64 {
        match self.elements[element.index()].kind {
            ElementKind::Device { model, .. } => match self.models[model.index()].kind.as_str() {
                "pmos" | "pjf" | "pmf" => -1.0,
                _ => 1.0,
            },
            _ => 1.0,
        }
    }

    /// A message that points at `span`.
    pub fn diagnostic(
        &self,
        span: Span,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Diagnostic {
        self.sources.diagnostic(span, cause, remedy)
    }
}

/// The top level or one subcircuit instance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scope {
    /// The instance that holds this one; none for the top level.
    pub parent: Option<ScopeId>,
    /// The X card.
    pub span: Span,
    /// The `.subckt` card, equal for instances of one subcircuit.
    pub definition: Span,
}

/// One element. [`Description::nodes`] and [`Description::element_name`] give the rest.
#[derive(Clone, Debug)]
pub struct Element {
    /// The start of its card.
    pub span: Span,
    /// The instance that holds it.
    pub scope: ScopeId,
    pub(crate) first_pin: u32,
    pub(crate) pin_count: u32,
    /// Its own `m` times that of every X card above it. Not applied to any value in `kind`.
    pub multiplier: f64,
    /// What it is.
    pub kind: ElementKind,
    /// Whether it has no card of its own, but serves that at `span`, as an ammeter does.
    pub is_implied: bool,
}

impl Element {
    /// Whether its current is among the signals of a run that saves all.
    pub fn has_saved_current(&self) -> bool {
        !self.is_implied
            && (self.kind.fixes_voltage() || matches!(self.kind, ElementKind::Inductor(_)))
    }
}

/// What an element is. Current flows through it from its first node to its second.
#[derive(Clone, Debug, PartialEq)]
pub enum ElementKind {
    /// R, in ohms; may be zero or negative.
    Resistor(Passive),
    /// C, in farads.
    Capacitor(Passive),
    /// L, in henries.
    Inductor(Passive),
    /// K; it has no nodes. A card with more than two inductors gives one for each pair.
    Coupling {
        /// The coupled inductors.
        inductors: [ElementId; 2],
        /// k, in M = k·√(L1·L2).
        coefficient: f64,
    },
    /// V.
    VoltageSource(Box<Source>),
    /// I.
    CurrentSource(Box<Source>),
    /// E, with its gain; the nodes are out+, out−, in+, in−.
    Vcvs(f64),
    /// G, with its transconductance; the nodes are out+, out−, in+, in−.
    Vccs(f64),
    /// F.
    Cccs {
        /// The element whose current is sensed, as in [`crate::Probe::Current`].
        control: ElementId,
        /// The current gain.
        gain: f64,
    },
    /// H.
    Ccvs {
        /// The element whose current is sensed, as in [`crate::Probe::Current`].
        control: ElementId,
        /// The transresistance.
        gain: f64,
    },
    /// The voltage across the two nodes is the expression.
    BehaviouralVoltage(Box<Expression>),
    /// The current is the expression.
    BehaviouralCurrent(Box<Expression>),
    /// The current is the time derivative of the expression: a capacitor given by `q=`.
    BehaviouralCharge(Box<Expression>),
    /// The current is the expression times dv/dt: a capacitor whose value is not constant.
    BehaviouralCapacitance(Box<Expression>),
    /// The part of an inductor that is not constant; it has no nodes.
    Induction {
        /// The inductor, whose own value is zero.
        inductor: ElementId,
        /// Its inductance, or its flux.
        expression: Box<Expression>,
        /// Whether it is the flux.
        is_flux: bool,
    },
    /// S, with the nodes out+, out−, in+, in−; or W, with two nodes.
    Switch(Box<Switch>),
    /// T; the nodes are a+, a−, b+, b−.
    Line(Box<Line>),
    /// O, P or Y; the nodes are the conductors and their reference at one end, then at the other.
    LossyLine(Box<LossyLine>),
    /// D, M, Q, J or N.
    Device {
        /// Its card.
        model: ModelId,
        /// Its instance parameters.
        parameters: ParameterSetId,
    },
}

impl ElementKind {
    /// The expression of a behavioural element.
    pub fn expression(&self) -> Option<&Expression> {
        match self {
            Self::BehaviouralVoltage(expression)
            | Self::BehaviouralCurrent(expression)
            | Self::BehaviouralCharge(expression)
            | Self::BehaviouralCapacitance(expression)
            | Self::Induction { expression, .. } => Some(expression),
            _ => None,
        }
    }

    /// Whether it sets the voltage between its first two nodes.
    pub fn fixes_voltage(&self) -> bool {
        matches!(
            self,
            Self::VoltageSource(_)
                | Self::Vcvs(_)
                | Self::Ccvs { .. }
                | Self::BehaviouralVoltage(_)
        )
    }
}

/// The value of an R, C or L, with its model card folded in.
#[derive(Clone, Debug, PartialEq)]
pub struct Passive {
    /// The value at the nominal temperature.
    pub value: f64,
    /// What few elements have.
    pub details: Option<Box<PassiveDetails>>,
}

/// The ohms that a resistor of this value has in the equations: as in ngspice, 1 mΩ for none.
pub fn resistance(ohms: f64) -> f64 {
    if ohms.is_normal() { ohms } else { 1e-3 }
}

/// The optional parameters of an R, C or L.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PassiveDetails {
    /// The initial voltage of a C or current of an L.
    pub ic: Option<f64>,
    /// Whether `ic` holds in the operating point too, and not only under `uic`.
    pub holds_ic: bool,
    /// The linear temperature coefficient.
    pub tc1: f64,
    /// The quadratic temperature coefficient.
    pub tc2: f64,
    /// PSpice's exponential one, in percent for each degree; it outranks the other two.
    pub tce: Option<f64>,
    /// The element's own temperature, °C.
    pub temp: Option<f64>,
    /// Its offset from the circuit's temperature, if it has none of its own.
    pub dtemp: f64,
    /// The nominal temperature on its model card, °C.
    pub tnom: Option<f64>,
    /// The factor of its model that is in its value, if that is not 1.
    pub model_factor: Option<f64>,
    /// Whether a resistor makes no noise.
    pub is_quiet: bool,
    /// Its flicker noise is the first times the current to the second, over f to the third.
    pub flicker: Option<[f64; 3]>,
    /// Its `ac=`.
    pub small_signal_value: Option<f64>,
}

impl Passive {
    /// The value at a circuit temperature, given `.options tnom`.
    pub fn value_at(&self, temperature: f64, nominal_temperature: f64) -> f64 {
        let Some(details) = &self.details else { return self.value };
        let rise = details.temp.unwrap_or(temperature + details.dtemp)
            - details.tnom.unwrap_or(nominal_temperature);
        let polynomial = 1.0 + rise * (details.tc1 + rise * details.tc2);
        self.value * details.tce.map_or(polynomial, |tce| 1.01f64.powf(tce * rise))
    }

    /// The `ic=` value.
    pub fn initial_condition(&self) -> Option<f64> {
        self.details.as_ref().and_then(|details| details.ic)
    }
}

/// An independent source. With neither value it is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Source {
    /// The DC value, if one is written.
    pub dc: Option<f64>,
    /// Its magnitude in `.ac`, and its phase in degrees.
    pub ac: [f64; 2],
    /// The transient function, if one is written.
    pub function: Option<SourceFunction>,
    /// Whether another program gives its value as the run goes.
    pub is_external: bool,
}

/// A transient function, with its arguments as written (at least two).
#[derive(Clone, Debug, PartialEq)]
pub enum SourceFunction {
    /// V1 V2 TD TR TF PW PER NP.
    Pulse(Vec<f64>),
    /// Straight lines between points.
    Pwl {
        /// At least one (time, value); times never decrease.
        points: Vec<(f64, f64)>,
        /// `r=`: the time, that of a point before the last, from which the rest repeats.
        repeat: Option<f64>,
        /// `td=`.
        delay: f64,
    },
    /// VO VA FREQ TD THETA PHASE.
    Sin(Vec<f64>),
    /// V1 V2 TD1 TAU1 TD2 TAU2.
    Exp(Vec<f64>),
    /// Single-frequency FM.
    Sffm(Vec<f64>),
    /// Amplitude modulation.
    Am(Vec<f64>),
    /// TRNOISE, on top of the DC value: NA NT NALPHA NAMP RTSAM RTSCAPT RTSEMT.
    Noise([f64; 7], Draws),
    /// TRRANDOM, on top of the DC value: TYPE TS TD PARAM1 PARAM2.
    Random([f64; 5], Draws),
}

/// A switch: it closes on rising past `threshold + hysteresis`, and opens on falling past
/// `threshold − hysteresis`, whatever the sign of the hysteresis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switch {
    /// For W, the element whose current is sensed.
    pub control: Option<ElementId>,
    /// VT or IT.
    pub threshold: f64,
    /// VH or IH.
    pub hysteresis: f64,
    /// RON.
    pub on_resistance: f64,
    /// ROFF.
    pub off_resistance: f64,
    /// Whether the card says `on`.
    pub initially_on: bool,
}

/// A lossless transmission line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// Z0, in ohms.
    pub impedance: f64,
    /// TD, or NL/F, in seconds.
    pub delay: f64,
    /// `ic=`: V1, I1, V2, I2.
    pub initial: [f64; 4],
}

/// A uniform line. Each matrix is square and symmetric, and is for the whole length.
#[derive(Clone, Debug, PartialEq)]
pub struct LossyLine {
    /// How many there are beside the reference.
    pub conductors: usize,
    /// In ohms.
    pub resistance: Vec<f64>,
    /// In henries.
    pub inductance: Vec<f64>,
    /// In siemens.
    pub conductance: Vec<f64>,
    /// Maxwell's matrix, in farads.
    pub capacitance: Vec<f64>,
}

/// A `.model` card with its values.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelCard {
    /// Its name, with the suffix of its bin.
    pub name: String,
    /// `nmos`, `pmos`, `d`, `npn`, `pnp`, `njf`, `pjf`, or the module of a compiled model.
    pub kind: String,
    /// Its parameters, `level` among them, each once. `version=3.2.4` is 3.24.
    pub parameters: Vec<(Symbol, f64)>,
    /// The start of the card.
    pub span: Span,
}

/// One entry of an `.ic` or `.nodeset` card.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NodeValue {
    /// The node.
    pub node: NodeId,
    /// Its voltage.
    pub value: f64,
    /// The entry.
    pub span: Span,
}
