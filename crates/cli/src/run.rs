//! `wavelax run`, `wavelax report` and `wavelax -b`: one deck, once.

use crate::arguments::{Ngspice, Report, Run, Saving, Simulation, Solver, Source};
use crate::checkpoint::Checkpoint;
use crate::console::Console;
use crate::job::{self, Request};
use crate::ranks::{OTHER_FILES, Ranks};
use crate::targets::Targets;
use crate::{failure, fingerprint, interrupt, summary};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;
use wavelax::internal::Startup;
use wavelax::{Error, ErrorKind, Options, Statistics};
use wavelax_netlist::{Analysis, Deck, Description, FileCache, Overrides, Step};
use wavelax_output::is_vcd;

/// One deck, and how its run is asked for.
struct Task<'a> {
    source: &'a Source,
    solver: &'a Solver,
    request: Request<'a>,
    saving: &'a Saving,
    quiet: bool,
}

pub fn run(arguments: &Run, ranks: &Ranks) -> Result<(), Error> {
    Task::of(&arguments.simulation, arguments.waveforms.as_deref())?.with_summary(ranks)
}

pub fn report(arguments: &Report) -> Result<(), Error> {
    let request = Request {
        report: Some(&arguments.output),
        omits_tables: true,
        is_summarised: true,
        ..Request::default()
    };
    let Report { source, solver, quiet, .. } = arguments;
    Task { source, solver, request, saving: &Saving::default(), quiet: *quiet }
        .with_summary(&Ranks::alone())
}

pub fn like_ngspice(arguments: &Ngspice, ranks: &Ranks) -> Result<(), Error> {
    let mut task = Task::of(&arguments.simulation, arguments.waveforms.as_deref())?;
    task.request.ascii |= std::env::var_os("SPICE_ASCIIRAWFILE").is_some_and(|value| value == "1");
    task.carry_out(arguments.output.as_deref(), ranks).map(drop)
}

impl<'a> Task<'a> {
    fn of(arguments: &'a Simulation, waveforms: Option<&'a Path>) -> Result<Self, Error> {
        let Simulation { source, solver, saving, quiet, .. } = arguments;
        if arguments.thresholds.is_some() && !waveforms.is_some_and(is_vcd) {
            return Err(failure::input(
                "--thresholds is for VCD files; end the file's name in .vcd",
            ));
        }
        let request = Request {
            waveforms,
            ascii: arguments.ascii,
            thresholds: arguments.thresholds,
            measurements: arguments.measurements.as_deref(),
            statistics: arguments.stats.as_deref(),
            omits_tables: *quiet && waveforms.is_some(),
            ..Request::default()
        };
        Ok(Self { source, solver, request, saving, quiet: *quiet })
    }

    fn with_summary(&self, ranks: &Ranks) -> Result<(), Error> {
        let began = Instant::now();
        let (work, warnings) = self.carry_out(None, ranks)?;
        if !self.quiet && ranks.is_first() {
            Console::standard(false).say(summary::of(
                &work,
                &self.request,
                warnings,
                began.elapsed(),
            ));
        }
        Ok(())
    }

    /// Returns the work, and the number of warnings.
    fn carry_out(&self, log: Option<&Path>, ranks: &Ranks) -> Result<(Statistics, usize), Error> {
        let startup = self.solver.startup(&self.source.deck);
        let options = self.solver.start(ranks.threads()?, &startup)?;
        let mut targets = Targets::default();
        let loaded = load(self.source, self.solver, &startup, &mut targets);
        let mut console = match log.filter(|_| ranks.is_first()) {
            Some(log) => targets.claim(log).and_then(|()| Console::log(log, self.quiet))?,
            None => Console::standard(self.quiet || !ranks.is_first()),
        };
        startup.warnings.iter().for_each(|warning| console.warn(warning));
        let work = loaded.and_then(|deck| self.saved(deck, options, targets, &mut console, ranks));
        let warnings = console.warnings().len();
        console.close(work.map_err(|error| ranks.explain(error))).map(|work| (work, warnings))
    }

    /// Simulates with the checkpoint, if one is asked for.
    fn saved(
        &self,
        description: Description,
        mut options: Options,
        mut targets: Targets,
        console: &mut Console,
        ranks: &Ranks,
    ) -> Result<Statistics, Error> {
        let (&Self { solver, saving, .. }, overrides) = (self, self.source.overrides());
        let mut other_files = solver.compiled.files(&description)?;
        other_files.extend(solver.partition_file());
        let files = || fingerprint::of_files(&description, &other_files);
        ranks.agree(files, OTHER_FILES)?;
        let mut checkpoint = None;
        if let Some(path) = saving.checkpoint.as_deref().filter(|_| ranks.is_first()) {
            let run = fingerprint::of_run(files(), &overrides, solver);
            let opened = Arc::new(Checkpoint::open(path, saving, run, &mut targets)?);
            if !description.analyses.iter().any(|x| matches!(x, Analysis::Transient(_))) {
                console.warn("a checkpoint holds transients, and the deck has none");
            } else if saving.resume && opened.is_new {
                console.note(format_args!(
                    "there is no {} yet; starting from the beginning",
                    path.display()
                ));
            }
            options = wavelax::internal::with_journal(options, opened.clone());
            checkpoint = Some((path, opened));
        }
        let work =
            simulate(description, &overrides, options, &self.request, targets, console, ranks);
        if let Some((path, checkpoint)) = checkpoint
            && checkpoint.close()
            && work.as_ref().is_err_and(|error| error.kind() != ErrorKind::Input)
        {
            console.say(format_args!("note: --resume goes on from {}", path.display()));
        }
        work
    }
}

/// Protects every file that it reads, even if the deck turns out to be bad.
pub fn load(
    source: &Source,
    solver: &Solver,
    startup: &Startup,
    targets: &mut Targets,
) -> Result<Description, Error> {
    let _span = tracing::info_span!("load").entered();
    let cache = FileCache::default();
    let deck = Deck::read(&source.deck).map(|deck| deck.with_setup(startup.setup.clone()));
    let loaded = deck.and_then(|deck| deck.elaborate(&source.overrides(), &cache));
    targets.protect([&source.deck].into_iter().chain(&startup.file));
    targets.protect(cache.paths().into_iter().chain(solver.partition_file()));
    let description = loaded.map_err(failure::input)?;
    targets.protect(solver.compiled.files(&description)?);
    Ok(description)
}

/// The `.step` cards whose parameter is not given a value.
pub fn open_steps<'a>(
    description: &'a Description,
    overrides: &'a Overrides,
) -> impl Iterator<Item = &'a Step> {
    let is_set = |step: &Step| overrides.parameters.iter().any(|(name, _)| *name == step.parameter);
    description.steps.iter().filter(move |step| !is_set(step))
}

fn simulate(
    description: Description,
    overrides: &Overrides,
    options: Options,
    request: &Request<'_>,
    targets: Targets,
    console: &mut Console,
    ranks: &Ranks,
) -> Result<Statistics, Error> {
    if let Some(step) = open_steps(&description, overrides).next() {
        let remedy = format!(
            "run them all with `wavelax batch DECK --out-dir DIR`, or one with `wavelax run DECK --set {}=VALUE`",
            step.parameter
        );
        let cause = "`.step` asks for several runs";
        return Err(failure::input(description.diagnostic(step.span, cause, remedy)));
    }
    let options = options.cancel_on(interrupt::catch()?);
    let options = wavelax::internal::on_ranks(options, ranks.link.clone());
    let outcome = if ranks.is_first() {
        ranks.warning.iter().for_each(|warning| console.warn(warning));
        let request = Request { may_be_killed: ranks.are_several(), ..*request };
        job::run(&description, options, &request, targets, console).result
    } else {
        wavelax::internal::assist(&description, &options)
    };
    // The process is about to end, and freeing a large circuit piece by piece takes time.
    std::mem::forget(description);
    outcome
}
