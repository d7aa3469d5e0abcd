//! Failures and panics as statuses.

use crate::text::{or_null, to_c};
use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use wavelax::ErrorKind;

/// How a call ended. Later versions may add failures.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WavelaxStatus {
    /// Well.
    Ok = 0,
    /// The circuit has no solution that could be found, or a measurement failed.
    Simulation = 1,
    /// The deck, a name or an option is wrong.
    Input = 2,
    /// The caller asked to stop.
    Cancelled = 3,
    /// An argument is NULL or not UTF-8.
    Argument = 4,
    /// A fault in Wavelax.
    Internal = 5,
}

/// The cause of a failure, and its place in the deck.
pub struct WavelaxError {
    status: WavelaxStatus,
    message: CString,
    place: Option<(CString, u32)>,
}

impl WavelaxError {
    pub(crate) fn new(status: WavelaxStatus, message: &str) -> Self {
        Self { status, message: to_c(message), place: None }
    }

    pub(crate) fn argument(message: &str) -> Self {
        Self::new(WavelaxStatus::Argument, message)
    }
}

impl From<wavelax::Error> for WavelaxError {
    fn from(error: wavelax::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Input => WavelaxStatus::Input,
            ErrorKind::Simulation => WavelaxStatus::Simulation,
            ErrorKind::Cancelled => WavelaxStatus::Cancelled,
            _ => WavelaxStatus::Internal,
        };
        let place =
            error.location().map(|(file, line)| (to_c(file.as_os_str().as_encoded_bytes()), line));
        Self { place, ..Self::new(status, &error.to_string()) }
    }
}

pub(crate) fn required<T>(argument: Option<T>, name: &str) -> Result<T, WavelaxError> {
    argument.ok_or_else(|| WavelaxError::argument(&format!("`{name}` must not be NULL")))
}

/// Does `work`, and lets no panic out.
pub(crate) fn guard(
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
    work: impl FnOnce() -> Result<(), WavelaxError>,
) -> WavelaxStatus {
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let message = "a fault in Wavelax; please report it with the deck";
        Err(WavelaxError::new(WavelaxStatus::Internal, message))
    });
    let status = outcome.as_ref().map_or_else(|error| error.status, |()| WavelaxStatus::Ok);
    if let Some(error) = error {
        error.write(outcome.err().map(Box::new));
    }
    status
}

/// Gives the caller a new handle, or NULL if `make` fails.
pub(crate) fn hand_over<T>(
    handle: Option<&mut MaybeUninit<Option<Box<T>>>>,
    name: &str,
    make: impl FnOnce() -> Result<T, WavelaxError>,
) -> Result<(), WavelaxError> {
    let handle = required(handle, name)?.write(None);
    *handle = Some(Box::new(make()?));
    Ok(())
}

/// The cause and the remedy, on one or more lines.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_error_message(error: Option<&WavelaxError>) -> *const c_char {
    or_null(error.map(|error| &error.message))
}

/// The file that it points at, or NULL.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_error_file(error: Option<&WavelaxError>) -> *const c_char {
    or_null(error.and_then(|error| error.place.as_ref()).map(|place| &place.0))
}

/// The line that it points at, counted from 1, or 0.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_error_line(error: Option<&WavelaxError>) -> u32 {
    error.and_then(|error| error.place.as_ref()).map_or(0, |place| place.1)
}

/// Frees an error.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_error_free(error: Option<Box<WavelaxError>>) {
    drop(error);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_a_solver_thread_becomes_a_status() {
        let deck = wavelax::Deck::parse("t\nV1 a 0 1\nR1 a 0 1\n.tran 1 2").unwrap();
        let status = guard(None, || {
            deck.stream(&wavelax::Options::new().threads(2), |_| panic!("on purpose"))?;
            Ok(())
        });
        assert_eq!(status, WavelaxStatus::Internal);
    }
}
