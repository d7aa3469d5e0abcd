//! One simulation of one description, with everything that it writes and prints.

mod measured;
mod recorder;
mod report;
mod sink;

pub use measured::Measured;
pub use report::blank_page;
pub use sink::plain_name;

use crate::console::{Console, fill, json};
use crate::failure;
use crate::targets::Targets;
use recorder::Recorder;
use report::Report;
use std::path::Path;
use wavelax::{Error, Options, Statistics};
use wavelax_netlist::{Description, Diagnostic};
use wavelax_output::{OutputFile, Thresholds};

/// Where the results go.
#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    pub waveforms: Option<&'a Path>,
    pub ascii: bool,
    pub thresholds: Option<Thresholds>,
    pub report: Option<&'a Path>,
    pub measurements: Option<&'a Path>,
    pub statistics: Option<&'a Path>,
    pub omits_tables: bool,
    /// Whether a summary shows the job, so that waveforms need go nowhere.
    pub is_summarised: bool,
    /// Whether partial files are kept up to date, since a launcher kills without much notice.
    pub may_be_killed: bool,
    /// The folder that holds the files of `write` and `wrdata`, wherever the deck points them.
    pub export_folder: Option<&'a Path>,
}

pub struct Outcome {
    pub result: Result<Statistics, Error>,
    /// Those that were settled before a failure have their values.
    pub measurements: Vec<Measured>,
}

impl From<Error> for Outcome {
    fn from(error: Error) -> Self {
        Self { result: Err(error), measurements: Vec::new() }
    }
}

pub fn run(
    description: &Description,
    options: Options,
    request: &Request<'_>,
    targets: Targets,
    console: &mut Console,
) -> Outcome {
    description.warnings.iter().for_each(|warning| console.warn(warning));
    try_run(description, options, request, targets, console).unwrap_or_else(Outcome::from)
}

fn try_run(
    description: &Description,
    options: Options,
    request: &Request<'_>,
    mut targets: Targets,
    console: &mut Console,
) -> Result<Outcome, Error> {
    if description.analyses.is_empty() {
        let deck = description.sources.files().next().unwrap_or(Path::new("deck"));
        let remedy = "add a `.tran`, `.op` or `.dc` card";
        return Err(failure::input(Diagnostic::about_file(
            deck,
            "the deck has no analysis",
            remedy,
        )));
    }
    // Every file is opened first, so that a wrong path costs no simulation.
    let mut create = |path| {
        targets.claim(path)?;
        OutputFile::create(path).map_err(failure::input)
    };
    let measurements_file = request.measurements.map(&mut create).transpose()?;
    let statistics_file = request.statistics.map(&mut create).transpose()?;
    let report = request.report.map(&mut create).transpose()?.map(Report::new);
    let sinks = sink::open_all(description, request, &mut targets, console)?;

    let mut recorder = Recorder::new(description, request, sinks, report, console);
    let options = options.window_history(request.statistics.is_some() || request.report.is_some());
    let simulated = failure::contain_panic(|| {
        wavelax::internal::simulate(description, &options, &mut recorder)
    });

    // Files come before standard output, whose reader may have gone, and no failure skips the rest.
    let is_complete = simulated.is_ok();
    let waveforms = recorder.close(is_complete);
    let measurements: Vec<_> = recorder.measurements().map(Measured::from).collect();
    let measured =
        measurements_file.map_or(Ok(()), |file| measured::write(file, &measurements, is_complete));
    let reported = recorder.write_report(simulated.as_ref().err());
    let counted = simulated.and_then(|statistics| {
        statistics_file.map_or(Ok(()), |file| fill(file, &json(&statistics)?)).map(|()| statistics)
    });
    let printed = recorder.print();
    let written = waveforms.and(measured).and(reported).and(printed);
    Ok(Outcome {
        result: counted.and_then(|statistics| written.map(|()| statistics)),
        measurements,
    })
}
