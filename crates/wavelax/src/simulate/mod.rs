//! Runs a deck's analyses and streams their rows.

mod columns;
mod journal;
mod messages;
mod prepared;
mod sampler;
mod steady;
mod survey;
mod transient;

pub use columns::Column;
pub use journal::{Entry, Journal, Visitor};
pub(crate) use messages::list;
pub(crate) use prepared::{Prepared, saved_voltages};
pub use survey::Survey;

use crate::{Accuracy, Error, Options, Statistics};
use wavelax_circuit::{Circuit, Settings};
use wavelax_netlist::{Analysis, Description, Measure, MeasureKind};

/// Takes the results of a run as they come, on a thread beside the solver's.
pub trait Receiver: Send {
    /// An analysis begins. `index` is its place among the deck's analyses.
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error>;

    /// Whole rows, each the scale (time, the inner sweep's value, or zero) and then every column.
    fn rows(&mut self, rows: &[f64]) -> Result<(), Error>;

    /// The analysis has ended well.
    fn end(&mut self) -> Result<(), Error>;

    /// Something that the user should know. It is not repeated for later analyses.
    fn warn(&mut self, warning: &str);

    /// The transient goes on from a checkpoint, whose rows come first.
    fn resumed(&mut self, _time: f64) {}

    /// Where a transient leaves its survey, even if it fails; none if that is not wanted.
    fn survey(&mut self) -> Option<&mut Option<Survey>> {
        None
    }
}

/// Runs every analysis of `description`. The statistics are those of its last transient, if any.
pub fn simulate(
    description: &Description,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    let options = &fit_for_slopes(description, options.clone());
    options.on_threads(|| {
        let mut receiver = Once { receiver, said: Default::default() };
        let mut statistics: Option<Statistics> = None;
        for (index, analysis) in description.analyses.iter().enumerate() {
            options.report(description, index, 0.0);
            if let Analysis::Transient(transient) = analysis {
                statistics =
                    Some(transient::run(description, index, *transient, options, &mut receiver)?);
            } else if options.exchange().rank() == 0 {
                let steady = steady::run(description, index, options, &mut receiver)?;
                statistics.get_or_insert(steady);
            }
            receiver.end()?;
            options.report(description, index, 1.0);
        }
        Ok(statistics.unwrap_or_default())
    })
}

/// Does the share of [`simulate`] that falls to a rank other than the first.
pub fn assist(description: &Description, options: &Options) -> Result<Statistics, Error> {
    simulate(description, options, &mut Nobody)
}

struct Nobody;

impl Receiver for Nobody {
    fn begin(&mut self, _: usize, _: &[Column]) -> Result<(), Error> {
        Ok(())
    }

    fn rows(&mut self, _: &[f64]) -> Result<(), Error> {
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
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

/// Passes each warning on only once, since every analysis builds the circuit anew.
struct Once<'a> {
    receiver: &'a mut dyn Receiver,
    said: rustc_hash::FxHashSet<String>,
}

impl Receiver for Once<'_> {
    fn begin(&mut self, index: usize, columns: &[Column]) -> Result<(), Error> {
        self.receiver.begin(index, columns)
    }

    fn rows(&mut self, rows: &[f64]) -> Result<(), Error> {
        self.receiver.rows(rows)
    }

    fn end(&mut self) -> Result<(), Error> {
        self.receiver.end()
    }

    fn resumed(&mut self, time: f64) {
        self.receiver.resumed(time);
    }

    fn survey(&mut self) -> Option<&mut Option<Survey>> {
        self.receiver.survey()
    }

    fn warn(&mut self, warning: &str) {
        if self.said.insert(warning.to_owned()) {
            self.receiver.warn(warning);
        }
    }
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
        may_fold_wires: false,
        osdi_files: options.osdi_files.clone(),
        model_types: options.model_types.clone(),
    }
}
