//! One deck, once: `wavelax run`, `wavelax report`, and the heart of ngspice's form.

use crate::arguments::{Overrides, Report, Run, Saving, Simulation, Solver};
use crate::checkpoint::Checkpoint;
use crate::console::Console;
use crate::ranks::{OTHER_FILES, Ranks};
use crate::{failure, fingerprint, interrupt, summary};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;
use wavelax::files::Files;
use wavelax::{Deck, Error, ErrorKind, Netlist, Options, Outputs, Session, Statistics};

/// How a deck is to be read and run.
pub struct Task<'a> {
    pub overrides: &'a Overrides,
    pub solver: &'a Solver,
    pub saving: &'a Saving,
    pub outputs: Outputs,
    pub ranks: &'a Ranks,
}

/// A deck that is ready to run in its session.
pub struct Ready {
    pub deck: Option<Deck>,
    checkpoint: Option<(PathBuf, Arc<Checkpoint>)>,
    /// What to tell the user of the checkpoint.
    pub note: Option<String>,
}

pub fn run(arguments: &Run, ranks: &Ranks) -> Result<u8, Error> {
    let Run { deck, waveforms, simulation } = arguments;
    let written = [waveforms, &simulation.measurements, &simulation.stats];
    Task::of(simulation, waveforms.clone(), ranks).with_summary(
        deck,
        simulation.rights.files(),
        simulation.quiet,
        &written,
    )
}

pub fn report(arguments: &Report) -> Result<u8, Error> {
    let (Report { source, solver, rights, quiet, .. }, page) =
        (arguments, Some(arguments.output.clone()));
    let outputs = Outputs::new().page(page.clone()).omit_tables(true);
    Task {
        overrides: &source.overrides,
        solver,
        saving: &Saving::default(),
        outputs,
        ranks: &Ranks::alone(),
    }
    .with_summary(&source.deck, rights.files(), *quiet, &[&page])
}

/// Expands `netlist` as the session and the flags have it. Every file that it reads is protected,
/// even if the deck turns out to be bad.
pub fn load(
    netlist: Netlist,
    overrides: &Overrides,
    solver: &Solver,
    session: &mut Session<'_>,
) -> Result<Deck, Error> {
    let netlist = overrides.apply(solver.reading(session.configure(netlist)));
    let deck = netlist.expand();
    session.files().protect(netlist.files());
    let deck = deck?;
    session.files().protect(deck.compiled_models(&solver.compiled.options())?);
    Ok(deck)
}

impl<'a> Task<'a> {
    pub fn of(simulation: &'a Simulation, waveforms: Option<PathBuf>, ranks: &'a Ranks) -> Self {
        let Simulation { overrides, solver, saving, .. } = simulation;
        Self { overrides, solver, saving, outputs: simulation.outputs(waveforms), ranks }
    }

    fn with_summary(
        &self,
        path: &Path,
        files: Files,
        quiet: bool,
        written: &[&Option<PathBuf>],
    ) -> Result<u8, Error> {
        let (began, quiet) = (Instant::now(), quiet || !self.ranks.is_first());
        let mut console = Console::standard(quiet);
        self.ranks.warning.iter().for_each(|warning| console.warn(warning));
        let mut session = Session::new(Options::new(), files, &mut console);
        let mut ready = self.prepare(&mut session, Some(path), Some(&|| Netlist::read(path)))?;
        ready.note.iter().for_each(|note| Console::standard(quiet).note(note));
        let quit =
            ready.deck.take().map_or(Ok(None), |deck| failure::contain_panic(|| session.run(deck)));
        let (quit, work) = ready.finish(session, quit, &mut Console::standard(quiet))?;
        if let Some(work) = work.filter(|_| !quiet) {
            console.say(summary::of(&work, written, console.warnings().len(), began.elapsed()));
        }
        Ok(quit)
    }

    /// Obeys the start-up file, loads the deck at `path` if there is one to `read`, and opens the outputs.
    pub fn prepare(
        &self,
        session: &mut Session<'_>,
        path: Option<&Path>,
        read: Option<&dyn Fn() -> Result<Netlist, Error>>,
    ) -> Result<Ready, Error> {
        let Self { overrides, solver, ranks, .. } = *self;
        session.files().protect(path);
        let start_up = solver.start_up(session, path);
        let mut options = solver.start(ranks.threads()?, session)?;
        let netlist = read.map(|read| read()).transpose()?;
        let deck =
            netlist.clone().map(|netlist| load(netlist, overrides, solver, session)).transpose()?;
        let mut ready = Ready { deck, checkpoint: None, note: None };
        if let (Some(deck), Some(netlist)) = (&mut ready.deck, netlist) {
            ranks.agree(|| self.fingerprint(deck, &options), OTHER_FILES)?;
            if let Some(path) = self.saving.checkpoint.as_deref() {
                // The run that made it may have read no start-up file, as earlier releases did not.
                let plain = start_up.filter(|_| {
                    path.exists() && !Checkpoint::is_of(path, self.fingerprint(deck, &options))
                });
                let plain = plain.and_then(|_| overrides.apply(netlist).expand().ok());
                if let Some(plain) =
                    plain.filter(|plain| Checkpoint::is_of(path, self.fingerprint(plain, &options)))
                {
                    ready.note = Some("the checkpoint was made without the start-up file, and so is resumed without it".into());
                    *deck = plain;
                }
                if ranks.is_first() {
                    let opened = Arc::new(Checkpoint::open(
                        path,
                        self.saving,
                        self.fingerprint(deck, &options),
                        session.files(),
                    )?);
                    if self.saving.resume && opened.is_new {
                        ready.note = Some(format!(
                            "there is no {} yet; starting from the beginning",
                            path.display()
                        ));
                    }
                    options = options.journal(opened.clone());
                    ready.checkpoint = Some((path.into(), opened));
                }
            }
        }
        session.set_options(options.cancel_on(interrupt::catch()?).ranks(ranks.link.clone()));
        if ranks.is_first() {
            let opened = session.open(self.outputs.clone().may_be_killed(ranks.are_several()));
            opened
                .inspect_err(|_| ready.checkpoint.iter().for_each(|(_, file)| _ = file.close()))?;
        }
        Ok(ready)
    }

    fn fingerprint(&self, deck: &Deck, options: &Options) -> u128 {
        let mut others = deck.compiled_models(options).unwrap_or_default();
        others.extend(self.solver.partition_file());
        fingerprint::of_run(fingerprint::of_files(deck, &others), self.overrides, self.solver)
    }
}

impl Ready {
    /// Closes the files after `outcome`, and returns the exit code and the solver's work.
    pub fn finish(
        self,
        mut session: Session<'_>,
        outcome: Result<Option<u8>, Error>,
        console: &mut Console,
    ) -> Result<(u8, Option<Statistics>), Error> {
        let finished = session.finish(outcome.as_ref().err());
        let outcome = outcome
            .and_then(|quit| finished.map(|()| (quit.unwrap_or(0), session.statistics().cloned())));
        // The process is about to end, and freeing a large circuit piece by piece takes time.
        std::mem::forget(session);
        let Some((path, checkpoint)) = self.checkpoint else { return outcome };
        match (checkpoint.close(), &outcome) {
            (true, Err(error)) if error.kind() != ErrorKind::Input => {
                console.say(format_args!("note: --resume goes on from {}", path.display()));
            }
            (false, Ok(_)) => console.warn("a checkpoint holds transients, and the deck has none"),
            _ => {}
        }
        outcome
    }
}
