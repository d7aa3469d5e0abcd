//! Digests of what a result depends on.

use crate::arguments::{Dialect, Overrides, Solver};
use clap::ValueEnum;
use std::path::PathBuf;
use wavelax::Deck;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

/// A digest of a list of byte strings.
#[derive(Default)]
pub struct Fingerprint(Xxh3);

impl Fingerprint {
    pub fn add(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.update(&(bytes.as_ref().len() as u64).to_le_bytes());
        self.0.update(bytes.as_ref());
    }

    /// The default adds nothing, so that what was stored before there was a choice still matches.
    pub fn add_dialect(&mut self, dialect: Dialect) {
        if dialect == Dialect::Xyce {
            self.add("xyce");
        }
    }

    pub fn finish(&self) -> u128 {
        self.0.digest128()
    }
}

pub fn of_command_line() -> u128 {
    let mut fingerprint = Fingerprint::default();
    fingerprint.add(env!("CARGO_PKG_VERSION"));
    std::env::args_os().skip(1).for_each(|word| fingerprint.add(word.as_encoded_bytes()));
    fingerprint.finish()
}

/// Of the contents of the deck, its includes and `others`, wherever they are.
pub fn of_files(deck: &Deck, others: &[PathBuf]) -> u128 {
    let mut fingerprint = Fingerprint::default();
    deck.texts().for_each(|text| fingerprint.add(text));
    others.iter().for_each(|path| fingerprint.add(std::fs::read(path).unwrap_or_default()));
    fingerprint.finish()
}

/// Of the contents of `files`, in any order.
pub fn of_contents(files: &[PathBuf]) -> u128 {
    let digest = |path| xxh3_128(&std::fs::read(path).unwrap_or_default());
    files.iter().map(digest).fold(0, u128::wrapping_add)
}

/// Of [`of_files`] and the flags that affect results. Checkpoints store it, so it must not change.
pub fn of_run(files: u128, overrides: &Overrides, solver: &Solver) -> u128 {
    let Overrides { parameters, corner, seed } = overrides;
    let Solver {
        method,
        accuracy,
        partition,
        overlap,
        exact_models,
        dialect,
        // Their texts are among the deck's.
        spef: _,
        compiled: _,
        no_spiceinit: _,
        threads: _,
        verbose: _,
    } = solver;
    let mut fingerprint = Fingerprint::default();
    fingerprint.add(files.to_le_bytes());
    for choice in [method.to_possible_value(), accuracy.to_possible_value()].iter().flatten() {
        fingerprint.add(choice.get_name());
    }
    fingerprint.add(partition.name());
    fingerprint.add(overlap.to_string());
    fingerprint.add(exact_models.to_string());
    fingerprint.add(corner.as_deref().unwrap_or_default());
    fingerprint.add(seed.map(|seed| seed.to_string()).unwrap_or_default());
    fingerprint.add_dialect(*dialect);
    let mut parameters: Vec<_> = parameters.iter().collect();
    parameters.sort_by_key(|(name, _)| name);
    for (name, value) in parameters {
        fingerprint.add(name);
        fingerprint.add(value.to_le_bytes());
    }
    fingerprint.finish()
}
