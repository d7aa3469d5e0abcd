//! From an outline to a flat description: parameters, hierarchy, elements and requests.

mod analyses;
mod blocks;
mod commands;
mod controlled;
mod curves;
mod devices;
mod dialect;
mod evaluate;
mod functions;
mod hierarchy;
mod laplace;
mod leads;
mod lines;
mod lists;
mod measures;
mod memo;
mod models;
mod options;
mod parameters;
mod parasitics;
mod passives;
mod ports;
mod properties;
mod random;
mod references;
mod signals;
mod size;
mod small_signal;
mod sources;
mod sweeps;
mod switches;
mod varying;

use crate::diagnostic::Result;
use crate::expression::syntax::Tree;
use crate::read::include::{Card, Stream};
use crate::read::keyword::Keyword;
use crate::read::outline::Outline;
use crate::{Description, NodeId, Overrides, Scope, ScopeId, Span, limits};
pub(crate) use commands::Added;
pub use options::is_option;
use parameters::Frame;
pub use random::Draws;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub(crate) const DEFAULT_TEMPERATURE: f64 = 27.0;

/// The state of one elaboration. Each module beside this one adds the methods for its cards.
struct Elaborator<'a> {
    stream: &'a Stream,
    outline: &'a Outline<'a>,
    added: &'a Added<'a>,
    reading: dialect::Reading,
    out: Description,
    /// The top level, then each instance down to the one being expanded.
    frames: Vec<Frame<'a>>,
    trees: FxHashMap<(Span, usize), Rc<Tree<'a>>>,
    effort: evaluate::Effort,
    seed: Option<u64>,

    /// Whether bins are chosen by the width of one finger.
    bin_by_finger: bool,
    expanded_cards: usize,
    /// The definitions whose element names are known to be distinct.
    names_checked: FxHashSet<usize>,
    memo: memo::Memo<'a>,
    models: models::Models<'a>,
    parameter_sets: devices::ParameterSets,
    references: references::References,
    leads: leads::Leads,
    /// Each `spef` option, and the file that it names.
    spef_files: Vec<(Span, crate::read::cursor::Token<'a>)>,
    annotations: Vec<Rc<parasitics::Annotation>>,
    rewired: parasitics::Rewired,
    /// The parameters that a subcircuit has been said to lack.
    lacking: FxHashSet<(usize, &'a str)>,
    signals: signals::Signals<'a>,
    /// The first analysis that was skipped.
    skipped_analysis: Option<Span>,
    warned: FxHashSet<Span>,
    name_buffer: String,
}

pub(crate) fn run<'a>(
    stream: &'a Stream,
    outline: &'a Outline<'a>,
    overrides: &Overrides,
    added: &'a Added<'a>,
) -> Result<Description> {
    let count = size::check(stream, outline)?;
    let mut elaborator = start(stream, outline, overrides, added)?;
    elaborator.out.elements.reserve(count);
    elaborator.read_parasitics()?;
    elaborator.expand()?;
    elaborator.check_parasitics()?;
    elaborator.finish()
}

/// The value of the expression that is `card`, at the top level.
pub(crate) fn evaluate<'a>(
    stream: &'a Stream,
    outline: &'a Outline<'a>,
    overrides: &Overrides,
    added: &'a Added<'a>,
    card: Card,
) -> Result<f64> {
    let formula = stream.cursor(card).formula()?;
    let of_script = outline.script_parameters.iter().rfind(|entry| entry.0 == formula.text);
    let mut own = overrides.clone();
    own.parameters.retain(|(name, _)| {
        name == "temp" || outline.definitions[0].parameters.contains_key(name.as_str())
    });
    start(stream, outline, &own, added)?.constant(of_script.map_or(formula, |entry| entry.1))
}

/// An elaborator that has read the settings, and no element.
fn start<'a>(
    stream: &'a Stream,
    outline: &'a Outline<'a>,
    overrides: &Overrides,
    added: &'a Added<'a>,
) -> Result<Elaborator<'a>> {
    let mut out = Description {
        title: stream.title().into(),
        temperature: DEFAULT_TEMPERATURE,
        node_scopes: vec![ScopeId(0)],
        scopes: vec![Scope { parent: None, span: Span::default(), definition: Span::default() }],
        sources: stream.sources.clone(),
        ..Description::default()
    };
    out.node_names.intern("0");
    let mut elaborator = Elaborator {
        stream,
        outline,
        added,
        reading: dialect::Reading::new(added.dialect),
        out,
        frames: vec![Frame::new(outline, 0)],
        trees: FxHashMap::default(),
        effort: Default::default(),
        seed: overrides.seed,

        bin_by_finger: false,
        expanded_cards: 0,
        names_checked: FxHashSet::default(),
        memo: Default::default(),
        models: Default::default(),
        parameter_sets: Default::default(),
        references: Default::default(),
        leads: Default::default(),
        spef_files: Vec::new(),
        annotations: Vec::new(),
        rewired: Default::default(),
        lacking: Default::default(),
        signals: Default::default(),
        skipped_analysis: None,
        warned: FxHashSet::default(),
        name_buffer: String::new(),
    };
    elaborator.read_dialect()?;
    elaborator.read_settings(overrides)?;
    Ok(elaborator)
}

impl Elaborator<'_> {
    fn finish(mut self) -> Result<Description> {
        self.nest_sweeps()?;
        self.read_commands()?;
        // Checkpoints know the other analyses by their places.
        self.out
            .analyses
            .sort_by_key(|analysis| matches!(analysis, crate::Analysis::Linearised(_)));
        self.resolve_references()?;
        self.check_noise()?;
        self.add_least_parasitics();
        analyses::keep_last(&mut self.out.initial_conditions);
        analyses::keep_last(&mut self.out.nodesets);
        self.start_leads();
        let title = Span::default();
        let is_defined = |name: &String| self.outline.definitions.iter().any(|x| x.name == name);
        if let Some((name, ..)) = self.added.local_parameters.iter().find(|x| !is_defined(&x.0)) {
            let cause = format!("there is no subcircuit `{name}` to alter");
            return title.error(cause, "correct the name after `alterparam`");
        }
        let has_script = !self.out.commands.is_empty();
        if self.out.elements.is_empty() && !has_script {
            let remedy = "add some; the first line of a deck is always its title";
            return title.error("the deck has no elements", remedy);
        }
        if !self.out.pins.contains(&NodeId::GROUND) && !self.out.elements.is_empty() {
            let cause = "the circuit has no ground: nothing connects to node 0";
            return self.out.elements[0].span.error(cause, "name the reference node `0` or `gnd`");
        }
        if let Some(span) = self.skipped_analysis.filter(|_| self.out.analyses.is_empty()) {
            let cause = format!("`{}` analysis is not supported", self.out.sources.word(span));
            let fault =
                span.fault(cause, "Wavelax runs `.tran`, `.op`, `.dc`, `.ac`, `.noise` and `.tf`");
            if !has_script && self.added.analysis.is_none() {
                return Err(fault);
            }
            self.out.skipped_analysis = Some(self.out.sources.locate(*fault));
        }
        let first_word = self.out.sources.word(title);
        if !matches!(
            Keyword::of(&first_word),
            Keyword::Unknown | Keyword::Harmless | Keyword::Title | Keyword::Include
        ) {
            self.warn(title, "the first line is the title, not a card", "add a title above it");
        }
        if let Some(span) = self.stream.after_end {
            self.warn(span, "everything after `.end` is ignored", "move it up, or remove it");
        }
        Ok(self.out)
    }

    /// Warns once for each place, however many instances share it.
    fn warn(&mut self, span: Span, cause: impl Into<String>, remedy: impl Into<String>) {
        let count = self.out.warnings.len();
        if count > limits::WARNINGS || !self.warned.insert(span) {
            return;
        }
        let fault = match count {
            limits::WARNINGS => span.fault("further warnings are left out", "mend those above"),
            _ => span.fault(cause, remedy),
        };
        self.out.warnings.push(self.out.sources.locate(*fault));
    }
}
