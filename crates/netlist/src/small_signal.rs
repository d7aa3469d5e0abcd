//! What `.ac`, `.noise` and `.tf` ask for.

use crate::{ElementId, NodeId, Span};

/// One of the analyses that linearise the circuit about its operating point.
#[derive(Clone, Debug, PartialEq)]
pub struct Linearised {
    /// Which one.
    pub task: Task,
    /// In hertz, ascending; none for `.tf`.
    pub frequencies: Vec<f64>,
    /// The card.
    pub span: Span,
}

/// What is to be found.
#[derive(Clone, Debug, PartialEq)]
pub enum Task {
    /// `.ac`: the phasors of all signals.
    Response,
    /// `.noise`.
    Noise {
        /// The nodes that it is taken between.
        output: [NodeId; 2],
        /// The independent source that it is referred to.
        input: ElementId,
        /// Whether it is reported as Xyce does, in mean squares.
        is_squared: bool,
        /// The input that the gain is taken for: 1, or in Xyce the source's own `ac` value.
        drive: f64,
    },
    /// `.tf`.
    Transfer {
        /// What responds.
        output: Port,
        /// The independent source that drives it.
        input: ElementId,
    },
}

/// The output of `.tf`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Port {
    /// The voltage between two nodes.
    Voltage([NodeId; 2]),
    /// The current of a voltage source.
    Current(ElementId),
}
