//! Every figure that was chosen by measurement, with its reason. The sizes at which methods change are
//! in [`wavelax_dae::sizes`].

/// When a subsystem is solved again.
pub(crate) mod staleness {
    /// An input has converged when it has changed by less than this many tolerances of one step.
    pub const CONVERGED: f32 = 1.5;
    /// A stale subsystem is solved again from where its staleness first passes this.
    pub const RESTART: f32 = 0.5;
    /// Across a cut conductor, what the sweeps leave over adds up from node to node and window to window.
    pub const CONDUCTOR_STRICTNESS: f32 = 10.0;
    /// A gate has no gain while its input is near a rail, and feels only this share of a change, which
    /// its capacitances divide off.
    pub const FELT_AT_A_RAIL: f32 = 0.1;
    /// It feels all of it from this share of the swing away.
    pub const FULLY_FELT: f32 = 0.25;
    /// A signal that neither starts nor ends within this share of a rail may be analogue.
    pub const AT_A_RAIL: f32 = 0.02;
}

/// The length of the window of all subsystems.
pub(crate) mod pacing {
    /// A window holds at most about this many breakpoints of one drive, which bounds its memory.
    pub const DRIVE_FEATURES: usize = 64;
    /// It ends at a breakpoint after this share of its length, if there is none in its middle.
    pub const LATE_BREAKPOINT: f64 = 0.7;
    /// With fewer steps of the busiest subsystem, a window's ends cost more than its length.
    pub const FEW_STEPS: u32 = 6;
    /// With more steps of a typical subsystem, the window is shortened to bound memory.
    pub const MANY_STEPS: f64 = 150.0;
    /// So it is with more steps of a rank's subsystems, each counted once for each of its devices.
    pub const MOST_KEPT_WORK: f64 = 3e7;
    /// A long window may cost so many times the work that is kept,
    pub const REPEATS: f64 = 1.4;
    /// and this much more for each step of a typical subsystem, since every window's end costs a step.
    pub const REPEATS_FOR_ONE_STEP: f64 = 9.0;
    /// No window may cost more.
    pub const MOST_REPEATS: f64 = 7.0;
    /// Beyond this, a window is cut short as soon as its start has converged.
    pub const COSTLY_REPEATS: f64 = MOST_REPEATS - 1.0;
    /// Beyond this in a window of a few steps, subsystems are merged.
    pub const HOPELESS_REPEATS: f64 = MOST_REPEATS + 2.0;
    /// A window with less than this share of the densest work is the tail of a burst.
    pub const TAIL: f64 = 0.3;
    /// The factor on the densest work from one busy window to the next.
    pub const FADING: f64 = 0.99;
    /// The digits of the default tolerance, for which the figures above hold.
    pub const DEFAULT_DIGITS: f64 = 3.0;
    /// The factor on the sweeps that an exchange with a supply needs.
    pub const ALLOWANCE_FOR_TOTALS: f64 = 1.5;
    /// Progress is judged over this many sweeps.
    pub const PATIENCE: usize = 4;
    /// A norm that falls by less in each sweep has stalled.
    pub const SLOWEST_RATE: f64 = 0.9;
    /// So has one after so many sweeps.
    pub const MOST_SWEEPS: usize = 150;
    /// A stalled window shrinks to this many of its stretches.
    pub const STALLED_BINS: usize = 6;
    /// It does so this often before subsystems are merged.
    pub const SHRINKS_BEFORE_MERGING: usize = 3;
    /// The subsystems in a batch of a level that does not fit the cache.
    pub const BATCH: usize = 512;
    /// The time weight falls by at most e to this power over a window, or the norm would see only its start.
    pub const STEEPEST_WEIGHT: f64 = 3.0;
}

/// The windows of feedback loops.
pub(crate) mod local_windows {
    /// The Miller effect alone seldom has a gate solved more often in a window.
    pub const SOLVES_OF_A_LOOP: u8 = 3;
    /// With so much staleness beyond the front, the last solve was of no use there.
    pub const LOST: f32 = 30.0;
    /// The shortest, in stretches. Each end costs a step.
    pub const LEAST_BINS: usize = 6;
}

/// The bound on what the sweeps leave.
pub(crate) mod bound {
    /// So many tolerances of one step are tolerated. They add up from gate to gate, and are mostly the
    /// slope of an edge times a shift in time.
    pub const TOLERANCES: f64 = 50.0;
    /// A second solve with the same inputs and other steps differs by up to so many,
    pub const NOISE: f64 = 0.5;
    /// and mostly by this share of that. A rate is a mean over sweeps, and takes this.
    pub const USUAL_NOISE: f64 = 0.6;
    /// Where the gains prove nothing, what one subsystem has skipped is taken to grow by this factor on its way.
    pub const UNSEEN_GAIN: f64 = 3.0;
    /// A contraction is sought over at most so many sweeps,
    pub const MOST_TERMS: usize = 8;
    /// and no further once they leave this share.
    pub const GOOD_RATE: f64 = 0.3;
    /// Less is skipped so often in a window. After that only noise would be left to chase.
    pub const MOST_REFINEMENTS: usize = 2;
}

/// Merging, and its undoing.
pub(crate) mod merging {
    /// Of the subsystems that stall, those merge first that get back this share of a change from each other.
    pub const LOOP_GAIN: f64 = 0.5;
    /// Merges are undone after so many windows,
    pub const FIRST_PATIENCE: u64 = 64;
    /// and each time after so many times more, since a new partition costs as much as many windows.
    pub const PATIENCE_GROWTH: u64 = 4;
}

/// The check of conditions (4.19).
pub(crate) mod check {
    /// It is repeated after this many evaluations of every device, so it costs a fixed share.
    pub const EVALUATIONS_BETWEEN_CHECKS: u64 = 400;
    /// A free partition is merged where a row's gain is above this: it would be slow at best.
    pub const HIGHEST_GAIN: f64 = 0.98;
    /// Fitted scales aim for this gain in every row,
    pub const FITTED_GAIN: f64 = 0.9;
    /// with so many terms of a Neumann series.
    pub const FITTING_ROUNDS: usize = 12;
    /// Rounds of the power method for the practical rate, of two sweeps each.
    pub const POWER_ROUNDS: usize = 5;
    /// A subsystem's inputs converge more tightly by this share of its gain, where that is above 1.
    pub const GAIN_SHARE: f64 = 0.5;
    /// Between this rate and its inverse, a small change between sweeps does not mean a small error.
    pub const CREEPING: f64 = 0.8;
}

/// Equal things once.
pub(crate) mod isomorphism {
    /// The share of a signal's least tolerance within which two values are the same.
    pub const SAMENESS: f64 = 0.1;
    /// A subsystem with more gain could tell apart inputs that count as equal.
    pub const HIGHEST_SENSITIVITY: f32 = (1.0 / SAMENESS) as f32;
    /// A new waveform is compared with at most so many others that end at its value.
    pub const CANDIDATES: usize = 6;
    /// With fewer inputs, finding their classes costs about what it saves.
    pub const FEWEST_INPUTS_TO_FOLD: usize = 24;
    /// Folding must leave so many times fewer inputs, since it binds the block anew.
    pub const LEAST_FOLDING_GAIN: f64 = 1.5;
    /// Where it does not, it is not tried for so many solves.
    pub const SOLVES_BETWEEN_FOLDS: u8 = 8;
}

/// The trial of the direct method.
pub(crate) mod direct_trial {
    /// The first trial comes after so many windows,
    pub const FIRST_TRIAL: u64 = 512;
    /// and each later one after so many times more.
    pub const TRIAL_SPACING: u64 = 8;
    /// There is none while the run costs less than this share of every device taking the busiest steps.
    pub const DOUBTFUL_SHARE: f64 = 0.7;
    /// The direct method must be this many times cheaper, since it has only one thread.
    pub const MARGIN: f64 = 5.0;
    /// It is given up as soon as it has spent this share of its budget ahead of time.
    pub const CREDIT: f64 = 1.0 / MARGIN;
}

/// The use of threads. None of these changes a result.
pub(crate) mod threads {
    use std::time::Duration;

    /// An idle thread looks at so many subsystems for one that is ready.
    pub const LOOK_AHEAD: usize = 256;
    /// It sleeps after so long, which is a few times what it takes to wake it.
    pub const SPIN: Duration = Duration::from_micros(300);
    /// The gains of fewer subsystems are not worth another thread.
    pub const PARALLEL_GAINS: usize = 8;
    /// Fewer terms of a sum are not worth another thread.
    pub const PARALLEL_TERMS: usize = 32;
}
