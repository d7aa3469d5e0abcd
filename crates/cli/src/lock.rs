//! Keeps two commands off one folder or file.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

/// The ranks of a killed launcher take a moment to notice, and hold their locks until then.
pub const FOR_ORPHANS: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(20);

/// Locks `file` until it is closed; false if another process still has it after `patience`.
pub fn take(file: &File, patience: Duration) -> bool {
    let began = Instant::now();
    // Some network file systems have no locks, which is no reason to refuse them.
    while let Err(TryLockError::WouldBlock) = file.try_lock() {
        if began.elapsed() >= patience {
            return false;
        }
        std::thread::sleep(RETRY);
    }
    true
}
