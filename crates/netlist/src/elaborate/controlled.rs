//! E, F, G, H and B cards.

use super::Elaborator;
use super::evaluate::Mode;
use super::hierarchy::Parsed;
use super::passives::unknown_parameter;
use crate::diagnostic::Result;
use crate::expression::Instruction;
use crate::expression::operators::Binary;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Cursor;
use crate::{ElementKind, Probe, limits};

impl<'a> Elaborator<'a> {
    pub(super) fn controlled_source(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, 2)?;
        let (is_voltage, senses_voltage) =
            (matches!(letter, b'e' | b'h'), matches!(letter, b'e' | b'g'));
        if matches!(cursor.peek(), Some("vcvs" | "vccs" | "ccvs" | "cccs")) {
            cursor.word();
        }
        let mut ahead = *cursor;
        let form = ahead.name();
        let has_formula = b"={'".iter().any(|&mark| { ahead }.take_mark(mark));
        let mut tape = Tape::default();
        let value = match form {
            "value" | "vol" | "cur" if has_formula => {
                *cursor = ahead;
                cursor.take_mark(b'=');
                self.term(cursor.formula()?, Mode::Source, &mut tape)?
            }
            "table" if has_formula || { ahead }.take_mark(b'(') || { ahead }.name() == "v" => {
                *cursor = ahead;
                self.table_source(cursor, &mut tape)?
            }
            "poly" if { ahead }.take_mark(b'(') || { ahead }.take_mark(b'=') => {
                *cursor = ahead;
                cursor.take_mark(b'=');
                let count = self.next_constant(cursor, "the number of inputs")?;
                if !(1.0..=limits::COUPLED_INPUTS as f64).contains(&count) || count.fract() != 0.0 {
                    let remedy =
                        format!("give 1 input or more, to the limit of {}", limits::COUPLED_INPUTS);
                    return cursor.span.error(format!("POLY cannot have {count} inputs"), remedy);
                }
                self.polynomial(count as usize, senses_voltage, cursor, &mut tape)?
            }
            "laplace" if has_formula || !is_linear(senses_voltage, *cursor) => {
                *cursor = ahead;
                self.laplace_source(cursor, &mut tape)?
            }
            "and" | "nand" | "or" | "nor" | "pwl" if { ahead }.take_mark(b'(') => {
                *cursor = ahead;
                self.gate(form, cursor, &mut tape)?
            }
            // LTspice has the function after the controlling nodes.
            _ if senses_voltage
                && ahead.word().is_some()
                && ahead.at_assignment()
                && ahead.take("laplace") =>
            {
                let input = self.sensed_voltage(cursor, &mut tape)?;
                *cursor = ahead;
                cursor.take_mark(b'=');
                self.transferred(input, cursor.formula()?, &mut tape)?
            }
            "freq" | "chebyshev" | "delay" | "opamp" | "transformer" | "vcr" | "vccap" | "pole"
                if has_formula || !is_linear(senses_voltage, *cursor) =>
            {
                let cause = format!("the `{form}` form of a controlled source is not supported");
                return cursor
                    .span
                    .error(cause, "use a gain, POLY, TABLE, LAPLACE, VALUE or a B source");
            }
            _ if is_linear(senses_voltage, *cursor) => return self.linear_source(letter, cursor),
            // SPICE 2 lets POLY(1) be left out.
            _ => self.polynomial(1, senses_voltage, cursor, &mut tape)?,
        };
        self.finish_behavioural(is_voltage, value, tape, cursor)
    }

    fn linear_source(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Parsed {
        let control = match letter {
            b'e' | b'g' => self.read_pins(cursor, 2).map(|()| None)?,
            _ => Some(self.sensed_element(cursor.expect_word("the controlling source")?)),
        };
        if cursor.at_assignment() && cursor.take("gain") {
            cursor.take_mark(b'=');
        }
        let (mut gain, mut multiplier) = (self.next_constant(cursor, "a gain")?, 1.0);
        while let Some(name) = cursor.word() {
            match name.text {
                "m" => multiplier = self.constant_of(name, cursor)?,
                "gain" => gain = self.constant_of(name, cursor)?,
                _ => return unknown_parameter(name, "m"),
            }
        }
        let kind = match (letter, control) {
            (b'f', Some(control)) => ElementKind::Cccs { control, gain },
            (_, Some(control)) => ElementKind::Ccvs { control, gain },
            (b'e', None) => ElementKind::Vcvs(gain),
            (_, None) => ElementKind::Vccs(gain),
        };
        Ok((kind, multiplier))
    }

    /// The voltage between the next two nodes.
    pub(super) fn sensed_voltage(
        &mut self,
        cursor: &mut Cursor<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let (plus, minus) =
            (cursor.expect_word("a controlling node")?, cursor.expect_word("a controlling node")?);
        Ok(tape.voltage(self.sensed_node(plus), self.sensed_node(minus)))
    }

    /// HSPICE's table of the least of its inputs, or for `or` and `nor` of the greatest.
    fn gate(&mut self, form: &str, cursor: &mut Cursor<'a>, tape: &mut Tape) -> Result<Term> {
        let count = self.next_constant(cursor, "the number of inputs")?;
        let operator = if form.ends_with("or") { Binary::Max } else { Binary::Min };
        let mut input = self.sensed_voltage(cursor, tape)?;
        for _ in 1..count as usize {
            let other = self.sensed_voltage(cursor, tape)?;
            input = tape.binary(operator, input, other);
        }
        tape.table(input, &self.constants(cursor, &[])?, true, cursor.span)
    }

    fn table_source(&mut self, cursor: &mut Cursor<'a>, tape: &mut Tape) -> Result<Term> {
        cursor.take_mark(b'=');
        let is_bare = !b"({'".iter().any(|&mark| { *cursor }.take_mark(mark));
        let formula = if is_bare && { *cursor }.until_equals().is_some() {
            cursor.until_equals()
        } else {
            cursor.group()
        };
        let Some(formula) = formula else { return cursor.missing("an expression") };
        let input = self.term(formula, Mode::Source, tape)?;
        cursor.take_mark(b'=');
        let pairs = self.constants(cursor, &[])?;
        tape.table(input, &pairs, true, formula.span)
    }

    fn polynomial(
        &mut self,
        count: usize,
        senses_voltage: bool,
        cursor: &mut Cursor<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let mut inputs = Vec::new();
        for _ in 0..count {
            inputs.push(if senses_voltage {
                self.sensed_voltage(cursor, tape)?
            } else {
                tape.input(Probe::Current(
                    self.sensed_element(cursor.expect_word("a controlling source")?),
                ))
            });
        }
        let mut coefficients = self.constants(cursor, &[])?;
        match coefficients.len() {
            0 => return cursor.missing("the polynomial's coefficients"),
            // In SPICE 2, a lone coefficient of one input is its gain.
            1 if count == 1 => coefficients.insert(0, 0.0),
            _ => {}
        }
        let coefficients: Vec<_> = coefficients.into_iter().map(Term::Constant).collect();
        Ok(tape.multinomial(&inputs, &coefficients, false))
    }

    pub(super) fn behavioural_source(&mut self, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, 2)?;
        let is_voltage = cursor.take("v");
        if !(is_voltage || cursor.take("i")) || !cursor.take_mark(b'=') {
            return cursor.missing("`v=` or `i=` and an expression");
        }
        let mut tape = Tape::default();
        let mut value = self.term(cursor.formula()?, Mode::Source, &mut tape)?;
        if cursor.take("laplace") {
            cursor.take_mark(b'=');
            value = self.transferred(value, cursor.formula()?, &mut tape)?;
        }
        self.finish_behavioural(is_voltage, value, tape, cursor)
    }

    /// Applies the parameters that follow the expression.
    pub(super) fn finish_behavioural(
        &mut self,
        is_voltage: bool,
        mut value: Term,
        mut tape: Tape,
        cursor: &mut Cursor<'a>,
    ) -> Parsed {
        let (mut multiplier, mut tc1, mut tc2, mut temp, mut dtemp) = (1.0, 0.0, 0.0, None, 0.0);
        while let Some(name) = cursor.word() {
            let field = match name.text {
                "m" => &mut multiplier,
                "tc1" => &mut tc1,
                "tc2" => &mut tc2,
                "temp" => temp.insert(0.0),
                "dtemp" => &mut dtemp,
                _ => return unknown_parameter(name, "m, tc1, tc2, temp, dtemp"),
            };
            *field = self.constant_of(name, cursor)?;
        }
        if tc1 != 0.0 || tc2 != 0.0 {
            let nominal = self.out.nominal_temperature();
            let rise = match temp {
                Some(temp) => Term::Constant(temp - nominal),
                None => {
                    let temperature = tape.push(Instruction::Temperature);
                    tape.binary(Binary::Add, temperature, Term::Constant(dtemp - nominal))
                }
            };
            let factor = tape.polynomial(rise, &[1.0, tc1, tc2]);
            value = tape.binary(Binary::Multiply, value, factor);
        }
        let kind = if is_voltage {
            ElementKind::BehaviouralVoltage
        } else {
            ElementKind::BehaviouralCurrent
        };
        Ok((kind(Box::new(tape.finish(value))), multiplier))
    }
}

/// Whether at most one value follows the controlling nodes or source.
fn is_linear(senses_voltage: bool, mut cursor: Cursor) -> bool {
    cursor.word();
    if senses_voltage {
        cursor.word();
    }
    cursor.at_assignment() || cursor.value().is_none() || cursor.at_end() || cursor.at_assignment()
}
