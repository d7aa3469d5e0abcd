//! One block with the points that it has been integrated to.

use crate::control::Plan;
use crate::extremes::{larger, smaller};
use crate::history::{History, Stop};
use crate::inputs::Signals;
use crate::newton::{Solver, Work};
use crate::resonance::Pencil;
use crate::run::{Run, Scratch, THOROUGH};
use crate::{Counters, Failure, Formula, Settings};
use wavelax_dae::{Block, Input, Point, Rails, Signal, System, Traits, Variable, Waveform};

/// A block's modes are looked at again after so many steps, since they move with its state. That
/// costs about 30 steps, so logic, whose tolerances are loose, does so less often.
const STEPS_BETWEEN_MODES: [u32; 2] = [4000, 200];
/// The modes that matter turn by a radian in about so many steps.
const STEPS_IN_A_RADIAN: f64 = 5.0;

/// A block that reads others retains at least this share of its swing, and ten times its own share. With
/// less, its steps and the sweeps would chase what the neighbours' tolerances leave in their waveforms.
const RETAINED_IN_SWEEPS: f64 = 0.1;

/// Integrates one block with its own steps, and can go back to any of them.
#[derive(Clone)]
pub struct Integrator {
    pub(crate) solver: Solver,
    pub(crate) settings: Settings,
    pub(crate) history: History,
    /// The lowest and highest value of each unknown before the current window.
    pub(crate) ranges: Vec<[f64; 2]>,
    /// The inputs, or their classes.
    pub(crate) input_count: usize,
    /// The class of each input; empty unless they are folded.
    pub(crate) classes: Vec<u32>,
    /// The time of the starting values, which need not be consistent.
    pub(crate) start: f64,
    pub(crate) latent_until: f64,
    pub(crate) has_index_two: bool,
    /// Since its modes were last looked at.
    pub(crate) steps_since_modes: u32,
    /// Where its logic signals are among a point's values: its own, and the inputs that steer it.
    pub(crate) logic: Vec<(u32, Rails)>,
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
        let is_given = |input: &Input| {
            input.signal as usize >= system.unknowns()
                && system.totals().iter().all(|total| total.drive != input.signal)
        };
        let is_cut = !inputs.iter().all(is_given);
        let variable = |&unknown: &Signal| {
            let own = system.variable(unknown);
            let among_others = (own.retained / RETAINED_IN_SWEEPS).clamp(RETAINED_IN_SWEEPS, 1.0);
            Variable { retained: if is_cut { among_others } else { own.retained }, ..own }
        };
        let variables = unknowns.iter().map(variable).collect();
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
        let followed = if solver.variables.iter().any(|v| v.retained < 1.0) { size } else { 0 };
        let logic = logic_signals(&solver.variables, inputs.iter().map(|input| input.gain));
        let first = Stop { time, plan: Plan::first_order(settings.resolution) };
        // Logic hides nothing from the error test, so the user's limit would only slow it.
        let is_limited = logic.is_empty() || solver.traits.reads_time();
        let limit = if is_limited { settings.longest_step } else { f64::INFINITY };
        let longest_step = limit.min(solver.traits.longest_step);
        let mut integrator = Self {
            has_index_two: solver.variables.iter().any(|variable| variable.may_have_index_two),
            solver,
            settings: Settings { longest_step, ..settings },
            history: History::new(first, row, followed),
            ranges,
            input_count: inputs.len(),
            classes: Vec::new(),
            start: time,
            latent_until: time,
            steps_since_modes: 0,
            logic,
        };
        if settings.formula == Formula::Trapezoidal {
            integrator.take_trapezoidal_rule();
        } else {
            integrator.look_for_resonance();
        }
        (inputs, integrator)
    }

    fn take_trapezoidal_rule(&mut self) {
        self.settings.formula = Formula::Trapezoidal;
        self.history.keep_rates();
        self.solver.factors.has_ladder = false;
    }

    fn follows_activity(&self) -> bool {
        !self.history.activities(0).is_empty()
    }

    /// Takes the trapezoidal rule from here on if the equations have a lightly damped mode.
    fn look_for_resonance(&mut self) {
        self.steps_since_modes = 0;
        if !self.settings.keeps_resonance || !matches!(self.settings.formula, Formula::Bdf(_)) {
            return;
        }
        let (Stop { time, plan }, size) = (self.history.last_stop(), self.ranges.len());
        let values = &self.history.last_row()[..size + self.input_count];
        let (pencil, factors) = (Pencil::new(self.block(), time, values), &self.solver.factors);
        let rings = || {
            let scales: Vec<f64> = self.solver.variables.iter().map(|v| v.floor).collect();
            pencil.rings((STEPS_IN_A_RADIAN * plan.step).recip(), &scales, factors.lu.clone())
        };
        let is_worth_it = time > self.start || self.follows_activity() || self.solver.traits.linear;
        // A linear block has no switch, and a large one loses its kept factors with the rule.
        if (!factors.has_ladder && pencil.has_gyration()) || (is_worth_it && rings()) {
            self.take_trapezoidal_rule();
        }
    }

    /// The block, with its inputs folded as they are.
    pub fn block(&self) -> &dyn Block {
        self.solver.block.as_ref()
    }

    /// Those of the block.
    pub fn traits(&self) -> Traits {
        self.solver.traits
    }

    /// Whether some unknown is a logic signal.
    pub fn is_logic(&self) -> bool {
        !self.logic.is_empty()
    }

    /// How an unknown is judged.
    pub fn variable(&self, unknown: usize) -> &Variable {
        &self.solver.variables[unknown]
    }

    /// The time of the last point.
    pub fn time(&self) -> f64 {
        self.history.last_stop().time
    }

    /// The unknowns at the last point, then the inputs, as if they were not folded.
    pub fn last_values(&self) -> impl Iterator<Item = f64> {
        let (own, read) = self.history.last_row().split_at(self.ranges.len());
        let inputs = if self.classes.is_empty() { self.input_count } else { self.classes.len() };
        own.iter().copied().chain((0..inputs).map(|input| read[self.class_of(input)]))
    }

    /// The unknowns at the last point up to `time`.
    pub fn values_at(&self, time: f64) -> &[f64] {
        &self.history.row(self.history.count_until(time).max(1) - 1)[..self.ranges.len()]
    }

    /// The lowest and highest value of an unknown before the window that was last integrated.
    pub fn committed_range(&self, unknown: usize) -> [f64; 2] {
        self.ranges[unknown]
    }

    /// The largest tolerance of an unknown in the window that was last integrated.
    pub fn tolerance(&self, unknown: usize) -> f64 {
        let values = (0..self.history.len()).map(|point| self.history.row(point)[unknown]);
        let [low, high] = values.fold(self.ranges[unknown], widened);
        let activities = (0..self.history.len()).map(|point| self.history.activities(point));
        let most = activities.filter_map(|all| all.get(unknown).copied()).reduce(larger);
        let (variable, swing) = (&self.solver.variables[unknown], high - low);
        let size = self.history.last_row()[unknown].abs();
        let swing = if self.settings.follows_size { size } else { swing };
        variable.tolerance_at(self.settings.relative, swing, most.unwrap_or(f64::INFINITY))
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
    pub fn latent_until(&self) -> f64 {
        self.latent_until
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
        signals: Signals<'_>,
        exports: &[u32],
        outputs: &mut [Waveform],
        scratch: &mut Scratch,
    ) -> Result<(), Failure> {
        if self.time() <= window[0] {
            self.commit();
            if self.steps_since_modes > STEPS_BETWEEN_MODES[usize::from(self.follows_activity())] {
                self.look_for_resonance();
            }
        }
        Run::new(self, scratch, signals, exports, outputs, window[1]).from(window[0])
    }
}

/// The places in a point of a block's own logic signals, and of the inputs that steer it if it has any.
pub(crate) fn logic_signals(
    variables: &[Variable],
    gains: impl Iterator<Item = f64>,
) -> Vec<(u32, Rails)> {
    let own = (0..).zip(variables).filter_map(|(k, variable)| Some((k, variable.rails?)));
    let mut logic: Vec<_> = own.collect();
    if let Some(&(_, rails)) = logic.first() {
        let steering = (variables.len() as u32..).zip(gains).filter(|&(_, gain)| gain >= 1.0);
        logic.extend(steering.map(|(k, _)| (k, rails)));
    }
    logic
}

pub(crate) fn widened([low, high]: [f64; 2], value: f64) -> [f64; 2] {
    [smaller(low, value), larger(high, value)]
}
