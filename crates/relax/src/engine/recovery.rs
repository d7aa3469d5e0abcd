//! Merging the subsystems that keep a window from converging.

use super::{Engine, Setback};
use crate::report::{Error, Notice};
use wavelax_dae::Signal;
use wavelax_integrate::Failure;

impl Engine<'_> {
    pub(super) fn solved_since(&self, sweep: u32) -> Vec<u32> {
        let is_late =
            |subsystem: &u32| self.scheduler.statuses[*subsystem as usize].solved_in >= sweep;
        self.scheduler.touched.iter().copied().filter(is_late).collect()
    }

    /// The pairs of these subsystems of which one reads the other.
    pub(super) fn links_among(&self, subsystems: &[u32]) -> Vec<(u32, u32)> {
        let members: rustc_hash::FxHashSet<u32> = subsystems.iter().copied().collect();
        let links = |&reader: &u32| {
            self.network.writers_of(reader as usize).into_iter().map(move |writer| (reader, writer))
        };
        subsystems.iter().flat_map(links).filter(|(_, writer)| members.contains(writer)).collect()
    }

    /// The pairs whose merging leaves one subsystem.
    pub(super) fn all_in_one(&self) -> Vec<(u32, u32)> {
        (1..self.network.len() as u32).map(|other| (0, other)).collect()
    }

    /// Merges what a window was lost to, so that it can be tried again.
    pub(super) fn recover(&mut self, setback: Setback) -> Result<(), Error> {
        let time = self.time;
        let with_writers = |subsystem: usize| -> Vec<(u32, u32)> {
            self.network
                .writers_of(subsystem)
                .into_iter()
                .map(|writer| (subsystem as u32, writer))
                .collect()
        };
        let pairs = match setback {
            Setback::Stopped => return Err(Error::Stopped { time }),
            Setback::Stall(offenders, rate) => {
                let pairs = self.links_among(&offenders);
                let subsystem = offenders[0] as usize;
                if self.options.forced && rate >= 1.0 && !self.contraction().holds() {
                    return Err(Error::Divergence {
                        time,
                        subsystem,
                        unknowns: self.representatives(&pairs),
                    });
                }
                if pairs.is_empty() {
                    offenders.iter().flat_map(|&offender| with_writers(offender as usize)).collect()
                } else {
                    pairs
                }
            }
            // The inputs may have been nonsense, since they had not converged.
            Setback::Failure(subsystem, Failure { cause, time, unknown }) => {
                let pairs = with_writers(subsystem);
                let mut unknowns = self.partition().parts[subsystem].unknowns.clone();
                if unknown < unknowns.len() {
                    unknowns.swap(0, unknown);
                }
                if pairs.is_empty() {
                    return Err(Error::Integration { cause, time, subsystem, unknowns });
                }
                tracing::info!(time, subsystem, %cause, node = self.system.name(unknowns[0]), "integration failed");
                pairs
            }
        };
        // Only totals can keep subsystems busy that read no other. The direct method has none.
        let pairs = if pairs.is_empty() { self.all_in_one() } else { pairs };
        if self.options.forced {
            self.notices.push(Notice::Merged { time, unknowns: self.representatives(&pairs) });
        }
        self.merge(&pairs);
        self.check();
        Ok(())
    }

    /// One unknown of each subsystem in `pairs`.
    fn representatives(&self, pairs: &[(u32, u32)]) -> Vec<Signal> {
        let first = |subsystem: u32| self.partition().parts[subsystem as usize].unknowns[0];
        let mut unknowns: Vec<Signal> =
            pairs.iter().flat_map(|&(a, b)| [first(a), first(b)]).collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        unknowns
    }

    /// Joins these pairs of subsystems from the start of the current window.
    pub(super) fn merge(&mut self, pairs: &[(u32, u32)]) {
        if pairs.is_empty() {
            return;
        }
        let partition = self.partition().merged(self.system.couplings(), pairs);
        let merged = self.network.len() - partition.parts.len();
        tracing::info!(
            time = self.time,
            merged,
            largest = partition.largest(),
            "merging subsystems"
        );
        self.statistics.merges += merged as u64;
        self.adopt(partition, &self.network.snapshot(self.system, self.time));
        self.next_check = 0;
    }
}
