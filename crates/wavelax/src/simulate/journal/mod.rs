//! Saving a transient as it goes, and taking it up again.

mod stored;

use super::{Column, Receiver, messages};
use crate::{Error, ErrorKind, Options, Statistics, WindowStatistics};
use wavelax_dae::System;
use wavelax_ranks::{Exchange, Tally};
use wavelax_relax::State;

/// The kinds of record, by their numbers in a checkpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// What the numbers in the other records stand for.
    Names = 1,
    /// Whole rows of the result.
    Rows = 2,
    /// How one window converged.
    Window = 3,
    /// All that is needed to go on after the rows so far.
    State = 4,
}

/// Takes the contents of one record.
pub type Visitor<'a> = dyn FnMut(&[u8]) -> Result<(), Error> + 'a;

/// A store of records for each of a deck's analyses. Only rank 0 has one.
pub trait Journal: Send + Sync {
    /// Visits in order the records that earlier runs committed.
    fn read(&self, analysis: usize, entry: Entry, visit: &mut Visitor<'_>) -> Result<(), Error>;

    /// The last of those.
    fn last(&self, analysis: usize, entry: Entry) -> Result<Option<Vec<u8>>, Error>;

    /// Adds a record, which counts only after the next commit.
    fn append(&self, analysis: usize, entry: Entry, bytes: &[u8]) -> Result<(), Error>;

    /// Makes the records so far last.
    fn commit(&self) -> Result<(), Error>;

    /// Whether to save now. It is asked after each window.
    fn is_due(&self) -> bool;

    /// The error for records that are intact, and yet do not fit the circuit.
    fn misfit(&self) -> Error;
}

/// A transient between two windows.
pub(super) struct Saved {
    pub state: State,
    /// The subsystem of each unknown.
    pub owners: Vec<u32>,
    /// The work up to here, without the windows' history.
    pub statistics: Statistics,
}

/// One transient's part of the journal, on any rank.
#[derive(Clone, Copy)]
pub(super) struct Checkpointer<'a> {
    journal: Option<&'a dyn Journal>,
    exchange: &'a dyn Exchange,
    analysis: usize,
    /// Whether rank 0 has a journal.
    pub is_kept: bool,
}

impl<'a> Checkpointer<'a> {
    /// With where an earlier run left off. All ranks call it together.
    pub fn open(
        options: &'a Options,
        analysis: usize,
        system: &dyn System,
        columns: &[Column],
    ) -> Result<(Self, Option<Saved>), Error> {
        let (journal, exchange) = (options.journal.as_deref(), options.exchange());
        let mut last = None;
        if let Some(journal) = journal {
            let names = stored::names(system, columns);
            last = journal.last(analysis, Entry::State)?;
            match &last {
                None => journal.append(analysis, Entry::Names, &names)?,
                Some(state) => {
                    let is_same = journal.last(analysis, Entry::Names)? == Some(names);
                    if !is_same || stored::read_state(state, system).is_none() {
                        return Err(journal.misfit());
                    }
                }
            }
        }
        let (is_kept, last) =
            exchange.broadcast(|| (journal.is_some(), last)).map_err(messages::lost)?;
        let saved = last.and_then(|state| stored::read_state(&state, system));
        Ok((Self { journal, exchange, analysis, is_kept }, saved))
    }

    /// Whether an earlier run left off with other unknowns than `system`'s. All ranks call it together.
    pub fn has_others(
        options: &Options,
        analysis: usize,
        system: &dyn System,
    ) -> Result<bool, Error> {
        let journal = options.journal.as_deref();
        let last = journal.map_or(Ok(None), |journal| journal.last(analysis, Entry::State))?;
        let has_others = || last.is_some_and(|state| stored::read_state(&state, system).is_none());
        options.exchange().broadcast(has_others).map_err(messages::lost)
    }

    /// Hands `receiver` the rows of earlier runs, and returns their windows if `options` want them.
    pub fn replay(
        &self,
        columns: usize,
        options: &Options,
        receiver: &mut dyn Receiver,
    ) -> Result<Vec<WindowStatistics>, Error> {
        let mut history = Vec::new();
        let Some(journal) = self.journal else { return Ok(history) };
        journal.read(self.analysis, Entry::Rows, &mut |bytes| {
            if options.is_cancelled() {
                return Err(Error::new(ErrorKind::Cancelled, "stopped while resuming"));
            }
            receiver.rows(&stored::read_rows(bytes, 1 + columns).ok_or_else(|| journal.misfit())?)
        })?;
        if options.window_history {
            journal.read(self.analysis, Entry::Window, &mut |bytes| {
                history.push(stored::read_window(bytes).ok_or_else(|| journal.misfit())?);
                Ok(())
            })?;
        }
        Ok(history)
    }

    /// Rank 0's clock decides. All ranks call it together.
    pub fn is_due(&self) -> Result<bool, Error> {
        if !self.is_kept {
            return Ok(false);
        }
        let vote = Tally::of(&[self.journal.is_some_and(Journal::is_due).into()], &[]);
        Ok(self.exchange.reduce(vote).map_err(messages::lost)?.sums[0] > 0)
    }

    pub fn add_rows(&self, rows: &[f64]) -> Result<(), Error> {
        self.append(Entry::Rows, || stored::rows(rows))
    }

    pub fn add_window(&self, window: &WindowStatistics) -> Result<(), Error> {
        self.append(Entry::Window, || stored::window(window))
    }

    pub fn save(&self, saved: &Saved) -> Result<(), Error> {
        self.append(Entry::State, || stored::state(saved))?;
        self.journal.map_or(Ok(()), Journal::commit)
    }

    fn append(&self, entry: Entry, bytes: impl FnOnce() -> Vec<u8>) -> Result<(), Error> {
        self.journal.map_or(Ok(()), |journal| journal.append(self.analysis, entry, &bytes()))
    }
}
