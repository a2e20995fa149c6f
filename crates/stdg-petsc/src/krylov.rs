//! Flexible GMRES, or whatever the options choose, with the caller's operator and preconditioner.

use std::cell::Cell;
use std::ffi::{CStr, c_void};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{NonNull, null, null_mut};

use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

use crate::allocator::ALIGNMENT;
use crate::error::{PetscError, call, index};
use crate::ffi;
use crate::matrix::{DETERMINE, Matrix};
use crate::runtime::Petsc;

/// Leaves a tolerance as it is.
const UNCHANGED: f64 = -2.0;
/// Newton's method goes on from an unfinished solve if it gained something, and gives up soon if not.
const MOST_ITERATIONS: ffi::PetscInt = 120;
/// PETSC_ERR_LIB.
const CALLBACK_FAILED: ffi::PetscErrorCode = 76;

/// A linear system's actions on this rank's entries. Vectors are aligned to 64 bytes, unless they are empty.
pub trait System {
    /// `y = A x`. Not called if there is a matrix.
    fn multiply(&mut self, x: &[f64], y: &mut [f64]);
    /// `z ≈ A⁻¹ r`.
    fn precondition(&mut self, r: &[f64], z: &mut [f64]);
    /// Sees the residual after each iteration. All ranks must give the same answer.
    fn goes_on(&mut self, _residual: f64) -> bool {
        true
    }
}

/// How a linear solve went.
pub struct Outcome {
    /// The iterations.
    pub iterations: usize,
    /// The solver's own measure of the final residual; NaN if it met numbers that are not finite.
    pub residual: f64,
    /// Whether that is the norm of b − A x, which other solvers than the default may only bound or scale.
    pub is_true: bool,
}

/// What the callbacks reach through PETSc. The system is there only during a solve.
struct Context {
    length: usize,
    system: Cell<Option<NonNull<dyn System>>>,
}

/// A solver for vectors of one length.
pub struct Krylov<'p> {
    ksp: ffi::KSP,
    /// Vectors without storage, which borrow the caller's during a solve.
    vectors: [ffi::Vec; 2],
    /// Whether the options fix the tolerance.
    own_tolerance: bool,
    /// A system that stops a solve lowers PETSc's own limit, so each solve sets this again.
    most_iterations: ffi::PetscInt,
    context: Box<Context>,
    petsc: PhantomData<&'p Petsc>,
}

impl<'p> Krylov<'p> {
    /// Collective. With a `matrix` any of PETSc's preconditioners can replace the system's.
    pub fn new(
        petsc: &'p Petsc,
        ranks: &SimpleCommunicator,
        length: usize,
        matrix: Option<&Matrix>,
    ) -> Result<Self, PetscError> {
        // The flexible variant keeps the preconditioned vectors, which saves an application at the end.
        // A restart would forget the modes of the few bad cells. PETSc allocates the vectors only as it needs them.
        Self::with_method(petsc, ranks, length, matrix, (c"fgmres", MOST_ITERATIONS))
    }

    /// Collective. GMRES that keeps one vector for each iteration, and ends a solve after this many `iterations`.
    pub fn cycle(
        petsc: &'p Petsc,
        ranks: &SimpleCommunicator,
        length: usize,
        iterations: usize,
    ) -> Result<Self, PetscError> {
        Self::with_method(petsc, ranks, length, None, (c"gmres", index(iterations)?))
    }

    fn with_method(
        petsc: &'p Petsc,
        ranks: &SimpleCommunicator,
        length: usize,
        matrix: Option<&Matrix>,
        (method, most_iterations): (&CStr, ffi::PetscInt),
    ) -> Result<Self, PetscError> {
        let context = Box::new(Context { length, system: Cell::new(None) });
        let own_tolerance = petsc.has_option(c"-ksp_rtol")?;
        let mut this = Self {
            ksp: null_mut(),
            vectors: [null_mut(); 2],
            own_tolerance,
            most_iterations,
            context,
            petsc: PhantomData,
        };
        let ranks = ranks.as_raw();
        let length = index(length)?;
        let context = (&raw const *this.context).cast_mut().cast();
        let mut shell = Matrix { raw: null_mut(), petsc: PhantomData };
        let mut pc = null_mut();
        // SAFETY: the boxed context outlives the solver and its shell matrix, and PETSc calls a MATOP_MULT with the
        // arguments of `multiply`.
        unsafe {
            for vector in &mut this.vectors {
                call!(VecCreateMPIWithArray(ranks, 1, length, DETERMINE, null(), vector))?;
            }
            if matrix.is_none() {
                call!(MatCreateShell(ranks, length, length, DETERMINE, DETERMINE, context, &mut shell.raw))?;
                let multiply = std::mem::transmute::<
                    unsafe extern "C" fn(ffi::Mat, ffi::Vec, ffi::Vec) -> ffi::PetscErrorCode,
                    unsafe extern "C" fn() -> _,
                >(multiply);
                call!(MatShellSetOperation(shell.raw, ffi::MatOperation_MATOP_MULT, Some(multiply)))?;
            }
            let operator = matrix.unwrap_or(&shell).raw;
            call!(KSPCreate(ranks, &mut this.ksp))?;
            call!(KSPSetOperators(this.ksp, operator, operator))?;
            call!(KSPSetType(this.ksp, method.as_ptr()))?;
            call!(KSPGMRESSetRestart(this.ksp, most_iterations))?;
            call!(KSPSetTolerances(this.ksp, UNCHANGED, 0.0, UNCHANGED, most_iterations))?;
            call!(KSPMonitorSet(this.ksp, Some(monitor), context, None))?;
            call!(KSPGetPC(this.ksp, &mut pc))?;
            call!(PCSetType(pc, c"shell".as_ptr()))?;
            call!(PCShellSetName(pc, c"block sweeps over space-time cells".as_ptr()))?;
            call!(PCShellSetContext(pc, context))?;
            call!(PCShellSetApply(pc, Some(precondition)))?;
            call!(KSPSetFromOptions(this.ksp))?;
            call!(KSPGetTolerances(this.ksp, null_mut(), null_mut(), null_mut(), &mut this.most_iterations))?;
        }
        Ok(this)
    }

    /// The `-pc_type` in use.
    pub fn preconditioner(&self) -> Result<String, PetscError> {
        let mut pc = null_mut();
        let mut name = null();
        // SAFETY: `new` has set a type, whose name is a C string.
        unsafe {
            call!(KSPGetPC(self.ksp, &mut pc))?;
            call!(PCGetType(pc, &mut name))?;
            Ok(CStr::from_ptr(name).to_string_lossy().into_owned())
        }
    }

    /// Collective. Solves A x = b from x = 0, until the residual has fallen by `tolerance`. `b` comes back unchanged.
    pub fn solve(
        &mut self,
        system: &mut dyn System,
        b: &mut [f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Outcome, PetscError> {
        assert!(b.len() == self.context.length && x.len() == b.len());
        let mut iterations = 0;
        let mut residual = 0.0;
        let mut name = null();
        let mut reason = 0;
        // A debug PETSc reads the first entry even of an empty vector.
        let mut stand_ins = [0.0; 2];
        // SAFETY: the arrays and the system are borrowed for this call, and PETSc forgets them before it returns. The
        // name of the type is a C string.
        let is_true = unsafe {
            let tolerance = if self.own_tolerance { UNCHANGED } else { tolerance };
            call!(KSPSetTolerances(self.ksp, tolerance, UNCHANGED, UNCHANGED, self.most_iterations))?;
            for ((vector, entries), stand_in) in self.vectors.into_iter().zip([b, x]).zip(&mut stand_ins) {
                call!(VecPlaceArray(vector, if entries.is_empty() { stand_in } else { entries.as_mut_ptr() }))?;
            }
            self.context
                .system
                .set(Some(std::mem::transmute::<NonNull<dyn System + '_>, NonNull<dyn System>>(system.into())));
            let solved = call!(KSPSolve(self.ksp, self.vectors[0], self.vectors[1]));
            self.context.system.set(None);
            let released = self.vectors.map(|vector| call!(VecResetArray(vector)));
            [solved].into_iter().chain(released).collect::<Result<(), _>>()?;
            call!(KSPGetIterationNumber(self.ksp, &mut iterations))?;
            call!(KSPGetResidualNorm(self.ksp, &mut residual))?;
            call!(KSPGetType(self.ksp, &mut name))?;
            call!(KSPGetConvergedReason(self.ksp, &mut reason))?;
            CStr::from_ptr(name) == c"fgmres" && iterations > 0
        };
        let residual = if reason == ffi::KSPConvergedReason_KSP_DIVERGED_NANORINF { f64::NAN } else { residual };
        Ok(Outcome { iterations: iterations as usize, residual, is_true })
    }
}

impl Drop for Krylov<'_> {
    fn drop(&mut self) {
        // SAFETY: the handles are valid or null.
        unsafe {
            ffi::KSPDestroy(&mut self.ksp);
            self.vectors.iter_mut().for_each(|vector| _ = ffi::VecDestroy(vector));
        }
    }
}

/// Calls `action` with aligned vectors. Those of PETSc's tracing allocator are not, and are copied.
fn aligned(x: &[f64], y: &mut [f64], action: impl FnOnce(&[f64], &mut [f64])) {
    if x.is_empty() || [x.as_ptr(), y.as_ptr()].iter().all(|start| start.addr().is_multiple_of(ALIGNMENT)) {
        return action(x, y);
    }
    let padding = ALIGNMENT / size_of::<f64>();
    let mut buffers = [(); 2].map(|()| vec![0.0; x.len() + padding]);
    let [input, output] = buffers.each_mut().map(|buffer| {
        let start = buffer.as_ptr().align_offset(ALIGNMENT);
        &mut buffer[start..start + x.len()]
    });
    input.copy_from_slice(x);
    action(input, output);
    y.copy_from_slice(output);
}

/// Lends the arrays of two distinct vectors to the system. A panic becomes an error code.
unsafe fn act(
    context: *mut c_void,
    [x, y]: [ffi::Vec; 2],
    action: fn(&mut dyn System, &[f64], &mut [f64]),
) -> ffi::PetscErrorCode {
    let mut input = null();
    let mut output = null_mut();
    // SAFETY: `context` is a solver's, whose vectors have its length; the system is borrowed for the solve.
    unsafe {
        let Some((Context { length, .. }, Some(mut system))) =
            context.cast::<Context>().as_ref().map(|c| (c, c.system.get()))
        else {
            return CALLBACK_FAILED;
        };
        if ffi::VecGetArrayRead(x, &mut input) != 0 || ffi::VecGetArrayWrite(y, &mut output) != 0 {
            return CALLBACK_FAILED;
        }
        let (from, to) = match length {
            0 => (&[][..], &mut [][..]),
            &length => (std::slice::from_raw_parts(input, length), std::slice::from_raw_parts_mut(output, length)),
        };
        let done = catch_unwind(AssertUnwindSafe(|| aligned(from, to, |x, y| action(system.as_mut(), x, y)))).is_ok();
        let restored = ffi::VecRestoreArrayRead(x, &mut input) == 0 && ffi::VecRestoreArrayWrite(y, &mut output) == 0;
        if done && restored { 0 } else { CALLBACK_FAILED }
    }
}

unsafe extern "C" fn multiply(matrix: ffi::Mat, x: ffi::Vec, y: ffi::Vec) -> ffi::PetscErrorCode {
    let mut context: *mut c_void = null_mut();
    // SAFETY: PETSc passes the shell matrix that `Krylov::new` made.
    unsafe {
        ffi::MatShellGetContext(matrix, (&raw mut context).cast());
        act(context, [x, y], |system, x, y| system.multiply(x, y))
    }
}

unsafe extern "C" fn precondition(pc: ffi::PC, r: ffi::Vec, z: ffi::Vec) -> ffi::PetscErrorCode {
    let mut context: *mut c_void = null_mut();
    // SAFETY: PETSc passes the shell preconditioner that `Krylov::new` made.
    unsafe {
        ffi::PCShellGetContext(pc, (&raw mut context).cast());
        act(context, [r, z], |system, r, z| system.precondition(r, z))
    }
}

/// Ends the solve after this iteration if the system says so. PETSc then still builds the solution.
unsafe extern "C" fn monitor(
    ksp: ffi::KSP,
    iteration: ffi::PetscInt,
    residual: f64,
    context: *mut c_void,
) -> ffi::PetscErrorCode {
    // SAFETY: PETSc passes the context that `Krylov::new` gave it, and the system is borrowed for the solve.
    unsafe {
        let Some(mut system) = context.cast::<Context>().as_ref().and_then(|context| context.system.get()) else {
            return CALLBACK_FAILED;
        };
        match catch_unwind(AssertUnwindSafe(|| iteration == 0 || system.as_mut().goes_on(residual))) {
            Ok(true) => 0,
            Ok(false) => ffi::KSPSetTolerances(ksp, UNCHANGED, UNCHANGED, UNCHANGED, iteration),
            Err(_) => CALLBACK_FAILED,
        }
    }
}
