//! The one session of the process, and its background thread.

use crate::caller::{self, Driver, IS_CALLING, LIVE, Listener};
use crate::{guard, lent, lock};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Condvar, LazyLock, Mutex, PoisonError};
use wavelax::files::Files;
use wavelax::{Error, ErrorKind, Netlist, Options, Session};

const BUSY: &str = "a command is still running; wait for it, or send `bg_halt`";

struct State {
    /// None before the first call, after `quit`, and while it is in use.
    session: Option<Box<Session<'static>>>,
    is_busy: bool,
    is_in_background: bool,
}

static STATE: Mutex<State> =
    Mutex::new(State { session: None, is_busy: false, is_in_background: false });
static IDLE: Condvar = Condvar::new();
static HALT: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
pub static READS_START_UP: AtomicBool = AtomicBool::new(true);

/// The right to use the session, which goes back when this is dropped.
pub struct Turn(Option<Box<Session<'static>>>);

impl Turn {
    pub fn take() -> Result<Self, String> {
        let mut state = lock(&STATE);
        match std::mem::replace(&mut state.is_busy, true) {
            true => Err(BUSY.into()),
            false => Ok(Self(state.session.take())),
        }
    }

    pub fn session(&mut self) -> &mut Session<'static> {
        self.0.get_or_insert_with(|| {
            let options = Options::new().osdi([]).cancel_on(HALT.clone());
            let mut session =
                Session::new(options, Files::new(), Listener::default()).interactive();
            session.set_external_sources(Driver::default());
            if READS_START_UP.load(SeqCst) {
                session.start_up(None);
            }
            Box::new(session)
        })
    }

    /// Forgets the circuit, the plots and the variables.
    pub fn reset(&mut self) {
        self.0 = None;
        lock(&LIVE).clear();
        lent::recall_vectors();
    }

    fn perform(
        mut self,
        work: impl FnOnce(&mut Session<'static>) -> Result<Option<u8>, Error>,
    ) -> Result<(), String> {
        lent::recall_vectors();
        match work(self.session()) {
            Ok(None) => {}
            Ok(Some(code)) => {
                self.reset();
                drop(self);
                caller::report_exit(code);
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => {
                caller::complain("Note", &error.to_string());
            }
            Err(error) => return Err(error.to_string()),
        }
        Ok(())
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut state = lock(&STATE);
        // A session that has panicked may be half way through a change.
        state.session = self.0.take().filter(|_| !std::thread::panicking());
        (state.is_busy, state.is_in_background) = (false, false);
        HALT.store(false, SeqCst);
        IDLE.notify_all();
    }
}

pub fn is_in_background() -> bool {
    lock(&STATE).is_in_background
}

pub fn load(deck: &[u8]) -> Result<(), String> {
    Turn::take()?.perform(|session| session.run(session.configure(Netlist::parse(deck)?).expand()?))
}

pub fn command(line: &str) -> Result<(), String> {
    let line = line.trim();
    if line == "bg_halt" {
        halt();
        Ok(())
    } else if let Some(line) = line.strip_prefix("bg_").map(String::from) {
        let turn = Turn::take()?;
        lock(&STATE).is_in_background = true;
        let work = move || {
            caller::report_thread(false);
            guard((), || turn.perform(|session| session.command(&line)));
            caller::report_thread(true);
        };
        let thread = std::thread::Builder::new().stack_size(16 << 20).spawn(work);
        thread.map(drop).map_err(|error| format!("cannot start a thread: {error}"))
    } else {
        Turn::take()?.perform(|session| session.command(line))
    }
}

fn halt() {
    let state = lock(&STATE);
    HALT.store(state.is_busy, SeqCst);
    if !IS_CALLING.get() {
        drop(IDLE.wait_while(state, |_| HALT.load(SeqCst)).unwrap_or_else(PoisonError::into_inner));
    }
}
