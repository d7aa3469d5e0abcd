//! Calls of `.func` definitions and built-in functions.

use super::evaluate::{Context, Mode, not_constant, power};
use super::{Elaborator, random};
use crate::diagnostic::Result;
use crate::expression::operators::{Binary, Unary};
use crate::expression::syntax::Tree;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::read::outline::Function;
use crate::{Delayed, ElementId, Probe};

impl<'a> Elaborator<'a> {
    pub(super) fn call(
        &mut self,
        name: Token<'a>,
        tree: &Tree<'a>,
        arguments: &[usize],
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let defined = self.defined_function(name, context.level)?;
        if let (None, "if" | "ternary_fcn", &[test, yes, no]) = (defined, name.text, arguments) {
            return self.select(tree, [test, yes, no], context, tape);
        }
        let values = arguments.iter().map(|&index| self.subtree(tree, index, context, tape));
        let values = values.collect::<Result<Vec<_>>>()?;
        let place = random::at(context.place, name.span);
        match defined {
            Some(function) if function.arguments.len() == values.len() => {
                let arguments = function.arguments.iter().copied().zip(values).collect();
                let inner = Context { arguments, place, in_argument: false, ..*context };
                self.root(function.body, &inner, tape)
            }
            Some(function) => {
                let (wanted, given) = (function.arguments.len(), values.len());
                let cause = format!("`{}` takes {wanted} arguments, not {given}", name.text);
                name.span.error(cause, "match the call to the `.func` card")
            }
            None if random::is_random(name.text, values.len()) => {
                let value =
                    random::draw(name.text, &constants(name, &values)?, self.seed.map(|_| place));
                value.map_or_else(|| unknown(name, &values), |value| Ok(Term::Constant(value)))
            }
            None if name.text == "delay" => self.delay(name, &values, context, tape),
            None => built_in(name, &values, context, tape),
        }
    }

    fn delay(
        &mut self,
        name: Token,
        values: &[Term],
        context: &Context,
        tape: &mut Tape,
    ) -> Result<Term> {
        let &[value, delay] = values else { return unknown(name, values) };
        if context.mode != Mode::Source {
            return name
                .span
                .error("`delay` works only in a source's expression", "use a B source");
        }
        let Some(delay) = delay.constant().filter(|delay| (0.0..f64::INFINITY).contains(delay))
        else {
            let remedy = "give a number of seconds, or an expression of parameters";
            return name
                .span
                .error("the time of `delay` must be constant and not negative", remedy);
        };
        let (Term::Step(step), true) = (value, delay > 0.0) else { return Ok(value) };
        let element = ElementId(self.out.elements.len() as u32);
        self.out.delayed.push(Delayed { expression: tape.extract(step), delay, element });
        Ok(tape.input(Probe::Delayed(self.out.delayed.len() as u32 - 1)))
    }

    fn defined_function(&mut self, name: Token, level: usize) -> Result<Option<&'a Function<'a>>> {
        for level in (0..=level).rev() {
            if let Some(declarations) = self.frames[level].definition.functions.get(name.text)
                && let Some(index) = self.first_active(level, declarations.iter().rev())?
            {
                return Ok(Some(&self.outline.functions[index]));
            }
        }
        Ok(None)
    }
}

fn built_in(name: Token, values: &[Term], context: &Context, tape: &mut Tape) -> Result<Term> {
    if let (Some(function), &[x]) = (Unary::named(name.text), values) {
        return Ok(tape.unary(function, x));
    }
    Ok(match (name.text, values) {
        ("par", &[x]) => x,
        ("pow", &[x, y]) if context.is_behavioural(x) => power(x, y, tape),
        ("pow", &[x, y]) => tape.binary(Binary::Power, x, y),
        ("pwr", &[x, y]) if !context.is_behavioural(x) => tape.binary(Binary::MagnitudePower, x, y),
        ("pwr" | "pwrs", &[x, y]) => tape.binary(Binary::SignedPower, x, y),
        ("atan2", &[y, x]) => tape.binary(Binary::Atan2, y, x),
        ("fmod", &[x, y]) => tape.binary(Binary::Remainder, x, y),
        ("sign", &[x, y]) => {
            let (size, sign) = (tape.unary(Unary::Abs, x), tape.unary(Unary::Sign, y));
            tape.binary(Binary::Multiply, size, sign)
        }
        ("min" | "max", &[first, _, ..]) => {
            let operator = if name.text == "min" { Binary::Min } else { Binary::Max };
            values[1..].iter().fold(first, |best, &next| tape.binary(operator, best, next))
        }
        ("limit", &[x, low, high]) => tape.clamp(x, low, high),
        ("pwl" | "table", &[x, ..]) => {
            tape.table(x, &constants(name, &values[1..])?, name.text == "table", name.span)?
        }
        _ => return unknown(name, values),
    })
}

fn constants(name: Token, values: &[Term]) -> Result<Vec<f64>> {
    values.iter().map(|value| value.constant().ok_or_else(|| not_constant(name))).collect()
}

fn unknown(name: Token, values: &[Term]) -> Result<Term> {
    let cause = format!("no function `{}` takes {} arguments", name.text, values.len());
    name.span.error(cause, "check the call, or define the function with `.func`")
}
