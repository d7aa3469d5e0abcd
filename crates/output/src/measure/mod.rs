//! Evaluates `.measure` cards as rows go by, keeping only the latest row unless a card waits for another.

mod event;
mod range;
mod recording;
mod segment;

use crate::number::Scientific;
use crate::plot::whole_rows;
use event::Finder;
use range::Range;
use recording::Recording;
use segment::Segment;
use std::fmt;
use wavelax_netlist::{
    AnalysisKind, Description, Expression, Measure, MeasureKind, Probe, SignalId,
};

const CUT_SHORT: &str = "the run ended early";
const DIGITS: usize = 6;

/// A value with its details, or why there is none.
type Outcome = Result<(f64, Vec<(&'static str, f64)>), String>;

/// The result of one card. It displays in ngspice's `name = value` form.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    /// The name on the card.
    pub name: String,
    /// A finite value, or why it failed.
    pub value: Result<f64, String>,
    /// What ngspice prints after the value: `targ` and `trig`, `from` and `to`, `at` or `with`.
    pub details: Vec<(&'static str, f64)>,
}

impl Measurement {
    /// What `kind` measures in whole `rows` of `width` numbers, in which signal `k` is entry `k`.
    pub fn of_rows(name: &str, kind: MeasureKind, rows: &[f64], width: usize) -> Self {
        let (analysis, span, deferred) = (AnalysisKind::Transient, Default::default(), Vec::new());
        let card = Measure { name: name.into(), analysis, is_command: false, kind, deferred, span };
        let mut alone =
            Measurements { cards: vec![card], results: vec![None], ..Measurements::default() };
        alone.begin(analysis, SignalId::index);
        alone.write_rows(rows, width);
        alone.end(true).remove(0)
    }

    fn new(card: &Measure, outcome: Outcome) -> Self {
        let (value, details) = match outcome {
            Ok((value, details)) if value.is_finite() => (Ok(value), details),
            Ok(_) => (Err("the result is not a finite number".into()), Vec::new()),
            Err(reason) => (Err(reason), Vec::new()),
        };
        Self { name: card.name.clone(), value, details }
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<19} =  ", self.name.replace(char::is_control, " "))?;
        match &self.value {
            Ok(value) => write!(f, "{}", Scientific(*value, DIGITS))?,
            Err(reason) => write!(f, "failed ({})", reason.replace(char::is_control, " "))?,
        }
        self.details
            .iter()
            .try_for_each(|&(name, x)| write!(f, " {name}=  {}", Scientific(x, DIGITS)))
    }
}

enum Tracker {
    Interval(Finder, Finder),
    Value(Finder),
    Slope(Finder),
    Range(Range),
    Derived(Expression),
    Recorded(Recording),
    Invalid(String),
}

/// A deck's measurements. For each analysis call [`Self::begin`], [`Self::write_rows`] and
/// [`Self::end`]; after the last, [`Self::unmeasured`].
#[derive(Default)]
pub struct Measurements {
    cards: Vec<Measure>,
    temperature: f64,
    /// The latest result of each card, for PARAM to use.
    results: Vec<Option<Measurement>>,
    trackers: Vec<(usize, Tracker)>,
    previous: Vec<f64>,
    /// Whether the scale rises; a step the other way starts a new pass of a nested sweep.
    rising: Option<bool>,
}

impl Measurements {
    /// The measurements that `description` asks for.
    pub fn new(description: &Description) -> Self {
        let mut this = Self::default();
        this.renew(description);
        this
    }

    /// Takes the cards of the same deck after a change, and keeps the results so far.
    pub fn renew(&mut self, description: &Description) {
        self.cards = description.measures.iter().filter(|card| !card.is_command).cloned().collect();
        self.temperature = description.temperature;
        self.results.resize(self.cards.len(), None);
    }

    /// Starts an analysis. `column_of` gives each signal's place in a row, where the scale is 0.
    pub fn begin(&mut self, kind: AnalysisKind, column_of: impl Fn(SignalId) -> usize) {
        self.trackers.clear();
        self.previous.clear();
        self.rising = None;
        for (index, card) in self.cards.iter().enumerate().filter(|entry| entry.1.analysis == kind)
        {
            let tracker = match card.deferred.is_empty() {
                true => Tracker::new(&card.kind, &column_of),
                false => Tracker::Recorded(Recording::new(card, &column_of)),
            };
            self.results[index] = None;
            self.trackers.push((index, tracker));
        }
    }

    /// Takes whole rows of `width` numbers.
    pub fn write_rows(&mut self, block: &[f64], width: usize) {
        if self.trackers.is_empty() {
            return;
        }
        let mut before = (!self.previous.is_empty()).then_some(&self.previous[..]);
        for after in whole_rows(block, width) {
            let run = before.map_or(0.0, |before| after[0] - before[0]);
            let restarts = run != 0.0 && *self.rising.get_or_insert(run > 0.0) != (run > 0.0);
            let segment = Segment { before: before.filter(|_| !restarts).unwrap_or(after), after };
            for (_, tracker) in &mut self.trackers {
                tracker.feed(segment, restarts);
            }
            before = Some(after);
        }
        if let Some(last) = block.rchunks_exact(width).next() {
            self.previous = last.to_vec();
        }
    }

    /// Whether there are measurements, and no further row could change any.
    pub fn are_settled(&mut self) -> bool {
        let trackers = std::mem::take(&mut self.trackers);
        let results = self.settle(&trackers, false);
        let is_settled = |((_, tracker), result): (&(usize, Tracker), &Measurement)| {
            result.value.is_ok() || matches!(tracker, Tracker::Derived(_) | Tracker::Invalid(_))
        };
        let are_settled = results.iter().any(|x| x.value.is_ok())
            && trackers.iter().zip(&results).all(is_settled);
        trackers.iter().for_each(|(index, _)| self.results[*index] = None);
        self.trackers = trackers;
        are_settled
    }

    /// The results for the analysis, in the order of the cards. Unless it ran to its end, those
    /// that the rest could have changed fail.
    pub fn end(&mut self, complete: bool) -> Vec<Measurement> {
        let trackers = std::mem::take(&mut self.trackers);
        self.settle(&trackers, complete)
    }

    fn settle(&mut self, trackers: &[(usize, Tracker)], complete: bool) -> Vec<Measurement> {
        // A PARAM may wait for one after it, so go round until nothing more can be settled.
        let mut waiting: Vec<_> = trackers.iter().collect();
        loop {
            let count = waiting.len();
            waiting.retain(|(index, tracker)| {
                let outcome = self.outcome(tracker, complete);
                self.results[*index] = outcome.map(|x| Measurement::new(&self.cards[*index], x));
                self.results[*index].is_none()
            });
            if waiting.len() == count {
                break;
            }
        }
        let unsettled = || Err("it depends on itself, or on an analysis that has not run".into());
        let result = |&(index, _): &(usize, Tracker)| {
            self.results[index]
                .get_or_insert_with(|| Measurement::new(&self.cards[index], unsettled()))
                .clone()
        };
        trackers.iter().map(result).collect()
    }

    /// A failure for each card whose analysis never ran.
    pub fn unmeasured(&self) -> Vec<Measurement> {
        let cards = self.cards.iter().zip(&self.results).filter(|entry| entry.1.is_none());
        cards
            .map(|(card, _)| Measurement::new(card, Err("its analysis did not run".into())))
            .collect()
    }

    /// None while it waits for another measurement.
    fn outcome(&self, tracker: &Tracker, complete: bool) -> Option<Outcome> {
        Some(match tracker {
            Tracker::Interval(trigger, target) => {
                let time = |finder: &Finder, name: &str| {
                    finder.result(complete).map(|hit| hit.scale).map_err(|x| format!("{name}: {x}"))
                };
                time(trigger, "trig").and_then(|start| {
                    time(target, "targ")
                        .map(|end| (end - start, vec![("targ", end), ("trig", start)]))
                })
            }
            Tracker::Value(finder) => finder.result(complete).map(|hit| (hit.value, Vec::new())),
            Tracker::Slope(finder) => finder.result(complete).and_then(|hit| {
                Ok((hit.slope.ok_or("the signal has no slope there")?, Vec::new()))
            }),
            Tracker::Range(range) => range.result(complete),
            Tracker::Invalid(reason) => Err(reason.clone()),
            Tracker::Derived(expression) => return self.derive(expression),
            Tracker::Recorded(recording) => {
                let mut kind = recording.card.kind.clone();
                for deferred in &recording.card.deferred {
                    match self.derive(&deferred.expression)? {
                        Ok((value, _)) if value.is_finite() => deferred.settle(&mut kind, value),
                        Ok(_) => return Some(Err("a qualifier is not a finite number".into())),
                        failure => return Some(failure),
                    }
                }
                return self.outcome(&recording.replay(&kind), complete);
            }
        })
    }

    fn derive(&self, expression: &Expression) -> Option<Outcome> {
        let mut inputs = Vec::new();
        for &input in expression.inputs() {
            let Probe::Measure(index) = input else {
                return Some(Err("PARAM reads a waveform".into()));
            };
            let other = self.results[index as usize].as_ref()?;
            match other.value {
                Ok(value) => inputs.push(value),
                Err(_) => return Some(Err(format!("`{}` failed", other.name))),
            }
        }
        let mut scratch = vec![0.0; expression.scratch_len()];
        Some(Ok((expression.value(&inputs, 0.0, self.temperature, &mut scratch), Vec::new())))
    }
}

impl Tracker {
    fn new(kind: &MeasureKind, column_of: &dyn Fn(SignalId) -> usize) -> Self {
        let finder = |event, read| Finder::new(event, read, column_of);
        match kind {
            MeasureKind::Interval { trigger, target } => {
                Self::Interval(finder(trigger, 0), finder(target, 0))
            }
            MeasureKind::When(event) => Self::Value(finder(event, 0)),
            MeasureKind::Find(signal, event) => Self::Value(finder(event, column_of(*signal))),
            MeasureKind::Derivative(signal, event) => {
                Self::Slope(finder(event, column_of(*signal)))
            }
            &MeasureKind::Statistic { statistic, signal, from, to } => {
                Self::Range(Range::new(statistic, column_of(signal), from, to))
            }
            MeasureKind::Param(expression) => Self::Derived(expression.clone()),
            MeasureKind::Invalid(reason) => Self::Invalid(reason.clone()),
        }
    }

    fn feed(&mut self, segment: Segment, restarts: bool) {
        let feed = |finder: &mut Finder| {
            if restarts {
                finder.restart();
            }
            finder.feed(segment);
        };
        match self {
            Self::Interval(trigger, target) => [trigger, target].into_iter().for_each(feed),
            Self::Value(finder) | Self::Slope(finder) => feed(finder),
            Self::Range(range) => range.feed(segment),
            Self::Recorded(recording) => recording.feed(segment, restarts),
            Self::Derived(_) | Self::Invalid(_) => {}
        }
    }
}
