//! `wavelax partition --compare`.

use crate::arguments::Partition;
use crate::console::{Console, json};
use crate::failure;
use crate::inspect::{Form, Loader, shown};
use serde::Serialize;
use std::path::Path;
use std::sync::Arc;
use wavelax::files::Files;
use wavelax::{Builtin, Comparison, Error, Trials};

/// The JSON of several decks.
#[derive(Serialize)]
struct Several<'a> {
    version: u32,
    decks: &'a [Comparison],
}

/// Reads every deck before it runs any. One whose runs fail does not cost the others' results.
pub fn run(
    arguments: &Partition,
    form: Form,
    mut loader: Loader<'_>,
    mut console: Console,
) -> Result<(), Error> {
    let mut decks = Vec::new();
    for path in &arguments.decks {
        let (deck, options) = loader.load(path, &mut console)?;
        decks.push((path, deck, options, trials(arguments, path, &mut loader.files)?));
    }
    let file = arguments.output.as_deref().map(|path| loader.files.create(path)).transpose()?;
    let (is_single, mut comparisons, mut failures) = (decks.len() == 1, Vec::new(), Vec::new());
    for (path, deck, options, trials) in decks {
        match deck.compare_with(&options, &trials) {
            Ok(comparison) => comparisons.push(comparison),
            Err(error) if is_single => return Err(error),
            Err(error) => {
                let message = format!("{} is left out: {error}", path.display());
                console.warn(&message);
                failures.push(Error::new(error.kind(), message));
            }
        }
    }
    let text = match form {
        Form::Page => Comparison::html(&comparisons, console.warnings()),
        Form::Csv => Comparison::csv(&comparisons),
        _ if is_single => shown(&comparisons[0], form == Form::Json)?,
        Form::Json => json(&Several { version: 1, decks: &comparisons })?,
        _ => {
            let table = |comparison: &Comparison| format!("{}\n{comparison}\n", comparison.deck);
            comparisons.iter().map(table).collect::<Vec<_>>().join("\n")
        }
    };
    file.map_or_else(|| Console::show(&text), |file| file.commit(&text))?;
    failures.into_iter().next().map_or(Ok(()), Err)
}

fn trials(arguments: &Partition, deck: &Path, files: &mut Files) -> Result<Trials, Error> {
    let repeats = arguments.repeat.unwrap_or(1).into();
    let mut trials =
        Trials::new().limit(arguments.time_limit).shift(arguments.shift).repeats(repeats);
    for mut strategy in arguments.with.iter().filter_map(|strategy| strategy.0.clone()) {
        if let Builtin::File(path) = &mut strategy {
            let name = deck.file_stem().unwrap_or_default().to_string_lossy();
            *path = path.to_string_lossy().replace("{deck}", &name).into();
            if !path.is_file() {
                return Err(failure::input(format!(
                    "there is no partition file {0}\n  help: `wavelax partition {1} --json -o {0}` writes one to start from",
                    path.display(),
                    deck.display()
                )));
            }
            files.protect([&path]);
        }
        trials = trials.strategy(Arc::new(strategy));
    }
    Ok(trials)
}
