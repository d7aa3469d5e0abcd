//! V and I cards.

use super::hierarchy::Parsed;
use super::{Draws, Elaborator, random};
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::{Analysis, ElementKind, Source, SourceFunction, limits};

/// The words that end a list of values on a source's card.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "dc", "ac", "tran", "pulse", "pu", "pwl", "pl", "sin", "sine", "exp", "sffm", "am", "distof1",
    "distof2", "trnoise", "trrandom", "external",
];

impl<'a> Elaborator<'a> {
    pub(super) fn independent_source(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, 2)?;
        let (mut source, mut multiplier) = (Source::default(), 1.0);
        while let Some(word) = { *cursor }.word() {
            if !KEYWORDS.contains(&word.text) && !cursor.at_assignment() {
                if source != Source::default() {
                    return word.unexpected("give one DC value, then at most one function");
                }
                source.dc = Some(self.next_constant(cursor, "a value")?);
                continue;
            }
            cursor.word();
            cursor.take_mark(b'=');
            match word.text {
                "tran" => {}
                "external" => source.is_external = true,
                "m" => {
                    multiplier = self.next_constant(cursor, "a multiplier")?;
                    if self.reads_as_xyce(word.span, "`m` on a source does nothing") {
                        self.warn(word.span, "`m` is ignored, as in Xyce", "multiply the value");
                        multiplier = 1.0;
                    }
                }
                "dc" => match self.constants(cursor, KEYWORDS)?[..] {
                    [] => {}
                    [value] => source.dc = Some(value),
                    _ => return word.span.error("`dc` has more than one value", "give it one"),
                },
                "ac" | "distof1" | "distof2" => {
                    let phasor = match self.constants(cursor, KEYWORDS)?[..] {
                        [] => [1.0, 0.0],
                        [magnitude] => [magnitude, 0.0],
                        [magnitude, phase] => [magnitude, phase],
                        _ => {
                            return word
                                .span
                                .error("too many values", "give a magnitude and a phase");
                        }
                    };
                    if word.text == "ac" {
                        source.ac = phasor;
                    }
                }
                _ if source.function.is_some() => {
                    return word.unexpected("give one DC value, then at most one function");
                }
                _ => source.function = Some(self.source_function(word, cursor)?),
            }
        }
        let kind =
            if letter == b'v' { ElementKind::VoltageSource } else { ElementKind::CurrentSource };
        Ok((kind(Box::new(source)), multiplier))
    }

    fn source_function(&mut self, name: Token, cursor: &mut Cursor<'a>) -> Result<SourceFunction> {
        let (function, most): (fn(_) -> _, _) = match name.text {
            "pwl" | "pl" => return self.piecewise_linear(name, cursor),
            "trnoise" | "trrandom" => return self.noise(name, cursor),
            "pulse" | "pu" => (SourceFunction::Pulse, 8),
            "sin" | "sine" => (SourceFunction::Sin, 6),
            "exp" => (SourceFunction::Exp, 6),
            "sffm" => (SourceFunction::Sffm, 8),
            "am" => (SourceFunction::Am, 8),
            _ => {
                let cause = format!("`{}` is not supported on a source", name.text);
                return name
                    .span
                    .error(cause, "use DC, PULSE, PWL, SIN, EXP, SFFM, AM, TRNOISE or TRRANDOM");
            }
        };
        let mut values = self.constants(cursor, KEYWORDS)?;
        if !(2..=most).contains(&values.len()) {
            let cause = format!("`{}` has {} values", name.text, values.len());
            return name.span.error(cause, format!("give it 2 to {most}"));
        }
        if name.text.starts_with("pu") && values.len() == 5 && !self.reading.is_xyce() {
            let cause =
                "this pulse has a fall time and no width, so it is a triangle, as in ngspice 46";
            self.warn(name.span, cause, "give the width; for a step, leave out the fall time");
            values.push(0.0);
        }
        if name.text.starts_with("pu") && self.reading.is_xyce() && values.get(5) == Some(&0.0) {
            // Xyce never takes a width of 0 for the default.
            values[5] = f64::MIN_POSITIVE;
        }
        Ok(function(values))
    }

    /// Noise is never nominal: without a seed it is drawn as with the seed 1.
    fn noise(&mut self, name: Token, cursor: &mut Cursor<'a>) -> Result<SourceFunction> {
        let values = self.constants(cursor, KEYWORDS)?;
        // A source's noise depends on its name, and not on where its card stands.
        let path = [&self.frame().prefix, self.out.sources.word(cursor.span).as_str()].concat();
        let draws = Draws::new(random::instance(self.seed.unwrap_or(1), &path));
        let or = |index: usize, default| values.get(index).copied().unwrap_or(default);
        let (function, is_sound, form) = if name.text == "trnoise" {
            let all @ [_, step, exponent, _, burst, capture, emission] =
                std::array::from_fn(|index| or(index, 0.0));
            let is_sound = (2..=7).contains(&values.len())
                && step >= 0.0
                && (0.0..=2.0).contains(&exponent)
                && (burst == 0.0 || (capture > 0.0 && emission > 0.0));
            let form = "rms step [exponent from 0 to 2, rms [height, capture time, emission time]]";
            (SourceFunction::Noise(all, draws), is_sound, form)
        } else {
            let all = [or(0, 0.0), or(1, 0.0), or(2, 0.0), or(3, 1.0), or(4, 0.0)];
            let is_sound =
                values.len() <= 5 && [1.0, 2.0, 3.0, 4.0].contains(&all[0]) && all[1] > 0.0;
            let form = "type from 1 to 4, duration [delay [spread [offset]]]";
            (SourceFunction::Random(all, draws), is_sound, form)
        };
        if !is_sound {
            let cause = format!("the values of `{}` describe no noise", name.text);
            return name.span.error(cause, format!("give: {form}"));
        }
        Ok(function)
    }

    /// Every random value of a run is drawn beforehand.
    pub(super) fn check_noise(&self) -> Result<()> {
        let length = |x: &Analysis| if let Analysis::Transient(run) = x { run.stop } else { 0.0 };
        let stop = self.out.analyses.iter().map(length).fold(0.0, f64::max);
        for element in &self.out.elements {
            let (ElementKind::VoltageSource(source) | ElementKind::CurrentSource(source)) =
                &element.kind
            else {
                continue;
            };
            let steps = match source.function {
                Some(SourceFunction::Noise([_, step, .., capture, emission], _)) => {
                    [step, capture + emission]
                }
                Some(SourceFunction::Random([_, step, ..], _)) => [step; 2],
                _ => continue,
            };
            if steps.iter().any(|&step| step > 0.0 && stop / step > limits::NOISE_SAMPLES as f64) {
                return element
                    .span
                    .past_limit(limits::NOISE_SAMPLES, "random values of one source");
            }
        }
        Ok(())
    }

    fn piecewise_linear(&mut self, name: Token, cursor: &mut Cursor<'a>) -> Result<SourceFunction> {
        if matches!(cursor.peek(), Some("file" | "pwlfile")) {
            let remedy = "put the points on `+` lines of the card, in an included file";
            return name.span.error("PWL points cannot be read from a file", remedy);
        }
        // HSPICE lets `r` stand without a value.
        let values = self.constants(cursor, &[KEYWORDS, &["r"]].concat())?;
        if values.is_empty() || values.len() % 2 == 1 {
            let cause = format!("`{}` has {} values", name.text, values.len());
            return name.span.error(cause, "give pairs of a time and a value");
        }
        // HSPICE's PL puts the value first.
        let time = usize::from(name.text == "pl");
        let points: Vec<_> = values.chunks(2).map(|pair| (pair[time], pair[1 - time])).collect();
        if let Some(pair) = points.windows(2).find(|pair| pair[1].0 < pair[0].0) {
            let cause = format!("the PWL time {:e} comes after {:e}", pair[1].0, pair[0].0);
            return name.span.error(cause, "put the points in order of time");
        }
        let (mut repeat, mut delay) = (None, 0.0);
        while let Some(option @ ("r" | "td")) = cursor.peek() {
            cursor.word();
            cursor.take_mark(b'=');
            let value = match (option, &self.constants(cursor, KEYWORDS)?[..]) {
                (_, &[value]) => value,
                ("r", []) => points[0].0,
                _ => return cursor.missing("one time"),
            };
            if option == "td" {
                delay = value;
            } else if value >= 0.0 {
                let end = points[points.len() - 1].0;
                let matches = |&time: &f64| time < end && (time - value).abs() <= 1e-9 * value;
                let Some(time) = points.iter().map(|point| point.0).find(matches) else {
                    let cause = format!("`r={value:e}` is not the time of a PWL point");
                    return name.span.error(cause, "repeat from a point before the last");
                };
                repeat = Some(time);
            }
        }
        Ok(SourceFunction::Pwl { points, repeat, delay })
    }
}
