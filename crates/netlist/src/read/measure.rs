//! The grammar of `.measure` cards and `meas` commands.

use super::cursor::{Cursor, Token};
use crate::diagnostic::Result;
use crate::expression::tape::{Tape, Term};
use crate::{Crossing, Edge, Event, Level, MeasureKind, Qualifier, SignalId, Span, Statistic};

/// The `name=value` pairs after a signal.
pub(crate) struct Qualifiers {
    at: Option<f64>,
    level: Option<Level>,
    edge: Edge,
    count: Option<u32>,
    from: f64,
    to: f64,
}

/// What the words of a `meas` command stand for. An error is the reason why one has no value.
pub trait Operands {
    /// The value of an expression that is one number.
    fn number(&mut self, text: &str) -> std::result::Result<f64, String>;

    /// A waveform, by a number of the caller's choice.
    fn signal(&mut self, text: &str) -> std::result::Result<SignalId, String>;
}

/// What a `meas` command measures, given the text after its name.
pub fn parse_measure(text: &str, mut operands: &mut dyn Operands) -> MeasureKind {
    let text = text.to_ascii_lowercase();
    let mut cursor = Cursor::new(&text, Span::default());
    let kind =
        operands.measure_kind(&mut cursor).and_then(|kind| cursor.expect_end().map(|()| kind));
    kind.unwrap_or_else(|fault| MeasureKind::Invalid(fault.cause))
}

impl<'a> Reader<'a> for &mut dyn Operands {
    fn signal_of(&mut self, source: Token<'a>) -> Result<SignalId> {
        Operands::signal(*self, source.text).map_err(|cause| source.span.fault(cause, ""))
    }

    fn number(&mut self, source: Token<'a>) -> Result<f64> {
        Operands::number(*self, source.text).map_err(|cause| source.span.fault(cause, ""))
    }

    fn derived(&mut self, formula: Token<'a>) -> Result<MeasureKind> {
        let value = Term::Constant(Reader::number(self, formula)?);
        Ok(MeasureKind::Param(Tape::default().finish(value)))
    }
}

/// Reads a measurement, given the meanings of its words.
pub(crate) trait Reader<'a> {
    fn signal_of(&mut self, source: Token<'a>) -> Result<SignalId>;

    fn number(&mut self, source: Token<'a>) -> Result<f64>;

    /// What follows `param`.
    fn derived(&mut self, formula: Token<'a>) -> Result<MeasureKind>;

    /// The value of a qualifier.
    fn bound(&mut self, source: Token<'a>, _: Qualifier) -> Result<f64> {
        self.number(source)
    }

    /// The qualifiers from here on are those of TARG.
    fn begin_target(&mut self) {}

    fn measure_kind(&mut self, cursor: &mut Cursor<'a>) -> Result<MeasureKind> {
        let form = cursor.expect_word("what to measure")?;
        let statistic = match form.text {
            "trig" => {
                let trigger = self.event(cursor)?;
                if !cursor.take("targ") {
                    return cursor.missing("`targ`");
                }
                self.begin_target();
                let target = self.event(cursor)?;
                return Ok(MeasureKind::Interval { trigger, target });
            }
            "when" => return Ok(MeasureKind::When(self.event(cursor)?)),
            "find" | "deriv" | "derivative" => {
                let signal = self.next_signal(cursor)?;
                let kind =
                    if form.text == "find" { MeasureKind::Find } else { MeasureKind::Derivative };
                let mut window = self.qualifiers(cursor)?;
                let event = match window.at.take() {
                    Some(at) => Event::At(at),
                    None if cursor.take("when") => narrowed(self.event(cursor)?, &window),
                    None => return cursor.missing("`at=` or `when`"),
                };
                return Ok(kind(signal, event));
            }
            "param" => {
                cursor.take_mark(b'=');
                return self.derived(cursor.formula()?);
            }
            "avg" => Statistic::Average,
            "rms" => Statistic::Rms,
            "min" => Statistic::Minimum,
            "max" => Statistic::Maximum,
            "min_at" => Statistic::MinimumAt,
            "max_at" => Statistic::MaximumAt,
            "pp" => Statistic::PeakToPeak,
            "integ" | "integral" => Statistic::Integral,
            _ => {
                return form.unexpected(
                    "use TRIG, WHEN, FIND, DERIV, AVG, RMS, MIN, MAX, PP, INTEG or PARAM",
                );
            }
        };
        let signal = self.next_signal(cursor)?;
        match self.qualifiers(cursor)? {
            Qualifiers { at: None, level: None, edge: Edge::Either, count: Some(1), from, to } => {
                Ok(MeasureKind::Statistic { statistic, signal, from, to })
            }
            _ => form
                .span
                .error(format!("`{}` takes only a range", form.text), "use `from=` and `to=`"),
        }
    }

    fn next_signal(&mut self, cursor: &mut Cursor<'a>) -> Result<SignalId> {
        self.signal_of(cursor.signal().map_or_else(|| cursor.missing("a signal"), Ok)?)
    }

    fn event(&mut self, cursor: &mut Cursor<'a>) -> Result<Event> {
        if cursor.peek() == Some("at") {
            return self
                .qualifiers(cursor)?
                .at
                .map(Event::At)
                .map_or_else(|| cursor.missing("a time"), Ok);
        }
        let signal = self.next_signal(cursor)?;
        let direct = cursor.take_mark(b'=').then(|| self.level_of(cursor)).transpose()?;
        let Qualifiers { at: None, level, edge, count, from, to } = self.qualifiers(cursor)? else {
            return cursor.span.error("`at=` stands beside a signal", "give one or the other");
        };
        let Some(level) = direct.or(level) else { return cursor.missing("`val=` and a level") };
        Ok(Event::Crossing(Crossing { signal, level, edge, count, from, to }))
    }

    fn level_of(&mut self, cursor: &mut Cursor<'a>) -> Result<Level> {
        let source = cursor.signal().map_or_else(|| cursor.missing("a level"), Ok)?;
        match self.bound(source, Qualifier::Level) {
            Ok(value) => Ok(Level::Value(value)),
            Err(_) => self.signal_of(source).map(Level::Signal),
        }
    }

    fn qualifiers(&mut self, cursor: &mut Cursor<'a>) -> Result<Qualifiers> {
        let (from, to) = (f64::NEG_INFINITY, f64::INFINITY);
        let mut found =
            Qualifiers { at: None, level: None, edge: Edge::Either, count: Some(1), from, to };
        while !matches!(cursor.peek(), None | Some("targ" | "when")) {
            let name = cursor.expect_word("a qualifier")?;
            let mut bound = |qualifier| self.bound(cursor.value_of(name)?, qualifier);
            match name.text {
                "val" => {
                    cursor.take_mark(b'=');
                    found.level = Some(self.level_of(cursor)?);
                }
                "at" => found.at = Some(bound(Qualifier::At)?),
                "td" | "from" => found.from = found.from.max(bound(Qualifier::From)?),
                "to" => found.to = bound(Qualifier::To)?,
                "last" => found.count = None,
                "rise" | "fall" | "cross" => {
                    found.edge = match name.text {
                        "rise" => Edge::Rise,
                        "fall" => Edge::Fall,
                        _ => Edge::Either,
                    };
                    found.count = self.passage(cursor.value_of(name)?)?;
                }
                _ => {
                    return name.unexpected("use val, at, td, from, to, rise, fall, cross or last");
                }
            }
        }
        Ok(found)
    }

    fn passage(&mut self, count: Token<'a>) -> Result<Option<u32>> {
        if matches!(count.text, "last" | "-1") {
            return Ok(None);
        }
        match self.number(count)? {
            value if value >= 1.0 => Ok(Some(value.round() as u32)),
            _ => count.unexpected("count from 1, or use `last`"),
        }
    }
}

fn narrowed(event: Event, window: &Qualifiers) -> Event {
    match event {
        Event::At(_) => event,
        Event::Crossing(crossing) => {
            let (from, to) = (crossing.from.max(window.from), crossing.to.min(window.to));
            Event::Crossing(Crossing { from, to, ..crossing })
        }
    }
}
