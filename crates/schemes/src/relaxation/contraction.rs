//! Conditions (4.19), from given Lipschitz constants or from the derivatives at a state.

use super::state::{State, Term};
use super::system::System;
use crate::error::{Error, Result, require};
use wavelax_linalg::{Lu, Pattern};
use wavelax_partition::Partition;
use wavelax_relax::Constants;

/// Schneider's conditions (4.19) for a relaxation: `k2 < 1` and `l1 + k1·l2/(1 − k2) < 1`.
///
/// The constants say how far an error in the last sweep's z and x′ moves this sweep's. If the
/// conditions hold for bounds on them, the sweeps converge from any first guess, on any span, in the
/// norm `a‖x‖ + b‖z‖ + ‖x′‖`. They are sufficient and not necessary. Coupling through x itself does
/// not enter: it slows the sweeps down, but cannot stop them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contraction {
    /// The Lipschitz constant of F in z.
    pub k1: f64,
    /// That of G in z.
    pub k2: f64,
    /// That of F in x′.
    pub l1: f64,
    /// That of G in x′.
    pub l2: f64,
    /// Whether the conditions hold.
    pub holds: bool,
    /// What a sweep leaves of an error in the long run: the spectral radius of `[[k2, l2], [k1, l1]]`.
    pub rate: f64,
    /// The open range of the weights b that make a sweep contract, if the conditions hold. Its end
    /// may be infinite.
    pub range_of_b: Option<[f64; 2]>,
}

impl Contraction {
    /// The verdict on constants that the caller knows.
    pub fn new(k1: f64, k2: f64, l1: f64, l2: f64) -> Result<Self> {
        let is_sound = [k1, k2, l1, l2].iter().all(|value| (0.0..f64::INFINITY).contains(value));
        require(is_sound, "a Lipschitz constant must be finite and not negative")?;
        Ok(Self::of(Constants { k1, k2, l1, l2, ..Constants::default() }))
    }

    pub(super) fn of(constants: Constants) -> Self {
        let (Constants { k1, k2, l1, l2, .. }, holds) = (constants, constants.hold());
        let range_of_b = holds.then(|| constants.range_of_b(1.0));
        Self { k1, k2, l1, l2, holds, rate: constants.radius(), range_of_b }
    }
}

/// The constants of a sweep at `state`, in the maximum norm with each unknown in units of its scale.
/// With `lags`, a subsystem reads its own rates and algebraic unknowns from the last sweep too.
pub(super) fn estimate(
    system: &System,
    state: &State,
    partition: &Partition,
    levels: &[u32],
    lags: bool,
) -> Result<Constants> {
    let size = system.unknowns.len();
    let owner = |unknown: usize| partition.owners[unknown] as usize;
    let mut terms = vec![Vec::new(); partition.parts.len()];
    for term in state.terms(system)?.into_iter().filter(|term| system.is_leading(term.argument)) {
        terms[owner(term.row)].push(term);
    }
    let mut local = vec![0; size];
    for part in &partition.parts {
        (0..).zip(part.own()).for_each(|(position, &unknown)| local[unknown as usize] = position);
    }
    let mut order: Vec<usize> = (0..partition.parts.len()).collect();
    order.sort_by_key(|&part| levels[part]);

    // How far each unknown moves for an error in the old z, and for one in the old x′.
    let mut moved = [vec![0.0; size], vec![0.0; size]];
    let mut is_read = vec![false; size];
    for part in order {
        let own = partition.parts[part].own();
        let (inner, outer): (Vec<Term>, Vec<Term>) =
            terms[part].iter().partition(|term| !lags && owner(term.argument.unknown()) == part);
        let position = |term: &Term| (local[term.row], local[term.argument.unknown()]);
        let pattern = Pattern::new(own.len(), inner.iter().map(position).collect());
        let mut matrix = vec![0.0; pattern.slots()];
        let diagonal = (0..own.len() as u32).map(|row| ((row, row), 1.0));
        for ((row, column), value) in
            diagonal.chain(inner.iter().map(|t| (position(t), -t.derivative)))
        {
            if let Some(slot) = pattern.slot(row as usize, column as usize) {
                matrix[slot] += value;
            }
        }
        let mut lu = Lu::analyse(&pattern);
        lu.factor(&pattern, &matrix)
            .map_err(|_| Error::HigherIndex { limit: 1, time: state.time })?;
        for (moved, from_rates) in moved.iter_mut().zip([false, true]) {
            let (mut right, mut bound) = (vec![0.0; own.len()], vec![0.0; own.len()]);
            for term in &outer {
                let source = term.argument.unknown();
                let error = if levels[owner(source)] < levels[part] {
                    moved[source]
                } else {
                    is_read[source] = true;
                    f64::from(term.argument.is_rate() == from_rates) * system.unknowns[source].scale
                };
                right[local[term.row] as usize] += term.derivative.abs() * error;
            }
            lu.bound(&right, &mut bound);
            own.iter().zip(bound).for_each(|(&unknown, bound)| moved[unknown as usize] = bound);
        }
    }
    // An algebraic unknown that no later sweep reads plays no part in the iteration.
    let row = |(k, unknown): (usize, &super::system::Unknown)| {
        let (on_z, on_rate) = (moved[0][k] / unknown.scale, moved[1][k] / unknown.scale);
        match (unknown.is_differential, is_read[k]) {
            (true, _) => Constants { k1: on_z, l1: on_rate, ..Constants::default() },
            (false, true) => Constants { k2: on_z, l2: on_rate, ..Constants::default() },
            (false, false) => Constants::default(),
        }
    };
    Ok(system.unknowns.iter().enumerate().map(row).fold(Constants::default(), Constants::max))
}
