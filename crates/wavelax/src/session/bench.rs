//! All of a session but its shell: the circuit, the solver's options, the files and the console.

use super::circuit::Loaded;
use super::console::Voice;
use super::destinations::Destinations;
use super::pauses::Halt;
use super::recorder::Take;
use super::{Console, ExternalSources, Outputs};
use crate::files::Files;
use crate::{Error, ErrorKind, Measurement, Options, Statistics};
use std::path::PathBuf;
use wavelax_netlist::{Diagnostic, Setup, Statement};
use wavelax_output::Measurements;
use wavelax_script::{Command, Fault, Host, Redirection, Role, Shell, Stop};

/// The release of ngspice whose commands and interface these are.
const NGSPICE_RELEASE: u32 = 46;

pub(super) const ANALYSES: [&str; 11] =
    ["op", "dc", "tran", "ac", "noise", "tf", "pz", "sens", "disto", "sp", "pss"];
/// Commands that would draw on a screen.
const DISPLAYS: [&str; 4] = ["plot", "asciiplot", "gnuplot", "iplot"];
/// Commands that bear on no result, and do nothing here.
#[rustfmt::skip]
const IDLE: [&str; 16] = [
    "rusage", "status", "help", "inventory", "sysinfo", "where", "devhelp", "history", "alias",
    "unalias", "codemodel", "trace", "edisplay", "mdump", ".control", ".endc",
];

pub(super) type Outcome = Result<(), Stop<Error>>;

impl From<Error> for Stop<Error> {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Bench<'a> {
    pub options: Options,
    pub files: Files,
    pub voice: Voice<'a>,
    pub destinations: Destinations,
    pub external: Option<Box<dyn ExternalSources + 'a>>,
    pub is_interactive: bool,
    /// Whether a start-up file is being obeyed.
    pub is_starting: bool,
    /// How many decks are running, one within another.
    pub depth: usize,
    /// Where `cd` has led.
    pub folder: PathBuf,
    /// What netlists are read under, but for the search path.
    pub setup: Setup,
    /// The deck that `circbyline` has so far.
    pub lines: String,
    pub circuit: Option<Loaded>,
    /// The `.measure` cards of the circuit.
    pub cards: Measurements,
    pub measured: Vec<Measurement>,
    pub statistics: Option<Statistics>,
    /// The number of the next analysis that is not a card's first run, and how many are expected.
    pub numbering: [usize; 2],
    /// Why an analysis was skipped, as long as none has run.
    pub idle: Option<Option<Diagnostic>>,
    pub halts: Vec<Halt>,
    /// A transient that `resume` can go on with.
    pub paused: Option<Take>,
}

impl<'a> Bench<'a> {
    pub fn new(options: Options, files: Files, console: Box<dyn Console + 'a>) -> Self {
        Self {
            options,
            files,
            voice: Voice::new(console),
            destinations: Destinations::default(),
            external: None,
            is_interactive: false,
            is_starting: false,
            depth: 0,
            folder: PathBuf::new(),
            setup: Setup::default(),
            lines: String::new(),
            circuit: None,
            cards: Measurements::default(),
            measured: Vec::new(),
            statistics: None,
            numbering: [0; 2],
            idle: Some(None),
            halts: Vec::new(),
            paused: None,
        }
    }

    pub fn open(&mut self, shell: &mut Shell, outputs: Outputs) -> Result<(), Error> {
        if let Some(path) = &outputs.waveforms {
            shell.variables.put("rawfile", Some(vec![path.to_string_lossy().into()]));
        }
        self.destinations = Destinations::open(outputs, &mut self.files)?;
        Ok(())
    }

    pub fn finish(&mut self, shell: &mut Shell, failure: Option<&Error>) -> Result<(), Error> {
        let abandoned = self.abandon(shell);
        let destinations = std::mem::take(&mut self.destinations);
        let closed =
            destinations.close(&self.measured, self.statistics.as_ref(), failure, &mut self.voice);
        abandoned.and(closed).and(self.voice.failure.take().map_or(Ok(()), Err))
    }

    /// Keeps a measurement for the caller.
    pub fn keep(&mut self, measurement: wavelax_output::Measurement) {
        let wavelax_output::Measurement { name, value, details } = measurement;
        let details = details
            .into_iter()
            .filter(|x| x.1.is_finite())
            .map(|(name, value)| (name.into(), value));
        if !self.is_interactive || self.destinations.outputs.measurements.is_some() {
            self.measured.push(Measurement { name, value, details: details.collect() });
        }
    }
}

impl Host for Bench<'_> {
    type Error = Error;

    fn role(name: &str) -> Option<Role> {
        Some(match name {
            "run" | "resume" | "stop" | "alter" | "altermod" | "alterparam" | "reset"
            | "mc_source" | "option" | "options" | "save" | "source" | "circbyline" | "setseed"
            | "cd" | "load" => Role::Weighty,
            "meas" | "measure" | "print" | "write" | "wrdata" | "hardcopy" | "show" | "showmod" => {
                Role::Reading
            }
            "delete" | "remcirc" | "osdi" | "shell" | "version" | "listing" | "getcwd" => {
                Role::Plain
            }
            _ if ANALYSES.contains(&name) => Role::Weighty,
            _ if DISPLAYS.contains(&name) || IDLE.contains(&name) => Role::Plain,
            _ => return None,
        })
    }

    fn command(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        match command.name {
            "run" => self.run_command(shell, command)?,
            "resume" => self.resume(shell, command)?,
            "stop" => {
                let halt = Halt::parse(command.arguments, shell, self)?;
                self.halts.push(halt);
            }
            "delete" => self.delete(),
            "alter" | "altermod" => self.alter(shell, command)?,
            "alterparam" => self.alter_parameter(shell, command)?,
            "reset" | "mc_source" => self.reset(shell, command.name == "mc_source")?,
            "option" | "options" => self.option(shell, command),
            "setseed" => self.set_seed(shell, command)?,
            "osdi" => self.offer_compiled_models(command)?,
            "save" => self.save(command)?,
            "source" | "circbyline" => return self.source(shell, command),
            "remcirc" => self.abandon(shell).map(|()| self.circuit = None)?,
            "listing" => shell.printed = self.loaded()?.listing(),
            "meas" | "measure" => self.measure(shell, command)?,
            "print" => self.print_vectors(shell, command)?,
            "show" | "showmod" => self.show(shell, command)?,
            "write" => self.write(shell, command)?,
            "wrdata" => self.write_columns(shell, command)?,
            "hardcopy" => self.hardcopy(shell, command)?,
            "load" => self.load(shell, command)?,
            "cd" => self.change_folder(command)?,
            "getcwd" => {
                shell.printed = format!(
                    "{}\n",
                    std::env::current_dir().unwrap_or_default().join(&self.folder).display()
                )
            }
            "shell" => self.run_shell(shell, command)?,
            "version" => {
                let version = env!("CARGO_PKG_VERSION");
                shell.printed = format!(
                    "******\n** ngspice-{NGSPICE_RELEASE} : its interface, served by Wavelax {version}\n******\n"
                );
            }
            name if ANALYSES.contains(&name) => self.analysis_command(shell, command)?,
            name if DISPLAYS.contains(&name) => Err(Fault::new(
                format!("`{name}` has no screen to draw on"),
                "use `hardcopy FILE.svg …`, or `wavelax report`",
            ))?,
            _ => {}
        }
        Ok(())
    }

    fn variable_changed(&mut self, shell: &mut Shell, name: &str, statement: &Statement) {
        self.follow_variable(shell, name, statement);
    }

    fn derived(&mut self, name: &str, value: f64) {
        self.keep(wavelax_output::Measurement {
            name: name.into(),
            value: Ok(value),
            details: Vec::new(),
        });
    }

    fn print(&mut self, text: &str, to: Option<&Redirection>) -> Outcome {
        match to {
            Some(to) => return self.redirect(text, to),
            // It would stand before the JSON of some commands.
            None if self.is_starting => {}
            None => self.voice.print(text),
        }
        Ok(())
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.voice.warn(warning);
    }

    fn error(diagnostic: Diagnostic) -> Error {
        Error::input(diagnostic)
    }

    fn check(&mut self) -> Result<(), Error> {
        let is_cancelled = self.options.is_cancelled();
        if is_cancelled {
            Err(Error::new(ErrorKind::Cancelled, "stopped in the script"))
        } else {
            Ok(())
        }
    }
}
