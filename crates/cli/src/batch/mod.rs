//! `wavelax batch`: many jobs on one pool of threads, with one summary.

mod dispatch;
mod folder;
mod plan;
mod record;
mod summary;

use crate::arguments::Batch;
use crate::console::Console;
use crate::job::{self, Outcome, Request};
use crate::ranks::{self, OTHER_FILES, Ranks};
use crate::targets::Targets;
use crate::{failure, fingerprint, interrupt, lock};
use dispatch::{Dispatch, Done};
use folder::{JobFolder, OutDir};
use plan::Job;
use record::{Record, Status};
use std::time::Duration;
use wavelax::{Error, ErrorKind, Options};
use wavelax_netlist::FileCache;

pub fn run(arguments: &Batch, ranks: &Ranks) -> Result<(), Error> {
    let startups: Vec<_> = arguments.decks.iter().map(|x| arguments.solver.startup(x)).collect();
    let options = arguments.solver.start(ranks.threads()?, &startups[0])?;
    let cache = FileCache::default();
    let jobs = plan::jobs(arguments, &startups, &cache)?;
    let mut inputs = arguments.decks.clone();
    inputs.extend(cache.paths());
    inputs.extend(startups.iter().filter_map(|startup| startup.file.clone()));
    inputs.extend(arguments.solver.partition_file());
    ranks.agree(|| fingerprint::of_contents(&inputs), OTHER_FILES)?;
    let mut targets = Targets::default();
    targets.protect(inputs);
    let out_dir = open(arguments, &targets, ranks)?;
    let stop = interrupt::catch()?;
    let options = options.cancel_on(stop.clone());
    let worker =
        Worker { arguments, options, cache, targets, out_dir, may_be_killed: ranks.are_several() };
    let dispatch = Dispatch {
        link: &*ranks.link,
        names: jobs.iter().map(|job| job.name.as_str()).collect(),
        stop: &stop,
        run: &|job| {
            let mut warnings = Vec::new();
            let record = failure::contain_panic(|| worker.run_one(&jobs[job], &mut warnings));
            Done { job, record: record.unwrap_or_else(Record::from), warnings }
        },
    };
    if !ranks.is_first() {
        return dispatch.follow().map_err(ranks::lost);
    }

    let mut console = Console::standard(arguments.quiet);
    ranks.warning.iter().for_each(|warning| console.warn(warning));
    for warning in startups.iter().flat_map(|startup| &startup.warnings) {
        console.warn_once(&warning.to_string());
    }
    console.begin_progress(jobs.len() as u64, "{pos}/{len} jobs");
    let records = dispatch.lead(&mut console);
    console.end_progress();

    let rows = summary::rows(&jobs, &records);
    let count = |status| records.iter().filter(|record| record.status == status).count();
    let (failed, unfinished) = (count(Status::Failed), count(Status::Unfinished));
    let table = summary::write(&worker.out_dir, &rows, unfinished == 0)?;
    let (all, table) = (jobs.len(), table.display());
    if unfinished > 0 {
        let cause =
            format!("{unfinished} of {all} jobs are unfinished; `--resume` goes on from here");
        if ranks.link.cause_of_loss().is_some() {
            console.say(format_args!("note: {cause}"));
        }
        Err(Error::new(ErrorKind::Cancelled, cause))
    } else if failed > 0 {
        Err(Error::new(
            ErrorKind::Simulation,
            format!("{failed} of {all} jobs failed; see {table}"),
        ))
    } else {
        console.print(|out| writeln!(out, "{table}"))
    }
}

/// Rank 0 makes and locks the folder before the others look for it.
fn open(arguments: &Batch, targets: &Targets, ranks: &Ranks) -> Result<OutDir, Error> {
    let path = &arguments.out_dir;
    let patience = if ranks.are_several() { lock::FOR_ORPHANS } else { Duration::ZERO };
    let own = ranks.is_first().then(|| OutDir::open(path, targets, patience)).transpose()?;
    ranks.exchange().broadcast(|| ()).map_err(ranks::lost)?;
    let out_dir = own.map_or_else(|| OutDir::join(path), Ok)?;
    ranks.exchange().share(()).map_err(ranks::lost)?;
    Ok(out_dir)
}

struct Worker<'a> {
    arguments: &'a Batch,
    options: Options,
    cache: FileCache,
    targets: Targets,
    out_dir: OutDir,
    may_be_killed: bool,
}

impl Worker<'_> {
    fn run_one(&self, job: &Job<'_>, warnings: &mut Vec<String>) -> Result<Record, Error> {
        let _span = tracing::info_span!("job", name = job.name).entered();
        let deck = job.deck.as_ref().as_ref().map_err(failure::input)?;
        let description = deck.elaborate(&job.overrides, &self.cache).map_err(failure::input)?;
        let mut targets = self.targets.clone();
        targets.protect(description.sources.files());
        let compiled_models = self.arguments.solver.compiled.files(&description)?;
        targets.protect(&compiled_models);
        let fingerprint =
            record::fingerprint(&description, &job.overrides, &compiled_models, self.arguments);
        let folder = JobFolder::new(&self.out_dir, &job.name, self.arguments.format);
        if let Some(record) = self.arguments.resume.then(|| folder.finished(&fingerprint)).flatten()
        {
            return Ok(record);
        }
        folder.prepare(&mut targets)?;
        let mut console = Console::log(&folder.log(), false)?;
        let waveforms = folder.waveforms();
        let request = Request {
            waveforms: waveforms.as_deref(),
            export_folder: Some(folder.path()),
            is_summarised: true,
            may_be_killed: self.may_be_killed,
            ..Request::default()
        };
        let Outcome { result, measurements } =
            job::run(&description, self.options.clone(), &request, targets, &mut console);
        *warnings = console.take_warnings();
        let result = console.close(result.map(drop));
        // A circuit that does not converge would not next time either; a full disk may be mended.
        let is_final = result.as_ref().err().is_none_or(|x| x.kind() == ErrorKind::Simulation);
        let record = Record::new(result, measurements);
        if is_final {
            folder.mark_finished(&fingerprint, &record)?;
        }
        Ok(record)
    }
}
