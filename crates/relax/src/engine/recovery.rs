//! Merging the subsystems that keep a window from converging.

use super::{Engine, Setback};
use crate::report::{Error, Notice, Reason};
use crate::subsystem::SubsystemId;
use crate::sweep::Agenda;
use crate::tuning::merging::LOOP_GAIN;
use rustc_hash::{FxHashMap, FxHashSet};
use wavelax_dae::Signal;
use wavelax_integrate::Failure;
use wavelax_ranks::Lost;

impl Engine<'_> {
    pub(super) fn solved_since(&self, sweep: u32) -> Vec<SubsystemId> {
        let Agenda { statuses, touched, .. } = &self.scheduler.agenda;
        touched
            .iter()
            .copied()
            .filter(|&subsystem| statuses[subsystem].solved_in >= sweep)
            .collect()
    }

    /// The parts behind these subsystems and behind those that the other ranks name.
    pub(super) fn parts_of_all_ranks(&self, subsystems: &[SubsystemId]) -> Result<Vec<u32>, Lost> {
        let part = |&subsystem: &SubsystemId| self.network.parts[subsystem];
        Ok(self.exchange.share(subsystems.iter().map(part).collect::<Vec<_>>())?.concat())
    }

    /// Each of these parts, paired with every other that it reads.
    fn with_writers(&self, parts: &[u32]) -> Result<Vec<(u32, u32)>, Lost> {
        let links = |&reader: &u32| {
            let subsystem = self.network.parts.binary_search(&reader).into_iter();
            let writers = subsystem.flat_map(|subsystem| self.network.writers_of(subsystem));
            writers.map(move |writer| (reader, writer))
        };
        Ok(self.exchange.share(parts.iter().flat_map(links).collect::<Vec<_>>())?.concat())
    }

    /// The pairs of these parts of which one reads the other.
    pub(super) fn links_among(&self, parts: &[u32]) -> Result<Vec<(u32, u32)>, Lost> {
        let members: FxHashSet<u32> = parts.iter().copied().collect();
        let mut links = self.with_writers(parts)?;
        links.retain(|(_, writer)| members.contains(writer));
        Ok(links)
    }

    /// Those of these pairs of parts that have a high gain around them in the window over `span`.
    fn loops_among(
        &mut self,
        pairs: &[(u32, u32)],
        span: [f64; 2],
    ) -> Result<Vec<(u32, u32)>, Lost> {
        let entries = self.gain_entries(span);
        let owner = |unknown: Signal| self.partition().owners[unknown as usize];
        let wanted: FxHashSet<(u32, u32)> = pairs.iter().copied().collect();
        let mut gains = FxHashMap::default();
        for (to, from, gain) in entries {
            let pair = (owner(to), owner(from));
            if wanted.contains(&pair) {
                gains.entry(pair).and_modify(|most| *most = gain.max(*most)).or_insert(gain);
            }
        }
        let gains = FxHashMap::from_iter(self.exchange.share(Vec::from_iter(gains))?.concat());
        let gain = |pair: (u32, u32)| gains.get(&pair).copied().unwrap_or(0.0);
        Ok(pairs
            .iter()
            .copied()
            .filter(|&(a, b)| gain((a, b)) * gain((b, a)) > LOOP_GAIN)
            .collect())
    }

    /// The pairs whose merging leaves one subsystem.
    pub(super) fn all_in_one(&self) -> Vec<(u32, u32)> {
        (1..self.partition().parts.len() as u32).map(|other| (0, other)).collect()
    }

    /// Merges what a window was lost to, so that it can be tried again.
    pub(super) fn recover(&mut self, setback: Setback) -> Result<(), Error> {
        let time = self.time;
        let (pairs, reason, rate) = match setback {
            Setback::Stopped => return Err(Error::Stopped { time }),
            Setback::Lost => return Err(Lost.into()),
            Setback::Stall { offenders, rate, span } => {
                let pairs = self.links_among(&offenders)?;
                let subsystem = offenders[0] as usize;
                if self.options.forced && rate >= 1.0 && !self.contraction().holds() {
                    return Err(Error::Divergence {
                        time,
                        subsystem,
                        unknowns: self.representatives(&pairs),
                    });
                }
                let pairs = match self.loops_among(&pairs, span)? {
                    _ if pairs.is_empty() => self.with_writers(&offenders)?,
                    loops if loops.is_empty() => pairs,
                    loops => loops,
                };
                (pairs, Reason::Stall, Some(rate))
            }
            // The inputs may have been nonsense, since they had not converged.
            Setback::Failure(part, Failure { cause, time, unknown }) => {
                let (pairs, subsystem) = (self.with_writers(&[part])?, part as usize);
                let mut unknowns = self.partition().parts[subsystem].unknowns.clone();
                if unknown < unknowns.len() {
                    unknowns.swap(0, unknown);
                }
                if pairs.is_empty() {
                    return Err(Error::Integration { cause, time, subsystem, unknowns });
                }
                tracing::info!(time, subsystem, %cause, node = self.system.name(unknowns[0]), "integration failed");
                (pairs, Reason::Failure, None)
            }
        };
        // Only totals can keep subsystems busy that read no other. The direct method has none.
        let pairs = if pairs.is_empty() { self.all_in_one() } else { pairs };
        if self.options.forced {
            self.notices.push(Notice::Merged { time, unknowns: self.representatives(&pairs) });
        }
        self.merge(&pairs, reason, rate)?;
        Ok(self.check()?)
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
}
