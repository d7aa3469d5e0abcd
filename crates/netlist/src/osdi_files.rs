//! Where the files of compiled models are looked for.

use crate::{Description, Diagnostic};
use std::path::{Path, PathBuf};

const REMEDY: &str = "put it beside the deck, or add its folder to WAVELAX_OSDI_PATH";

impl Description {
    /// The files of the compiled models: those `given` by the caller, then the deck's own.
    ///
    /// A given file is looked for in the working directory, and one that a card names beside that
    /// card's file. Then come the deck's folder, `WAVELAX_OSDI_PATH` and the working directory.
    /// A given file replaces one of the same name on a card.
    pub fn find_osdi_files(&self, given: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
        let folder_of = |file| self.sources.files().nth(file).and_then(Path::parent);
        let variable = std::env::var_os("WAVELAX_OSDI_PATH").unwrap_or_default();
        let search_path: Vec<_> = std::env::split_paths(&variable).collect();
        let here = Some(Path::new(""));
        let find = |name: &Path, first: Option<&Path>| {
            let searched = search_path.iter().map(PathBuf::as_path);
            let folders = first.into_iter().chain(folder_of(0)).chain(searched).chain(here);
            folders.map(|folder| folder.join(name)).find(|path| path.is_file())
        };
        let missing = |name: &Path| format!("cannot find the compiled model `{}`", name.display());
        let of_caller = given.iter().map(|name| {
            find(name, here).ok_or_else(|| Diagnostic::about_file(name, missing(name), REMEDY))
        });
        let is_replaced = |name: &Path| given.iter().any(|x| x.file_name() == name.file_name());
        let of_deck = self.osdi_files.iter().filter(|x| !is_replaced(&x.0)).map(|(name, span)| {
            find(name, folder_of(span.file as usize))
                .ok_or_else(|| self.diagnostic(*span, missing(name), REMEDY))
        });
        of_caller.chain(of_deck).collect()
    }
}
