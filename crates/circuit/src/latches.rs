//! The latches whose state an operating point had to choose.

use crate::block::Mode;
use crate::equations::Equations;
use crate::flow::{Problem, released_from, steady, supply};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use wavelax_dae::Signal;
use wavelax_integrate::Steady;
use wavelax_partition::{Part, Partition, latch_groups};

/// A larger loop is not tried, since each of its nodes would cost a solve of all of it.
const LARGEST_LOOP: usize = 64;
/// As shares of the supply: a node has flipped if it stays this far from where it was,
const FLIPPED: f64 = 0.2;
/// and equal latches whose values are this close are tried once.
const SAMENESS: f64 = 0.05;

/// One unknown of each latch that has another stable state under the same inputs. `values` has every
/// signal's, and the `held` unknowns are the user's choice.
pub(crate) fn open_latches(
    circuit: &Equations,
    values: &[f64],
    held: &[(Signal, f64)],
) -> Vec<Signal> {
    let [low, high] = supply(circuit, values);
    if circuit.is_linear() || low == high {
        return Vec::new();
    }
    let (labels, feeds_back) = latch_groups(&circuit.graph);
    let may_flip = |unknown: Signal| {
        let variable = circuit.variables[unknown as usize];
        feeds_back[unknown as usize] && variable.largest_update.is_finite()
    };
    let mut is_held = vec![false; labels.len()];
    held.iter().for_each(|&(unknown, _)| is_held[unknown as usize] = true);
    let answers = Mutex::new(FxHashMap::<Problem, Arc<OnceLock<Vec<usize>>>>::default());
    let open = |Part { unknowns, .. }: &Part| -> Vec<Signal> {
        if unknowns.len() > LARGEST_LOOP || !unknowns.iter().any(|&unknown| may_flip(unknown)) {
            return Vec::new();
        }
        let (mut steady, inputs) = steady(circuit, unknowns, 0, Mode::Guess);
        steady.pinned = (0..unknowns.len()).filter(|&k| is_held[unknowns[k] as usize]).collect();
        let signals = || unknowns.iter().copied().chain(inputs.iter().map(|input| input.signal));
        let state: Vec<f64> = signals().map(|signal| values[signal as usize]).collect();
        let problem = Problem::of(circuit, &steady, signals(), &state, SAMENESS * (high - low));
        let mut answers = answers.lock().unwrap_or_else(PoisonError::into_inner);
        let answer = answers.entry(problem).or_default().clone();
        drop(answers);
        let free = unknowns.iter().map(|&unknown| may_flip(unknown) && !is_held[unknown as usize]);
        let found = answer.get_or_init(|| flips(&mut steady, &state, free.collect(), [low, high]));
        found.iter().map(|&local| unknowns[local]).collect()
    };
    Partition::new(&circuit.graph, &labels, 0).parts.par_iter().flat_map_iter(open).collect()
}

/// Those of the `untried` unknowns that stay on the far side once taken there, one for each latch.
fn flips(
    steady: &mut Steady,
    state: &[f64],
    mut untried: Vec<bool>,
    [low, high]: [f64; 2],
) -> Vec<usize> {
    let mut found = Vec::new();
    while let Some(unknown) = untried.iter().position(|&is_untried| is_untried) {
        untried[unknown] = false;
        let far_rail = if state[unknown] > 0.5 * (low + high) { low } else { high };
        let Some(other) = released_from(steady, state, unknown, far_rail) else { continue };
        let has_flipped = |k: usize| (other[k] - state[k]).abs() > FLIPPED * (high - low);
        if has_flipped(unknown) {
            found.push(unknown);
            (0..untried.len()).filter(|&k| has_flipped(k)).for_each(|k| untried[k] = false);
        }
    }
    found
}
