//! S and W switches, and the T line.

use super::Elaborator;
use super::evaluate::{DEFAULT_GMIN, Mode};
use super::hierarchy::Parsed;
use super::passives::unknown_parameter;
use crate::diagnostic::Result;
use crate::expression::operators::{Binary, Unary};
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Cursor;
use crate::{ElementKind, Line, Probe, Span, Switch};

const PSPICE_ROFF: f64 = 1e6;
const PSPICE_VON: f64 = 1.0;
const PSPICE_ION: f64 = 1e-3;

/// The length of a line given by `f` alone, in wavelengths.
const QUARTER_WAVE: f64 = 0.25;

impl<'a> Elaborator<'a> {
    pub(super) fn switch(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Parsed {
        let mut ahead = *cursor;
        while ahead.positional().is_some() {}
        if ahead.peek() == Some("control") {
            return self.generic_switch(cursor);
        }
        self.read_pins(cursor, if letter == b's' { 4 } else { 2 })?;
        let (control, [kind, pspice_kind, threshold, hysteresis]) = if letter == b's' {
            (None, ["sw", "vswitch", "vt", "vh"])
        } else {
            let source = cursor.expect_word("the controlling source")?;
            (Some(self.sensed_element(source)), ["csw", "iswitch", "it", "ih"])
        };
        let mut card =
            self.simple_model(cursor.expect_word("a model")?, &[kind, pspice_kind, "switch"])?;
        let gmin = self.out.options.gmin.filter(|&gmin| gmin > 0.0).unwrap_or(DEFAULT_GMIN);
        let is_pspice = card.kind != kind;
        let (threshold, hysteresis) = (card.take(&[threshold]), card.take(&[hysteresis]));
        let is_smooth = is_pspice && threshold.is_none() && hysteresis.is_none();
        let levels = is_smooth.then(|| match control {
            None => [
                card.take(&["voff", "off"]).unwrap_or(0.0),
                card.take(&["von", "on"]).unwrap_or(PSPICE_VON),
            ],
            _ => [card.take(&["ioff"]).unwrap_or(0.0), card.take(&["ion"]).unwrap_or(PSPICE_ION)],
        });
        let default_off = if is_pspice { PSPICE_ROFF } else { 1.0 / gmin };
        let mut switch = Switch {
            control,
            threshold: threshold.unwrap_or(0.0),
            hysteresis: hysteresis.unwrap_or(0.0),
            on_resistance: card.take(&["ron"]).unwrap_or(1.0),
            off_resistance: card.take(&["roff"]).unwrap_or(default_off),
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
        let kind = match levels {
            None => ElementKind::Switch(Box::new(switch)),
            Some(levels) => {
                let mut tape = Tape::default();
                let control = match switch.control {
                    Some(source) => tape.input(Probe::Current(source)),
                    None => {
                        let sensed = self.out.pins.split_off(self.out.pins.len() - 2);
                        sensed.iter().for_each(|&node| {
                            self.references.require_connection(node, cursor.span)
                        });
                        tape.voltage(sensed[0], sensed[1])
                    }
                };
                let ohms = [switch.off_resistance, switch.on_resistance];
                self.smooth_switch(control, levels, ohms, tape, card.span)?
            }
        };
        Ok((kind, multiplier))
    }

    /// Xyce's switch of two nodes, which follows the expression after `control=`.
    fn generic_switch(&mut self, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, 2)?;
        let mut card =
            self.simple_model(cursor.expect_word("a model")?, &["switch", "vswitch", "iswitch"])?;
        let on = if card.kind == "iswitch" { PSPICE_ION } else { PSPICE_VON };
        let levels = [
            card.take(&["off", "voff", "ioff"]).unwrap_or(0.0),
            card.take(&["on", "von", "ion"]).unwrap_or(on),
        ];
        let ohms =
            [card.take(&["roff"]).unwrap_or(PSPICE_ROFF), card.take(&["ron"]).unwrap_or(1.0)];
        card.refuse_rest()?;
        // Without hysteresis it has no state to start in.
        let _ = cursor.take("on") || cursor.take("off");
        if !cursor.take("control") || !cursor.take_mark(b'=') {
            return cursor.missing("`control=` and an expression");
        }
        let mut tape = Tape::default();
        let control = self.term(cursor.formula()?, Mode::Source, &mut tape)?;
        Ok((self.smooth_switch(control, levels, ohms, tape, card.span)?, 1.0))
    }

    /// PSpice's switch: ln R = ln √(Ron·Roff) + ln(Ron/Roff)·(3u/2 − 2u³), where u goes from −½ at
    /// the off level to ½ at the on level. Its pins are the last that were read.
    fn smooth_switch(
        &mut self,
        control: Term,
        [off, on]: [f64; 2],
        ohms: [f64; 2],
        mut tape: Tape,
        card: Span,
    ) -> Result<ElementKind> {
        use Binary::{Add, Multiply};
        use Term::Constant;
        if off == on {
            let cause = "the switch turns on and off at the same level";
            return card.error(cause, "set the two levels apart, or give a threshold");
        }
        if ohms.iter().any(|&ohms| ohms <= 0.0) {
            return card.error("`ron` or `roff` is not positive", "use positive resistances");
        }
        let pins = &self.out.pins[self.out.pins.len() - 2..];
        let across = tape.voltage(pins[0], pins[1]);
        let offset = tape.binary(Add, control, Constant(-(on + off) / 2.0));
        let scaled = tape.binary(Multiply, offset, Constant(1.0 / (on - off)));
        let u = tape.clamp(scaled, Constant(-0.5), Constant(0.5));
        let [ln_off, ln_on] = ohms.map(f64::ln);
        let (ln_ratio, ln_mean) = (ln_on - ln_off, (ln_on + ln_off) / 2.0);
        let ln_conductance = tape.polynomial(u, &[-ln_mean, -1.5 * ln_ratio, 0.0, 2.0 * ln_ratio]);
        let conductance = tape.unary(Unary::Exp, ln_conductance);
        let current = tape.binary(Multiply, across, conductance);
        Ok(ElementKind::BehaviouralCurrent(Box::new(tape.finish(current))))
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
