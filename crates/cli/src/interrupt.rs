//! Ctrl-C and SIGTERM.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use wavelax::{Error, ErrorKind};

/// A flag that either signal sets in place of ending the process. A second Ctrl-C ends it.
pub fn catch() -> Result<Arc<AtomicBool>, Error> {
    let stop = Arc::new(AtomicBool::new(false));
    // A second SIGTERM does not, since `timeout` sends one to the process and one to its group.
    flag::register_conditional_default(SIGINT, stop.clone())
        .and_then(|_| flag::register(SIGINT, stop.clone()))
        .and_then(|_| flag::register(SIGTERM, stop.clone()))
        .map_err(|error| Error::new(ErrorKind::Output, format!("cannot catch signals: {error}")))?;
    Ok(stop)
}
