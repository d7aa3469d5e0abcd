//! The check of the contraction conditions along a run.

use super::Engine;
use crate::contraction::{self, Contraction, Sample};
use crate::report::{Notice, Reason};
use crate::tuning::check::EVALUATIONS_BETWEEN_CHECKS;
use std::time::Instant;
use wavelax_ranks::Lost;

impl Engine<'_> {
    /// The least favourable of the checks so far, merges aside.
    pub fn contraction(&self) -> &Contraction {
        self.worst.as_ref().unwrap_or(&self.latest)
    }

    /// The check at the current state, with the practical rate for a window of this length. All
    /// ranks must ask for it together; if one is lost, it is the last check.
    pub fn contraction_for(&self, window: f64) -> Contraction {
        self.sample(window).map_or_else(|Lost| self.latest.clone(), |sample| sample.contraction)
    }

    fn sample(&self, window: f64) -> Result<Sample, Lost> {
        let state = self.network.snapshot(self.system, self.time);
        let may_fit = !self.options.forced;
        contraction::sample(self.system, self.exchange, &self.network, &state, window, may_fit)
    }

    /// Checks the contraction conditions at the current state, and merges what breaks them.
    pub(super) fn check(&mut self) -> Result<(), Lost> {
        if !self.is_cut {
            self.latest = Contraction::uncoupled(self.time, self.pacer.length());
            self.next_check = u64::MAX;
            return Ok(());
        }
        let began = Instant::now();
        let sample = loop {
            let sample = self.sample(self.pacer.length())?;
            if self.options.forced || sample.remedies.is_empty() {
                break sample;
            }
            self.latest.is_linear = sample.contraction.is_linear;
            let gain = sample.contraction.constants.radius();
            self.merge(&sample.remedies, Reason::NoContraction, Some(gain))?;
        };
        let Sample { contraction, sensitivities, is_algebraic, scales, .. } = sample;
        for (subsystem, sensitivity) in self.network.subsystems().zip(sensitivities) {
            let status = &mut self.scheduler.agenda.statuses[subsystem];
            let before = std::mem::replace(&mut status.sampled_sensitivity, sensitivity as f32);
            // A gate that was caught switching has no such gain for long.
            let is_logic = self.network.solution(subsystem).integrator.is_logic();
            status.sensitivity =
                status.sampled_sensitivity.min(if is_logic { before } else { f32::MAX });
        }
        self.network.set_norm(&is_algebraic, &scales);
        if self.options.forced
            && self.partition().parts.len() > 1
            && !contraction.holds()
            && self.worst.as_ref().is_none_or(Contraction::holds)
        {
            self.notices.push(Notice::NotGuaranteed(Box::new(contraction.clone())));
        }
        self.worst = Some(match self.worst.take() {
            Some(worst) => worst.worse(contraction.clone()),
            None => contraction.clone(),
        });
        self.latest = contraction;
        self.next_check =
            self.statistics.counters.device_evaluations + EVALUATIONS_BETWEEN_CHECKS * self.devices;
        self.statistics.checks += 1;
        self.statistics.check_seconds += began.elapsed().as_secs_f64();
        Ok(())
    }
}
