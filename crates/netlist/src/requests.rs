//! What a deck asks to have run, saved and measured.

use crate::{ElementId, Expression, Linearised, SignalId, Span, Sweep, SweepTarget, Task};

/// One analysis.
#[derive(Clone, Debug, PartialEq)]
pub enum Analysis {
    /// `.op`.
    OperatingPoint(Span),
    /// `.tran`.
    Transient(Transient),
    /// `.ac`, `.noise` or `.tf`.
    Linearised(Linearised),
    /// `.dc`.
    Dc {
        /// Its loops, of which there is at least one. The first changes fastest.
        sweeps: Vec<Sweep<SweepTarget>>,
        /// The card.
        span: Span,
    },
}

impl Analysis {
    /// The source that `.noise` or `.tf` is referred to.
    pub fn input(&self) -> Option<ElementId> {
        match self {
            Self::Linearised(Linearised {
                task: Task::Noise { input, .. } | Task::Transfer { input, .. },
                ..
            }) => Some(*input),
            _ => None,
        }
    }

    /// Which analysis this is.
    pub fn kind(&self) -> AnalysisKind {
        match self {
            Self::OperatingPoint(_) => AnalysisKind::OperatingPoint,
            Self::Transient(_) => AnalysisKind::Transient,
            Self::Dc { .. } => AnalysisKind::Dc,
            Self::Linearised(run) => match run.task {
                Task::Response => AnalysisKind::Ac,
                Task::Noise { .. } => AnalysisKind::Noise,
                Task::Transfer { .. } => AnalysisKind::Transfer,
            },
        }
    }
}

/// An analysis without its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnalysisKind {
    /// `op`.
    OperatingPoint,
    /// `tran`.
    Transient,
    /// `dc`.
    Dc,
    /// `ac`.
    Ac,
    /// `noise`.
    Noise,
    /// `tf`.
    Transfer,
}

/// The arguments of `.tran`, with 0 ≤ `start` < `stop`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transient {
    /// The printing interval; positive.
    pub step: f64,
    /// The final time.
    pub stop: f64,
    /// The first time to save.
    pub start: f64,
    /// The longest step, if one is written.
    pub max_step: Option<f64>,
    /// Whether to skip the operating point.
    pub uic: bool,
    /// The card.
    pub span: Span,
}

/// `.options method`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntegrationMethod {
    /// `trap`.
    Trapezoidal,
    /// `gear`.
    Gear,
    /// `radau`.
    Radau,
}

/// The options that bear on results, under their SPICE names; `None` where the deck is silent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Options {
    /// Relative tolerance.
    pub reltol: Option<f64>,
    /// Absolute tolerance on currents.
    pub abstol: Option<f64>,
    /// Absolute tolerance on voltages.
    pub vntol: Option<f64>,
    /// Absolute tolerance on charges.
    pub chgtol: Option<f64>,
    /// The factor by which the truncation error is taken to be overestimated.
    pub trtol: Option<f64>,
    /// The conductance across junctions.
    pub gmin: Option<f64>,
    /// The integration formula.
    pub method: Option<IntegrationMethod>,
    /// Its highest order.
    pub maxord: Option<u32>,
    /// The temperature at which models were measured, °C.
    pub tnom: Option<f64>,
    /// The factor on the instance lengths of devices.
    pub scale: Option<f64>,
    /// Default MOS length.
    pub defl: Option<f64>,
    /// Default MOS width.
    pub defw: Option<f64>,
    /// Default MOS drain area.
    pub defad: Option<f64>,
    /// Default MOS source area.
    pub defas: Option<f64>,
    /// A resistance from every node to ground.
    pub rshunt: Option<f64>,
    /// A capacitance from every node to ground.
    pub cshunt: Option<f64>,
    /// Whether a transient ends once its measurements are made.
    pub autostop: bool,
}

/// A waveform that some card names.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// Its name in output: `v(a)`, `v(a,b)`, `i(vdd)`, or the text of an expression.
    pub name: String,
    /// Its value; see [`Expression::as_probe`] for the common case.
    pub expression: Expression,
    /// Whether it belongs in the result file, and is not only measured or exported.
    pub saved: bool,
    /// Its first mention.
    pub span: Span,
}

/// A table to print.
#[derive(Clone, Debug, PartialEq)]
pub struct PrintCard {
    /// The analysis that it applies to.
    pub analysis: AnalysisKind,
    /// Its columns after the scale.
    pub signals: Vec<SignalId>,
    /// Digits after the decimal point, if the card says.
    pub precision: Option<usize>,
    /// The card.
    pub span: Span,
}

/// A `.measure` card.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    /// The name of its result.
    pub name: String,
    /// The analysis that it applies to.
    pub analysis: AnalysisKind,
    /// Whether it is a script's `meas`, which is here only so that the solver can serve it well.
    pub is_command: bool,
    /// What it measures.
    pub kind: MeasureKind,
    /// The numbers in `kind` that are known only once other measurements are.
    pub deferred: Vec<Deferred>,
    /// The card.
    pub span: Span,
}

/// A number on a `.measure` card that other measurements give.
#[derive(Clone, Debug, PartialEq)]
pub struct Deferred {
    /// Which number.
    pub qualifier: Qualifier,
    /// Whether it comes after TARG.
    pub of_target: bool,
    /// Its value; the inputs are all [`crate::Probe::Measure`].
    pub expression: Expression,
}

/// A number on a `.measure` card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier {
    /// AT.
    At,
    /// TD or FROM.
    From,
    /// TO.
    To,
    /// VAL.
    Level,
}

impl Deferred {
    /// Puts `value` in its place in `kind`.
    pub fn settle(&self, kind: &mut MeasureKind, value: f64) {
        let event = match kind {
            MeasureKind::Interval { target, .. } if self.of_target => target,
            MeasureKind::Interval { trigger: event, .. }
            | MeasureKind::When(event)
            | MeasureKind::Find(_, event)
            | MeasureKind::Derivative(_, event) => event,
            MeasureKind::Statistic { from, to, .. } => return self.narrow(from, to, value),
            MeasureKind::Param(_) | MeasureKind::Invalid(_) => return,
        };
        match (event, self.qualifier) {
            (Event::At(at), Qualifier::At) => *at = value,
            (Event::At(_), _) => {}
            (Event::Crossing(crossing), Qualifier::Level) => crossing.level = Level::Value(value),
            (Event::Crossing(Crossing { from, to, .. }), _) => self.narrow(from, to, value),
        }
    }

    fn narrow(&self, from: &mut f64, to: &mut f64, value: f64) {
        match self.qualifier {
            Qualifier::From => *from = from.max(value),
            Qualifier::To => *to = to.min(value),
            Qualifier::At | Qualifier::Level => {}
        }
    }
}

/// What a `.measure` card measures.
#[derive(Clone, Debug, PartialEq)]
pub enum MeasureKind {
    /// TRIG and TARG: the time from one event to the other.
    Interval {
        /// TRIG.
        trigger: Event,
        /// TARG.
        target: Event,
    },
    /// WHEN: the time of an event.
    When(Event),
    /// FIND: a signal's value at an event.
    Find(SignalId, Event),
    /// DERIV: a signal's slope at an event.
    Derivative(SignalId, Event),
    /// A figure for a range of the scale.
    Statistic {
        /// Which figure.
        statistic: Statistic,
        /// Of what.
        signal: SignalId,
        /// FROM, or −∞.
        from: f64,
        /// TO, or ∞.
        to: f64,
    },
    /// PARAM: an expression whose inputs are all [`crate::Probe::Measure`].
    Param(Expression),
    /// A card that cannot be measured, with the reason; it fails and stops nothing else.
    Invalid(String),
}

/// A figure for a range of a waveform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    /// AVG.
    Average,
    /// RMS.
    Rms,
    /// MIN.
    Minimum,
    /// MAX.
    Maximum,
    /// MIN_AT.
    MinimumAt,
    /// MAX_AT.
    MaximumAt,
    /// PP.
    PeakToPeak,
    /// INTEG.
    Integral,
}

/// A point on the scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// AT.
    At(f64),
    /// Where a signal passes a level.
    Crossing(Crossing),
}

/// Where a signal passes a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossing {
    /// The signal.
    pub signal: SignalId,
    /// What it passes.
    pub level: Level,
    /// Which passages count.
    pub edge: Edge,
    /// Which of those is meant, from 1; none for LAST.
    pub count: Option<u32>,
    /// The later of TD and FROM, or −∞.
    pub from: f64,
    /// TO, or ∞.
    pub to: f64,
}

/// What a signal is compared with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    /// A number.
    Value(f64),
    /// Another signal.
    Signal(SignalId),
}

/// The direction of a passage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// RISE.
    Rise,
    /// FALL.
    Fall,
    /// CROSS.
    Either,
}
