//! PETSc's memory, aligned for SIMD so that kernels work in its vectors, and zeroed lazily so that Krylov vectors
//! which are never reached cost nothing.

use std::ffi::{c_char, c_int, c_void};

use crate::ffi::{PetscBool, PetscErrorCode};

pub const ALIGNMENT: usize = 64;
const OUT_OF_MEMORY: PetscErrorCode = 55;

/// Stored just before the memory that PETSc sees.
#[derive(Clone, Copy)]
struct Header {
    base: *mut c_void,
    size: usize,
}

type Name = *const c_char;

pub unsafe extern "C" fn allocate(
    size: usize,
    clear: PetscBool,
    _: c_int,
    _: Name,
    _: Name,
    result: *mut *mut c_void,
) -> PetscErrorCode {
    let total = size.saturating_add(ALIGNMENT + size_of::<Header>());
    // SAFETY: `total` leaves room for the header and the alignment, and PETSc passes a place for the result.
    unsafe {
        *result = std::ptr::null_mut();
        if size == 0 {
            return 0;
        }
        let base = if clear == PetscBool::from(true) { libc::calloc(total, 1) } else { libc::malloc(total) };
        if base.is_null() {
            return OUT_OF_MEMORY;
        }
        crate::pages::advise(base.cast(), total);
        let memory = base.map_addr(|address| (address + size_of::<Header>()).next_multiple_of(ALIGNMENT));
        memory.cast::<Header>().sub(1).write(Header { base, size });
        *result = memory;
    }
    0
}

pub unsafe extern "C" fn free(memory: *mut c_void, _: c_int, _: Name, _: Name) -> PetscErrorCode {
    if !memory.is_null() {
        // SAFETY: PETSc frees only what `allocate` gave it.
        unsafe { libc::free(memory.cast::<Header>().sub(1).read().base) };
    }
    0
}

pub unsafe extern "C" fn reallocate(
    size: usize,
    line: c_int,
    function: Name,
    file: Name,
    memory: *mut *mut c_void,
) -> PetscErrorCode {
    // SAFETY: `*memory` is null or came from `allocate`, and no more is copied than both blocks hold.
    unsafe {
        let old = *memory;
        let mut new = std::ptr::null_mut();
        let code = allocate(size, false.into(), line, function, file, &mut new);
        if code == 0 {
            if !old.is_null() && !new.is_null() {
                new.copy_from_nonoverlapping(old, size.min(old.cast::<Header>().sub(1).read().size));
            }
            *memory = new;
            free(old, line, function, file);
        }
        code
    }
}
