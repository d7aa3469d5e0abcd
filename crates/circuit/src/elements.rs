//! The terms and devices behind each unknown's equation. A rank holds only those that it solves.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use wavelax_dae::Signal;
use wavelax_ranks::{Exchange, Lost, decode, encode};

/// `resistive · x[column] + reactive · x′[column]` in the equation of `row`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    pub row: Signal,
    pub column: Signal,
    pub resistive: f64,
    pub reactive: f64,
}

/// A nonlinear part, with its equals in parallel merged in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Device {
    /// Its place among all devices, which is the same on every rank.
    pub number: u32,
    /// An index into [`crate::Equations::instances`].
    pub instance: u32,
    pub terminals: Box<[Signal]>,
    /// The unknown whose block reports this device's currents into drives.
    pub home: Signal,
    /// The terminals from this one on only watch their signals.
    pub loading: u16,
}

/// A list for each unknown.
#[derive(Debug)]
struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    fn new(unknowns: usize, mut filed: Vec<(Signal, T)>) -> Self {
        filed.sort_by_key(|&(unknown, _)| unknown);
        let mut starts = vec![0; unknowns + 1];
        for &(unknown, _) in &filed {
            starts[unknown as usize + 1] += 1;
        }
        for unknown in 0..unknowns {
            starts[unknown + 1] += starts[unknown];
        }
        // A fresh list, since `filed` may have far more room than items.
        Self { starts, items: filed.iter().map(|&(_, item)| item).collect() }
    }

    fn of(&self, unknown: Signal) -> &[T] {
        &self.items
            [self.starts[unknown as usize] as usize..self.starts[unknown as usize + 1] as usize]
    }
}

/// The equations of some unknowns, on their way into [`Elements`].
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Filed {
    pub terms: Vec<(Signal, Term)>,
    /// With the numbers of devices.
    pub attached: Vec<(Signal, u32)>,
    pub devices: Vec<Device>,
}

#[derive(Debug)]
pub(crate) struct Elements {
    /// By unknown.
    is_held: Vec<bool>,
    /// A drive's terms, and those of a supply's loads, are filed under an unknown of their element.
    terms: Lists<Term>,
    /// Indices into `devices`, which ascend by number.
    attached: Lists<u32>,
    devices: Vec<Device>,
}

impl Elements {
    pub fn new(is_held: Vec<bool>, filed: Filed) -> Self {
        let Filed { terms, mut attached, mut devices } = filed;
        devices.sort_unstable_by_key(|device| device.number);
        devices.dedup_by_key(|device| device.number);
        devices.shrink_to_fit();
        let is_whole = devices.last().is_none_or(|last| last.number as usize + 1 == devices.len());
        for (_, device) in attached.iter_mut().filter(|_| !is_whole) {
            *device = devices.partition_point(|other| other.number < *device) as u32;
        }
        let terms = Lists::new(is_held.len(), terms);
        Self { terms, attached: Lists::new(is_held.len(), attached), devices, is_held }
    }

    pub fn terms_of(&self, unknown: Signal) -> &[Term] {
        debug_assert!(self.is_held[unknown as usize]);
        self.terms.of(unknown)
    }

    /// Each once, in order.
    pub fn devices_at(&self, unknowns: &[Signal]) -> Vec<&Device> {
        let mut devices: Vec<u32> =
            unknowns.iter().flat_map(|&unknown| self.attached.of(unknown)).copied().collect();
        devices.sort_unstable();
        devices.dedup();
        devices.into_iter().map(|device| &self.devices[device as usize]).collect()
    }

    fn copy(&self, unknowns: &[Signal]) -> Filed {
        let devices = self.devices_at(unknowns).into_iter().cloned().collect();
        let mut filed = Filed { devices, ..Filed::default() };
        for &unknown in unknowns {
            filed.terms.extend(self.terms.of(unknown).iter().map(|&term| (unknown, term)));
            let number = |&device: &u32| (unknown, self.devices[device as usize].number);
            filed.attached.extend(self.attached.of(unknown).iter().map(number));
        }
        filed
    }

    /// Those of `wanted`, each of which this rank holds or `holder` names the rank of.
    pub fn only(
        &self,
        exchange: &dyn Exchange,
        wanted: &[Signal],
        holder: &dyn Fn(Signal) -> usize,
    ) -> Result<Self, Lost> {
        let mut is_held = vec![false; self.is_held.len()];
        let (mut kept, mut missing) = (Vec::new(), BTreeMap::<usize, Vec<Signal>>::new());
        for &unknown in wanted {
            match std::mem::replace(&mut is_held[unknown as usize], true) {
                true => {}
                false if self.is_held[unknown as usize] => kept.push(unknown),
                false => missing.entry(holder(unknown)).or_default().push(unknown),
            }
        }
        let (own, requests) = (exchange.rank(), exchange.share(missing)?);
        let answer = |(rank, asked): (usize, &BTreeMap<usize, Vec<Signal>>)| {
            let unknowns = asked.get(&own).map_or(&[][..], Vec::as_slice);
            let is_partner = !unknowns.is_empty() || requests[own].contains_key(&rank);
            is_partner.then(|| (rank, encode(&self.copy(unknowns))))
        };
        let answers: Vec<_> = requests.iter().enumerate().filter_map(answer).collect();
        let parcels: Vec<_> = answers.iter().map(|(rank, parcel)| (*rank, &parcel[..])).collect();
        let mut filed = self.copy(&kept);
        for parcel in exchange.swap(&parcels)? {
            let Filed { terms, attached, devices } = decode(&parcel)?;
            filed.terms.extend(terms);
            filed.attached.extend(attached);
            filed.devices.extend(devices);
        }
        Ok(Self::new(is_held, filed))
    }
}
