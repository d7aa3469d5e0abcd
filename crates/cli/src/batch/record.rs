//! How a job ended, and a fingerprint of all that it depends on.

use crate::arguments::{Batch, Solver};
use crate::job::Measured;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use wavelax::{Error, ErrorKind};
use wavelax_netlist::{Description, Overrides};
use xxhash_rust::xxh3::Xxh3;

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
    pub measurements: Vec<Measured>,
}

impl Record {
    pub fn new(result: Result<(), Error>, measurements: Vec<Measured>) -> Self {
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
pub fn fingerprint(description: &Description, overrides: &Overrides, batch: &Batch) -> String {
    let mut hasher = Xxh3::new();
    let mut add = |bytes: &[u8]| {
        hasher.update(&(bytes.len() as u64).to_le_bytes());
        hasher.update(bytes);
    };
    let Solver { method, partition, overlap, exact_models, threads: _, verbose: _ } = &batch.solver;
    let version = env!("CARGO_PKG_VERSION");
    let settings = (version, overrides, method, partition, overlap, exact_models, batch.format);
    add(format!("{settings:?}").as_bytes());
    description.sources.texts().for_each(|text| add(text.as_bytes()));
    for path in compiled_models(description).chain(batch.solver.partition_file()) {
        add(&std::fs::read(path).unwrap_or_default());
    }
    format!("{:032x}", hasher.digest128())
}

/// Every file that a `pre_osdi` command could mean.
fn compiled_models(description: &Description) -> impl Iterator<Item = PathBuf> {
    let search_path = std::env::var_os("WAVELAX_OSDI_PATH").unwrap_or_default();
    let beside = description.sources.files().filter_map(Path::parent).map(PathBuf::from);
    let mut folders: Vec<_> =
        beside.chain([PathBuf::new()]).chain(std::env::split_paths(&search_path)).collect();
    folders.sort();
    folders.dedup();
    let within = |folder: PathBuf| description.osdi_files.iter().map(move |x| folder.join(&x.0));
    folders.into_iter().flat_map(within).filter(|path| path.is_file())
}
