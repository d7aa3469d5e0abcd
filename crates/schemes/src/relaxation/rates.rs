//! A waveform of its own for each rate that the equations read: the η of scheme (5.6).
//!
//! The slope of another subsystem's waveform is under no error control, and the engine's equations
//! must be linear in derivatives. So `x′ = F(…, x′)` becomes `η = F(…, η)` and `x′ = η`.

use super::state::State;
use super::system::{Argument, Equations, System, Unknown};
use crate::error::Result;
use std::sync::Arc;

/// The same system with no [`Argument::Rate`]. The new unknowns come last, in `state` and in
/// `labels` too.
pub(super) fn as_unknowns(
    system: &System,
    state: &mut State,
    labels: &mut Vec<u32>,
) -> Result<System> {
    let mut extended = system.clone();
    let mut stand_ins = vec![None; system.unknowns.len()];
    let arguments = system.groups.iter().flat_map(|group| &group.arguments);
    for unknown in
        arguments.filter(|argument| argument.is_rate()).map(|argument| argument.unknown())
    {
        stand_ins[unknown].get_or_insert_with(|| {
            let (start, home) = (state.rates[unknown], extended.unknowns[unknown].home.take());
            let scale = system.scale_of(Argument::Rate(unknown), state.duration).max(start.abs());
            extended.unknowns.push(Unknown { is_differential: false, start, scale, home });
            state.values.push(start);
            state.rates.push(0.0);
            labels.push(labels[unknown]);
            labels.len() - 1
        });
    }
    let is_changed = |group: &Equations| {
        group.arguments.iter().any(|argument| argument.is_rate())
            || group.unknowns.iter().any(|&unknown| stand_ins[unknown].is_some())
    };
    for group in extended.groups.iter_mut().filter(|group| is_changed(group)).map(Arc::make_mut) {
        for unknown in &mut group.unknowns {
            *unknown = stand_ins[*unknown].unwrap_or(*unknown);
        }
        for argument in group.arguments.iter_mut().filter(|argument| argument.is_rate()) {
            *argument = stand_ins[argument.unknown()].map_or(*argument, Argument::Value);
        }
    }
    for (unknown, stand_in) in stand_ins.into_iter().enumerate() {
        if let Some(rate) = stand_in {
            let integral = Equations::new([unknown], [Argument::Value(rate)], |rate| [rate[0]]);
            extended.add(integral.jacobian(|_, _| [1.0]))?;
        }
    }
    Ok(extended)
}
