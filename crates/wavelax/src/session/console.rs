//! Where a session's text and windows go.

use crate::files::write_error;
use crate::{Error, ErrorKind, Window};
use rustc_hash::FxHashSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;

/// A loop may give a new warning in each pass.
const MOST_WARNINGS: usize = 1000;

/// The kinds of message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// Something was skipped, or looks wrong.
    Warning,
    /// Something of interest.
    Note,
    /// Something that must be shown however quiet the run, such as where partial results are.
    Notice,
}

/// Takes what a [`crate::Session`] prints and says. By default all is dropped, as `()` does.
///
/// During an analysis it is called on another thread, one call at a time.
pub trait Console: Send {
    /// Tables, measurements, and the text of commands such as `echo`.
    fn print(&mut self, _text: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// A message, which may have several lines.
    fn say(&mut self, _kind: Remark, _message: &str) {}

    /// The next points of an analysis, whose first window has none. To break cancels the run.
    fn window(&mut self, _window: &Window<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The share of a transient that is done; none once it has ended.
    fn progress(&mut self, _fraction: Option<f64>) {}
}

impl Console for () {}

impl<C: Console> Console for &mut C {
    fn print(&mut self, text: &[u8]) -> io::Result<()> {
        (**self).print(text)
    }

    fn say(&mut self, kind: Remark, message: &str) {
        (**self).say(kind, message);
    }

    fn window(&mut self, window: &Window<'_>) -> ControlFlow<()> {
        (**self).window(window)
    }

    fn progress(&mut self, fraction: Option<f64>) {
        (**self).progress(fraction);
    }
}

/// A console that says each warning once, and whose failure to print stops no file from being written.
pub(super) struct Voice<'a> {
    pub console: Box<dyn Console + 'a>,
    pub warnings: Vec<String>,
    said: FxHashSet<String>,
    pub failure: Option<Error>,
    /// Whether anything has been printed, so that a table needs a gap before it.
    has_printed: bool,
}

impl<'a> Voice<'a> {
    pub fn new(console: Box<dyn Console + 'a>) -> Self {
        Self {
            console,
            warnings: Vec::new(),
            said: FxHashSet::default(),
            failure: None,
            has_printed: false,
        }
    }

    pub fn warn(&mut self, warning: impl Display) {
        let warning = match self.warnings.len() {
            MOST_WARNINGS.. => "further warnings are left out".into(),
            _ => warning.to_string(),
        };
        if self.said.insert(warning.clone()) {
            self.console.say(Remark::Warning, &warning);
            self.warnings.push(warning);
        }
    }

    /// Lets the warnings so far be said again.
    pub fn forget(&mut self) {
        self.warnings.clear();
        self.said.clear();
    }

    pub fn print(&mut self, text: impl AsRef<[u8]>) {
        self.has_printed = true;
        if self.failure.is_none() {
            let printed = self.console.print(text.as_ref());
            self.failure =
                printed.err().map(|x| write_error(ErrorKind::Output, "standard output", x));
        }
    }

    pub fn gap(&mut self) {
        if self.has_printed {
            self.print("\n");
        }
    }
}

impl Write for Voice<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.print(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
