//! Running a deck into memory, and reading what it found.

use crate::deck::WavelaxDeck;
use crate::error::{WavelaxError, WavelaxStatus, guard, hand_over, required};
use crate::options::WavelaxOptions;
use crate::text::{or_null, read, to_c};
use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::ptr::null;
use wavelax::{Plot, PlotKind, Results};

/// The kinds of analysis. Later versions may add some.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum WavelaxAnalysis {
    /// Of a NULL plot.
    Unknown = 0,
    /// `.op`: one point.
    OperatingPoint = 1,
    /// `.dc`: the scale is the inner sweep's value.
    Dc = 2,
    /// `.tran`: the scale is time.
    Transient = 3,
    /// `.ac`: the scale is the frequency, and a phasor is the signals `re(NAME)` and `im(NAME)`.
    Ac = 4,
    /// `.noise`: the scale is the frequency.
    Noise = 5,
    /// `.tf`: one point.
    Transfer = 6,
}

impl From<PlotKind> for WavelaxAnalysis {
    fn from(kind: PlotKind) -> Self {
        match kind {
            PlotKind::OperatingPoint => Self::OperatingPoint,
            PlotKind::Dc => Self::Dc,
            PlotKind::Transient => Self::Transient,
            PlotKind::Ac => Self::Ac,
            PlotKind::Noise => Self::Noise,
            PlotKind::Transfer => Self::Transfer,
            _ => Self::Unknown,
        }
    }
}

/// The signals of one analysis over a common scale. It belongs to its results.
pub struct WavelaxPlot {
    plot: Plot,
    names: Vec<CString>,
}

/// What a run found.
pub struct WavelaxResults {
    plots: Vec<WavelaxPlot>,
    warnings: Vec<CString>,
    statistics: CString,
    /// Without its plots.
    rest: Results,
}

impl WavelaxResults {
    pub(crate) fn new(mut results: Results) -> Result<Self, WavelaxError> {
        let named = |plot: Plot| WavelaxPlot { names: plot.names().map(to_c).collect(), plot };
        let statistics = serde_json::to_string(&results.statistics)
            .map_err(|error| WavelaxError::new(WavelaxStatus::Internal, &error.to_string()))?;
        Ok(Self {
            plots: results.plots.drain(..).map(named).collect(),
            warnings: results.warnings.iter().map(to_c).collect(),
            statistics: to_c(statistics),
            rest: results,
        })
    }
}

/// Runs all the deck's analyses, and keeps their signals in memory.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_run(
    deck: Option<&WavelaxDeck>,
    options: Option<&WavelaxOptions>,
    results: Option<&mut MaybeUninit<Option<Box<WavelaxResults>>>>,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    let run =
        || WavelaxResults::new(required(deck, "deck")?.0.run(&WavelaxOptions::resolve(options))?);
    guard(error, || hand_over(results, "results", run))
}

/// The plot of an analysis, counted from 0 in the deck's order; NULL past the last.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_results_plot(
    results: Option<&WavelaxResults>,
    analysis: usize,
) -> Option<&WavelaxPlot> {
    results?.plots.get(analysis)
}

/// Reads the value of the last `.measure` card of this name, in any letter case.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_results_measurement(
    results: Option<&WavelaxResults>,
    name: *const c_char,
    value: Option<&mut MaybeUninit<f64>>,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    guard(error, || {
        let value = required(value, "value")?.write(f64::NAN);
        // SAFETY: the header asks for a C string or NULL.
        *value = required(results, "results")?.rest.measurement(unsafe { read(name, "name") }?)?;
        Ok(())
    })
}

/// Something that the user should know, counted from 0; NULL past the last.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_results_warning(
    results: Option<&WavelaxResults>,
    index: usize,
) -> *const c_char {
    or_null(results.and_then(|results| results.warnings.get(index)))
}

/// The work that the run took, as the JSON of `wavelax run --stats`.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_results_statistics(results: Option<&WavelaxResults>) -> *const c_char {
    or_null(results.map(|results| &results.statistics))
}

/// Frees results, with their plots.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_results_free(results: Option<Box<WavelaxResults>>) {
    drop(results);
}

/// Its kind of analysis.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_plot_kind(plot: Option<&WavelaxPlot>) -> WavelaxAnalysis {
    plot.map_or(WavelaxAnalysis::Unknown, |plot| plot.plot.kind().into())
}

/// The length of its scale and of each signal.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_plot_points(plot: Option<&WavelaxPlot>) -> usize {
    plot.map_or(0, |plot| plot.plot.scale().len())
}

/// The times, or the swept values.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_plot_scale(plot: Option<&WavelaxPlot>) -> *const f64 {
    plot.map_or(null(), |plot| plot.plot.scale().as_ptr())
}

/// The name of a signal, counted from 0, such as "v(out)"; NULL past the last.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_plot_name(plot: Option<&WavelaxPlot>, index: usize) -> *const c_char {
    or_null(plot.and_then(|plot| plot.names.get(index)))
}

/// The values of the signal of this name, in any letter case; NULL if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_plot_signal(
    plot: Option<&WavelaxPlot>,
    name: *const c_char,
) -> *const f64 {
    // SAFETY: the header asks for a C string or NULL.
    let name = unsafe { read(name, "name") }.ok();
    plot.zip(name).and_then(|(plot, name)| plot.plot.signal(name)).map_or(null(), <[f64]>::as_ptr)
}
