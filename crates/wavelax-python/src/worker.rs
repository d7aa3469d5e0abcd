//! Work on another thread, while the caller's lets go of the GIL and listens for Ctrl-C.

use crate::exception;
use pyo3::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use wavelax::{Error, ErrorKind};

const POLL: Duration = Duration::from_millis(50);
/// Cancelled work that takes longer to stop, such as an operating point, is left to end by itself.
const GRACE: Duration = Duration::from_millis(500);

/// Does `work`, which is given a flag to stop on.
pub fn wait<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    wait_and_poll(py, work, || Ok(()))
}

/// The same, with `poll` called now and then and at the end. An exception from it stops the work.
pub fn wait_and_poll<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T, Error> + Send + 'static,
    mut poll: impl FnMut() -> PyResult<()>,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    let stop = Arc::new(AtomicBool::new(false));
    let flag = stop.clone();
    // After Ctrl-C nobody may be waiting for the outcome.
    std::thread::Builder::new().spawn(move || drop(sender.send(work(flag))))?;
    let mut receive = |patience| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(patience))
    };
    let outcome = loop {
        match receive(POLL) {
            Ok(outcome) => break outcome,
            Err(RecvTimeoutError::Disconnected) => {
                let message = "a fault in Wavelax; please report it with the deck";
                break Err(Error::new(ErrorKind::Output, message));
            }
            Err(RecvTimeoutError::Timeout) => {
                if let Err(interruption) = py.check_signals().and_then(|()| poll()) {
                    stop.store(true, Ordering::Relaxed);
                    drop(receive(GRACE));
                    return Err(interruption);
                }
            }
        }
    };
    let value = outcome.map_err(|error| exception(py, &error))?;
    poll().map(|()| value)
}
