//! Transfer functions in the Laplace variable.

use super::Elaborator;
use super::evaluate::{Context, Mode};
use crate::diagnostic::Result;
use crate::expression::Instruction;
use crate::expression::rational::{HIGHEST_ORDER, Rational};
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::{Cursor, Token};
use crate::{Filter, Memory, Span};

impl<'a> Elaborator<'a> {
    /// What follows `laplace`: PSpice's `{input} = {function}`, or HSPICE's two nodes and
    /// `k0 k1 … / d0 d1 …`.
    pub(super) fn laplace_source(
        &mut self,
        cursor: &mut Cursor<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        if b"{'".iter().any(|&mark| { *cursor }.take_mark(mark)) {
            let Some(input) = cursor.group() else { return cursor.missing("the input") };
            let input = self.term(input, Mode::Source, tape)?;
            cursor.take_mark(b'=');
            return self.transferred(input, cursor.formula()?, tape);
        }
        let input = self.sensed_voltage(cursor, tape)?;
        let numerator = self.constants(cursor, &["/"])?;
        if !cursor.take("/") {
            return cursor.missing("`/` between blanks, and the denominator's coefficients");
        }
        let denominator = self.constants(cursor, &[])?;
        self.filtered(input, Filter { numerator, denominator, start: None }, cursor.span, tape)
    }

    /// `input` through the function of `s` that is `formula`.
    pub(super) fn transferred(
        &mut self,
        input: Term,
        formula: Token<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let mut own = Tape::default();
        let arguments = vec![("s", own.push(Instruction::Time))];
        let context = Context { mode: Mode::Passive, arguments, ..self.context_at(self.level()) };
        let function = self.term_in(formula, &context, &mut own)?;
        let Some(Rational { numerator, denominator, delay: delay @ 0.0.. }) =
            Rational::of(&own.finish(function))
        else {
            let remedy = format!(
                "give a ratio of polynomials in `s` up to the order {HIGHEST_ORDER}, times at most a \
                 delay `exp(-s*td)`"
            );
            return formula.span.error("this transfer function is not supported", remedy);
        };
        let input =
            if delay > 0.0 { self.remember(Memory::Delay(delay), input, tape) } else { input };
        self.filtered(input, Filter { numerator, denominator, start: None }, formula.span, tape)
    }

    pub(super) fn filtered(
        &mut self,
        input: Term,
        mut filter: Filter,
        span: Span,
        tape: &mut Tape,
    ) -> Result<Term> {
        let Filter { numerator, denominator, start } = &mut filter;
        for coefficients in [&mut *numerator, &mut *denominator] {
            while coefficients.pop_if(|highest| *highest == 0.0).is_some() {}
        }
        // A common factor of `s` would leave the steady state open.
        while start.is_none() && [numerator.first(), denominator.first()] == [Some(&0.0); 2] {
            numerator.remove(0);
            denominator.remove(0);
        }
        if !(1..=1 + HIGHEST_ORDER).contains(&denominator.len())
            || numerator.iter().chain(&*denominator).any(|x| !x.is_finite())
        {
            let remedy = format!(
                "give finite coefficients, and a denominator up to the order {HIGHEST_ORDER}"
            );
            return span.error("these coefficients describe no transfer function", remedy);
        }
        if numerator.len() > denominator.len() + 1 {
            let cause = "this transfer function differentiates its input more than once";
            return span.error(cause, "add poles above the frequencies that count");
        }
        Ok(self.remember(Memory::Filter(Box::new(filter)), input, tape))
    }
}
