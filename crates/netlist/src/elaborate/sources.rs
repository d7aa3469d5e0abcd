//! V and I cards.

use super::evaluate::Mode;
use super::hierarchy::Parsed;
use super::{Draws, Elaborator, random};
use crate::diagnostic::Result;
use crate::expression::tape::Tape;
use crate::read::cursor::{Cursor, Token};
use crate::{Analysis, ElementKind, Source, SourceFunction, limits};

/// The words that end a list of values on a source's card.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "dc", "ac", "tran", "pulse", "pu", "pwl", "pl", "sin", "sine", "exp", "sffm", "am", "distof1",
    "distof2", "portnum", "trnoise", "trrandom", "external", "pat",
];

/// The names by which the arguments of a function are set after it, and stepped.
fn argument_names(function: &str) -> &'static [&'static str] {
    match function {
        "pulse" | "pu" => &["v1", "v2", "td", "tr", "tf", "pw", "per"],
        "sin" | "sine" => &["v0", "va", "freq", "td", "theta", "phase"],
        "exp" => &["v1", "v2", "td1", "tau1", "td2", "tau2"],
        "sffm" => &["v0", "va", "fc", "mdi", "fs"],
        "pat" => &["vhi", "vlo", "td", "tr", "tf", "tsample"],
        _ => &[],
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn independent_source(&mut self, letter: u8, cursor: &mut Cursor<'a>) -> Parsed {
        self.read_pins(cursor, 2)?;
        let mut ahead = *cursor;
        if let Some(formula) =
            ahead.value().filter(|x| x.text.starts_with(['{', '\'']) && ahead.at_end())
            && self.constant(formula).is_err()
        {
            let mut tape = Tape::default();
            let value = self.term(formula, Mode::Source, &mut tape)?;
            *cursor = ahead;
            return self.finish_behavioural(letter == b'v', value, tape, cursor);
        }
        let (mut source, mut multiplier) = (Source::default(), 1.0);
        let mut names: &[&str] = &[];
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
                "acmag" => source.ac[0] = self.next_constant(cursor, "a magnitude")?,
                "acphase" => source.ac[1] = self.next_constant(cursor, "a phase")?,
                // Its function has taken it.
                name if names.contains(&name) || (name == "r" && names.contains(&"vhi")) => {
                    _ = cursor.value()
                }
                "portnum" => {
                    let cause = "a port for S-parameters is not supported";
                    return word.span.error(
                        cause,
                        "leave out `portnum` and `z0`, and put a resistor in series",
                    );
                }
                "dc" | "dcv0" => match self.constants(cursor, KEYWORDS)?[..] {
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
                _ => {
                    names = argument_names(word.text);
                    source.function = Some(self.source_function(word, cursor)?);
                }
            }
        }
        let kind =
            if letter == b'v' { ElementKind::VoltageSource } else { ElementKind::CurrentSource };
        Ok((kind(Box::new(source)), multiplier))
    }

    fn source_function(&mut self, name: Token, cursor: &mut Cursor<'a>) -> Result<SourceFunction> {
        match name.text {
            "pwl" | "pl" => self.piecewise_linear(name, cursor),
            "trnoise" | "trrandom" => self.noise(name, cursor),
            "pat" => self.pattern(name, cursor),
            _ => {
                let mut values = self.constants(cursor, KEYWORDS)?;
                self.rename(argument_names(name.text), &mut values, *cursor)?;
                self.shaped(name, values)
            }
        }
    }

    /// Sets the `values` that the rest of the card gives by their `names`.
    fn rename(
        &mut self,
        names: &[&str],
        values: &mut Vec<f64>,
        mut rest: Cursor<'a>,
    ) -> Result<()> {
        while let Some(word) = rest.word() {
            if let Some(index) = names.iter().position(|&name| name == word.text)
                && { rest }.take_mark(b'=')
            {
                if index > values.len() {
                    let cause = format!(
                        "`{}` is given, and `{}` before it is not",
                        word.text,
                        names[values.len()]
                    );
                    return word
                        .span
                        .error(cause, "give the function all its values up to that one");
                }
                values.resize(values.len().max(index + 1), 0.0);
                values[index] = self.constant_of(word, &mut rest)?;
            }
        }
        Ok(())
    }

    /// HSPICE's pattern of bits, each of which changes over about the start of its time.
    fn pattern(&mut self, name: Token, cursor: &mut Cursor<'a>) -> Result<SourceFunction> {
        let values =
            (0..6).map(|_| self.next_constant(cursor, "`high low delay rise fall period`"));
        let mut values = values.collect::<Result<Vec<_>>>()?;
        let word = cursor.expect_word("the bits, as in `b1010`")?;
        self.rename(&["vhi", "vlo", "td", "tr", "tf", "tsample", "r"], &mut values, *cursor)?;
        let [high, low, delay, rise, fall, period, repeats] =
            std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0));
        let bits = word.text.strip_prefix('b').unwrap_or_default().as_bytes();
        if bits.is_empty() || bits.iter().any(|bit| !b"01".contains(bit)) {
            return word.unexpected("write `b`, then ones and zeros");
        }
        if !(rise > 0.0 && fall > 0.0 && rise + fall <= 2.0 * period) {
            return name.span.error(
                "the edges of `pat` do not fit its bits",
                "make them positive, and no longer than a bit",
            );
        }
        // For ever is two rounds, of which the second repeats.
        let is_endless = repeats == -1.0;
        let count =
            bits.len() as f64 * if is_endless { 2.0 } else { 1.0 + repeats.max(0.0).floor() };
        if count > limits::SWEEP_POINTS as f64 {
            return name.span.past_limit(limits::SWEEP_POINTS, "bits in a pattern");
        }
        let is_high = |k: usize| bits[k % bits.len()] == b'1';
        let level = |k| if is_high(k) { high } else { low };
        let edge = |k: usize| {
            let half = 0.5 * if is_high(k) { rise } else { fall };
            [(k as f64 * period - half, level(k - 1)), (k as f64 * period + half, level(k))]
        };
        let mut points = vec![(0.0, level(0))];
        points.extend((1..count as usize + usize::from(is_endless)).flat_map(edge));
        let repeat = is_endless.then(|| edge(bits.len())[1].0);
        Ok(SourceFunction::Pwl { points, repeat, delay })
    }

    /// The function `name` of these `values`.
    pub(super) fn shaped(&mut self, name: Token, mut values: Vec<f64>) -> Result<SourceFunction> {
        let (function, most): (fn(_) -> _, _) = match name.text {
            "pulse" | "pu" => (SourceFunction::Pulse, 8),
            "sin" | "sine" => (SourceFunction::Sin, 6),
            "exp" => (SourceFunction::Exp, 6),
            "sffm" => (SourceFunction::Sffm, 8),
            "am" => (SourceFunction::Am, 8),
            _ => {
                let cause = format!("`{}` is not supported on a source", name.text);
                return name.span.error(
                    cause,
                    "use DC, PULSE, PWL, PAT, SIN, EXP, SFFM, AM, TRNOISE or TRRANDOM",
                );
            }
        };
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
        let values = if cursor.take("file") || cursor.take("pwlfile") {
            cursor.take_mark(b'=');
            let Some(file) = cursor.path() else { return cursor.missing("a file name") };
            self.numbers_in(Token { text: file.text.trim_end_matches(')'), ..file }, 2)?
        } else {
            // HSPICE lets `r` stand without a value.
            self.constants(cursor, &[KEYWORDS, &["r"]].concat())?
        };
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
