//! What the engine did to a region of the circuit, and why.

use serde::Serialize;
use std::fmt;
use wavelax_dae::System;
use wavelax_relax::{Action, Reason};

/// One choice of the engine. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The start of the window in which it was made.
    pub time: f64,
    /// `cut`, `merged`, `shortened` or `split`.
    pub action: String,
    /// Why, in words.
    pub reason: String,
    /// The gain or the rate of convergence that it went by.
    pub rate: Option<f64>,
    /// The number of subsystems in the region.
    pub subsystems: usize,
    /// An unknown of each of the first few. For `cut`, those with the highest gains.
    pub unknowns: Vec<String>,
}

impl Decision {
    pub(crate) fn of(made: &wavelax_relax::Decision, system: &dyn System) -> Self {
        let action = match made.action {
            Action::Cut => "cut",
            Action::Merged => "merged",
            Action::Shortened => "shortened",
            Action::Split => "split",
        };
        let reason = match made.reason {
            Reason::Given => "the partition was given",
            Reason::Contracts => "conditions (4.19) hold across the cuts",
            Reason::NoContraction => "conditions (4.19) leave no margin",
            Reason::NoRemedy => "conditions (4.19) fail, and no merge would mend that",
            Reason::SlowSweeps => "the sweeps converge too slowly",
            Reason::Stall => "the sweeps make no headway",
            Reason::Failure => "a subsystem could not be integrated",
            Reason::DirectIsCheaper => "a trial shows the direct method to cost far less",
            Reason::CausePassed => "the cause of the merge may have passed",
        };
        Self {
            time: made.time,
            action: action.to_owned(),
            reason: reason.to_owned(),
            rate: made.rate,
            subsystems: made.subsystems,
            unknowns: made.unknowns.iter().map(|&unknown| system.name(unknown)).collect(),
        }
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time, action, reason, subsystems, .. } = self;
        let plural = if *subsystems == 1 { "" } else { "s" };
        write!(f, "at {time:.4e} s, {subsystems} subsystem{plural} {action}: {reason}")?;
        self.rate.iter().try_for_each(|rate| write!(f, " (rate {rate:.3})"))?;
        if self.unknowns.is_empty() {
            Ok(())
        } else {
            write!(f, "; at {}", self.unknowns.join(", "))
        }
    }
}
