//! A module's description, and the blocks of memory that its code works on.

use super::{abi, callbacks};
use crate::card::error;
use crate::{Conditions, ModelError, Nature};
use rustc_hash::FxHashMap;
use std::ffi::{CStr, c_char};
use std::ptr::{null, null_mut};
use std::sync::Arc;

/// # Safety
/// `pointer` must be null or a C string.
pub(super) unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: as the caller promises.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
}

/// # Safety
/// Unless `count` is zero, `first` must point to that many values that outlive `'a`.
unsafe fn array<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: as the caller promises.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count as usize) } }
}

/// Zeroed memory, aligned for any C type.
#[derive(Clone, Default)]
pub(super) struct Block(Vec<Aligned>);

#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Aligned([u8; 16]);

impl Block {
    pub fn new(bytes: u32) -> Self {
        Self(vec![Aligned([0; 16]); bytes as usize / 16 + 1])
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    pub fn data(&mut self) -> abi::Data {
        self.0.as_mut_ptr().cast()
    }

    /// For calls that only read the block.
    pub fn shared_data(&self) -> abi::Data {
        self.0.as_ptr().cast_mut().cast()
    }

    /// Element `index` of the array of `N`-byte values at `offset`.
    pub fn element<const N: usize>(&mut self, offset: u32, index: usize) -> &mut [u8; N] {
        // SAFETY: `Aligned` is sixteen plain bytes.
        let bytes: &mut [u8] =
            unsafe { std::slice::from_raw_parts_mut(self.data().cast(), 16 * self.0.len()) };
        &mut bytes[offset as usize..].as_chunks_mut().0[index]
    }
}

/// The values of `$simparam`, in the order of their names.
pub(super) struct Settings([f64; 15]);

impl Settings {
    /// Homotopies scale nothing that a model sees, and Newton's iterations are not counted.
    pub fn new(conditions: &Conditions) -> Self {
        let &Conditions { gmin, nominal_temperature, scale, tolerances, .. } = conditions;
        let [reltol, abstol, vntol, chgtol] = tolerances;
        Self([
            gmin,
            nominal_temperature,
            scale,
            reltol,
            abstol,
            vntol,
            chgtol,
            1.0,
            0.0,
            0.0,
            0.0,
            1.0,
            1e-28,
            1.0,
            0.0,
        ])
    }

    pub fn as_c(&self) -> abi::SimulatorParameters {
        const NAMES: &[*const c_char] = &[
            c"gmin".as_ptr(),
            c"tnom".as_ptr(),
            c"scale".as_ptr(),
            c"reltol".as_ptr(),
            c"abstol".as_ptr(),
            c"vntol".as_ptr(),
            c"chgtol".as_ptr(),
            c"sourceScaleFactor".as_ptr(),
            c"gdev".as_ptr(),
            c"shrink".as_ptr(),
            c"iniLim".as_ptr(),
            c"iteration".as_ptr(),
            c"epsmin".as_ptr(),
            c"simulatorVersion".as_ptr(),
            c"simulatorSubversion".as_ptr(),
            null(),
        ];
        let none = NAMES[self.0.len()..].as_ptr();
        abi::SimulatorParameters {
            names: NAMES.as_ptr(),
            values: self.0.as_ptr(),
            string_names: none,
            strings: none,
        }
    }
}

/// What only files of OSDI 0.5 say.
#[derive(Clone, Copy, Default)]
pub(super) struct Declared {
    /// Whether it keeps values from one time point to the next.
    pub needs_history: bool,
    pub reads_time: Option<bool>,
}

pub(super) struct Module {
    pub name: String,
    pub node_names: Vec<String>,
    pub natures: Vec<Nature>,
    /// Whether it has nodes that the compiler made, as it does for `idt`.
    pub integrates: bool,
    pub declared: Declared,
    /// By lower-case name or alias.
    ids: FxHashMap<String, u32>,
    descriptor: *const abi::Descriptor,
    _library: Arc<libloading::Library>,
}

// SAFETY: the descriptor is constant data of a library that `_library` keeps loaded.
unsafe impl Send for Module {}
// SAFETY: likewise.
unsafe impl Sync for Module {}

impl Module {
    /// # Safety
    /// `descriptor` must be one of those of `library`.
    pub unsafe fn new(
        library: Arc<libloading::Library>,
        descriptor: *const abi::Descriptor,
        declared: Declared,
    ) -> Self {
        // SAFETY: a descriptor's arrays have the lengths that it states, and its names are C strings.
        unsafe {
            let d = &*descriptor;
            let mut ids = FxHashMap::default();
            for (id, parameter) in (0..).zip(array(d.parameters, d.parameter_count)) {
                for name in array(parameter.names, parameter.alias_count + 1) {
                    ids.entry(text(*name).to_lowercase()).or_insert(id);
                }
            }
            let node_names: Vec<_> = array(d.nodes, d.node_count)
                .iter()
                .map(|node| text(node.name).to_lowercase())
                .collect();
            let nature = |(index, node): (u32, &abi::Node)| {
                let is_inductive = |entry: &abi::JacobianEntry| {
                    entry.nodes == [index; 2] && entry.reactive_pointer_offset != abi::NONE
                };
                match node.is_flow {
                    true if array(d.jacobian, d.jacobian_count).iter().any(is_inductive) => {
                        Nature::StoredFlow
                    }
                    true => Nature::Flow,
                    false if text(node.units) == "K" => Nature::State,
                    false => Nature::Voltage,
                }
            };
            Self {
                name: text(d.name).to_lowercase(),
                integrates: node_names.iter().any(|name| name.starts_with("implicit")),
                node_names,
                natures: (0..).zip(array(d.nodes, d.node_count)).map(nature).collect(),
                declared,
                ids,
                descriptor,
                _library: library,
            }
        }
    }

    pub fn descriptor(&self) -> &abi::Descriptor {
        // SAFETY: valid while the library is loaded.
        unsafe { &*self.descriptor }
    }

    pub fn jacobian(&self) -> &[abi::JacobianEntry] {
        // SAFETY: the descriptor states the length.
        unsafe { array(self.descriptor().jacobian, self.descriptor().jacobian_count) }
    }

    pub fn collapsible(&self) -> &[[u32; 2]] {
        // SAFETY: the descriptor states the length.
        unsafe { array(self.descriptor().collapsible, self.descriptor().collapsible_count) }
    }

    pub fn noise_sources(&self) -> &[abi::NoiseSource] {
        // SAFETY: the descriptor states the length.
        unsafe { array(self.descriptor().noise_sources, self.descriptor().noise_source_count) }
    }

    fn parameters(&self) -> &[abi::Parameter] {
        // SAFETY: the descriptor states the length.
        unsafe { array(self.descriptor().parameters, self.descriptor().parameter_count) }
    }

    pub fn has_instance_parameter(&self, name: &str) -> bool {
        self.ids.get(name).is_some_and(|id| *id < self.descriptor().instance_parameter_count)
    }

    /// Sets a parameter in a block of this module. Returns false if that has no such parameter.
    pub fn set(
        &self,
        block: &mut Block,
        is_instance: bool,
        name: &str,
        value: f64,
    ) -> Result<bool, ModelError> {
        let Some(&id) =
            self.ids.get(name).filter(|_| !is_instance || self.has_instance_parameter(name))
        else {
            return Ok(false);
        };
        let parameter = &self.parameters()[id as usize];
        let kind = parameter.flags & abi::TYPE_MASK;
        if parameter.array_length != 0 || !matches!(kind, abi::TYPE_REAL | abi::TYPE_INTEGER) {
            return Err(error(
                format!("`{name}` is a string or an array"),
                "leave it at its default",
            ));
        }
        let access = self.descriptor().access;
        // SAFETY: `access` returns null or the place in the block of a value of the declared type.
        unsafe {
            let place = match is_instance {
                true => {
                    access(block.data(), null_mut(), id, abi::ACCESS_SET | abi::ACCESS_INSTANCE)
                }
                false => access(null_mut(), block.data(), id, abi::ACCESS_SET),
            };
            match kind {
                _ if place.is_null() => return Ok(false),
                abi::TYPE_REAL => place.cast::<f64>().write(value),
                _ => place.cast::<i32>().write(value.round() as i32),
            }
        }
        Ok(true)
    }

    pub fn set_up_model(&self, model: &mut Block, settings: &Settings) -> Result<(), ModelError> {
        // SAFETY: the block has the module's model size.
        self.checked(|result| unsafe {
            (self.descriptor().setup_model)(null_mut(), model.data(), &settings.as_c(), result)
        })
    }

    pub fn set_up_instance(
        &self,
        instance: &mut Block,
        model: &Block,
        settings: &Settings,
        temperature: f64,
        pins: usize,
    ) -> Result<(), ModelError> {
        let set_up = self.descriptor().setup_instance;
        // SAFETY: the blocks have the module's sizes, and the model's is only read.
        self.checked(|result| unsafe {
            set_up(
                null_mut(),
                instance.data(),
                model.shared_data(),
                temperature,
                pins as u32,
                &settings.as_c(),
                result,
            )
        })
    }

    fn checked(&self, set_up: impl FnOnce(&mut abi::SetupResult)) -> Result<(), ModelError> {
        let mut result =
            abi::SetupResult { flags: 0, error_count: 0, errors: null(), random_seed: 0 };
        callbacks::take_complaint();
        callbacks::take_fatal();
        set_up(&mut result);
        // SAFETY: the model has listed this many errors.
        if let Some(first) = unsafe { array(result.errors, result.error_count) }.first() {
            // SAFETY: a parameter has at least one name.
            let name = self
                .parameters()
                .get(first.parameter as usize)
                .map(|p| unsafe { text(p.names.read()) });
            return Err(error(
                format!(
                    "`{}` is outside the range that `{}` allows",
                    name.unwrap_or_default().to_lowercase(),
                    self.name
                ),
                "correct the value",
            ));
        }
        if (result.flags | callbacks::take_fatal()) & !abi::RETURNED_LIMITED != 0 {
            let why = callbacks::take_complaint().unwrap_or("it gave no reason".into());
            return Err(error(
                format!("`{}` refuses its parameters: {why}", self.name),
                "correct the card or the instance",
            ));
        }
        Ok(())
    }
}
