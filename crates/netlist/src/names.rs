//! Interned names.

use hashbrown::{HashTable, hash_table::Entry};
use std::hash::BuildHasher;

/// Distinct strings, numbered in order of arrival and stored end to end.
#[derive(Clone, Debug, Default)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
    /// Each entry keeps its hash, so that growing the table does not read the text again.
    table: HashTable<(u32, u32)>,
}

fn short_hash(name: &str) -> u32 {
    let hash = rustc_hash::FxBuildHasher.hash_one(name.as_bytes());
    (hash >> 32) as u32 ^ hash as u32
}

/// The table takes its buckets from the low bits and its tags from the high bits.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn slice<'a>(text: &'a str, ends: &[usize], index: u32) -> &'a str {
    let index = index as usize;
    &text[if index == 0 { 0 } else { ends[index - 1] }..ends[index]]
}

impl Names {
    /// The number of `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        let Self { text, ends, table } = self;
        let hash = short_hash(name);
        let same = |&(other, index): &(u32, u32)| other == hash && slice(text, ends, index) == name;
        match table.entry(spread(hash), same, |entry| spread(entry.0)) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => {
                let index = ends.len() as u32;
                entry.insert((hash, index));
                text.push_str(name);
                ends.push(text.len());
                index
            }
        }
    }

    /// The number of `name`, if it is present.
    pub fn find(&self, name: &str) -> Option<u32> {
        let same = |entry: &(u32, u32)| self.get(entry.1) == name;
        self.table.find(spread(short_hash(name)), same).map(|entry| entry.1)
    }

    /// The name with this number.
    pub fn get(&self, index: u32) -> &str {
        slice(&self.text, &self.ends, index)
    }

    /// How many names there are.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }
}
