//! From a model card and instance parameters to the parts of a device.

use crate::{Instance, Noise};

/// The kinds of analysis that a compiled model can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Steady states only.
    Steady,
    /// A steady state at time zero, and then time passes.
    Transient,
    /// A steady state, and its small signals at [`crate::SMALL_SIGNAL_TIME`].
    Ac,
    /// The same, with noise.
    Noise,
}

/// What every model is evaluated under.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    /// Circuit temperature, °C.
    pub temperature: f64,
    /// The temperature at which cards were measured unless they say otherwise, °C.
    pub nominal_temperature: f64,
    /// The conductance across every junction, S.
    pub gmin: f64,
    /// `reltol`, `abstol`, `vntol` and `chgtol`, which compiled models may ask for.
    pub tolerances: [f64; 4],
    /// What the devices are wanted for.
    pub purpose: Purpose,
    /// Whether a transient starts from given values, without an operating point.
    pub starts_as_given: bool,
    /// The factor on instance lengths (`.option scale`).
    pub scale: f64,
    /// Default MOS length, width, drain area and source area.
    pub default_geometry: [f64; 4],
    /// Whether a device may do without internal nodes whose effect is far below the tolerance.
    pub reduce: bool,
    /// Whether the circuit may bias the body of a FET forward, so that its resistances need nodes.
    pub biases_bodies: bool,
    /// The longest time constant of a FET's series resistances and its gate that may be left out.
    pub longest_bypass: f64,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            temperature: 27.0,
            nominal_temperature: 27.0,
            gmin: 1e-12,
            tolerances: [1e-3, 1e-12, 1e-6, 1e-14],
            purpose: Purpose::Transient,
            starts_as_given: false,
            scale: 1.0,
            default_geometry: [1e-4, 1e-4, 0.0, 0.0],
            reduce: true,
            biases_bodies: false,
            longest_bypass: f64::INFINITY,
        }
    }
}

/// A card or instance that cannot be simulated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct ModelError {
    /// What is wrong.
    pub cause: String,
    /// What the user can do about it.
    pub remedy: String,
}

/// One piece of a device. Nodes count the device's pins first, then its internal nodes.
#[derive(Clone)]
pub enum Part {
    /// A linear conductance, in siemens.
    Conductance([usize; 2], f64),
    /// A linear capacitance, in farads.
    Capacitance([usize; 2], f64),
    /// Nonlinear equations, with a node for each of the core's terminals.
    Nonlinear(Vec<usize>, Instance),
}

/// A device as the parts that a solver can place, merge and drop one by one.
#[derive(Clone, Default)]
pub struct Expansion {
    /// The name of each internal node, such as `drain`.
    pub internal_nodes: Vec<String>,
    /// The pieces.
    pub parts: Vec<Part>,
}

/// A model card at given conditions.
pub trait Model: Send {
    /// The least and greatest number of pins of an instance.
    fn pins(&self) -> (usize, usize);

    /// Parameters on the card that the model does not know, for one warning.
    fn unknown_parameters(&self) -> &[String];

    /// What the user should know about how the instances so far were read.
    fn notes(&self) -> &[ModelError] {
        &[]
    }

    /// The parts of an instance with `pins` pins and these lower-case parameters, `m` among them.
    /// Instances of equal size get the same [`crate::Core`].
    fn expand(&mut self, pins: usize, parameters: &[(&str, f64)]) -> Result<Expansion, ModelError>;

    /// The noise of such an instance, given the voltage of each of its nodes.
    fn noise(
        &mut self,
        _pins: usize,
        _parameters: &[(&str, f64)],
        _voltages: &[f64],
    ) -> Result<Vec<Noise>, ModelError> {
        Ok(Vec::new())
    }
}
