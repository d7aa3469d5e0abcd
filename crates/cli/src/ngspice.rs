//! The way that scripts and editors call ngspice.

use crate::arguments::{Command, Simulation};
use crate::console::{Console, Severity};
use crate::ranks::Ranks;
use crate::run::Task;
use crate::server::Server;
use crate::{failure, help, interrupt};
use clap::Parser;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use wavelax::files::Files;
use wavelax::{Error, Netlist, Options, Session};

const VERSION_FLAGS: [&str; 4] = ["-v", "-f", "--version-full", "--version-small"];

/// Simulate a deck, the way that scripts call ngspice.
#[derive(Parser)]
#[command(name = "wavelax", version, after_help = help::NGSPICE)]
pub struct Ngspice {
    /// SPICE netlists, read as one deck [default: standard input, unless it gives commands]
    #[arg(value_name = "DECK")]
    decks: Vec<PathBuf>,
    /// Run the deck's script and its cards, and end
    #[arg(short, long, overrides_with = "batch")]
    batch: bool,
    /// Run the deck's script, and then commands from standard input
    #[arg(short, long)]
    interactive: bool,
    /// The same, with a prompt even on a pipe
    #[arg(short, long)]
    pipe: bool,
    /// Run the deck's cards before the first command
    #[arg(short, long)]
    autorun: bool,
    /// Write the first analysis to standard output, as ngspice's server does
    #[arg(short, long, conflicts_with_all = ["interactive", "pipe", "output"])]
    server: bool,
    /// Set a variable before the start-up file is read
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// One more netlist, which comes first
    #[arg(short, long, value_name = "DECK")]
    circuitfile: Option<PathBuf>,
    /// Write the waveforms to this file
    #[arg(short = 'r', long = "rawfile", value_name = "OUT.raw")]
    waveforms: Option<PathBuf>,
    /// Write tables, measurements and messages to this file
    #[arg(short, long, value_name = "LOG")]
    output: Option<PathBuf>,
    /// No effect
    #[arg(short, long, value_name = "TERM")]
    term: Option<String>,
    #[command(flatten)]
    pub simulation: Simulation,
}

fn is_named_ngspice() -> bool {
    std::env::args_os()
        .next()
        .is_some_and(|name| Path::new(&name).file_stem().is_some_and(|x| x == "ngspice"))
}

/// Whether the command line is ngspice's: it has no command of ours, and a deck or a flag of its own.
pub fn is_meant() -> bool {
    let words: Vec<_> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    let is_ours =
        |word: &String| <Command as clap::Subcommand>::has_subcommand(word) || word == "help";
    let is_flag = |word: &String| {
        word.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&word.as_str())
    };
    is_named_ngspice()
        || words.first().is_some_and(|first| {
            !is_ours(first) && (words.iter().any(is_flag) || Path::new(first).is_file())
        })
}

/// Prints the version in ngspice's form, if that is all that is asked for.
pub fn answer_version() -> Option<Result<(), Error>> {
    let [_, flag] = &std::env::args_os().collect::<Vec<_>>()[..] else { return None };
    (VERSION_FLAGS.iter().any(|known| flag == known) || flag == "--version").then(|| {
        let mut session = Session::new(Options::new(), Files::new(), Console::standard(false));
        session.command("version").and_then(|_| session.finish(None))
    })
}

impl Ngspice {
    pub fn run(&self, ranks: &Ranks) -> Result<u8, Error> {
        let quiet = self.simulation.quiet || !ranks.is_first();
        let log = self.output.as_deref().filter(|_| ranks.is_first());
        let mut console =
            log.map_or(Ok(Console::standard(quiet)), |log| Console::log(log, quiet))?;
        ranks.warning.iter().for_each(|warning| console.warn(warning));
        let mut server = Server::default();
        let outcome = match self.server {
            true => self
                .serve(&mut server, None, ranks)?
                .and_then(|(code, temperatures)| server.answer(temperatures).map(|()| code)),
            false => self.serve(&mut console, log, ranks)?.map(|(code, _)| code),
        };
        console.close(outcome.map_err(|error| ranks.explain(error)))
    }

    /// The outer error is one that the `log` must not be written for. The result is the exit code,
    /// and the deck's temperatures.
    fn serve(
        &self,
        console: impl wavelax::Console,
        log: Option<&Path>,
        ranks: &Ranks,
    ) -> Result<Result<(u8, [f64; 2]), Error>, Error> {
        let takes_commands = !self.batch
            && !self.server
            && (self.interactive || self.pipe || io::stdin().is_terminal());
        let mut session = Session::new(Options::new(), self.simulation.rights.files(), console);
        let mut task = Task::of(&self.simulation, self.waveforms.clone(), ranks);
        if std::env::var_os("SPICE_ASCIIRAWFILE").is_some_and(|value| value == "1") {
            session.command("set filetype=ascii")?;
        }
        for definition in &self.define {
            session.command(&format!("setcs {definition}"))?;
        }
        if takes_commands {
            session = session.interactive();
        } else if self.server {
            task.outputs = task.outputs.summarised().omit_tables(true);
        }
        let mut paths = self.circuitfile.iter().chain(&self.decks);
        let (first, more) = (paths.next(), paths);
        let read = || match first {
            Some(path) => Ok(more.clone().fold(Netlist::read(path)?, Netlist::include)),
            None => {
                let mut text = Vec::new();
                io::stdin()
                    .read_to_end(&mut text)
                    .map_err(|x| failure::input(format!("cannot read standard input: {x}")))?;
                Netlist::parse(text)
            }
        };
        let has_deck = first.is_some() || !takes_commands;
        let ready =
            task.prepare(&mut session, first.map(PathBuf::as_path), has_deck.then_some(&read));
        log.map_or(Ok(()), |log| session.files().claim(log))?;
        Ok(ready.and_then(|mut ready| {
            let mut aside = Console::standard(self.simulation.quiet);
            ready.note.iter().for_each(|note| aside.note(note));
            let temperatures = ready.deck.as_ref().map_or([0.0; 2], wavelax::Deck::temperatures);
            let mut outcome = ready
                .deck
                .take()
                .map_or(Ok(None), |deck| failure::contain_panic(|| session.run(deck)));
            if takes_commands && ranks.is_first() && !matches!(outcome, Ok(Some(_))) {
                outcome = self.converse(&mut session, outcome.err(), has_deck);
            }
            ready.finish(session, outcome, &mut aside).map(|(code, _)| (code, temperatures))
        }))
    }

    /// Runs commands from standard input until `quit` or its end. A fault ends only its command.
    fn converse(
        &self,
        session: &mut Session<'_>,
        failure: Option<Error>,
        has_deck: bool,
    ) -> Result<Option<u8>, Error> {
        let mut code = 0;
        let mut report = |error: Error| {
            Console::standard(false).say(format_args!("{} {error}", Severity::Error.label()));
            code = failure::exit_code(&error);
        };
        let mut line = (self.autorun && has_deck && failure.is_none()).then(|| "run".to_owned());
        failure.into_iter().for_each(&mut report);
        for number in 1.. {
            match line.map_or(Ok(None), |line| failure::contain_panic(|| session.command(&line))) {
                Ok(None) => {}
                Err(error) => report(error),
                quit => return quit,
            }
            if self.pipe || io::stdin().is_terminal() {
                Console::show(format!("ngspice {number} -> "))?;
            }
            line = interrupt::between_commands(|| io::stdin().lines().next().and_then(Result::ok));
            if line.is_none() {
                break;
            }
        }
        Ok(Some(code))
    }
}
