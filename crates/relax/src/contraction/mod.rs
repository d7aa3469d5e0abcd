//! Whether sweeps over a partition must converge, how fast, and what spoils it.
//!
//! All norms are maximum norms, with each unknown in units of its [`wavelax_dae::Variable::floor`].

mod constants;
mod form;
mod splitting;

pub use constants::{Constants, Weights};

use crate::network::{Network, Snapshot};
use form::Form;
use splitting::Splitting;
use wavelax_dae::{Signal, System};

/// Rounds of the power method for the practical rate, of two sweeps each.
const POWER_ROUNDS: usize = 5;
/// The most unknowns that a verdict names.
const NAMED: usize = 5;
/// Between this rate and its inverse, a small change between sweeps does not mean a small error.
const CREEPING: f64 = 0.8;
/// A free partition is merged where less than this is left of the margin: it would be slow.
const THIN_MARGIN: f64 = 0.02;

/// An unknown at which a sweep's gain is high.
#[derive(Clone, Copy, Debug, PartialEq)]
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
        let worse = if badness(&other) > badness(&self) { other } else { self };
        Self {
            constants,
            weights: constants.weights(window.recip()),
            window,
            practical_rate,
            ..worse
        }
    }
}

/// What the engine learns from one state.
pub(crate) struct Sample {
    pub contraction: Contraction,
    /// Pairs of subsystems that should be one.
    pub remedies: Vec<(u32, u32)>,
    /// By subsystem, the factor from a change of its inputs to the error that may hide behind it.
    pub sensitivities: Vec<f64>,
    /// By unknown.
    pub is_algebraic: Vec<bool>,
}

pub(crate) fn sample(
    system: &dyn System,
    network: &Network,
    state: &Snapshot,
    window: f64,
) -> Sample {
    let form = Form::new(system, network, state);
    let mut sample = Sample {
        contraction: Contraction {
            is_linear: form.is_linear,
            ..Contraction::uncoupled(state.time, window)
        },
        remedies: Vec::new(),
        sensitivities: vec![1.0; network.len()],
        is_algebraic: vec![false; system.unknowns()],
    };
    for (column, &signal) in (0..).zip(&form.signals) {
        sample.is_algebraic[signal as usize] |= form.is_algebraic(column);
    }
    lipschitz(&form, &mut sample);
    if network.len() > 1 {
        practical(&form, &mut sample);
    }
    sample
}

fn lipschitz(form: &Form<'_>, sample: &mut Sample) {
    let splitting = Splitting::new(&form.layout, |subsystem| form.leading(subsystem));
    let contraction = &mut sample.contraction;
    for (subsystem, row) in splitting.singular() {
        contraction.higher_index.push(form.signals[form.layout.columns[subsystem].start + row]);
    }
    for (subsystem, column) in form.differentiated() {
        contraction.higher_index.push(form.signals[column as usize]);
        sample.remedies.push((subsystem as u32, form.layout.subsystem_of[column as usize]));
    }

    let columns = 0..form.signals.len() as u32;
    let scales_of = |algebraic: bool| -> Vec<f64> {
        columns
            .clone()
            .map(|c| if form.is_algebraic(c) == algebraic { form.scales[c as usize] } else { 0.0 })
            .collect()
    };
    let from_rates = splitting.bound(&scales_of(false), None, true);
    let from_algebraic = splitting.bound(&scales_of(true), None, true);
    let from_states = splitting.bound(&vec![0.0; columns.len()], Some(&form.state_terms()), true);
    // An algebraic unknown that no other subsystem reads plays no part in the iteration.
    let rows = || columns.clone().filter(|&c| !form.is_algebraic(c) || form.is_read[c as usize]);
    let gains = |c: u32| {
        [&from_algebraic, &from_rates, &from_states]
            .map(|bound| bound[c as usize] / form.scales[c as usize])
    };
    let constants = rows().fold(Constants::default(), |constants, c| {
        let [k, l, p] = gains(c);
        let zero = Constants::default();
        constants.max(if form.is_algebraic(c) {
            Constants { k2: k, l2: l, p2: p, ..zero }
        } else {
            Constants { k1: k, l1: l, p1: p, ..zero }
        })
    });
    contraction.constants = constants;
    contraction.weights = constants.weights(contraction.window.recip());

    // Each row's own margin, with the worst of the other kind of row.
    let row_gain = |c: u32| {
        let [k, l, _] = gains(c);
        if form.is_algebraic(c) {
            k
        } else {
            l + if constants.k2 < 1.0 { k * constants.l2 / (1.0 - constants.k2) } else { 0.0 }
        }
    };
    let mut worst: Vec<u32> = rows().filter(|&c| row_gain(c) > 0.0).collect();
    worst.sort_by(|&a, &b| row_gain(b).total_cmp(&row_gain(a)));
    let thin = worst.partition_point(|&c| row_gain(c) > 1.0 - THIN_MARGIN);
    worst.truncate(thin.max(NAMED));
    let size = |c: u32, is_new: bool| {
        let c = c as usize;
        if is_new { from_rates[c] + from_algebraic[c] } else { form.scales[c] }
    };
    for (rank, (&column, source)) in
        worst.iter().zip(splitting.strongest_sources(&worst, size)).enumerate()
    {
        if rank < NAMED {
            let source = source.map(|source| form.signals[source as usize]);
            contraction.culprits.push(Culprit {
                unknown: form.signals[column as usize],
                source,
                gain: row_gain(column),
            });
        }
        if let Some(source) = source.filter(|_| rank < thin) {
            sample.remedies.push((
                form.layout.subsystem_of[column as usize],
                form.layout.subsystem_of[source as usize],
            ));
        }
    }
}

fn practical(form: &Form<'_>, sample: &mut Sample) {
    let frequency = sample.contraction.window.recip();
    let splitting =
        Splitting::new(&form.layout, |subsystem| form.at_frequency(subsystem, frequency));
    let read = || (0..form.signals.len()).filter(|&column| form.is_read[column]);
    let gains = splitting.bound(&form.scales, None, false);
    for column in (0..form.signals.len()).filter(|&column| {
        form.scales[column]
            == form.scales[form.layout.columns[form.layout.subsystem_of[column] as usize].start]
    }) {
        let sensitivity = &mut sample.sensitivities[form.layout.subsystem_of[column] as usize];
        *sensitivity = sensitivity
            .max(wavelax_integrate::tune!("SENS", 0.5) * gains[column] / form.scales[column])
            .min(1e3);
    }

    // For any positive v, the largest of (T²v)ᵢ / vᵢ bounds the square of T's spectral radius. Two
    // sweeps at a time, since a Jacobi sweep often only swaps errors between two sides.
    let mut trial = form.scales.clone();
    let mut rates = vec![0.0; trial.len()];
    let mut practical_rate = f64::INFINITY;
    for _ in 0..POWER_ROUNDS {
        let image = splitting.bound(&splitting.bound(&trial, None, true), None, true);
        for column in read() {
            rates[column] = (image[column] / trial[column]).sqrt();
            trial[column] = image[column].max(1e-4 * trial[column]);
        }
        practical_rate = practical_rate.min(read().map(|column| rates[column]).fold(0.0, f64::max));
    }
    sample.contraction.practical_rate = practical_rate;
    for column in read().filter(|&column| (CREEPING..CREEPING.recip()).contains(&rates[column])) {
        let sensitivity = &mut sample.sensitivities[form.layout.subsystem_of[column] as usize];
        *sensitivity = sensitivity.max((1.0 - rates[column]).abs().max(1e-12).recip());
    }
}
