//! Keeping a second thread ready for work that comes in small pieces.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// After so long without a task the thread may sleep. The limit also frees a thread that took this
/// up while `work` was waiting for it.
const LONGEST_WATCH: Duration = Duration::from_millis(2);

/// Runs `work` while an idle thread of the pool looks for tasks and does not sleep, since waking it
/// takes longer than most levels of a sweep do.
pub(crate) fn with_a_thread_awake<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let is_done = AtomicBool::new(false);
    let worker = std::thread::current().id();
    let work = || {
        let result = work();
        is_done.store(true, Ordering::Relaxed);
        result
    };
    let watch = || {
        if std::thread::current().id() == worker {
            return;
        }
        let mut last_task = Instant::now();
        while !is_done.load(Ordering::Relaxed) && last_task.elapsed() < LONGEST_WATCH {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => last_task = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
    };
    rayon::join(work, watch).0
}
