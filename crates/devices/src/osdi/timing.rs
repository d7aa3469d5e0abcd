//! What a compiled device asks of the time step, found by trying it at many biases and times.

use super::device::{Compiled, Workspace};
use crate::{Expansion, Layout, Part};
use std::any::Any;

/// Each trial has a time of its own, a decade after the last.
const TRIALS: usize = 16;
const FIRST_TIME: f64 = 1.234_567e-14;
/// Trials can miss a pulse. So a module whose file does not say is taken to read the time, unless
/// it has as many parameters as only the compact models of devices have.
const COMPACT_MODEL_PARAMETERS: u32 = 64;

/// How a device limits the steps of its subsystem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// Its `$bound_step`, in seconds; infinite if it has none, or one that varies.
    pub step_bound: f64,
    /// Whether its equations read `$abstime`, or its bound varies, so that it must be asked at every step.
    pub reads_time: bool,
}

impl Timing {
    /// The timing of any device.
    pub fn of(expansion: &Expansion) -> Self {
        let compiled = expansion.parts.iter().find_map(|part| match part {
            Part::Nonlinear(_, instance) => {
                (&*instance.core as &dyn Any).downcast_ref::<Compiled>()
            }
            _ => None,
        });
        let mut timing = Self { step_bound: f64::INFINITY, reads_time: false };
        let Some(Compiled { device, .. }) = compiled else { return timing };
        let module = &device.card.module;
        let is_small = module.descriptor().parameter_count < COMPACT_MODEL_PARAMETERS;
        timing.reads_time = module.declared.reads_time.unwrap_or(is_small);
        let (mut early, mut late) = (Workspace::default(), Workspace::default());
        let outputs = Layout(device.nodes.len()).size();
        for trial in 0..TRIALS {
            let voltage = |node: usize| ((trial * 7 + node * (trial + 3)) % 11) as f64 * 0.2 - 1.0;
            device.evaluate(&mut early, 0.0, voltage, None);
            device.evaluate(&mut late, FIRST_TIME * 10f64.powi(trial as i32), voltage, None);
            let mut pairs = early.out[..outputs].iter().zip(&late.out);
            timing.reads_time |= pairs.any(|(a, b)| a.to_bits() != b.to_bits());
            let bound = device.step_rate(&mut late).recip();
            let is_constant = trial == 0 || bound == timing.step_bound;
            timing.reads_time |= !is_constant;
            timing.step_bound = if is_constant { bound } else { f64::INFINITY };
        }
        timing
    }
}
