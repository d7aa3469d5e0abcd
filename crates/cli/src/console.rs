//! Where tables, messages and progress go: the standard streams, or one log file.

use clap::builder::styling::AnsiColor;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use wavelax::files::{OutputFile, write_error};
use wavelax::{Error, ErrorKind, Remark};

const PROGRESS_STEPS: u64 = 1000;

#[derive(Clone, Copy)]
pub enum Severity {
    Warning,
    Error,
}

impl Severity {
    /// The first word of a message on standard error, in colour where that is welcome.
    pub fn label(self) -> String {
        let (word, colour) = match self {
            Self::Warning => ("warning:", AnsiColor::Yellow),
            Self::Error => ("error:", AnsiColor::Red),
        };
        let is_coloured = io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_some_and(|terminal| terminal != "dumb");
        let style = colour.on_default().bold();
        if is_coloured { format!("{style}{word}{style:#}") } else { word.into() }
    }
}

#[derive(Default)]
pub struct Console {
    log: Option<OutputFile>,
    quiet: bool,
    warnings: Vec<String>,
    shown_once: HashSet<String>,
    shows_progress: bool,
    bar: Option<ProgressBar>,
}

impl Console {
    pub fn standard(quiet: bool) -> Self {
        let is_tracing = tracing::enabled!(tracing::Level::INFO);
        let shows_progress = !quiet && !is_tracing && io::stderr().is_terminal();
        Self { quiet, shows_progress, ..Self::default() }
    }

    pub fn log(path: &Path, quiet: bool) -> Result<Self, Error> {
        let log = OutputFile::create(path)?;
        Ok(Self { log: Some(log), quiet, ..Self::default() })
    }

    pub fn warn(&mut self, warning: impl Display) {
        if !self.quiet {
            let label =
                if self.log.is_some() { "warning:".into() } else { Severity::Warning.label() };
            self.say(format_args!("{label} {warning}"));
        }
        self.warnings.push(warning.to_string());
    }

    pub fn note(&mut self, note: impl Display) {
        if !self.quiet {
            self.say(format_args!("note: {note}"));
        }
    }

    /// For what every job of a deck would say.
    pub fn warn_once(&mut self, warning: &str) {
        if self.shown_once.insert(warning.into()) {
            self.warn(warning);
        }
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// A message that even `--quiet` shows. One that cannot be written must not end a run.
    pub fn say(&mut self, message: impl Display) {
        let line = format!("{message}\n");
        let show = || io::stderr().write_all(line.as_bytes());
        let _ = match (&mut self.log, &self.bar) {
            (Some(log), _) => log.write_all(line.as_bytes()),
            (None, Some(bar)) => bar.suspend(show),
            (None, None) => show(),
        };
    }

    /// Puts results on standard output, outside any session.
    pub fn show(text: impl AsRef<[u8]>) -> Result<(), Error> {
        let printed = wavelax::Console::print(&mut Self::default(), text.as_ref());
        printed.map_err(|cause| write_error(ErrorKind::Output, "standard output", cause))
    }

    /// Starts a bar of `length` steps, on a terminal.
    pub fn begin_progress(&mut self, length: u64, counter: &str) {
        let template = || format!("{{wide_bar}} {counter}  {{elapsed}}, {{eta}} to go");
        let style = self.shows_progress.then(|| ProgressStyle::with_template(&template()).ok());
        self.bar = style.flatten().map(|style| ProgressBar::new(length).with_style(style));
    }

    pub fn progress(&self, position: u64) {
        self.bar.iter().for_each(|bar| bar.set_position(position));
    }

    pub fn end_progress(&mut self) {
        self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
    }

    /// Puts the log in place, with the error in `outcome`, and passes that on.
    pub fn close<T>(mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        if let (Some(_), Err(error)) = (&self.log, &outcome) {
            self.say(format_args!("error: {error}"));
        }
        let closed = self.log.map_or(Ok(()), |log| log.commit(""));
        outcome.and_then(|value| closed.map(|()| value))
    }
}

impl wavelax::Console for Console {
    fn print(&mut self, text: &[u8]) -> io::Result<()> {
        match &mut self.log {
            Some(log) => log.write_all(text),
            None => io::stdout().write_all(text).and_then(|()| io::stdout().flush()),
        }
    }

    fn say(&mut self, kind: Remark, message: &str) {
        match kind {
            Remark::Warning => self.warn(message),
            Remark::Note => self.note(message),
            _ => Self::say(self, format_args!("note: {message}")),
        }
    }

    fn progress(&mut self, fraction: Option<f64>) {
        let Some(fraction) = fraction else { return self.end_progress() };
        if self.bar.is_none() {
            self.begin_progress(PROGRESS_STEPS, "{percent:>3}%");
        }
        Self::progress(self, (fraction * PROGRESS_STEPS as f64) as u64);
    }
}

/// Indented, with a final line end.
pub fn json(value: &impl Serialize) -> Result<String, Error> {
    let text = serde_json::to_string_pretty(value)
        .map_err(|error| Error::new(ErrorKind::Output, format!("cannot write JSON: {error}")))?;
    Ok(text + "\n")
}
