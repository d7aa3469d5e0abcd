//! Options by name, so that new ones need no new function.

use crate::error::{WavelaxError, WavelaxStatus, guard, required};
use crate::text::read;
use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use wavelax::{Builtin, Options};

/// How to simulate. Wherever a run takes options, NULL stands for the defaults.
#[derive(Default)]
pub struct WavelaxOptions {
    solver: Options,
    strategy: Option<Arc<Builtin>>,
    threads: usize,
    osdi_files: Vec<PathBuf>,
    stop: Arc<AtomicBool>,
}

impl WavelaxOptions {
    /// A run has threads of its own, so that none is left behind in the caller's process.
    pub(crate) fn resolve(given: Option<&Self>) -> Options {
        let Some(given) = given else { return Options::new().threads(0) };
        let options = given.solver.clone().threads(given.threads).cancel_on(given.stop.clone());
        given.strategy.iter().fold(options, |options, strategy| options.partition(strategy.clone()))
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), WavelaxError> {
        let solver = self.solver.clone();
        match name {
            "method" => self.solver = solver.method(value.parse()?),
            "accuracy" => self.solver = solver.accuracy(value.parse()?),
            "partition" if value == "auto" => self.strategy = None,
            "partition" => self.strategy = Some(Arc::new(value.parse()?)),
            "overlap" => self.solver = solver.overlap(parse(name, value, "a whole number")?),
            "threads" => self.threads = parse(name, value, "a whole number")?,
            "exact-models" => {
                self.solver = solver.exact_models(parse(name, value, "true or false")?)
            }
            "osdi" => {
                self.osdi_files.extend((!value.is_empty()).then(|| value.into()));
                self.solver = solver.osdi(self.osdi_files.clone());
            }
            _ => {
                let known = "method, accuracy, partition, overlap, threads, exact-models or osdi";
                let message = format!("there is no option `{name}`; use {known}");
                return Err(WavelaxError::new(WavelaxStatus::Input, &message));
            }
        }
        Ok(())
    }
}

fn parse<T: FromStr>(name: &str, value: &str, wanted: &str) -> Result<T, WavelaxError> {
    value.parse().map_err(|_| {
        let message = format!("`{name}` cannot be `{value}`; give {wanted}");
        WavelaxError::new(WavelaxStatus::Input, &message)
    })
}

/// The default options, which the caller frees.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_options_new() -> Box<WavelaxOptions> {
    Box::default()
}

/// Sets one option:
///
///   method        auto, gauss-seidel, jacobi or direct
///   accuracy      draft, default or tight
///   partition     auto, node, channel, coupling, hierarchy, kway, kway:PARTS or file:PATH
///   overlap       the layers of its neighbours' unknowns that each subsystem solves for too
///   threads       their number; 0, the default, is one for each core
///   exact-models  true turns every approximation off
///   osdi          adds a compiled model's file, and allows those that the deck names; "" only
///                 allows them. They run native code, so they are off by default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_options_set(
    options: Option<&mut WavelaxOptions>,
    name: *const c_char,
    value: *const c_char,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    guard(error, || {
        // SAFETY: the header asks for C strings or NULL.
        let (name, value) = unsafe { (read(name, "name")?, read(value, "value")?) };
        required(options, "options")?.set(name, value)
    })
}

/// Cancels every run that uses these options, now or later, before its next sweep or DC point. Any
/// thread or signal handler may call it.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_options_cancel(options: Option<&WavelaxOptions>) {
    if let Some(options) = options {
        options.stop.store(true, Ordering::Relaxed);
    }
}

/// Frees options that no run is using.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_options_free(options: Option<Box<WavelaxOptions>>) {
    drop(options);
}
