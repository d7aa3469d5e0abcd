//! Runs a deck's analyses and streams their rows.

#[cfg(test)]
mod audit;
mod columns;
mod journal;
pub(crate) mod messages;
mod prepared;
mod sampler;
mod small_signal;
mod steady;
mod survey;
mod transient;

pub use columns::Column;
pub use journal::{Entry, Journal, Visitor};
pub(crate) use messages::list;
pub(crate) use prepared::{Prepared, saved_voltages};
pub use survey::Survey;

use crate::{Accuracy, Error, Options, Statistics};
use std::borrow::Cow;
use std::sync::Arc;
use wavelax_circuit::{Circuit, Isolated, Settings};
use wavelax_netlist::{Analysis, Description, ElementId, Measure, MeasureKind, Span};

/// Takes the results of a run as they come, on a thread beside the solver's.
pub trait Receiver: Send {
    /// An analysis begins. `index` is its place among the deck's analyses.
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error>;

    /// Whole rows, each the scale (time, the inner sweep's value, or zero) and then every column.
    fn rows(&mut self, rows: &[f64]) -> Result<(), Error>;

    /// What a noise analysis sums up to over its band, after the last row.
    fn totals(&mut self, _totals: Vec<(&'static str, f64)>) -> Result<(), Error> {
        Ok(())
    }

    /// Whether its last failure only said that it needs no more rows, so that the run has ended well.
    fn has_enough(&self) -> bool {
        false
    }

    /// Something that the user should know.
    fn warn(&mut self, warning: &str);

    /// The transient goes on from a checkpoint, whose rows come first.
    fn resumed(&mut self, _time: f64) {}

    /// Where a transient leaves its survey, even if it fails; none if that is not wanted.
    fn survey(&mut self) -> Option<&mut Option<Survey>> {
        None
    }
}

/// Runs the analysis `index` of `description`.
pub fn simulate(
    description: &Description,
    index: usize,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    let options = &fit_for_slopes(description, options.clone());
    let description = &*sharpened(description, options);
    options.on_threads(|| {
        options.report(description, index, 0.0);
        let statistics = match description.analyses[index] {
            Analysis::Transient(run) => transient::run(description, index, run, options, receiver)?,
            Analysis::Linearised(ref request) => {
                small_signal::run(description, index, request, options, receiver)?
            }
            _ => steady::run(description, index, options, receiver)?,
        };
        options.report(description, index, 1.0);
        Ok(statistics)
    })
}

/// Does the share of a transient that falls to a rank other than the first.
pub fn assist(
    description: &Description,
    index: usize,
    options: &Options,
) -> Result<Statistics, Error> {
    simulate(description, index, options, &mut Nobody)
}

/// One device on its own.
pub(crate) fn isolate(
    description: &Description,
    device: ElementId,
    options: &Options,
) -> Result<Isolated, Error> {
    let settings = settings(description, Analysis::OperatingPoint(Span::default()), options);
    Isolated::new(description, device, &settings).map_err(Error::input)
}

/// The part of `journal` that holds the analysis `number` of a session, whatever its place in a deck.
pub(crate) fn numbered(journal: Arc<dyn Journal>, number: usize) -> Arc<dyn Journal> {
    Arc::new(Numbered(journal, number))
}

struct Numbered(Arc<dyn Journal>, usize);

impl Journal for Numbered {
    fn read(&self, _: usize, entry: Entry, visit: &mut Visitor<'_>) -> Result<(), Error> {
        self.0.read(self.1, entry, visit)
    }

    fn last(&self, _: usize, entry: Entry) -> Result<Option<Vec<u8>>, Error> {
        self.0.last(self.1, entry)
    }

    fn append(&self, _: usize, entry: Entry, bytes: &[u8]) -> Result<(), Error> {
        self.0.append(self.1, entry, bytes)
    }

    fn commit(&self) -> Result<(), Error> {
        self.0.commit()
    }

    fn is_due(&self) -> bool {
        self.0.is_due()
    }

    fn misfit(&self) -> Error {
        self.0.misfit()
    }
}

struct Nobody;

impl Receiver for Nobody {
    fn begin(&mut self, _: usize, _: &[Column]) -> Result<(), Error> {
        Ok(())
    }

    fn rows(&mut self, _: &[f64]) -> Result<(), Error> {
        Ok(())
    }

    fn warn(&mut self, _: &str) {}
}

/// A slope is an order less accurate than its waveform: about 1% at the default accuracy.
fn fit_for_slopes(description: &Description, options: Options) -> Options {
    let is_slope = |measure: &Measure| matches!(measure.kind, MeasureKind::Derivative(..));
    if options.accuracy == Accuracy::Default && description.measures.iter().any(is_slope) {
        return options.accuracy(Accuracy::Tight);
    }
    options
}

/// `description` with a tenth of its tolerances, or of SPICE's, if `options` ask for that.
fn sharpened<'a>(description: &'a Description, options: &Options) -> Cow<'a, Description> {
    let mut description = Cow::Borrowed(description);
    if options.is_sharpened {
        let wavelax_netlist::Options { reltol, vntol, abstol, chgtol, .. } =
            &mut description.to_mut().options;
        for (tolerance, default) in [(reltol, 1e-3), (vntol, 1e-6), (abstol, 1e-12)] {
            *tolerance = Some(tolerance.unwrap_or(default) / 10.0);
        }
        *chgtol = chgtol.map(|tolerance| tolerance / 10.0);
    }
    description
}

/// The circuit with every node of the deck.
fn build(
    description: &Description,
    analysis: Analysis,
    options: &Options,
) -> Result<Circuit, Error> {
    Circuit::new(description, &settings(description, analysis, options)).map_err(Error::input)
}

fn settings(description: &Description, analysis: Analysis, options: &Options) -> Settings {
    Settings {
        analysis,
        exact_models: options.exact_models,
        is_tight: prepared::relative_tolerance(description, options) < Accuracy::Default.relative(),
        may_fold_nodes: false,
        vintage: Default::default(),
        cancel: options.cancel.clone(),
        osdi_files: options.osdi_files.clone(),
        model_types: options.model_types.clone(),
    }
}
