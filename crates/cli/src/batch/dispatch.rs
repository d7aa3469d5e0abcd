//! Hands out jobs as threads come free, on rank 0 and on the others.

use super::record::{Record, Status};
use crate::console::Console;
use crate::ranks::Link;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use wavelax::ranks::{Lost, decode, encode};

/// What became of a job.
#[derive(Serialize, Deserialize)]
pub struct Done {
    pub job: usize,
    pub record: Record,
    pub warnings: Vec<String>,
}

/// What another rank tells rank 0, which answers with the next job, if there is one.
#[derive(Serialize, Deserialize)]
struct Call {
    done: Option<Done>,
    is_stopped: bool,
    is_last: bool,
}

pub struct Dispatch<'a> {
    pub link: &'a dyn Link,
    pub names: Vec<&'a str>,
    pub stop: &'a AtomicBool,
    pub run: &'a (dyn Fn(usize) -> Done + Sync),
}

impl Dispatch<'_> {
    /// Rank 0's part. It does jobs too, and answers the others on a thread that does none.
    pub fn lead(&self, console: &mut Console) -> Vec<Record> {
        let (next, jobs) = (AtomicUsize::new(0), self.names.len());
        let take = || {
            let job = (!self.is_stopped()).then(|| next.fetch_add(1, Ordering::Relaxed));
            job.filter(|&job| job < jobs)
        };
        let ledger = Mutex::new((console, vec![Record::default(); jobs], 0));
        let enter = |Done { job, record, warnings }| {
            let (console, records, count) =
                &mut *ledger.lock().unwrap_or_else(PoisonError::into_inner);
            warnings.iter().for_each(|warning| console.warn_once(warning));
            if let (Status::Failed, Some(error)) = (record.status, &record.error) {
                console.say(format_args!("error: job {}: {error}", self.names[job]));
            }
            records[job] = record;
            *count += 1;
            console.progress(*count);
        };
        let drive = || std::iter::from_fn(take).map(self.run).for_each(enter);
        std::thread::scope(|scope| {
            spawn(scope, self.drivers() - usize::from(self.link.ranks() == 1), &drive);
            if self.answer(take, enter).is_err() {
                self.stop.store(true, Ordering::Relaxed);
            }
            drive();
        });
        ledger.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }

    fn answer(&self, take: impl Fn() -> Option<usize>, enter: impl Fn(Done)) -> Result<(), Lost> {
        let mut working = self.link.ranks() - 1;
        while working > 0 {
            let rank = self.link.next_caller()?;
            let call: Call = decode(&self.link.swap(&[(rank, &encode(&take()))])?[0])?;
            call.done.into_iter().for_each(&enter);
            self.stop.fetch_or(call.is_stopped, Ordering::Relaxed);
            working -= usize::from(call.is_last);
        }
        Ok(())
    }

    /// The part of every other rank.
    pub fn follow(&self) -> Result<(), Lost> {
        let drive = || {
            let mut done = None;
            while let Ok(Some(job)) = self.call(done, false) {
                done = Some((self.run)(job));
            }
        };
        std::thread::scope(|scope| {
            spawn(scope, self.drivers() - 1, &drive);
            drive();
        });
        self.call(None, true).map(drop)
    }

    fn call(&self, done: Option<Done>, is_last: bool) -> Result<Option<usize>, Lost> {
        let is_stopped = self.is_stopped();
        let answer = self.link.swap(&[(0, &encode(&Call { done, is_stopped, is_last }))]);
        self.stop.fetch_or(answer.is_err(), Ordering::Relaxed);
        Ok(decode::<Option<usize>>(&answer?[0])?.filter(|_| !is_stopped))
    }

    /// No more than its share of a small batch, so that the first rank to start leaves some.
    fn drivers(&self) -> usize {
        rayon::current_num_threads().min(self.names.len().div_ceil(self.link.ranks())).max(1)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// Drivers hand their solving to the one pool, whose idle threads help any job. As tasks of that
/// pool, jobs could nest without bound, each holding its circuit in memory.
fn spawn<'a>(scope: &'a std::thread::Scope<'a, '_>, drivers: usize, drive: &'a (impl Fn() + Sync)) {
    for _ in 0..drivers {
        // With fewer drivers the jobs are still all done.
        let _ = std::thread::Builder::new().spawn_scoped(scope, drive);
    }
}
