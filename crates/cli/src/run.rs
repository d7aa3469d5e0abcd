//! `wavelax run`, `wavelax report` and `wavelax -b`: one deck, once.

use crate::arguments::{
    CompiledModels, Ngspice, Report, Run, Saving, Solver, Source, start_threads,
};
use crate::checkpoint::Checkpoint;
use crate::console::Console;
use crate::job::{self, Request};
use crate::ranks::{OTHER_FILES, Ranks};
use crate::targets::Targets;
use crate::{failure, fingerprint, interrupt, summary};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;
use wavelax::{Error, ErrorKind, Options, Statistics};
use wavelax_netlist::{Analysis, Deck, Description, FileCache, Overrides, Step};
use wavelax_output::is_vcd;

pub fn run(arguments: &Run, ranks: &Ranks) -> Result<(), Error> {
    let is_dump = arguments.output.as_deref().is_some_and(is_vcd);
    if arguments.thresholds.is_some() && !is_dump {
        return Err(failure::input("--thresholds is for VCD files; end the name after -o in .vcd"));
    }
    let request = Request {
        waveforms: arguments.output.as_deref(),
        ascii: arguments.ascii,
        thresholds: arguments.thresholds,
        measurements: arguments.measurements.as_deref(),
        statistics: arguments.stats.as_deref(),
        omits_tables: arguments.quiet && arguments.output.is_some(),
        ..Request::default()
    };
    with_summary(
        &arguments.source,
        &arguments.solver,
        &request,
        &arguments.saving,
        arguments.quiet,
        ranks,
    )
}

pub fn report(arguments: &Report) -> Result<(), Error> {
    let request = Request {
        report: Some(&arguments.output),
        omits_tables: true,
        is_summarised: true,
        ..Request::default()
    };
    with_summary(
        &arguments.source,
        &arguments.solver,
        &request,
        &Saving::default(),
        arguments.quiet,
        &Ranks::alone(),
    )
}

fn with_summary(
    source: &Source,
    solver: &Solver,
    request: &Request<'_>,
    saving: &Saving,
    quiet: bool,
    ranks: &Ranks,
) -> Result<(), Error> {
    let (began, mut options) = (Instant::now(), solver.start(ranks.threads()?)?);
    let (overrides, mut targets) = (source.overrides(), Targets::default());
    targets.protect(solver.partition_file());
    let description = load(&source.deck, &overrides, &solver.compiled, &mut targets)?;
    let mut other_files = solver.compiled.files(&description)?;
    other_files.extend(solver.partition_file());
    agree_on_files(&description, &other_files, ranks)?;
    let mut console = Console::standard(quiet);
    let mut checkpoint = None;
    if let Some(path) = saving.checkpoint.as_deref().filter(|_| ranks.is_first()) {
        let files = fingerprint::of_files(&description, &other_files);
        let run = fingerprint::of_run(files, &overrides, solver);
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
    let work = simulate(description, &overrides, options, request, targets, &mut console, ranks);
    if let Some((path, checkpoint)) = checkpoint
        && checkpoint.close()
        && work.as_ref().is_err_and(|error| error.kind() != ErrorKind::Input)
    {
        console.say(format_args!("note: --resume goes on from {}", path.display()));
    }
    let work = work?;
    if !quiet && ranks.is_first() {
        console.say(summary::of(&work, request, console.warnings().len(), began.elapsed()));
    }
    Ok(())
}

pub fn like_ngspice(arguments: &Ngspice, ranks: &Ranks) -> Result<(), Error> {
    start_threads(ranks.threads()?)?;
    let (overrides, mut targets) = (Overrides::default(), Targets::default());
    let loaded = load(&arguments.deck, &overrides, &arguments.compiled, &mut targets);
    let mut console = match arguments.output.as_ref().filter(|_| ranks.is_first()) {
        Some(log) => targets.claim(log).and_then(|()| Console::log(log))?,
        None => Console::standard(false),
    };
    let request = Request {
        waveforms: arguments.rawfile.as_deref(),
        ascii: std::env::var_os("SPICE_ASCIIRAWFILE").is_some_and(|value| value == "1"),
        ..Request::default()
    };
    let outcome = loaded.and_then(|description| {
        agree_on_files(&description, &arguments.compiled.files(&description)?, ranks)?;
        let options = arguments.compiled.options();
        simulate(description, &overrides, options, &request, targets, &mut console, ranks)
    });
    console.close(outcome.map(drop).map_err(|error| ranks.explain(error)))
}

fn agree_on_files(deck: &Description, others: &[PathBuf], ranks: &Ranks) -> Result<(), Error> {
    ranks.agree(|| fingerprint::of_files(deck, others), OTHER_FILES)
}

/// Protects every file that it reads, even if the deck turns out to be bad.
pub fn load(
    path: &Path,
    overrides: &Overrides,
    compiled: &CompiledModels,
    targets: &mut Targets,
) -> Result<Description, Error> {
    let _span = tracing::info_span!("load").entered();
    let cache = FileCache::default();
    let loaded = Deck::read(path).and_then(|deck| deck.elaborate(overrides, &cache));
    targets.protect([path]);
    targets.protect(cache.paths());
    let description = loaded.map_err(failure::input)?;
    targets.protect(compiled.files(&description)?);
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
