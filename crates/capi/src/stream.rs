//! Running a deck into a callback.

use crate::deck::WavelaxDeck;
use crate::error::{WavelaxError, WavelaxStatus, guard, hand_over, required};
use crate::options::WavelaxOptions;
use crate::results::{WavelaxAnalysis, WavelaxResults};
use crate::text::to_c;
use std::ffi::{CString, c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use wavelax::Window;

/// Finished points of one analysis, valid until the callback returns. Later versions may add fields
/// at its end.
#[repr(C)]
pub struct WavelaxWindow {
    /// Its analysis, counted from 0 in the deck's order.
    pub analysis: usize,
    /// What kind that is.
    pub kind: WavelaxAnalysis,
    /// The number of signals, which is the same throughout an analysis.
    pub signals: usize,
    /// Their names.
    pub names: *const *const c_char,
    /// The number of points; at least 1.
    pub points: usize,
    /// Their times, or swept values.
    pub scale: *const f64,
    /// Signal `s` at point `p` is `values[p * signals + s]`.
    pub values: *const f64,
}

/// Takes a window, and returns 0 to go on or anything else to cancel the run. It is called on
/// another thread, one call at a time, and must neither throw nor `longjmp`.
pub type WavelaxReceiver =
    Option<unsafe extern "C" fn(window: *const WavelaxWindow, context: *mut c_void) -> c_int>;

struct Relay {
    receiver: unsafe extern "C" fn(*const WavelaxWindow, *mut c_void) -> c_int,
    context: *mut c_void,
    /// The analysis that the names are of.
    analysis: Option<usize>,
    names: Vec<CString>,
    pointers: Vec<*const c_char>,
    scale: Vec<f64>,
    values: Vec<f64>,
}

// SAFETY: `pointers` point into `names`, and the header says that `context` goes to another thread.
unsafe impl Send for Relay {}

impl Relay {
    fn pass(&mut self, window: &Window<'_>) -> ControlFlow<()> {
        if self.analysis.replace(window.analysis()) != self.analysis {
            self.names = window.names().map(to_c).collect();
            self.pointers = self.names.iter().map(|name| name.as_ptr()).collect();
        }
        self.scale.clear();
        self.values.clear();
        for (scale, row) in window.rows() {
            self.scale.push(scale);
            self.values.extend(row);
        }
        let window = WavelaxWindow {
            analysis: window.analysis(),
            kind: window.kind().into(),
            signals: self.pointers.len(),
            names: self.pointers.as_ptr(),
            points: self.scale.len(),
            scale: self.scale.as_ptr(),
            values: self.values.as_ptr(),
        };
        // SAFETY: the window and its arrays outlive the call, and the caller vouches for its function.
        match unsafe { (self.receiver)(&window, self.context) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

/// Runs all the deck's analyses, and hands each window to `receiver` as it finishes, so that memory
/// does not grow with the run. The results have measurements, warnings and statistics, but no plots.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_stream(
    deck: Option<&WavelaxDeck>,
    options: Option<&WavelaxOptions>,
    receiver: WavelaxReceiver,
    context: *mut c_void,
    results: Option<&mut MaybeUninit<Option<Box<WavelaxResults>>>>,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    let run = || {
        let mut relay = Relay {
            receiver: required(receiver, "receiver")?,
            context,
            analysis: None,
            names: Vec::new(),
            pointers: Vec::new(),
            scale: Vec::new(),
            values: Vec::new(),
        };
        let (deck, options) = (&required(deck, "deck")?.0, WavelaxOptions::resolve(options));
        WavelaxResults::new(deck.stream(&options, |window| relay.pass(window))?)
    };
    guard(error, || hand_over(results, "results", run))
}
