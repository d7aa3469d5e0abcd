//! The C structures and constants of OSDI 0.3, which are a prefix of those of 0.4 and 0.5.

use std::ffi::{c_char, c_void};

pub type Data = *mut c_void;

pub const TYPE_MASK: u32 = 3;
pub const TYPE_REAL: u32 = 0;
pub const TYPE_INTEGER: u32 = 1;
pub const ACCESS_SET: u32 = 1;
pub const ACCESS_INSTANCE: u32 = 4;

/// The residual and the Jacobian of each kind.
pub const RESISTIVE: u32 = 1 | 4;
pub const REACTIVE: u32 = 2 | 8;
pub const NOISE: u32 = 16;
pub const ANALYSIS_NOISE: u32 = 1 << 10;
pub const ANALYSIS_AC: u32 = 1 << 12;
pub const ANALYSIS_DC: u32 = 1 << 11;
pub const ANALYSIS_TRAN: u32 = 1 << 13;
pub const ANALYSIS_IC: u32 = 1 << 14;
pub const ANALYSIS_STATIC: u32 = 1 << 15;
/// Limiting, with its resistive and reactive corrections.
pub const WITH_LIMITING: u32 = 64 | 128 | 256;
pub const RETURNED_LIMITED: u32 = 1;
pub const RETURNED_FATAL: u32 = 2;
/// `$finish` and `$stop`.
pub const RETURNED_END: u32 = 4 | 8;

pub const LEVEL_MASK: u32 = 7;
pub const LEVEL_WARNING: u32 = 3;
pub const LEVEL_FATAL: u32 = 5;
/// Stands for ground in a node pair, and for "none" as an offset.
pub const NONE: u32 = u32::MAX;

#[repr(C)]
pub struct LimitFunction {
    pub name: *const c_char,
    pub arguments: u32,
    pub function: *const c_void,
}

#[repr(C)]
pub struct SimulatorParameters {
    pub names: *const *const c_char,
    pub values: *const f64,
    pub string_names: *const *const c_char,
    pub strings: *const *const c_char,
}

#[repr(C)]
pub struct Request {
    pub parameters: SimulatorParameters,
    pub time: f64,
    pub solution: *const f64,
    pub previous_state: *const f64,
    pub next_state: *mut f64,
    pub flags: u32,
    /// Since 0.5, for operators with a history.
    pub step: f64,
}

#[repr(C)]
pub struct SetupError {
    pub code: u32,
    pub parameter: u32,
}

#[repr(C)]
pub struct SetupResult {
    pub flags: u32,
    pub error_count: u32,
    pub errors: *const SetupError,
    /// Since 0.5.
    pub random_seed: u32,
}

#[repr(C)]
pub struct JacobianEntry {
    pub nodes: [u32; 2],
    pub reactive_pointer_offset: u32,
    pub flags: u32,
}

#[repr(C)]
pub struct Node {
    pub name: *const c_char,
    pub units: *const c_char,
    pub residual_units: *const c_char,
    pub offsets: [u32; 4],
    pub is_flow: bool,
}

#[repr(C)]
pub struct Parameter {
    pub names: *const *const c_char,
    pub alias_count: u32,
    pub description: *const c_char,
    pub units: *const c_char,
    pub flags: u32,
    pub array_length: u32,
}

#[repr(C)]
pub struct NoiseSource {
    pub name: *const c_char,
    pub nodes: [u32; 2],
}

pub type Load = unsafe extern "C" fn(instance: Data, model: Data, sums: *mut f64);

#[repr(C)]
pub struct Descriptor {
    pub name: *const c_char,
    pub node_count: u32,
    pub terminal_count: u32,
    pub nodes: *const Node,
    pub jacobian_count: u32,
    pub jacobian: *const JacobianEntry,
    pub collapsible_count: u32,
    pub collapsible: *const [u32; 2],
    pub collapsed_offset: u32,
    pub noise_sources: *const NoiseSource,
    pub noise_source_count: u32,
    pub parameter_count: u32,
    pub instance_parameter_count: u32,
    pub output_count: u32,
    pub parameters: *const Parameter,
    pub node_mapping_offset: u32,
    pub resistive_pointers_offset: u32,
    pub state_count: u32,
    pub state_indices_offset: u32,
    pub step_bound_offset: u32,
    pub instance_size: u32,
    pub model_size: u32,
    pub access: unsafe extern "C" fn(instance: Data, model: Data, id: u32, flags: u32) -> Data,
    pub setup_model: unsafe extern "C" fn(
        handle: Data,
        model: Data,
        *const SimulatorParameters,
        *mut SetupResult,
    ),
    pub setup_instance: unsafe extern "C" fn(
        handle: Data,
        instance: Data,
        model: Data,
        temperature: f64,
        connected: u32,
        *const SimulatorParameters,
        *mut SetupResult,
    ),
    pub evaluate:
        unsafe extern "C" fn(handle: Data, instance: Data, model: Data, *const Request) -> u32,
    pub load_noise:
        unsafe extern "C" fn(instance: Data, model: Data, frequency: f64, densities: *mut f64),
    pub load_currents: Load,
    pub load_charges: Load,
    pub load_current_corrections: Load,
    pub load_charge_corrections: Load,
    pub load_spice_right_sides: [*const c_void; 2],
    pub load_conductances: unsafe extern "C" fn(instance: Data, model: Data),
    pub load_capacitances: unsafe extern "C" fn(instance: Data, model: Data, factor: f64),
    pub load_transient_jacobian: *const c_void,
}

/// Where a descriptor of OSDI 0.5 has its flags and its numbers of delays and transitions, in bytes.
pub const MODULE_FLAGS_AT: usize = 344;
pub const DELAY_COUNT_AT: usize = 348;
pub const TRANSITION_COUNT_AT: usize = 376;
pub const MODULE_READS_TIME: u32 = 1;
pub const MODULE_HIDDEN_STATE: u32 = 2;
pub const MODULE_INITIAL_STEP: u32 = 4;
/// A compact model, whose results do not depend on earlier evaluations whatever its other flags.
pub const MODULE_COMPACT: u32 = 16;
