//! The columns of the check that belong to other ranks.

use crate::network::Boundary;
use std::ops::Range;
use wavelax_dae::Signal;
use wavelax_ranks::{Exchange, Lost, Tally, decode, encode};

/// An unknown of another rank, and the algebraic unknown of its floating group, if it is in one.
pub(super) type Foreign = (Signal, Option<Signal>);

pub(super) struct Halo<'a> {
    pub exchange: &'a dyn Exchange,
    boundary: &'a Boundary,
    /// By neighbour, the columns that it reads and those that it supplies.
    sent: Vec<Vec<u32>>,
    received: Vec<Range<usize>>,
}

impl<'a> Halo<'a> {
    /// Tells the neighbours of the columns that they read, and returns theirs, which are to follow
    /// this rank's. `signals` and `references` are by column, and `columns` by unknown.
    pub fn new(
        exchange: &'a dyn Exchange,
        boundary: &'a Boundary,
        columns: &[u32],
        signals: &[Signal],
        references: &[Option<u32>],
    ) -> Result<(Self, Vec<Foreign>), Lost> {
        let mut sent = Vec::new();
        for neighbour in &boundary.neighbours {
            let read = neighbour.reads.iter().map(|&unknown| columns[unknown as usize]);
            let with_reference = |column: u32| [Some(column), references[column as usize]];
            let mut read: Vec<u32> = read.flat_map(with_reference).flatten().collect();
            read.sort_unstable();
            read.dedup();
            sent.push(read);
        }
        let signal = |column: u32| signals[column as usize];
        let foreign = |&column: &u32| (signal(column), references[column as usize].map(signal));
        let parcel = |read: &Vec<u32>| encode(&read.iter().map(foreign).collect::<Vec<Foreign>>());
        let (mut foreign, mut received) = (Vec::new(), Vec::new());
        for parcel in boundary.swap(exchange, &sent.iter().map(parcel).collect::<Vec<_>>())? {
            let first = signals.len() + foreign.len();
            foreign.extend(decode::<Vec<Foreign>>(&parcel)?);
            received.push(first..signals.len() + foreign.len());
        }
        Ok((Self { exchange, boundary, sent, received }, foreign))
    }

    /// `values`, which is by column, with each foreign one as its own rank has it.
    pub fn filled(&self, mut values: Vec<f64>) -> Result<Vec<f64>, Lost> {
        let value = |&column: &u32| values[column as usize];
        let parcel = |read: &Vec<u32>| encode(&read.iter().map(value).collect::<Vec<_>>());
        let parcels: Vec<_> = self.sent.iter().map(parcel).collect();
        for (parcel, columns) in
            self.boundary.swap(self.exchange, &parcels)?.iter().zip(&self.received)
        {
            values.splice(columns.clone(), decode::<Vec<f64>>(parcel)?);
        }
        Ok(values)
    }

    /// The largest of each figure on any rank.
    pub fn largest<const N: usize>(&self, figures: [f64; N]) -> Result<[f64; N], Lost> {
        let maxima = self.exchange.reduce(Tally::of(&[], &figures))?.maxima;
        Ok(std::array::from_fn(|index| maxima[index]))
    }

    /// Whether something is true on any rank.
    pub fn any(&self, is_true: bool) -> Result<bool, Lost> {
        Ok(self.largest([is_true.into()])? != [0.0])
    }
}
