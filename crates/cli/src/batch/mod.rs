//! `wavelax batch`: many jobs on one pool of threads, with one summary.

mod folder;
mod plan;
mod record;
mod summary;

use crate::arguments::Batch;
use crate::console::Console;
use crate::job::{self, Outcome, Request};
use crate::targets::Targets;
use crate::{failure, interrupt};
use folder::{JobFolder, OutDir};
use plan::Job;
use record::{Record, Status};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use wavelax::{Error, ErrorKind, Options};
use wavelax_netlist::FileCache;

pub fn run(arguments: &Batch) -> Result<(), Error> {
    let options = arguments.solver.start(None)?;
    let cache = FileCache::default();
    let jobs = plan::jobs(arguments, &cache)?;
    let mut targets = Targets::default();
    targets.protect(&arguments.decks);
    targets.protect(cache.paths());
    targets.protect(arguments.solver.partition_file());
    let out_dir = OutDir::open(&arguments.out_dir, &targets)?;
    let stop = interrupt::catch()?;
    let options = options.cancel_on(stop.clone());
    let worker = Worker { arguments, options, cache, targets, out_dir, stop };

    let mut console = Console::standard(arguments.quiet);
    console.begin_progress(jobs.len() as u64, "{pos}/{len} jobs");
    let records = worker.run_all(&jobs, &mut console);
    console.end_progress();

    let rows = summary::rows(&jobs, &records);
    let count = |status| records.iter().filter(|record| record.status == status).count();
    let (failed, unfinished) = (count(Status::Failed), count(Status::Unfinished));
    let table = summary::write(&worker.out_dir, &rows, unfinished == 0)?;
    let (all, table) = (jobs.len(), table.display());
    if unfinished > 0 {
        let cause =
            format!("{unfinished} of {all} jobs are unfinished; `--resume` goes on from here");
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

struct Worker<'a> {
    arguments: &'a Batch,
    options: Options,
    cache: FileCache,
    targets: Targets,
    out_dir: OutDir,
    stop: Arc<AtomicBool>,
}

impl Worker<'_> {
    fn run_all(&self, jobs: &[Job<'_>], console: &mut Console) -> Vec<Record> {
        let records: Vec<OnceLock<Record>> = jobs.iter().map(|_| OnceLock::new()).collect();
        let (next, reporter) = (AtomicUsize::new(0), Mutex::new((console, 0)));
        let drive = || {
            while !self.stop.load(Ordering::Relaxed) {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(job) = jobs.get(index) else { break };
                let mut warnings = Vec::new();
                let record = failure::contain_panic(|| self.run_one(job, &mut warnings));
                let record = records[index].get_or_init(|| record.unwrap_or_else(Record::from));
                let (console, done) = &mut *reporter.lock().unwrap_or_else(PoisonError::into_inner);
                warnings.iter().for_each(|warning| console.warn_once(warning));
                if let (Status::Failed, Some(error)) = (record.status, &record.error) {
                    console.say(format_args!("error: job {}: {error}", job.name));
                }
                *done += 1;
                console.progress(*done);
            }
        };
        // Drivers hand their solving to the one pool, whose idle threads help any job. As tasks of
        // that pool, jobs could nest without bound, each holding its circuit in memory.
        std::thread::scope(|scope| {
            for _ in 1..rayon::current_num_threads().min(jobs.len()) {
                // With fewer drivers the jobs are still all done.
                let _ = std::thread::Builder::new().spawn_scoped(scope, drive);
            }
            drive();
        });
        records.into_iter().map(|record| record.into_inner().unwrap_or_default()).collect()
    }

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
        let mut console = Console::log(&folder.log())?;
        let waveforms = folder.waveforms();
        let request = Request {
            waveforms: waveforms.as_deref(),
            export_folder: Some(folder.path()),
            is_summarised: true,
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
