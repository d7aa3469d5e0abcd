//! The waveforms that pass between ranks.
//!
//! Within a sweep a rank sees the others' waveforms of the sweep before, as under Jacobi.

use super::Network;
use crate::change::{Frame, Profile};
use crate::subsystem::{SubsystemId, Version};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;
use wavelax_dae::{Signal, System, Waveform};
use wavelax_ranks::{Exchange, Lost, decode, encode};

/// What one rank can have of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Item {
    Unknown(Signal),
    /// The sum of its shares of this probe, whose total the receiver reads.
    Share(u32),
}

struct Outgoing {
    /// As the receivers have it.
    sent: Waveform,
    /// Their places among the neighbours.
    receivers: Vec<usize>,
}

/// A rank that this one reads or is read by.
pub(crate) struct Neighbour {
    pub rank: usize,
    /// The unknowns of this rank that it reads.
    pub reads: Vec<Signal>,
}

#[derive(Default)]
pub(crate) struct Boundary {
    pub neighbours: Vec<Neighbour>,
    outgoing: BTreeMap<Item, Outgoing>,
    /// By probe and rank.
    shares: BTreeMap<(u32, usize), Waveform>,
    /// The unknowns that have arrived in this window.
    arrived: Vec<Signal>,
}

/// What a rank sent after a sweep.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub messages: u64,
    pub bytes: u64,
}

impl Boundary {
    /// Agrees with the other ranks on who sends what, once `network` knows its readers.
    pub fn new(
        system: &dyn System,
        exchange: &dyn Exchange,
        network: &Network,
    ) -> Result<Self, Lost> {
        let is_read = |signal: &Signal| !network.readers(*signal).is_empty();
        let is_foreign = |unknown: &Signal| network.home_of(*unknown) != exchange.rank();
        let unknowns = (0..system.unknowns() as Signal).filter(is_read).filter(is_foreign);
        let totals = system.totals().iter().filter(|total| is_read(&total.drive));
        let wanted: Vec<Item> = unknowns
            .map(Item::Unknown)
            .chain(totals.map(|total| Item::Share(total.probe)))
            .collect();
        let probes = |subsystem| network.solution(subsystem).integrator.block().probes();
        let mut shared: Vec<u32> =
            network.subsystems().flat_map(probes).map(|&(probe, _)| probe).collect();
        shared.sort_unstable();
        shared.dedup();

        let all = exchange.share((wanted, shared))?;
        let supplied = |from: usize, to: usize| {
            let has = |item: &&Item| match **item {
                Item::Unknown(unknown) => network.home_of(unknown) == from,
                Item::Share(probe) => all[from].1.binary_search(&probe).is_ok(),
            };
            all[to].0.iter().filter(has).copied().collect::<Vec<Item>>()
        };
        let (own, mut boundary) = (exchange.rank(), Self::default());
        for rank in (0..all.len()).filter(|&rank| rank != own) {
            let items = supplied(own, rank);
            if items.is_empty() && supplied(rank, own).is_empty() {
                continue;
            }
            let mut reads = Vec::new();
            for item in items {
                let sent = match item {
                    Item::Unknown(unknown) => {
                        reads.push(unknown);
                        network.version(unknown).waveform.clone()
                    }
                    Item::Share(_) => Waveform::new(f64::NEG_INFINITY, 0.0),
                };
                let outgoing = Outgoing { sent, receivers: Vec::new() };
                let receivers = &mut boundary.outgoing.entry(item).or_insert(outgoing).receivers;
                receivers.push(boundary.neighbours.len());
            }
            boundary.neighbours.push(Neighbour { rank, reads });
        }
        Ok(boundary)
    }

    /// Whether another rank reads this unknown.
    pub fn is_read(&self, unknown: Signal) -> bool {
        self.outgoing.contains_key(&Item::Unknown(unknown))
    }

    /// The other ranks' shares of a probe.
    pub fn shares_of(&self, probe: u32) -> impl Iterator<Item = &Waveform> {
        self.shares.range((probe, 0)..=(probe, usize::MAX)).map(|(_, share)| share)
    }

    /// Sends `parcels`, one to each neighbour, and returns theirs.
    pub fn swap(&self, exchange: &dyn Exchange, parcels: &[Vec<u8>]) -> Result<Vec<Vec<u8>>, Lost> {
        let ranks = self.neighbours.iter().map(|neighbour| neighbour.rank);
        exchange.swap(&ranks.zip(parcels.iter().map(Vec::as_slice)).collect::<Vec<_>>())
    }
}

impl Network {
    /// Sends the waveforms that a sweep changed and takes in the neighbours'. `tell` hears of each
    /// reader with the factor that turns a change into tolerances, and the change.
    pub fn trade(
        &mut self,
        exchange: &dyn Exchange,
        frame: &Frame,
        mut tell: impl FnMut(&Self, SubsystemId, f32, &Profile),
    ) -> Result<Traffic, Lost> {
        if self.boundary.neighbours.is_empty() {
            return Ok(Traffic::default());
        }
        let parcels = self.pack(frame.span[0]);
        for (place, parcel) in self.boundary.swap(exchange, &parcels)?.iter().enumerate() {
            for (item, tolerance, waveform) in decode::<Vec<(Item, f64, Waveform)>>(parcel)? {
                let unknown = match item {
                    Item::Unknown(unknown) => unknown,
                    Item::Share(probe) => {
                        let rank = self.boundary.neighbours[place].rank;
                        self.boundary.shares.insert((probe, rank), waveform);
                        continue;
                    }
                };
                let old = &self.version(unknown).waveform;
                let change = frame.compare(&waveform, old, frame.span[0], 1.0, false, None).profile;
                let version = Arc::new(Version { waveform, tolerance });
                self.iterate.labels.label_arrival(unknown, &version);
                self.iterate.versions[unknown as usize] = version;
                self.boundary.arrived.push(unknown);
                for reader in self.readers(unknown) {
                    let factor = reader.gain_in(&self.iterate.versions) * tolerance.recip() as f32;
                    tell(self, reader.subsystem, factor, &change);
                }
            }
        }
        let bytes = parcels.iter().map(|parcel| parcel.len() as u64).sum();
        Ok(Traffic { messages: parcels.len() as u64, bytes })
    }

    /// For each neighbour, the waveforms that differ from what it has.
    fn pack(&mut self, start: f64) -> Vec<Vec<u8>> {
        let mut outgoing = std::mem::take(&mut self.boundary.outgoing);
        let mut changed = vec![Vec::new(); self.boundary.neighbours.len()];
        for (&item, Outgoing { sent, receivers }) in &mut outgoing {
            let share;
            let &Version { ref waveform, tolerance } = match item {
                Item::Unknown(unknown) => &**self.version(unknown),
                Item::Share(probe) => {
                    share = self.total(probe, start);
                    &share
                }
            };
            if !is_same(waveform, sent) {
                sent.clone_from(waveform);
                receivers.iter().for_each(|&place| changed[place].push((item, tolerance, &*sent)));
            }
        }
        let parcels = changed.iter().map(encode).collect();
        self.boundary.outgoing = outgoing;
        parcels
    }

    /// Drops the boundary's waveforms up to the end of a window.
    pub fn commit_boundary(&mut self, end: f64) {
        let Boundary { outgoing, shares, arrived, .. } = &mut self.boundary;
        let sent = outgoing.values_mut().map(|outgoing| &mut outgoing.sent);
        sent.chain(shares.values_mut()).for_each(|waveform| waveform.start_at(end));
        for unknown in std::mem::take(arrived) {
            let waveform = self.waveform_mut(unknown);
            waveform.start_at(end);
            let last = waveform.tail().last();
            self.iterate.labels.set_held(unknown, Some(last));
        }
    }
}

/// Two constants may differ in their knots and still be one function.
fn is_same(a: &Waveform, b: &Waveform) -> bool {
    let value = a.tail().last();
    let holds = |waveform: &Waveform| {
        waveform.segments().iter().all(|segment| segment.is_constant() && segment.last() == value)
    };
    a == b || (holds(a) && holds(b))
}
