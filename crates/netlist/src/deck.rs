//! The two stages of loading: read a deck, then elaborate it.

use crate::read::file::{Content, SourceFile};
use crate::read::include::{self, Stream};
use crate::read::outline::Outline;
use crate::sweep::{ModelValue, Origin, owner_and_parameter};
use crate::{Changes, Description, Diagnostic, FileCache, Setup, Statement, elaborate, paths};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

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
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Overrides {
    /// New values for top-level parameters, `temp`, elements such as `r1`, and the parameters of
    /// elements and models such as `m1:w`. Any other name is an error.
    pub parameters: Vec<(String, f64)>,
    /// The section to read from each library that has it, in place of the first one called.
    pub corner: Option<String>,
    /// The seed for `agauss` and its kin. With none, here or in the deck, they give nominal values.
    pub seed: Option<u64>,
}

self_cell::self_cell!(
    /// The cards of a deck and its includes, sorted into definitions.
    struct Outlined {
        owner: Stream,
        #[covariant]
        dependent: Outline,
    }
);

/// A deck's own file, decoded and cut into cards.
#[derive(Clone)]
pub struct Deck {
    path: PathBuf,
    file: Arc<SourceFile>,
    setup: Arc<Setup>,
    /// By corner, so that only the first elaboration goes through a whole PDK.
    outlines: Arc<Mutex<HashMap<Option<String>, Arc<Outlined>>>>,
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
        Ok(Self { path: path.into(), file, setup: Arc::default(), outlines: Arc::default() })
    }

    /// The path that names it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// How it is read.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The same, to be read under `setup`.
    pub fn with_setup(self, setup: Setup) -> Self {
        if *self.setup == setup {
            return self;
        }
        Self { setup: Arc::new(setup), outlines: Arc::default(), ..self }
    }

    /// Follows includes, through `cache`, and expands the circuit.
    pub fn elaborate(
        &self,
        overrides: &Overrides,
        cache: &FileCache,
    ) -> Result<Description, Diagnostic> {
        self.elaborate_with(overrides, &Changes::default(), cache)
    }

    fn outlined(
        &self,
        corner: &Option<String>,
        cache: &FileCache,
    ) -> Result<Arc<Outlined>, Diagnostic> {
        let mut outlines = self.outlines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(outlined) = outlines.get(corner) {
            return Ok(outlined.clone());
        }
        let (Self { path, file, setup, .. }, section) = (self, corner.as_deref());
        let search_path = paths::searched(&setup.search_path, path);
        let stream = include::gather(path, file, section, &search_path, &setup.more_files, cache)?;
        let outlined = Outlined::try_new(stream, |stream| {
            Outline::of(stream).map_err(|fault| stream.sources.locate(*fault))
        })?;
        Ok(outlines.entry(corner.clone()).or_insert(Arc::new(outlined)).clone())
    }

    /// As [`Self::elaborate`], after commands have made `changes`.
    pub fn elaborate_with(
        &self,
        overrides: &Overrides,
        changes: &Changes,
        cache: &FileCache,
    ) -> Result<Description, Diagnostic> {
        self.with_deep_stack(|| {
            let outlined = self.outlined(&overrides.corner, cache)?;
let outline = outlined.borrow_dependent();
let (parameters, settings): (Vec<_>, Vec<_>) = (overrides.parameters.iter())
.map(|(name, value)| (name.to_ascii_lowercase(), *value))
.partition(|(name, value)| {
let is_declared = outline.definitions[0].parameters.contains_key(name.as_str());
is_declared || name == "temp" || !value.is_finite()
});
let own = Overrides { parameters, ..overrides.clone() };
let mut description = self.expand(&outlined, &own, changes, &[], cache)?;
if !settings.is_empty() {
// Only the expanded circuit tells which cards they belong on.
let (mut changes, mut of_models) = (changes.clone(), Vec::new());
for (name, value) in settings {
match owner_and_parameter(&name) {
_ if description.amend_for(&name, value, &mut changes) => {}
Some((model, parameter)) if outline.has_model(model) => {
of_models.push((model.into(), parameter.into(), value));
}
_ => {
let cause = format!("the deck has no top-level parameter `{name}` to set, and no element");
let remedy = "declare it with `.param`, or correct its name";
return Err(description.diagnostic(Default::default(), cause, remedy));
}
}
}
description = self.expand(&outlined, &own, &changes, &of_models, cache)?;
}
let (deck, overrides, changes) = (self.clone(), overrides.clone(), changes.clone());
let origin = Origin { deck, overrides, changes, cache: FileCache::default() };
Ok(Description { origin: Some(Arc::new(origin)), ..description })
})
    }

    fn expand(
        &self,
        outlined: &Outlined,
        overrides: &Overrides,
        changes: &Changes,
        of_models: &[ModelValue],
        cache: &FileCache,
    ) -> Result<Description, Diagnostic> {
        let mut stream = outlined.borrow_owner().files_only();
        let search_path = paths::searched(&self.setup.search_path, &self.path);
        let mut added = elaborate::Added::to(&mut stream, &self.setup, changes, cache);
        (added.model_values, added.search_path) = (of_models, &search_path);
        let description = elaborate::run(&stream, outlined.borrow_dependent(), overrides, &added)
            .map_err(|fault| stream.sources.locate(*fault))?;
        let spare_osdi_files = self.setup.osdi_files.clone();
        Ok(Description { search_path, spare_osdi_files, ..description })
    }

    /// The value of an expression of the top-level parameters and functions.
    pub fn evaluate(
        &self,
        expression: &Statement,
        overrides: &Overrides,
        cache: &FileCache,
    ) -> Result<f64, Diagnostic> {
        self.with_deep_stack(|| {
            let (outlined, changes) =
                (self.outlined(&overrides.corner, cache)?, Changes::default());
            let mut stream = outlined.borrow_owner().files_only();
            let (added, card) = (
                elaborate::Added::to(&mut stream, &self.setup, &changes, cache),
                stream.insert(expression),
            );
            elaborate::evaluate(&stream, outlined.borrow_dependent(), overrides, &added, card)
                .map_err(|fault| stream.sources.locate(*fault))
        })
    }

    fn with_deep_stack<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Diagnostic> + Send,
    ) -> Result<T, Diagnostic> {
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
