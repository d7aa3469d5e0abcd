//! The solvers' failures and notices in the deck's own names.

use super::Prepared;
use crate::{Check, Error, ErrorKind, Options};
use wavelax_circuit::Circuit;
use wavelax_dae::{Signal, System};
use wavelax_integrate::{Cause, Failure};
use wavelax_netlist::Description;
use wavelax_relax::Notice;

/// The most names in one message.
const NAMED: usize = 8;

pub(crate) fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(NAMED);
    let shown = names.take(NAMED).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}

fn names(system: &dyn System, unknowns: &[Signal]) -> String {
    list(unknowns.iter().map(|&unknown| system.name(unknown)))
}

fn remedy(cause: Cause) -> &'static str {
    match cause {
        Cause::Singular => "look there for a node that nothing holds, or a source that is shorted",
        _ => {
            "look there for a value that grows without bound, or a loop with gain and no capacitance"
        }
    }
}

/// The end of a sentence that names `signals`.
fn with_devices(circuit: &Circuit, description: &Description, signals: &[Signal]) -> String {
    match circuit.devices_at(description, signals) {
        devices if devices.is_empty() => String::new(),
        devices => format!("; the devices there are {}", list(devices.into_iter())),
    }
}

pub(super) fn steady_failure(
    circuit: &Circuit,
    description: &Description,
    failure: Failure,
    context: &str,
) -> Error {
    if failure.cause == Cause::Stopped {
        return Error::new(ErrorKind::Cancelled, "stopped in the search for an operating point");
    }
    let (system, signal) = (circuit.equations(), failure.unknown as Signal);
    let current = if failure.unknown < system.unknowns() { "" } else { "the current into " };
    let place = format!(
        "{current}{}{}",
        system.name(signal),
        with_devices(circuit, description, &[signal])
    );
    let message = format!(
        "no operating point{context}: {} at {place}\n  help: {}; .nodeset, .ic or uic give a start",
        failure.cause,
        remedy(failure.cause)
    );
    explained(system, message)
}

/// A model that gave up knows the cause better than the solver does.
fn explained(system: &dyn System, message: String) -> Error {
    let complaint = system.complaint().map_or(String::new(), |complaint| complaint + ", so: ");
    Error::new(ErrorKind::Simulation, complaint + &message)
}

/// What to say of these latches, if there are any.
pub(super) fn open_latches(system: &dyn System, latches: &[Signal]) -> Option<String> {
    let count = match latches.len() {
        0 => return None,
        1 => "1 latch".to_owned(),
        count => format!("{count} latches"),
    };
    Some(format!(
        "the deck leaves the state of {count} open, so another simulator may start from another \
         operating point: {}\n  help: `.ic` or `.nodeset` on one node of a latch chooses its state",
        names(system, latches)
    ))
}

pub(crate) fn lost(cause: wavelax_ranks::Lost) -> Error {
    Error::new(ErrorKind::Simulation, cause.to_string())
}

pub(super) fn run_failure(prepared: &Prepared<'_>, error: wavelax_relax::Error) -> Error {
    let (unknowns, remedy) = match &error {
        wavelax_relax::Error::Stopped { .. } => {
            return Error::new(ErrorKind::Cancelled, error.to_string());
        }
        wavelax_relax::Error::Lost(cause) => return lost(*cause),
        wavelax_relax::Error::Integration { cause, unknowns, .. } => (unknowns, remedy(*cause)),
        wavelax_relax::Error::Divergence { unknowns, .. } => {
            (unknowns, "put these in one subsystem, or leave the partition to `auto`")
        }
    };
    let system = prepared.circuit.equations();
    let devices = with_devices(&prepared.circuit, prepared.description, unknowns);
    explained(system, format!("{error}, at {}{devices}\n  help: {remedy}", names(system, unknowns)))
}

pub(super) fn notice(prepared: &Prepared<'_>, options: &Options, notice: &Notice) -> String {
    let system = prepared.circuit.equations();
    match notice {
        Notice::NotGuaranteed(contraction) => {
            let objection = Check::new(prepared, options, 2, contraction).objection();
            format!(
                "convergence is not guaranteed with this partition at time {:e}: {objection}",
                contraction.time
            )
        }
        Notice::Merged { time, unknowns } => {
            format!(
                "the sweeps stalled at time {time:e}, so the subsystems of {} were merged",
                names(system, unknowns)
            )
        }
    }
}
