//! How the processes of one run, its *ranks*, talk to each other.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod local;
mod typed;

pub use local::{Alone, Threads};
pub use typed::{decode, encode};

/// The seam between a run and whatever carries its messages.
///
/// All ranks make the same calls in the same order, each from one thread at a time.
pub trait Exchange: Send + Sync + std::fmt::Debug {
    /// This one's number. Rank 0 reports the results.
    fn rank(&self) -> usize;

    /// How many there are.
    fn ranks(&self) -> usize;

    /// Starts to send every parcel to its rank, and then waits for one from each of them, which it
    /// returns in the same order. Those ranks must name this one too. A parcel may be empty.
    fn swap(&self, parcels: &[(usize, &[u8])]) -> Result<Vec<Vec<u8>>, Lost>;

    /// All ranks' tallies, joined by [`Tally::include`].
    fn reduce(&self, tally: Tally) -> Result<Tally, Lost>;
}

/// Equations of which a rank need hold only those that it solves.
pub trait Divisible: Sync {
    /// Forgets all equations but those of `unknowns`. Any of these that it forgot before come from
    /// the rank that `holder` names. All ranks take part.
    fn keep_only(
        &self,
        exchange: &dyn Exchange,
        unknowns: &[u32],
        holder: &dyn Fn(u32) -> usize,
    ) -> Result<(), Lost>;
}

/// Another rank has failed or gone, so the run cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("another rank has failed or was stopped")]
pub struct Lost;

/// The figures of one reduction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    /// Counts that add up.
    pub sums: [u64; 12],
    /// Figures of which the largest counts. None is negative.
    pub maxima: [f64; 8],
}

impl Tally {
    /// One that starts with these figures.
    pub fn of(sums: &[u64], maxima: &[f64]) -> Self {
        let mut tally = Self::default();
        tally.sums[..sums.len()].copy_from_slice(sums);
        tally.maxima[..maxima.len()].copy_from_slice(maxima);
        tally
    }

    /// Takes in another rank's. It is exact, so the order of the ranks does not matter.
    pub fn include(&mut self, other: &Self) {
        self.sums.iter_mut().zip(other.sums).for_each(|(sum, term)| *sum += term);
        self.maxima.iter_mut().zip(other.maxima).for_each(|(most, value)| *most = most.max(value));
    }
}
