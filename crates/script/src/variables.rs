//! Words, and the variables that `set` makes of them.

use std::collections::BTreeMap;
use wavelax_netlist::{Unset, expand_path};

/// The words of a line, without their quotes. `=` and parentheses are words of their own.
pub fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    for c in line.chars().chain([' ']) {
        match (quote, c) {
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            (None, _) if c.is_whitespace() || "=()".contains(c) => {
                words.extend((!word.is_empty()).then(|| std::mem::take(&mut word)));
                words.extend((!c.is_whitespace()).then(|| c.into()));
            }
            _ => word.push(c),
        }
    }
    words
}

/// Each variable is a list of words, which is empty for one that is only set.
#[derive(Default)]
pub struct Variables(BTreeMap<String, Vec<String>>);

impl Variables {
    /// The words of a variable.
    pub fn get(&self, name: &str) -> Option<&[String]> {
        self.0.get(name).map(Vec::as_slice)
    }

    /// Carries out `set`, and returns the names that it gave values.
    pub fn set(&mut self, words: &[String]) -> Vec<String> {
        let (mut words, mut names) = (words.iter().peekable(), Vec::new());
        while let Some(name) = words.next() {
            let value = match words.next_if(|word| *word == "=").and_then(|_| words.next()) {
                Some(open) if open == "(" => words.by_ref().take_while(|x| *x != ")").collect(),
                other => Vec::from_iter(other),
            };
            self.0.insert(name.to_lowercase(), value.into_iter().cloned().collect());
            names.push(name.to_lowercase());
        }
        names
    }

    /// `words` with variables, and then the environment, put in.
    pub fn substitute(&self, words: Vec<String>) -> Result<Vec<String>, Unset> {
        let mut substituted = Vec::new();
        for word in words {
            match word.strip_prefix('$').and_then(|name| self.get(name)) {
                Some(list) => substituted.extend_from_slice(list),
                None => substituted.push(expand_path(&word)?),
            }
        }
        Ok(substituted)
    }
}
