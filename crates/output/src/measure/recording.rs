//! Keeps the signals of a card whose times or level come from other measurements.

use super::Tracker;
use super::segment::Segment;
use wavelax_netlist::{Crossing, Event, Level, Measure, MeasureKind, SignalId};

pub(super) struct Recording {
    pub card: Measure,
    /// Each with its place in the rows that are fed.
    signals: Vec<(SignalId, usize)>,
    /// Rows of the scale and those signals.
    rows: Vec<f64>,
    /// For each row, whether a sweep starts again there.
    restarts: Vec<bool>,
}

impl Recording {
    pub fn new(card: &Measure, column_of: &dyn Fn(SignalId) -> usize) -> Self {
        let signals = signals(&card.kind).into_iter().map(|x| (x, column_of(x))).collect();
        Self { card: card.clone(), signals, rows: Vec::new(), restarts: Vec::new() }
    }

    pub fn feed(&mut self, segment: Segment, restarts: bool) {
        self.rows.push(segment.after[0]);
        self.rows.extend(self.signals.iter().map(|&(_, column)| segment.after[column]));
        self.restarts.push(restarts);
    }

    /// A tracker for `kind`, the card's own with its numbers settled, that has seen every row.
    pub fn replay(&self, kind: &MeasureKind) -> Tracker {
        let column_of = |signal| 1 + self.signals.iter().take_while(|x| x.0 != signal).count();
        let (mut tracker, mut before) = (Tracker::new(kind, &column_of), None);
        for (after, &restarts) in self.rows.chunks_exact(1 + self.signals.len()).zip(&self.restarts)
        {
            let before = before.replace(after).filter(|_| !restarts).unwrap_or(after);
            tracker.feed(Segment { before, after }, restarts);
        }
        tracker
    }
}

fn signals(kind: &MeasureKind) -> Vec<SignalId> {
    let watched = |event: &Event| match *event {
        Event::At(_) => vec![],
        Event::Crossing(Crossing { signal, level: Level::Signal(other), .. }) => {
            vec![signal, other]
        }
        Event::Crossing(Crossing { signal, .. }) => vec![signal],
    };
    match kind {
        MeasureKind::Interval { trigger, target } => [watched(trigger), watched(target)].concat(),
        MeasureKind::When(event) => watched(event),
        MeasureKind::Find(signal, event) | MeasureKind::Derivative(signal, event) => {
            [vec![*signal], watched(event)].concat()
        }
        MeasureKind::Statistic { signal, .. } => vec![*signal],
        MeasureKind::Param(_) | MeasureKind::Invalid(_) => vec![],
    }
}
