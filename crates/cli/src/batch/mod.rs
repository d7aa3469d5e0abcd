//! `wavelax batch`: many jobs on one pool of threads, with one summary.

mod dispatch;
mod folder;
mod plan;
mod record;
mod summary;

use crate::arguments::Batch;
use crate::console::Console;
use crate::ranks::{self, OTHER_FILES, Ranks};
use crate::{failure, fingerprint, interrupt, lock};
use dispatch::{Dispatch, Done};
use folder::{JobFolder, OutDir};
use plan::Job;
use record::{Record, Status};
use std::time::Duration;
use wavelax::files::Files;
use wavelax::{Error, ErrorKind, Netlist, Options, Outputs, Session};

pub fn run(arguments: &Batch, ranks: &Ranks) -> Result<(), Error> {
    let (solver, mut inputs) = (&arguments.solver, arguments.decks.clone());
    let (mut decks, mut options) = (Vec::<Result<Netlist, Error>>::new(), None);
    for path in &arguments.decks {
        // Each job obeys the start-up file again, and reports its faults.
        let mut session = Session::new(Options::new(), Files::new(), ());
        inputs.extend(solver.start_up(&mut session, Some(path)));
        if options.is_none() {
            options = Some(solver.start(ranks.threads()?, &session)?);
        }
        let netlist = Netlist::read(path).map(|x| solver.reading(session.configure(x)));
        let first = decks.iter().flatten().next();
        decks.push(
            netlist.map(|netlist| first.into_iter().fold(netlist, Netlist::sharing_includes)),
        );
    }
    let (jobs, options) = (plan::jobs(arguments, &decks)?, options.unwrap_or_default());
    inputs.extend(decks.iter().flatten().take(1).flat_map(Netlist::files));
    inputs.extend(solver.partition_file());
    ranks.agree(|| fingerprint::of_contents(&inputs), OTHER_FILES)?;
    let mut files = if arguments.allow_shell { Files::new().allow_shell() } else { Files::new() };
    files.protect(inputs);
    let out_dir = open(arguments, &files, ranks)?;
    let stop = interrupt::catch()?;
    let options = options.cancel_on(stop.clone());
    let worker = Worker { arguments, options, files, out_dir, may_be_killed: ranks.are_several() };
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
        Console::show(format!("{table}\n"))
    }
}

/// Rank 0 makes and locks the folder before the others look for it.
fn open(arguments: &Batch, files: &Files, ranks: &Ranks) -> Result<OutDir, Error> {
    let path = &arguments.out_dir;
    let patience = if ranks.are_several() { lock::FOR_ORPHANS } else { Duration::ZERO };
    let own = ranks.is_first().then(|| OutDir::open(path, files, patience)).transpose()?;
    ranks.exchange().broadcast(|| ()).map_err(ranks::lost)?;
    let out_dir = own.map_or_else(|| OutDir::join(path), Ok)?;
    ranks.exchange().share(()).map_err(ranks::lost)?;
    Ok(out_dir)
}

struct Worker<'a> {
    arguments: &'a Batch,
    options: Options,
    files: Files,
    out_dir: OutDir,
    may_be_killed: bool,
}

impl Worker<'_> {
    fn run_one(&self, job: &Job<'_>, warnings: &mut Vec<String>) -> Result<Record, Error> {
        let _span = tracing::info_span!("job", name = job.name).entered();
        let deck = job.overrides.apply(job.deck.clone()?).expand()?;
        let (mut files, compiled_models) =
            (self.files.clone(), deck.compiled_models(&self.options)?);
        files.protect(&compiled_models);
        let fingerprint =
            record::fingerprint(&deck, &job.overrides, &compiled_models, self.arguments);
        let folder = JobFolder::new(&self.out_dir, &job.name, self.arguments.format);
        if let Some(record) = self.arguments.resume.then(|| folder.finished(&fingerprint)).flatten()
        {
            return Ok(record);
        }
        folder.prepare(&mut files)?;
        let mut console = Console::log(&folder.log(), false)?;
        let mut session =
            Session::new(self.options.clone(), files.confine_to(folder.path()), &mut console);
        self.arguments.solver.start_up(&mut session, Some(job.path));
        let outputs = Outputs::new()
            .waveforms(folder.waveforms())
            .summarised()
            .may_be_killed(self.may_be_killed);
        let result =
            match session.open(outputs).and_then(|()| failure::contain_panic(|| session.run(deck)))
            {
                Ok(Some(code @ 1..)) => Err(Error::new(
                    ErrorKind::Simulation,
                    format!("its script ended with `quit {code}`"),
                )),
                result => result.map(drop),
            };
        let finished = session.finish(result.as_ref().err());
        let (result, measurements) = (result.and(finished), session.measurements().to_vec());
        drop(session);
        *warnings = console.take_warnings();
        let result = console.close(result);
        // A circuit that does not converge would not next time either; a full disk may be mended.
        let is_final = result.as_ref().err().is_none_or(|x| x.kind() == ErrorKind::Simulation);
        let record = Record::new(result, measurements);
        if is_final {
            folder.mark_finished(&fingerprint, &record)?;
        }
        Ok(record)
    }
}
