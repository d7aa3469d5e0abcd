//! `.measure` cards. A faulty one becomes a measurement that fails, not an error.

use super::Elaborator;
use super::signals::take_analysis;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::number::number;
use crate::{
    AnalysisKind, Crossing, Deferred, Edge, Event, Level, Measure, MeasureKind, Probe, Qualifier,
    SignalId, Statistic,
};

/// The `name=value` pairs after a signal.
struct Qualifiers {
    at: Option<f64>,
    level: Option<Level>,
    edge: Edge,
    count: Option<u32>,
    from: f64,
    to: f64,
}

impl<'a> Elaborator<'a> {
    /// All are named first, so that a PARAM may use one that comes after it.
    pub(super) fn measure_cards(&mut self, cards: Vec<Cursor<'a>>) -> Result<()> {
        let mut declared = Vec::new();
        for mut cursor in cards {
            declared.extend(self.declare_measure(&mut cursor, None)?.map(|index| (index, cursor)));
        }
        for (index, cursor) in declared {
            self.define_measure(index, cursor);
        }
        Ok(())
    }

    /// Reads the analysis and the name, unless the analysis is one that we skip.
    pub(super) fn declare_measure(
        &mut self,
        cursor: &mut Cursor<'a>,
        only_analysis: Option<usize>,
    ) -> Result<Option<usize>> {
        let Some(analysis) = take_analysis(cursor).unwrap_or(Some(AnalysisKind::Transient)) else {
            self.warn(cursor.span, "this measurement is skipped", "measure `tran` or `dc` results");
            return Ok(None);
        };
        let name = cursor.expect_word("the measurement's name")?;
        Ok(Some(self.add_measure(name, analysis, only_analysis)))
    }

    pub(super) fn add_measure(
        &mut self,
        name: Token,
        analysis: AnalysisKind,
        only_analysis: Option<usize>,
    ) -> usize {
        let (index, span) = (self.out.measures.len(), name.span);
        let full_name = [&self.frame().prefix, name.text].concat();
        self.signals.measures.insert(name.text.into(), index as u32);
        let kind = MeasureKind::Invalid(String::new());
        let (name, deferred) = (full_name, Vec::new());
        self.out.measures.push(Measure { name, analysis, only_analysis, kind, deferred, span });
        index
    }

    pub(super) fn define_measure(&mut self, index: usize, mut cursor: Cursor<'a>) {
        let kind =
            self.measure_kind(&mut cursor).and_then(|kind| cursor.expect_end().map(|()| kind));
        let deferred = std::mem::take(&mut self.signals.deferred);
        self.out.measures[index].deferred = if kind.is_ok() { deferred } else { Vec::new() };
        self.out.measures[index].kind = kind.unwrap_or_else(|fault| {
            let cause =
                format!("`{}` cannot be measured: {}", self.out.measures[index].name, fault.cause);
            self.warn(fault.span, cause, fault.remedy);
            MeasureKind::Invalid(fault.cause)
        });
    }

    fn measure_kind(&mut self, cursor: &mut Cursor<'a>) -> Result<MeasureKind> {
        let form = cursor.expect_word("what to measure")?;
        let statistic = match form.text {
            "trig" => {
                let trigger = self.event(cursor)?;
                if !cursor.take("targ") {
                    return cursor.missing("`targ`");
                }
                let of_trigger = self.signals.deferred.len();
                let target = self.event(cursor)?;
                self.signals.deferred[of_trigger..].iter_mut().for_each(|x| x.of_target = true);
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
                return self.derived_measure(cursor.formula()?);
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

    pub(super) fn derived_measure(&mut self, formula: Token<'a>) -> Result<MeasureKind> {
        let mut tape = Default::default();
        let term = self.term(formula, super::evaluate::Mode::Signal, &mut tape)?;
        let expression = tape.finish(term);
        let is_waveform = |input: &Probe| !matches!(input, Probe::Measure(_));
        if expression.depends_on_time() || expression.inputs().iter().any(is_waveform) {
            return formula
                .span
                .error("PARAM reads a waveform", "use parameters and other measurements");
        }
        Ok(MeasureKind::Param(expression))
    }

    fn next_signal(&mut self, cursor: &mut Cursor<'a>) -> Result<SignalId> {
        self.signal(cursor.signal().map_or_else(|| cursor.missing("a signal"), Ok)?)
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
        match self.known_or_deferred(source, Qualifier::Level) {
            Ok(value) => Ok(Level::Value(value)),
            Err(_) => self.signal(source).map(Level::Signal),
        }
    }

    /// A constant, or else a stand-in that constrains nothing until other measurements replace it.
    fn known_or_deferred(&mut self, mut source: Token<'a>, qualifier: Qualifier) -> Result<f64> {
        // In a `.control` block, `$&name` is the value of a result.
        if let Some(text) = source.text.strip_prefix("$&") {
            source = Token { text, span: source.span.after(2) };
        }
        number(source.text).map_or_else(|| self.constant(source), Ok).or_else(|fault| {
            let Ok(MeasureKind::Param(expression)) = self.derived_measure(source) else {
                return Err(fault);
            };
            self.signals.deferred.push(Deferred { qualifier, of_target: false, expression });
            Ok(if qualifier == Qualifier::To { f64::INFINITY } else { f64::NEG_INFINITY })
        })
    }

    fn qualifiers(&mut self, cursor: &mut Cursor<'a>) -> Result<Qualifiers> {
        let (from, to) = (f64::NEG_INFINITY, f64::INFINITY);
        let mut found =
            Qualifiers { at: None, level: None, edge: Edge::Either, count: Some(1), from, to };
        while !matches!(cursor.peek(), None | Some("targ" | "when")) {
            let name = cursor.expect_word("a qualifier")?;
            let mut bound = |qualifier| self.known_or_deferred(cursor.value_of(name)?, qualifier);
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
        match self.constant(count)? {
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
