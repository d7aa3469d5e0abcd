//! S and W switches, and the T line.

use super::Elaborator;
use super::hierarchy::Parsed;
use super::passives::unknown_parameter;
use crate::read::cursor::Cursor;
use crate::{ElementKind, Line, Switch};

const DEFAULT_GMIN: f64 = 1e-12;

/// The length of a line given by `f` alone, in wavelengths.
const QUARTER_WAVE: f64 = 0.25;

impl<'a> Elaborator<'a> {
    pub(super) fn switch(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, if letter == b's' { 4 } else { 2 })?;
        let (control, [kind, threshold, hysteresis]) = if letter == b's' {
            (None, ["sw", "vt", "vh"])
        } else {
            let source = cursor.expect_word("the controlling source")?;
            (Some(self.sensed_element(source)), ["csw", "it", "ih"])
        };
        let mut card = self.simple_model(cursor.expect_word("a model")?, &[kind])?;
        let gmin = self.out.options.gmin.filter(|&gmin| gmin > 0.0).unwrap_or(DEFAULT_GMIN);
        let mut switch = Switch {
            control,
            threshold: card.take(&[threshold]).unwrap_or(0.0),
            hysteresis: card.take(&[hysteresis]).unwrap_or(0.0),
            on_resistance: card.take(&["ron"]).unwrap_or(1.0),
            off_resistance: card.take(&["roff"]).unwrap_or(1.0 / gmin),
            initially_on: false,
        };
        card.refuse_rest()?;
        if switch.on_resistance <= 0.0 || switch.off_resistance <= 0.0 {
            return card.span.error("`ron` or `roff` is not positive", "use positive resistances");
        }
        let mut multiplier = 1.0;
        while let Some(word) = cursor.word() {
            match word.text {
                "on" | "off" => switch.initially_on = word.text == "on",
                "m" => multiplier = self.constant_of(word, cursor)?,
                _ => return unknown_parameter(word, "on, off, m"),
            }
        }
        Ok((ElementKind::Switch(Box::new(switch)), multiplier))
    }

    pub(super) fn line(&mut self, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, 4)?;
        let (mut impedance, mut delay, mut frequency, mut length) = (None, None, None, None);
        let (mut multiplier, mut initial) = (None, [0.0; 4]);
        while let Some(name) = cursor.word() {
            let field = match name.text {
                "z0" | "zo" => &mut impedance,
                "td" => &mut delay,
                "f" => &mut frequency,
                "nl" => &mut length,
                "m" => &mut multiplier,
                "ic" => {
                    cursor.take_mark(b'=');
                    let values = self.constants(cursor, &[])?;
                    let Some(given) = initial.get_mut(..values.len()) else {
                        return name.span.error("`ic=` has too many values", "give v1, i1, v2, i2");
                    };
                    given.copy_from_slice(&values);
                    continue;
                }
                _ => return unknown_parameter(name, "z0, td, f, nl, ic, m"),
            };
            *field = Some(self.constant_of(name, cursor)?);
        }
        let delay = delay.or(frequency.map(|frequency| length.unwrap_or(QUARTER_WAVE) / frequency));
        match (impedance, delay) {
            (Some(impedance), Some(delay))
                if impedance > 0.0 && delay > 0.0 && delay.is_finite() =>
            {
                let line = Line { impedance, delay, initial };
                Ok((ElementKind::Line(Box::new(line)), multiplier.unwrap_or(1.0)))
            }
            _ => cursor.missing("a positive `z0`, and a positive `td` or `f`"),
        }
    }
}
