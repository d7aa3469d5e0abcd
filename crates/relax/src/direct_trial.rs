//! Whether the direct method would be far cheaper.
//!
//! Where everything moves all the time, as in analogue circuits, subsystems spend their steps on
//! what the sweeps left over in each other's waveforms. The counters cannot tell that from real
//! activity, so the run so far is repeated undivided, on a small budget.

use crate::pacing::Effort;
use crate::tuning::direct_trial::*;
use crate::{Engine, Options, State, Statistics};
use wavelax_dae::System;
use wavelax_dae::sizes::MOST_FOR_A_DIRECT_TRIAL;
use wavelax_partition::Partition;
use wavelax_ranks::Alone;

pub(crate) struct DirectTrial {
    start: State,
    /// The sum over the windows.
    busiest_steps: u64,
    next_trial: u64,
}

impl DirectTrial {
    pub fn new(start: &State) -> Option<Self> {
        (start.values.len() <= MOST_FOR_A_DIRECT_TRIAL).then(|| Self {
            start: start.clone(),
            busiest_steps: 0,
            next_trial: FIRST_TRIAL,
        })
    }

    /// Notes a window of a run of so many `devices`, and says whether it is time for a trial.
    pub fn is_due(&mut self, effort: Effort, statistics: &Statistics, devices: u64) -> bool {
        self.busiest_steps += u64::from(effort.busiest);
        let in_lockstep = self.busiest_steps as f64 * devices as f64;
        let is_due = statistics.windows >= self.next_trial
            && statistics.counters.device_evaluations as f64 > DOUBTFUL_SHARE * in_lockstep;
        if is_due {
            self.next_trial = TRIAL_SPACING * statistics.windows;
        }
        is_due
    }

    /// Whether the direct method reaches `time` on a fraction of the work in `statistics`.
    pub fn wins(
        &self,
        system: &dyn System,
        options: &Options,
        time: f64,
        statistics: &Statistics,
    ) -> bool {
        let first = options.span[0];
        let options = Options { may_go_direct: false, watched: Vec::new(), ..options.clone() };
        let whole = Partition::whole(system.couplings());
        let Ok(mut direct) =
            Engine::on_ranks(system, (&Alone, None), whole, self.start.clone(), options)
        else {
            return false;
        };
        let budget = statistics.counters.device_evaluations as f64 / MARGIN;
        while let Ok(Some((window, _))) = direct.next_window(&|| false) {
            let progress = (window.span[1] - first) / (time - first);
            if direct.statistics().counters.device_evaluations as f64 > budget * (progress + CREDIT)
            {
                return false;
            }
            if progress >= 1.0 {
                return true;
            }
        }
        false
    }
}
