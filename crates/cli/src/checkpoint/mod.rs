//! The file of `--checkpoint`: records that are only ever appended, and a header that says how many
//! of them count.

mod format;
mod schedule;

use crate::arguments::Saving;
use crate::{failure, lock};
use format::{Flaw, HEADER_BYTES, Header, Record, VERSION};
use schedule::Schedule;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use wavelax::files::{Files, write_error};
use wavelax::journal::{Entry, Journal, Visitor};
use wavelax::{Error, ErrorKind};

const BUFFER_BYTES: usize = 1 << 16;
const START_AGAIN: &str = "delete it or name another file, to start from the beginning";

pub struct Checkpoint {
    path: PathBuf,
    /// Whether this run made the file.
    pub is_new: bool,
    /// Those of earlier runs.
    records: Vec<Record>,
    log: Mutex<Log>,
    schedule: Mutex<Schedule>,
}

struct Log {
    file: BufWriter<File>,
    header: Header,
    /// The end of the last record; none until this run has written one.
    end: Option<u64>,
}

impl Checkpoint {
    /// Creates the file, or to resume checks all of one that exists and changes none of it.
    pub fn open(
        path: &Path,
        saving: &Saving,
        fingerprint: u128,
        files: &mut Files,
    ) -> Result<Self, Error> {
        files.claim(path)?;
        files.protect([path]);
        let is_new = !path.exists()
            && create(path, &Header { fingerprint, length: HEADER_BYTES }.bytes())
                .map_err(|cause| write_error(ErrorKind::Input, path, cause))?;
        if !path.is_file() {
            return Err(refusal(path, "a checkpoint must be a regular file", "name one"));
        } else if !is_new && !saving.resume {
            let remedy = format!("add --resume to go on from it; or {START_AGAIN}");
            return Err(refusal(path, "the file exists already", remedy));
        }
        let file = File::options().read(true).write(true).open(path);
        let file = file.map_err(|cause| flawed(path, Flaw::Unreadable(cause)))?;
        if !lock::take(&file, lock::FOR_ORPHANS) {
            let remedy = "wait for it to end, or name another file";
            return Err(refusal(path, "another run is using this checkpoint", remedy));
        }
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, &file);
        let header = Header::read(&mut reader).map_err(|flaw| flawed(path, flaw))?;
        if header.fingerprint != fingerprint {
            let cause = "the checkpoint is from another deck, or from other includes, compiled models, start-up files, solver flags, --set, --corner or --seed";
            let remedy = format!("resume with the files and flags that made it; or {START_AGAIN}");
            return Err(refusal(path, cause, remedy));
        }
        let records =
            Record::check_all(&mut reader, header.length).map_err(|flaw| flawed(path, flaw))?;
        let log = Log { file: BufWriter::with_capacity(BUFFER_BYTES, file), header, end: None };
        let (log, schedule) =
            (Mutex::new(log), Mutex::new(Schedule::new(saving.checkpoint_interval)));
        Ok(Self { path: path.into(), is_new, records, log, schedule })
    }

    /// Whether the file at `path` was made by a run with this fingerprint.
    pub fn is_of(path: &Path, fingerprint: u128) -> bool {
        let header = File::open(path).ok().and_then(|mut file| Header::read(&mut file).ok());
        header.is_some_and(|header| header.fingerprint == fingerprint)
    }

    /// Drops what follows the last commit, and says whether the file has something to resume.
    pub fn close(&self) -> bool {
        let Log { file, header, end } = &mut *locked(&self.log);
        let has_state = header.length > HEADER_BYTES;
        // Both only tidy up: the file is valid without them.
        if self.is_new && !has_state {
            let _ = fs::remove_file(&self.path);
        } else if end.is_some() {
            let _ = file.flush();
            let _ = file.get_ref().set_len(header.length);
        }
        has_state
    }

    fn earlier(&self, analysis: usize, entry: Entry) -> impl DoubleEndedIterator<Item = &Record> {
        let key = (analysis as u32, entry as u32);
        self.records.iter().filter(move |record| (record.analysis, record.kind) == key)
    }

    fn contents(&self, record: &Record) -> Result<Vec<u8>, Error> {
        let Log { file, end, .. } = &mut *locked(&self.log);
        let mut contents = vec![0; record.length as usize];
        let read = file
            .seek(SeekFrom::Start(record.contents_start()))
            .and_then(|_| file.get_mut().read_exact(&mut contents))
            .and_then(|()| end.map_or(Ok(0), |end| file.seek(SeekFrom::Start(end))));
        read.map(|_| contents).map_err(|cause| flawed(&self.path, cause.into()))
    }

    fn unwritable(&self, cause: io::Error) -> Error {
        write_error(ErrorKind::Output, &self.path, cause)
    }
}

impl Log {
    fn append(&mut self, analysis: usize, entry: Entry, contents: &[u8]) -> io::Result<()> {
        let start = match self.end {
            Some(end) => end,
            None => self.file.seek(SeekFrom::Start(self.header.length))?,
        };
        let (kind, analysis, length) = (entry as u32, analysis as u32, contents.len() as u64);
        let record = Record { start, kind, analysis, length };
        self.end = Some(record.end());
        record.write(contents, &mut self.file)
    }

    /// The records reach the disk before the header counts them, and that is one small write.
    fn commit(&mut self) -> io::Result<()> {
        let Some(end) = self.end else { return Ok(()) };
        self.file.flush()?;
        let file = self.file.get_mut();
        file.sync_data()?;
        file.rewind()?;
        file.write_all(&Header { length: end, ..self.header }.bytes())?;
        self.header.length = end;
        file.seek(SeekFrom::Start(end))?;
        file.sync_data()
    }
}

impl Journal for Checkpoint {
    fn read(&self, analysis: usize, entry: Entry, visit: &mut Visitor<'_>) -> Result<(), Error> {
        self.earlier(analysis, entry).try_for_each(|record| visit(&self.contents(record)?))
    }

    fn last(&self, analysis: usize, entry: Entry) -> Result<Option<Vec<u8>>, Error> {
        self.earlier(analysis, entry).next_back().map(|record| self.contents(record)).transpose()
    }

    fn append(&self, analysis: usize, entry: Entry, bytes: &[u8]) -> Result<(), Error> {
        locked(&self.log).append(analysis, entry, bytes).map_err(|cause| self.unwritable(cause))
    }

    fn commit(&self) -> Result<(), Error> {
        let began = Instant::now();
        locked(&self.log).commit().map_err(|cause| self.unwritable(cause))?;
        locked(&self.schedule).saved_in(began.elapsed());
        Ok(())
    }

    fn is_due(&self) -> bool {
        locked(&self.schedule).is_due()
    }

    fn misfit(&self) -> Error {
        let cause =
            "the checkpoint has other unknowns or signals than this release finds in the deck";
        refusal(
            &self.path,
            cause,
            format!("resume with the release that made it; or {START_AGAIN}"),
        )
    }
}

/// Makes `path` appear with its whole `header`; false if another run has just made it. Replacing that
/// file would leave the other run with a lock on, and saves in, one that has no name.
fn create(path: &Path, header: &[u8]) -> io::Result<bool> {
    let mut file = tempfile::Builder::new()
        .prefix(".wavelax-")
        .suffix(".tmp")
        // The default would make a file that only its owner can read.
        .make_in(path.parent().unwrap_or(path), |path| File::create_new(path))?;
    file.write_all(header)?;
    file.as_file().sync_data()?;
    match file.persist_noclobber(path) {
        // The new name must outlive a power cut, as the records will. Not every system can.
        Ok(_) => {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            let _ = File::open(folder.unwrap_or(".".as_ref())).and_then(|x| x.sync_all());
            Ok(true)
        }
        Err(refused) if refused.error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        Err(refused) => Err(refused.error),
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn refusal(path: &Path, cause: impl Display, remedy: impl Display) -> Error {
    failure::input(format!("{}: {cause}\n  help: {remedy}", path.display()))
}

fn flawed(path: &Path, flaw: Flaw) -> Error {
    let restore = format!("restore a whole copy; or {START_AGAIN}");
    match flaw {
        Flaw::Foreign => refusal(path, "this is not a Wavelax checkpoint", "name another file"),
        Flaw::Version(version) => refusal(
            path,
            format!(
                "the checkpoint has format version {version}, and this release reads version {VERSION}"
            ),
            "resume with the release that made it",
        ),
        Flaw::Truncated => refusal(path, "the checkpoint is damaged: it is cut short", restore),
        Flaw::Damaged(byte) => {
            refusal(path, format!("the checkpoint is damaged after byte {byte}"), restore)
        }
        Flaw::Unreadable(cause) => refusal(
            path,
            format!("cannot use the checkpoint: {cause}"),
            "check that it can be read and written",
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_two_runs_that_find_no_file_only_the_first_makes_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ck");
        assert!(create(&path, b"first").unwrap());
        assert!(!create(&path, b"second").unwrap());
        assert_eq!(fs::read(&path).unwrap(), b"first");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
