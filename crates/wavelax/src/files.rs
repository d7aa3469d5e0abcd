//! Which files may be written, and files that appear whole or not at all.

use crate::{Error, ErrorKind};
use std::collections::HashSet;
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};
use wavelax_output::OutputError;
use wavelax_script::Fault;

pub use wavelax_output::{csv_field, partial_name, remove_leftovers};

pub(crate) const START_UP_NAMES: [&str; 2] = [".spiceinit", "spice.rc"];
const STREAMS: [&str; 3] = ["/dev/null", "/dev/stdout", "/dev/stderr"];
/// As many as Linux follows.
const MOST_LINKS: usize = 40;
/// So much of a file is read to tell whether it is a result.
const SAMPLE_BYTES: u64 = 1 << 20;

/// The one policy for what a [`crate::Session`] writes.
///
/// No output replaces a file that was read. Within the working folder and the deck's own, a deck
/// may write anything else but a start-up file. Elsewhere `write` and `wrdata` may create a file or
/// replace a simulator's result, and no other command may write. `shell` does not run.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Files {
    inputs: HashSet<PathBuf>,
    claimed: HashSet<PathBuf>,
    folders: Vec<PathBuf>,
    allows_shell: bool,
    /// The one folder that takes all of a deck's files, and those that it has taken so far.
    confinement: Option<(PathBuf, HashSet<PathBuf>)>,
    /// Whether a deck's files are not written at all.
    is_closed: bool,
}

/// What a command of a deck writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    /// The file of `write` or `wrdata`.
    Result,
    /// Text or a picture of the deck's choosing.
    Anything,
}

impl Files {
    /// The default policy, widened by `WAVELAX_ALLOW_WRITE` (folders, separated as in `PATH`) and by
    /// `WAVELAX_ALLOW_SHELL=1`.
    pub fn new() -> Self {
        let named = std::env::var_os("WAVELAX_ALLOW_WRITE").unwrap_or_default();
        let folders = std::env::split_paths(&named).filter(|folder| !folder.as_os_str().is_empty());
        let this = folders.fold(Self::default().allow_write("."), Self::allow_write);
        Self {
            allows_shell: std::env::var_os("WAVELAX_ALLOW_SHELL").is_some_and(|x| x == "1"),
            ..this
        }
    }

    pub(crate) fn closed() -> Self {
        Self { is_closed: true, ..Self::default() }
    }

    /// Lets a deck write in `folder` as in its own.
    pub fn allow_write(mut self, folder: impl AsRef<Path>) -> Self {
        self.open(folder.as_ref());
        self
    }

    pub(crate) fn open(&mut self, folder: &Path) {
        let folder = Path::new(".").join(folder).canonicalize().ok();
        self.folders.extend(folder.filter(|folder| !self.folders.contains(folder)));
    }

    /// Lets a deck's `shell` commands run, with all the rights of the process.
    pub fn allow_shell(self) -> Self {
        Self { allows_shell: true, ..self }
    }

    pub(crate) fn allows_shell(&self) -> bool {
        self.allows_shell
    }

    /// Puts each file of a deck in `folder` as `export-NAME`, wherever the deck points it.
    pub fn confine_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { confinement: Some((folder.into(), HashSet::new())), ..self }
    }

    /// Keeps all outputs off these files.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs.extend(inputs.into_iter().filter_map(|path| resolved(path.as_ref())));
    }

    /// Fails if writing `path`, whole or in part, would replace an input.
    pub fn check(&self, path: &Path) -> Result<(), Error> {
        let Some(target) = resolved(path) else { return Ok(()) };
        match [partial_name(&target), target].iter().find(|name| self.inputs.contains(*name)) {
            Some(input) => Err(Error::usage(format!(
                "writing {} would overwrite the input {}; choose another name",
                path.display(),
                input.display()
            ))),
            None => Ok(()),
        }
    }

    /// As [`Self::check`], and keeps other outputs off the file.
    pub fn claim(&mut self, path: &Path) -> Result<(), Error> {
        self.check(path)?;
        if resolved(path).is_some_and(|target| !self.claimed.insert(target)) {
            let path = path.display();
            return Err(Error::usage(format!("two outputs are both {path}; give each a name")));
        }
        Ok(())
    }

    /// Claims `path`, and starts the file.
    pub fn create(&mut self, path: &Path) -> Result<OutputFile, Error> {
        self.claim(path).and_then(|()| OutputFile::create(path))
    }

    /// Where a deck finds what it calls `path`.
    pub(crate) fn place(&self, path: &Path) -> PathBuf {
        let Some((folder, _)) = &self.confinement else { return path.into() };
        let is_plain = |c: char| c.is_alphanumeric() || "._-".contains(c);
        folder.join(format!("export-{}", path.to_string_lossy().replace(|c| !is_plain(c), "_")))
    }

    /// Where a deck's command may write what it calls `path`; none if nothing is to be written.
    pub(crate) fn for_deck(
        &mut self,
        path: &Path,
        content: Content,
    ) -> Result<Option<PathBuf>, Fault> {
        let path = self.permit(path, content)?;
        // What an earlier run of the job left there is not to be added to.
        if let (Some((_, taken)), Some(path)) = (&mut self.confinement, &path)
            && taken.insert(path.clone())
        {
            let _ = std::fs::remove_file(path);
        }
        Ok(path)
    }

    /// The same, without any effect.
    pub(crate) fn permit(&self, path: &Path, content: Content) -> Result<Option<PathBuf>, Fault> {
        if self.is_closed {
            return Ok(None);
        }
        let path = self.place(path);
        if STREAMS.iter().any(|stream| path == Path::new(stream)) {
            return Ok(Some(path));
        }
        let (shown, another) = (path.display(), "name another file");
        let target = followed(&path)
            .map_err(|cause| Fault::fatal(OutputError::new(&path, cause).to_string(), another))?;
        let is_start_up = |path: &PathBuf| {
            START_UP_NAMES
                .iter()
                .any(|x| path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(x)))
        };
        if [&path, &target].into_iter().any(is_start_up) {
            return Err(Fault::fatal(
                format!("{shown} is a start-up file, which a deck may not write"),
                another,
            ));
        } else if self.claimed.contains(&target) {
            return Err(Fault::new(
                format!("the command line names {shown} too"),
                "give one of the two another name",
            ));
        }
        self.check(&target).map_err(|error| Fault::fatal(error.to_string(), another))?;
        let is_inside =
            self.confinement.is_some() || self.folders.iter().any(|x| target.starts_with(x));
        let cause = match content {
            _ if is_inside => return Ok(Some(target)),
            Content::Result if !target.exists() || is_result(&target) => return Ok(Some(target)),
            Content::Result => "and is no simulator's result",
            Content::Anything => "where only `write` and `wrdata` may write",
        };
        let folder = target.parent().unwrap_or(&target).display();
        Err(Fault::fatal(
            format!("{shown} is outside the working folder and the deck's, {cause}"),
            format!(
                "if you trust the deck, give `--allow-write {folder}`, or set WAVELAX_ALLOW_WRITE"
            ),
        ))
    }
}

/// The one name of a file that may not exist yet, with every link and `..` followed.
fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
        let folder = folder.canonicalize()?;
        match folder.join(name).read_link() {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::other("this is not the name of a file"))
}

/// The same; none for a device or pipe, which outputs may share.
fn resolved(path: &Path) -> Option<PathBuf> {
    followed(path).ok().filter(|_| path.is_file() || !path.exists())
}

/// Whether a file is a raw file, or columns of numbers as `wrdata` writes them.
fn is_result(path: &Path) -> bool {
    let Some(file) = path.is_file().then(|| std::fs::File::open(path).ok()).flatten() else {
        return false;
    };
    let lines = io::BufReader::new(file.take(SAMPLE_BYTES)).lines().map_while(Result::ok);
    let lines: Vec<_> = lines.take(8).collect();
    let is_row = |line: &String| {
        let is_number = |word: &str| word.contains('e') && word.parse::<f64>().is_ok();
        line.split_whitespace().next().is_some() && line.split_whitespace().all(is_number)
    };
    let is_header = |line: &String| line.starts_with(' ');
    match &lines[..] {
        [first, rest @ ..] if first.starts_with("Title:") => {
            rest.iter().any(|x| x.starts_with("Plotname:"))
        }
        lines => {
            lines.iter().any(is_row) && lines.iter().all(|line| is_row(line) || is_header(line))
        }
    }
}

/// A file that is written beside its target and renamed by [`Self::commit`]. Dropping it leaves
/// the target as it was. A device or pipe is written directly.
pub struct OutputFile(wavelax_output::OutputFile);

impl OutputFile {
    /// Starts a file that will be called `path`.
    pub fn create(path: &Path) -> Result<Self, Error> {
        wavelax_output::OutputFile::create(path).map(Self).map_err(|x| Error::usage(x.to_string()))
    }

    /// Adds `text`, and puts the file in place.
    pub fn commit(mut self, text: &str) -> Result<(), Error> {
        self.0.write(text.as_bytes()).and_then(|()| self.0.commit()).map_err(Error::output)
    }

    /// Adds `text`, keeps the file under its [`partial_name`], and returns that.
    pub fn commit_partial(mut self, text: &str) -> Result<PathBuf, Error> {
        self.0.write(text.as_bytes()).and_then(|()| self.0.commit_partial()).map_err(Error::output)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.stream().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.stream().flush()
    }
}

/// The error for a failed write to `path`, which may be a description such as `standard output`.
pub fn write_error(kind: ErrorKind, path: impl AsRef<Path>, cause: io::Error) -> Error {
    Error::new(kind, OutputError::new(path.as_ref(), cause).to_string())
}
