//! An element's parameters and quantities as signals, such as `r1:r` and `@m1[gm]`.

use super::Elaborator;
use super::evaluate::Mode;
use crate::diagnostic::Result;
use crate::expression::Instruction;
use crate::expression::operators::Unary;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::read::keyword::Keyword;
use crate::{ElementId, ElementKind, Expression, Probe};

/// The currents that an element reads are not known until the whole circuit is.
fn reads_only_voltages(expression: &Expression) -> bool {
    expression.inputs().iter().all(|input| matches!(input, Probe::Voltage(_)))
}

impl<'a> Elaborator<'a> {
    /// The `parameter` of an element, or else its own value.
    pub(super) fn property(
        &mut self,
        id: ElementId,
        owner: Token<'a>,
        parameter: Option<&str>,
        tape: &mut Tape,
    ) -> Result<Term> {
        self.out.has_derived_values = true;
        let element = &self.out.elements[id.index()];
        let is_own = parameter.is_none_or(|name| element.kind.value_names().contains(&name));
        match (&element.kind, self.out.nodes(element)) {
            (ElementKind::VoltageSource(_), &[plus, minus]) if is_own && self.is_swept(owner) => {
                return Ok(tape.voltage(plus, minus));
            }
            (ElementKind::CurrentSource(_), _) if is_own && self.is_swept(owner) => {
                return self.current(owner, None, Mode::Signal, tape);
            }
            (ElementKind::BehaviouralCurrent(current), _)
                if self.stream.letter(element.span) == b'r'
                    && parameter.is_none_or(|x| x == "r") =>
            {
                // Its current is its voltage over its resistance.
                if let Some(&Instruction::Binary(_, _, ohms)) = current.program.last()
                    && reads_only_voltages(current)
                {
                    return Ok(tape.splice(current, ohms));
                }
            }
            (ElementKind::BehaviouralCapacitance(farads), _)
                if parameter.is_none_or(|x| x == "c") && reads_only_voltages(farads) =>
            {
                return Ok(tape.splice(farads, farads.program.len() - 1));
            }
            (
                ElementKind::Resistor(passive)
                | ElementKind::Capacitor(passive)
                | ElementKind::Inductor(passive),
                _,
            ) if is_own => {
                let factor = passive.details.as_ref().and_then(|details| details.model_factor);
                return Ok(Term::Constant(passive.value / factor.unwrap_or(1.0)));
            }
            _ => {}
        }
        if let Some(term) = parameter.and_then(|name| self.quantity(id, name, tape)) {
            return Ok(term);
        }
        let given = self.out.parameters_of(id);
        let wanted =
            parameter.or(self.out.elements[id.index()].kind.value_names().first().copied());
        match given.iter().find(|entry| Some(entry.0) == wanted).map(|entry| &entry.1[..]) {
            Some(&[value]) => Ok(Term::Constant(value)),
            _ => {
                let names: Vec<_> = given.iter().filter(|x| x.1.len() == 1).map(|x| x.0).collect();
                let cause = format!("`{}` has no `{}`", owner.text, wanted.unwrap_or("value"));
                owner.span.error(cause, format!("name one of: {}", names.join(", ")))
            }
        }
    }

    /// A quantity such as `gm`. A script works those out for itself, and only if it reads them.
    pub(super) fn quantity(&self, device: ElementId, name: &str, tape: &mut Tape) -> Option<Term> {
        let index = self.out.quantities_of(device).iter().position(|known| known.0 == name);
        let index = index.filter(|_| !self.signals.serve_script)?;
        let value = tape.input(Probe::Quantity(device, index as u8));
        let (b'm', "gm", true, &[drain, _, source, ..]) = (
            self.stream.letter(self.out.elements[device.index()].span),
            name,
            self.reading.is_xyce(),
            &self.out.outer_nodes(device)[..],
        ) else {
            return Some(value);
        };
        // Xyce's is negative while the source acts as the drain.
        let across = tape.voltage(drain, source);
        let across = tape.polynomial(across, &[0.0, self.out.polarity(device)]);
        let (is_reversed, opposite) =
            (tape.unary(Unary::IsNegative, across), tape.unary(Unary::Negate, value));
        Some(tape.select(is_reversed, opposite, value))
    }

    /// Whether a `.dc` card, which may come later, names `source`.
    fn is_swept(&self, source: Token) -> bool {
        let cards = self.frames[0].definition.directives.iter().filter(|x| x.1 == Keyword::Dc);
        let tables = self.outline.tables.values().flatten().copied();
        cards.map(|card| card.2).chain(tables).any(|mut cursor| {
            let mut words = std::iter::from_fn(|| cursor.word());
            words.any(|word| word.text.strip_suffix(":dcv0").unwrap_or(word.text) == source.text)
        })
    }
}
