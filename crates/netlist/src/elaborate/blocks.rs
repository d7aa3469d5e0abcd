//! XSPICE's analogue blocks on A cards, as behavioural sources.

use super::Elaborator;
use super::lists::ListModel;
use super::ports::Port;
use crate::diagnostic::Result;
use crate::expression::operators::{Binary, Unary};
use crate::expression::tape::Term::Constant;
use crate::expression::tape::{Tape, Term, ordered};
use crate::read::cursor::{Cursor, Token};
use crate::{ElementKind, Filter, Memory, Passive, Probe, Source, SourceFunction};

const KNOWN: &str =
    "gain, summer, mult, divide, limit, pwl, int, d_dt, s_xfer, aswitch, pswitch and filesource";
/// The least resistance of an `aswitch` that goes on past its ends.
const LEAST_OHMS: f64 = 1e-9;

impl<'a> Elaborator<'a> {
    pub(super) fn block(&mut self, name: Token<'a>, mut cursor: Cursor<'a>) -> Result<()> {
        let mut words: Vec<_> = std::iter::from_fn(|| cursor.word()).collect();
        let Some(model) = words.pop() else { return cursor.missing("its nodes and a model") };
        let defaults: &[&str] = match self.model_kind(model)? {
            Some("gain" | "summer" | "mult" | "limit" | "pwl" | "int" | "d_dt" | "s_xfer") => {
                &["%v", "%v"]
            }
            Some("divide") => &["%v", "%v", "%v"],
            Some("aswitch") => &["%v", "%gd"],
            Some("pswitch") => &["%gd", "%gd"],
            Some("filesource") => &["%v"],
            Some(kind) => {
                let cause = format!("`{}`: XSPICE's `{kind}` is not supported", name.text);
                return model.span.error(cause, format!("the blocks are {KNOWN}; none is digital"));
            }
            None => return Err(super::models::unknown(model)),
        };
        let mut inputs = self.ports(name, &words, defaults)?;
        let (outputs, mut card) = (inputs.pop().unwrap_or_default(), self.list_model(model)?);
        if card.kind == "filesource" {
            return self.file_source(name, &outputs, card);
        }
        let (inputs, mut tape) = (inputs.concat(), Tape::default());
        let is_list = matches!(card.kind, "summer" | "mult");
        let (&[output], true) = (&outputs[..], is_list || inputs.len() + 1 == defaults.len())
        else {
            return name
                .span
                .error("this block takes no list of nodes there", "leave out the `[ ]`");
        };
        let values = inputs.iter().map(|&port| self.input_at(port, name, &mut tape));
        let values = values.collect::<Result<Vec<_>>>()?;
        let (kind, nodes) = match (output, card.kind) {
            (Port::Conductance(nodes), "aswitch" | "pswitch") => {
                if let ("pswitch", Port::Conductance(ends)) = (card.kind, inputs[0]) {
                    let load = Passive { value: card.take("r_cntl_in", 1e12)?, details: None };
                    self.push_element(name.span, ElementKind::Resistor(load), &ends, true)?;
                }
                let (ohms, across) = (
                    resistance(&mut card, values[0], &mut tape)?,
                    tape.voltage(nodes[0], nodes[1]),
                );
                let current = tape.binary(Binary::Divide, across, ohms);
                (ElementKind::BehaviouralCurrent(Box::new(tape.finish(current))), nodes)
            }
            (Port::Voltage(nodes) | Port::Current(nodes), kind) if !kind.ends_with("switch") => {
                let value = self.block_value(&mut card, &values, &mut tape)?;
                let expression = Box::new(tape.finish(value));
                match output {
                    Port::Voltage(_) => (ElementKind::BehaviouralVoltage(expression), nodes),
                    _ => (ElementKind::BehaviouralCurrent(expression), nodes),
                }
            }
            _ => return Err(wrong_output(name)),
        };
        card.refuse_rest()?;
        self.push_element(name.span, kind, &nodes, false)
    }

    fn block_value(
        &mut self,
        card: &mut ListModel,
        inputs: &[Term],
        tape: &mut Tape,
    ) -> Result<Term> {
        let mut amplified = |card: &mut ListModel, input, [offset, gain]: [&str; 2]| -> Result<_> {
            let shifted = tape.binary(Binary::Add, input, Constant(card.take(offset, 0.0)?));
            Ok(tape.binary(Binary::Multiply, shifted, Constant(card.take(gain, 1.0)?)))
        };
        let value = match card.kind {
            "pwl" => return curve(card, inputs[0], tape),
            "summer" | "mult" => {
                let offsets = card.each("in_offset", inputs.len(), 0.0)?;
                let gains = card.each("in_gain", inputs.len(), 1.0)?;
                let (operator, start) =
                    if card.kind == "mult" { (Binary::Multiply, 1.0) } else { (Binary::Add, 0.0) };
                (0..inputs.len()).fold(Constant(start), |result, k| {
                    let term = tape.polynomial(inputs[k], &[gains[k] * offsets[k], gains[k]]);
                    tape.binary(operator, term, result)
                })
            }
            "divide" => {
                let numerator = amplified(card, inputs[0], ["num_offset", "num_gain"])?;
                let denominator = amplified(card, inputs[1], ["den_offset", "den_gain"])?;
                let (least, domain) =
                    (card.take("den_lower_limit", 1e-10)?, card.take("den_domain", 1e-16)?);
                let reach =
                    if card.take("fraction", 0.0)? != 0.0 { domain * least } else { domain };
                let size = tape.unary(Unary::Abs, denominator);
                let size = limited(size, [least, f64::MAX], reach, tape);
                let is_negative = tape.unary(Unary::IsNegative, denominator);
                let sign = tape.polynomial(is_negative, &[1.0, -2.0]);
                let signed = tape.binary(Binary::Multiply, numerator, sign);
                tape.binary(Binary::Divide, signed, size)
            }
            "d_dt" => {
                let slope = self.remember(Memory::Derivative, inputs[0], tape);
                let value = tape
                    .polynomial(slope, &[card.take("out_offset", 0.0)?, card.take("gain", 1.0)?]);
                let (ends, reach) = limits(card)?;
                return Ok(limited(value, ends, reach, tape));
            }
            kind => {
                let value = amplified(card, inputs[0], ["in_offset", "gain"])?;
                return match kind {
                    "gain" => {
                        Ok(tape.binary(Binary::Add, value, Constant(card.take("out_offset", 0.0)?)))
                    }
                    "limit" => limits(card).map(|(ends, reach)| limited(value, ends, reach, tape)),
                    "int" => self.integrator(card, value, tape),
                    _ => self.transfer_block(card, value, tape),
                };
            }
        };
        Ok(tape.polynomial(value, &[card.take("out_offset", 0.0)?, card.take("out_gain", 1.0)?]))
    }

    /// It stops at its limits, so that it leaves them as soon as its input turns.
    fn integrator(&mut self, card: &mut ListModel, rate: Term, tape: &mut Tape) -> Result<Term> {
        let ([low, high], reach) = limits(card)?;
        let own = tape.input(Probe::Delayed(self.out.delayed.len() as u32));
        let is_rising = tape.unary(Unary::IsPositive, rate);
        let above = tape.binary(Binary::Subtract, Constant(high), own);
        let below = tape.binary(Binary::Subtract, own, Constant(low));
        let room = tape.select(is_rising, above, below);
        let room = tape.binary(Binary::Divide, room, Constant(reach.max(1e-6)));
        let share = tape.binary(Binary::Min, room, Constant(1.0));
        let rate = tape.binary(Binary::Multiply, rate, share);
        let start = card.take("out_ic", 0.0)?.clamp(low, high);
        let integral = self.remember(Memory::Integral(start), rate, tape);
        Ok(tape.clamp(integral, Constant(low), Constant(high)))
    }

    fn transfer_block(
        &mut self,
        card: &mut ListModel,
        input: Term,
        tape: &mut Tape,
    ) -> Result<Term> {
        let corner = card.take("denormalized_freq", 1.0)?;
        let [numerator, denominator] = ["num_coeff", "den_coeff"].map(|name| {
            let rising = card.list(name).into_iter().rev().zip(0..);
            rising.map(|(coefficient, power)| coefficient / corner.powi(power)).collect::<Vec<_>>()
        });
        if numerator.is_empty() {
            return card
                .span
                .error("`num_coeff` has no values", "give the numerator's coefficients");
        }
        let mut start = card.each("int_ic", denominator.len().saturating_sub(1), 0.0)?;
        start.reverse();
        self.filtered(input, Filter { numerator, denominator, start: Some(start) }, card.span, tape)
    }

    /// Each output follows a column of the file, whose first is the time.
    fn file_source(
        &mut self,
        name: Token,
        outputs: &[Port],
        mut card: ListModel<'a>,
    ) -> Result<()> {
        let Some(file) = card.file else {
            return card.span.error("the source names no file", "add `file=\"name\"`");
        };
        let rows = self.numbers_in(file, 1 + outputs.len())?;
        let (offset, scale) = (card.take("timeoffset", 0.0)?, card.take("timescale", 1.0)?);
        let (is_relative, is_stepped) =
            (card.take("timerelative", 0.0)? != 0.0, card.take("amplstep", 0.0)? != 0.0);
        let offsets = card.each("amploffset", outputs.len(), 0.0)?;
        let scales = card.each("amplscale", outputs.len(), 1.0)?;
        for (column, output) in outputs.iter().enumerate() {
            let mut points: Vec<(f64, f64)> = Vec::new();
            for row in rows.chunks(1 + outputs.len()) {
                let last = points.last().copied();
                let time = scale * row[0] + last.filter(|_| is_relative).map_or(offset, |x| x.0);
                points.extend(last.filter(|_| is_stepped).map(|last| (time, last.1)));
                points.push((time, offsets[column] + scales[column] * row[1 + column]));
            }
            if points.is_empty() || !points.is_sorted_by(|a, b| a.0 <= b.0) {
                return file.span.error("the file has no rows in order of time", "correct it");
            }
            let function = Some(SourceFunction::Pwl { points, repeat: None, delay: 0.0 });
            let source = Box::new(Source { function, ..Source::default() });
            let (kind, nodes) = match output {
                Port::Voltage(nodes) => (ElementKind::VoltageSource(source), nodes),
                Port::Current(nodes) => (ElementKind::CurrentSource(source), nodes),
                _ => return Err(wrong_output(name)),
            };
            self.push_element(name.span, kind, nodes, column > 0)?;
        }
        card.refuse_rest()
    }
}

fn wrong_output(name: Token) -> Box<crate::diagnostic::Fault> {
    let remedy = "use %g or %gd for a switch, and %v, %vd, %i or %id for any other block";
    name.span.fault(format!("`{}` cannot have this type of output", name.text), remedy)
}

/// `value` with the corner that its slope has at `x` = `at` made a parabola, to `reach` on each side.
fn rounded(value: Term, x: Term, at: f64, bend: f64, reach: f64, tape: &mut Tape) -> Term {
    if reach <= 0.0 || bend == 0.0 {
        return value;
    }
    let offset = tape.binary(Binary::Subtract, x, Constant(at));
    let distance = tape.unary(Unary::Abs, offset);
    let depth = tape.binary(Binary::Subtract, Constant(reach), distance);
    let depth = tape.unary(Unary::Ramp, depth);
    // Exactly at the corner, this must take the same side as the straight lines do.
    let filling = tape.polynomial(depth, &[0.0, 0.0, 0.25 * bend / reach]);
    tape.binary(Binary::Add, value, filling)
}

fn limited(x: Term, [low, high]: [f64; 2], reach: f64, tape: &mut Tape) -> Term {
    let is_below = tape.binary(Binary::Less, x, Constant(high));
    let raised = tape.binary(Binary::Max, x, Constant(low));
    let clamped = tape.select(is_below, raised, Constant(high));
    let value = rounded(clamped, x, low, 1.0, reach, tape);
    rounded(value, x, high, -1.0, reach, tape)
}

/// A block's limits, and how far their corners reach.
fn limits(card: &mut ListModel) -> Result<([f64; 2], f64)> {
    let (low, high) = (card.take("out_lower_limit", None)?, card.take("out_upper_limit", None)?);
    if low > high {
        return card.span.error("the lower limit is above the upper one", "exchange them");
    }
    let unit = if card.take("fraction", 0.0)? != 0.0 { high - low } else { 1.0 };
    Ok(([low, high], unit * card.take("limit_range", 1e-6)?))
}

fn curve(card: &mut ListModel, x: Term, tape: &mut Tape) -> Result<Term> {
    let abscissas = card.list("x_array");
    let ordinates = card.each("y_array", abscissas.len(), None)?;
    let pairs: Vec<_> = abscissas.into_iter().zip(ordinates).flat_map(<[f64; 2]>::from).collect();
    let mut points = ordered(&pairs, card.span)?;
    if card.take("limit", 0.0)? != 0.0 {
        for _ in 0..2 {
            let [.., before, last] = points[..] else { continue };
            points.push((2.0 * last.0 - before.0, last.1));
            points.reverse();
        }
    }
    let (domain, is_share) = (card.take("input_domain", 0.01)?, card.take("fraction", 1.0)? != 0.0);
    let mut value = tape.lines(x, points.clone());
    for corner in points.windows(3) {
        let widths = [0, 1].map(|k| corner[k + 1].0 - corner[k].0);
        let [before, after] = [0, 1].map(|k| (corner[k + 1].1 - corner[k].1) / widths[k]);
        let reach = if is_share { domain * widths[0].min(widths[1]) } else { domain };
        value = rounded(value, x, corner[1].0, after - before, reach, tape);
    }
    Ok(value)
}

/// The resistance of a switch.
fn resistance(card: &mut ListModel, control: Term, tape: &mut Tape) -> Result<Term> {
    let (off, on) = (card.take("cntl_off", 0.0)?, card.take("cntl_on", 1.0)?);
    let ohms = [card.take("r_off", 1e12)?, card.take("r_on", 1.0)?];
    if off == on || ohms.iter().any(|&ohms| ohms <= 0.0) {
        return card
            .span
            .error("these values describe no switch", "give two levels, and positive resistances");
    }
    let is_logarithmic = card.take("log", 1.0)? != 0.0;
    let mut share = tape.polynomial(control, &[-off / (on - off), 1.0 / (on - off)]);
    if card.kind == "pswitch" || card.take("limit", 0.0)? != 0.0 {
        share = tape.unary(Unary::UnitRamp, share);
    }
    if !is_logarithmic {
        let straight = tape.polynomial(share, &[ohms[0], ohms[1] - ohms[0]]);
        return Ok(tape.binary(Binary::Max, straight, Constant(LEAST_OHMS)));
    }
    if card.kind == "pswitch" {
        share = tape.polynomial(share, &[0.0, 0.0, 3.0, -2.0]);
    }
    let exponent = tape.polynomial(share, &[ohms[0].ln(), (ohms[1] / ohms[0]).ln()]);
    let exponent = tape.clamp(exponent, Constant(LEAST_OHMS.ln()), Constant(f64::MAX.sqrt().ln()));
    Ok(tape.unary(Unary::Exp, exponent))
}
