//! What the scheduler knows of one subsystem, and the part of the window that it is solved over.

use crate::change::{BINS, Profile};
use crate::tuning::local_windows::{LEAST_BINS, LOST, SOLVES_OF_A_LOOP};
use crate::tuning::staleness::RESTART;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    /// By how much its inputs differ from those that it was solved with. Above 1 it is stale.
    pub staleness: Profile,
    /// How far past the usual its results move with its inputs.
    pub sensitivity: f32,
    /// That at the last check alone.
    pub sampled_sensitivity: f32,
    pub latent_until: f64,
    pub(super) is_queued: bool,
    /// Whether this sweep has taken it up, and has not published it yet.
    pub(super) is_busy: bool,
    /// The last sweep of this window that solved it, and the last that is known to be done with it.
    /// Zero is none.
    pub solved_in: u32,
    pub(super) final_in: u32,
    /// The device evaluations of its last solve.
    pub(super) cost: u32,
    /// Those for each of its steps.
    pub devices: u32,
    /// Its steps in this window.
    pub steps: u32,
    /// Its solves in this window, and the stretch that the last began at.
    solves: u8,
    front: u8,
    /// So many solves go by before its inputs are searched for classes again.
    pub(super) solves_unfolded: u8,
}

impl Status {
    pub(super) fn with_devices(devices: usize) -> Self {
        Self {
            staleness: Profile::default(),
            sensitivity: 1.0,
            sampled_sensitivity: f32::MAX,
            latent_until: f64::NEG_INFINITY,
            is_queued: false,
            is_busy: false,
            solved_in: 0,
            final_in: 0,
            cost: 0,
            devices: devices.max(1) as u32,
            steps: 0,
            solves: 0,
            front: 0,
            solves_unfolded: 0,
        }
    }

    pub(super) fn open_window(&mut self) {
        self.staleness = self.staleness.carried();
        (self.solved_in, self.final_in, self.steps, self.solves) = (0, 0, 0, 0);
    }

    pub(super) fn shorten(&mut self, bins: usize) {
        (self.staleness, self.solves) = (self.staleness.magnified(bins), 0);
    }

    /// Takes it off the agenda, and returns the stretches to solve from and to.
    ///
    /// One that is solved again and again lies in a loop, whose sweeps settle a little more of the window
    /// each. What it did far beyond that front would be lost, so it gets a window of its own.
    pub(super) fn take_up(&mut self) -> [usize; 2] {
        let bin = if self.solved_in == 0 { Some(0) } else { self.staleness.first_above(RESTART) };
        let loses_all =
            self.staleness.largest_from(bin.map_or(BINS, |bin| bin + LEAST_BINS)) > LOST;
        self.staleness.clear_from(bin.unwrap_or(BINS));
        (self.is_queued, self.is_busy) = (false, true);
        let first = bin.unwrap_or(BINS - 1);
        let headway = first.saturating_sub(std::mem::replace(&mut self.front, first as u8).into());
        self.solves = self.solves.saturating_add(1);
        let local = first + LEAST_BINS.max(2 * headway);
        let is_local = loses_all && self.solves > SOLVES_OF_A_LOOP && local + LEAST_BINS < BINS;
        [first, if is_local { local } else { BINS }]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The stretches of each solve, when the inputs change from these stretches on by so much.
    fn windows(fronts: &[usize], change: f32) -> Vec<[usize; 2]> {
        let mut status = Status::with_devices(1);
        let solve = |&front: &usize| {
            let mut profile = Profile::default();
            (front..BINS).for_each(|bin| profile.saturate(bin));
            status.staleness.add(change / f32::MAX, &profile);
            let bins = status.take_up();
            status.solved_in += 1;
            bins
        };
        fronts.iter().map(solve).collect()
    }

    #[test]
    fn a_loop_that_loses_its_far_end_advances_in_a_window_of_its_own() {
        let found = windows(&[0, 2, 4, 6, 10, 24], 60.0);
        assert_eq!(found, [[0, BINS], [2, BINS], [4, BINS], [6, 12], [10, 18], [24, BINS]]);
    }

    #[test]
    fn small_corrections_keep_the_whole_window() {
        assert!(windows(&[0, 2, 4, 6, 10], 3.0).iter().all(|bins| bins[1] == BINS));
    }
}
