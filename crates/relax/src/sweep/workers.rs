//! Threads that take jobs from one queue as they become ready.

use crate::tuning::threads::SPIN;
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Instant;

/// A source of jobs, in which finishing one may make others ready.
pub(super) trait Queue: Send {
    type Job;
    type Done;

    /// None if nothing is ready. If no job is out either, nothing ever will be.
    fn next(&mut self) -> Option<Self::Job>;

    fn retire(&mut self, done: Self::Done);
}

struct Board<Q> {
    queue: Q,
    running: usize,
    sleepers: usize,
    has_panicked: bool,
}

struct Crew<Q> {
    board: Mutex<Board<Q>>,
    /// The count of jobs that have ended.
    ended: AtomicU64,
    alarm: Condvar,
}

thread_local! {
    /// Whether this thread is in a job. It may then be handed another worker, who would wait for that job.
    static IS_WORKING: Cell<bool> = const { Cell::new(false) };
}

/// Runs all jobs of `queue`, on up to one thread of the pool for each scratch.
pub(super) fn drain<Q: Queue, S: Send>(
    queue: Q,
    scratches: &mut [S],
    run: impl Fn(Q::Job, &mut S) -> Q::Done + Sync,
) -> Q {
    let board = Mutex::new(Board { queue, running: 0, sleepers: 0, has_panicked: false });
    let crew = Crew { board, ended: AtomicU64::new(0), alarm: Condvar::new() };
    match scratches {
        [] => {}
        [only] => crew.work(only, &run),
        [first, others @ ..] => rayon::in_place_scope(|scope| {
            let (crew, run) = (&crew, &run);
            for scratch in others {
                scope.spawn(move |_| {
                    if !IS_WORKING.get() {
                        crew.work(scratch, run);
                    }
                });
            }
            crew.work(first, run);
        }),
    }
    crew.board.into_inner().unwrap_or_else(PoisonError::into_inner).queue
}

/// A thread's part in a sweep. Should it end in a panic, the others must not wait for its job.
struct Shift<'a, Q> {
    crew: &'a Crew<Q>,
    was_working: bool,
}

impl<Q> Drop for Shift<'_, Q> {
    fn drop(&mut self) {
        IS_WORKING.set(self.was_working);
        if std::thread::panicking() {
            let mut board = self.crew.lock();
            board.has_panicked = true;
            self.crew.announce(&board);
        }
    }
}

impl<Q> Crew<Q> {
    /// It is mostly held for less time than a thread takes to wake.
    fn lock(&self) -> MutexGuard<'_, Board<Q>> {
        let mut began = None;
        loop {
            match self.board.try_lock() {
                Ok(board) => return board,
                Err(TryLockError::WouldBlock)
                    if began.get_or_insert_with(Instant::now).elapsed() < SPIN => {}
                Err(_) => return self.board.lock().unwrap_or_else(PoisonError::into_inner),
            }
            std::hint::spin_loop();
        }
    }

    fn announce(&self, board: &Board<Q>) {
        self.ended.fetch_add(1, Ordering::Relaxed);
        if board.sleepers > 0 {
            self.alarm.notify_all();
        }
    }

    /// Lets go of the board until another job has ended.
    fn wait<'a>(&'a self, board: MutexGuard<'a, Board<Q>>) -> MutexGuard<'a, Board<Q>> {
        let (seen, began) = (self.ended.load(Ordering::Relaxed), Instant::now());
        let is_unchanged = || self.ended.load(Ordering::Relaxed) == seen;
        drop(board);
        while is_unchanged() && began.elapsed() < SPIN {
            std::thread::yield_now();
        }
        let mut board = self.lock();
        board.sleepers += 1;
        board = (self.alarm.wait_while(board, |_| is_unchanged()))
            .unwrap_or_else(PoisonError::into_inner);
        board.sleepers -= 1;
        board
    }
}

impl<Q: Queue> Crew<Q> {
    fn work<S>(&self, scratch: &mut S, run: &impl Fn(Q::Job, &mut S) -> Q::Done) {
        let _shift = Shift { crew: self, was_working: IS_WORKING.replace(true) };
        let mut board = self.lock();
        while !board.has_panicked {
            match board.queue.next() {
                Some(job) => {
                    board.running += 1;
                    drop(board);
                    let done = run(job, scratch);
                    board = self.lock();
                    board.running -= 1;
                    board.queue.retire(done);
                    self.announce(&board);
                }
                None if board.running == 0 => break,
                None => board = self.wait(board),
            }
        }
    }
}
