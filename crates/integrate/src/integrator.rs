//! One block with the points that it has been integrated to.

use crate::control::Plan;
use crate::extremes::{larger, smaller};
use crate::history::{History, Stop};
use crate::inputs::Signals;
use crate::newton::{Solver, Work};
use crate::run::{Run, Scratch, THOROUGH};
use crate::{Counters, Failure, Formula, Settings};
use wavelax_dae::{Block, Input, Point, Signal, System, Waveform};

/// Integrates one block with its own steps, and can go back to any of them.
#[derive(Clone)]
pub struct Integrator {
    pub(crate) solver: Solver,
    pub(crate) settings: Settings,
    pub(crate) history: History,
    /// The lowest and highest value of each unknown before the current window.
    pub(crate) ranges: Vec<[f64; 2]>,
    pub(crate) input_count: usize,
    /// The time of the starting values, which need not be consistent.
    pub(crate) start: f64,
    pub(crate) rests_until: f64,
    pub(crate) has_index_two: bool,
}

impl Integrator {
    /// Starts [`System::block`] at `time`, with each signal's `value` and `range` so far.
    /// The block's inputs come with it.
    pub fn new(
        system: &dyn System,
        unknowns: &[Signal],
        owned: usize,
        settings: Settings,
        time: f64,
        value: impl Fn(Signal) -> f64,
        range: impl Fn(Signal) -> [f64; 2],
    ) -> (Vec<Input>, Self) {
        let (block, inputs) = system.block(unknowns, owned);
        let variables = unknowns.iter().map(|&unknown| system.variable(unknown)).collect();
        let mut solver = Solver::new(block, variables);
        let size = solver.variables.len();
        let mut row: Vec<f64> = unknowns.iter().map(|&unknown| value(unknown)).collect();
        row.resize(size, 0.0);
        row.extend(inputs.iter().map(|input| value(input.signal)));
        let mut ranges: Vec<_> = unknowns.iter().map(|&unknown| range(unknown)).collect();
        ranges.resize(size, [0.0; 2]);

        if solver.traits.has_charge || size > unknowns.len() {
            let mut charge = vec![0.0; if solver.traits.has_charge { size } else { 0 }];
            let mut work = Work::default();
            solver.prepare(&mut work);
            let at = Point { time, values: &row, rates: &vec![0.0; row.len()], alpha: 0.0 };
            (0..THOROUGH.iterations).any(|_| solver.evaluate(at, &mut charge, &mut work));
            // A probe's equation is the probe plus what it measures.
            for k in (unknowns.len()..size).filter(|&k| !solver.variables[k].is_integral) {
                row[k] = -work.residual[k];
            }
            row.extend(charge);
        }
        let is_resonant = settings.keeps_resonance
            && !solver.factors.has_ladder
            && unknowns.iter().any(|&unknown| system.may_resonate(unknown));
        let formula = if is_resonant { Formula::Trapezoidal } else { settings.formula };
        if formula == Formula::Trapezoidal {
            row.resize(2 * row.len(), 0.0);
        }
        let history =
            History::new(Stop { time, plan: Plan::first_order(settings.resolution) }, row);
        let longest_step = settings.longest_step.min(solver.traits.longest_step);
        let settings = Settings { formula, longest_step, ..settings };
        let has_index_two = solver.variables.iter().any(|variable| variable.may_have_index_two);
        let input_count = inputs.len();
        let rests_until = time;
        (
            inputs,
            Self {
                solver,
                settings,
                history,
                ranges,
                input_count,
                start: time,
                rests_until,
                has_index_two,
            },
        )
    }

    /// The block.
    pub fn block(&self) -> &dyn Block {
        self.solver.block.as_ref()
    }

    /// The time of the last point.
    pub fn time(&self) -> f64 {
        self.history.last_stop().time
    }

    /// The unknowns and the inputs at the last point.
    pub fn last_values(&self) -> (&[f64], &[f64]) {
        self.history.last_row()[..self.ranges.len() + self.input_count].split_at(self.ranges.len())
    }

    /// The unknowns at the last point up to `time`.
    pub fn values_at(&self, time: f64) -> &[f64] {
        &self.history.row(self.history.count_until(time).max(1) - 1)[..self.ranges.len()]
    }

    /// The lowest and highest value of an unknown before the window that was last integrated.
    pub fn committed_range(&self, unknown: usize) -> [f64; 2] {
        self.ranges[unknown]
    }

    /// The tolerance of an unknown, given its swing up to the last point.
    pub fn tolerance(&self, unknown: usize) -> f64 {
        let values = (0..self.history.len()).map(|point| self.history.row(point)[unknown]);
        let [low, high] = values.fold(self.ranges[unknown], widened);
        self.solver.variables[unknown].tolerance(self.settings.relative, high - low)
    }

    /// The work done since this was last called.
    pub fn take_counters(&mut self) -> Counters {
        std::mem::take(&mut self.solver.counters)
    }

    /// The number of points after `time`.
    pub fn steps_after(&self, time: f64) -> usize {
        self.history.len() - self.history.count_until(time)
    }

    /// The times of the points after `time`.
    pub fn times_after(&self, time: f64) -> impl Iterator<Item = f64> {
        let history = &self.history;
        (history.count_until(time)..history.len()).map(|point| history.stop(point).time)
    }

    /// Up to when the unknowns may be taken as constant, if the inputs are.
    pub fn rests_until(&self) -> f64 {
        self.rests_until
    }

    /// Drops the points after `time`, and returns the time of the last one left.
    pub fn rewind(&mut self, time: f64) -> f64 {
        self.history.rewind(time);
        self.history.last_stop().time
    }

    /// Makes the points so far final, and frees them.
    fn commit(&mut self) {
        for point in 0..self.history.len() {
            for (range, &value) in self.ranges.iter_mut().zip(self.history.row(point)) {
                *range = widened(*range, value);
            }
        }
        self.history.forget_past();
    }

    /// Makes the points so far final, and gives their memory back.
    pub fn release(&mut self) {
        self.commit();
        self.history.shrink_to_fit();
    }

    /// Integrates to the end of `window`, continuing `outputs[k]` with unknown `exports[k]`.
    ///
    /// The inputs must be known over the window, and must have rested between the last point and
    /// the window's start. The outputs must end at the later of these two times.
    pub fn advance(
        &mut self,
        window: [f64; 2],
        inputs: &[Input],
        signals: Signals<'_>,
        exports: &[u32],
        outputs: &mut [Waveform],
        scratch: &mut Scratch,
    ) -> Result<(), Failure> {
        if self.time() <= window[0] {
            self.commit();
        }
        Run::new(self, scratch, signals, exports, outputs, window[1]).from(window[0], inputs)
    }
}

fn widened([low, high]: [f64; 2], value: f64) -> [f64; 2] {
    [smaller(low, value), larger(high, value)]
}
