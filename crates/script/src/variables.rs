//! The variables that `set` makes.

use crate::{Fault, words};
use std::collections::BTreeMap;
use wavelax_netlist::parse_number;

/// Each variable is a list of words, which is empty for one that is only set.
#[derive(Clone, Debug, Default)]
pub struct Variables(BTreeMap<String, Vec<String>>);

impl Variables {
    /// The words of a variable, whose name is in lower case.
    pub fn get(&self, name: &str) -> Option<&[String]> {
        self.0.get(name).map(Vec::as_slice)
    }

    /// Whether it is set.
    pub fn is_set(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Its first word.
    pub fn word(&self, name: &str) -> Option<&str> {
        self.get(name)?.first().map(String::as_str)
    }

    /// Its value as a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        parse_number(self.word(name)?)
    }

    /// Gives it these words, or with none removes it.
    pub fn put(&mut self, name: &str, words: Option<Vec<String>>) {
        match words {
            Some(words) => self.0.insert(name.to_lowercase(), words),
            None => self.0.remove(&name.to_lowercase()),
        };
    }

    pub(crate) fn listing(&self) -> String {
        self.0.iter().map(|(name, words)| format!("{name}\t{}\n", words.join(" "))).collect()
    }

    /// Carries out `set`, and returns the names that it gave values.
    pub(crate) fn set(&mut self, arguments: &str) -> Result<Vec<String>, Fault> {
        let (mut rest, mut names) = (arguments.trim(), Vec::new());
        while !rest.is_empty() {
            let end = rest.find(|c: char| c == '=' || c.is_whitespace()).unwrap_or(rest.len());
            let (name, mut value) = (&rest[..end], Vec::new());
            rest = rest[end..].trim_start();
            if name.is_empty() || rest.starts_with('<') {
                return Err(Fault::usage("set name [= word]`, or `set name = ( word … )"));
            }
            if let Some(after) = rest.strip_prefix('=').map(str::trim_start) {
                let word = words::split_by(after, |c, depth| depth == 0 && c.is_whitespace());
                let word = word.first().copied().unwrap_or_default();
                rest = after[word.len()..].trim_start();
                value = match word.strip_prefix('(').and_then(|list| list.strip_suffix(')')) {
                    Some(list) => words::split(list).into_iter().map(value_of).collect(),
                    None => vec![value_of(word)],
                };
            }
            self.put(name, Some(value));
            names.push(name.to_lowercase());
        }
        Ok(names)
    }
}

/// As in ngspice, `1k` becomes `1000`; but no digit is lost, and a word with a unit stays a word.
fn value_of(word: &str) -> String {
    let suffix = word.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let is_plain = suffix.len() <= 1
        || suffix.eq_ignore_ascii_case("meg")
        || suffix.ends_with(|c: char| c.is_ascii_digit());
    let Some(number) = parse_number(word).filter(|_| is_plain) else {
        return words::unquoted(word);
    };
    let texts = [6, 15, 17].map(|digits| words::general(number, digits));
    texts.into_iter().find(|text| text.parse() == Ok(number)).unwrap_or_else(|| word.into())
}
