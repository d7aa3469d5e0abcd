//! The structures and callbacks of `include/sharedspice.h`.

use std::ffi::{c_char, c_int, c_short, c_void};

pub type User = *mut c_void;
pub type SendText = unsafe extern "C" fn(*mut c_char, c_int, User) -> c_int;
pub type ControlledExit = unsafe extern "C" fn(c_int, bool, bool, c_int, User) -> c_int;
pub type SendData = unsafe extern "C" fn(*mut Point, c_int, c_int, User) -> c_int;
pub type SendInitData = unsafe extern "C" fn(*mut Heading, c_int, User) -> c_int;
pub type ThreadRunning = unsafe extern "C" fn(bool, c_int, User) -> c_int;
pub type GetSource = unsafe extern "C" fn(*mut f64, f64, *mut c_char, c_int, User) -> c_int;
pub type GetSync = unsafe extern "C" fn(f64, *mut f64, f64, c_int, c_int, c_int, User) -> c_int;

/// `vector_info`.
#[repr(C)]
pub struct VectorInfo {
    pub name: *const c_char,
    pub kind: c_int,
    pub flags: c_short,
    pub real: *const f64,
    pub complex: *const [f64; 2],
    pub length: c_int,
}

/// `vecvalues`.
#[repr(C)]
pub struct Value {
    pub name: *const c_char,
    pub real: f64,
    pub imaginary: f64,
    pub is_scale: bool,
    pub is_complex: bool,
}

/// `vecvaluesall`.
#[repr(C)]
pub struct Point {
    pub count: c_int,
    pub index: c_int,
    pub values: *mut *mut Value,
}

/// `vecinfo`.
#[repr(C)]
pub struct Column {
    pub number: c_int,
    pub name: *const c_char,
    pub is_real: bool,
    pub vector: *mut c_void,
    pub scale: *mut c_void,
}

/// `vecinfoall`.
#[repr(C)]
pub struct Heading {
    pub name: *const c_char,
    pub title: *const c_char,
    pub date: *const c_char,
    pub kind: *const c_char,
    pub count: c_int,
    pub columns: *mut *mut Column,
}
