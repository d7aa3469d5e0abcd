//! The signals on `.save`, `.print`, `.plot` and `.probe` cards.

use super::Elaborator;
use super::evaluate::{Context, Mode};
use crate::diagnostic::Result;
use crate::expression::operators::Binary;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::{Cursor, Token};
use crate::read::keyword::Keyword;
use crate::read::number::number;
use crate::{AnalysisKind, Deferred, Expression, NodeId, PrintCard, Probe, Signal, SignalId, Span};
use rustc_hash::FxHashMap;

/// The words that ask for every node and source current.
const EVERYTHING: [&str; 6] = ["all", "allv", "alli", "v(*)", "i(*)", "*"];

/// Options of Xyce's `.print` that only lay out its file.
const LAYOUT: [&str; 5] = ["format", "width", "delimiter", "index", "filter"];

/// The most digits that tell one `f64` from another.
const MOST_DIGITS: f64 = 17.0;

#[derive(Default)]
pub(super) struct Signals<'a> {
    by_name: FxHashMap<String, SignalId>,
    /// The entries of `Description::measures`, by name.
    pub measures: FxHashMap<String, u32>,
    /// Whether a `.save`, `.probe` or `save` chooses signals.
    pub has_save: bool,
    /// Whether those being read are for a script.
    pub serve_script: bool,
    /// Whether they are on `.print noise`.
    are_of_noise: bool,
    /// The names made by `name=` on `.print` cards.
    aliases: FxHashMap<&'a str, Token<'a>>,
    /// What the `.measure` card being read takes from other measurements.
    pub deferred: Vec<Deferred>,
    /// Whether it has come to its TARG.
    pub is_in_target: bool,
}

/// The analysis that a card is for; `Some(None)` for one that we do not run.
pub(super) fn take_analysis(cursor: &mut Cursor) -> Option<Option<AnalysisKind>> {
    let kind = match cursor.peek()? {
        "tran" | "tr" | "transient" => Some(AnalysisKind::Transient),
        "dc" => Some(AnalysisKind::Dc),
        "op" => Some(AnalysisKind::OperatingPoint),
        "ac" => Some(AnalysisKind::Ac),
        "noise" | "disto" | "sens" | "hb" | "sp" | "homotopy" => None,
        _ => return None,
    };
    cursor.word();
    Some(kind)
}

impl<'a> Elaborator<'a> {
    pub(super) fn save(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        if take_analysis(&mut cursor) != Some(None) {
            self.out.save_all |= cursor.at_end();
            self.signals.has_save = true;
            let earlier = self.signals.serve_script;
            self.signals.serve_script |= !self.outline.commands.is_empty();
            self.signal_list(&mut cursor, true, &mut None)?;
            self.signals.serve_script = earlier;
        }
        Ok(())
    }

    pub(super) fn print_card(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        if cursor.take("noise") {
            return self.print_noise(cursor);
        }
        let Some(analysis) = take_analysis(&mut cursor).unwrap_or(Some(AnalysisKind::Transient))
        else {
            self.warn(
                cursor.span,
                "this table is skipped",
                "print `tran`, `dc`, `op`, `ac` or `noise` results",
            );
            return Ok(());
        };
        let (span, mut precision) = (cursor.span, None);
        let signals = self.signal_list(&mut cursor, false, &mut precision)?;
        if !signals.is_empty() {
            self.out.prints.push(PrintCard { analysis, signals, precision, span });
        }
        Ok(())
    }

    /// Its table has both spectra, and then the expressions of noise on the card.
    fn print_noise(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        let mut expressions = Vec::new();
        self.signals.are_of_noise = true;
        while let Some(source) = cursor.signal() {
            if cursor.take_mark(b'=') {
                cursor.value();
                continue;
            }
            if source.text.contains("noise") && !source.text.contains(['.', '(', '{', '\'']) {
                continue;
            }
            let is_noise =
                |x: &Expression| x.inputs().iter().all(|x| matches!(x, Probe::Noise { .. }));
            match self.signal_expression(source).ok().filter(is_noise) {
                Some(expression) => {
                    expressions.push((source.text.split_whitespace().collect(), expression))
                }
                None => {
                    let remedy = "print expressions of `onoise`, `inoise`, `dno(element)` and `dni(element)`";
                    self.warn(source.span, format!("`{}` is left out", source.text), remedy);
                }
            }
        }
        self.signals.are_of_noise = false;
        self.out.noise_columns.extend(expressions);
        let (analysis, span) = (AnalysisKind::Noise, cursor.span);
        self.out.prints.push(PrintCard { analysis, signals: Vec::new(), precision: None, span });
        Ok(())
    }

    /// `onoise` or `inoise`, or for an `element` `dno` or `dni`.
    pub(super) fn noise_density(
        &mut self,
        name: Token,
        element: Option<Token>,
        tape: &mut Tape,
    ) -> Result<Term> {
        if !self.signals.are_of_noise {
            return name
                .span
                .error(format!("`{}` has no meaning here", name.text), "use it on `.print noise`");
        }
        let element = element.map(|element| self.named_element(element)).transpose()?;
        Ok(tape.input(Probe::Noise { element, is_referred: matches!(name.text, "inoise" | "dni") }))
    }

    /// `.four` is the command `fourier` after the deck's transient.
    pub(super) fn fourier_card(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        let mut text =
            format!("fourier {:e}", self.next_constant(&mut cursor, "the fundamental frequency")?);
        if cursor.at_end() {
            return cursor.missing("a signal");
        }
        while let Some(source) = cursor.signal() {
            let signal = self.signal(source)?;
            text += &format!(" \"{}\"", self.out.signals[signal.index()].name);
        }
        let (file, number) = self.out.sources.place(cursor.span);
        self.out.fourier.push(crate::Statement { file, number, text });
        if self.frame().definition.directives.iter().all(|card| card.1 != Keyword::Tran) {
            self.warn(
                cursor.span,
                "`.four` is skipped, since there is no `.tran` card",
                "add one, or use the command `fourier`",
            );
        }
        Ok(())
    }

    /// The signals on the rest of a card. One that does not exist is left out, with a warning.
    fn signal_list(
        &mut self,
        cursor: &mut Cursor<'a>,
        is_save: bool,
        precision: &mut Option<usize>,
    ) -> Result<Vec<SignalId>> {
        let mut signals = Vec::new();
        while let Some(source) = cursor.signal() {
            if cursor.take_mark(b'=') {
                let value = cursor.expect_value("a value")?;
                match source.text {
                    "precision" => {
                        *precision = Some(self.constant(value)?.clamp(0.0, MOST_DIGITS) as usize)
                    }
                    "file" => {
                        self.warn(source.span, "`file=` is ignored", "name the file with `-o`")
                    }
                    layout if LAYOUT.contains(&layout) => {}
                    name => {
                        self.signals.aliases.insert(name, value);
                        signals.extend(self.listed_signal(source, is_save));
                    }
                }
            } else if EVERYTHING.contains(&source.text) {
                self.out.save_all = true;
            } else if !is_plot_range(source.text) && !matches!(source.text, "time" | "frequency") {
                signals.extend(self.listed_signal(source, is_save));
            }
        }
        cursor.expect_end()?;
        Ok(signals)
    }

    fn listed_signal(&mut self, source: Token<'a>, is_save: bool) -> Option<SignalId> {
        let device = device_quantity(source.text).map(|(text, _)| Token { text, ..source });
        let device =
            device.filter(|device| is_save && self.existing_element(device.text).is_some());
        match self.signal(source) {
            Ok(signal) => {
                // The file of a transient has no use for `vdb()`.
                let listed = &mut self.out.signals[signal.index()];
                listed.saved |= !listed.expression.reads_phasors() || self.reading.is_xyce();
                Some(signal)
            }
            Err(_) if device.is_some() => {
                self.keep_terminals(device?);
                self.out.quantities.push((source.text.into(), source.span));
                None
            }
            Err(fault) => {
                let cause = format!("`{}` is left out: {}", source.text, fault.cause);
                self.warn(fault.span, cause, fault.remedy);
                None
            }
        }
    }

    pub(super) fn signal_expression(&mut self, source: Token<'a>) -> Result<Expression> {
        let mut tape = Tape::default();
        // A bare node name may look like a number or a sum: `5`, `in+`.
        let term = match self.existing_node(source) {
            Ok(node) if !self.is_result(source.text) => tape.voltage(node, NodeId::GROUND),
            _ => self.term(source, Mode::Signal, &mut tape)?,
        };
        Ok(tape.finish(term))
    }

    pub(super) fn signal(&mut self, source: Token<'a>) -> Result<SignalId> {
        let source = source.unquoted();
        let expression = self.signal_expression(source)?;
        if expression.inputs().iter().any(|input| matches!(input, Probe::Measure(_))) {
            let cause = format!("`{}` uses the result of a measurement", source.text);
            return source.span.error(cause, "only a PARAM measurement can");
        }
        let text: String = source.text.split(|c: char| c.is_whitespace() || c == '"').collect();
        let is_source = |this: &mut Self| {
            this.reading.is_xyce()
                && this.existing_node(source).is_err()
                && this.existing_element(text.trim_end_matches(":dcv0")).is_some()
        };
        let is_plain = !self.is_result(&text)
            && !text.contains(['{', '\'', ','])
            && !text.starts_with("n(")
            && !is_source(self);
        let prefix = &self.frame().prefix;
        let name = match expression.as_probe().filter(|_| is_plain) {
            Some(Probe::Current(id)) if self.out.elements[id.index()].has_saved_current() => {
                format!("i({})", self.out.element_name(&self.out.elements[id.index()]))
            }
            Some(Probe::Voltage(_)) => {
                let node = text.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')'));
                format!("v({prefix}{})", node.unwrap_or(&text))
            }
            _ => [prefix, text.as_str()].concat(),
        };
        Ok(self.add_signal(name, expression, source.span))
    }

    pub(super) fn node_signal(&mut self, node: NodeId, span: Span) -> SignalId {
        let mut tape = Tape::default();
        let voltage = tape.voltage(node, NodeId::GROUND);
        self.add_signal(format!("v({})", self.out.node_name(node)), tape.finish(voltage), span)
    }

    pub(super) fn add_signal(
        &mut self,
        name: String,
        expression: Expression,
        span: Span,
    ) -> SignalId {
        let known = self.signals.by_name.get(&name).copied();
        if let Some(id) = known.filter(|id| self.out.signals[id.index()].expression == expression) {
            return id;
        }
        let id = SignalId(self.out.signals.len() as u32);
        self.signals.by_name.insert(name.clone(), id);
        self.out.signals.push(Signal { name, expression, saved: false, span });
        id
    }

    fn is_result(&self, name: &str) -> bool {
        self.signals.aliases.contains_key(name) || self.signals.measures.contains_key(name)
    }

    /// The measurement or alias called `name`, if there is one.
    pub(super) fn named_result(
        &mut self,
        name: Token,
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Option<Term>> {
        if let Some(&index) = self.signals.measures.get(name.text) {
            return Ok(Some(tape.input(Probe::Measure(index))));
        }
        let alias = self.signals.aliases.get(name.text).copied();
        alias.map(|formula| self.root(formula, context, tape)).transpose()
    }

    /// `out` for `v(out)`, `vdd#branch` for a current, and a device's quantity such as `@m1[id]`.
    pub(super) fn bare_signal(&mut self, name: Token<'a>, tape: &mut Tape) -> Result<Term> {
        if let Some(text) = name.text.strip_suffix("#branch") {
            return self.current(Token { text, ..name }, None, Mode::Signal, tape);
        }
        if self.signals.are_of_noise && matches!(name.text, "onoise" | "inoise") {
            return self.noise_density(name, None, tape);
        }
        let Some((text, quantity)) = device_quantity(name.text) else {
            let fault = match self.existing_node(name) {
                Ok(node) => return Ok(tape.voltage(node, NodeId::GROUND)),
                Err(fault) => fault,
            };
            // Xyce prints an element's value by its name, and a parameter as `r1:temp`.
            if self.reading.is_xyce()
                && let Some(id) = self.existing_element(name.text)
            {
                return self.property(id, name, None, tape);
            }
            let Some((text, parameter)) = name.text.rsplit_once(':') else { return Err(fault) };
            let Some(id) = self.existing_element(text) else {
                let card = self.out.model_parameters(text);
                return card
                    .iter()
                    .find(|x| x.0 == parameter)
                    .map(|x| Term::Constant(x.1))
                    .ok_or(fault);
            };
            return self.property(id, Token { text, ..name }, Some(parameter), tape);
        };
        let device = Token { text, ..name };
        let id = self.named_element(device)?;
        let polarity = Term::Constant(self.out.polarity(id));
        match quantity.as_bytes() {
            b"i" | b"current" => self.current(device, None, Mode::Signal, tape),
            b"p" => self.power_in(device, tape),
            // ngspice gives the drain current of a p-channel device as that of an n-channel one.
            b"id" | b"ids" => {
                let current = self.current(device, Some(b'd'), Mode::Signal, tape)?;
                Ok(tape.binary(Binary::Multiply, current, polarity))
            }
            &[b'i', terminal] => self.current(device, Some(terminal), Mode::Signal, tape),
            _ if self.signals.serve_script => name
                .span
                .error(format!("`{quantity}` of `{text}` cannot be saved"), "check its name"),
            _ => self.property(id, device, Some(quantity), tape),
        }
    }
}

/// The two parts of `@device[quantity]`.
pub(super) fn device_quantity(name: &str) -> Option<(&str, &str)> {
    name.strip_prefix('@')?.strip_suffix(']')?.rsplit_once('[')
}

/// The `(low,high)` after a signal on a `.plot` card.
fn is_plot_range(text: &str) -> bool {
    let inner = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inner.and_then(|x| x.split_once(',')).is_some_and(|(low, _)| number(low.trim()).is_some())
}
