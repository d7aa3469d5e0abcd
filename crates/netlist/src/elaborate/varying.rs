//! Resistors, capacitors and inductors whose value is not constant.

use super::Elaborator;
use super::evaluate::{Context, Mode};
use crate::diagnostic::Result;
use crate::expression::operators::Binary;
use crate::expression::syntax::Node;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::{ElementId, ElementKind, NodeId, NodeValue, Passive, Probe};

impl<'a> Elaborator<'a> {
    /// The voltage of the capacitor in hand, or the current of the inductor.
    fn own_state(&mut self, letter: u8, name: Token, tape: &mut Tape) -> Term {
        let (plus, minus) = self.last_pins();
        match letter {
            b'l' => tape.input(Probe::Current(self.sensed_element(name))),
            _ => tape.voltage(plus, minus),
        }
    }

    /// In a charge or a flux, `x` is the element's own state, unless it is a parameter.
    pub(super) fn passive_value(
        &mut self,
        letter: u8,
        name: Token,
        source: Token<'a>,
        is_stored: bool,
        tape: &mut Tape,
    ) -> Result<Term> {
        let mut context = Context { mode: Mode::Passive, ..self.context_at(self.level()) };
        let is_x = |node: &Node| matches!(node, Node::Name(name) if name.text == "x");
        if is_stored
            && self.tree(source)?.nodes.iter().any(is_x)
            && self.parameter(Token { text: "x", ..source }, &context)?.is_none()
        {
            context.arguments.push(("x", self.own_state(letter, name, tape)));
        }
        self.term_in(source, &context, tape)
    }

    pub(super) fn times_polynomial(
        &mut self,
        letter: u8,
        name: Token,
        value: Term,
        coefficients: &[f64],
        tape: &mut Tape,
    ) -> Term {
        if coefficients.is_empty() {
            return value;
        }
        let state = self.own_state(letter, name, tape);
        let factor = tape.polynomial(state, coefficients);
        tape.binary(Binary::Multiply, value, factor)
    }

    /// `factor` holds the scale and temperature coefficients that multiply `value`.
    pub(super) fn varying_passive(
        &mut self,
        letter: u8,
        name: Token,
        is_stored: bool,
        factor: Passive,
        value: Term,
        mut tape: Tape,
    ) -> Result<ElementKind> {
        if factor.details.as_ref().is_some_and(|x| x.tc1 != 0.0 || x.tc2 != 0.0 || x.tce.is_some())
        {
            self.out.has_derived_values = true;
        }
        // A constant is in `factor` already.
        let value = if value.constant().is_some() { Term::Constant(1.0) } else { value };
        let value =
            tape.binary(Binary::Multiply, value, Term::Constant(self.out.value_of(&factor)));
        let (plus, minus) = self.last_pins();
        Ok(match letter {
            b'l' => {
                let inductor = ElementId(self.out.elements.len() as u32 + 1);
                let (expression, is_flux) = (tape.finish(value).into(), is_stored);
                let induction = ElementKind::Induction { inductor, expression, is_flux };
                self.push_element(name.span, induction, &[], true)?;
                ElementKind::Inductor(Passive { value: 0.0, ..factor })
            }
            b'c' => {
                self.start_capacitor(name, &factor)?;
                match is_stored {
                    true => ElementKind::BehaviouralCharge(tape.finish(value).into()),
                    false => ElementKind::BehaviouralCapacitance(tape.finish(value).into()),
                }
            }
            _ => {
                let voltage = tape.voltage(plus, minus);
                let current = tape.binary(Binary::Divide, voltage, value);
                ElementKind::BehaviouralCurrent(tape.finish(current).into())
            }
        })
    }

    /// Turns the `ic=` of a capacitor that changes into a start for its node.
    fn start_capacitor(&mut self, name: Token, capacitor: &Passive) -> Result<()> {
        let Some(volts) = capacitor.initial_condition() else { return Ok(()) };
        let (node, value) = match self.last_pins() {
            (plus, NodeId::GROUND) => (plus, volts),
            (NodeId::GROUND, minus) => (minus, -volts),
            _ => {
                let cause = "`ic=` on a capacitor whose value changes needs one end on ground";
                return name.span.error(cause, "set its nodes with `.ic`");
            }
        };
        let out = &mut self.out;
        let list =
            if self.reading.is_xyce() { &mut out.initial_conditions } else { &mut out.nodesets };
        list.extend((node != NodeId::GROUND).then_some(NodeValue { node, value, span: name.span }));
        Ok(())
    }

    /// Whether `element` is an inductor that is not constant.
    pub(super) fn varies(&self, element: ElementId) -> bool {
        let before = element.index().checked_sub(1).map(|index| &self.out.elements[index].kind);
        matches!(before, Some(ElementKind::Induction { .. }))
    }
}
