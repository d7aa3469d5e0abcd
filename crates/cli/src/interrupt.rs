//! Ctrl-C and SIGTERM.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};
use wavelax::{Error, ErrorKind};

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

#[cfg(feature = "mpi")]
pub fn is_caught() -> bool {
    STOP.load(std::sync::atomic::Ordering::Relaxed)
}

/// A flag that either signal sets in place of ending the process. A second Ctrl-C ends it.
pub fn catch() -> Result<Arc<AtomicBool>, Error> {
    let stop = STOP.clone();
    // A second SIGTERM does not, since `timeout` sends one to the process and one to its group.
    flag::register_conditional_default(SIGINT, stop.clone())
        .and_then(|_| flag::register(SIGINT, stop.clone()))
        .and_then(|_| flag::register(SIGTERM, stop.clone()))
        .map_err(|error| Error::new(ErrorKind::Output, format!("cannot catch signals: {error}")))?;
    Ok(stop)
}
