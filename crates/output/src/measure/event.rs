//! Finds the point that AT, WHEN, TRIG or TARG names.

use super::segment::Segment;
use std::cmp::Ordering;
use wavelax_netlist::{Crossing, Edge, Event, Level, SignalId};

/// How far, relatively, rounding may put a time such as `at=10n` beyond the ends of the run.
const ROUNDING: f64 = 1e-12;

/// Where an event happened, with the value and slope there of the signal being read.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub scale: f64,
    pub value: f64,
    pub slope: Option<f64>,
}

enum Target {
    At(f64),
    Crossing(Passages),
}

/// Counts the passages of a signal through a level. Reaching the level counts as passing it.
struct Passages {
    card: Crossing,
    column: usize,
    /// The column of the signal that it is compared with, if any, and a constant added to that.
    level: (Option<usize>, f64),
    /// The side that the signal is on; equal until it first leaves the level.
    side: Ordering,
    seen: u32,
}

pub(super) struct Finder {
    target: Target,
    read: usize,
    hit: Option<Hit>,
}

impl Finder {
    /// Looks for `event`, and reads the column `read` there.
    pub fn new(event: &Event, read: usize, column_of: &dyn Fn(SignalId) -> usize) -> Self {
        let target = match *event {
            Event::At(scale) => Target::At(scale),
            Event::Crossing(card) => Target::Crossing(Passages {
                card,
                column: column_of(card.signal),
                level: match card.level {
                    Level::Value(value) => (None, value),
                    Level::Signal(signal) => (Some(column_of(signal)), 0.0),
                },
                side: Ordering::Equal,
                seen: 0,
            }),
        };
        Self { target, read, hit: None }
    }

    fn wants_last(&self) -> bool {
        matches!(&self.target, Target::Crossing(passages) if passages.card.count.is_none())
    }

    pub fn feed(&mut self, segment: Segment) {
        if let Some(hit) = &mut self.hit {
            // An event at the first row or on a jump takes the slope that follows it.
            hit.slope = hit.slope.or_else(|| segment.slope(self.read));
            if !self.wants_last() {
                return;
            }
        }
        let share = match &mut self.target {
            Target::At(scale) => {
                segment.clip(*scale, *scale).map(|shares| shares.0).or_else(|| {
                    let is_near = (segment.after[0] - *scale).abs() <= ROUNDING * scale.abs();
                    is_near.then_some(1.0)
                })
            }
            Target::Crossing(passages) => passages.find(segment),
        };
        if let Some(share) = share {
            let (scale, value) = (segment.value(0, share), segment.value(self.read, share));
            self.hit = Some(Hit { scale, value, slope: segment.slope(self.read) });
        }
    }

    /// A sweep starts again: the signal is on no side until it is seen there.
    pub fn restart(&mut self) {
        if let Target::Crossing(passages) = &mut self.target {
            passages.side = Ordering::Equal;
        }
    }

    pub fn result(&self, complete: bool) -> Result<Hit, String> {
        match (self.hit, &self.target) {
            (Some(hit), _) if complete || !self.wants_last() => Ok(hit),
            _ if !complete => Err(super::CUT_SHORT.into()),
            (_, Target::At(scale)) => Err(format!("{scale:e} is outside the run")),
            (_, Target::Crossing(Passages { card, seen, .. })) => {
                let edge = match card.edge {
                    Edge::Rise => "rising",
                    Edge::Fall => "falling",
                    Edge::Either => "such",
                };
                Err(format!("needs {edge} crossing {}, but found {seen}", card.count.unwrap_or(1)))
            }
        }
    }
}

impl Passages {
    /// The share of the way along at which the wanted passage is.
    fn find(&mut self, segment: Segment) -> Option<f64> {
        let gap = |row: &[f64]| row[self.column] - self.level.0.map_or(self.level.1, |x| row[x]);
        let (before, after) = (gap(segment.before), gap(segment.after));
        if self.side == Ordering::Equal {
            self.side = before.partial_cmp(&0.0)?;
        }
        let edge = match self.side {
            Ordering::Less if after >= 0.0 && after > before => Edge::Rise,
            Ordering::Greater if after <= 0.0 && after < before => Edge::Fall,
            _ => return None,
        };
        self.side = self.side.reverse();
        let share = before / (before - after);
        let in_range = (self.card.from..=self.card.to).contains(&segment.value(0, share));
        if !in_range || ![edge, Edge::Either].contains(&self.card.edge) {
            return None;
        }
        self.seen = self.seen.saturating_add(1);
        self.card.count.is_none_or(|count| count == self.seen).then_some(share)
    }
}
