//! A distributed sparse matrix of dense blocks.

use std::marker::PhantomData;
use std::ptr::{null, null_mut};

use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

use crate::error::{PetscError, call, index};
use crate::ffi;
use crate::runtime::Petsc;

/// PETSC_DETERMINE.
pub(crate) const DETERMINE: ffi::PetscInt = -1;

/// Rows with the same columns.
pub struct BlockRow {
    /// How many.
    pub rows: usize,
    /// The entries of each in this rank's columns, and in other ranks'.
    pub columns: [usize; 2],
}

/// A square matrix, `aij` unless the options choose another type.
pub struct Matrix<'p> {
    pub(crate) raw: ffi::Mat,
    pub(crate) petsc: PhantomData<&'p Petsc>,
}

impl<'p> Matrix<'p> {
    /// Collective. `block_size` divides every count in `block_rows`, and is the same on all ranks.
    pub fn new(
        _: &'p Petsc,
        ranks: &SimpleCommunicator,
        block_size: usize,
        block_rows: &[BlockRow],
    ) -> Result<Self, PetscError> {
        let counts = |side: usize| -> Result<Vec<_>, _> {
            let repeated =
                |block: &BlockRow| std::iter::repeat_n(block.columns[side] / block_size, block.rows / block_size);
            // A debug PETSc reads the first entry even of an empty array.
            block_rows.iter().flat_map(repeated).chain([0]).map(index).collect()
        };
        let near = counts(0)?;
        let far = counts(1)?;
        let rows = index(block_rows.iter().map(|block| block.rows).sum::<usize>())?;
        let mut sizes =
            block_rows.iter().map(|block| block.rows).chain([0]).map(index).collect::<Result<Vec<_>, _>>()?;
        let mut matrix = Self { raw: null_mut(), petsc: PhantomData };
        // SAFETY: PETSc copies the arrays, which have an entry for each block row that it is told of.
        unsafe {
            call!(MatCreate(ranks.as_raw(), &mut matrix.raw))?;
            call!(MatSetSizes(matrix.raw, rows, rows, DETERMINE, DETERMINE))?;
            call!(MatSetFromOptions(matrix.raw))?;
            call!(MatXAIJSetPreallocation(
                matrix.raw,
                index(block_size)?,
                near.as_ptr(),
                far.as_ptr(),
                null(),
                null()
            ))?;
            call!(MatSetVariableBlockSizes(matrix.raw, index(block_rows.len())?, sizes.as_mut_ptr()))?;
        }
        Ok(matrix)
    }

    /// Sets the block that starts at this row and column from `entries`, row by row.
    pub fn set_block(&mut self, [row, column]: [u64; 2], columns: usize, entries: &[f64]) -> Result<(), PetscError> {
        let range = |first: u64, count: usize| (first..).take(count).map(index).collect::<Result<Vec<_>, _>>();
        let rows = range(row, entries.len() / columns)?;
        let columns = range(column, columns)?;
        let height = index(rows.len())?;
        let width = index(columns.len())?;
        // SAFETY: `entries` has at least height × width numbers.
        unsafe {
            call!(MatSetValues(
                self.raw,
                height,
                rows.as_ptr(),
                width,
                columns.as_ptr(),
                entries.as_ptr(),
                ffi::InsertMode_INSERT_VALUES
            ))
        }
    }

    /// Collective. Ends a round of [`Self::set_block`].
    pub fn assemble(&mut self) -> Result<(), PetscError> {
        // SAFETY: the matrix is valid.
        unsafe {
            call!(MatAssemblyBegin(self.raw, ffi::MatAssemblyType_MAT_FINAL_ASSEMBLY))?;
            call!(MatAssemblyEnd(self.raw, ffi::MatAssemblyType_MAT_FINAL_ASSEMBLY))
        }
    }
}

impl Drop for Matrix<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is valid or null, and solvers hold their own reference.
        unsafe { ffi::MatDestroy(&mut self.raw) };
    }
}
