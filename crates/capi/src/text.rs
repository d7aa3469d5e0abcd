//! Strings, to and from C.

use crate::error::{WavelaxError, required};
use std::ffi::{CStr, CString, c_char};
use std::path::Path;

/// # Safety
///
/// `text` is null, or a string that ends with a zero byte and outlives `'a`.
unsafe fn bytes<'a>(text: *const c_char, name: &str) -> Result<&'a CStr, WavelaxError> {
    // SAFETY: it is not null, and the caller promises the rest.
    required((!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }), name)
}

/// # Safety
///
/// As for [`bytes`].
pub unsafe fn read<'a>(text: *const c_char, name: &str) -> Result<&'a str, WavelaxError> {
    // SAFETY: the caller's promise is the same.
    let text = unsafe { bytes(text, name) }?.to_str();
    text.map_err(|_| WavelaxError::argument(&format!("`{name}` is not UTF-8; convert it")))
}

/// # Safety
///
/// As for [`bytes`].
pub unsafe fn read_path<'a>(path: *const c_char, name: &str) -> Result<&'a Path, WavelaxError> {
    #[cfg(unix)]
    // SAFETY: the caller's promise is the same.
    let path: &std::ffi::OsStr =
        std::os::unix::ffi::OsStrExt::from_bytes(unsafe { bytes(path, name) }?.to_bytes());
    #[cfg(not(unix))]
    // SAFETY: the caller's promise is the same.
    let path = unsafe { read(path, name) }?;
    Ok(Path::new(path))
}

/// A deck's text may hold zero bytes, which become blanks.
pub fn to_c(text: impl AsRef<[u8]>) -> CString {
    let bytes = text.as_ref().iter().map(|&byte| if byte == 0 { b' ' } else { byte });
    CString::new(bytes.collect::<Vec<_>>()).unwrap_or_default()
}

pub fn or_null(text: Option<&CString>) -> *const c_char {
    text.map_or(std::ptr::null(), |text| text.as_ptr())
}
