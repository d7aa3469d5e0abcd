//! The calls back into the program that loaded the library.

use crate::lent::{c_string, spice_name};
use crate::lock;
use crate::types::*;
use std::cell::Cell;
use std::ffi::{CString, c_int};
use std::ops::ControlFlow;
use std::ptr::null_mut;
use std::sync::Mutex;
use wavelax::{Console, ExternalSources, PlotKind, Remark, Window};

#[derive(Clone, Copy)]
pub struct Callbacks {
    pub text: Option<SendText>,
    pub status: Option<SendText>,
    pub exit: Option<ControlledExit>,
    pub data: Option<SendData>,
    pub heading: Option<SendInitData>,
    pub thread: Option<ThreadRunning>,
    pub voltage: Option<GetSource>,
    pub current: Option<GetSource>,
    pub sync: Option<GetSync>,
    pub id: c_int,
    pub user: User,
}

// SAFETY: `user` is only handed back, and the header says that any thread may do so.
unsafe impl Send for Callbacks {}

pub static CALLBACKS: Mutex<Callbacks> = Mutex::new(Callbacks {
    text: None,
    status: None,
    exit: None,
    data: None,
    heading: None,
    thread: None,
    voltage: None,
    current: None,
    sync: None,
    id: 0,
    user: null_mut(),
});

/// The times at which a step of a run with external sources must end.
pub static BREAKPOINTS: Mutex<Vec<f64>> = Mutex::new(Vec::new());

/// The real columns of the latest analysis, for reading while the session is busy.
pub static LIVE: Mutex<Vec<(String, Vec<f64>)>> = Mutex::new(Vec::new());

thread_local! {
    /// Whether this thread is in a callback, and so must not wait for the run.
    pub static IS_CALLING: Cell<bool> = const { Cell::new(false) };
}

/// Holds no lock meanwhile, since a callback may call the library.
fn call<T>(body: impl FnOnce(Callbacks) -> T) -> T {
    let (callbacks, before) = (*lock(&CALLBACKS), IS_CALLING.replace(true));
    let result = body(callbacks);
    IS_CALLING.set(before);
    result
}

fn send(choose: fn(&Callbacks) -> Option<SendText>, text: String) {
    let mut text = c_string(&text).into_bytes_with_nul();
    // SAFETY: the caller of `ngSpice_Init` vouches for the function; the text outlives the call.
    call(|x| choose(&x).map(|send| unsafe { send(text.as_mut_ptr().cast(), x.id, x.user) }));
}

/// Each line has the label, by which clients tell a warning from an error.
pub fn complain(label: &str, message: &str) {
    message.lines().for_each(|line| send(|x| x.text, format!("stderr {label}: {line}")));
}

pub fn report_exit(code: u8) {
    // SAFETY: the caller of `ngSpice_Init` vouches for the function.
    call(|x| x.exit.map(|exit| unsafe { exit(code.into(), false, true, x.id, x.user) }));
}

pub fn report_thread(has_ended: bool) {
    // SAFETY: the caller of `ngSpice_Init` vouches for the function.
    call(|x| x.thread.map(|report| unsafe { report(has_ended, x.id, x.user) }));
}

#[derive(Default)]
pub struct Listener {
    /// Printed text that has no end of line yet.
    line: Vec<u8>,
    /// Each vector's name, and whether it is a phasor, which takes two numbers of a row.
    names: Vec<(CString, bool)>,
    has_scale: bool,
    points: c_int,
}

impl Listener {
    fn begin(&mut self, window: &Window<'_>) {
        let names = window.scale_name().into_iter().chain(window.names());
        let part = |name: &str, start| {
            let inner = name.strip_prefix(start)?.strip_suffix(')');
            inner.filter(|_| window.kind() == PlotKind::Ac).map(spice_name)
        };
        *lock(&LIVE) = names.map(|name| (name.into(), Vec::new())).collect();
        self.names.clear();
        for (name, _) in lock(&LIVE).iter_mut().filter(|column| part(&column.0, "im(").is_none()) {
            let phasor = part(name, "re(");
            *name = spice_name(name);
            self.names.push((c_string(phasor.as_ref().unwrap_or(name)), phasor.is_some()));
        }
        (self.has_scale, self.points) = (window.scale_name().is_some(), 0);
        let column = |(number, (name, is_phasor)): (c_int, &(CString, bool))| Column {
            number,
            name: name.as_ptr(),
            is_real: !is_phasor,
            vector: null_mut(),
            scale: null_mut(),
        };
        let mut columns: Vec<_> = (0..).zip(&self.names).map(column).collect();
        let mut columns: Vec<_> = columns.iter_mut().map(std::ptr::from_mut).collect();
        let plot = c_string(window.plot_name());
        let mut heading = Heading {
            name: plot.as_ptr(),
            title: c"".as_ptr(),
            date: c"".as_ptr(),
            kind: plot.as_ptr(),
            count: columns.len() as c_int,
            columns: columns.as_mut_ptr(),
        };
        // SAFETY: the caller of `ngSpice_Init` vouches for the function; all outlives the call.
        call(|x| x.heading.map(|send| unsafe { send(&mut heading, x.id, x.user) }));
    }

    fn point(&mut self, mut row: impl Iterator<Item = f64> + Clone) {
        lock(&LIVE).iter_mut().zip(row.clone()).for_each(|(column, value)| column.1.push(value));
        call(|x| {
            let Some(send) = x.data else { return };
            let value = |(index, (name, is_phasor)): (usize, &(CString, bool))| Value {
                name: name.as_ptr(),
                real: row.next().unwrap_or_default(),
                imaginary: is_phasor.then(|| row.next()).flatten().unwrap_or_default(),
                is_scale: self.has_scale && index == 0,
                is_complex: *is_phasor,
            };
            let mut values: Vec<_> = self.names.iter().enumerate().map(value).collect();
            let mut values: Vec<_> = values.iter_mut().map(std::ptr::from_mut).collect();
            let count = values.len() as c_int;
            let mut point = Point { count, index: self.points, values: values.as_mut_ptr() };
            // SAFETY: the caller of `ngSpice_Init` vouches for the function; all outlives the call.
            unsafe { send(&mut point, count, x.id, x.user) };
        });
        self.points = self.points.saturating_add(1);
    }
}

impl Console for Listener {
    fn print(&mut self, text: &[u8]) -> std::io::Result<()> {
        for piece in text.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend(piece);
            if self.line.pop_if(|byte| *byte == b'\n').is_some() {
                send(|x| x.text, format!("stdout {}", String::from_utf8_lossy(&self.line)));
                self.line.clear();
            }
        }
        Ok(())
    }

    fn say(&mut self, kind: Remark, message: &str) {
        complain(if kind == Remark::Warning { "Warning" } else { "Note" }, message);
    }

    fn window(&mut self, window: &Window<'_>) -> ControlFlow<()> {
        if window.rows().len() == 0 {
            self.begin(window);
        }
        for (scale, values) in window.rows() {
            self.point(self.has_scale.then_some(scale).into_iter().chain(values.iter().copied()));
        }
        ControlFlow::Continue(())
    }

    fn progress(&mut self, fraction: Option<f64>) {
        let status = fraction.map_or("--ready--".into(), |x| format!("tran: {:.1}%", 100.0 * x));
        send(|x| x.status, status);
    }
}

#[derive(Default)]
pub struct Driver {
    last_step: f64,
}

impl ExternalSources for Driver {
    fn value(&mut self, source: &str, time: f64) -> f64 {
        let (mut value, mut name) = (0.0, c_string(source).into_bytes_with_nul());
        call(|x| {
            let get = if source.starts_with('v') { x.voltage } else { x.current };
            // SAFETY: the caller of `ngSpice_Init_Sync` vouches for the function; all outlives the call.
            get.map(|get| unsafe { get(&mut value, time, name.as_mut_ptr().cast(), x.id, x.user) })
        })
        .map_or(f64::NAN, |_| value)
    }

    fn step(&mut self, time: f64, longest: f64) -> f64 {
        let mut breakpoints = lock(&BREAKPOINTS);
        breakpoints.retain(|&point| point > time + 1e-9 * longest);
        let mut step = breakpoints.iter().fold(longest, |step, point| step.min(point - time));
        drop(breakpoints);
        let last = self.last_step;
        // SAFETY: the caller of `ngSpice_Init_Sync` vouches for the function; `step` outlives the call.
        call(|x| x.sync.map(|sync| unsafe { sync(time, &mut step, last, 0, x.id, 0, x.user) }));
        self.last_step = step;
        step
    }
}
