//! The circuit of a session: loading it, and altering it.

use super::bench::{ANALYSES, Bench, Outcome};
use crate::netlist::Edits;
use crate::{Deck, Error, Netlist};
use std::sync::Arc;
use wavelax_netlist::{
    Alteration, Altered, Amendment, AnalysisKind, Description, Diagnostic, Draws, Statement, locate,
};
use wavelax_output::Measurements;
use wavelax_script::{Command, Fault, Program, Role, Shell, Stop, words};

/// Decks that `source` one another.
const MOST_DEPTH: usize = 30;

pub(super) struct Loaded {
    pub netlist: Netlist,
    /// The edits that it came with, which `reset` goes back to.
    original: Edits,
    /// The edits of `alterparam`, which wait for a `reset`.
    waiting: Option<Edits>,
    /// The latest expansion, and whether it is behind the netlist.
    description: Arc<Description>,
    is_stale: bool,
    /// The seed that the draws of each `reset` follow from, and how many there have been.
    draws: (Option<u64>, u64),
    /// Whether its script reads results, so that they are kept as plots.
    pub is_read: bool,
    /// Whether its script has a `run`; and whether it looks at `sim_status` after a failure.
    pub runs_cards: bool,
    pub checks_status: bool,
    pub has_run_cards: bool,
    /// Whether the other ranks have it too, and wait to be told what to run.
    pub is_shared: bool,
}

impl Loaded {
    /// Its edits, to change in a way that needs a new expansion.
    pub fn edit(&mut self) -> &mut Edits {
        self.is_stale = true;
        &mut self.netlist.edits
    }

    /// The circuit as it now is.
    pub fn description(&mut self) -> Result<&mut Arc<Description>, Error> {
        if self.is_stale {
            (self.description, self.is_stale) = (Arc::new(self.netlist.description()?), false);
        }
        Ok(&mut self.description)
    }

    /// The same, with the analysis of a `command` in place of those on cards.
    pub fn ready_for(
        &mut self,
        command: Option<&Statement>,
    ) -> Result<&mut Arc<Description>, Error> {
        let text = |command: Option<&Statement>| command.map(|command| command.text.clone());
        let earlier = self.netlist.edits.changes.analysis.clone();
        if text(earlier.as_ref()) != text(command) {
            self.edit().changes.analysis = command.cloned();
        }
        // A faulty command must not spoil those after it.
        self.description()
            .map(drop)
            .inspect_err(|_| self.netlist.edits.changes.analysis = earlier)?;
        self.description()
    }

    /// A seed of the caller's outranks the script's.
    pub fn set_seed(&mut self, seed: u64) {
        if self.original.overrides.seed.is_none() {
            (self.draws, self.edit().overrides.seed) = ((Some(seed), 0), Some(seed));
        }
    }

    pub fn listing(&self) -> String {
        self.description.sources.texts().next().unwrap_or_default().into()
    }
}

fn no_circuit() -> Fault {
    Fault::new("there is no circuit", "load one with `source`")
}

impl Bench<'_> {
    pub fn loaded(&mut self) -> Result<&mut Loaded, Fault> {
        self.circuit.as_mut().ok_or_else(no_circuit)
    }

    pub fn run_deck(&mut self, shell: &mut Shell, deck: Deck) -> Result<Option<u8>, Error> {
        let program = super::program(&deck.description)?;
        if let Some(step) = deck.open_steps().next() {
            let remedy = format!(
                "run them all with `wavelax batch DECK --out-dir DIR`, or one with `wavelax run DECK --set {}=VALUE`",
                step.targets[0]
            );
            return Err(Error::input(deck.description.diagnostic(
                step.span,
                "`.step` asks for several runs",
                remedy,
            )));
        }
        let is_outermost = self.depth == 0;
        let is_shared = is_outermost && self.options.exchange().ranks() > 1;
        self.abandon(shell)?;
        self.admit(shell, &deck, &program)?;
        // A file that only holds commands leaves the circuit as it is.
        let is_circuit = !deck.description.elements.is_empty();
        if is_circuit {
            self.take_up(deck, &program, is_shared);
        } else if let Some(loaded) = &mut self.circuit {
            loaded.is_read |= program.reads_vectors();
        }
        if is_shared && self.options.exchange().rank() > 0 {
            return self.assist().map(|()| None);
        }
        self.depth += 1;
        let mut outcome = shell.run(&program, self);
        self.depth -= 1;
        if is_outermost && !self.is_interactive {
            outcome = self.conclude(shell, outcome, &program);
        }
        if is_shared && outcome.is_ok() {
            self.order(None)?;
        }
        outcome
    }

    /// Refuses what can be refused before anything long has run.
    fn admit(&mut self, shell: &mut Shell, deck: &Deck, program: &Program) -> Result<(), Error> {
        let description = &deck.description;
        description.warnings.iter().for_each(|warning| self.voice.warn(warning));
        self.files.protect(description.sources.files());
        self.files.protect(deck.compiled_models(&self.options)?);
        let folder = deck.netlist.cards.path().with_file_name("");
        let shown = if folder.as_os_str().is_empty() {
            ".".into()
        } else {
            folder.to_string_lossy().into()
        };
        shell.variables.put("inputdir", Some(vec![shown]));
        if self.depth > 0 {
            return Ok(());
        }
        self.files.open(&folder);
        if !self.is_interactive {
            shell.variables.put("batchmode", Some(Vec::new()));
        }
        let kind_of = |command: Command<'_>| match command.name {
            "tran" => Some(AnalysisKind::Transient),
            "dc" => Some(AnalysisKind::Dc),
            "op" => Some(AnalysisKind::OperatingPoint),
            "ac" => Some(AnalysisKind::Ac),
            "noise" => Some(AnalysisKind::Noise),
            "tf" => Some(AnalysisKind::Transfer),
            _ => None,
        };
        let mut kinds: Vec<_> =
            description.analyses.iter().map(|analysis| analysis.kind()).collect();
        kinds.extend(program.commands().filter_map(kind_of));
        self.numbering = [self.numbering[0].max(description.analyses.len()), kinds.len()];
        self.destinations.expect(description, &kinds)?;
        if self.options.exchange().rank() == 0 {
            self.foresee_files(program).map_err(Error::input)?;
        }
        Ok(())
    }

    fn take_up(&mut self, deck: Deck, program: &Program, is_shared: bool) {
        let Deck { description, netlist } = deck;
        // A deck that a script loads has its results read by that script.
        let is_read = program.reads_vectors() || self.is_interactive || self.depth > 0;
        self.cards = Measurements::new(&description);
        self.halts.clear();
        self.circuit = Some(Loaded {
            original: netlist.edits.clone(),
            waiting: None,
            draws: (description.seed, 0),
            is_read,
            runs_cards: self.is_interactive
                || self.depth > 0
                || program.commands().any(|x| x.name == "run"),
            checks_status: program
                .commands()
                .any(|command| command.arguments.contains("sim_status")),
            has_run_cards: false,
            is_stale: false,
            is_shared,
            netlist,
            description,
        });
    }

    /// Runs the cards that the script has left, and fails the measurements that nothing has made.
    fn conclude(
        &mut self,
        shell: &mut Shell,
        outcome: Result<Option<u8>, Error>,
        program: &Program,
    ) -> Result<Option<u8>, Error> {
        let outcome = outcome.and_then(|quit| self.run_cards_once(shell).map(|()| quit));
        let abandoned = self.abandon(shell);
        self.announce(self.cards.unmeasured());
        let quit = outcome.and_then(|quit| abandoned.map(|()| quit))?;
        let does_work = |command: Command<'_>| {
            let role = <Self as wavelax_script::Host>::role(command.name);
            ANALYSES.contains(&command.name)
                || command.name == "echo"
                || role == Some(Role::Reading)
        };
        match (self.idle.take(), &self.circuit) {
            (Some(Some(skipped)), _) => Err(Error::input(skipped)),
            (Some(None), Some(loaded)) if !program.commands().any(does_work) => {
                let remedy = "add a `.tran`, `.op` or `.dc` card";
                Err(Error::input(Diagnostic::about_file(
                    loaded.netlist.cards.path(),
                    "the deck has no analysis",
                    remedy,
                )))
            }
            _ => Ok(quit),
        }
    }

    /// `source file …`, and `circbyline card`.
    pub fn source(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        if self.is_starting {
            Err(Fault::new("a start-up file cannot `source` another", "put its commands here"))?;
        } else if self.depth == MOST_DEPTH {
            Err(Fault::past_limit(MOST_DEPTH, "nested `source` commands"))?;
        }
        let netlist = if command.name == "circbyline" {
            self.lines.extend([command.arguments, "\n"]);
            if !command.arguments.eq_ignore_ascii_case(".end") {
                return Ok(());
            }
            Netlist::parse(std::mem::take(&mut self.lines))?
        } else {
            let mut folders = vec![self.folder.clone(), command.statement.file.with_file_name("")];
            folders.extend(self.search_path(shell));
            let find = |name: String| {
                let path =
                    Some(self.files.place(name.as_ref())).filter(|x| x.is_file() && *x != *name);
                let missing =
                    || Fault::new(format!("cannot find the file `{name}`"), "check its path");
                path.or_else(|| locate(&name, &folders)).ok_or_else(missing)
            };
            let names = words::split(command.arguments).into_iter().map(words::unquoted);
            let paths = names.map(find).collect::<Result<Vec<_>, _>>()?;
            let (first, more) = paths.split_first().ok_or_else(|| Fault::usage("source file"))?;
            more.iter().fold(Netlist::read(first)?, Netlist::include)
        };
        let deck = self.configure(shell, netlist).expand()?;
        self.run_deck(shell, deck)?.map_or(Ok(()), |code| Err(Stop::Quit(code)))
    }

    pub fn save(&mut self, command: Command<'_>) -> Result<(), Fault> {
        let (loaded, text) = (self.loaded()?, format!("save {}", command.arguments));
        if loaded.netlist.edits.changes.saves.iter().all(|save| save.text != text) {
            loaded.edit().changes.saves.push(command.statement.with_text(text));
        }
        Ok(())
    }

    /// Takes back every `stop` and `save`.
    pub fn delete(&mut self) {
        self.halts.clear();
        let has_saves = |loaded: &&mut Loaded| !loaded.netlist.edits.changes.saves.is_empty();
        if let Some(loaded) =
            self.circuit.as_mut().filter(has_saves).filter(|_| self.paused.is_none())
        {
            loaded.edit().changes.saves.clear();
        }
    }

    /// `alter element [parameter] = value`, `alter @element[parameter] = [ values ]`, and `altermod`.
    pub fn alter(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        let usage = || Fault::usage(&format!("{} name parameter = value", command.name));
        let text = command.arguments.to_lowercase();
        let (subject, mut rest) = words::assignment(&text)
            .or_else(|| Some(text.split_at(text.find(" [")?)))
            .or_else(|| text.rsplit_once(char::is_whitespace))
            .ok_or_else(usage)?;
        let named = subject.strip_prefix('@').and_then(|x| x.strip_suffix(']')?.rsplit_once('['));
        let (target, mut parameter) = match (named, &words::split(subject)[..]) {
            (Some((target, parameter)), _) | (None, &[target, parameter]) => {
                (target, Some(parameter))
            }
            (None, &[target]) => (target, None),
            _ => return Err(usage().into()),
        };
        loop {
            // In `w = 2u l = 1u`, the word before the next `=` starts another.
            let next = words::assignment(rest).and_then(|(before, after)| {
                Some((before.rsplit_once(char::is_whitespace)?, after))
            });
            let value = next.map_or(rest, |((value, _), _)| value).trim();
            let values = match value.strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
                Some(list) => words::split(list)
                    .iter()
                    .map(|x| shell.number(x, self))
                    .collect::<Result<_, _>>()?,
                None => shell.evaluate(value, self)?.real.to_vec(),
            };
            if values.iter().any(|value| !value.is_finite()) {
                Err(Fault::new(format!("`{value}` is not a finite number"), "check its operands"))?;
            }
            self.set(command, &words::unquoted(target), parameter, &values)?;
            let Some(((_, name), after)) = next else { return Ok(()) };
            (parameter, rest) = (Some(name), after);
        }
    }

    fn set(
        &mut self,
        command: Command<'_>,
        target: &str,
        parameter: Option<&str>,
        values: &[f64],
    ) -> Outcome {
        let refused =
            |cause| Fault::new(cause, "check the names; an element within instances is `r.x1.r1`");
        let loaded = self.loaded()?;
        let description = loaded.description()?;
        let element = description.find_element(target).filter(|_| command.name == "alter");
        let way = element.map(|element| description.way_to_alter(element, parameter, values));
        let alteration = match (element, way.transpose().map_err(refused)?, parameter, values) {
            (Some(element), Some(Altered::ByCard(addition, replaces_values)), ..) => {
                let (element, earlier) =
                    (description.elements[element.index()].clone(), loaded.netlist.edits.clone());
                let instance = loaded.description.scope_path(element.scope);
                let (card, element) = (element.span, loaded.description.element_name(&element));
                let addition = command.statement.with_text(addition);
                loaded.edit().amend(Amendment {
                    element,
                    card,
                    instance,
                    addition,
                    replaces_values,
                });
                // It is tried now, so that a fault is reported here and spoils nothing.
                return Ok(loaded
                    .description()
                    .map(drop)
                    .inspect_err(|_| *loaded.edit() = earlier)?);
            }
            (Some(_), _, _, &[value]) => {
                Alteration { target: target.into(), parameter: None, value }
            }
            (None, _, Some(parameter), &[value]) => {
                Alteration { target: target.into(), parameter: Some(parameter.into()), value }
            }
            _ => {
                return Err(
                    refused(format!("there is no element `{target}` with one value")).into()
                );
            }
        };
        let unknown = |cause| {
            refused(if command.name == "alter" {
                format!("there is no element `{target}`")
            } else {
                cause
            })
        };
        Arc::make_mut(description).alter(&alteration).map_err(unknown)?;
        loaded.netlist.edits.remember(alteration);
        Ok(())
    }

    /// `alterparam [subcircuit] name = value`, which takes effect at the next `reset`.
    pub fn alter_parameter(
        &mut self,
        shell: &mut Shell,
        command: Command<'_>,
    ) -> Result<(), Fault> {
        let usage = || Fault::usage("alterparam [subcircuit] name = value");
        let text = command.arguments.to_lowercase();
        let (names, value) = words::assignment(&text).ok_or_else(usage)?;
        let value = shell.number(value, self)?;
        let loaded = self.loaded()?;
        let waiting = loaded.waiting.get_or_insert_with(|| loaded.netlist.edits.clone());
        match words::split(names)[..] {
            [name] => waiting.set_parameter(name, value),
            [subcircuit, name] => {
                let known = &mut waiting.changes.local_parameters;
                known.retain(|known| (known.0.as_str(), known.1.as_str()) != (subcircuit, name));
                known.push((subcircuit.into(), name.into(), value));
            }
            _ => return Err(usage()),
        }
        Ok(())
    }

    /// Takes back every `alter`, and lets every `alterparam` take effect.
    pub fn reset(&mut self, shell: &mut Shell, is_new_sample: bool) -> Outcome {
        self.abandon(shell)?;
        let Some(loaded) = &mut self.circuit else { return Ok(()) };
        let (earlier, waiting) = (loaded.netlist.edits.clone(), loaded.waiting.take());
        // A `reset` for no other reason is how scripts ask for the next random sample.
        let is_plain = waiting.is_none()
            && earlier.alterations.len() == loaded.original.alterations.len()
            && earlier.changes.amendments.is_empty();
        let (seed, samples) = &mut loaded.draws;
        *samples += 1;
        *seed = seed.or((is_new_sample || is_plain).then_some(1));
        let seed = seed.map(|seed| Draws::new(seed).uniform(*samples).to_bits());
        let alterations = loaded.original.alterations.clone();
        let edits = loaded.edit();
        (edits.alterations, edits.changes.amendments, edits.overrides.seed) =
            (alterations, Vec::new(), seed);
        if let Some(Edits { overrides, changes, .. }) = waiting {
            (edits.overrides.parameters, edits.changes.local_parameters) =
                (overrides.parameters, changes.local_parameters);
        }
        loaded.description().map(drop).map_err(|error| {
            *loaded.edit() = earlier;
            error.into()
        })
    }
}
