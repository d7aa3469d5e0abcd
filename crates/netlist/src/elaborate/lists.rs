//! Model cards whose parameters may be lists or words: those of XSPICE's blocks and of lossy lines.

use super::Elaborator;
use super::models::unknown;
use crate::Span;
use crate::diagnostic::Result;
use crate::read::cursor::Token;

/// Parameters that LTRA's cards give without a value.
#[rustfmt::skip]
pub(super) const FLAGS: [&str; 9] = [
    "nocontrol", "noprint", "steplimit", "nosteplimit", "lininterp", "quadinterp", "mixedinterp",
    "truncnr", "truncdontcut",
];

/// A card from which known parameters are taken in turn.
pub(super) struct ListModel<'a> {
    pub kind: &'a str,
    pub span: Span,
    /// `file=`.
    pub file: Option<Token<'a>>,
    values: Vec<(&'a str, Vec<f64>)>,
}

impl ListModel<'_> {
    /// Removes a parameter, which has no values if it is not there.
    pub fn list(&mut self, name: &str) -> Vec<f64> {
        self.values.extract_if(.., |entry| entry.0 == name).last().unwrap_or_default().1
    }

    /// Removes a parameter of one value. Without a `default` it must be there.
    pub fn take(&mut self, name: &str, default: impl Into<Option<f64>>) -> Result<f64> {
        Ok(self.each(name, 1, default)?[0])
    }

    /// Removes a parameter of `count` values.
    pub fn each(
        &mut self,
        name: &str,
        count: usize,
        default: impl Into<Option<f64>>,
    ) -> Result<Vec<f64>> {
        match (self.list(name), default.into()) {
            (values, _) if values.len() == count => Ok(values),
            (values, Some(default)) if values.is_empty() => Ok(vec![default; count]),
            (values, _) => {
                let cause = format!("`{name}` has {} values", values.len());
                self.span.error(cause, format!("give it {count}"))
            }
        }
    }

    pub fn refuse_rest(&self) -> Result<()> {
        self.values.first().map_or(Ok(()), |(name, _)| {
            let cause = format!("the parameter `{name}` of this model is not supported");
            self.span.error(cause, "correct its name, or remove it")
        })
    }
}

impl<'a> Elaborator<'a> {
    /// The type of the model `name`, if there is one.
    pub(super) fn model_kind(&mut self, name: Token) -> Result<Option<&'a str>> {
        Ok(self.declaration(name, |x| &x.models)?.map(|(_, index)| self.outline.models[index].kind))
    }

    pub(super) fn list_model(&mut self, name: Token) -> Result<ListModel<'a>> {
        let (level, index) = self.declaration(name, |x| &x.models)?.ok_or_else(|| unknown(name))?;
        let model = &self.outline.models[index];
        let mut cursor = model.parameters;
        let mut card =
            ListModel { kind: model.kind, span: cursor.span, file: None, values: Vec::new() };
        while let Some(parameter) = cursor.word() {
            if !cursor.take_mark(b'=') && FLAGS.contains(&parameter.text) {
                continue;
            }
            if parameter.text == "file" {
                card.file =
                    cursor.path().map(|x| Token { text: x.text.trim_end_matches(')'), ..x });
                continue;
            }
            let mut values = Vec::new();
            while !cursor.at_assignment() && cursor.peek().is_some_and(|x| !FLAGS.contains(&x)) {
                let word = cursor.expect_value("a value")?;
                let opened = word.text.trim_start_matches('[');
                let span = word.span.after(word.text.len() - opened.len());
                match opened.trim_end_matches(']') {
                    "" => {}
                    "true" | "t" => values.push(1.0),
                    "false" | "f" => values.push(0.0),
                    text => values.push(self.constant_at(level, Token { text, span })?),
                }
            }
            card.values.push((parameter.text, values));
        }
        let given = self.added.model_values.iter().filter(|entry| entry.0 == name.text);
        card.values.extend(given.map(|(_, parameter, value)| (parameter.as_str(), vec![*value])));
        Ok(card)
    }
}
