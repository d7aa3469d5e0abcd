//! A deck, its alterations and the plots so far, driven by commands.

mod analysis;
mod bench;
mod circuit;
mod console;
mod destinations;
mod exports;
mod outputs;
mod page;
mod pauses;
mod printing;
mod quantities;
mod recorder;
mod settings;
mod survey;
mod vectors;
mod verify;

pub use console::{Console, Remark};
pub use outputs::Outputs;
pub use pauses::ExternalSources;
pub use vectors::{Unit, Vector};

use crate::files::{Files, START_UP_NAMES};
use crate::{Deck, Error, Measurement, Netlist, Options, Statistics};
use bench::Bench;
use std::path::{Path, PathBuf};
use wavelax_netlist::{Description, Statement, read_commands};
use wavelax_script::{Program, Shell};

/// The script of a deck, checked.
pub(crate) fn program(description: &Description) -> Result<Program, Error> {
    Program::new::<Bench<'_>>(&description.commands, true).map_err(Error::input)
}

/// What ngspice calls a session: a circuit, its alterations, variables, and the plots so far.
///
/// Dot cards, `.control` blocks, start-up files and [`Session::command`] all drive it alike.
///
/// ```
/// use wavelax::{Netlist, Options, Session, files::Files};
///
/// let mut session = Session::new(Options::new(), Files::new(), ()).interactive();
/// session.run(Netlist::parse("divider\nV1 in 0 6\nR1 in out 1k\nR2 out 0 1k")?.expand()?)?;
/// for line in ["alter r2 = 2k", "op", "let twice = 2 * v(out)"] {
///     session.command(line)?;
/// }
/// assert!((session.vector("twice")?.real()[0] - 8.0).abs() < 1e-6);
/// # Ok::<(), wavelax::Error>(())
/// ```
pub struct Session<'a> {
    shell: Shell,
    bench: Bench<'a>,
    /// The commands of a block that is still open.
    unfinished: Vec<Statement>,
    commands: u32,
}

impl<'a> Session<'a> {
    /// A session without a circuit, which solves with `options` and writes what `files` allow.
    pub fn new(options: Options, files: Files, console: impl Console + 'a) -> Self {
        let bench = Bench::new(options, files, Box::new(console));
        Self { shell: Shell::default(), bench, unfinished: Vec::new(), commands: 0 }
    }

    /// Expects commands after a deck's own. Dot cards then wait for `run`, every result is kept as a
    /// plot, and a transient that is cancelled can be resumed.
    #[must_use]
    pub fn interactive(mut self) -> Self {
        self.bench.is_interactive = true;
        self
    }

    /// Takes the values of sources marked `external` from `sources`.
    pub fn set_external_sources(&mut self, sources: impl ExternalSources + 'a) {
        self.bench.external = Some(Box::new(sources));
    }

    /// The policy for its files.
    pub fn files(&mut self) -> &mut Files {
        &mut self.bench.files
    }

    /// Obeys the first `.spiceinit` or `spice.rc` in the folder of `deck`, `$SPICE_USERINIT_DIR`, the
    /// working folder and the home folder, and returns its path. Its faults are only warnings.
    ///
    /// It bears on the netlists that then go through [`Session::configure`]. It may name compiled
    /// models, which run their native code if [`Options::osdi`] allows that.
    pub fn start_up(&mut self, deck: Option<&Path>) -> Option<PathBuf> {
        let named = std::env::var_os("SPICE_USERINIT_DIR").map(PathBuf::from);
        let beside = deck.and_then(Path::parent).map(PathBuf::from);
        let folders = [beside, named, Some(PathBuf::new()), std::env::home_dir()];
        let mut paths =
            folders.iter().flatten().flat_map(|x| START_UP_NAMES.map(|name| x.join(name)));
        let file = paths.find(|path| path.is_file())?;
        tracing::info!("read {}", file.display());
        self.bench.files.protect([&file]);
        match read_commands(&file) {
            Ok(lines) => self.bench.start_up(&mut self.shell, &lines),
            Err(warning) => self.bench.voice.warn(warning),
        }
        Some(file)
    }

    /// `netlist` under the search path, options and compiled models that have been set so far.
    pub fn configure(&self, netlist: Netlist) -> Netlist {
        self.bench.configure(&self.shell, netlist)
    }

    /// Replaces the options that it solves with.
    pub fn set_options(&mut self, options: Options) {
        self.bench.options = options;
    }

    /// Opens the files that all results from now on go to. [`Session::finish`] puts them in place.
    pub fn open(&mut self, outputs: Outputs) -> Result<(), Error> {
        self.bench.open(&mut self.shell, outputs)
    }

    /// Makes `deck` the circuit, and runs its script and, unless the session is interactive, its dot
    /// cards. Returns the exit code of the script's `quit`, if it comes to one.
    pub fn run(&mut self, deck: Deck) -> Result<Option<u8>, Error> {
        let check = self.bench.destinations.verifies().then(|| (self.shell.clone(), deck.clone()));
        let quit = self.bench.run_deck(&mut self.shell, deck)?;
        check.map_or(Ok(()), |(shell, deck)| self.bench.verify(shell, deck)).map(|()| quit)
    }

    /// Runs one line of the control language, or keeps it until its block is closed. Returns the
    /// exit code of a `quit`.
    pub fn command(&mut self, line: &str) -> Result<Option<u8>, Error> {
        self.commands = self.commands.wrapping_add(1);
        let lines = wavelax_script::words::split_by(line, |c, _| c == ';' || c == '\n');
        let statement = |text: &str| Statement {
            file: "command".into(),
            number: self.commands,
            text: text.into(),
        };
        self.unfinished.extend(
            lines.into_iter().filter(|x| !x.trim_start().starts_with(['*', '#'])).map(statement),
        );
        if Program::is_unfinished(&self.unfinished) {
            return Ok(None);
        }
        let program = Program::new::<Bench<'_>>(&std::mem::take(&mut self.unfinished), false);
        self.bench.voice.forget();
        self.shell.run(&program.map_err(Error::input)?, &mut self.bench)
    }

    /// The words of a variable that `set` has made.
    pub fn variable(&self, name: &str) -> Option<&[String]> {
        self.shell.variables.get(&name.to_lowercase())
    }

    /// Every measurement so far. An interactive session keeps them only as vectors.
    pub fn measurements(&self) -> &[Measurement] {
        &self.bench.measured
    }

    /// The work of the last transient, or else of the first analysis.
    pub fn statistics(&self) -> Option<&Statistics> {
        self.bench.statistics.as_ref()
    }

    /// Closes the files of [`Session::open`]: in place, or after a `failure` as partial ones.
    /// It fails too if something could not be printed.
    pub fn finish(&mut self, failure: Option<&Error>) -> Result<(), Error> {
        self.bench.finish(&mut self.shell, failure)
    }
}
