//! Compiled Verilog-A models, through the Open Source Device Interface (OSDI) 0.3 to 0.5.
//!
//! Opening a library runs its native code, with all the rights of the process.
#![allow(unsafe_code)]

mod abi;
mod callbacks;
mod device;
mod model;
mod module;
mod probe;
mod timing;

pub use timing::Timing;

use crate::card::error;
use crate::{Conditions, Model, ModelError};
use module::{Declared, Module};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// A shared library of compiled modules. It stays loaded while any of its models is in use.
#[derive(Clone)]
pub struct Library {
    modules: Vec<Arc<Module>>,
}

/// The address of a symbol.
fn find<T>(library: &libloading::Library, name: &str) -> Option<*mut T> {
    // SAFETY: a data symbol is read as its own address, which is valid for any `T`.
    unsafe { library.get::<*mut T>(name.as_bytes()) }
        .ok()
        .map(|symbol| *symbol)
        .filter(|address| !address.is_null())
}

fn number(library: &libloading::Library, name: &str) -> Option<u32> {
    // SAFETY: OSDI declares every symbol that this is called with as a `uint32_t`.
    find::<u32>(library, name).map(|address| unsafe { address.read() })
}

/// What a module says about itself and time.
///
/// # Safety
/// `descriptor` must be one of OSDI 0.5 that is `size` bytes long.
unsafe fn declared(descriptor: *const abi::Descriptor, size: usize) -> Declared {
    // A field that the descriptor is too old to have counts as zero.
    let field = |at: usize| {
        if at + 4 > size {
            return 0;
        }
        // SAFETY: the field lies within the descriptor.
        unsafe { descriptor.byte_add(at).cast::<u32>().read() }
    };
    let flags = field(abi::MODULE_FLAGS_AT);
    let has_state = flags & (abi::MODULE_HIDDEN_STATE | abi::MODULE_INITIAL_STEP) != 0;
    Declared {
        needs_history: (has_state && flags & abi::MODULE_COMPACT == 0)
            || field(abi::DELAY_COUNT_AT) + field(abi::TRANSITION_COUNT_AT) > 0,
        reads_time: Some(flags & abi::MODULE_READS_TIME != 0),
    }
}

impl Library {
    /// Loads the file at `path` and runs its initialisers. Only open files that you trust.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ModelError> {
        static OPENING: Mutex<()> = Mutex::new(());
        let _alone = OPENING.lock().unwrap_or_else(PoisonError::into_inner);
        let path = path.as_ref();
        let fail = |why: &dyn std::fmt::Display| {
            error(
                format!("cannot load `{}`: {why}", path.display()),
                "give a file that OpenVAF compiled for this machine, with OSDI 0.3 to 0.5",
            )
        };
        // A bare name would be looked for among the system's libraries.
        let absolute = path.canonicalize().map_err(|why| fail(&why))?;
        // SAFETY: running the library's code is what the caller asks for.
        let library =
            Arc::new(unsafe { libloading::Library::new(absolute) }.map_err(|why| fail(&why))?);
        let required =
            |name| number(&library, name).ok_or_else(|| fail(&format!("it has no `{name}`")));
        let version = (required("OSDI_VERSION_MAJOR")?, required("OSDI_VERSION_MINOR")?);
        let stride = match version {
            (0, 3) => size_of::<abi::Descriptor>(),
            (0, 4 | 5) => required("OSDI_DESCRIPTOR_SIZE")? as usize,
            (major, minor) => return Err(fail(&format!("it uses OSDI {major}.{minor}"))),
        };
        let first = find::<abi::Descriptor>(&library, "OSDI_DESCRIPTORS")
            .filter(|_| stride >= size_of::<abi::Descriptor>());
        let first = first.ok_or_else(|| fail(&"it has no valid `OSDI_DESCRIPTORS`"))?;
        callbacks::install(&library);
        let modules = (0..required("OSDI_NUM_DESCRIPTORS")? as usize).map(|index| {
            // SAFETY: the library holds this many descriptors, `stride` bytes apart.
            unsafe {
                let descriptor = first.byte_add(index * stride);
                let declared = if version == (0, 5) {
                    declared(descriptor, stride)
                } else {
                    Declared::default()
                };
                Arc::new(Module::new(library.clone(), descriptor, declared))
            }
        });
        Ok(Self { modules: modules.collect() })
    }

    /// The names of its modules, in lower case.
    pub fn modules(&self) -> impl Iterator<Item = &str> {
        self.modules.iter().map(|module| &*module.name)
    }

    /// The model for a card of type `module`, with lower-case parameters.
    pub fn model(
        &self,
        module: &str,
        parameters: &[(&str, f64)],
        conditions: &Conditions,
    ) -> Result<Box<dyn Model>, ModelError> {
        let found = self.modules.iter().find(|found| found.name.eq_ignore_ascii_case(module));
        let found = found.ok_or_else(|| {
            error(
                format!("the library has no module `{module}`"),
                format!("use one of: {}", self.modules().collect::<Vec<_>>().join(", ")),
            )
        })?;
        if found.declared.needs_history {
            return Err(error(
                format!(
                    "`{module}` uses `absdelay`, `transition` or variables that outlive a time point"
                ),
                "rewrite it with nodes and `ddt` for its state",
            ));
        }
        Ok(Box::new(model::CompiledModel::new(found.clone(), parameters, conditions)?))
    }
}
