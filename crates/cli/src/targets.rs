//! Keeps outputs off the files that a command reads, and off one another.

use crate::failure;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use wavelax::Error;
use wavelax_output::partial_name;

#[derive(Clone, Default)]
pub struct Targets {
    inputs: HashSet<PathBuf>,
    claimed: HashSet<PathBuf>,
}

impl Targets {
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs.extend(inputs.into_iter().filter_map(|path| resolved(path.as_ref())));
    }

    /// Fails if writing `path`, whole or in part, would replace an input.
    pub fn check(&self, path: &Path) -> Result<(), Error> {
        let Some(target) = resolved(path) else { return Ok(()) };
        match [partial_name(&target), target].iter().find(|name| self.inputs.contains(*name)) {
            Some(input) => Err(failure::input(format!(
                "writing {} would overwrite the input {}; choose another name",
                path.display(),
                input.display()
            ))),
            None => Ok(()),
        }
    }

    /// As [`Self::check`], and fails too if the file is claimed already.
    pub fn claim(&mut self, path: &Path) -> Result<(), Error> {
        self.check(path)?;
        if resolved(path).is_some_and(|target| !self.claimed.insert(target)) {
            let path = path.display();
            return Err(failure::input(format!("two outputs are both {path}; give each a name")));
        }
        Ok(())
    }

    pub fn is_claimed(&self, path: &Path) -> bool {
        resolved(path).is_some_and(|target| self.claimed.contains(&target))
    }
}

/// The one name of a file that may not exist yet; none for a device or pipe, which outputs may share.
fn resolved(path: &Path) -> Option<PathBuf> {
    if path.exists() {
        return path.canonicalize().ok().filter(|path| path.is_file());
    }
    let path = std::path::absolute(path).ok()?;
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
