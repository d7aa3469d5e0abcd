//! Parses an expression into a tree.

use super::operators::{Binary, Unary};
use crate::diagnostic::Result;
use crate::read::cursor::Token;
use crate::read::number::{has_xyce_suffix, leading_number};
use crate::{Span, limits};

/// A node of a [`Tree`]; its operands are earlier nodes.
pub(crate) enum Node<'a> {
    Number(f64),
    /// A number with the suffix `x` or `j`.
    Suffixed(f64, Token<'a>),
    Name(Token<'a>),
    /// One word in double quotes: the name of a node such as `"a/b"`, or else an expression.
    Quoted(Token<'a>),
    Voltage(Token<'a>, Option<Token<'a>>),
    Current(Token<'a>),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Call(Token<'a>, Vec<usize>),
    /// `POLY(n)`, with its inputs and its coefficients.
    Polynomial(Vec<usize>, Vec<usize>),
    /// Such as `vdb(out)`: its voltage or current, and the same text as a call if it can be one.
    Form(Token<'a>, usize, Option<usize>),
}

/// An expression; the last node is its root.
pub(crate) struct Tree<'a> {
    pub nodes: Vec<Node<'a>>,
    pub span: Span,
}

impl Tree<'_> {
    /// Whether a node is a comparison, or logic.
    pub fn is_truth(&self, index: usize) -> bool {
        use Binary::*;
        matches!(
            self.nodes[index],
            Node::Unary(Unary::Not, _)
                | Node::Binary(
                    Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual | And | Or,
                    ..
                )
        )
    }
}

const POWER_PRECEDENCE: u8 = 7;

/// Longer spellings come before their prefixes. All associate to the left, `^` too.
const OPERATORS: [(&str, Binary, u8); 20] = [
    ("||", Binary::Or, 1),
    ("|", Binary::Or, 1),
    ("&&", Binary::And, 2),
    ("&", Binary::And, 2),
    ("==", Binary::Equal, 3),
    ("=", Binary::Equal, 3),
    ("!=", Binary::NotEqual, 3),
    ("<>", Binary::NotEqual, 3),
    ("<=", Binary::LessOrEqual, 4),
    (">=", Binary::GreaterOrEqual, 4),
    ("<", Binary::Less, 4),
    (">", Binary::Greater, 4),
    ("+", Binary::Add, 5),
    ("-", Binary::Subtract, 5),
    ("**", Binary::MagnitudePower, POWER_PRECEDENCE),
    ("^", Binary::MagnitudePower, POWER_PRECEDENCE),
    ("*", Binary::Multiply, 6),
    ("/", Binary::Divide, 6),
    ("%", Binary::Remainder, 6),
    ("\\", Binary::Quotient, 6),
];

pub(crate) fn parse(source: Token) -> Result<Tree> {
    let mut parser =
        Parser { source, rest: source.text, nodes: Vec::new(), depth: 0, open_choices: 0 };
    parser.conditional()?;
    parser.skip_blanks();
    if !parser.rest.is_empty() {
        return parser.expected("an operator");
    }
    Ok(Tree { nodes: parser.nodes, span: source.span })
}

struct Parser<'a> {
    source: Token<'a>,
    rest: &'a str,
    nodes: Vec<Node<'a>>,
    depth: usize,
    /// How many `?` await their `:`. Elsewhere a colon can be part of a name, as in `r1:r`.
    open_choices: usize,
}

impl<'a> Parser<'a> {
    fn here(&self) -> Span {
        self.source.span.after(self.source.text.len() - self.rest.len())
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let cause = format!("expected {what} in `{}`", self.source.text);
        self.here().error(cause, "correct the number or expression")
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start_matches(|c| c <= ' ');
    }

    fn take(&mut self, mark: &str) -> bool {
        self.skip_blanks();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: &str) -> Result<()> {
        if self.take(mark) { Ok(()) } else { self.expected(&format!("`{mark}`")) }
    }

    fn token(&mut self, what: &str, belongs: impl Fn(char) -> bool) -> Result<Token<'a>> {
        self.skip_blanks();
        let span = self.here();
        let text;
        (text, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        if text.is_empty() { self.expected(what) } else { Ok(Token { text, span }) }
    }

    fn push(&mut self, node: Node<'a>) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<usize>) -> Result<usize> {
        if self.depth == limits::EXPRESSION_DEPTH {
            return self.here().past_limit(limits::EXPRESSION_DEPTH, "levels in an expression");
        }
        self.depth += 1;
        let node = parse(self);
        self.depth -= 1;
        node
    }

    fn conditional(&mut self) -> Result<usize> {
        self.nested(|parser| {
            let test = parser.binary(1)?;
            if !parser.take("?") {
                return Ok(test);
            }
            parser.open_choices += 1;
            let yes = parser.conditional()?;
            parser.open_choices -= 1;
            parser.expect(":")?;
            let no = parser.conditional()?;
            Ok(parser.push(Node::Select(test, yes, no)))
        })
    }

    fn binary(&mut self, weakest: u8) -> Result<usize> {
        let mut left = self.prefixed(weakest)?;
        loop {
            self.skip_blanks();
            match OPERATORS.iter().find(|entry| self.rest.starts_with(entry.0)) {
                Some(&(mark, operator, precedence)) if precedence >= weakest => {
                    self.take(mark);
                    let right = self.binary(precedence + 1)?;
                    left = self.push(Node::Binary(operator, left, right));
                }
                _ => return Ok(left),
            }
        }
    }

    fn prefixed(&mut self, weakest: u8) -> Result<usize> {
        for (mark, operator) in [
            ("-", Some(Unary::Negate)),
            ("!", Some(Unary::Not)),
            ("~", Some(Unary::Not)),
            ("+", None),
        ] {
            if self.take(mark) {
                let operand = self.nested(|parser| parser.binary(weakest.max(POWER_PRECEDENCE)))?;
                return Ok(operator.map_or(operand, |op| self.push(Node::Unary(op, operand))));
            }
        }
        self.primary()
    }

    fn primary(&mut self) -> Result<usize> {
        if let Some((text, rest)) = self.rest.strip_prefix('"').and_then(|x| x.split_once('"'))
            && !text.is_empty()
            && !text.contains(|c| c <= ' ')
        {
            let span = self.here().after(1);
            self.rest = rest;
            return Ok(self.push(Node::Quoted(Token { text, span })));
        }
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'"), ("\"", "\"")] {
            if self.take(open) {
                let inner = self.conditional()?;
                return self.expect(close).map(|()| inner);
            }
        }
        if let Some((value, length)) = leading_number(self.rest) {
            let node = match has_xyce_suffix(&self.rest[..length]) {
                true => {
                    Node::Suffixed(value, Token { text: &self.rest[..length], span: self.here() })
                }
                false => Node::Number(value),
            };
            self.rest = &self.rest[length..];
            return Ok(self.push(node));
        }
        let marks = if self.open_choices == 0 { "_.#$@[]`:" } else { "_.#$@[]`" };
        let name = self.token("a value", |c| c.is_alphanumeric() || marks.contains(c))?;
        if name.text == "table" && self.rest.trim_start().starts_with('{') {
            return self.table(name);
        }
        if !self.take("(") {
            return Ok(self.push(Node::Name(name)));
        }
        if name.text == "poly"
            && let Some(polynomial) = self.polynomial()?
        {
            return Ok(polynomial);
        }
        let (letter, form) = name.text.split_at_checked(1).unwrap_or_default();
        if !matches!((letter, form), ("v" | "i", "db" | "m" | "p" | "r" | "i")) {
            return self.applied(name);
        }
        // A deck may have a function of its own by this name.
        let start = self.rest;
        let call = self.applied(name).map(|call| (call, self.rest));
        self.rest = start;
        match (self.applied(Token { text: letter, ..name }), call) {
            (Ok(probe), call) => {
                let call = call.ok().filter(|call| call.1 == self.rest).map(|call| call.0);
                Ok(self.push(Node::Form(name, probe, call)))
            }
            (Err(_), call) => call.map(|(call, rest)| {
                self.rest = rest;
                call
            }),
        }
    }

    /// Values with blanks or commas between them, up to a closing bracket.
    fn list(&mut self) -> Result<Vec<usize>> {
        let mut values = Vec::new();
        loop {
            self.take(",");
            self.skip_blanks();
            if self.rest.is_empty() || self.rest.starts_with([')', '}', '\'']) {
                return Ok(values);
            }
            values.push(self.nested(|parser| parser.prefixed(POWER_PRECEDENCE))?);
        }
    }

    /// What follows `poly(`, unless that is a call of the deck's own function.
    fn polynomial(&mut self) -> Result<Option<usize>> {
        let Some((count, rest)) = self.rest.split_once(')') else { return Ok(None) };
        let has_operand =
            rest.trim_start().starts_with(|c: char| c.is_alphanumeric() || "({".contains(c));
        let (Ok(count @ 1..), true) = (count.trim().parse::<usize>(), has_operand) else {
            return Ok(None);
        };
        self.rest = rest;
        let mut inputs = self.list()?;
        if inputs.len() <= count {
            return self.expected("the polynomial's inputs and coefficients");
        }
        let coefficients = inputs.split_off(count);
        Ok(Some(self.push(Node::Polynomial(inputs, coefficients))))
    }

    /// What follows `table` in `table {x} = (x1, y1) (x2, y2) …`.
    fn table(&mut self, name: Token<'a>) -> Result<usize> {
        self.skip_blanks();
        let mut arguments = vec![self.nested(Self::primary)?];
        self.take("=");
        while self.take("(") {
            arguments.extend(self.list()?);
            self.expect(")")?;
            self.take(",");
        }
        Ok(self.push(Node::Call(name, arguments)))
    }

    /// What follows `name(`.
    fn applied(&mut self, name: Token<'a>) -> Result<usize> {
        let in_name = |c: char| c > ' ' && !"(),".contains(c);
        let node = match name.text {
            "v" => {
                let first = self.token("a node", in_name)?;
                let has_second = self.take(",") || !self.rest.starts_with(')');
                Node::Voltage(first, has_second.then(|| self.token("a node", in_name)).transpose()?)
            }
            "i" => Node::Current(self.token("a source", in_name)?),
            // These take the names of nodes and elements, which may hold any mark.
            "n" | "dno" | "dni"
                if self
                    .rest
                    .split(')')
                    .next()
                    .is_some_and(|x| !x.trim().contains(['(', ' ', '"'])) =>
            {
                let mut names = Vec::new();
                while names.is_empty() || self.take(",") {
                    let word = self.token("a name", in_name)?;
                    names.push(self.push(Node::Quoted(word)));
                }
                Node::Call(name, names)
            }
            _ => {
                let mut arguments = Vec::new();
                self.skip_blanks();
                // IHP's statistics lack a comma before the sigmas, which ngspice lets pass.
                let is_random = matches!(name.text, "gauss" | "agauss");
                while !self.rest.starts_with(')')
                    && (arguments.is_empty() || self.take(",") || is_random && arguments.len() == 2)
                {
                    arguments.push(self.conditional()?);
                }
                Node::Call(name, arguments)
            }
        };
        self.expect(")")?;
        Ok(self.push(node))
    }
}
