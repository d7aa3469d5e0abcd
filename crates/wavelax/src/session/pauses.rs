//! Transients in parts: `stop` and `resume`, and sources whose values another program gives.

use super::bench::{Bench, Outcome};
use super::recorder::Take;
use crate::simulate::{self, Column, Entry, Journal, Receiver, Visitor};
use crate::{Error, ErrorKind, Options};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use wavelax_netlist::{Analysis, Description, ElementKind, SourceFunction, Transient};
use wavelax_script::{Command, Fault, Plot, Shell, Sources, Vector, words};

/// Times closer than this share of a step are one.
const ROUNDING: f64 = 1e-6;
/// SPICE takes at least so many steps in a run.
const FEWEST_STEPS: f64 = 50.0;

/// Gives the values of a deck's `external` sources as a transient goes.
///
/// The run goes in steps of at most its printing interval, and each source in a straight line from
/// one step's value to the next. All earlier windows have been shown by the time that a step is asked for.
pub trait ExternalSources: Send {
    /// The value of the V or I `source` at `time`.
    fn value(&mut self, source: &str, time: f64) -> f64;

    /// The length of the step from `time`, which is no more than `longest`.
    fn step(&mut self, _time: f64, longest: f64) -> f64 {
        longest
    }
}

/// A journal that keeps only where a transient is, since its rows have gone on already.
#[derive(Default)]
pub(super) struct Memory(Mutex<[Option<Vec<u8>>; 2]>);

impl Memory {
    fn records(&self) -> MutexGuard<'_, [Option<Vec<u8>>; 2]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn slot(entry: Entry) -> Option<usize> {
        [Entry::Names, Entry::State].iter().position(|&kept| kept == entry)
    }
}

impl Journal for Memory {
    fn read(&self, _: usize, _: Entry, _: &mut Visitor<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn last(&self, _: usize, entry: Entry) -> Result<Option<Vec<u8>>, Error> {
        Ok(Self::slot(entry).and_then(|slot| self.records()[slot].clone()))
    }

    fn append(&self, _: usize, entry: Entry, bytes: &[u8]) -> Result<(), Error> {
        Self::slot(entry).into_iter().for_each(|slot| self.records()[slot] = Some(bytes.into()));
        Ok(())
    }

    fn commit(&self) -> Result<(), Error> {
        Ok(())
    }

    fn is_due(&self) -> bool {
        false
    }

    fn misfit(&self) -> Error {
        Error::usage(
            "the transient cannot be resumed, since its nodes or saved signals have changed; run it again",
        )
    }
}

#[derive(Clone)]
enum Operand {
    Number(f64),
    Signal(String),
}

/// The conditions of one `stop`, all of which must hold: two operands, and the signs that their
/// difference may have.
#[derive(Clone)]
pub(super) struct Halt(Vec<(Operand, Operand, [bool; 3])>);

impl Halt {
    pub fn parse(text: &str, shell: &mut Shell, sources: &mut dyn Sources) -> Result<Self, Fault> {
        let usage = || Fault::usage("stop when time = 1u`, or `stop when v(out) > 1");
        let spaced: String =
            text.to_lowercase().split_inclusive(['=']).map(|x| x.replace('=', " = ")).collect();
        let spaced = spaced.replace("> =", ">=").replace("< =", "<=").replace("=  =", "=");
        let mut operand = |word: &str| match word.starts_with("v(") || word.starts_with("i(") {
            true => Operand::Signal(word.into()),
            false => shell
                .number(word, sources)
                .map_or_else(|_| Operand::Signal(word.into()), Operand::Number),
        };
        let mut conditions = Vec::new();
        for words in words::split(&spaced).chunks(4) {
            let &["when", left, operator, right] = words else { return Err(usage()) };
            let signs = match operator {
                "<" | "lt" => [true, false, false],
                "<=" | "le" => [true, true, false],
                "=" | "eq" => [false, true, false],
                ">=" | "ge" => [false, true, true],
                ">" | "gt" => [false, false, true],
                _ => return Err(usage()),
            };
            conditions.push((Operand::Signal(left.into()), operand(right), signs));
        }
        if conditions.is_empty() { Err(usage()) } else { Ok(Self(conditions)) }
    }

    /// Its time, if that is all that it depends on.
    fn time(&self) -> Option<f64> {
        match self.0[..] {
            [(Operand::Signal(ref name), Operand::Number(time), [false, ..])] if name == "time" => {
                Some(time)
            }
            _ => None,
        }
    }
}

/// Finds the first row at which a halt comes to hold.
struct Watcher<'a> {
    halts: Vec<&'a Halt>,
    /// Each column's entry in a row, as its value.
    entries: Plot,
    width: usize,
    previous: Vec<f64>,
    /// Whether each held at the previous row. One that a run is resumed from does not stop it again.
    held: Vec<bool>,
    found: Option<f64>,
}

impl Watcher<'_> {
    fn value(&self, operand: &Operand, row: &[f64]) -> Result<f64, Error> {
        match operand {
            Operand::Number(value) => Ok(*value),
            Operand::Signal(name) => self.entries.find(name).map(|entry| row[entry.real[0] as usize]).ok_or_else(|| {
                Error::usage(format!("`stop` watches `{name}`, which is no signal of the run; check the name, and save it"))
            }),
        }
    }

    fn holds(&self, halt: &Halt, row: &[f64]) -> Result<bool, Error> {
        halt.0.iter().try_fold(true, |all, (left, right, [below, equal, above])| {
            let gap = |row| Ok::<_, Error>(self.value(left, row)? - self.value(right, row)?);
            let (now, before) =
                (gap(row)?, gap(if self.previous.is_empty() { row } else { &self.previous })?);
            Ok(all
                && ((*below && now < 0.0)
                    || (*above && now > 0.0)
                    || (*equal && (now == 0.0 || now * before < 0.0))))
        })
    }
}

impl Receiver for Watcher<'_> {
    fn begin(&mut self, _: usize, columns: &[Column]) -> Result<(), Error> {
        let names = ["time"].into_iter().chain(columns.iter().map(|column| column.name.as_str()));
        (0..)
            .zip(names)
            .for_each(|(entry, name)| self.entries.insert(name, Vector::from(f64::from(entry))));
        self.width = 1 + columns.len();
        Ok(())
    }

    fn rows(&mut self, rows: &[f64]) -> Result<(), Error> {
        for row in rows.chunks_exact(self.width) {
            let holding = self
                .halts
                .iter()
                .map(|halt| self.holds(halt, row))
                .collect::<Result<Vec<_>, _>>()?;
            if row[0] > 0.0 && holding.iter().zip(&self.held).any(|(&holds, &held)| holds && !held)
            {
                self.found = Some(row[0]);
                return Err(Error::new(ErrorKind::Cancelled, "stopped"));
            }
            (self.held, self.previous) =
                (if row[0] > 0.0 { holding } else { vec![false; holding.len()] }, row.into());
        }
        Ok(())
    }

    fn has_enough(&self) -> bool {
        self.found.is_some()
    }

    fn warn(&mut self, _: &str) {}
}

impl Bench<'_> {
    /// `resume`, which is `run` if no transient has been stopped.
    pub fn resume(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        match self.paused.take() {
            Some(take) => Ok(self.advance(shell, take)?),
            None if self.idle.is_some() => self.run_command(shell, command),
            None => {
                let cause = "no transient has been stopped";
                self.voice.warn(command.statement.diagnostic(cause, "`stop` one first"));
                Ok(())
            }
        }
    }

    /// Ends a transient that was stopped and will not be resumed.
    pub fn abandon(&mut self, shell: &mut Shell) -> Result<(), Error> {
        self.paused.take().map_or(Ok(()), |take| self.wrap_up(shell, take, false))
    }

    /// Takes an analysis to its end, or to where it is to stop.
    pub fn advance(&mut self, shell: &mut Shell, mut take: Take) -> Result<(), Error> {
        let outcome = self.solve(&mut take);
        let was_halted =
            self.is_interactive && self.options.is_cancelled() && take.memory.is_some();
        let is_paused = outcome.as_ref().map_or(was_halted, |&has_ended| !has_ended);
        let published = self.publish(shell, &mut take);
        if is_paused {
            self.voice.console.progress(None);
            self.paused = Some(take);
            return outcome.and(published);
        }
        let wrapped = self.wrap_up(shell, take, outcome.is_ok());
        outcome.and(published).and(wrapped)
    }

    /// Returns whether it has come to its end.
    fn solve(&mut self, take: &mut Take) -> Result<bool, Error> {
        let Some(loaded) = &mut self.circuit else {
            return Err(Error::usage("there is no circuit"));
        };
        let mut description = loaded.ready_for(take.request.as_ref())?.clone();
        let is_external = |index: &usize| {
            description.elements[*index].kind.source().is_some_and(|x| x.is_external)
        };
        let externals: Vec<_> = (0..description.elements.len()).filter(is_external).collect();
        let Analysis::Transient(run) = description.analyses[take.index] else {
            self.drive(&mut description, &externals, 0.0, 0.0)?;
            let options = self.options_for(take)?;
            return self.record(&description, take, &options).map(|()| true);
        };
        if self.is_interactive || !self.halts.is_empty() || !externals.is_empty() {
            take.memory.get_or_insert_default();
        }
        let mut options = self.options_for(take)?;
        let until = self.next_halt(&description, take, run, &options, externals.is_empty())?;
        if externals.is_empty() {
            options.pause_at = Some(until);
            self.record(&description, take, &options)?;
            take.reached = until;
            return Ok(until == run.stop || take.has_enough);
        }
        let longest = run.max_step.unwrap_or(run.step.min((run.stop - run.start) / FEWEST_STEPS));
        // A step that is cut short would leave its sources at a time that it has not reached.
        let cancel = Options { cancel: options.cancel.take(), ..Options::new() };
        while take.reached < until && !take.has_enough {
            if cancel.is_cancelled() {
                return Err(Error::new(
                    ErrorKind::Cancelled,
                    format!("stopped at time {:e}", take.reached),
                ));
            }
            let asked = self
                .external
                .as_mut()
                .map_or(longest, |sources| sources.step(take.reached, longest));
            let end = take.reached + asked.min(longest).max(ROUNDING * longest);
            let end = if end > until - ROUNDING * longest { until } else { end };
            self.drive(&mut description, &externals, take.reached, end)?;
            options.pause_at = Some(end);
            self.record(&description, take, &options)?;
            take.reached = end;
        }
        // Its sources keep their last values for a `resume`.
        if let Some(own) = self.circuit.as_mut().and_then(|loaded| loaded.description().ok()) {
            *own = description;
        }
        Ok(until == run.stop || take.has_enough)
    }

    /// Leads each of the `externals` in a straight line to its value at the time `end`.
    fn drive(
        &mut self,
        description: &mut Arc<Description>,
        externals: &[usize],
        start: f64,
        end: f64,
    ) -> Result<(), Error> {
        for &index in externals {
            let (name, span) = (
                description.element_name(&description.elements[index]),
                description.elements[index].span,
            );
            let refusal = |cause: &str, remedy| {
                Error::input(description.diagnostic(span, format!("`{name}` {cause}"), remedy))
            };
            let Some(sources) = &mut self.external else {
                return Err(refusal(
                    "is `external`, and no program gives its values",
                    "run the deck through the shared library",
                ));
            };
            let last =
                match description.elements[index].kind.source().and_then(|x| x.function.as_ref()) {
                    Some(SourceFunction::Pwl { points, .. }) if start > 0.0 => {
                        points.last().map(|point| point.1)
                    }
                    _ => None,
                };
            let points = vec![
                (start, last.unwrap_or_else(|| sources.value(&name, start))),
                (end, sources.value(&name, end)),
            ];
            if points.iter().any(|point| !point.1.is_finite()) {
                return Err(refusal(
                    "was given a value that is not finite",
                    "correct the program that gives it",
                ));
            }
            if let ElementKind::VoltageSource(source) | ElementKind::CurrentSource(source) =
                &mut Arc::make_mut(description).elements[index].kind
            {
                (source.dc, source.function) =
                    (None, Some(SourceFunction::Pwl { points, repeat: None, delay: 0.0 }));
            }
        }
        Ok(())
    }

    /// The time of the next `stop`, or else the end. One that watches a signal takes a trial run.
    fn next_halt(
        &self,
        description: &Description,
        take: &Take,
        run: Transient,
        options: &Options,
        may_try: bool,
    ) -> Result<f64, Error> {
        let is_ahead = |time: &f64| *time > take.reached + ROUNDING * run.step;
        let until =
            self.halts.iter().filter_map(Halt::time).filter(is_ahead).fold(run.stop, f64::min);
        let halts: Vec<_> = self.halts.iter().filter(|halt| halt.time().is_none()).collect();
        let (Some(memory), [_, ..]) = (&take.memory, &halts[..]) else { return Ok(until) };
        if !may_try {
            return Err(Error::usage("a run with `external` sources can only `stop` at a time"));
        }
        let held = vec![take.reached > 0.0; halts.len()];
        let mut watcher = Watcher {
            halts,
            entries: Plot::default(),
            width: 1,
            previous: Vec::new(),
            held,
            found: None,
        };
        let journal = Arc::new(Memory(Mutex::new(memory.records().clone())));
        let trial = Options { journal: Some(journal), pause_at: Some(until), ..options.clone() };
        simulate::simulate(description, take.index, &trial, &mut watcher)?;
        Ok(watcher.found.unwrap_or(until))
    }
}
