//! The work that a run took.

use crate::Decision;
use serde::Serialize;
use wavelax_integrate::Counters;
use wavelax_relax::{Engine, WindowRecord};

/// The work that a run took. It serialises to what `--stats` writes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The version of the JSON format.
    pub version: u32,
    /// The number of subsystems at the end of the run.
    pub subsystems: usize,
    /// The unknowns of the largest.
    pub largest_subsystem: usize,
    /// The unknowns of the circuit. Nodes that voltage sources tie to ground do not count.
    pub unknowns: usize,
    /// Accepted windows.
    pub windows: u64,
    /// Sweeps, over all windows.
    pub sweeps: u64,
    /// Accepted time steps, over all subsystems and sweeps.
    pub steps: u64,
    /// Time steps that were tried and thrown away.
    pub rejected_steps: u64,
    /// Newton iterations, over all subsystems.
    pub newton_iterations: u64,
    /// Evaluations of a nonlinear device. Eight linear terms count as one.
    pub device_evaluations: u64,
    /// Integrations of one subsystem over all or the rest of a window.
    pub solves: u64,
    /// Those that were saved by taking the result of an equal subsystem with equal inputs.
    pub shared_solves: u64,
    /// Times that a window was cut short.
    pub shrinks: u64,
    /// Subsystems that were merged into others along the way.
    pub merges: u64,
    /// The processes that shared the run.
    pub ranks: usize,
    /// The messages with waveforms that they sent each other.
    pub messages: u64,
    /// The bytes in those.
    pub message_bytes: u64,
    /// States at which the contraction conditions were checked.
    pub checks: u64,
    /// The time that those checks took.
    pub check_seconds: f64,
    /// The time that the transient took, with its operating point and output.
    pub seconds: f64,
    /// How far the sweeps stopped short of agreeing.
    pub relaxation_error: RelaxationError,
    /// Why the circuit was cut, merged or given shorter windows: the first 200 such choices.
    pub decisions: Vec<Decision>,
    /// How each window converged, if [`crate::Options::window_history`] asks for it.
    pub window_history: Vec<WindowStatistics>,
}

/// The error that relaxation adds to that of the time steps. The direct method has none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RelaxationError {
    /// The largest bound, over all windows, on how far a node is from where endless sweeps over that
    /// window would take it. On a steep edge it is the slope times a small shift in time.
    pub volts: f64,
    /// The share of windows in which the gains proved that bound. In the others it rests on the rate
    /// at which the sweeps were seen to converge.
    pub proved_share: f64,
}

/// How one window converged.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WindowStatistics {
    /// Its first time.
    pub start: f64,
    /// Its last time.
    pub end: f64,
    /// Its sweeps.
    pub sweeps: usize,
    /// The change that each sweep made since the window last shrank, in the a,b norm.
    pub norms: Vec<f64>,
    /// That norm's weight on differential unknowns.
    pub a: f64,
    /// Its weight on algebraic unknowns, per second.
    pub b: f64,
    /// Its time weight, per second.
    pub alpha: f64,
    /// The bound on the observed rate, from the gains along its waveforms.
    pub predicted_rate: f64,
    /// The mean factor by which the norm fell in a sweep, if two sweeps changed something.
    pub observed_rate: Option<f64>,
    /// The bound on its relaxation error, in volts; none if an earlier release stored the window.
    pub relaxation_error: Option<f64>,
    /// Whether the gains proved that bound.
    pub proved: bool,
}

impl WindowStatistics {
    pub(crate) fn of(record: &WindowRecord) -> Self {
        let ([start, end], [a, b, alpha]) = (record.span, record.weights);
        let (predicted_rate, observed_rate) = (record.predicted_rate, record.observed_rate);
        let (sweeps, norms) = (record.sweeps, record.norms.clone());
        let (relaxation_error, proved) = (Some(record.error), record.is_proved);
        Self {
            start,
            end,
            sweeps,
            norms,
            a,
            b,
            alpha,
            predicted_rate,
            observed_rate,
            relaxation_error,
            proved,
        }
    }
}

impl Default for Statistics {
    fn default() -> Self {
        Self::undivided(0)
    }
}

impl Statistics {
    pub(crate) fn undivided(unknowns: usize) -> Self {
        Self {
            version: 1,
            subsystems: unknowns.min(1),
            largest_subsystem: unknowns,
            unknowns,
            windows: 0,
            sweeps: 0,
            steps: 0,
            rejected_steps: 0,
            newton_iterations: 0,
            device_evaluations: 0,
            solves: 0,
            shared_solves: 0,
            shrinks: 0,
            merges: 0,
            ranks: 1,
            messages: 0,
            message_bytes: 0,
            checks: 0,
            check_seconds: 0.0,
            seconds: 0.0,
            relaxation_error: RelaxationError { volts: 0.0, proved_share: 1.0 },
            decisions: Vec::new(),
            window_history: Vec::new(),
        }
    }

    pub(crate) fn of(engine: &Engine<'_>, seconds: f64) -> Self {
        let (partition, work) = (engine.partition(), engine.statistics());
        let mut statistics = Self {
            subsystems: partition.parts.len(),
            largest_subsystem: partition.largest(),
            windows: work.windows,
            sweeps: work.sweeps,
            solves: work.solves,
            shared_solves: work.shared_solves,
            shrinks: work.shrinks,
            merges: work.merges,
            messages: work.messages,
            message_bytes: work.message_bytes,
            checks: work.checks,
            check_seconds: work.check_seconds,
            seconds,
            relaxation_error: RelaxationError {
                volts: work.largest_error,
                proved_share: share(work.proved_windows as f64, work.windows),
            },
            decisions: work
                .decisions
                .iter()
                .map(|made| Decision::of(made, engine.system()))
                .collect(),
            ..Self::undivided(partition.owners.len())
        };
        statistics.count(work.counters);
        statistics
    }

    /// With the work of the run that this one took up.
    pub(crate) fn after(self, earlier: &Self) -> Self {
        let proved = |run: &Self| run.relaxation_error.proved_share * run.windows as f64;
        Self {
            relaxation_error: RelaxationError {
                volts: earlier.relaxation_error.volts.max(self.relaxation_error.volts),
                proved_share: share(
                    proved(earlier) + proved(&self),
                    earlier.windows + self.windows,
                ),
            },
            decisions: [&earlier.decisions[..], &self.decisions].concat(),
            windows: earlier.windows + self.windows,
            sweeps: earlier.sweeps + self.sweeps,
            steps: earlier.steps + self.steps,
            rejected_steps: earlier.rejected_steps + self.rejected_steps,
            newton_iterations: earlier.newton_iterations + self.newton_iterations,
            device_evaluations: earlier.device_evaluations + self.device_evaluations,
            solves: earlier.solves + self.solves,
            shared_solves: earlier.shared_solves + self.shared_solves,
            shrinks: earlier.shrinks + self.shrinks,
            merges: earlier.merges + self.merges,
            messages: earlier.messages + self.messages,
            message_bytes: earlier.message_bytes + self.message_bytes,
            checks: earlier.checks + self.checks,
            check_seconds: earlier.check_seconds + self.check_seconds,
            seconds: earlier.seconds + self.seconds,
            ..self
        }
    }

    pub(crate) fn count(&mut self, counters: Counters) {
        self.steps += counters.steps;
        self.rejected_steps += counters.rejected_steps;
        self.newton_iterations += counters.iterations;
        self.device_evaluations += counters.device_evaluations;
    }
}

fn share(proved: f64, windows: u64) -> f64 {
    if windows == 0 { 1.0 } else { proved.round() / windows as f64 }
}
