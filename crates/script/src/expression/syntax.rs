//! Parses an expression of vectors.

use crate::{Fault, limits};
use wavelax_netlist::parse_number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    /// `re, im`, or the two ends of a range.
    Pair,
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Number(f64),
    Name(String),
    Negate(Box<Node>),
    Not(Box<Node>),
    /// Operations of one precedence, from left to right.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    Choice(Box<[Node; 3]>),
    Call(String, Vec<Node>),
    /// `x[i]` or `x[i,j]`; with two pairs of brackets, the bounds are values of the scale.
    Part {
        of: Box<Node>,
        first: Box<Node>,
        last: Option<Box<Node>>,
        by_scale: bool,
    },
}

const COMPARISON: u8 = 3;
const POWER: u8 = 6;

/// Longer spellings come before their prefixes.
#[rustfmt::skip]
const OPERATORS: [(&str, Operator, u8); 28] = {
    use Operator::*;
    [
        (",", Pair, 0), ("||", Or, 1), ("|", Or, 1), ("or", Or, 1), ("&&", And, 2), ("&", And, 2),
        ("and", And, 2), ("==", Equal, 3), ("=", Equal, 3), ("eq", Equal, 3), ("<>", Unequal, 3),
        ("!=", Unequal, 3), ("ne", Unequal, 3), ("<=", AtMost, 3), ("le", AtMost, 3),
        (">=", AtLeast, 3), ("ge", AtLeast, 3), ("<", Less, 3), ("lt", Less, 3), (">", Greater, 3),
        ("gt", Greater, 3), ("+", Add, 4), ("-", Subtract, 4), ("**", Power, POWER),
        ("^", Power, POWER), ("*", Multiply, 5), ("/", Divide, 5), ("%", Remainder, 5),
    ]
};

/// Functions of a voltage, by the names that take its nodes.
const OF_VOLTAGES: [(&str, &str); 5] =
    [("vdb", "db"), ("vm", "mag"), ("vp", "ph"), ("vr", "real"), ("vi", "imag")];

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_.#@$".contains(c)
}

pub(crate) struct Parser<'a> {
    text: &'a str,
    pub rest: &'a str,
    depth: usize,
    /// Whether it reads one of several, which a comma, or a sign that starts a word, ends.
    pub is_in_list: bool,
}

impl<'a> Parser<'a> {
    /// For text in lower case.
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text, depth: 0, is_in_list: false }
    }

    pub fn whole(mut self) -> Result<Node, Fault> {
        let node = self.choice(0)?;
        if self.rest.trim().is_empty() { Ok(node) } else { self.expected("an operator") }
    }

    fn expected<T>(&self, what: &str) -> Result<T, Fault> {
        let place = match self.rest.trim() {
            "" => "at its end".into(),
            rest => format!("before `{rest}`"),
        };
        Err(Fault::new(format!("`{}` lacks {what} {place}", self.text), "correct the expression"))
    }

    fn take(&mut self, mark: &str) -> bool {
        let is_word = mark.starts_with(char::is_alphabetic);
        let after = self.rest.trim_start().strip_prefix(mark);
        after
            .filter(|rest| !(is_word && rest.starts_with(is_in_name)))
            .map(|x| self.rest = x)
            .is_some()
    }

    fn expect(&mut self, mark: &str) -> Result<(), Fault> {
        if self.take(mark) { Ok(()) } else { self.expected(&format!("`{mark}`")) }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.depth == limits::DEPTH {
            return Err(Fault::past_limit(limits::DEPTH, "levels in an expression"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// What stands within brackets.
    fn inner(&mut self, weakest: u8) -> Result<Node, Fault> {
        let is_in_list = std::mem::take(&mut self.is_in_list);
        let node = self.nested(|this| this.choice(weakest));
        self.is_in_list = is_in_list;
        node
    }

    pub fn choice(&mut self, weakest: u8) -> Result<Node, Fault> {
        let test = self.operations(weakest)?;
        if !self.take("?") {
            return Ok(test);
        }
        let yes = self.inner(weakest)?;
        self.expect(":")?;
        Ok(Node::Choice(Box::new([test, yes, self.nested(|this| this.choice(weakest))?])))
    }

    fn operator(&mut self, weakest: u8) -> Option<(Operator, u8)> {
        let (before, ahead) = (self.rest, self.rest.trim_start());
        let is_signed_word = ahead.len() < before.len()
            && ahead.strip_prefix(['-', '+']).is_some_and(|x| !x.starts_with(char::is_whitespace));
        let found = OPERATORS.iter().find(|entry| self.take(entry.0));
        let found =
            found.filter(|entry| entry.2 >= weakest && !(self.is_in_list && is_signed_word));
        if found.is_none() {
            self.rest = before;
        }
        found.map(|entry| (entry.1, entry.2))
    }

    fn operations(&mut self, weakest: u8) -> Result<Node, Fault> {
        let (first, mut others) = (self.prefixed()?, Vec::new());
        while let Some((operator, precedence)) = self.operator(weakest) {
            // Only a power groups to the right.
            let tighter = (precedence + 1).min(POWER);
            others.push((operator, self.nested(|this| this.operations(tighter))?));
        }
        Ok(if others.is_empty() { first } else { Node::Chain(Box::new(first), others) })
    }

    fn prefixed(&mut self) -> Result<Node, Fault> {
        let operand =
            |this: &mut Self, weakest| this.nested(|x| x.operations(weakest)).map(Box::new);
        if self.take("-") {
            return operand(self, POWER).map(Node::Negate);
        } else if self.take("+") {
            return operand(self, POWER).map(|node| *node);
        } else if self.take("not") || self.take("!") || self.take("~") {
            return operand(self, COMPARISON).map(Node::Not);
        }
        let node = self.primary()?;
        self.parts(node)
    }

    fn parts(&mut self, of: Node) -> Result<Node, Fault> {
        if !self.rest.starts_with('[') {
            return Ok(of);
        }
        let by_scale = self.take("[[") || !self.take("[");
        let first = Box::new(self.inner(1)?);
        let last =
            (self.take(",") || self.take(":")).then(|| self.inner(1).map(Box::new)).transpose()?;
        self.expect(if by_scale { "]]" } else { "]" })?;
        self.nested(|this| this.parts(Node::Part { of: Box::new(of), first, last, by_scale }))
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn primary(&mut self) -> Result<Node, Fault> {
        self.rest = self.rest.trim_start();
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'")] {
            if self.take(open) {
                let inner = self.inner(0)?;
                return self.expect(close).map(|()| inner);
            }
        }
        if let Some((name, rest)) = self.rest.strip_prefix('"').and_then(|x| x.split_once('"')) {
            self.rest = rest;
            return Ok(parse_number(name).map_or_else(|| Node::Name(name.into()), Node::Number));
        }
        let start = self.rest;
        let mut length = start.find(|c| !is_in_name(c)).unwrap_or(start.len());
        let (word, after) = start.split_at(length);
        if word.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            if word.ends_with('e') && after.starts_with(['+', '-']) {
                length += 1 + after[1..].find(|c| !is_in_name(c)).unwrap_or(after.len() - 1);
            }
            if let Some(value) = parse_number(&start[..length]) {
                self.advance(length);
                return Ok(Node::Number(value));
            }
        } else if word.contains('@') {
            // The device's own name may hold brackets too.
            let device = start
                .split(|c: char| c.is_whitespace() || "(),*+".contains(c))
                .next()
                .unwrap_or("");
            let mut opens = device.match_indices('[').map(|found| found.0);
            let quantity = opens.find(|&open| device[open + 1..].starts_with(char::is_alphabetic));
            length = quantity
                .and_then(|open| Some(open + device[open..].find(']')? + 1))
                .unwrap_or(length);
        } else if after.starts_with("-sweep") {
            length += "-sweep".len();
        }
        match self.advance(length) {
            "" => self.expected("a value"),
            name if self.rest.starts_with('(')
                || (!self.is_in_list && self.rest.trim_start().starts_with('(')) =>
            {
                self.expect("(")?;
                self.call(name)
            }
            name => Ok(Node::Name(name.into())),
        }
    }

    fn call(&mut self, name: &str) -> Result<Node, Fault> {
        let (plot, function) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
        let of_voltage = OF_VOLTAGES.iter().find(|entry| entry.0 == function);
        if of_voltage.is_none()
            && !["v", "i", "id", "ig", "is", "ib", "ic", "ie"].contains(&function)
        {
            let mut arguments = Vec::new();
            while !self.take(")") {
                if !arguments.is_empty() {
                    self.expect(",")?;
                }
                arguments.push(self.inner(1)?);
            }
            return Ok(Node::Call(name.into(), arguments));
        }
        let Some((nodes, rest)) = self.rest.split_once(')') else { return self.expected("`)`") };
        self.rest = rest;
        let letter = if of_voltage.is_some() { "v" } else { function };
        let signal = |node: &str| match node.trim().trim_matches('"') {
            "0" | "gnd" if letter == "v" => Node::Number(0.0),
            node => Node::Name(format!("{plot}{letter}({node})")),
        };
        let node = match nodes.split_once(',') {
            Some((plus, minus)) => {
                Node::Chain(Box::new(signal(plus)), vec![(Operator::Subtract, signal(minus))])
            }
            None => signal(nodes),
        };
        Ok(match of_voltage {
            Some((_, function)) => Node::Call((*function).into(), vec![node]),
            None => node,
        })
    }
}
