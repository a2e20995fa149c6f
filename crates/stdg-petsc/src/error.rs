//! PETSc's failures as results.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int, c_void};

use crate::ffi;

/// The most entries that a vector may have over all ranks.
pub const MAX_INDEX: u64 = ffi::PetscInt::MAX as u64;

/// A failure inside PETSc, in its own words.
#[derive(Debug, thiserror::Error)]
#[error("PETSc: {0}")]
pub struct PetscError(pub(crate) String);

pub(crate) fn index(value: impl TryInto<ffi::PetscInt>) -> Result<ffi::PetscInt, PetscError> {
    value.try_into().map_err(|_| PetscError(format!("an index exceeds {MAX_INDEX}; build against a 64-bit PETSc")))
}

/// Calls a PETSc function and turns its error code into a `Result`.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        crate::error::check(crate::ffi::$function($($argument),*))
    };
}
pub(crate) use call;

thread_local! {
    static MESSAGE: RefCell<String> = const { RefCell::new(String::new()) };
}

pub(crate) fn check(code: ffi::PetscErrorCode) -> Result<(), PetscError> {
    if code == 0 {
        return Ok(());
    }
    let message = MESSAGE.take();
    Err(PetscError(if message.is_empty() { format!("error {code}") } else { message }))
}

/// Keeps the first message of an error instead of printing a traceback on every rank.
pub(crate) unsafe extern "C" fn remember(
    _: mpi::ffi::MPI_Comm,
    _: c_int,
    _: *const c_char,
    _: *const c_char,
    code: ffi::PetscErrorCode,
    kind: ffi::PetscErrorType,
    message: *const c_char,
    _: *mut c_void,
) -> ffi::PetscErrorCode {
    if kind == ffi::PetscErrorType_PETSC_ERROR_INITIAL && !message.is_null() {
        // SAFETY: PETSc passes a C string.
        MESSAGE.set(unsafe { CStr::from_ptr(message) }.to_string_lossy().trim().into());
    }
    code
}
