//! A differential-algebraic system, and the blocks that it is cut into.

use crate::{CouplingGraph, Pattern, Waveform};

/// A function of time: the system's unknowns come first, then its drives.
pub type Signal = u32;

/// How errors in a signal are judged.
///
/// The tolerance is `relative · scale + absolute`. The scale follows the swing and not the value, so a
/// small signal on a large bias is resolved and a logic zero is not over-resolved. It is the recent
/// [`activity`], between a `retained` share of the whole swing so far and all of that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    /// The error that never matters.
    pub absolute: f64,
    /// The least swing assumed.
    pub floor: f64,
    /// The share of its swing that still counts once it has calmed down. Below 1, what is small
    /// after something large is followed too.
    pub retained: f64,
    /// The factor on its tolerance in a transient. It is above 1 where an error has little weight beside
    /// the neighbours'.
    pub leeway: f64,
    /// The two levels at which its readers barely feel it, if it is a logic signal.
    pub rails: Option<Rails>,
    /// Whether it may be the derivative of an input or of another unknown, as a source's current is
    /// with a capacitor across it. It then jumps at breakpoints, and only its integral over a short step
    /// can be controlled.
    pub may_have_index_two: bool,
    /// Whether it is the integral of a probe. Its derivative is reported, which then has exactly the
    /// area that the steps gave it.
    pub is_integral: bool,
    /// The change over which the equations stay nearly linear in it; infinite if they are linear.
    pub linear_range: f64,
    /// The most that one Newton iteration may change it.
    pub largest_update: f64,
}

/// The two levels of a logic signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rails {
    middle: f32,
    per_swing: f32,
}

impl Rails {
    /// Within this [`Rails::distance`] a gate does not begin to switch.
    pub const NEAR: f32 = 0.1;
    /// The factor on the tolerance of a signal that stays so near.
    pub const LEEWAY: f64 = 5.0;

    /// From the low and the high level.
    pub fn new([low, high]: [f64; 2]) -> Self {
        Self { middle: (0.5 * (low + high)) as f32, per_swing: (high - low).recip() as f32 }
    }

    /// How far a value is from the nearer level, as a share of the swing.
    #[inline]
    pub fn distance(self, value: f64) -> f32 {
        (((value as f32 - self.middle) * self.per_swing).abs() - 0.5).abs()
    }
}

impl Variable {
    /// The tolerance while the signal moves over `swing`.
    #[inline]
    pub fn tolerance(&self, relative: f64, swing: f64) -> f64 {
        relative * self.leeway * self.floor.max(swing) + self.absolute
    }

    /// The tolerance after such a swing, when only this much `activity` is left.
    #[inline]
    pub fn tolerance_at(&self, relative: f64, swing: f64, activity: f64) -> f64 {
        let scale = self.floor.max(swing);
        relative * self.leeway * activity.max(self.retained * scale).min(scale) + self.absolute
    }
}

/// How far a signal has moved of late, from that figure before a `step` and its values at the step's
/// ends. The past fades over about ten steps, and over the time `memory`. It never counts for more than
/// the signal's size, so that the tolerance is no looser than SPICE's.
#[inline]
pub fn activity(step: f64, memory: f64) -> impl Fn(f64, [f64; 2]) -> f64 {
    let fading = 0.9 * (-step / memory).exp();
    move |earlier, [old, new]| (fading * earlier + (new - old).abs()).min(old.abs() + new.abs())
}

/// `F(x, x′, u, u′, t) + d/dt q(x, u) = 0` in unknowns `x` and given *drives* `u`.
///
/// Equation `i` goes with unknown `i`. F is linear in the derivatives.
pub trait System: Sync {
    /// The number of unknowns.
    fn unknowns(&self) -> usize;

    /// The number of drives.
    fn drives(&self) -> usize;

    /// How a signal's errors are judged.
    fn variable(&self, signal: Signal) -> Variable;

    /// A signal's name, for messages.
    fn name(&self, signal: Signal) -> String;

    /// Why the equations refused to be evaluated, if they have said.
    fn complaint(&self) -> Option<String> {
        None
    }

    /// Continues `waveform` to `end` with drive number `drive`. It may stop short where the drive
    /// stays constant up to `end`.
    fn extend_drive(&self, drive: usize, end: f64, waveform: &mut Waveform);

    /// The latest end of a window from `start` in which no drive has more than about `features`
    /// breakpoints or half periods.
    fn drive_horizon(&self, start: f64, features: usize) -> f64;

    /// Whether probes matter even in a lull, when they are far below their tolerances. No block may
    /// then be left with the last value of a tail.
    fn has_faint_probes(&self) -> bool {
        false
    }

    /// The drives that are the past of unknowns. [`System::extend_drive`] leaves these alone.
    fn delays(&self) -> &[Delay] {
        &[]
    }

    /// The drives that are the totals of probes. It leaves these alone too.
    fn totals(&self) -> &[Total] {
        &[]
    }

    /// Which unknowns act on which, and how strongly.
    fn couplings(&self) -> &CouplingGraph;

    /// The equations of these unknowns, and the other signals that they read. The block owns the first
    /// `owned`; the rest overlap with other blocks and add nothing to its probes.
    fn block(&self, unknowns: &[Signal], owned: usize) -> (Box<dyn Block>, Vec<Input>);
}

/// `drive(t) = source(t − delay)`, with the drive's starting value before that is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delay {
    /// The drive's signal.
    pub drive: Signal,
    /// An unknown.
    pub source: Signal,
    /// Positive. No window is longer.
    pub delay: f64,
}

/// A drive that is the integral of all blocks' shares of a probe, as of the last sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Total {
    /// The drive's signal.
    pub drive: Signal,
    /// The probe.
    pub probe: u32,
    /// The unknown that it acts on. Totals have no place in form (5.1), so the check takes this
    /// unknown as given wherever it is an input.
    pub node: Signal,
}

/// A signal that a block reads. One of its own unknowns is read as the last sweep left it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input {
    /// Which one.
    pub signal: Signal,
    /// About how far the block's unknowns move when it moves by one.
    pub gain: f64,
    /// What can shut it out, if anything.
    pub valve: Option<Valve>,
}

/// Another input of a block, which decides whether an input acts: the gate of a pass transistor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Valve {
    /// That other input.
    pub control: Signal,
    /// While it is between these values,
    pub closed: [f32; 2],
    /// the gain is only this.
    pub leak: f32,
}

/// What a solver may assume of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Traits {
    /// The Jacobian depends on neither values nor time.
    pub linear: bool,
    /// q is not identically zero.
    pub has_charge: bool,
    /// The longest step, for equations that read the time themselves.
    pub longest_step: f64,
    /// Device evaluations in one call, for statistics.
    pub devices: usize,
}

impl Traits {
    /// Whether the equations may change though no input does.
    pub fn reads_time(&self) -> bool {
        self.longest_step.is_finite()
    }
}

/// Where a block is evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// The time.
    pub time: f64,
    /// Its unknowns, then its inputs.
    pub values: &'a [f64],
    /// Their time derivatives.
    pub rates: &'a [f64],
    /// ∂rate/∂value under the integration formula; zero in the steady state.
    pub alpha: f64,
}

/// A block's equations at a point. It overwrites them all, the charges only if it has any.
#[derive(Debug)]
pub struct Equations<'a> {
    /// F.
    pub residual: &'a mut [f64],
    /// q.
    pub charge: &'a mut [f64],
    /// `∂F/∂x + alpha·(∂F/∂x′ + ∂q/∂x)`, by slot of the pattern.
    pub jacobian: &'a mut [f64],
    /// `∂q/∂x`, by slot of the pattern.
    pub charge_jacobian: &'a mut [f64],
}

/// One term of a linearisation. Terms at one position add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    /// The equation.
    pub row: u32,
    /// The signal that it depends on.
    pub column: u32,
    /// The derivative by the signal's value.
    pub resistive: f64,
    /// The derivative by the signal's rate.
    pub reactive: f64,
}

/// Some of a system's equations, which do not know the signals that they are wired to.
///
/// Its unknowns are those it was built for, then one for each of its [`Block::probes`].
pub trait Block: Send + Sync {
    /// A copy that is evaluated apart from this one.
    fn duplicate(&self) -> Box<dyn Block>;

    /// A hash that is equal for blocks with the same equations, if it has one.
    fn fingerprint(&self) -> Option<u128> {
        None
    }

    /// Totals that it adds a share to, such as a supply's current, and how each is judged.
    fn probes(&self) -> &[(u32, Variable)];

    /// The Jacobian's pattern.
    fn pattern(&self) -> &Pattern;

    /// What a solver may assume.
    fn traits(&self) -> Traits;

    /// From now on input `k`, as it was built, is read from input `classes[k]`. Devices that then see the
    /// same inputs are evaluated once, with a multiplicity. No classes undo that. Returns false,
    /// having changed nothing, if it cannot.
    fn fold(&mut self, _classes: &[u32]) -> bool {
        false
    }

    /// Starts a series of evaluations on this thread, between which no other block is evaluated there.
    fn resume(&self) {}

    /// Evaluates the equations without allocating. Returns false if they are only an extrapolation
    /// towards `at`, so that Newton's method must go on.
    fn evaluate(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool;

    /// The same, for a caller that will not read the Jacobians.
    fn evaluate_residual(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        self.evaluate(at, out)
    }

    /// The longest step that it allows after its last evaluation. It is asked only if it
    /// [reads the time](Traits::reads_time).
    fn step_bound(&self) -> f64 {
        f64::INFINITY
    }

    /// Appends the derivatives by unknowns and inputs alike, numbered as in [`Point::values`].
    /// Later evaluations are not affected.
    fn linearise(&self, time: f64, values: &[f64], entries: &mut Vec<Entry>);
}

impl Clone for Box<dyn Block> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}
