//! Changing the partition along a run, and the record of why.

use super::Engine;
use crate::report::{Action, Decision, Reason};
use crate::tuning::merging::{FIRST_PATIENCE, PATIENCE_GROWTH};
use wavelax_partition::{Partition, homes_after_merging};
use wavelax_ranks::Lost;

/// So many decisions are kept, and so many unknowns for each.
const MOST_DECISIONS: usize = 200;
const NAMED: usize = 5;

/// The merges whose cause may pass, such as a latch that is slow to fall.
pub(super) struct Undoing {
    /// The part of each unknown before them, and the count of windows at which they are undone.
    pending: Option<(Vec<u32>, u64)>,
    patience: u64,
}

impl Default for Undoing {
    fn default() -> Self {
        Self { pending: None, patience: FIRST_PATIENCE }
    }
}

impl Engine<'_> {
    /// Records a decision about these parts.
    pub(super) fn decide(
        &mut self,
        action: Action,
        reason: Reason,
        rate: Option<f64>,
        parts: &[u32],
    ) {
        if self.statistics.decisions.len() >= MOST_DECISIONS {
            return;
        }
        let mut parts = parts.to_vec();
        parts.sort_unstable();
        parts.dedup();
        let first = |&part: &u32| self.partition().parts[part as usize].unknowns.first().copied();
        let unknowns = parts.iter().filter_map(first).take(NAMED).collect();
        let (time, subsystems, rate) =
            (self.time, parts.len(), rate.filter(|rate| rate.is_finite()));
        self.statistics.decisions.push(Decision {
            time,
            action,
            reason,
            rate,
            subsystems,
            unknowns,
        });
    }

    /// Records the partition that the run starts with, and where its gains are highest.
    pub(super) fn record_cut(&mut self) {
        if self.is_cut {
            self.statistics.decisions.push(Decision {
                time: self.time,
                action: Action::Cut,
                reason: match (self.options.forced, self.latest.holds()) {
                    (true, _) => Reason::Given,
                    (false, true) => Reason::Contracts,
                    (false, false) => Reason::NoRemedy,
                },
                rate: Some(self.latest.constants.radius()).filter(|rate| rate.is_finite()),
                subsystems: self.partition().parts.len(),
                unknowns: self.latest.culprits.iter().map(|culprit| culprit.unknown).collect(),
            });
        }
    }

    /// Joins these pairs of parts from the start of the current window.
    pub(super) fn merge(
        &mut self,
        pairs: &[(u32, u32)],
        reason: Reason,
        rate: Option<f64>,
    ) -> Result<(), Lost> {
        if pairs.is_empty() {
            return Ok(());
        }
        self.decide(
            Action::Merged,
            reason,
            rate,
            &Vec::from_iter(pairs.iter().flat_map(|&(a, b)| [a, b])),
        );
        let (windows, Undoing { pending, patience }) = (self.statistics.windows, &mut self.undoing);
        let is_structural =
            self.latest.is_linear || (reason == Reason::NoContraction && windows == 0);
        if reason == Reason::DirectIsCheaper {
            *pending = None;
        } else if !(self.options.forced || is_structural) {
            let before = || (self.network.partition.owners.clone(), 0);
            pending.get_or_insert_with(before).1 = windows + *patience;
        }
        let partition = self.partition().merged(self.system.couplings(), pairs);
        let merged = self.partition().parts.len() - partition.parts.len();
        tracing::info!(
            time = self.time,
            merged,
            largest = partition.largest(),
            "merging subsystems"
        );
        self.statistics.merges += merged as u64;
        let homes = homes_after_merging(self.partition(), &self.network.homes, &partition);
        self.change_to(partition, homes)
    }

    /// Parts what has been merged for long enough. Should the cause remain, it is merged again for longer.
    pub(super) fn undo_merges(&mut self) -> Result<(), Lost> {
        let is_due = |(_, due): &mut (_, u64)| self.statistics.windows >= *due;
        let Some((owners, _)) = self.undoing.pending.take_if(is_due) else { return Ok(()) };
        self.undoing.patience = self.undoing.patience.saturating_mul(PATIENCE_GROWTH);
        let merged = self.partition();
        let partition = Partition::new(self.system.couplings(), &owners, merged.overlap);
        let (mut homes, mut parted) = (Vec::new(), Vec::new());
        for part in &partition.parts {
            let whole = merged.owners[part.unknowns[0] as usize];
            homes.push(self.network.homes[whole as usize]);
            parted.extend((merged.parts[whole as usize].owned > part.owned).then_some(whole));
        }
        self.decide(Action::Split, Reason::CausePassed, None, &parted);
        self.change_to(partition, homes)
    }

    fn change_to(&mut self, partition: Partition, homes: Vec<u32>) -> Result<(), Lost> {
        self.next_check = 0;
        let state = self.network.whole_snapshot(self.system, self.exchange, self.time)?;
        self.adopt(partition, homes, &state)
    }
}
