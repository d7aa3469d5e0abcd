//! `wavelax check` and `wavelax partition`.

use crate::arguments::{Check, Overrides, Partition, Solver};
use crate::console::{Console, json};
use crate::{compare, failure, run};
use serde::Serialize;
use std::fmt::Display;
use std::path::Path;
use wavelax::files::Files;
use wavelax::{Deck, Error, Netlist, Options, Session};

/// What `partition` writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    Json,
    Dot,
    Csv,
    Page,
}

impl Form {
    fn asked(arguments: &Partition) -> Result<Self, Error> {
        let ending = arguments.output.as_deref().and_then(Path::extension).unwrap_or_default();
        Ok(match ending.to_ascii_lowercase().to_str() {
            Some("html" | "htm") if arguments.json || arguments.dot => {
                return Err(failure::input(
                    "a name that ends in .html asks for a page; leave out --json and --dot, or choose another name",
                ));
            }
            _ if arguments.json => Self::Json,
            _ if arguments.dot => Self::Dot,
            Some("html" | "htm") => Self::Page,
            Some("csv") if arguments.compare => Self::Csv,
            _ => Self::Text,
        })
    }
}

pub fn check(arguments: &Check) -> Result<(), Error> {
    let Check { source, solver, quiet, .. } = arguments;
    let mut console = Console::standard(*quiet);
    let mut loader = Loader::new(&source.overrides, solver);
    let (deck, options) = loader.load(&source.deck, &mut console)?;
    if let Some(path) = &arguments.gains {
        let file = loader.files.create(path)?;
        file.commit(&deck.gain_matrix(&options, arguments.window)?.to_matrix_market())?;
    }
    Console::show(shown(&deck.check(&options, arguments.window)?, arguments.json)?)
}

pub fn partition(arguments: &Partition) -> Result<(), Error> {
    let form = Form::asked(arguments)?;
    let mut console = Console::standard(arguments.quiet);
    let mut loader = Loader::new(&arguments.overrides, &arguments.solver);
    if arguments.compare {
        return compare::run(arguments, form, loader, console);
    }
    let [path] = &arguments.decks[..] else {
        return Err(failure::input("only --compare takes several decks; add it, or name one deck"));
    };
    let (deck, options) = loader.load(path, &mut console)?;
    let file = arguments.output.as_deref().map(|path| loader.files.create(path)).transpose()?;
    let partition = deck.partition(&options)?;
    let text = match form {
        Form::Page => partition.to_html(&deck, console.warnings()),
        Form::Dot => partition.to_dot(),
        _ => shown(&partition, form == Form::Json)?,
    };
    file.map_or_else(|| Console::show(&text), |file| file.commit(&text))
}

/// Reads decks, each under its own start-up file.
pub struct Loader<'a> {
    overrides: &'a Overrides,
    solver: &'a Solver,
    /// Those of the first deck, since the threads can be started only once.
    options: Option<Options>,
    /// It protects all that has been read.
    pub files: Files,
}

impl<'a> Loader<'a> {
    fn new(overrides: &'a Overrides, solver: &'a Solver) -> Self {
        Self { overrides, solver, options: None, files: Files::new() }
    }

    pub fn load(&mut self, path: &Path, console: &mut Console) -> Result<(Deck, Options), Error> {
        let mut session = Session::new(Options::new(), self.files.clone(), &mut *console);
        self.solver.start_up(&mut session, Some(path));
        let options = self.options.take().map_or_else(|| self.solver.start(None, &session), Ok)?;
        self.options = Some(options.clone());
        let deck = run::load(Netlist::read(path)?, self.overrides, self.solver, &mut session)?;
        self.files = session.files().clone();
        drop(session);
        deck.warnings().for_each(|warning| console.warn(warning));
        for (name, _) in deck.steps()?.first().into_iter().flatten() {
            console.warn(format_args!(
            "{}: `{name}` is not stepped here, and keeps the deck's value\n  help: choose a value with `--set {name}=VALUE`",
            path.display()
        ));
        }
        Ok((deck, options))
    }
}

pub fn shown(result: &(impl Serialize + Display), as_json: bool) -> Result<String, Error> {
    if as_json { json(result) } else { Ok(format!("{}\n", result.to_string().trim_end())) }
}
