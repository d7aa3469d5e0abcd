//! Evaluates expressions; what is not constant goes on a tape.

use super::{Elaborator, random};
use crate::diagnostic::Result;
use crate::expression::Instruction;
use crate::expression::operators::Binary;
use crate::expression::syntax::{self, Node, Tree};
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::{Cursor, Token};
use crate::read::number::number;
use crate::{NodeId, Span, limits};
use std::rc::Rc;

pub(super) const DEFAULT_GMIN: f64 = 1e-12;
/// Boltzmann's constant over the elementary charge.
const VOLTS_PER_KELVIN: f64 = 8.617_333_262e-5;
/// The remedy that marks the fault of a value that is not constant.
const USE_A_SOURCE: &str = "give a constant, or use a B source";

/// Where an expression stands, which decides what it may read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Only parameters.
    Constant,
    /// The value of an R or C, which is usually constant.
    Passive,
    /// A behavioural source.
    Source,
    /// Something to save or measure.
    Signal,
}

#[derive(Clone)]
pub(super) struct Context<'a> {
    /// The frame whose parameters are in view.
    pub level: usize,
    pub mode: Mode,
    /// The arguments of the function being expanded.
    pub arguments: Vec<(&'a str, Term)>,
    /// The key of random draws.
    pub place: u64,
    /// Whether this is a value on an X card.
    pub in_argument: bool,
}

/// The work spent on the expression in hand.
#[derive(Default)]
pub(super) struct Effort {
    depth: usize,
    steps: usize,
}

impl<'a> Elaborator<'a> {
    /// Runs one level of a recursion that the deck controls.
    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let Effort { depth, steps } = self.effort;
        if depth == limits::EVALUATION_DEPTH {
            let of = "nested operations; a function or an `.if` may depend on itself";
            return span.past_limit(limits::EVALUATION_DEPTH, of);
        }
        if depth > 0 && steps >= limits::EVALUATION_STEPS {
            return span.past_limit(limits::EVALUATION_STEPS, "operations in one expression");
        }
        self.effort = Effort { depth: depth + 1, steps: if depth == 0 { 0 } else { steps + 1 } };
        let result = work(self);
        self.effort.depth = depth;
        result
    }

    pub(super) fn context_at(&self, level: usize) -> Context<'a> {
        let place = self.seed.map_or(0, |seed| random::instance(seed, &self.frames[level].prefix));
        Context { level, mode: Mode::Constant, arguments: Vec::new(), place, in_argument: false }
    }

    pub(super) fn tree(&mut self, source: Token<'a>) -> Result<Rc<Tree<'a>>> {
        let key = (source.span, source.text.len());
        if let Some(tree) = self.trees.get(&key) {
            return Ok(tree.clone());
        }
        let tree = Rc::new(syntax::parse(source)?);
        // Outside subcircuits and functions, a card is read only once.
        if self.level() > 0 || self.effort.depth > 0 {
            self.trees.insert(key, tree.clone());
        }
        Ok(tree)
    }

    /// The value of a number or constant expression in the current instance.
    pub(super) fn constant(&mut self, source: Token<'a>) -> Result<f64> {
        self.constant_at(self.level(), source)
    }

    pub(super) fn constant_at(&mut self, level: usize, source: Token<'a>) -> Result<f64> {
        match number(source.text) {
            Some(value) => Ok(value),
            None => self.constant_in(source, &self.context_at(level)),
        }
    }

    pub(super) fn constant_in(&mut self, source: Token<'a>, context: &Context<'a>) -> Result<f64> {
        let term = self.term_in(source, context, &mut Tape::default())?;
        term.constant().ok_or_else(|| not_constant(source))
    }

    pub(super) fn next_constant(&mut self, cursor: &mut Cursor<'a>, what: &str) -> Result<f64> {
        self.constant(cursor.expect_value(what)?)
    }

    /// The constant after `name` and its `=`.
    pub(super) fn constant_of(&mut self, name: Token, cursor: &mut Cursor<'a>) -> Result<f64> {
        self.constant(cursor.value_of(name)?)
    }

    /// The values up to the next `name=` or one of the words in `ends`.
    pub(super) fn constants(&mut self, cursor: &mut Cursor<'a>, ends: &[&str]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        loop {
            let mut ahead = *cursor;
            let Some(value) = ahead.value() else { return Ok(values) };
            values.push(match number(value.text) {
                Some(value) => value,
                None if cursor.at_assignment() => return Ok(values),
                None if cursor.peek().is_some_and(|word| ends.contains(&word)) => {
                    return Ok(values);
                }
                None => self.constant(value)?,
            });
            *cursor = ahead;
        }
    }

    /// Compiles an expression of the current instance onto `tape`.
    pub(super) fn term(&mut self, source: Token<'a>, mode: Mode, tape: &mut Tape) -> Result<Term> {
        self.term_in(source, &Context { mode, ..self.context_at(self.level()) }, tape)
    }

    pub(super) fn term_in(
        &mut self,
        source: Token<'a>,
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let term = match number(source.text).or_else(|| self.number_with_tail(source)) {
            Some(value) => Term::Constant(value),
            None => self.root(source, context, tape)?,
        };
        if term.constant().is_some_and(|value| !value.is_finite()) {
            let remedy =
                "look for a division by zero, an overflow, or a root or logarithm below zero";
            return source.span.error(format!("`{}` is not a finite number", source.text), remedy);
        }
        Ok(term)
    }

    /// ngspice reads `4k7` as `4k`, which is rarely what was meant.
    fn number_with_tail(&mut self, source: Token) -> Option<f64> {
        let head = source.text.trim_end_matches(|c: char| c.is_ascii_digit());
        if self.reading.is_ltspice
            && let Some(value) = infixed(head, &source.text[head.len()..])
        {
            return Some(value);
        }
        let value = number(head).filter(|_| head.ends_with(char::is_alphabetic))?;
        if number(&format!("{head}0")).is_some() {
            return None;
        }
        let cause = format!("`{}` is read as `{head}`", source.text);
        self.warn(source.span, cause, "put all digits before the suffix, as in `4.7k`");
        Some(value)
    }

    pub(super) fn root(
        &mut self,
        source: Token<'a>,
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let tree = self.tree(source)?;
        self.subtree(&tree, tree.nodes.len() - 1, context, tape)
    }

    pub(super) fn subtree(
        &mut self,
        tree: &Tree<'a>,
        index: usize,
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        self.deeper(tree.span, |this| match tree.nodes[index] {
            Node::Number(value) => Ok(Term::Constant(value)),
            Node::Suffixed(value, Token { text, span }) if text.ends_with('j') => {
                match this.reads_as_xyce(span, "the suffix `j` makes a number imaginary") {
                    true => {
                        span.error("complex numbers are not supported", "write the two parts apart")
                    }
                    false => Ok(Term::Constant(value)),
                }
            }
            Node::Suffixed(value, Token { span, .. }) => {
                let is_mega = this.reads_as_xyce(span, "the suffix `x` is a million");
                Ok(Term::Constant(if is_mega { 1e6 * value } else { value }))
            }
            Node::Name(name) => this.name(name, context, tape),
            Node::Quoted(name) => {
                match (context.mode == Mode::Signal).then(|| this.existing_node(name)) {
                    Some(Ok(node)) => Ok(tape.voltage(node, NodeId::GROUND)),
                    _ => this.root(name, context, tape),
                }
            }
            Node::Voltage(name, _) | Node::Current(name) if context.mode == Mode::Constant => {
                Err(not_constant(name))
            }
            Node::Voltage(plus, minus) => {
                let mut node = |name| match context.mode {
                    Mode::Signal => this.existing_node(name),
                    _ => Ok(this.sensed_node(name)),
                };
                Ok(tape.voltage(node(plus)?, minus.map_or(Ok(NodeId::GROUND), node)?))
            }
            Node::Current(name) => this.current(name, None, context.mode, tape),
            Node::Unary(operator, x) => {
                let x = this.subtree(tree, x, context, tape)?;
                Ok(tape.unary(operator, x))
            }
            Node::Binary(mut operator, x, y) => {
                if operator == Binary::MagnitudePower
                    && tree.is_truth(x)
                    && tree.is_truth(y)
                    && (this.reading.is_pspice
                        || this.reads_as_xyce(tree.span, "`^` is exclusive or"))
                {
                    operator = Binary::NotEqual;
                }
                let x = this.subtree(tree, x, context, tape)?;
                let y = this.subtree(tree, y, context, tape)?;
                Ok(match operator {
                    Binary::MagnitudePower
                        if context.is_behavioural(x) || this.reading.is_hspice =>
                    {
                        power(x, y, tape)
                    }
                    _ => tape.binary(operator, x, y),
                })
            }
            Node::Select(test, yes, no) => this.select(tree, [test, yes, no], context, tape),
            Node::Form(name, probe, call) => match call {
                _ if context.mode == Mode::Signal
                    && this.defined_function(name, context.level)?.is_none() =>
                {
                    this.phasor_form(name, tree, probe, context, tape)
                }
                Some(call) => this.subtree(tree, call, context, tape),
                None => name.span.error(
                    format!("`{}` has no meaning here", name.text),
                    "use it on `.print ac` or `.measure ac`",
                ),
            },
            Node::Call(name, ref arguments) => this.call(name, tree, arguments, context, tape),
            Node::Polynomial(ref inputs, ref coefficients) => {
                let mut terms = |indices: &[usize]| -> Result<Vec<_>> {
                    indices.iter().map(|&x| this.subtree(tree, x, context, tape)).collect()
                };
                let (inputs, coefficients) = (terms(inputs)?, terms(coefficients)?);
                Ok(tape.multinomial(&inputs, &coefficients, this.reading.is_xyce()))
            }
        })
    }

    pub(super) fn select(
        &mut self,
        tree: &Tree<'a>,
        [test, yes, no]: [usize; 3],
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let test = self.subtree(tree, test, context, tape)?;
        if let Some(value) = test.constant() {
            return self.subtree(tree, if value != 0.0 { yes } else { no }, context, tape);
        }
        let yes = self.subtree(tree, yes, context, tape)?;
        let no = self.subtree(tree, no, context, tape)?;
        Ok(tape.select(test, yes, no))
    }

    fn name(&mut self, name: Token<'a>, context: &Context<'a>, tape: &mut Tape) -> Result<Term> {
        if let Some(argument) = context.arguments.iter().find(|x| x.0 == name.text) {
            return Ok(argument.1);
        }
        if context.mode == Mode::Signal
            && let Some(term) = self.named_result(name, context, tape)?
        {
            return Ok(term);
        }
        let value = match self.parameter(name, context) {
            Err(fault) if fault.remedy == USE_A_SOURCE && context.mode != Mode::Constant => {
                return self.varying_parameter(name, context, tape)?.ok_or(fault);
            }
            value => value?,
        };
        if let Some(value) = value {
            if context.in_argument {
                self.warn_if_ambiguous(name, value, context);
            }
            return Ok(Term::Constant(value));
        }
        let has_more_names = self.reading.is_xyce() || self.reading.is_pspice;
        Ok(match (name.text, context.mode) {
            ("pi", _) => Term::Constant(std::f64::consts::PI),
            ("time", Mode::Constant) => return Err(not_constant(name)),
            ("time", _) => tape.push(Instruction::Time),
            ("temper" | "temp", _) => self.temperature(context, tape),
            ("vt", _) if has_more_names => {
                let celsius = self.temperature(context, tape);
                tape.polynomial(celsius, &[273.15 * VOLTS_PER_KELVIN, VOLTS_PER_KELVIN])
            }
            ("gmin", _) if has_more_names => {
                Term::Constant(self.out.options.gmin.unwrap_or(DEFAULT_GMIN))
            }
            ("exp", _) if self.reading.is_xyce() => Term::Constant(std::f64::consts::E),
            (_, Mode::Signal) => self.bare_signal(name, tape)?,
            ("e", _) => Term::Constant(std::f64::consts::E),
            _ => {
                let remedy = format!("define it with `.param {}=…`", name.text);
                return name.span.error(format!("unknown parameter `{}`", name.text), remedy);
            }
        })
    }

    fn temperature(&mut self, context: &Context, tape: &mut Tape) -> Term {
        if context.mode == Mode::Source {
            return tape.push(Instruction::Temperature);
        }
        self.out.has_derived_values = true;
        Term::Constant(self.out.temperature)
    }
}

impl Context<'_> {
    /// ngspice raises `base` to a power one way in parameters and another in B sources.
    pub(super) fn is_behavioural(&self, base: Term) -> bool {
        matches!(self.mode, Mode::Source | Mode::Signal) || base.constant().is_none()
    }
}

/// A value with its suffix in place of the point, as `4k7` and `2r2` are on a component.
pub(super) fn infixed(head: &str, decimals: &str) -> Option<f64> {
    let whole = head.trim_end_matches(|c: char| c.is_alphabetic());
    let suffix = &head[whole.len()..];
    let is_one = ["r", "k", "meg", "g", "t", "m", "u", "µ", "n", "p", "f"].contains(&suffix);
    number(&format!("{whole}.{decimals}{suffix}")).filter(|_| is_one && !whole.is_empty())
}

/// The power of B sources: the base keeps its sign only under a whole exponent.
pub(super) fn power(base: Term, exponent: Term, tape: &mut Tape) -> Term {
    let is_whole = exponent.constant().is_some_and(|value| value.fract() == 0.0);
    tape.binary(if is_whole { Binary::Power } else { Binary::MagnitudePower }, base, exponent)
}

pub(super) fn not_constant(source: Token) -> Box<crate::diagnostic::Fault> {
    let cause = format!("`{}` changes during the run, but a constant is needed here", source.text);
    source.span.fault(cause, USE_A_SOURCE)
}
