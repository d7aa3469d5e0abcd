//! Why a problem was not solved.

/// Why a problem was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice, or what a closure returned, has the wrong length.
    #[error("{what} has {found} entries, but {expected} are needed")]
    #[non_exhaustive]
    Dimension {
        /// Which one.
        what: &'static str,
        /// The length that the problem calls for.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// The caller gave a NaN or an infinity, and no shorter step got around it.
    #[error("{what} is not finite at time {time:e}")]
    #[non_exhaustive]
    NotFinite {
        /// The slice or closure.
        what: &'static str,
        /// When.
        time: f64,
    },
    /// Another argument makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The matrix in front of the derivatives does not keep its rank, or its kernel depends on more
    /// than the time.
    #[error("the leading matrix changes its rank or its kernel near time {time:e}")]
    #[non_exhaustive]
    RankChange {
        /// The first mesh point at or after the change.
        time: f64,
    },
    /// The index is above that of the problem's class, or the equations have no index at all.
    #[error("the index is above {limit} near time {time:e}")]
    #[non_exhaustive]
    HigherIndex {
        /// The highest index that the class admits.
        limit: usize,
        /// When.
        time: f64,
    },
    /// The starting values break a constraint that they must meet.
    #[error("the starting values miss constraint {constraint} by {residual:e}")]
    #[non_exhaustive]
    InconsistentStart {
        /// Which one.
        constraint: usize,
        /// Its value.
        residual: f64,
    },
    /// The boundary conditions admit no solution, or more than one.
    #[error("the boundary-value problem has no unique solution: {0}")]
    Unsolvable(String),
    /// A multistep method cannot converge at index 2.
    #[error("the method cannot converge at index 2: {0}")]
    Refused(Refusal),
    /// The mesh is too coarse: an explicit scheme is unstable on it, or a kernel turns too far.
    #[error("the step is too long for the scheme at time {time:e}; use more steps")]
    #[non_exhaustive]
    StepTooLong {
        /// When.
        time: f64,
    },
    /// Newton's method or the step control found no way on.
    #[error("no solution was found beyond time {time:e}")]
    #[non_exhaustive]
    NoConvergence {
        /// When.
        time: f64,
    },
    /// The sweeps do not converge, however short the window.
    #[error("the relaxation diverges at time {time:e}")]
    #[non_exhaustive]
    Divergence {
        /// The start of the window.
        time: f64,
    },
    /// The caller asked to stop.
    #[error("cancelled at time {time:e}")]
    #[non_exhaustive]
    Cancelled {
        /// The time reached.
        time: f64,
    },
    /// A tolerance cannot be met.
    #[error("unknown {unknown} cannot meet its tolerance at time {time:e}: {cause}")]
    #[non_exhaustive]
    Tolerance {
        /// The one that is furthest from it.
        unknown: usize,
        /// When.
        time: f64,
        /// Why, in words.
        cause: &'static str,
    },
    /// No consistent values were found that keep the differential unknowns.
    #[error(
        "the state in equation {equation} would have to jump at time {time:e}; give values that \
         meet the constraints on it"
    )]
    #[non_exhaustive]
    Impulse {
        /// The one with the largest jump.
        equation: usize,
        /// When.
        time: f64,
    },
    /// The resets of an event come ever faster, as a bouncing ball's do before it lies still.
    #[error("the resets of event {event} accumulate near time {time:e}; stop the run before that")]
    #[non_exhaustive]
    Chatter {
        /// Which one.
        event: usize,
        /// The time of the last.
        time: f64,
    },
}

/// What rules out a multistep method with polynomials `ρ(ζ) = Σ αᵢ ζⁱ` and `σ(ζ) = Σ βᵢ ζⁱ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// `ρ(1) = 0` and `ρ′(1) = σ(1) ≠ 0` do not both hold.
    #[error("it is not consistent, since ρ(1) = 0 and ρ′(1) = σ(1) ≠ 0 do not both hold")]
    Inconsistent,
    /// The last β is zero.
    #[error("it is explicit, so a step does not determine the newest algebraic unknowns")]
    Explicit,
    /// ρ breaks the root condition.
    #[error(
        "it is not zero-stable, since ρ has a root outside the unit circle or a multiple one on it"
    )]
    NotZeroStable,
    /// σ has a root on or outside the unit circle.
    #[error(
        "it is not strictly stable at infinity: σ has a root on or outside the unit circle, so \
         errors in the algebraic unknowns never die out"
    )]
    NotStableAtInfinity,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

pub(crate) fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(message.into())) }
}

pub(crate) fn require_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Dimension { what, expected, found }) }
}

pub(crate) fn require_finite(what: &'static str, values: &[f64], time: f64) -> Result<()> {
    let is_finite = values.iter().all(|value| value.is_finite());
    if is_finite { Ok(()) } else { Err(Error::NotFinite { what, time }) }
}

pub(crate) fn require_scale(scale: f64) -> Result<()> {
    require((1e-100..=1e100).contains(&scale), "a scale must lie between 1e-100 and 1e100")
}

/// The given scales, or else ones.
pub(crate) fn checked_scales(scales: Option<&[f64]>, size: usize) -> Result<Vec<f64>> {
    let scales = scales.map_or_else(|| vec![1.0; size], <[f64]>::to_vec);
    require_length("the list of scales", size, scales.len())?;
    scales.iter().try_for_each(|&scale| require_scale(scale))?;
    Ok(scales)
}
