//! `wavelax check` and `wavelax partition`.

use crate::arguments::{Check, Partition, Solver, Source};
use crate::console::{Console, fill, json};
use crate::job::blank_page;
use crate::targets::Targets;
use crate::{failure, run};
use serde::Serialize;
use std::fmt::Display;
use std::path::Path;
use wavelax::{Error, Options};
use wavelax_netlist::Description;
use wavelax_output::OutputFile;

pub fn check(arguments: &Check) -> Result<(), Error> {
    let mut console = Console::standard(arguments.quiet);
    let (description, options, _) = load(&arguments.source, &arguments.solver, &mut console)?;
    let deck = wavelax::internal::deck(description);
    print(&shown(&deck.check(&options, arguments.window)?, arguments.json)?)
}

pub fn partition(arguments: &Partition) -> Result<(), Error> {
    let is_page = arguments.output.as_deref().is_some_and(is_html);
    if is_page && (arguments.json || arguments.dot) {
        return Err(failure::input(
            "a name that ends in .html asks for a page; leave out --json and --dot, or choose another name",
        ));
    }
    let mut console = Console::standard(arguments.quiet);
    let (description, options, mut targets) =
        load(&arguments.source, &arguments.solver, &mut console)?;
    let page = is_page.then(|| blank_page(&description, &console));
    let deck = wavelax::internal::deck(description);
    let create =
        |path| targets.claim(path).and_then(|()| OutputFile::create(path).map_err(failure::input));
    let file = arguments.output.as_deref().map(create).transpose()?;
    let text = if arguments.compare {
        let comparison = deck.compare(&options, arguments.time_limit)?;
        match page {
            Some(page) => page.comparison(&comparison).to_html(),
            None => shown(&comparison, arguments.json)?,
        }
    } else if let Some(page) = page {
        page.partition(&deck.partition(&options)?).to_html()
    } else if arguments.dot {
        deck.partition(&options)?.to_dot()
    } else {
        shown(&deck.partition(&options)?, arguments.json)?
    };
    file.map_or_else(|| print(&text), |file| fill(file, &text))
}

fn is_html(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    extension == "html" || extension == "htm"
}

fn load(
    source: &Source,
    solver: &Solver,
    console: &mut Console,
) -> Result<(Description, Options, Targets), Error> {
    let (overrides, mut targets) = (source.overrides(), Targets::default());
    let startup = solver.startup(&source.deck);
    let options = solver.start(None, &startup)?;
    startup.warnings.iter().for_each(|warning| console.warn(warning));
    let description = run::load(source, solver, &startup, &mut targets)?;
    description.warnings.iter().for_each(|warning| console.warn(warning));
    for step in run::open_steps(&description, &overrides) {
        let name = &step.parameter;
        let cause = format!("`{name}` is not stepped here, and keeps the deck's value");
        let remedy = format!("choose a value with `--set {name}=VALUE`");
        console.warn(description.diagnostic(step.span, cause, remedy));
    }
    Ok((description, options, targets))
}

fn shown(result: &(impl Serialize + Display), as_json: bool) -> Result<String, Error> {
    if as_json { json(result) } else { Ok(format!("{}\n", result.to_string().trim_end())) }
}

fn print(text: &str) -> Result<(), Error> {
    Console::standard(false).print(|out| out.write_all(text.as_bytes()))
}
