//! Wavelax behind the interface of ngspice's shared library. `include/sharedspice.h` describes it.

#![expect(unsafe_code, reason = "it exports C functions")]

mod caller;
mod lent;
mod simulator;
mod types;

use caller::{BREAKPOINTS, CALLBACKS, Callbacks, LIVE};
use lent::{List, Numbers, spice_name};
use simulator::Turn;
use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};
use types::*;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turns an error or a panic into a message and the value `failed`.
fn guard<T>(failed: T, body: impl FnOnce() -> Result<T, String>) -> T {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|_| {
        Err("a fault in Wavelax has ended the session; please report it with the deck".into())
    });
    outcome.inspect_err(|message| caller::complain("Error", message)).unwrap_or(failed)
}

/// # Safety
/// `pointer` is null or a C string.
unsafe fn text(pointer: *const c_char) -> Option<String> {
    // SAFETY: as above.
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ngSpice_Init(
    text: Option<SendText>,
    status: Option<SendText>,
    exit: Option<ControlledExit>,
    data: Option<SendData>,
    heading: Option<SendInitData>,
    thread: Option<ThreadRunning>,
    user: User,
) -> c_int {
    let before = *lock(&CALLBACKS);
    *lock(&CALLBACKS) = Callbacks { text, status, exit, data, heading, thread, user, ..before };
    guard(1, || {
        Turn::take()?.session();
        Ok(0)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ngSpice_Init_Sync(
    voltage: Option<GetSource>,
    current: Option<GetSource>,
    sync: Option<GetSync>,
    id: *const c_int,
    user: User,
) -> c_int {
    let mut callbacks = lock(&CALLBACKS);
    // SAFETY: the header asks for null or an `int`.
    let id = unsafe { id.as_ref() }.map_or(callbacks.id, |&id| id);
    let user = if user.is_null() { callbacks.user } else { user };
    *callbacks = Callbacks { voltage, current, sync, id, user, ..*callbacks };
    0
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_nospiceinit() -> c_int {
    simulator::READS_START_UP.store(false, Ordering::SeqCst);
    0
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_nospinit() -> c_int {
    0
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_Reset() -> c_int {
    guard(1, || {
        simulator::command("bg_halt")?;
        Turn::take()?.reset();
        Ok(0)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ngSpice_Command(command: *const c_char) -> c_int {
    // SAFETY: the header asks for null or a string.
    let command = unsafe { text(command) };
    guard(1, || command.map_or(Ok(()), |line| simulator::command(&line)).map(|()| 0))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ngSpice_Circ(lines: *const *const c_char) -> c_int {
    guard(1, || {
        if lines.is_null() {
            return Err("`ngSpice_Circ` was given no lines".into());
        }
        // SAFETY: the header asks for strings, followed by a null pointer.
        let lines: Vec<_> = (0..).map_while(|index| unsafe { text(*lines.add(index)) }).collect();
        simulator::load(lines.join("\n").as_bytes()).map(|()| 0)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ngGet_Vec_Info(name: *const c_char) -> *const VectorInfo {
    // SAFETY: the header asks for a string.
    let key = unsafe { text(name) }.unwrap_or_default();
    guard(null(), || {
        let lower = key.to_lowercase();
        let mut turn = match Turn::take() {
            Ok(turn) => turn,
            Err(busy) => {
                let (live, name) = (lock(&LIVE), spice_name(&lower));
                let (_, values) = live.iter().find(|column| column.0 == name).ok_or(busy)?;
                return Ok(lent::vector(&key, &name, Numbers::Copied(values.clone())));
            }
        };
        let session = turn.session();
        let vector = session.vector(&lower).map_err(|error| error.to_string())?;
        let of_plot = |&(plot, _): &(&str, &str)| session.plots().iter().any(|name| name == plot);
        let name = lower.split_once('.').filter(of_plot).map_or(&*lower, |(_, name)| name);
        Ok(lent::vector(&key, &spice_name(name), Numbers::Shared(vector)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_CurPlot() -> *const c_char {
    guard(null(), || {
        let name = Turn::take()?.session().current_plot().to_owned();
        // SAFETY: the list has this one entry.
        Ok(unsafe { *lent::list(List::CurrentPlot, [name].into_iter()) })
    })
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_AllPlots() -> *const *const c_char {
    guard(null(), || Ok(lent::list(List::Plots, Turn::take()?.session().plots().into_iter().rev())))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ngSpice_AllVecs(plot: *const c_char) -> *const *const c_char {
    // SAFETY: the header asks for a string.
    let plot = unsafe { text(plot) }.unwrap_or_default().to_lowercase();
    guard(null(), || {
        let mut turn = Turn::take()?;
        if !turn.session().plots().contains(&plot) {
            return Err(format!("there is no plot `{plot}`; `ngSpice_AllPlots` lists them"));
        }
        let vectors = turn.session().vectors(&plot);
        Ok(lent::list(List::Vectors, vectors.iter().map(|(name, _)| spice_name(name))))
    })
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_running() -> bool {
    simulator::is_in_background()
}

#[unsafe(no_mangle)]
extern "C" fn ngSpice_SetBkpt(time: f64) -> bool {
    let is_valid = time.is_finite() && time >= 0.0;
    lock(&BREAKPOINTS).extend(is_valid.then_some(time));
    is_valid
}
