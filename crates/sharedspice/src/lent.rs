//! Memory that the caller is given pointers into.

use crate::lock;
use crate::types::VectorInfo;
use std::collections::BTreeMap;
use std::ffi::{CString, c_char, c_int};
use std::ptr::null;
use std::sync::Mutex;
use wavelax::{Unit, Vector};

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

/// ngspice lists `v(out)` as `out`, `v(1)` as `V(1)` and `i(v1)` as `v1#branch`.
pub fn spice_name(name: &str) -> String {
    let inner = |start| name.strip_prefix(start)?.strip_suffix(')').filter(|x| !x.contains(','));
    match (inner("v("), inner("i(")) {
        (Some(node), _) if node.starts_with(|c: char| c.is_ascii_digit()) => format!("V({node})"),
        (Some(node), _) => node.into(),
        (_, Some(name)) if name.starts_with('@') || name.ends_with("-sweep") => name.into(),
        (_, Some(element)) => format!("{element}#branch"),
        _ => name.into(),
    }
}

pub enum Numbers {
    /// Shared with the session, where they stay for as long as their plot.
    Shared(Vector),
    Copied(Vec<f64>),
}

/// Something with pointers, and what they point into.
struct Loan<T, Owner>(Box<T>, Owner);

// SAFETY: the pointers lead only into the owner, which goes with them.
unsafe impl<T, Owner: Send> Send for Loan<T, Owner> {}

type VectorLoan = Loan<VectorInfo, (CString, Numbers, Vec<[f64; 2]>)>;
type ListLoan = Loan<Vec<*const c_char>, Vec<CString>>;

static VECTORS: Mutex<BTreeMap<String, VectorLoan>> = Mutex::new(BTreeMap::new());
static LISTS: Mutex<[Option<ListLoan>; 3]> = Mutex::new([None, None, None]);

/// Each list stays until the same function is called again.
pub enum List {
    CurrentPlot,
    Plots,
    Vectors,
}

pub fn list(which: List, names: impl Iterator<Item = String>) -> *const *const c_char {
    let names: Vec<_> = names.map(|name| c_string(&name)).collect();
    let pointers = names.iter().map(|name| name.as_ptr()).chain([null()]).collect();
    lock(&LISTS)[which as usize].insert(Loan(Box::new(pointers), names)).0.as_ptr()
}

/// It stays until the next command, or the next loan of `key`.
pub fn vector(key: &str, name: &str, numbers: Numbers) -> *const VectorInfo {
    let (real, imaginary, unit) = match &numbers {
        Numbers::Shared(vector) => (vector.real(), vector.imaginary(), vector.unit()),
        Numbers::Copied(values) => (&values[..], None, Unit::None),
    };
    let pairs = real.iter().zip(imaginary.unwrap_or_default());
    let (name, complex): (_, Vec<_>) = (c_string(name), pairs.map(|(&a, &b)| [a, b]).collect());
    let info = VectorInfo {
        name: name.as_ptr(),
        kind: match unit {
            Unit::Time => 1,
            Unit::Frequency => 2,
            Unit::Voltage => 3,
            Unit::Current => 4,
            Unit::Temperature => 14,
            Unit::Resistance => 15,
            _ => 0,
        },
        flags: if imaginary.is_some() { 2 } else { 1 },
        real: if imaginary.is_some() { null() } else { real.as_ptr() },
        complex: if imaginary.is_some() { complex.as_ptr() } else { null() },
        length: real.len().try_into().unwrap_or(c_int::MAX),
    };
    let (mut loans, loan) = (lock(&VECTORS), Loan(Box::new(info), (name, numbers, complex)));
    loans.insert(key.into(), loan);
    &raw const *loans[key].0
}

pub fn recall_vectors() {
    lock(&VECTORS).clear();
}
