//! `wavelax check` and `wavelax partition`.

use crate::arguments::{Check, Partition, Solver, Source};
use crate::console::{Console, json};
use crate::{failure, run};
use serde::Serialize;
use std::fmt::Display;
use std::path::Path;
use wavelax::files::Files;
use wavelax::{Deck, Error, Netlist, Options, Session};

pub fn check(arguments: &Check) -> Result<(), Error> {
    let mut console = Console::standard(arguments.quiet);
    let (deck, options, _) = load(&arguments.source, &arguments.solver, &mut console)?;
    Console::show(shown(&deck.check(&options, arguments.window)?, arguments.json)?)
}

pub fn partition(arguments: &Partition) -> Result<(), Error> {
    let is_page = arguments.output.as_deref().is_some_and(is_html);
    if is_page && (arguments.json || arguments.dot) {
        return Err(failure::input(
            "a name that ends in .html asks for a page; leave out --json and --dot, or choose another name",
        ));
    }
    let mut console = Console::standard(arguments.quiet);
    let (deck, options, mut files) = load(&arguments.source, &arguments.solver, &mut console)?;
    let file = arguments.output.as_deref().map(|path| files.create(path)).transpose()?;
    let text = if arguments.compare {
        let comparison = deck.compare(&options, arguments.time_limit)?;
        match is_page {
            true => comparison.to_html(&deck, console.warnings()),
            false => shown(&comparison, arguments.json)?,
        }
    } else if is_page {
        deck.partition(&options)?.to_html(&deck, console.warnings())
    } else if arguments.dot {
        deck.partition(&options)?.to_dot()
    } else {
        shown(&deck.partition(&options)?, arguments.json)?
    };
    file.map_or_else(|| Console::show(&text), |file| file.commit(&text))
}

fn is_html(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    extension == "html" || extension == "htm"
}

fn load(
    source: &Source,
    solver: &Solver,
    console: &mut Console,
) -> Result<(Deck, Options, Files), Error> {
    let mut session = Session::new(Options::new(), Files::new(), &mut *console);
    solver.start_up(&mut session, Some(&source.deck));
    let options = solver.start(None, &session)?;
    let deck = run::load(Netlist::read(&source.deck)?, &source.overrides, solver, &mut session)?;
    let files = session.files().clone();
    drop(session);
    deck.warnings().for_each(|warning| console.warn(warning));
    for (name, _) in deck.steps()?.first().into_iter().flatten() {
        console.warn(format_args!(
            "{}: `{name}` is not stepped here, and keeps the deck's value\n  help: choose a value with `--set {name}=VALUE`",
            source.deck.display()
        ));
    }
    Ok((deck, options, files))
}

fn shown(result: &(impl Serialize + Display), as_json: bool) -> Result<String, Error> {
    if as_json { json(result) } else { Ok(format!("{}\n", result.to_string().trim_end())) }
}
