//! Digests of what a result depends on.

use std::path::PathBuf;
use wavelax_netlist::Description;
use xxhash_rust::xxh3::Xxh3;

/// A digest of a list of byte strings.
#[derive(Default)]
pub struct Fingerprint(Xxh3);

impl Fingerprint {
    pub fn add(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.update(&(bytes.as_ref().len() as u64).to_le_bytes());
        self.0.update(bytes.as_ref());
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
pub fn of_files(description: &Description, others: &[PathBuf]) -> u128 {
    let mut fingerprint = Fingerprint::default();
    description.sources.texts().for_each(|text| fingerprint.add(text));
    others.iter().for_each(|path| fingerprint.add(std::fs::read(path).unwrap_or_default()));
    fingerprint.finish()
}
