//! Starting and ending PETSc, and its options.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use crate::error::{PetscError, call, remember};
use crate::{allocator, ffi};

/// PETSc, from start to finish. MPI must outlive it.
pub struct Petsc {
    /// PETSc keeps pointers into its arguments.
    _arguments: (Vec<CString>, Vec<*mut c_char>),
    has_solver_options: bool,
}

impl Petsc {
    /// Starts PETSc with these command-line options.
    pub fn start(options: &[String]) -> Result<Self, PetscError> {
        // Its handlers would replace those that write a checkpoint.
        let words = ["stdg-hpc", "-no_signal_handler"].into_iter().chain(options.iter().map(String::as_str));
        let words: Vec<_> =
            words.map(CString::new).collect::<Result<_, _>>().map_err(|error| PetscError(error.to_string()))?;
        let mut pointers: Vec<_> = words.iter().map(|word| word.as_ptr().cast_mut()).chain([null_mut()]).collect();
        let mut count = words.len() as c_int;
        let mut arguments = pointers.as_mut_ptr();
        // SAFETY: the arguments live as long as PETSc does, and the OpenBLAS function has this signature.
        unsafe {
            // Ranks already fill the cores, so BLAS must start no threads of its own.
            let set_threads = libc::dlsym(libc::RTLD_DEFAULT, c"openblas_set_num_threads".as_ptr());
            if !set_threads.is_null() {
                std::mem::transmute::<*mut c_void, extern "C" fn(c_int)>(set_threads)(1);
            }
            // A debug build and the `-malloc` options put a tracing allocator in the place of ours as PETSc starts.
            // After a `PetscMallocSet` they would fail instead.
            ffi::PetscTrMalloc = Some(allocator::allocate);
            ffi::PetscTrFree = Some(allocator::free);
            ffi::PetscTrRealloc = Some(allocator::reallocate);
            call!(PetscPushErrorHandler(Some(remember), null_mut()))?;
            call!(PetscInitialize(&mut count, &mut arguments, null(), null()))?;
        }
        let mut this = Self { _arguments: (words, pointers), has_solver_options: false };
        let is_for_solver = |name: &String| name.starts_with("-ksp_") || name.starts_with("-pc_");
        this.has_solver_options = this.unused_options()?.iter().any(is_for_solver);
        Ok(this)
    }

    /// Whether any option is for the Krylov solver or its preconditioner.
    pub fn has_solver_options(&self) -> bool {
        self.has_solver_options
    }

    /// Whether an option such as `-pc_type` was given.
    pub fn has_option(&self, name: &CStr) -> Result<bool, PetscError> {
        let mut set = false.into();
        // SAFETY: null selects the global options and no prefix.
        unsafe { call!(PetscOptionsHasName(null_mut(), null(), name.as_ptr(), &mut set))? };
        Ok(set == ffi::PetscBool::from(true))
    }

    /// The options that nothing has asked for so far.
    pub fn unused_options(&self) -> Result<Vec<String>, PetscError> {
        let mut count = 0;
        let mut names = null_mut();
        let mut values = null_mut();
        // SAFETY: PETSc lends `count` C strings until they are restored.
        unsafe {
            call!(PetscOptionsLeftGet(null_mut(), &mut count, &mut names, &mut values))?;
            let unused =
                (0..count as usize).map(|i| format!("-{}", CStr::from_ptr(*names.add(i)).to_string_lossy())).collect();
            call!(PetscOptionsLeftRestore(null_mut(), &mut count, &mut names, &mut values))?;
            Ok(unused)
        }
    }
}

impl Drop for Petsc {
    fn drop(&mut self) {
        // SAFETY: every PETSc object borrows `self`, so none is left.
        unsafe { ffi::PetscFinalize() };
    }
}

/// The version of PETSc and the width of its indices.
pub fn version() -> String {
    let [major, minor, patch] = [ffi::PETSC_VERSION_MAJOR, ffi::PETSC_VERSION_MINOR, ffi::PETSC_VERSION_SUBMINOR];
    format!("{major}.{minor}.{patch} with {}-bit indices", ffi::PetscInt::BITS)
}
