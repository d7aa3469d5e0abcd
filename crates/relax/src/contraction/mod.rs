//! Whether sweeps over a partition must converge, how fast, and what spoils it.
//!
//! All norms are maximum norms, with each unknown in units of its [`wavelax_dae::Variable::floor`]
//! unless [`Contraction::is_fitted`].

mod constants;
mod form;
mod halo;
mod lipschitz;
mod splitting;

pub use constants::{Constants, Weights};

use crate::network::{Network, Snapshot};
use crate::tuning::check::{CREEPING, GAIN_SHARE, POWER_ROUNDS};
use form::Form;
use splitting::Splitting;
use wavelax_dae::{Signal, System};
use wavelax_ranks::{Exchange, Lost};

/// An unknown at which a sweep's gain is high.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Culprit {
    /// Which.
    pub unknown: Signal,
    /// The unknown of another subsystem that moves it most.
    pub source: Option<Signal>,
    /// Its row's gain.
    pub gain: f64,
}

/// The check at one state, or the worst over several.
#[derive(Clone, Debug, PartialEq)]
pub struct Contraction {
    /// The time of the least favourable state.
    pub time: f64,
    /// The Lipschitz constants.
    pub constants: Constants,
    /// The norm that suits them.
    pub weights: Weights,
    /// The window length that the practical rate is for.
    pub window: f64,
    /// A bound on the spectral radius of a sweep at the frequency `1 / window`. Unlike the
    /// constants it includes resistive coupling between differential unknowns.
    pub practical_rate: f64,
    /// Whether the equations are linear, so that the figures are bounds and not estimates.
    pub is_linear: bool,
    /// Whether some units of the norm were enlarged, since the plain ones leave no margin.
    pub is_fitted: bool,
    /// Whether some unknown is algebraic.
    pub has_algebraic: bool,
    /// Unknowns at which the split equations have an index above 1. The theorem then says nothing.
    pub higher_index: Vec<Signal>,
    /// The unknowns with the highest gain, highest first.
    pub culprits: Vec<Culprit>,
}

impl Contraction {
    /// The verdict where nothing is cut.
    pub(crate) fn uncoupled(time: f64, window: f64) -> Self {
        let constants = Constants::default();
        Self {
            time,
            constants,
            weights: constants.weights(window.recip()),
            window,
            practical_rate: 0.0,
            is_linear: true,
            is_fitted: false,
            has_algebraic: false,
            higher_index: Vec::new(),
            culprits: Vec::new(),
        }
    }

    /// Whether the theorem applies and (4.19) holds.
    pub fn holds(&self) -> bool {
        self.higher_index.is_empty() && self.constants.hold()
    }

    /// A verdict that covers both states.
    pub fn worse(self, other: Self) -> Self {
        let constants = self.constants.max(other.constants);
        let slower = if other.practical_rate > self.practical_rate { &other } else { &self };
        let (window, practical_rate) = (slower.window, slower.practical_rate);
        let badness = |check: &Self| (!check.higher_index.is_empty(), check.constants.radius());
        let is_fitted = self.is_fitted || other.is_fitted;
        let worse = if badness(&other) > badness(&self) { other } else { self };
        Self {
            constants,
            weights: constants.weights(window.recip()),
            window,
            practical_rate,
            is_fitted,
            ..worse
        }
    }
}

/// What the engine learns from one state.
pub(crate) struct Sample {
    pub contraction: Contraction,
    /// Pairs of parts that should be one.
    pub remedies: Vec<(u32, u32)>,
    /// By subsystem, the factor from a change of its inputs to the error that may hide behind it.
    pub sensitivities: Vec<f64>,
    /// By unknown.
    pub is_algebraic: Vec<bool>,
    /// Each unknown's unit in the norm.
    pub scales: Vec<f64>,
}

/// All ranks take part, and all get the same verdict and remedies.
pub(crate) fn sample(
    system: &dyn System,
    exchange: &dyn Exchange,
    network: &Network,
    state: &Snapshot,
    window: f64,
    may_fit: bool,
) -> Result<Sample, Lost> {
    let form = Form::new(system, exchange, network, state)?;
    let mut sample = Sample {
        contraction: Contraction {
            is_linear: !form.halo.any(!form.is_linear)?,
            ..Contraction::uncoupled(state.time, window)
        },
        remedies: Vec::new(),
        sensitivities: vec![1.0; network.len()],
        is_algebraic: vec![false; system.unknowns()],
        scales: vec![1.0; system.unknowns()],
    };
    for (column, &signal) in (0..).zip(&form.signals) {
        sample.is_algebraic[signal as usize] |= form.is_algebraic(column);
    }
    sample.contraction.has_algebraic = form.halo.any(sample.is_algebraic.contains(&true))?;
    lipschitz::assess(&form, may_fit, &mut sample)?;
    if network.partition.parts.len() > 1 {
        practical(&form, &mut sample)?;
    }
    Ok(sample)
}

fn practical(form: &Form<'_>, sample: &mut Sample) -> Result<(), Lost> {
    let frequency = sample.contraction.window.recip();
    let splitting = Splitting::new(&form.layout, form.signals.len(), |subsystem| {
        form.at_frequency(subsystem, frequency)
    });
    let read = || form.own().filter(|&column| form.is_read[column]);
    let gains = splitting.bound(&form.scales, None, false);
    for column in form.own().filter(|&column| {
        form.scales[column]
            == form.scales[form.layout.columns[form.layout.subsystem_of[column] as usize].start]
    }) {
        let sensitivity = &mut sample.sensitivities[form.layout.subsystem_of[column] as usize];
        *sensitivity = sensitivity.max(GAIN_SHARE * gains[column] / form.scales[column]).min(1e3);
    }

    // For any positive v, the largest of (T²v)ᵢ / vᵢ bounds the square of T's spectral radius. Two
    // sweeps at a time, since a Jacobi sweep often only swaps errors between two sides.
    let mut trial = form.scales.clone();
    let mut rates = vec![0.0; trial.len()];
    let mut bounds = [0.0; POWER_ROUNDS];
    for bound in &mut bounds {
        let halfway = form.halo.filled(splitting.bound(&trial, None, true))?;
        let image = splitting.bound(&halfway, None, true);
        for column in read() {
            rates[column] = (image[column] / trial[column]).sqrt();
            trial[column] = image[column].max(1e-4 * trial[column]);
        }
        trial = form.halo.filled(trial)?;
        *bound = read().map(|column| rates[column]).fold(0.0, f64::max);
    }
    sample.contraction.practical_rate =
        form.halo.largest(bounds)?.into_iter().fold(f64::INFINITY, f64::min);
    for column in read().filter(|&column| (CREEPING..CREEPING.recip()).contains(&rates[column])) {
        let sensitivity = &mut sample.sensitivities[form.layout.subsystem_of[column] as usize];
        *sensitivity = sensitivity.max((1.0 - rates[column]).abs().max(1e-12).recip());
    }
    Ok(())
}
