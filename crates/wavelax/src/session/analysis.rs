//! Runs analyses, on this rank or on all.

use super::bench::{Bench, Outcome};
use super::recorder::{Recorder, TOTALS, Take};
use crate::netlist::Edits;
use crate::simulate::{self, messages};
use crate::{Error, ErrorKind, Options};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use wavelax_netlist::{AnalysisKind, Description, Statement};
use wavelax_output::Measurement;
use wavelax_script::{Command, Plot, Program, Shell, Stop};

/// What rank 0 asks the others to take part in: an analysis of the deck under these edits.
#[derive(Serialize, Deserialize)]
pub(super) struct Order {
    /// None for a deck as it was loaded.
    edits: Option<Edits>,
    index: usize,
}

impl Bench<'_> {
    /// Tells the other ranks what to run, or that there is nothing more.
    pub fn order(&self, order: Option<Order>) -> Result<Option<Order>, Error> {
        self.options.exchange().broadcast(|| order).map_err(messages::lost)
    }

    /// The part of a rank other than the first, which alone runs the script.
    pub fn assist(&mut self) -> Result<(), Error> {
        while let Some(Order { edits, index }) = self.order(None)? {
            let Some(loaded) = &mut self.circuit else { continue };
            edits.into_iter().for_each(|edits| *loaded.edit() = edits);
            self.statistics = Some(simulate::assist(loaded.description()?, index, &self.options)?);
        }
        Ok(())
    }

    /// `run [rawfile]`.
    pub fn run_command(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        self.loaded()?;
        if !self.guarded(shell, |this, shell| this.run_cards(shell, true))? {
            let remedy = "add a `.tran`, `.op` or `.dc` card";
            self.voice
                .warn(command.statement.diagnostic("the deck has no analysis to run", remedy));
        } else if !command.arguments.is_empty() {
            self.write(shell, command)?;
        }
        Ok(())
    }

    /// Runs the cards of a deck whose script has not, and keeps no plot of them.
    pub fn run_cards_once(&mut self, shell: &mut Shell) -> Result<(), Error> {
        match self.circuit.as_ref().is_some_and(|loaded| !loaded.has_run_cards) {
            true => self.run_cards(shell, false).map(drop),
            false => Ok(()),
        }
    }

    /// Returns whether there are any.
    fn run_cards(&mut self, shell: &mut Shell, may_keep: bool) -> Result<bool, Error> {
        self.abandon(shell)?;
        let Some(loaded) = &mut self.circuit else { return Ok(false) };
        // Checkpoints know the cards of a deck by their places, and commands by the numbers after those.
        let is_first = !std::mem::replace(&mut loaded.has_run_cards, true) && self.depth <= 1;
        let description = loaded.ready_for(None)?;
        let (count, mut transient) = (description.analyses.len(), None);
        if let Some(idle) = &mut self.idle {
            *idle = idle.take().or(description.skipped_analysis.clone());
        }
        for index in 0..count {
            if self.analyse(shell, None, index, is_first.then_some(index), may_keep)?
                == AnalysisKind::Transient
            {
                transient = Some(shell.plots.current_name().to_owned());
            }
        }
        transient.iter().for_each(|name| _ = shell.plots.select(name));
        Ok(count > 0)
    }

    pub fn analysis_command(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        if !self.loaded()?.runs_cards {
            self.run_cards_once(shell)?;
        }
        self.abandon(shell)?;
        let request =
            command.statement.with_text(format!("{} {}", command.name, command.arguments));
        let description = self.loaded()?.ready_for(Some(&request))?.clone();
        if description.analyses.is_empty() {
            description.warnings.iter().for_each(|warning| self.voice.warn(warning));
            self.idle =
                self.idle.take().map(|earlier| earlier.or(description.skipped_analysis.clone()));
            // What reads this analysis must not find the one before.
            return Ok(shell.plots.push(command.name, Plot::new(&description.title, "Skipped"))?);
        }
        drop(description);
        self.guarded(shell, |this, shell| {
            this.analyse(shell, Some(request), 0, None, true).map(|_| true)
        })
        .map(drop)
    }

    /// A script that looks at `sim_status` goes on after a simulation has failed.
    fn guarded(
        &mut self,
        shell: &mut Shell,
        work: impl FnOnce(&mut Self, &mut Shell) -> Result<bool, Error>,
    ) -> Result<bool, Stop<Error>> {
        let outcome = work(self, shell);
        shell.variables.put("sim_status", Some(vec![u8::from(outcome.is_err()).to_string()]));
        match outcome {
            Err(error) if error.kind() == ErrorKind::Simulation && self.loaded()?.checks_status => {
                self.voice.warn(error);
                Ok(true)
            }
            outcome => Ok(outcome?),
        }
    }

    /// Runs the analysis `index` of the circuit as it is for `request`.
    fn analyse(
        &mut self,
        shell: &mut Shell,
        request: Option<Statement>,
        index: usize,
        number: Option<usize>,
        may_keep: bool,
    ) -> Result<AnalysisKind, Error> {
        self.abandon(shell)?;
        let Some(loaded) = &mut self.circuit else {
            return Err(Error::usage("there is no circuit"));
        };
        let is_read = may_keep && loaded.is_read;
        let description = loaded.ready_for(request.as_ref())?;
        let has_fourier = !description.fourier.is_empty()
            && request.is_none()
            && description.analyses[index].kind() == AnalysisKind::Transient;
        let fourier = has_fourier
            .then(|| Program::new::<Self>(&description.fourier, true).map_err(Error::input))
            .transpose()?;
        let is_kept = is_read || has_fourier;
        description.warnings.iter().for_each(|warning| self.voice.warn(warning));
        for (name, span) in description.quantities.iter().filter(|_| !is_kept) {
            let cause = format!("`{name}` is left out: only a script can read it");
            self.voice.warn(description.diagnostic(
                *span,
                cause,
                "`write` it in a `.control` block",
            ));
        }
        let number = number.unwrap_or_else(|| {
            self.numbering[0] += 1;
            self.numbering[0] - 1
        });
        let take = Take::new(description, request, index, number, is_kept, &shell.plots);
        if description.has_even_rows != take.wants_even_rows(description) {
            Arc::make_mut(description).has_even_rows ^= true;
        }
        self.cards.renew(description);
        self.destinations.outputs.is_ascii |= super::exports::is_ascii(shell);
        self.idle = None;
        let kind = take.kind;
        self.advance(shell, take)?;
        fourier.iter().try_for_each(|program| shell.run(program, self).map(drop)).map(|()| kind)
    }

    /// The options for a part of `take`. The other ranks are asked in unless it may be interrupted.
    pub fn options_for(&mut self, take: &Take) -> Result<Options, Error> {
        let mut options = self.options.clone();
        options.window_history |= self.destinations.needs_history();
        options.numbering = Some([take.number, self.numbering[1].max(take.number + 1)]);
        let journal =
            options.journal.take().map(|journal| simulate::numbered(journal, take.number));
        options.journal = take.memory.clone().map(|memory| memory as _).or(journal);
        let shared = self.circuit.as_mut().filter(|x| {
            x.is_shared && take.kind == AnalysisKind::Transient && take.memory.is_none()
        });
        let Some(loaded) = shared else { return Ok(Options { exchange: None, ..options }) };
        let has_script = !loaded.description()?.commands.is_empty();
        let edits = has_script.then(|| loaded.netlist.edits.clone());
        self.order(Some(Order { edits, index: take.index })).map(|_| options)
    }

    /// Solves as far as `options` let it.
    pub fn record(
        &mut self,
        description: &Description,
        take: &mut Take,
        options: &Options,
    ) -> Result<(), Error> {
        let may_stop = description.options.autostop && options.exchange().ranks() == 1;
        let Self { voice, destinations, cards, is_interactive, .. } = self;
        let mut recorder = Recorder {
            description,
            take,
            voice,
            destinations,
            cards,
            may_stop,
            is_interactive: *is_interactive,
        };
        let statistics =
            simulate::simulate(description, recorder.take.index, options, &mut recorder)?;
        if take.kind == AnalysisKind::Transient || self.statistics.is_none() {
            self.statistics = Some(statistics);
        }
        Ok(())
    }

    /// Gives the shell the plot of `take` so far.
    pub fn publish(&mut self, shell: &mut Shell, take: &mut Take) -> Result<(), Error> {
        let Some(mut plot) = take.plot() else { return Ok(()) };
        let saved =
            self.circuit.as_mut().and_then(|x| x.description().ok()).map(|x| x.quantities.clone());
        for (name, _) in saved.into_iter().flatten() {
            match self.quantity(&name, &plot) {
                Ok(vector) => plot.insert(&name, vector),
                Err(fault) => {
                    self.voice.warn(format_args!("`{name}` is left out: {}", fault.cause))
                }
            }
        }
        if std::mem::replace(&mut take.is_published, true)
            && shell.plots.select(&take.plot_name).is_ok()
        {
            *shell.plots.current_mut() = plot;
            return Ok(());
        }
        shell
            .plots
            .push(take.plot_kind(), plot)
            .map_err(|x| Error::usage(format!("{}; {}", x.cause, x.remedy)))
    }

    /// Prints the tables and measurements of an analysis that has ended, well or not.
    pub fn wrap_up(
        &mut self,
        shell: &mut Shell,
        take: Take,
        is_complete: bool,
    ) -> Result<(), Error> {
        self.voice.console.progress(None);
        if !take.has_begun() {
            return Ok(());
        }
        let is_current = take.is_published && shell.plots.current_name() == take.plot_name;
        let printed = take.tables.into_iter().try_for_each(|table| {
            self.voice.gap();
            table.finish(&mut self.voice)
        });
        let results = self.cards.end(is_complete);
        for Measurement { name, value, .. } in results.iter().filter(|_| is_current) {
            value.iter().for_each(|&value| shell.plots.current_mut().insert_measured(name, value));
        }
        if self.is_interactive && !results.is_empty() {
            self.announce_to_client(take.kind, results);
        } else {
            self.announce(results);
        }
        self.sum_up(shell, &take.totals, is_current)?;
        printed.map_err(Error::output)
    }

    /// The totals of a noise analysis are measurements, and a plot of their own for a script.
    fn sum_up(
        &mut self,
        shell: &mut Shell,
        totals: &[(&str, f64)],
        is_kept: bool,
    ) -> Result<(), Error> {
        let measured = |&(name, value): &(&str, f64)| Measurement {
            name: name.into(),
            value: Ok(value),
            details: Vec::new(),
        };
        if !is_kept || totals.is_empty() {
            self.announce(totals.iter().map(measured).collect());
            return Ok(());
        }
        let mut plot = Plot::new(&shell.plots.current_mut().title, TOTALS);
        for total in totals {
            plot.insert(total.0, total.1.into());
            self.keep(measured(total));
        }
        shell
            .plots
            .push("noise", plot)
            .map_err(|x| Error::usage(format!("{}; {}", x.cause, x.remedy)))
    }

    /// PySpice takes each line after ngspice's heading for `name = number`.
    fn announce_to_client(&mut self, kind: AnalysisKind, results: Vec<Measurement>) {
        let analysis = match kind {
            AnalysisKind::Dc => "DC",
            AnalysisKind::Ac => "AC",
            _ => "Transient",
        };
        self.voice.print(format!("Measurements for {analysis} Analysis\n"));
        for result in results {
            match result.value {
                Ok(_) => self.voice.print(format!("{result}\n")),
                Err(_) => self.voice.warn(&result),
            }
            self.keep(result);
        }
    }

    pub fn announce(&mut self, results: Vec<Measurement>) {
        if !results.is_empty() {
            self.voice.gap();
        }
        for result in results {
            self.voice.print(format!("{result}\n"));
            self.keep(result);
        }
    }
}
