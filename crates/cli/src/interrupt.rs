//! Ctrl-C and SIGTERM.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use wavelax::{Error, ErrorKind};

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IS_CATCHING: AtomicBool = AtomicBool::new(false);

#[cfg(feature = "mpi")]
pub fn is_caught() -> bool {
    STOP.load(Ordering::Relaxed)
}

/// A flag that either signal sets in place of ending the process. A second Ctrl-C ends it.
pub fn catch() -> Result<Arc<AtomicBool>, Error> {
    let stop = STOP.clone();
    // A second SIGTERM does not, since `timeout` sends one to the process and one to its group.
    flag::register_conditional_default(SIGINT, stop.clone())
        .and_then(|_| flag::register(SIGINT, stop.clone()))
        .and_then(|_| flag::register(SIGTERM, stop.clone()))
        .map_err(|error| Error::new(ErrorKind::Output, format!("cannot catch signals: {error}")))?;
    IS_CATCHING.store(true, Ordering::Relaxed);
    Ok(stop)
}

/// Forgets a Ctrl-C that has stopped one command, and lets SIGTERM end the process while it `wait`s.
pub fn between_commands<T>(wait: impl FnOnce() -> T) -> T {
    IS_CATCHING.store(false, Ordering::Relaxed);
    let next = wait();
    STOP.store(false, Ordering::Relaxed);
    IS_CATCHING.store(true, Ordering::Relaxed);
    next
}

/// Has one thread wait for SIGTERM, and keeps it from all others, since METIS puts a handler of its
/// own in place while it runs. It must be called before any thread is started.
#[cfg(unix)]
#[allow(unsafe_code, reason = "calls into the C library")]
pub fn reserve_sigterm() {
    // SAFETY: the set is made valid before it is used.
    let set = unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, SIGTERM);
        set
    };
    // SAFETY: the set is valid, and the old mask is not asked for.
    let mask = move |how| unsafe { libc::pthread_sigmask(how, &set, std::ptr::null_mut()) };
    let wait = move || {
        // SAFETY: both pointers are valid.
        while unsafe { libc::sigwait(&set, &mut 0) } == 0 {
            STOP.store(true, Ordering::Relaxed);
            if !IS_CATCHING.load(Ordering::Relaxed) {
                let _ = signal_hook::low_level::emulate_default_handler(SIGTERM);
            }
        }
    };
    mask(libc::SIG_BLOCK);
    if std::thread::Builder::new().spawn(wait).is_err() {
        mask(libc::SIG_UNBLOCK);
    }
}
