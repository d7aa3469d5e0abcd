//! A deck written in code.

use crate::{Deck, Error};
use std::fmt::{self, Write};

/// Characters that would end a name, or start a comment or an expression.
const RESERVED: &str = "(){},;='\"\\";

/// A number, or an expression of parameters such as `"2*r"`.
#[derive(Clone, Debug, PartialEq)]
pub struct Value(Result<String, String>);

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self(match number.is_finite() {
            true => Ok(format!("{number:e}")),
            false => Err(format!("{number} cannot be a value; give a finite number")),
        })
    }
}

impl From<&str> for Value {
    fn from(expression: &str) -> Self {
        Self(match expression.contains(|c: char| c.is_control() || "{};$".contains(c)) {
            false => Ok(format!("{{{expression}}}")),
            true => Err(format!("{expression:?} cannot be a value; write one bare expression")),
        })
    }
}

/// What an independent source gives over time. Times are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    function: &'static str,
    arguments: Vec<Value>,
}

impl Source {
    /// A constant.
    pub fn dc(value: impl Into<Value>) -> Self {
        Self { function: "", arguments: vec![value.into()] }
    }

    /// `offset + amplitude·sin(2π·frequency·t)`.
    pub fn sine(offset: f64, amplitude: f64, frequency: f64) -> Self {
        Self::of("sin", [offset, amplitude, frequency])
    }

    /// SPICE's `PULSE`: it rests at `levels[0]` until `delay`, and then once in each `period` rises
    /// to `levels[1]` and stays for `width`. `edges` are the times of rise and fall.
    pub fn pulse(levels: [f64; 2], delay: f64, edges: [f64; 2], width: f64, period: f64) -> Self {
        Self::of("pulse", [levels[0], levels[1], delay, edges[0], edges[1], width, period])
    }

    /// Straight lines between points of (time, value).
    pub fn piecewise(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::of("pwl", points.into_iter().flat_map(<[f64; 2]>::from))
    }

    fn of(function: &'static str, arguments: impl IntoIterator<Item = f64>) -> Self {
        Self { function, arguments: arguments.into_iter().map(Value::from).collect() }
    }
}

/// Builds a circuit in code. It displays as the SPICE deck that it stands for.
///
/// Names follow SPICE: an element's starts with the letter of its kind, case does not matter, and
/// node `0` is ground. Mistakes are reported by [`DeckBuilder::build`].
///
/// ```
/// use wavelax::{DeckBuilder, Options, Source};
///
/// let mut ladder = DeckBuilder::new("ladder");
/// ladder.parameter("r", 1e3).voltage_source("v1", ["n0", "0"], Source::dc(5.0));
/// for k in 1..=4 {
///     ladder.resistor(&format!("r{k}"), [&format!("n{}", k - 1), &format!("n{k}")], "r");
/// }
/// let deck = ladder.resistor("rload", ["n4", "0"], "r").operating_point().build()?;
/// assert!((deck.run(&Options::new())?.signal("v(n4)")?[0] - 1.0).abs() < 1e-6);
/// # Ok::<(), wavelax::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DeckBuilder {
    text: String,
    /// The first mistake.
    mistake: Option<String>,
}

impl DeckBuilder {
    /// An empty circuit.
    pub fn new(title: &str) -> Self {
        Self { text: title.replace(char::is_control, " "), mistake: None }
    }

    /// Declares a parameter, for expressions and [`Deck::set_parameters`].
    pub fn parameter(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        self.card(".param").assign(name, value.into())
    }

    /// Adds an R, in ohms.
    pub fn resistor(&mut self, name: &str, nodes: [&str; 2], ohms: impl Into<Value>) -> &mut Self {
        self.element("r", name, &nodes).value(" ", ohms.into())
    }

    /// Adds a C, in farads.
    pub fn capacitor(
        &mut self,
        name: &str,
        nodes: [&str; 2],
        farads: impl Into<Value>,
    ) -> &mut Self {
        self.element("c", name, &nodes).value(" ", farads.into())
    }

    /// Adds an L, in henries.
    pub fn inductor(
        &mut self,
        name: &str,
        nodes: [&str; 2],
        henries: impl Into<Value>,
    ) -> &mut Self {
        self.element("l", name, &nodes).value(" ", henries.into())
    }

    /// Adds a V, which holds its first node above its second.
    pub fn voltage_source(&mut self, name: &str, nodes: [&str; 2], volts: Source) -> &mut Self {
        self.element("v", name, &nodes).source(volts)
    }

    /// Adds an I, which draws from its first node and feeds its second.
    pub fn current_source(&mut self, name: &str, nodes: [&str; 2], amperes: Source) -> &mut Self {
        self.element("i", name, &nodes).source(amperes)
    }

    /// Adds a `.model` card of the type `kind`: `nmos`, `d`, one of [`crate::Options::device`], ….
    pub fn model(&mut self, name: &str, kind: &str, parameters: &[(&str, Value)]) -> &mut Self {
        self.card(".model").word(name).word(kind).assign_all(parameters)
    }

    /// Adds a D, M, Q, J or N with its `model`, or an X with its subcircuit.
    pub fn instance(
        &mut self,
        name: &str,
        nodes: &[&str],
        model: &str,
        parameters: &[(&str, Value)],
    ) -> &mut Self {
        self.element("dmqjnx", name, nodes).word(model).assign_all(parameters)
    }

    /// Asks for the operating point.
    pub fn operating_point(&mut self) -> &mut Self {
        self.card(".op")
    }

    /// Asks for a transient from the operating point until `stop`. `step` is the finest detail of
    /// interest, and does not limit the time steps.
    pub fn transient(&mut self, step: impl Into<Value>, stop: impl Into<Value>) -> &mut Self {
        self.card(".tran").value(" ", step.into()).value(" ", stop.into())
    }

    /// Adds any other cards as SPICE text, such as `.measure`, `.include` or a subcircuit.
    pub fn card(&mut self, text: &str) -> &mut Self {
        self.text.extend(["\n", text]);
        self
    }

    /// The deck so far. An error's line is that of the displayed text.
    pub fn build(&self) -> Result<Deck, Error> {
        match &self.mistake {
            Some(mistake) => Err(Error::usage(mistake)),
            None => Deck::parse(&self.text),
        }
    }

    fn element(&mut self, letters: &str, name: &str, nodes: &[&str]) -> &mut Self {
        if !name.starts_with(|c: char| letters.contains(c.to_ascii_lowercase())) {
            let letters: Vec<_> = letters.chars().map(String::from).collect();
            self.mistake.get_or_insert(format!(
                "{name:?} is not a name for this kind of element; start it with {}",
                letters.join(" or ")
            ));
        }
        self.check(name);
        nodes.iter().fold(self.card(name), |this, node| this.word(node))
    }

    fn check(&mut self, name: &str) {
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        let is_reserved = |c: char| c.is_control() || is_blank(c) || RESERVED.contains(c);
        if name.is_empty()
            || name.contains(is_reserved)
            || name.starts_with('$')
            || name.starts_with("//")
        {
            self.mistake.get_or_insert(format!(
                "{name:?} cannot be a name; write one word without any of {RESERVED} that does not start a comment"
            ));
        }
    }

    fn word(&mut self, word: &str) -> &mut Self {
        self.check(word);
        self.text.extend([" ", word]);
        self
    }

    fn value(&mut self, before: &str, value: Value) -> &mut Self {
        match value.0 {
            Ok(text) => self.text.extend([before, &text]),
            Err(mistake) => {
                let card = self.text.rsplit('\n').next().unwrap_or_default();
                self.mistake.get_or_insert(format!("after `{card}`: {mistake}"));
            }
        }
        self
    }

    fn assign(&mut self, name: &str, value: Value) -> &mut Self {
        self.word(name).value("=", value)
    }

    fn assign_all(&mut self, parameters: &[(&str, Value)]) -> &mut Self {
        parameters.iter().fold(self, |this, (name, value)| this.assign(name, value.clone()))
    }

    fn source(&mut self, Source { function, arguments }: Source) -> &mut Self {
        let [open, close] = if function.is_empty() { ["dc", ""] } else { ["(", " )"] };
        self.text.extend([" ", function, open]);
        arguments.into_iter().fold(&mut *self, |this, value| this.value(" ", value));
        self.text.push_str(close);
        self
    }
}

impl fmt::Display for DeckBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        f.write_char('\n')
    }
}
