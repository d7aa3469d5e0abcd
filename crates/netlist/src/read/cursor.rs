//! Reads the words and values of one card.

use crate::Span;
use crate::diagnostic::Result;

/// A piece of a card, in lower case.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    /// A name without the double quotes that ngspice needs around `d[0]` or `a/b`.
    pub fn unquoted(self) -> Self {
        match self.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(text) if !text.contains('"') => Self { text, span: self.span.after(1) },
            _ => self,
        }
    }

    pub fn unexpected<T>(self, remedy: &str) -> Result<T> {
        self.span.error(format!("unexpected `{}`", self.text), remedy)
    }
}

/// A position in a card. As in SPICE, commas and parentheses separate words like blanks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    at: usize,
    /// The start of the card.
    pub span: Span,
}

fn separates(byte: u8) -> bool {
    byte <= b' ' || matches!(byte, b',' | b'(' | b')')
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, span: Span) -> Self {
        Self { text, at: 0, span }
    }

    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn skip(&mut self, skipped: impl Fn(u8) -> bool) {
        while self.byte().is_some_and(&skipped) {
            self.at += 1;
        }
    }

    fn since(&self, start: usize) -> Option<Token<'a>> {
        (self.at > start)
            .then(|| Token { text: &self.text[start..self.at], span: self.span.after(start) })
    }

    pub fn here(&self) -> Span {
        self.span.after(self.at)
    }

    pub fn at_end(&self) -> bool {
        self.text.as_bytes()[self.at..].iter().all(|&byte| separates(byte))
    }

    /// The next word; an `=` is a word of its own.
    pub fn word(&mut self) -> Option<Token<'a>> {
        self.skip(separates);
        let start = self.at;
        match self.byte()? {
            b'=' => self.at += 1,
            _ => self.skip(|byte| !separates(byte) && byte != b'='),
        }
        self.since(start)
    }

    /// The word that starts a card, which an expression may follow without a blank.
    pub fn keyword(&mut self) -> &'a str {
        self.skip(|byte| !separates(byte) && !b"={'\"".contains(&byte));
        &self.text[..self.at]
    }

    /// As [`Self::keyword`], within a card.
    pub fn name(&mut self) -> &'a str {
        self.skip(separates);
        let start = self.at;
        &self.keyword()[start..]
    }

    pub fn peek(&self) -> Option<&'a str> {
        { *self }.word().map(|word| word.text)
    }

    /// Takes the next word if it is `word`.
    pub fn take(&mut self, word: &str) -> bool {
        let found = self.peek() == Some(word);
        if found {
            self.word();
        }
        found
    }

    /// Takes the next character after blanks if it is `mark`.
    pub fn take_mark(&mut self, mark: u8) -> bool {
        self.skip(|byte| byte <= b' ');
        let found = self.byte() == Some(mark);
        self.at += usize::from(found);
        found
    }

    /// Whether `name =` comes next.
    pub fn at_assignment(&self) -> bool {
        let mut ahead = *self;
        ahead.word().is_some_and(|name| !name.text.contains(['{', '\'', '"', '<', '>', '!', '=']))
            && ahead.take_mark(b'=')
            && ahead.byte() != Some(b'=')
    }

    /// Whether `name(…) =` comes next.
    fn at_function(&self) -> bool {
        let mut ahead = *self;
        ahead.skip(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let has_arguments = ahead.at > self.at && ahead.byte() == Some(b'(');
        ahead.step();
        let follows_operand = self.text[..self.at]
            .trim_end()
            .ends_with(|c: char| c.is_alphanumeric() || "}')".contains(c));
        has_arguments && follows_operand && ahead.take_mark(b'=') && ahead.byte() != Some(b'=')
    }

    /// All before the next `=` that is outside brackets.
    pub fn until_equals(&mut self) -> Option<Token<'a>> {
        self.skip(|byte| byte <= b' ');
        let start = self.at;
        while self.byte()? != b'=' {
            self.step();
        }
        self.since(start)
    }

    pub fn missing<T>(&self, what: &str) -> Result<T> {
        self.here().error(format!("expected {what}"), format!("add {what} here"))
    }

    pub fn expect_word(&mut self, what: &str) -> Result<Token<'a>> {
        match self.word() {
            Some(word) if word.text != "=" => Ok(word),
            _ => self.missing(what),
        }
    }

    pub fn expect_end(&mut self) -> Result<()> {
        self.word().map_or(Ok(()), |word| word.unexpected("remove it, or start a comment with `;`"))
    }

    /// Moves over one character, or over a whole group in brackets or quotes.
    fn step(&mut self) {
        let mut depth = 0usize;
        while let Some(byte) = self.byte() {
            self.at += 1;
            match byte {
                b'(' | b'{' => depth += 1,
                b')' | b'}' => depth = depth.saturating_sub(1),
                b'\'' | b'"' => {
                    self.skip(|other| other != byte);
                    self.at = self.text.len().min(self.at + 1);
                }
                _ => {}
            }
            if depth == 0 {
                break;
            }
        }
    }

    fn term(&mut self) -> Option<Token<'a>> {
        let start = self.at;
        while self.byte().is_some_and(|byte| byte > b' ' && !matches!(byte, b',' | b')' | b'=')) {
            self.step();
        }
        self.since(start)
    }

    /// One group in brackets or quotes, or else a value.
    pub fn group(&mut self) -> Option<Token<'a>> {
        self.skip(|byte| byte <= b' ');
        let start = self.at;
        if !b"({'".contains(&self.byte()?) {
            return self.term();
        }
        self.step();
        self.since(start)
    }

    /// A number, name or expression with no blank outside its brackets or quotes.
    pub fn value(&mut self) -> Option<Token<'a>> {
        self.skip(separates);
        self.term()
    }

    /// As [`Self::value`], but a leading parenthesis belongs to it, and `v (a)` is one signal.
    pub fn signal(&mut self) -> Option<Token<'a>> {
        self.skip(|byte| byte <= b' ' || byte == b',');
        let start = self.at;
        if matches!(self.term()?.text, "v" | "i" | "par") && { *self }.take_mark(b'(') {
            self.skip(|byte| byte <= b' ');
            self.term();
        }
        self.since(start)
    }

    pub fn expect_value(&mut self, what: &str) -> Result<Token<'a>> {
        self.value().map_or_else(|| self.missing(what), Ok)
    }

    /// The value after a parameter's name; SPICE lets the `=` be left out.
    pub fn value_of(&mut self, name: Token) -> Result<Token<'a>> {
        self.take_mark(b'=');
        self.skip(|byte| byte <= b' ');
        match self.term() {
            Some(value) if !{ *self }.take_mark(b'=') => Ok(value),
            _ => {
                let remedy = format!("write `{}=value`, or remove it", name.text);
                name.span.error(format!("`{}` has no value", name.text), remedy)
            }
        }
    }

    /// An expression that may hold blanks: everything up to the next `name=`.
    pub fn formula(&mut self) -> Result<Token<'a>> {
        self.skip(|byte| byte <= b' ');
        let (start, mut end) = (self.at, self.at);
        while let Some(byte) = self.byte().filter(|&byte| byte != b')' && byte != b',') {
            if byte <= b' ' {
                self.skip(|byte| byte <= b' ');
                if self.byte() != Some(b'(') && (self.at_assignment() || self.at_function()) {
                    break;
                }
            } else {
                self.step();
                end = self.at;
            }
        }
        self.at = end;
        self.since(start).map_or_else(|| self.missing("a value"), Ok)
    }

    /// The next `name = formula`, past any `params:`.
    pub fn assignment(&mut self) -> Result<Option<(Token<'a>, Token<'a>)>> {
        self.take_params_mark();
        let Some(name) = self.word() else { return Ok(None) };
        if name.text == "=" || !self.take_mark(b'=') {
            return name.unexpected("write parameters as `name=value`");
        }
        Ok(Some((name, self.formula()?)))
    }

    fn take_params_mark(&mut self) -> bool {
        self.skip(separates);
        let rest = &self.text[self.at..];
        let mark = ["params:", "param:"].into_iter().find(|mark| rest.starts_with(mark));
        self.at += mark.map_or(0, str::len);
        mark.is_some()
    }

    /// The next word, unless parameters start here.
    pub fn positional(&mut self) -> Option<Token<'a>> {
        let mut ahead = *self;
        if ahead.take_params_mark() {
            return None;
        }
        let word = ahead.word().filter(|_| !ahead.take_mark(b'='))?;
        *self = ahead;
        Some(word)
    }

    /// A file name without its quotes. Unless quoted, it ends at a blank.
    pub fn path(&mut self) -> Option<Token<'a>> {
        self.skip(|byte| byte <= b' ');
        let quote = self.byte().filter(|byte| matches!(byte, b'"' | b'\''));
        self.at += usize::from(quote.is_some());
        let start = self.at;
        self.skip(|byte| quote.map_or(byte > b' ', |quote| byte != quote));
        let path = self.since(start);
        self.at = self.text.len().min(self.at + usize::from(quote.is_some()));
        path
    }

    /// All that is left, without blanks at its ends.
    pub fn rest(&mut self) -> Option<Token<'a>> {
        self.skip(|byte| byte <= b' ');
        let start = self.at;
        self.at = self.text.trim_end().len().max(start);
        self.since(start)
    }
}
