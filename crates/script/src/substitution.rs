//! Puts variables, vectors and the environment into a line.

use crate::{Fault, Shell, Sources, limits, words};

/// The digits of a number in a line that is printed or compared.
const DIGITS: f64 = 6.0;

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the group in brackets that `text` starts with.
fn group(text: &str, [open, close]: [char; 2]) -> Option<usize> {
    let mut depth = 0;
    let is_end = |&(_, c): &(usize, char)| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    };
    text.starts_with(open).then(|| text.char_indices().find(is_end))?.map(|(at, _)| at + 1)
}

/// One line on its way.
pub(crate) struct Substitution<'a> {
    pub shell: &'a mut Shell,
    pub sources: &'a mut dyn Sources,
    /// Whether numbers keep all their digits.
    pub is_exact: bool,
    /// What had no value, and became nothing.
    pub faults: Vec<Fault>,
}

impl Substitution<'_> {
    pub fn line(&mut self, text: &str) -> String {
        self.within(text, 0)
    }

    fn within(&mut self, mut rest: &str, depth: usize) -> String {
        let mut line = String::new();
        while let Some((before, after)) = rest.split_once('$') {
            if let Some(before) = before.strip_suffix('\\') {
                line.extend([before, "$"]);
                rest = after;
                continue;
            }
            let (length, value) = self.reference(after, depth);
            rest = &after[length..];
            // `{$name}` sets a name off from what follows it.
            match before.strip_suffix('{').zip(rest.strip_prefix('}')) {
                Some(outside) => (_, rest) = (line.push_str(outside.0), outside.1),
                None => line.push_str(before),
            }
            match value {
                Ok(value) if line.len() + value.len() <= limits::LINE_BYTES => line += &value,
                Ok(_) => self.faults.push(Fault::past_limit(limits::LINE_BYTES, "bytes in a line")),
                Err(fault) => self.faults.push(fault),
            }
        }
        line + rest
    }

    /// The length of what follows a `$`, and its value.
    fn reference(&mut self, text: &str, depth: usize) -> (usize, Result<String, Fault>) {
        if depth == limits::DEPTH {
            return (text.len(), Err(Fault::past_limit(limits::DEPTH, "levels of variables")));
        } else if let Some(length) = group(text, ['{', '}']).or(group(text, ['(', ')'])) {
            return (length, self.reference(&text[1..length - 1], depth + 1).1);
        } else if let Some(name) = text.strip_prefix('&') {
            let (length, value) = self.vector(name, depth);
            return (1 + length, value);
        }
        let mark = usize::from(text.starts_with(['?', '#']));
        let end = text[mark..].find(|c| !is_in_name(c)).map_or(text.len(), |end| mark + end);
        let (name, list) = (&text[mark..end], self.shell.variable(&text[mark..end]));
        let value = match (&text[..mark], list) {
            _ if name.is_empty() => return (0, Ok("$".into())),
            ("?", list) => u8::from(list.is_some()).to_string(),
            ("#", list) => list.map_or(0, |list| list.len()).to_string(),
            (_, None) => {
                let remedy = format!("`set {name}`, or put it in the environment");
                return (end, Err(Fault::new(format!("the variable `{name}` is not set"), remedy)));
            }
            (_, Some(list)) => match group(&text[end..], ['[', ']']) {
                Some(length) => {
                    let range = self.within(&text[end + 1..end + length - 1], depth + 1);
                    return (end + length, picked(&list, &range));
                }
                None if list.is_empty() && name != "sourcepath" => "TRUE".into(),
                // A folder with a blank in its name must stay one word of the list.
                None if list.len() > 1 || name == "sourcepath" => {
                    let quoted =
                        |x: &String| if x.contains(' ') { format!("\"{x}\"") } else { x.clone() };
                    list.iter().map(quoted).collect::<Vec<_>>().join(" ")
                }
                None => list.join(" "),
            },
        };
        (end, Ok(value))
    }

    /// What follows `$&`.
    fn vector(&mut self, text: &str, depth: usize) -> (usize, Result<String, Fault>) {
        let name = text.find(|c| !is_in_name(c) && !".#@".contains(c)).unwrap_or(text.len());
        // In `$&x.txt` the dot starts something else.
        let is_known = |name: &str| self.shell.plots.find(&name.to_lowercase()).is_some();
        let mut dots = text[..name].rmatch_indices('.').map(|found| found.0);
        let shorter = dots.find(|&dot| !is_known(&text[..name]) && is_known(&text[..dot]));
        let mut end = shorter.unwrap_or(name);
        while let Some(length) = group(&text[end..], ['(', ')']).or(group(&text[end..], ['[', ']']))
        {
            end += length;
        }
        let expression = self.within(&text[..end], depth + 1);
        let digits = self.shell.variables.number("csnumprec").unwrap_or(DIGITS) as usize;
        let is_exact = self.is_exact;
        let word = |&value: &f64| match words::general(value, digits) {
            short if is_exact && short.parse() != Ok(value) => format!("{value:e}"),
            short => short,
        };
        let value = self.shell.evaluate(&expression, self.sources).and_then(|vector| {
            let too_long = Fault::past_limit(limits::LINE_BYTES, "bytes in a line");
            let fits = vector.len() <= limits::LINE_BYTES / 2;
            fits.then(|| vector.real.iter().map(word).collect::<Vec<_>>().join(" ")).ok_or(too_long)
        });
        (end, value)
    }
}

/// The words of a list at `2`, or from `2-4`, counted from 1.
fn picked(list: &[String], range: &str) -> Result<String, Fault> {
    let (first, last) = range.split_once('-').unwrap_or((range, range));
    let index = |text: &str| text.trim().parse::<usize>().ok()?.checked_sub(1);
    let words = index(first).zip(index(last)).and_then(|(first, last)| list.get(first..=last));
    let cause = || format!("a list of {} words has none at `{range}`", list.len());
    words.map(|words| words.join(" ")).ok_or_else(|| Fault::new(cause(), "count from 1"))
}

impl Shell {
    /// A variable, one of those that describe the plots, or one of the environment.
    fn variable(&self, name: &str) -> Option<Vec<String>> {
        let (plots, lower) = (&self.plots, name.to_lowercase());
        Some(match lower.as_str() {
            "plots" => plots.iter().map(|entry| entry.0.into()).collect(),
            "curplot" => vec![plots.current_name().into()],
            "curplotname" => vec![plots.current().heading.clone()],
            "curplottitle" => vec![plots.current().title.clone()],
            _ => match self.variables.get(&lower) {
                Some(list) => list.to_vec(),
                // A deck's commands may have lost their capitals.
                None => vec![std::env::var(name).or(std::env::var(name.to_uppercase())).ok()?],
            },
        })
    }
}
