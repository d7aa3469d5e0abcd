//! Calls of `.func` definitions and built-in functions.

use super::evaluate::{Context, Mode, not_constant, power};
use super::{Elaborator, random};
use crate::diagnostic::Result;
use crate::expression::operators::{Binary, Unary};
use crate::expression::syntax::{Node, Tree};
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::read::outline::Function;
use crate::{Delayed, ElementId, Memory, Probe};

/// The largest argument that Xyce gives to `atanh`.
const NEARLY_ONE: f64 = 1.0 - 1e-12;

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
        if let (None, "re" | "real" | "img" | "imag" | "mag" | "ph" | "db", &[probe]) =
            (defined, name.text, arguments)
            && matches!(tree.nodes[probe], Node::Voltage(..) | Node::Current(_))
            && context.mode == Mode::Signal
        {
            return self.phasor_form(name, tree, probe, context, tape);
        }
        if let (None, &[argument]) = (defined, arguments)
            && let Node::Name(element) = tree.nodes[argument]
            && context.mode != Mode::Constant
        {
            match name.text {
                "p" | "w" if context.mode == Mode::Signal => return self.power_in(element, tape),
                "id" | "ig" | "is" | "ib" | "ic" | "ie" => {
                    return self.current(
                        element,
                        Some(name.text.as_bytes()[1]),
                        context.mode,
                        tape,
                    );
                }
                _ => {}
            }
        }
        if defined.is_none() {
            if let ("n", &[argument], Mode::Signal) = (name.text, arguments, context.mode)
                && let Node::Quoted(inner) = tree.nodes[argument]
            {
                return self.bare_signal(inner, tape);
            }
            if let ("dno" | "dni", &[argument]) = (name.text, arguments)
                && let Node::Quoted(element) = tree.nodes[argument]
            {
                return self.noise_density(name, Some(element), tape);
            }
            if let Some(value) = self.curve(name, tree, arguments, context, tape)? {
                return Ok(value);
            }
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
            None if name.text == "rand" && values.is_empty() => {
                let value = random::draw("aunif", &[0.5, 0.5], self.seed.map(|_| place));
                Ok(Term::Constant(value.unwrap_or(0.5)))
            }
            None if random::is_random(name.text, values.len()) => {
                let value =
                    random::draw(name.text, &constants(name, &values)?, self.seed.map(|_| place));
                value.map_or_else(|| unknown(name, &values), |value| Ok(Term::Constant(value)))
            }
            None => match (name.text, &values[..]) {
                ("ddx", &[of, by]) if context.mode == Mode::Signal => {
                    tape.slope(of, by).ok_or_else(|| {
                        name.span
                            .fault("`ddx` needs one voltage or current", "write `ddx(x, v(node))`")
                    })
                }
                (
                    "delay" | "ddt" | "idt" | "sdt" | "spice_pulse" | "spice_sin" | "spice_exp"
                    | "spice_sffm",
                    _,
                ) => self.remembered(name, &values, context, tape),
                ("log", &[x]) if self.reading.has_hspice_logic => {
                    let cause =
                        "`log` is taken as natural, since the deck has HSPICE's `&&` or `||`";
                    self.warn(name.span, cause, "write `ln` or `log10`");
                    Ok(tape.unary(Unary::Ln, x))
                }
                ("log", &[x]) if self.reads_as_xyce(name.span, "`log` has the base 10") => {
                    Ok(tape.unary(Unary::Log10, x))
                }
                ("u" | "stp", &[x]) if self.reads_as_xyce(name.span, "a step is 0 at 0") => {
                    Ok(tape.unary(Unary::IsPositive, x))
                }
                ("nint", &[x]) if self.reads_as_xyce(name.span, "halves round away from 0") => {
                    Ok(tape.unary(Unary::RoundAway, x))
                }
                ("pwr", &[x, y]) if self.reads_as_xyce(name.span, "`pwr` is a plain power") => {
                    Ok(power(x, y, tape))
                }
                ("atanh", &[x]) if self.reads_as_xyce(name.span, "`atanh(1)` is finite") => {
                    let x = tape.clamp(x, Term::Constant(-NEARLY_ONE), Term::Constant(NEARLY_ONE));
                    Ok(tape.unary(Unary::Atanh, x))
                }
                _ => built_in(name, &values, context, tape),
            },
        }
    }

    /// A function of its first argument's past.
    fn remembered(
        &mut self,
        name: Token,
        values: &[Term],
        context: &Context,
        tape: &mut Tape,
    ) -> Result<Term> {
        if context.mode == Mode::Constant {
            return Err(not_constant(name));
        }
        if context.mode == Mode::Signal {
            let cause = format!("`{}` works only in an element's expression", name.text);
            return name.span.error(cause, "use a B source");
        }
        let memory = match (name.text, values) {
            ("ddt", [Term::Constant(_)]) => return Ok(Term::Constant(0.0)),
            ("ddt", [_]) => Memory::Derivative,
            (source, [_, _, ..]) if source.starts_with("spice_") => {
                let function = Token { text: &source["spice_".len()..], ..name };
                Memory::Waveform(self.shaped(function, constants(name, values)?)?)
            }
            ("idt" | "sdt", [_]) => Memory::Integral(0.0),
            ("idt" | "sdt", [_, start]) => Memory::Integral(constants(name, &[*start])?[0]),
            ("delay", &[value, Term::Constant(delay @ 0.0..f64::INFINITY)]) => match value {
                Term::Step(_) if delay > 0.0 => Memory::Delay(delay),
                _ => return Ok(value),
            },
            ("delay", [_, _]) => {
                let remedy = "give a number of seconds, or an expression of parameters";
                let cause = "the time of `delay` must be constant and not negative";
                return name.span.error(cause, remedy);
            }
            _ => return unknown(name, values),
        };
        Ok(self.remember(memory, values[0], tape))
    }

    /// What `memory` makes of `argument`, for the element in hand.
    pub(super) fn remember(&mut self, memory: Memory, argument: Term, tape: &mut Tape) -> Term {
        let (step, element) = (tape.step(argument), ElementId(self.out.elements.len() as u32));
        self.out.delayed.push(Delayed { expression: tape.extract(step), memory, element });
        tape.input(Probe::Delayed(self.out.delayed.len() as u32 - 1))
    }

    pub(super) fn defined_function(
        &mut self,
        name: Token,
        level: usize,
    ) -> Result<Option<&'a Function<'a>>> {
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
        ("limit", &[x, one, other]) => {
            let [low, high] = [Binary::Min, Binary::Max].map(|end| tape.binary(end, one, other));
            tape.clamp(x, low, high)
        }
        ("pwl", &[x, ..]) => tape.table(x, &constants(name, &values[1..])?, false, name.span)?,
        _ => return unknown(name, values),
    })
}

pub(super) fn constants(name: Token, values: &[Term]) -> Result<Vec<f64>> {
    values.iter().map(|value| value.constant().ok_or_else(|| not_constant(name))).collect()
}

fn unknown(name: Token, values: &[Term]) -> Result<Term> {
    let cause = format!("no function `{}` takes {} arguments", name.text, values.len());
    name.span.error(cause, "check the call, or define the function with `.func`")
}
