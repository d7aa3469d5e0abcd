//! R, C, L and K cards.

use super::Elaborator;
use super::hierarchy::Parsed;
use crate::diagnostic::Result;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::{Cursor, Token};
use crate::read::number::number;
use crate::{ElementKind, Passive, PassiveDetails, limits};

/// The width of a semiconductor resistor or capacitor when neither it nor its model gives one.
const DEFAULT_WIDTH: f64 = 10e-6;
/// What stands for a resistor of no ohms in Xyce, where that is a short circuit.
const SHORT_OHMS: f64 = 1e-30;
/// Xyce's.
const DEFAULT_AGEING: f64 = 0.0233;
const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
const OXIDE_PERMITTIVITY: f64 = 3.9;

/// Model parameters that bear only on flicker noise or on safe-area checks.
const INERT: [&str; 7] = ["af", "ef", "lf", "wf", "bv_max", "level", "noise"];

/// What a card says, before its model is folded in.
#[derive(Default)]
pub(super) struct Written<'a> {
    pub value: Option<Token<'a>>,
    model: Option<Token<'a>>,
    /// Whether the value is a charge or a flux.
    pub is_stored: bool,
    /// The coefficients of a polynomial in its own voltage or current, which multiplies the value.
    pub polynomial: Vec<f64>,
    multiplier: Option<f64>,
    scale: Option<f64>,
    length: Option<f64>,
    width: Option<f64>,
    tc1: Option<f64>,
    tc2: Option<f64>,
    /// A capacitor's hours, and the share of its value that it loses in each tenfold of them.
    age: Option<f64>,
    ageing: Option<f64>,
    details: PassiveDetails,
}

impl<'a> Elaborator<'a> {
    pub(super) fn passive(
        &mut self,
        letter: u8,
        name: Token<'a>,
        cursor: &mut Cursor<'a>,
    ) -> Parsed {
        self.read_pins(cursor, 2)?;
        let kind = match letter {
            b'r' => ElementKind::Resistor,
            b'c' => ElementKind::Capacitor,
            _ => ElementKind::Inductor,
        };
        let mut ahead = *cursor;
        if let Some(value) = ahead.value().and_then(|value| literal(letter, value))
            && value != 0.0
            && ahead.at_end()
        {
            *cursor = ahead;
            return Ok((kind(Passive { value, details: None }), 1.0));
        }
        let mut written = self.read_passive(letter, cursor)?;
        let (from_model, factor) = self.apply_model(letter, &mut written)?;
        let mut tape = Tape::default();
        let mut value = match (written.value, from_model) {
            (Some(value), _) => match literal(letter, value).or_else(|| self.fraction(value)) {
                Some(value) => Term::Constant(value),
                None => self.passive_value(letter, name, value, written.is_stored, &mut tape)?,
            },
            (None, Some(value)) if value.is_finite() => Term::Constant(value),
            _ if !written.polynomial.is_empty() => Term::Constant(1.0),
            _ => return cursor.missing("a value, or a model and a size that give one"),
        };
        if letter == b'r' && value == Term::Constant(0.0) && self.reading.is_xyce() {
            value = Term::Constant(SHORT_OHMS);
        }
        let value = self.times_polynomial(letter, name, value, &written.polynomial, &mut tape);
        let multiplier = written.multiplier.unwrap_or(1.0);
        let (tc1, tc2) = (written.tc1.unwrap_or(0.0), written.tc2.unwrap_or(0.0));
        let mut details = PassiveDetails { tc1, tc2, ..written.details };
        if let Some(ic) = &mut details.ic {
            details.holds_ic = self.reads_as_xyce(name.span, "`ic=` holds without `uic`");
            // It is the current of all the coils together.
            if letter == b'l' {
                *ic /= multiplier * self.frame().multiplier;
            }
        }
        details.small_signal_value =
            details.small_signal_value.map(|x| x * written.scale.unwrap_or(1.0));
        details.model_factor = Some(factor).filter(|&factor| factor != 1.0);
        let decades = written.age.map_or(0.0, |hours| hours.max(1.0).log10());
        let factor = factor * (1.0 - written.ageing.unwrap_or(DEFAULT_AGEING) * decades);
        let passive = Passive {
            value: factor * written.scale.unwrap_or(1.0) * value.constant().unwrap_or(1.0),
            details: (details != PassiveDetails::default()).then(|| Box::new(details)),
        };
        if value.constant().is_some() && !written.is_stored {
            return Ok((kind(passive), multiplier));
        }
        Ok((
            self.varying_passive(letter, name, written.is_stored, passive, value, tape)?,
            multiplier,
        ))
    }

    /// LTspice's `r47` for 0.47 and `u1` for 0.1 µ, unless that is a parameter.
    fn fraction(&mut self, value: Token) -> Option<f64> {
        let head = value.text.trim_end_matches(|c: char| c.is_ascii_digit());
        let context = self.context_at(self.level());
        let is_one = self.reading.is_ltspice
            && head.len() < value.text.len()
            && self.parameter(value, &context).is_ok_and(|x| x.is_none());
        super::evaluate::infixed(&format!("0{head}"), &value.text[head.len()..]).filter(|_| is_one)
    }

    fn read_passive(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Result<Written<'a>> {
        let mut written = Written::default();
        while !cursor.at_end() && !cursor.at_assignment() {
            let word = cursor.expect_value("a value")?;
            if word.text == "noiseless" {
                written.details.is_quiet = true;
            } else if word.text == "poly"
                && letter != b'r'
                && !cursor.at_end()
                && !self.is_model(word)?
            {
                written.polynomial = self.constants(cursor, &[])?;
            } else if written.model.is_none() && self.declaration(word, |x| &x.models)?.is_some() {
                written.model = Some(word);
            } else if written.value.replace(word).is_some() {
                let cause = format!("`{}` is neither a model nor a `name=value`", word.text);
                return word.span.error(cause, "give two nodes, one value and at most one model");
            }
        }
        while let Some(name) = cursor.word() {
            let field = match (name.text, letter) {
                ("r" | "resistance", b'r')
                | ("c" | "cap" | "capacitance" | "q", b'c')
                | ("l" | "inductance" | "flux", b'l') => {
                    cursor.take_mark(b'=');
                    written.value = Some(cursor.formula()?);
                    written.is_stored = matches!(name.text, "q" | "flux");
                    continue;
                }
                ("tc", _) => {
                    written.tc1 = Some(self.constant_of(name, cursor)?);
                    if !cursor.at_end() && !cursor.at_assignment() {
                        written.tc2 = Some(self.next_constant(cursor, "tc2")?);
                    }
                    continue;
                }
                ("noiseless" | "noisy" | "noise", b'r') => {
                    written.details.is_quiet =
                        name.text == "noiseless" || self.constant_of(name, cursor)? == 0.0;
                    continue;
                }
                ("ac", b'r') => &mut written.details.small_signal_value,
                ("dtemp", _) => {
                    written.details.dtemp = self.constant_of(name, cursor)?;
                    continue;
                }
                ("m", _) => &mut written.multiplier,
                ("scale", _) => &mut written.scale,
                ("l", _) => &mut written.length,
                ("w", b'r' | b'c') => &mut written.width,
                ("tc1", _) => &mut written.tc1,
                ("tc2", _) => &mut written.tc2,
                ("tce", b'r') => &mut written.details.tce,
                ("age", b'c') => &mut written.age,
                ("d", b'c') => &mut written.ageing,
                ("temp", _) => &mut written.details.temp,
                ("ic", b'c' | b'l') => &mut written.details.ic,
                ("ac" | "noisy" | "noise" | "bv_max", _) => &mut None,
                _ => return unknown_parameter(name, "m, scale, l, w, tc1, tc2, temp, dtemp, ic"),
            };
            *field = Some(self.constant_of(name, cursor)?);
        }
        Ok(written)
    }

    /// Fills in what the model gives, and returns its value and its factor on a written one.
    fn apply_model(&mut self, letter: u8, written: &mut Written<'a>) -> Result<(Option<f64>, f64)> {
        let Some(name) = written.model else { return Ok((None, 1.0)) };
        let kinds: &[&str] = match letter {
            b'r' => &["r", "res"],
            b'c' => &["c", "cap"],
            _ => &["l", "ind"],
        };
        let mut card = self.simple_model(name, kinds)?;
        written.tc1 = written.tc1.or(card.take(&["tc1", "tc1r"]));
        written.tc2 = written.tc2.or(card.take(&["tc2", "tc2r"]));
        written.details.tce = written.details.tce.or(card.take(&["tce"]));
        written.details.tnom = card.take(&["tnom", "t_measured"]);
        written.details.temp = written.details.temp.or(card.take(&["t_abs"]));
        written.details.dtemp += card.take(&["t_rel_global"]).unwrap_or(0.0);
        if card.take(&["tref"]).is_some_and(|tref| tref != self.out.nominal_temperature()) {
            self.warn(
                card.span,
                "`tref` has no effect, as in ngspice",
                "write `tnom` if it is meant",
            );
        }
        let scale = self.out.options.scale.unwrap_or(1.0);
        let mut direct =
            card.take(kinds).or(card.take(&["resistance", "capacitance", "inductance"]));
        let length = written.length.map(|x| x * scale).or(card.take(&["defl", "l"]));
        let width = written.width.map(|x| x * scale).or(card.take(&["defw", "w"]));
        let (short, narrow) = (card.take(&["short", "dlr"]), card.take(&["narrow", "dw"]));
        let (short, narrow) = (short.unwrap_or(0.0), narrow.unwrap_or(0.0));
        let width = width.unwrap_or(DEFAULT_WIDTH);
        // PSpice's RES, CAP and IND cards give a factor where ngspice's give a default.
        let is_factor = (card.kind == kinds[1] && written.value.is_some())
            || (direct.is_some() && self.reads_as_xyce(card.span, "the model's value is a factor"));
        let factor = direct.take_if(|_| is_factor).unwrap_or(1.0);
        let coefficients = match letter {
            b'c' => ["vc1", "vc2"].map(|name| card.take(&[name])),
            b'l' => ["il1", "il2"].map(|name| card.take(&[name])),
            _ => [None; 2],
        };
        if coefficients.iter().flatten().any(|&coefficient| coefficient != 0.0) {
            written.polynomial =
                [Some(1.0)].iter().chain(&coefficients).map(|x| x.unwrap_or(0.0)).collect();
        }
        let value = match letter {
            b'r' => card
                .take(&["rsh"])
                .zip(length)
                .map(|(sheet, length)| sheet * (length - 2.0 * short) / (width - 2.0 * narrow))
                .or(direct),
            b'c' => {
                let permittivity = card.take(&["di"]).unwrap_or(OXIDE_PERMITTIVITY);
                let plate = card.take(&["thick"]).map(|x| permittivity * VACUUM_PERMITTIVITY / x);
                let bottom = card.take(&["cj", "cox"]).or(plate).unwrap_or(0.0);
                let side = card.take(&["cjsw", "capsw"]).unwrap_or(0.0);
                direct.or(length.map(|length| {
                    let (length, width) = (length - short, width - narrow);
                    bottom * length * width + 2.0 * side * (length + width)
                }))
            }
            _ => direct,
        };
        if let Some(kf) = card.take(&["kf"]).filter(|&kf| kf != 0.0) {
            let mut power = |name| card.take(&[name]).unwrap_or(1.0);
            let area = match length {
                Some(length) => {
                    (length - 2.0 * short).powf(power("lf"))
                        * (width - 2.0 * narrow).powf(power("wf"))
                }
                None => 1.0,
            };
            written.details.flicker = Some([kf / area, power("af"), power("ef")]);
        }
        card.take(&INERT);
        card.refuse_rest()?;
        Ok((value, factor))
    }

    pub(super) fn coupling(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        let mut words = Vec::new();
        while !cursor.at_end() {
            if cursor.at_assignment() && cursor.take("k") {
                cursor.take_mark(b'=');
                // It outranks a coefficient before it.
                words.pop_if(|word: &mut Token| !names_inductor(word.text));
            }
            words.push(cursor.expect_value("an inductor or a coefficient")?);
        }
        let Some(value) = words.pop().filter(|_| words.len() >= 2) else {
            return cursor.missing("two inductors and a coefficient");
        };
        if words.len() > limits::COUPLED_INPUTS {
            return cursor.span.past_limit(limits::COUPLED_INPUTS, "inductors on one card");
        }
        if self.is_model(value)? {
            let cause = "a magnetic core that saturates is not supported on a K card";
            return value.span.error(cause, "give a coefficient, or an inductor with `flux=`");
        }
        let coefficient = self.constant(value)?;
        if coefficient.abs() > 1.0 {
            return value.span.error("the coupling is beyond ±1", "use a coefficient from −1 to 1");
        }
        let mut earlier = Vec::new();
        for (index, &name) in words.iter().enumerate() {
            if !names_inductor(name.text)
                || words[..index].iter().any(|other| other.text == name.text)
            {
                return name.unexpected("name different inductors");
            }
            let inductor = self.stand_in(name, None, false);
            for &other in &earlier {
                let kind = ElementKind::Coupling { inductors: [other, inductor], coefficient };
                self.push_element(cursor.span, kind, &[], false)?;
            }
            earlier.push(inductor);
        }
        Ok(())
    }
}

fn names_inductor(name: &str) -> bool {
    name.rsplit('.').next().is_some_and(|own| own.starts_with('l'))
}

/// A bare `a` is amperes elsewhere, but on a capacitor it can only be atto.
fn literal(letter: u8, value: Token) -> Option<f64> {
    let digits = value.text.strip_suffix('a').filter(|x| x.ends_with(|c: char| !c.is_alphabetic()));
    match digits {
        Some(digits) if letter == b'c' => number(&format!("{digits}af")),
        _ => number(value.text),
    }
}

pub(super) fn unknown_parameter<T>(name: Token, known: &str) -> Result<T> {
    let cause = format!("`{}` is not a supported parameter of this element", name.text);
    name.span.error(cause, format!("use only: {known}"))
}
