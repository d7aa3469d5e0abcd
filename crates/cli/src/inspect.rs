//! `wavelax check` and `wavelax partition`.

use crate::arguments::{Check, Partition, Solver, Source};
use crate::console::{Console, fill, json};
use crate::targets::Targets;
use crate::{failure, run};
use serde::Serialize;
use std::fmt::Display;
use wavelax::{Deck, Error};
use wavelax_output::OutputFile;

pub fn check(arguments: &Check) -> Result<(), Error> {
    let options = arguments.solver.start()?;
    let (deck, _) = load(&arguments.source, &arguments.solver)?;
    print(&shown(&deck.check(&options, arguments.window)?, arguments.json)?)
}

pub fn partition(arguments: &Partition) -> Result<(), Error> {
    let options = arguments.solver.start()?;
    let (deck, mut targets) = load(&arguments.source, &arguments.solver)?;
    let create =
        |path| targets.claim(path).and_then(|()| OutputFile::create(path).map_err(failure::input));
    let file = arguments.output.as_deref().map(create).transpose()?;
    let text = if arguments.compare {
        shown(&deck.compare(&options, arguments.time_limit)?, arguments.json)?
    } else if arguments.dot {
        deck.partition(&options)?.to_dot()
    } else {
        shown(&deck.partition(&options)?, arguments.json)?
    };
    file.map_or_else(|| print(&text), |file| fill(file, &text))
}

fn load(source: &Source, solver: &Solver) -> Result<(Deck, Targets), Error> {
    let (overrides, mut targets) = (source.overrides(), Targets::default());
    targets.protect(solver.partition_file());
    let description = run::load(&source.deck, &overrides, &solver.compiled, &mut targets)?;
    let mut console = Console::standard(false);
    description.warnings.iter().for_each(|warning| console.warn(warning));
    for step in run::open_steps(&description, &overrides) {
        let name = &step.parameter;
        let cause = format!("`{name}` is not stepped here, and keeps the deck's value");
        let remedy = format!("choose a value with `--set {name}=VALUE`");
        console.warn(description.diagnostic(step.span, cause, remedy));
    }
    Ok((wavelax::internal::deck(description), targets))
}

fn shown(result: &(impl Serialize + Display), as_json: bool) -> Result<String, Error> {
    if as_json { json(result) } else { Ok(format!("{}\n", result.to_string().trim_end())) }
}

fn print(text: &str) -> Result<(), Error> {
    Console::standard(false).print(|out| out.write_all(text.as_bytes()))
}
