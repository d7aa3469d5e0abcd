//! What commands add to a deck, and what its script will need of the circuit.

use super::Elaborator;
use super::signals::device_quantity;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::include::{Card, Stream};
use crate::read::keyword::Keyword;
use crate::{Changes, Dialect, FileCache, MeasureKind, Setup, Span, Statement};

/// The functions of a script that take nodes, and those that take an element.
const OF_NODES: [&str; 6] = ["v", "vdb", "vm", "vp", "vr", "vi"];
const OF_ELEMENTS: [&str; 7] = ["i", "id", "ig", "is", "ib", "ic", "ie"];

/// The lines of a [`Setup`] and of [`Changes`], as cards.
pub(crate) struct Added<'a> {
    pub dialect: Dialect,
    pub defaults: Vec<Card>,
    pub options: Vec<Card>,
    saves: Vec<Card>,
    pub analysis: Option<Card>,
    /// Each with the card that it replaces, and the instance in which it does.
    amended: Vec<(Span, &'a str, Card)>,
    pub local_parameters: &'a [(String, String, f64)],
    pub model_values: &'a [crate::sweep::ModelValue],
    /// For the files that cards take numbers from.
    pub cache: &'a FileCache,
    pub search_path: &'a [std::path::PathBuf],
}

impl<'a> Added<'a> {
    pub fn to(
        stream: &mut Stream,
        setup: &Setup,
        changes: &'a Changes,
        cache: &'a FileCache,
    ) -> Self {
        let amended = changes.amendments.iter();
        let amended =
            amended.filter_map(|x| Some((x.card, x.instance.as_str(), stream.amend(x)?))).collect();
        let spef = setup.spef_files.iter().map(|path| {
            let whole = std::path::absolute(path).unwrap_or(path.clone());
            Statement {
                file: "command".into(),
                number: 1,
                text: format!("option spef=\"{}\"", whole.display()),
            }
        });
        let options: Vec<_> = spef.chain(changes.options.iter().cloned()).collect();
        let mut cards =
            |lines: &[Statement]| -> Vec<_> { lines.iter().map(|x| stream.insert(x)).collect() };
        Self {
            dialect: setup.dialect,
            defaults: cards(&setup.defaults),
            options: cards(&options),
            saves: cards(&changes.saves),
            analysis: cards(changes.analysis.as_slice()).pop(),
            amended,
            local_parameters: &changes.local_parameters,
            model_values: &[],
            cache,
            search_path: &[],
        }
    }

    /// What stands for `card` in the instance whose names start with `prefix`.
    pub fn as_amended(&self, card: Card, prefix: &str) -> Card {
        let applies =
            |x: &&(Span, &str, Card)| x.0 == card.span && x.1 == prefix.trim_end_matches('.');
        self.amended.iter().find(applies).map_or(card, |amended| amended.2)
    }

    pub fn has_amendments(&self) -> bool {
        !self.amended.is_empty()
    }
}

impl<'a> Elaborator<'a> {
    /// A command's name, and a cursor after it.
    pub(super) fn command(&self, card: Card) -> (&'a str, Cursor<'a>) {
        let mut cursor = self.stream.cursor(card);
        (cursor.word().map_or("", |name| name.text), cursor)
    }

    pub(super) fn read_commands(&mut self) -> Result<()> {
        self.signals.serve_script = true;
        let mut script = Vec::new();
        for &(guard, card) in &self.outline.commands {
            script.extend(self.is_active(0, guard)?.then_some(card));
        }
        self.out.commands = self.stream.statements(&script);
        for &card in &self.added.saves {
            self.save(self.command(card).1)?;
        }
        if let Some((name, cursor)) = self.added.analysis.map(|card| self.command(card)) {
            self.out.analyses.clear();
            match Keyword::of(&format!(".{name}")) {
                Keyword::OtherAnalysis => self.skip_analysis(cursor.span),
                keyword => self.analysis(keyword, cursor)?,
            }
        }
        // A script that makes up names may read any node, unless the deck says what to keep.
        let makes_names = |line: &Statement| line.text.replace("$&", "").contains('$');
        self.out.save_all |= !self.signals.has_save && self.out.commands.iter().any(makes_names);
        self.out.save_all |= !self.out.signals.iter().any(|signal| signal.saved);
        for card in script {
            match self.command(card) {
                ("pre_osdi" | "osdi", cursor) => self.osdi_files(cursor)?,
                ("plot" | "alter" | "altermod" | "save" | "set" | "setcs", _) => {}
                (name, mut cursor) => {
                    if matches!(name, "meas" | "measure") {
                        self.foresee_measure(cursor);
                    }
                    cursor.rest().into_iter().for_each(|rest| self.foresee_signals(rest));
                }
            }
        }
        Ok(())
    }

    /// Lets the solver know what a `meas` command will measure, if that is plain from its line.
    fn foresee_measure(&mut self, mut cursor: Cursor<'a>) {
        let (count, warnings) = (self.out.measures.len(), self.out.warnings.len());
        if let Ok(Some(index)) = self.declare_measure(&mut cursor) {
            self.define_measure(index, cursor);
            self.out.measures[index].is_command = true;
        }
        if self.out.measures.get(count).is_some_and(|x| matches!(x.kind, MeasureKind::Invalid(_))) {
            self.out.measures.truncate(count);
        }
        self.signals.measures.retain(|_, index| (*index as usize) < count);
        self.out.warnings.truncate(warnings);
    }

    /// Keeps the signals that a command names, whether or not they are saved.
    fn foresee_signals(&mut self, line: Token<'a>) {
        let token = |text: &'a str| Token {
            text,
            span: line.span.after(text.as_ptr() as usize - line.text.as_ptr() as usize),
        };
        for (open, _) in line.text.match_indices('(') {
            let start = line.text[..open]
                .trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_')
                .len();
            let Some((inner, _)) = line.text[open + 1..].split_once(')') else { break };
            if OF_NODES.contains(&&line.text[start..open]) {
                inner.split(',').for_each(|node| self.keep_node(token(node.trim())));
            } else if OF_ELEMENTS.contains(&&line.text[start..open]) {
                self.keep_current(token(&line.text[start..open + inner.len() + 2]));
            }
        }
        let separates = |c: char| c.is_whitespace() || "(),=*+\"'$&{}".contains(c);
        let words = line.text.split(separates);
        for word in words.clone().chain(words.flat_map(|word| word.split(['-', '/', '^']))) {
            match device_quantity(word) {
                Some((device, _)) if self.signal(token(word)).is_err() => {
                    self.keep_terminals(token(device))
                }
                None if word.ends_with("#branch") => self.keep_current(token(word)),
                None if !word.is_empty() => self.keep_node(token(word)),
                _ => {}
            }
        }
    }

    fn keep_node(&mut self, name: Token<'a>) {
        let is_there_anyway =
            self.out.save_all && self.out.find_node(name.unquoted().text).is_some();
        if !is_there_anyway
            && !self.reading.is_ground(name.text)
            && self.existing_node(name).is_ok()
        {
            let _ = self.signal(name);
        }
    }

    fn keep_current(&mut self, name: Token<'a>) {
        let source = name
            .text
            .strip_suffix("#branch")
            .or(name.text.strip_prefix("i(").and_then(|x| x.strip_suffix(')')));
        let element = source.and_then(|source| self.existing_element(source));
        if !(self.out.save_all
            && element.is_some_and(|id| self.out.elements[id.index()].has_saved_current()))
        {
            let _ = self.signal(name);
        }
    }

    /// A quantity such as `gm` is worked out from the voltages at its device's pins.
    pub(super) fn keep_terminals(&mut self, device: Token<'a>) {
        let Some(id) = self.existing_element(device.text).filter(|_| !self.out.save_all) else {
            return;
        };
        for node in self.out.outer_nodes(id) {
            self.node_signal(node, device.span);
        }
    }
}
