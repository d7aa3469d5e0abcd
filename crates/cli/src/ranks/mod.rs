//! The processes that carry out one command together. Rank 0 speaks and writes for all.

mod launcher;
#[cfg(feature = "mpi")]
mod mpi;

use crate::failure;
use launcher::Launch;
use std::sync::Arc;
use wavelax::ranks::{Alone, Exchange, Lost};
use wavelax::{Error, ErrorKind};

/// For [`Ranks::agree`].
pub const OTHER_FILES: &str = "reads another deck, include, compiled model or partition file than rank 0\n  help: give all machines the same files, and do not change them while a job starts";

/// What a command needs of its ranks, beyond what the solver does.
pub trait Link: Exchange {
    /// The name of this rank's machine.
    fn host(&self) -> String;

    /// Waits on rank 0 until another rank has started to swap with it, and says which.
    fn next_caller(&self) -> Result<usize, Lost>;

    /// Why the exchange was lost, if it was.
    fn cause_of_loss(&self) -> Option<Error>;

    /// Ends rank 0's part, and with it that of the others.
    fn dismiss(&self, exit_code: u8);

    /// Ends another rank's part, and waits for rank 0's exit code.
    fn leave(&self, failure: Option<&Error>) -> Result<u8, Lost>;
}

impl Link for Alone {
    fn host(&self) -> String {
        String::new()
    }

    fn next_caller(&self) -> Result<usize, Lost> {
        Err(Lost)
    }

    fn cause_of_loss(&self) -> Option<Error> {
        None
    }

    fn dismiss(&self, _exit_code: u8) {}

    fn leave(&self, _failure: Option<&Error>) -> Result<u8, Lost> {
        Err(Lost)
    }
}

pub struct Ranks {
    pub link: Arc<dyn Link>,
    /// For a start by a launcher whose processes stay apart.
    pub warning: Option<String>,
}

impl Ranks {
    /// Starts MPI only under a launcher, since that takes a good part of a second.
    pub fn join() -> Result<Self, Error> {
        let launch = Launch::of_this_process();
        #[cfg(feature = "mpi")]
        if launch.is_some_and(|launch| launch.offers_mpi) {
            return Ok(Self { link: Arc::new(mpi::World::join()?), warning: None });
        }
        Ok(Self { warning: launch.and_then(Launch::warning), ..Self::alone() })
    }

    pub fn alone() -> Self {
        Self { link: Arc::new(Alone), warning: None }
    }

    pub fn exchange(&self) -> &dyn Exchange {
        &*self.link
    }

    pub fn is_first(&self) -> bool {
        self.link.rank() == 0
    }

    pub fn are_several(&self) -> bool {
        self.link.ranks() > 1
    }

    /// Fails on all ranks unless `value` is the same on all. `complaint` follows a rank's number.
    pub fn agree(&self, value: impl FnOnce() -> u128, complaint: &str) -> Result<(), Error> {
        if !self.are_several() {
            return Ok(());
        }
        let values = self.exchange().share(value()).map_err(lost)?;
        match values.iter().position(|value| *value != values[0]) {
            Some(rank) => Err(failure::input(format!("rank {rank} {complaint}"))),
            None => Ok(()),
        }
    }

    /// This rank's share of the cores that it may use; none if it need not share them.
    pub fn threads(&self) -> Result<Option<usize>, Error> {
        if !self.are_several() {
            return Ok(None);
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed_list"));
        let place = (self.link.host(), allowed.map(String::from));
        let places = self.exchange().share(place.clone()).map_err(lost)?;
        let sharers = places.iter().filter(|other| **other == place).count();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let is_chosen = std::env::var_os("RAYON_NUM_THREADS").is_some();
        Ok((!is_chosen).then_some((cores / sharers).max(1)))
    }

    /// The failure behind `error`, which may only say that another rank has failed.
    pub fn explain(&self, error: Error) -> Error {
        self.link.cause_of_loss().unwrap_or(error)
    }

    /// Has one rank `show` a failure, and gives all the same exit code.
    pub fn conclude(self, outcome: Result<(), Error>, show: impl FnOnce(&Error)) -> u8 {
        let failure = outcome.err().map(|error| self.explain(error));
        if !self.is_first()
            && let Ok(exit_code) = self.link.leave(failure.as_ref())
        {
            return exit_code;
        }
        let failure = failure.or_else(|| self.link.cause_of_loss());
        let exit_code = failure.as_ref().map_or(0, failure::exit_code);
        // The message comes first, since a launcher kills all ranks once one has failed.
        failure.inspect(show);
        if self.is_first() {
            self.link.dismiss(exit_code);
        }
        exit_code
    }
}

pub fn lost(cause: Lost) -> Error {
    Error::new(ErrorKind::Simulation, cause.to_string())
}
