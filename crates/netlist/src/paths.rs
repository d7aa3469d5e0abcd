//! Paths as people write them, and where files are looked for.

use crate::{Description, Diagnostic};
use std::path::{Path, PathBuf};

const OSDI_REMEDY: &str = "put it beside the deck, or add its folder to WAVELAX_OSDI_PATH";

/// An environment variable that a path uses, and that has no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unset(String);

impl Unset {
    /// The cause and the remedy for a message.
    pub fn explained(&self) -> (String, String) {
        let name = &self.0;
        (format!("the variable `{name}` is not set"), format!("set it, as in `export {name}=…`"))
    }
}

/// `written` with `$NAME`, `${NAME}` and a leading `~` replaced from the environment.
pub(crate) fn expand_path(written: &str) -> Result<String, Unset> {
    let home = || std::env::home_dir()?.into_os_string().into_string().ok();
    let expanded = shellexpand::full_with_context(written, home, |x| std::env::var(x).map(Some));
    expanded.map(Into::into).map_err(|error| Unset(error.var_name))
}

/// The first file that `written` names in one of `folders`. A name that really holds a `$` wins.
pub(crate) fn find_file(written: &str, folders: &[PathBuf]) -> Result<Option<PathBuf>, Unset> {
    let find = |name: &str| {
        let slashed = name.replace('\\', "/");
        let spellings = [name.to_owned(), slashed.clone(), format!("{slashed}.gz")];
        let mut paths = folders.iter().flat_map(|x| spellings.iter().map(|name| x.join(name)));
        paths.find(|path| path.is_file())
    };
    match find(written) {
        None => Ok(find(&expand_path(&written.replace('\\', "/"))?)),
        found => Ok(found),
    }
}

/// The first file that `written` names in one of `folders`, as `.include` would find it.
pub fn locate(written: &str, folders: &[PathBuf]) -> Option<PathBuf> {
    find_file(written, folders).ok().flatten()
}

/// The folders of a search path. A relative one may start from the deck's folder too.
pub(crate) fn searched(search_path: &[PathBuf], deck: &Path) -> Vec<PathBuf> {
    let beside_deck = search_path.iter().filter_map(|folder| Some(deck.parent()?.join(folder)));
    search_path.iter().cloned().chain(beside_deck).collect()
}

impl Description {
    /// The files of the compiled models: those `given` by the caller, the deck's own, and those of
    /// its start-up file.
    ///
    /// A given file is looked for in the working directory, and one that a card names beside that
    /// card's file. Then come the deck's folder, `WAVELAX_OSDI_PATH`, the working directory and the
    /// search path. A given file replaces any other of the same name.
    pub fn find_osdi_files(&self, given: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
        let folder_of = |file| self.sources.files().nth(file).and_then(Path::parent);
        let variable = std::env::var_os("WAVELAX_OSDI_PATH").unwrap_or_default();
        let here = Some(Path::new(""));
        let find = |name: &Path, first: Option<&Path>| {
            let near = first.into_iter().chain(folder_of(0)).map(PathBuf::from);
            let mut folders: Vec<_> = near.chain(std::env::split_paths(&variable)).collect();
            folders.push(PathBuf::new());
            folders.extend(self.search_path.iter().cloned());
            if let Some(path) = folders.iter().map(|x| x.join(name)).find(|path| path.is_file()) {
                return Ok(path);
            }
            let found = find_file(&name.to_string_lossy(), &folders).map_err(|x| x.explained())?;
            let missing = format!("cannot find the compiled model `{}`", name.display());
            found.ok_or((missing, OSDI_REMEDY.to_owned()))
        };
        let of_caller = given.iter().map(|name| {
            find(name, here).map_err(|(cause, remedy)| Diagnostic::about_file(name, cause, remedy))
        });
        let is_kept = |name: &Path| given.iter().all(|x| x.file_name() != name.file_name());
        let of_deck = self.osdi_files.iter().filter(|x| is_kept(&x.0)).map(|(name, span)| {
            find(name, folder_of(span.file as usize))
                .map_err(|(cause, remedy)| self.diagnostic(*span, cause, remedy))
        });
        let of_start_up = self.spare_osdi_files.iter().filter(|x| is_kept(x)).cloned().map(Ok);
        of_caller.chain(of_deck).chain(of_start_up).collect()
    }
}
