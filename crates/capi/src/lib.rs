//! The C interface. `include/wavelax.h` is generated from it, and opens with the rules for callers.
//!
//! Handles cross as references and boxes, whose `None` is C's NULL, so only strings and the
//! callback need `unsafe`.

#![expect(unsafe_code, reason = "it exports C functions")]

mod deck;
mod error;
mod options;
mod results;
mod stream;
mod text;

use std::ffi::c_char;

/// The library's version, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
