//! The two stages of loading: read a deck, then elaborate it.

use crate::read::file::{Content, SourceFile};
use crate::read::{include, outline::Outline};
use crate::{Description, Diagnostic, FileCache, Setup, elaborate, paths};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Room for the deepest recursion that [`crate::limits`] allows. Untouched pages cost nothing.
const STACK_BYTES: usize = 64 << 20;

/// Reads and elaborates the deck at `path`.
pub fn load(path: impl AsRef<Path>) -> Result<Description, Diagnostic> {
    Deck::read(path)?.elaborate(&Overrides::default(), &FileCache::default())
}

/// Elaborates a deck given as text. Its includes are found from the working directory.
pub fn load_str(text: &str) -> Result<Description, Diagnostic> {
    Deck::from_text(text, "deck")?.elaborate(&Overrides::default(), &FileCache::default())
}

/// What differs between elaborations of one deck.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Overrides {
    /// New values for top-level parameters, or for `temp`. Any other name is an error.
    pub parameters: Vec<(String, f64)>,
    /// The section to read from each library that has it, in place of the first one called.
    pub corner: Option<String>,
    /// The seed for `agauss` and its kin. With none, here or in the deck, they give nominal values.
    pub seed: Option<u64>,
}

/// A deck's own file, decoded and cut into cards.
#[derive(Clone)]
pub struct Deck {
    path: PathBuf,
    file: Arc<SourceFile>,
    setup: Arc<Setup>,
}

impl Deck {
    /// Reads the file at `path`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::new(path.as_ref(), std::fs::File::open(&path).and_then(crate::read::text::decode))
    }

    /// A deck given as text; `path` names it in messages and anchors its includes.
    pub fn from_text(text: &str, path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::from_bytes(text.as_bytes(), path)
    }

    /// A deck given as the bytes of a file, in any supported encoding.
    pub fn from_bytes(bytes: &[u8], path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::new(path.as_ref(), crate::read::text::decode(bytes))
    }

    fn new(path: &Path, text: std::io::Result<String>) -> Result<Self, Diagnostic> {
        let text = text.map_err(|error| {
            let cause = format!("cannot read the deck: {error}");
            Diagnostic::about_file(path, cause, "check that the path names a readable netlist")
        })?;
        let file = Arc::new(SourceFile::scan(text, Content::Title));
        Ok(Self { path: path.into(), file, setup: Arc::default() })
    }

    /// The same, to be read under `setup`.
    pub fn with_setup(self, setup: Setup) -> Self {
        Self { setup: Arc::new(setup), ..self }
    }

    /// Follows includes, through `cache`, and expands the circuit.
    pub fn elaborate(
        &self,
        overrides: &Overrides,
        cache: &FileCache,
    ) -> Result<Description, Diagnostic> {
        let work = || {
            let corner = overrides.corner.as_deref();
            let search_path = paths::searched(&self.setup.search_path, &self.path);
            let mut stream = include::gather(&self.path, &self.file, corner, &search_path, cache)?;
            let defaults: Vec<_> = self.setup.defaults.iter().map(|x| stream.insert(x)).collect();
            let description = Outline::of(&stream)
                .and_then(|outline| {
                    elaborate::run(&stream, &outline, overrides, self.setup.dialect, &defaults)
                })
                .map_err(|fault| stream.sources.locate(*fault))?;
            let spare_osdi_files = self.setup.osdi_files.clone();
            Ok(Description { search_path, spare_osdi_files, ..description })
        };
        std::thread::scope(|scope| {
            match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
                Ok(thread) => thread.join().unwrap_or_else(|p| std::panic::resume_unwind(p)),
                Err(error) => {
                    let cause = format!("cannot start a thread to load the deck: {error}");
                    Err(Diagnostic::about_file(&self.path, cause, "free some memory"))
                }
            }
        })
    }
}
