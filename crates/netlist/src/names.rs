//! Interned names.

use hashbrown::{HashTable, hash_table::Entry};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Distinct strings, numbered in order of arrival and stored end to end.
#[derive(Clone, Debug, Default)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
    table: HashTable<(Key, u32)>,
}

/// A short name itself, or the hash of a longer one. Looking up a short name, and growing the
/// table, then never read the text, which in a large circuit costs two cache misses.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Key([u32; 3]);

const SHORT_BYTES: usize = 11;

impl Key {
    fn of(name: &str) -> Self {
        let bits = match name.len() {
            length @ ..=SHORT_BYTES => {
                name.bytes().fold(length as u128, |bits, byte| bits << 8 | u128::from(byte))
            }
            _ => u128::MAX << 64 | u128::from(FxBuildHasher.hash_one(name)),
        };
        Self([bits as u32, (bits >> 32) as u32, (bits >> 64) as u32])
    }

    fn hashed(self) -> u64 {
        let [a, b, c] = self.0;
        FxBuildHasher.hash_one((a, b, c))
    }
}

fn slice<'a>(text: &'a str, ends: &[usize], index: u32) -> &'a str {
    let index = index as usize;
    &text[if index == 0 { 0 } else { ends[index - 1] }..ends[index]]
}

impl Names {
    /// The number of `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        let Self { text, ends, table } = self;
        let (key, is_short) = (Key::of(name), name.len() <= SHORT_BYTES);
        let same = |x: &(Key, u32)| x.0 == key && (is_short || slice(text, ends, x.1) == name);
        match table.entry(key.hashed(), same, |entry| entry.0.hashed()) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => {
                let index = ends.len() as u32;
                entry.insert((key, index));
                text.push_str(name);
                ends.push(text.len());
                index
            }
        }
    }

    /// The number of `name`, if it is present.
    pub fn find(&self, name: &str) -> Option<u32> {
        let key = Key::of(name);
        self.table.find(key.hashed(), |x| x.0 == key && self.get(x.1) == name).map(|entry| entry.1)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_every_length_stay_distinct() {
        let all: Vec<_> =
            (0..30).flat_map(|n| ["a", "b", "\0", "µ"].map(|end| "a".repeat(n) + end)).collect();
        let mut names = Names::default();
        for _ in 0..2 {
            for (index, name) in (0..).zip(&all) {
                assert_eq!((names.intern(name), names.find(name)), (index, Some(index)));
            }
        }
    }
}
