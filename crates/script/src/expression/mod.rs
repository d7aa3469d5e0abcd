//! Evaluates expressions of vectors.

mod syntax;

use crate::{Fault, Shell, Sources, Vector, limits, words};
use num_complex::Complex64;
use std::sync::Arc;
use syntax::{Node, Operator, Parser};
use wavelax_netlist::Quantity;

/// A function that `define` has made.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    arguments: Vec<String>,
    body: Arc<Node>,
}

impl Shell {
    /// The value of one expression.
    pub fn evaluate(&mut self, text: &str, sources: &mut dyn Sources) -> Result<Vector, Fault> {
        let node = Parser::new(&text.trim().to_lowercase()).whole()?;
        Evaluation { shell: self, sources, depth: 0, operations: 0 }.value(&node, &[])
    }

    /// The same, where it must be one finite number.
    pub fn number(&mut self, text: &str, sources: &mut dyn Sources) -> Result<f64, Fault> {
        let value = self.evaluate(text, sources)?.scalar()?;
        let cause = || format!("`{text}` is not a finite number");
        value.is_finite().then_some(value).ok_or_else(|| Fault::new(cause(), "check its operands"))
    }

    /// The expressions of a list, each with its name. `all` is every vector of a plot.
    pub fn evaluate_list(
        &mut self,
        text: &str,
        sources: &mut dyn Sources,
    ) -> Vec<(String, Result<Vector, Fault>)> {
        let (text, mut found) = (text.to_lowercase(), Vec::new());
        let mut rest = text.as_str();
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
            let Some(word) = rest.split_whitespace().next() else { return found };
            let ((plot, name), after) = (self.plots.place(word), &rest[word.len()..]);
            if let Some(kind @ ("" | "v" | "i")) = name.strip_prefix("all") {
                let is_wanted =
                    |name: &&str| kind.is_empty() || name.starts_with(&format!("{kind}("));
                let names = plot.listed().map(|entry| entry.0).filter(is_wanted);
                found.extend(names.filter_map(|name| Some((name.into(), Ok(plot.find(name)?)))));
                rest = after;
                continue;
            }
            // A node's name may look like a number or a sum: `5`, `in+`, `d[0]`.
            let continues = after.trim_start().starts_with(|c| "*/^%<>=&|?".contains(c))
                || ["+ ", "- "].iter().any(|mark| after.trim_start().starts_with(mark));
            if let Some(vector) =
                plot.find(name).filter(|_| !continues && !word.chars().all(char::is_alphabetic))
            {
                found.push((word.into(), Ok(vector)));
                rest = after;
                continue;
            }
            let mut parser = Parser::new(rest);
            parser.is_in_list = true;
            match parser.choice(1) {
                Ok(node) => {
                    let name = words::unquoted(rest[..rest.len() - parser.rest.len()].trim());
                    let mut evaluation =
                        Evaluation { shell: self, sources, depth: 0, operations: 0 };
                    found.push((name, evaluation.value(&node, &[])));
                    rest = parser.rest;
                }
                Err(fault) => {
                    found.push((word.into(), Err(fault)));
                    rest = after;
                }
            }
        }
    }

    /// `define name(arguments) expression`.
    pub(crate) fn define(&mut self, text: &str) -> Result<(), Fault> {
        let text = text.to_lowercase();
        let usage = || Fault::usage("define name(a, b) expression");
        let (name, rest) = text.split_once('(').ok_or_else(usage)?;
        let (arguments, body) = rest.split_once(')').ok_or_else(usage)?;
        let arguments: Vec<_> = words::split(arguments).into_iter().map(String::from).collect();
        let body = Parser::new(body.trim().trim_start_matches('=')).whole()?.into();
        self.definitions
            .insert((name.trim().into(), arguments.len()), Definition { arguments, body });
        Ok(())
    }
}

struct Evaluation<'a> {
    shell: &'a mut Shell,
    sources: &'a mut dyn Sources,
    depth: usize,
    operations: usize,
}

/// The arguments of the function being expanded.
type Bound<'a> = [(&'a String, Vector)];

impl Evaluation<'_> {
    fn value(&mut self, node: &Node, bound: &Bound<'_>) -> Result<Vector, Fault> {
        self.operations += 1;
        if self.operations > limits::OPERATIONS {
            return Err(Fault::past_limit(limits::OPERATIONS, "operations in one expression"));
        } else if self.depth == 3 * limits::DEPTH {
            return Err(Fault::past_limit(
                3 * limits::DEPTH,
                "nested operations; a function may call itself",
            ));
        }
        self.depth += 1;
        let value = self.value_within(node, bound);
        self.depth -= 1;
        value
    }

    fn value_within(&mut self, node: &Node, bound: &Bound<'_>) -> Result<Vector, Fault> {
        match node {
            Node::Number(value) => Ok((*value).into()),
            Node::Name(name) => match bound.iter().find(|argument| argument.0 == name) {
                Some(argument) => Ok(argument.1.clone()),
                None => self.named(name),
            },
            Node::Negate(operand) => {
                Ok(self.value(operand, bound)?.by_parts(|x| x.iter().map(|x| -x).collect()))
            }
            Node::Not(operand) => {
                Ok(combined(Operator::Equal, &self.value(operand, bound)?, &0.0.into()))
            }
            Node::Chain(first, others) => {
                others.iter().try_fold(self.value(first, bound)?, |left, (operator, right)| {
                    Ok(combined(*operator, &left, &self.value(right, bound)?))
                })
            }
            Node::Choice(parts) => {
                let holds = self.value(&parts[0], bound)?.scalar()? != 0.0;
                self.value(&parts[if holds { 1 } else { 2 }], bound)
            }
            Node::Call(name, arguments) => self.call(name, arguments, bound),
            Node::Part { of, first, last, by_scale } => {
                let (whole, first) = (self.value(of, bound)?, self.value(first, bound)?.scalar()?);
                let last =
                    last.as_ref().map_or(Ok(first), |last| self.value(last, bound)?.scalar())?;
                part(&whole, first, last, *by_scale)
            }
        }
    }

    fn named(&mut self, name: &str) -> Result<Vector, Fault> {
        let (plot, rest) = self.shell.plots.place(name);
        let found = self.shell.plots.find(name).filter(|vector| !vector.is_empty()).map(Ok);
        found.or_else(|| self.sources.value(rest, plot)).unwrap_or_else(|| {
            let cause = format!(
                "there is no vector `{name}` in the plot `{}`",
                self.shell.plots.current_name()
            );
            Err(Fault::new(cause, "check the name, and that it is saved; `display` lists them"))
        })
    }

    fn call(&mut self, name: &str, arguments: &[Node], bound: &Bound<'_>) -> Result<Vector, Fault> {
        let values =
            arguments.iter().map(|node| self.value(node, bound)).collect::<Result<Vec<_>, _>>()?;
        if let Some(definition) = self.shell.definitions.get(&(name.into(), values.len())).cloned()
        {
            let bound: Vec<_> = definition.arguments.iter().zip(values).collect();
            return self.value(&definition.body, &bound);
        }
        // Whatever a parameter may call, with single numbers.
        let of_deck = |this: &mut Self| {
            let numbers: Result<Vec<_>, _> =
                values.iter().map(|x| x.scalar().map(|x| format!("{x:e}"))).collect();
            this.sources
                .value(&format!("{name}({})", numbers.ok()?.join(",")), this.shell.plots.current())
        };
        self.shell.function(name, &values).or_else(|| of_deck(self)).unwrap_or_else(|| {
            let cause = format!("no function `{name}` takes {} arguments", values.len());
            Err(Fault::new(cause, "check the call, or `define` the function"))
        })
    }
}

/// The elements from `first` to `last`, backwards if that is their order.
fn part(whole: &Vector, first: f64, last: f64, by_scale: bool) -> Result<Vector, Fault> {
    let mut chosen: Vec<usize> = if by_scale {
        let scale = whole.scale.iter().flat_map(|scale| scale.iter()).enumerate();
        scale.filter(|x| (first.min(last)..=first.max(last)).contains(x.1)).map(|x| x.0).collect()
    } else if let Some(length) = whole.row_length {
        let start = |row: f64| whole.position(row.round() * length as f64);
        (start(first.min(last))?..start(first.max(last))? + length).collect()
    } else {
        (whole.position(first.min(last))?..=whole.position(first.max(last))?).collect()
    };
    if chosen.is_empty() {
        return Err(Fault::new("no point of the scale is in the range", "widen it"));
    } else if first > last {
        chosen.reverse();
    }
    let picked = |values: &[f64]| -> Vec<f64> {
        chosen.iter().filter_map(|&index| values.get(index).copied()).collect()
    };
    let scale =
        whole.scale.as_ref().filter(|_| chosen.len() > 1).map(|scale| Arc::new(picked(scale)));
    Ok(Vector { scale, ..whole.by_parts(picked) })
}

/// Element by element. The shorter one is continued with its last element.
fn combined(operator: Operator, left: &Vector, right: &Vector) -> Vector {
    use Operator::*;
    let pairs = (0..left.len().max(right.len())).map(|index| (left.at(index), right.at(index)));
    let truth = |holds: fn(Complex64, Complex64) -> bool| {
        pairs.clone().map(|(x, y)| f64::from(holds(x, y))).collect()
    };
    let has_root_of_negative =
        operator == Power && pairs.clone().any(|(x, y)| x.re < 0.0 && y.re.fract() != 0.0);
    let is_complex = left.is_complex() || right.is_complex() || has_root_of_negative;
    let numbers = |real: fn(f64, f64) -> f64, complex: fn(Complex64, Complex64) -> Complex64| {
        match is_complex {
            true => pairs.clone().map(|(x, y)| complex(x, y)).collect(),
            false => pairs.clone().map(|(x, y)| real(x.re, y.re)).collect(),
        }
    };
    let result: Vector = match operator {
        Pair => pairs.clone().map(|(x, y)| x + Complex64::I * y).collect(),
        Or => truth(|x, y| x != Complex64::ZERO || y != Complex64::ZERO),
        And => truth(|x, y| x != Complex64::ZERO && y != Complex64::ZERO),
        Equal => truth(|x, y| x == y),
        Unequal => truth(|x, y| x != y),
        Less => truth(|x, y| x.re < y.re),
        AtMost => truth(|x, y| x.re <= y.re),
        Greater => truth(|x, y| x.re > y.re),
        AtLeast => truth(|x, y| x.re >= y.re),
        Add => numbers(|x, y| x + y, |x, y| x + y),
        Subtract => numbers(|x, y| x - y, |x, y| x - y),
        Multiply => numbers(|x, y| x * y, |x, y| x * y),
        Divide => numbers(|x, y| x / y, |x, y| x / y),
        Power => numbers(f64::powf, Complex64::powc),
        // ngspice takes the whole parts of the sizes.
        Remainder => pairs.clone().map(|(x, y)| x.re.abs().floor() % y.re.abs().floor()).collect(),
    };
    let unit = match (operator, left.unit, right.unit) {
        (Add | Subtract | Multiply | Divide, unit, Quantity::Other)
        | (Add | Subtract | Multiply, Quantity::Other, unit) => unit,
        (Add | Subtract, one, other) if one == other => one,
        _ => Quantity::Other,
    };
    result.of(unit).over(right).over(left)
}
