//! What a compiled model calls back: its log, and the `$limit` functions.

use super::module::text;
use super::{abi, find, number};
use std::cell::{Cell, RefCell};
use std::ffi::{c_char, c_void};

thread_local! {
    static COMPLAINT: RefCell<Option<String>> = const { RefCell::new(None) };
    static IS_FATAL: Cell<bool> = const { Cell::new(false) };
}

/// The flag for a `$fatal` on this thread since the last call. Older compilers only log it.
pub(super) fn take_fatal() -> u32 {
    if IS_FATAL.take() { abi::RETURNED_FATAL } else { 0 }
}

/// The last warning or error that a model gave on this thread.
pub(super) fn take_complaint() -> Option<String> {
    COMPLAINT.take()
}

unsafe extern "C" fn log(_handle: abi::Data, message: *const c_char, level: u32) {
    // SAFETY: the model passes a C string.
    let message = unsafe { text(message) };
    if level & abi::LEVEL_MASK >= abi::LEVEL_WARNING {
        tracing::warn!("compiled model: {}", message.trim_end());
        IS_FATAL.set(IS_FATAL.get() || level & abi::LEVEL_MASK >= abi::LEVEL_FATAL);
        COMPLAINT.set(Some(message.trim_end().into()));
    } else {
        tracing::debug!("compiled model: {}", message.trim_end());
    }
}

/// After a large rise, the voltage at which an exponential has what its last tangent predicted.
extern "C" fn limit_junction(
    _first: bool,
    limited: &mut bool,
    new: f64,
    old: f64,
    thermal: f64,
    critical: f64,
) -> f64 {
    let last = old.max(0.0);
    if new <= critical || new <= last + 2.0 * thermal {
        return new;
    }
    *limited = true;
    last + thermal * ((new - last) / thermal).ln_1p()
}

extern "C" fn limit_typed_junction(
    first: bool,
    limited: &mut bool,
    new: f64,
    old: f64,
    thermal: f64,
    critical: f64,
    sign: f64,
) -> f64 {
    sign * limit_junction(first, limited, sign * new, sign * old, thermal, critical)
}

/// Stands in for every other function: a step may at most about double a voltage. Under the C
/// convention the further arguments that a model passes are harmless.
extern "C" fn limit_step(_first: bool, limited: &mut bool, new: f64, old: f64) -> f64 {
    let most = 2.0 + old.abs();
    if (new - old).abs() <= most {
        return new;
    }
    *limited = true;
    old + most.copysign(new - old)
}

/// Writes `function` unless it is there, since other threads may be running an earlier copy.
///
/// # Safety
/// `slot` must be a function pointer in a loaded library.
unsafe fn fill(slot: *mut *const c_void, function: *const c_void) {
    // SAFETY: as the caller promises; `Library::open` lets one thread in at a time.
    unsafe {
        if slot.read() != function {
            slot.write(function);
        }
    }
}

pub(super) fn install(library: &libloading::Library) {
    if let Some(slot) = find(library, "osdi_log") {
        // SAFETY: OSDI declares this symbol as a pointer for the simulator to fill.
        unsafe { fill(slot, log as *const c_void) };
    }
    let Some(table) = find::<abi::LimitFunction>(library, "OSDI_LIM_TABLE") else { return };
    for index in 0..number(library, "OSDI_LIM_TABLE_LEN").unwrap_or(0) as usize {
        // SAFETY: the table has this many entries, each with a name and a pointer to fill.
        unsafe {
            let entry = table.add(index);
            let function = match (&*text((*entry).name), (*entry).arguments) {
                ("pnjlim", 2) => limit_junction as *const c_void,
                ("typedpnjlim", 3) => limit_typed_junction as *const c_void,
                _ => limit_step as *const c_void,
            };
            fill(&raw mut (*entry).function, function);
        }
    }
}
