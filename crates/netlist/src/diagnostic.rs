//! Places in a deck, and messages that point at them.

use crate::read::file::is_unicode_blank;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Longer lines are cut in messages.
const SHOWN_CHARACTERS: usize = 240;

/// A place in one of the files of a [`SourceMap`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Span {
    pub(crate) file: u32,
    pub(crate) offset: u32,
}

/// An error or warning, with its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Diagnostic {
    /// The file, as it was named.
    pub file: PathBuf,
    /// The line, from 1; 0 when the message is about the whole file.
    pub line: u32,
    /// The column in characters, from 1.
    pub column: u32,
    /// The text of the line.
    pub text: Box<str>,
    /// What is wrong.
    pub cause: String,
    /// What the user can do about it.
    pub remedy: String,
}

impl Diagnostic {
    /// A message about a file as a whole.
    pub fn about_file(file: &Path, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        let (cause, remedy) = (cause.into(), remedy.into());
        Self { file: file.into(), line: 0, column: 0, text: "".into(), cause, remedy }
    }

    pub(crate) fn at_line(
        file: &Path,
        line: u32,
        column: u32,
        text: &str,
        cause: String,
        remedy: String,
    ) -> Self {
        // A cause quotes the deck, in which a word can be megabytes long.
        let cut = |text: &str, most| text.chars().take(most).collect::<String>();
        let [cause, remedy] = [cause, remedy].map(|text| cut(&text, 4 * SHOWN_CHARACTERS));
        let text = cut(text.trim_end(), SHOWN_CHARACTERS).into();
        Self { file: file.into(), line, column, text, cause, remedy }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A deck must not be able to send escape sequences to the terminal.
        let printable = |text: &str| text.replace(char::is_control, " ");
        write!(f, "{}", self.file.display())?;
        if self.line > 0 {
            write!(f, ":{}:{}", self.line, self.column)?;
        }
        write!(f, ": {}", printable(&self.cause))?;
        if !self.text.is_empty() {
            write!(f, "\n  | {}", printable(&self.text))?;
            if (1..=SHOWN_CHARACTERS).contains(&(self.column as usize)) {
                write!(f, "\n  | {:>1$}", "^", self.column as usize)?;
            }
        }
        write!(f, "\n  help: {}", printable(&self.remedy))
    }
}

/// The text of every file that a deck was read from.
#[derive(Clone, Default)]
pub struct SourceMap {
    /// Each with the number of its first line.
    pub(crate) files: Vec<(PathBuf, Arc<String>, u32)>,
}

impl fmt::Debug for SourceMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.files()).finish()
    }
}

impl SourceMap {
    /// The files read, the deck itself first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.0.as_path())
    }

    /// Their decoded texts, in the same order.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.1.as_str())
    }

    /// A message that points at `span`. Takes time in proportion to the length of the file.
    pub fn diagnostic(
        &self,
        span: Span,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Diagnostic {
        let Some((path, text, first)) = self.files.get(span.file as usize) else {
            return Diagnostic::about_file(Path::new("deck"), cause, remedy);
        };
        let before = &text.as_bytes()[..text.len().min(span.offset as usize)];
        let start = memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
        let line = text[start..].lines().next().unwrap_or_default();
        let number = first + memchr::memchr_iter(b'\n', before).count() as u32;
        let column = String::from_utf8_lossy(&before[start..]).chars().count() as u32 + 1;
        Diagnostic::at_line(path, number, column, line, cause.into(), remedy.into())
    }

    /// The file and the line of `span`.
    pub(crate) fn place(&self, span: Span) -> (PathBuf, u32) {
        let Diagnostic { file, line, .. } = self.diagnostic(span, "", "");
        (file, line)
    }

    /// The word that starts at `span`, in lower case.
    pub(crate) fn word(&self, span: Span) -> String {
        let text = self.files.get(span.file as usize).map_or("", |file| file.1.as_str());
        let rest = text.get(span.offset as usize..).unwrap_or_default();
        let ends_word = |c: char| c <= ' ' || "(),=;".contains(c) || is_unicode_blank(c);
        rest.split(ends_word).next().unwrap_or_default().to_ascii_lowercase()
    }
}

/// A message whose place is not yet looked up.
#[derive(Debug)]
pub(crate) struct Fault {
    pub span: Span,
    pub cause: String,
    pub remedy: String,
}

pub(crate) type Result<T> = std::result::Result<T, Box<Fault>>;

impl Span {
    #[cold]
    pub(crate) fn fault(self, cause: impl Into<String>, remedy: impl Into<String>) -> Box<Fault> {
        Box::new(Fault { span: self, cause: cause.into(), remedy: remedy.into() })
    }

    pub(crate) fn error<T>(self, cause: impl Into<String>, remedy: impl Into<String>) -> Result<T> {
        Err(self.fault(cause, remedy))
    }

    pub(crate) fn past_limit<T>(self, limit: usize, of: &str) -> Result<T> {
        self.error(format!("past the limit of {limit} {of}"), "simplify or split the deck")
    }

    pub(crate) fn after(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes as u32, ..self }
    }
}

impl SourceMap {
    pub(crate) fn locate(&self, fault: Fault) -> Diagnostic {
        self.diagnostic(fault.span, fault.cause, fault.remedy)
    }
}
