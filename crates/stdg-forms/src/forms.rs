//! What a run shares across partitions and degrees.

use std::rc::Rc;

use stdg_kernels::{ForPoints, KernelSet, PointKernels, Sizes};
use stdg_mesh::Mesh;
use stdg_physics::Problem;
use stdg_tensor::{Degree, Dense, Simd};

use crate::programs::Programs;

/// A problem on a mesh, with its formulas compiled.
pub struct Forms {
    /// The problem.
    pub problem: Problem,
    /// 2 or 3.
    pub dimension: usize,
    /// Vector routines for this machine.
    pub dense: &'static dyn Dense,
    /// For coefficients that vary within a cell, in each [`Precision`](crate::Precision).
    pub points: [&'static dyn PointKernels; 2],
    /// The problem's formulas.
    pub programs: Programs,
    /// The instruction set to compute with.
    pub simd: Simd,
}

impl Forms {
    /// Prepares `problem` for computing with `simd`.
    pub fn new(problem: Problem, mesh: &Mesh, simd: Simd) -> Rc<Self> {
        let programs = Programs::new(&problem, mesh);
        Rc::new(Self {
            problem,
            dimension: mesh.dimension(),
            dense: stdg_tensor::dense(simd),
            points: simd.dispatch(ForPoints),
            programs,
            simd,
        })
    }

    /// d + 1.
    pub fn components(&self) -> usize {
        self.dimension + 1
    }

    /// The kernels for cells of this degree.
    pub fn kernels(&self, degree: Degree) -> KernelSet {
        stdg_fallback::kernels(self.simd, Sizes { dimension: self.dimension, modes: degree.line_modes() })
    }
}
