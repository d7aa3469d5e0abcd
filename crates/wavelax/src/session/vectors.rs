//! A session's plots and vectors, for its caller.

use super::Session;
use crate::Error;
use wavelax_netlist::Quantity;

/// What a [`Vector`] measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Anything else.
    None,
    /// Seconds.
    Time,
    /// Hertz.
    Frequency,
    /// Volts.
    Voltage,
    /// Amperes.
    Current,
    /// Degrees Celsius.
    Temperature,
    /// Ohms.
    Resistance,
}

/// Numbers of a plot. It shares them with the session, and outlives any change there.
#[derive(Clone, Debug, PartialEq)]
pub struct Vector(wavelax_script::Vector);

impl Vector {
    /// Its real parts.
    pub fn real(&self) -> &[f64] {
        &self.0.real
    }

    /// Its imaginary parts, if it is complex.
    pub fn imaginary(&self) -> Option<&[f64]> {
        self.0.imaginary.as_deref().map(Vec::as_slice)
    }

    /// What it measures.
    pub fn unit(&self) -> Unit {
        match self.0.unit {
            Quantity::Other => Unit::None,
            Quantity::Time => Unit::Time,
            Quantity::Frequency => Unit::Frequency,
            Quantity::Voltage => Unit::Voltage,
            Quantity::Current => Unit::Current,
            Quantity::Temperature => Unit::Temperature,
            Quantity::Resistance => Unit::Resistance,
        }
    }
}

impl Session<'_> {
    /// The names of its plots, such as `const` and `tran1`, from the oldest on.
    pub fn plots(&self) -> Vec<String> {
        self.shell.plots.iter().map(|(name, _)| name.into()).collect()
    }

    /// The name of the plot in which vectors are looked for.
    pub fn current_plot(&self) -> &str {
        self.shell.plots.current_name()
    }

    /// The vectors of `plot` with their names, such as `time` and `v(out)`; none if there is no such plot.
    pub fn vectors(&self, plot: &str) -> Vec<(String, Vector)> {
        let listed =
            self.shell.plots.get(&plot.to_lowercase()).into_iter().flat_map(|plot| plot.listed());
        listed.map(|(name, vector)| (name.into(), Vector(vector.clone()))).collect()
    }

    /// The value of a name or an expression of the control language, such as `tran1.v(out)`.
    pub fn vector(&mut self, expression: &str) -> Result<Vector, Error> {
        let named = self.shell.plots.find(&expression.to_lowercase());
        let value = named.map_or_else(|| self.shell.evaluate(expression, &mut self.bench), Ok);
        value
            .map(Vector)
            .map_err(|fault| Error::usage(format!("{}; {}", fault.cause, fault.remedy)))
    }
}
