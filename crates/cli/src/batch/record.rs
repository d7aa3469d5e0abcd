//! How a job ended, and a fingerprint of all that it depends on.

use crate::arguments::{Batch, Overrides, Solver};
use crate::fingerprint::Fingerprint;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use wavelax::{Deck, Error, ErrorKind, Measurement};

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Failed,
    #[default]
    Unfinished,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Failed => "failed",
            Self::Unfinished => "unfinished",
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub status: Status,
    pub error: Option<String>,
    pub measurements: Vec<Measurement>,
}

impl Record {
    pub fn new(result: Result<(), Error>, measurements: Vec<Measurement>) -> Self {
        match result {
            Ok(()) => Self { status: Status::Ok, error: None, measurements },
            Err(error) if error.kind() == ErrorKind::Cancelled => Self::default(),
            Err(error) => {
                Self { status: Status::Failed, error: Some(error.to_string()), measurements }
            }
        }
    }
}

impl From<Error> for Record {
    fn from(error: Error) -> Self {
        Self::new(Err(error), Vec::new())
    }
}

/// Goes by the contents of files, since their dates change with every checkout.
pub fn fingerprint(
    deck: &Deck,
    overrides: &Overrides,
    compiled_models: &[PathBuf],
    batch: &Batch,
) -> String {
    let mut fingerprint = Fingerprint::default();
    let Solver {
        method,
        accuracy,
        partition,
        overlap,
        exact_models,
        compiled,
        dialect,
        // Their texts are among the deck's.
        spef: _,
        no_spiceinit: _,
        threads: _,
        verbose: _,
    } = &batch.solver;
    let version = env!("CARGO_PKG_VERSION");
    let settings = (
        version,
        overrides,
        method,
        accuracy,
        partition,
        overlap,
        exact_models,
        compiled,
        batch.format,
    );
    fingerprint.add(format!("{settings:?}"));
    fingerprint.add_dialect(*dialect);
    deck.texts().for_each(|text| fingerprint.add(text));
    for path in compiled_models.iter().chain(&batch.solver.partition_file()) {
        fingerprint.add(std::fs::read(path).unwrap_or_default());
    }
    format!("{:032x}", fingerprint.finish())
}
