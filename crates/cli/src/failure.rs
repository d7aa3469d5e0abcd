//! Every failure as a [`wavelax::Error`], whose kind decides the exit code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use wavelax::{Error, ErrorKind};

/// Bad input or usage.
pub fn input(cause: impl ToString) -> Error {
    Error::new(ErrorKind::Input, cause.to_string())
}

pub fn exit_code(error: &Error) -> u8 {
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}

/// Keeps a fault of our own from ending other jobs, or from giving an exit code that is not ours.
pub fn contain_panic<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Output, "a fault in Wavelax; please report it with the deck"))
    })
}
