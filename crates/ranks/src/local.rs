//! Exchanges within one process.

use crate::{Exchange, Lost, Tally};
use crossbeam_channel::{Receiver, Sender, unbounded};

/// The only rank of a run.
#[derive(Clone, Copy, Debug)]
pub struct Alone;

impl Exchange for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn swap(&self, parcels: &[(usize, &[u8])]) -> Result<Vec<Vec<u8>>, Lost> {
        if parcels.is_empty() { Ok(Vec::new()) } else { Err(Lost) }
    }

    fn reduce(&self, tally: Tally) -> Result<Tally, Lost> {
        Ok(tally)
    }
}

/// One of several ranks that are threads, for tests without MPI. Each needs a rayon pool of its own,
/// since it blocks. Dropping one is how it fails.
#[derive(Debug)]
pub struct Threads {
    rank: usize,
    outboxes: Vec<Sender<Vec<u8>>>,
    inboxes: Vec<Receiver<Vec<u8>>>,
}

impl Threads {
    /// So many ranks, in order.
    pub fn connected(ranks: usize) -> Vec<Self> {
        let unconnected = |rank| Self { rank, outboxes: Vec::new(), inboxes: Vec::new() };
        let mut all: Vec<Self> = (0..ranks).map(unconnected).collect();
        for from in 0..ranks {
            for to in 0..ranks {
                let (outbox, inbox) = unbounded();
                all[from].outboxes.push(outbox);
                all[to].inboxes.push(inbox);
            }
        }
        all
    }
}

impl Exchange for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.inboxes.len()
    }

    fn swap(&self, parcels: &[(usize, &[u8])]) -> Result<Vec<Vec<u8>>, Lost> {
        for &(rank, parcel) in parcels {
            self.outboxes[rank].send(parcel.to_vec()).map_err(|_| Lost)?;
        }
        parcels.iter().map(|&(rank, _)| self.inboxes[rank].recv().map_err(|_| Lost)).collect()
    }

    fn reduce(&self, tally: Tally) -> Result<Tally, Lost> {
        let mut total = Tally::default();
        for (sums, maxima) in (self as &dyn Exchange).share((tally.sums, tally.maxima))? {
            total.include(&Tally { sums, maxima });
        }
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_message_reaches_its_ranks() {
        std::thread::scope(|scope| {
            for exchange in Threads::connected(3) {
                scope.spawn(move || {
                    let exchange: &dyn Exchange = &exchange;
                    let rank = exchange.rank();
                    assert_eq!(exchange.share(10 * rank), Ok(vec![0, 10, 20]));
                    let gathered = if rank == 0 { vec![0, 1, 2] } else { Vec::new() };
                    assert_eq!(exchange.gather(rank), Ok(gathered));
                    assert_eq!(exchange.broadcast(|| 7 + rank), Ok(7));
                    let tally = Tally::of(&[rank as u64], &[rank as f64]);
                    assert_eq!(exchange.reduce(tally), Ok(Tally::of(&[3], &[2.0])));
                });
            }
        });
    }

    #[test]
    fn a_rank_that_is_gone_is_an_error_and_no_hang() {
        let survivor = Threads::connected(2).remove(0);
        assert_eq!(survivor.reduce(Tally::default()), Err(Lost));
    }
}
