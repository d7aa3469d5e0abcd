//! Files that appear whole or not at all.

use std::ffi::OsString;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

const BUFFER_BYTES: usize = 1 << 16;
const TEMPORARY_PREFIX: &str = ".wavelax-";
const TEMPORARY_SUFFIX: &str = ".tmp";

/// A result that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {}", .path.display(), explain(.cause))]
pub struct OutputError {
    /// The file as it was named.
    pub path: PathBuf,
    /// What the system said.
    pub cause: io::Error,
}

impl OutputError {
    /// The failure of a write to `path`, which may be a description such as `standard output`.
    pub fn new(path: impl Into<PathBuf>, cause: io::Error) -> Self {
        Self { path: path.into(), cause }
    }
}

fn explain(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "the disk is full; free some space, or save fewer signals".into()
        }
        ErrorKind::BrokenPipe => "the pipe was closed by its reader".into(),
        ErrorKind::NotFound => "its folder does not exist; create it first".into(),
        _ => error.to_string(),
    }
}

enum Destination {
    /// Written under a temporary name, then renamed.
    Renamed { temporary: TempPath, target: PathBuf },
    /// The same, since it has taken its partial name.
    Shown { target: PathBuf },
    /// A device or pipe, written as it is.
    Direct,
    /// A pipe, or a file that is added to, which gets the whole of a temporary file at the end.
    Spooled(File),
}

/// A file that is written beside its target and renamed by [`Self::commit`]. Dropping it leaves
/// the target as it was. A device or pipe is written directly.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    destination: Destination,
}

impl OutputFile {
    /// Starts a file that will be called `path`.
    pub fn create(path: &Path) -> Result<Self, OutputError> {
        let (file, destination) = open(path).map_err(|cause| OutputError::new(path, cause))?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::with_capacity(BUFFER_BYTES, file),
            destination,
        })
    }

    /// Starts what [`Self::commit`] will add to the end of the file at `path`.
    pub fn append(path: &Path) -> Result<Self, OutputError> {
        let failed = |cause| OutputError::new(path, cause);
        let file = OpenOptions::new().append(true).create(true).open(path).map_err(failed)?;
        let writer = BufWriter::new(tempfile::tempfile().map_err(failed)?);
        Ok(Self { path: path.into(), writer, destination: Destination::Spooled(file) })
    }

    /// As [`Self::create`], for a format whose header is corrected afterwards.
    pub(crate) fn create_patchable(path: &Path) -> Result<Self, OutputError> {
        let mut file = Self::create(path)?;
        let inner = file.writer.get_mut();
        let is_regular = inner.metadata().is_ok_and(|metadata| metadata.is_file());
        if matches!(file.destination, Destination::Direct)
            && (is_regular || inner.stream_position().is_err())
        {
            let spool = tempfile::tempfile().map_err(|cause| OutputError::new(path, cause))?;
            file.destination = Destination::Spooled(std::mem::replace(inner, spool));
        }
        Ok(file)
    }

    /// Appends `bytes`.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), OutputError> {
        self.writer.write_all(bytes).map_err(|cause| OutputError::new(&self.path, cause))
    }

    /// The end of the file, for what writes to a stream.
    pub fn stream(&mut self) -> &mut dyn Write {
        &mut self.writer
    }

    /// Overwrites earlier bytes.
    pub(crate) fn patch(&mut self, offset: u64, bytes: &[u8]) -> Result<(), OutputError> {
        let writer = &mut self.writer;
        let patched = writer.seek(SeekFrom::Start(offset)).and_then(|_| writer.write_all(bytes));
        let at_end = patched.and_then(|()| writer.seek(SeekFrom::End(0)));
        at_end.map(drop).map_err(|cause| OutputError::new(&self.path, cause))
    }

    /// Has all so far in `name.partial.ext`, where it stays if the process is killed.
    pub(crate) fn show_partial(&mut self) -> Result<(), OutputError> {
        let failed = |cause| OutputError::new(&self.path, cause);
        self.writer.flush().map_err(failed)?;
        self.destination = match std::mem::replace(&mut self.destination, Destination::Direct) {
            Destination::Renamed { temporary, target } => {
                temporary.persist(partial_name(&target)).map_err(|x| failed(x.error))?;
                Destination::Shown { target }
            }
            other => other,
        };
        Ok(())
    }

    /// Puts the file in place of its target.
    pub fn commit(self) -> Result<(), OutputError> {
        self.close(false).map(drop)
    }

    /// Keeps the file as `name.partial.ext`, which is returned, and leaves the target alone.
    pub fn commit_partial(self) -> Result<PathBuf, OutputError> {
        self.close(true)
    }

    fn close(self, partial: bool) -> Result<PathBuf, OutputError> {
        let Self { path, writer, destination } = self;
        let close = || {
            let mut file = writer.into_inner().map_err(io::IntoInnerError::into_error)?;
            match destination {
                Destination::Direct => {}
                Destination::Spooled(mut pipe) => {
                    file.rewind()?;
                    io::copy(&mut file, &mut pipe)?;
                }
                Destination::Renamed { temporary, target } => {
                    // Some file systems report a full disk only now.
                    file.sync_data()?;
                    drop(file);
                    let target = if partial { partial_name(&target) } else { target };
                    temporary.persist(&target)?;
                    return Ok(target);
                }
                Destination::Shown { target } => {
                    file.sync_data()?;
                    drop(file);
                    let shown = partial_name(&target);
                    return if partial {
                        Ok(shown)
                    } else {
                        fs::rename(shown, &target).map(|()| target)
                    };
                }
            }
            Ok(path.clone())
        };
        close().map_err(|cause| OutputError::new(&path, cause))
    }
}

fn open(path: &Path) -> io::Result<(File, Destination)> {
    let existing = fs::metadata(path).ok();
    let is_link = path.is_symlink();
    // `/dev/stdout` may lead to a regular file, which others hold open.
    let is_descriptor = is_link && (path.starts_with("/dev") || path.starts_with("/proc"));
    if is_descriptor || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Ok((OpenOptions::new().append(true).open(path)?, Destination::Direct));
    }
    if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
    }
    let target = if is_link && existing.is_some() { path.canonicalize()? } else { path.into() };
    let folder = target.parent().filter(|_| target.file_name().is_some());
    let folder = folder.ok_or_else(|| io::Error::other("this is not the name of a file"))?;
    // The default would make a file that only its owner can read.
    let create = |path: &Path| File::create_new(path);
    let named = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .suffix(TEMPORARY_SUFFIX)
        .make_in(folder, create)?;
    let (file, temporary) = named.into_parts();
    if let Some(metadata) = existing {
        file.set_permissions(metadata.permissions())?;
    }
    Ok((file, Destination::Renamed { temporary, target }))
}

/// The name under which an unfinished `target` is kept.
pub fn partial_name(target: &Path) -> PathBuf {
    let mut extension = OsString::from("partial");
    if let Some(own) = target.extension() {
        extension.push(".");
        extension.push(own);
    }
    target.with_extension(extension)
}

/// Removes the temporary files of a killed process from a folder that nobody else is writing to.
pub fn remove_leftovers(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        let text = name.to_string_lossy();
        if text.starts_with(TEMPORARY_PREFIX) && text.ends_with(TEMPORARY_SUFFIX) {
            fs::remove_file(folder.join(name))?;
        }
    }
    Ok(())
}
