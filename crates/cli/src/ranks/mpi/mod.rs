//! The ranks of an MPI job.
//!
//! No call blocks inside MPI. A rank that fails sends rank 0 a farewell with its error, and rank 0
//! ends with a farewell to all; every wait looks out for those, and for signals.

mod parcel;
mod transfer;

use super::Link;
use crate::{failure, interrupt};
use mpi::Tag;
use parcel::{Incoming, Outgoing};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use transfer::Library;
use wavelax::ranks::{Exchange, Lost, Tally, decode, encode};
use wavelax::{Error, ErrorKind};

const PARCEL: Tag = 0;
const FAREWELL: Tag = 1;

/// A wait yields the core for so long, and then sleeps for a small share of its length.
const EAGER: Duration = Duration::from_millis(2);
const LONGEST_NAP: Duration = Duration::from_millis(1);
/// After a signal or a failure, a busy rank can be told from a dead one only by time. The others get
/// twice the longest recent wait, within these limits: `mpirun` kills a second after its SIGTERM,
/// and Slurm after thirty.
const LEAST_PATIENCE: Duration = Duration::from_millis(400);
const MOST_PATIENCE: Duration = Duration::from_secs(20);
/// What remains of the longest wait after each further one.
const MEMORY: f64 = 0.99;

pub struct World {
    rank: usize,
    ranks: usize,
    host: String,
    line: Mutex<Line>,
}

struct Line {
    /// None once MPI is finalised.
    library: Option<Library>,
    longest_wait: Duration,
    loss: Option<Error>,
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.ranks)
    }
}

impl World {
    pub fn join() -> Result<Self, Error> {
        let library = Library::start().ok_or_else(|| {
            failure::input("this MPI does not serve threads; use one with MPI_THREAD_SERIALIZED")
        })?;
        let (rank, ranks) = (library.rank(), library.ranks());
        let host = mpi::environment::processor_name().unwrap_or_default();
        let line = Line { library: Some(library), longest_wait: Duration::ZERO, loss: None };
        Ok(Self { rank, ranks, host, line: Mutex::new(line) })
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts an operation, and polls it until it has a result or the other ranks are given up.
    fn complete<S, T>(
        &self,
        start: impl FnOnce(&Library) -> S,
        mut result: impl FnMut(&mut S, &Library) -> Option<T>,
    ) -> Result<T, Lost> {
        let line = &mut *self.line();
        let library = line.library.as_ref().filter(|_| line.loss.is_none()).ok_or(Lost)?;
        let (began, mut operation) = (Instant::now(), start(library));
        let patience = (2 * line.longest_wait).clamp(LEAST_PATIENCE, MOST_PATIENCE);
        let is_troubled = || interrupt::is_caught() || library.probe(None, FAREWELL).is_some();
        let is_dismissed = || self.rank > 0 && library.probe(Some(0), FAREWELL).is_some();
        let polled = poll(patience, is_troubled, || match result(&mut operation, library) {
            None if began.elapsed() > LEAST_PATIENCE && is_dismissed() => Some(Err(Lost)),
            result => result.map(Ok),
        });
        line.longest_wait = line.longest_wait.mul_f64(MEMORY).max(began.elapsed());
        polled.flatten().inspect_err(|_| line.loss = Some(self.why_lost(library)))
    }

    fn why_lost(&self, library: &Library) -> Error {
        let complaint = library.probe(None, FAREWELL).filter(|_| self.rank == 0).and_then(|from| {
            let (host, is_input, message): (String, bool, String) =
                decode(&farewell_of(from.rank, library, LEAST_PATIENCE, || true).ok()?).ok()?;
            let kind = if is_input { ErrorKind::Input } else { ErrorKind::Simulation };
            Some(Error::new(kind, format!("rank {} on {host}: {message}", from.rank)))
        });
        complaint.unwrap_or_else(|| {
            let message = "stopped by a signal, and another rank does not answer; the launcher says if one was killed";
            Error::new(ErrorKind::Cancelled, message)
        })
    }
}

/// Asks for a `result` until there is one, or until `patience` after the first trouble.
fn poll<T>(
    patience: Duration,
    is_troubled: impl Fn() -> bool,
    mut result: impl FnMut() -> Option<T>,
) -> Result<T, Lost> {
    let (began, mut trouble) = (Instant::now(), None);
    loop {
        if let Some(result) = result() {
            return Ok(result);
        }
        let waited = began.elapsed();
        if waited < EAGER {
            std::thread::yield_now();
            continue;
        }
        trouble = trouble.or_else(|| is_troubled().then_some(waited));
        if trouble.is_some_and(|since| waited - since > patience) {
            return Err(Lost);
        }
        std::thread::sleep((waited / 64).min(LONGEST_NAP));
    }
}

fn farewell_of(
    rank: usize,
    library: &Library,
    patience: Duration,
    is_troubled: impl Fn() -> bool,
) -> Result<Vec<u8>, Lost> {
    let mut farewell = Incoming::new(rank, FAREWELL);
    poll(patience, is_troubled, || farewell.is_whole(library).then_some(()))?;
    Ok(farewell.bytes)
}

impl Exchange for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn swap(&self, parcels: &[(usize, &[u8])]) -> Result<Vec<Vec<u8>>, Lost> {
        let start = |library: &Library| -> Vec<_> {
            let both_ways = |&(rank, parcel)| {
                (Outgoing::start(library, rank, PARCEL, parcel), Incoming::new(rank, PARCEL))
            };
            parcels.iter().map(both_ways).collect()
        };
        self.complete(start, |swaps, library| {
            let mut is_done = true;
            for (outgoing, incoming) in swaps.iter_mut() {
                is_done &= incoming.is_whole(library) & outgoing.is_sent(library);
            }
            is_done.then(|| swaps.drain(..).map(|(_, incoming)| incoming.bytes).collect())
        })
    }

    fn reduce(&self, tally: Tally) -> Result<Tally, Lost> {
        self.complete(|library| library.reduce(tally), |sum, library| sum.take(library)?.pop())
    }
}

impl Link for World {
    fn host(&self) -> String {
        self.host.clone()
    }

    fn next_caller(&self) -> Result<usize, Lost> {
        let caller = self.complete(|_| (), |(), library| Some(library.probe(None, PARCEL)?.rank));
        // It lasts as long as a job, which says nothing about how soon a living rank would stop.
        self.line().longest_wait = Duration::ZERO;
        caller
    }

    fn cause_of_loss(&self) -> Option<Error> {
        self.line().loss.clone()
    }

    fn dismiss(&self, exit_code: u8) {
        let Some(library) = self.line().library.take() else { return };
        let tell = |rank| Outgoing::start(&library, rank, FAREWELL, &[exit_code]);
        let mut farewells: Vec<_> = (1..self.ranks).map(tell).collect();
        let are_sent = || farewells.iter_mut().all(|x| x.is_sent(&library)).then_some(());
        if poll(LEAST_PATIENCE, || exit_code != 0, are_sent).is_ok() && exit_code == 0 {
            library.finalise();
        }
    }

    fn leave(&self, failure: Option<&Error>) -> Result<u8, Lost> {
        let library = self.line().library.take().ok_or(Lost)?;
        let _complaint = failure.map(|error| {
            let complaint = (&self.host, error.kind() == ErrorKind::Input, error.to_string());
            Outgoing::start(&library, 0, FAREWELL, &encode(&complaint))
        });
        // Ending sooner would make the launcher kill rank 0 while it closes its files.
        let farewell = farewell_of(0, &library, MOST_PATIENCE, interrupt::is_caught)?;
        let exit_code = *farewell.first().ok_or(Lost)?;
        if exit_code == 0 {
            library.finalise();
        }
        Ok(exit_code)
    }
}
