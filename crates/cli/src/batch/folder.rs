//! The layout of `--out-dir`.

use super::record::{Record, Status};
use crate::arguments::Format;
use crate::console::json;
use crate::{failure, lock};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;
use wavelax::Error;
use wavelax::files::{Files, OutputFile, partial_name, remove_leftovers, write_error};

const FORMAT_VERSION: u32 = 1;
const LOCK: &str = ".lock";

pub struct OutDir {
    path: PathBuf,
    _lock: File,
}

impl OutDir {
    /// Creates the folder if need be, and keeps other batches out until this one ends.
    pub fn open(path: &Path, files: &Files, patience: Duration) -> Result<Self, Error> {
        let refused = |cause| write_error(wavelax::ErrorKind::Input, path, cause);
        fs::create_dir_all(path).map_err(refused)?;
        let lock = File::options().create(true).append(true).open(path.join(LOCK));
        let lock = lock.map_err(refused)?;
        if !lock::take(&lock, patience) {
            let cause = "another batch is running there; wait for it, or choose another folder";
            return Err(refused(io::Error::other(cause)));
        }
        remove_leftovers(path).map_err(refused)?;
        let this = Self { path: path.into(), _lock: lock };
        this.summaries().iter().try_for_each(|summary| files.check(summary))?;
        Ok(this)
    }

    /// The folder that rank 0 has opened.
    pub fn join(path: &Path) -> Result<Self, Error> {
        let lock = File::open(path.join(LOCK)).map_err(|cause| {
            failure::input(format!(
                "{} is not the folder that rank 0 sees: {cause}\n  help: put --out-dir on a file system that all machines share",
                path.display()
            ))
        })?;
        Ok(Self { path: path.into(), _lock: lock })
    }

    /// The CSV file and the JSON file.
    pub fn summaries(&self) -> [PathBuf; 2] {
        ["summary.csv", "summary.json"].map(|name| self.path.join(name))
    }
}

/// `job.json`, which is written last and so marks a job as finished.
#[derive(Serialize, Deserialize)]
struct Finished {
    version: u32,
    fingerprint: String,
    record: Record,
}

pub struct JobFolder {
    path: PathBuf,
    format: Format,
}

impl JobFolder {
    pub fn new(out_dir: &OutDir, name: &str, format: Format) -> Self {
        Self { path: out_dir.path.join(name), format }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn log(&self) -> PathBuf {
        self.path.join("log.txt")
    }

    pub fn waveforms(&self) -> Option<PathBuf> {
        match self.format {
            Format::Raw => Some(self.path.join("result.raw")),
            Format::Csv => Some(self.path.join("result.csv")),
            Format::None => None,
        }
    }

    fn mark(&self) -> PathBuf {
        self.path.join("job.json")
    }

    /// The record of an earlier run of the same job, if its result is still there.
    pub fn finished(&self, fingerprint: &str) -> Option<Record> {
        let earlier: Finished = serde_json::from_slice(&fs::read(self.mark()).ok()?).ok()?;
        let is_same = earlier.version == FORMAT_VERSION && earlier.fingerprint == fingerprint;
        let is_lost =
            earlier.record.status == Status::Ok && self.waveforms().is_some_and(|x| !x.is_file());
        (is_same && !is_lost).then_some(earlier.record)
    }

    /// Marks the job as unfinished. An earlier result stays until a new one replaces it.
    pub fn prepare(&self, files: &mut Files) -> Result<(), Error> {
        let failed = |cause| write_error(wavelax::ErrorKind::Output, &self.path, cause);
        fs::create_dir_all(&self.path)
            .and_then(|()| remove_leftovers(&self.path))
            .map_err(failed)?;
        files.claim(&self.log())?;
        files.claim(&self.mark())?;
        match fs::remove_file(self.mark()) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(failed(cause)),
            _ => Ok(()),
        }
    }

    pub fn mark_finished(&self, fingerprint: &str, record: &Record) -> Result<(), Error> {
        if let Some(waveforms) = self.waveforms().filter(|_| record.status == Status::Ok) {
            // There is one only if an earlier run of the job was interrupted or failed.
            let _ = fs::remove_file(partial_name(&waveforms));
        }
        let (fingerprint, record) = (fingerprint.into(), record.clone());
        let text = json(&Finished { version: FORMAT_VERSION, fingerprint, record })?;
        OutputFile::create(&self.mark())?.commit(&text)
    }
}
