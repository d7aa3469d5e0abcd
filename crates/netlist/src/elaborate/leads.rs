//! The current into any pin of any element, through an ammeter that the deck does not show.

use super::Elaborator;
use super::evaluate::Mode;
use super::references::has_branch;
use crate::diagnostic::Result;
use crate::expression::operators::Binary;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::read::keyword::Keyword;
use crate::{Element, ElementId, ElementKind, NodeId, NodeValue, Probe, Span, resistance};
use rustc_hash::FxHashMap;

/// Across fewer ohms, a current is lost in the errors of the two voltages. In a transient, whose errors
/// follow the swings, that can happen across any.
const LEAST_MEASURING_OHMS: f64 = 1.0;

/// The ammeters so far, by element, pin, and the bits of their multiplier.
pub(super) type Leads = FxHashMap<(ElementId, usize, u64), ElementId>;

/// The letters of a transistor's terminals, in the order of its card.
fn terminals(letter: u8) -> &'static [u8] {
    match letter {
        b'm' | b'n' => b"dgsb",
        b'j' | b'z' => b"dgs",
        b'q' => b"cbes",
        b'd' => b"d",
        _ => b"",
    }
}

impl Elaborator<'_> {
    /// The current into the first pin of the element `name`, or into `terminal`.
    pub(super) fn current(
        &mut self,
        name: Token,
        terminal: Option<u8>,
        mode: Mode,
        tape: &mut Tape,
    ) -> Result<Term> {
        if mode != Mode::Signal {
            return Ok(tape.input(Probe::Current(self.stand_in(name, terminal, true))));
        }
        let id = self.named_element(name)?;
        let is_known = match &self.out.elements[id.index()].kind {
            ElementKind::Resistor(ohms) => {
                ohms.value.abs() >= LEAST_MEASURING_OHMS && !self.may_run_transient()
            }
            kind => has_branch(kind),
        };
        let id = match is_known && terminal.is_none() {
            true => id,
            false => self.ammeter(id, terminal, 1.0, name.span)?,
        };
        Ok(tape.input(Probe::Current(id)))
    }

    fn may_run_transient(&self) -> bool {
        self.frames[0].definition.directives.iter().any(|card| card.1 == Keyword::Tran)
            || !self.outline.commands.is_empty()
            || self.added.analysis.is_some()
    }

    pub(super) fn named_element(&mut self, name: Token) -> Result<ElementId> {
        let missing =
            || name.span.fault(format!("there is no element `{}`", name.text), "check the name");
        self.existing_element(name.text).ok_or_else(missing)
    }

    /// The power that the element `name` takes.
    pub(super) fn power_in(&mut self, name: Token, tape: &mut Tape) -> Result<Term> {
        let id = self.named_element(name)?;
        let element = &self.out.elements[id.index()];
        if let ElementKind::Resistor(resistor) = &element.kind {
            // As its current is, this is free of the two voltages' errors.
            let ohms = resistance(self.out.value_of(resistor)) / element.multiplier;
            self.out.has_derived_values = true;
            let current = self.current(name, None, Mode::Signal, tape)?;
            return Ok(tape.polynomial(current, &[0.0, 0.0, ohms]));
        }
        let nodes = self.out.nodes(element).to_vec();
        let (letters, reference) = match (terminals(self.stream.letter(element.span)), &nodes[..]) {
            _ if nodes.is_empty()
                || matches!(element.kind, ElementKind::Line(_) | ElementKind::LossyLine(_)) =>
            {
                let cause = format!("the power of `{}` is not available", name.text);
                return name.span.error(cause, "multiply a voltage by a current");
            }
            ([] | [_], &[_, minus, ..]) => (vec![None], minus),
            (letters, _) => (letters.iter().copied().map(Some).collect(), NodeId::GROUND),
        };
        let mut sum = Term::Constant(0.0);
        for (terminal, node) in letters.into_iter().zip(nodes) {
            let current = self.current(name, terminal, Mode::Signal, tape)?;
            let voltage = tape.voltage(node, reference);
            let product = tape.binary(Binary::Multiply, voltage, current);
            sum = tape.binary(Binary::Add, sum, product);
        }
        Ok(sum)
    }

    /// A source of 0 V before a pin of `id`. It stands for `multiplier` of its like, which share
    /// the pin's whole current.
    pub(super) fn ammeter(
        &mut self,
        id: ElementId,
        terminal: Option<u8>,
        multiplier: f64,
        span: Span,
    ) -> Result<ElementId> {
        let element = &self.out.elements[id.index()];
        let (name, letters) =
            (self.out.element_name(element), terminals(self.stream.letter(element.span)));
        let pin = terminal.map_or(Some(0), |wanted| letters.iter().position(|&x| x == wanted));
        let Some(pin) = pin.filter(|&pin| pin < element.pin_count as usize) else {
            return span.error(format!("`{name}` has no such terminal"), "check the name");
        };
        let ammeter = ElementId(self.out.elements.len() as u32);
        let known = *self.leads.entry((id, pin, multiplier.to_bits())).or_insert(ammeter);
        if known != ammeter {
            return Ok(known);
        }
        let slot = element.first_pin as usize + pin;
        let out = &mut self.out;
        let inner = NodeId(out.node_names.intern(&format!("{name} lead {}", self.leads.len())));
        let outer = std::mem::replace(&mut out.pins[slot], inner);
        let Element { span, scope, .. } = out.elements[id.index()];
        out.node_scopes.push(scope);
        out.lead_nodes.push(inner);
        let (first_pin, kind) = (out.pins.len() as u32, ElementKind::VoltageSource(Box::default()));
        out.pins.extend([outer, inner]);
        let is_implied = true;
        out.elements.push(Element {
            span,
            scope,
            first_pin,
            pin_count: 2,
            multiplier,
            kind,
            is_implied,
        });
        Ok(ammeter)
    }

    /// Starts the node behind each ammeter where the deck starts the one before it.
    pub(super) fn start_leads(&mut self) {
        let out = &mut self.out;
        let mut ammeters: Vec<_> = self.leads.values().collect();
        ammeters.sort();
        for ammeter in ammeters {
            let &[outer, inner] = out.nodes(&out.elements[ammeter.index()]) else { continue };
            let mut given = out.initial_conditions.iter().chain(&out.nodesets);
            let start = given.find(|entry| entry.node == outer).copied();
            out.nodesets.extend(start.map(|entry| NodeValue { node: inner, ..entry }));
        }
    }
}
