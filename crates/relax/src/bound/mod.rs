//! The rate of a window's sweeps and the error that they leave, from the gains along its waveforms.
//!
//! What a subsystem has not seen of its inputs' changes is its *residual*. The distance `e` of all signals
//! from the fixed point then obeys `e ≤ r + (L + U)·e`, which has a finite solution if sweeps contract.

mod estimator;
mod matrix;

pub(crate) use estimator::{Estimator, Request};

use crate::iteration::Sweeps;
use crate::tuning::bound::{GOOD_RATE, MOST_TERMS, TOLERANCES, UNSEEN_GAIN, USUAL_NOISE};
use crate::tuning::pacing::SLOWEST_RATE;
use matrix::Splitting;
use wavelax_dae::Signal;

/// What the gains say of one window.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bound {
    /// On the mean factor by which its sweeps lowered a change.
    pub rate: f64,
    /// On the distance of any unknown from the fixed point, in its own unit.
    pub error: f64,
    /// The same against what is tolerated of each.
    pub excess: f64,
    /// Whether the sweeps are shown to contract. If not, the error rests on their observed rate.
    pub is_proved: bool,
}

/// One signal of the matrix.
#[derive(Clone, Copy, Default)]
struct Row {
    signal: Signal,
    /// Its unit in the norm; zero if it has no part in that.
    scale: f64,
    /// What the first sweep changed.
    change: f64,
    tolerance: f64,
    /// See [`wavelax_dae::Variable::leeway`]. A proof must do without it.
    leeway: f64,
    /// How far a second solve would differ only because it takes other steps.
    noise: f64,
    residual: f64,
    /// The most that a solve of a linear subsystem takes in of what earlier sweeps changed.
    backlog: f64,
    is_unknown: bool,
}

/// The gains among the signals that a window has solved for.
pub(crate) struct GainMatrix {
    rows: Vec<Row>,
    splitting: Splitting,
    /// Whether every subsystem has its gains in it, from all its inputs.
    is_complete: bool,
    /// What any subsystem may have skipped, solved in this window or not.
    least_error: f64,
}

impl GainMatrix {
    /// The most that so many `sweeps` leave of the first one's change, as a mean factor on the norm.
    /// With none, it is the most that one leaves of any change.
    fn rate(&self, sweeps: usize) -> f64 {
        let norm = |change: &[f64]| {
            let read = self.rows.iter().zip(change).filter(|(row, _)| row.scale > 0.0);
            read.fold(0.0, |most, (row, change)| f64::max(most, (change / row.scale).min(f64::MAX)))
        };
        if sweeps == 0 {
            return norm(
                &self.splitting.swept(&Vec::from_iter(self.rows.iter().map(|row| row.scale))),
            );
        }
        let first: Vec<f64> = self.rows.iter().map(|row| row.change).collect();
        let before = norm(&first).max(f64::MIN_POSITIVE);
        let mut last = (0..sweeps).fold(first, |change, _| self.splitting.swept(&change));
        for (change, row) in last.iter_mut().zip(&self.rows) {
            *change += USUAL_NOISE * row.noise + row.backlog;
        }
        (norm(&last) / before).min(f64::MAX).powf((sweeps as f64).recip())
    }

    /// The largest of a figure over the unknowns, in `unit`s.
    fn largest(&self, figures: &[f64], unit: fn(&Row) -> f64) -> f64 {
        let unknowns = self.rows.iter().zip(figures).filter(|(row, _)| row.is_unknown);
        unknowns.fold(0.0, |most, (row, figure)| f64::max(most, figure / unit(row)))
    }

    /// The bound from the gains; none if they show no contraction.
    fn proof(&self, residuals: &[f64]) -> Option<Bound> {
        let carried = self.splitting.carried(residuals.to_vec());
        let errors = self.splitting.summed(&carried, MOST_TERMS, GOOD_RATE)?;
        let excess = self.largest(&errors, |row| TOLERANCES * row.tolerance / row.leeway);
        Some(Bound { rate: 0.0, error: self.largest(&errors, |_| 1.0), excess, is_proved: true })
    }

    /// The proved bound if that is within tolerance or the equations are linear. Otherwise the gains,
    /// which take each signal at its worst, are too coarse, and the bound rests on the observed rate.
    pub fn bound(&self, sweeps: &Sweeps, is_linear: bool) -> Bound {
        let (count, observed) = sweeps.observed_rate().unwrap_or_default();
        let residual = |row: &Row| (row.residual + row.noise).max(f64::MIN_POSITIVE);
        let residuals: Vec<f64> = self.rows.iter().map(residual).collect();
        let proof = self.is_complete.then(|| self.proof(&residuals)).flatten();
        let estimate = || {
            let factor = (1.0 - observed.min(SLOWEST_RATE)).recip();
            let grown = |(row, residual): (&Row, &f64)| {
                factor
                    * residual
                    * if row.scale > 0.0 { (UNSEEN_GAIN / row.leeway).max(1.0) } else { 1.0 }
            };
            let errors = Vec::from_iter(self.rows.iter().zip(&residuals).map(grown));
            let excess = self.largest(&errors, |row| TOLERANCES * row.tolerance);
            Bound { rate: 0.0, error: self.largest(&errors, |_| 1.0), excess, is_proved: false }
        };
        let bound = proof.filter(|proof| is_linear || proof.excess <= 1.0).unwrap_or_else(estimate);
        Bound { rate: self.rate(count), error: bound.error.max(self.least_error), ..bound }
    }

    /// Each gain between two unknowns: the one that moves, the one that moves it, and the factor.
    pub fn entries(&self) -> Vec<(Signal, Signal, f64)> {
        let gains = self.splitting.gains();
        let entry = |(&gain, (to, from)): (&f64, (u32, u32))| {
            let [to, from] = [to, from].map(|place| &self.rows[place as usize]);
            (gain > 0.0 && to.is_unknown && from.is_unknown).then_some((
                to.signal,
                from.signal,
                gain,
            ))
        };
        gains.iter().filter_map(entry).collect()
    }
}
