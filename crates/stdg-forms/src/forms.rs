//! What a run shares across partitions and degrees.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_mesh::Mesh;

use crate::basis::Degree;
use crate::block::Block;
use crate::data::Programs;
use crate::kernels::{self, Dense, KernelSet};
use crate::problem::Problem;
use crate::simd::Simd;
use crate::space::Class;

/// A problem on a mesh, with its formulas compiled and its cell blocks cached.
pub struct Forms {
    /// The problem.
    pub problem: Problem,
    /// 2 or 3.
    pub dimension: usize,
    /// Vector routines for this machine.
    pub dense: &'static dyn Dense,
    pub(crate) programs: Programs,
    pub(crate) simd: Simd,
    blocks: RefCell<FxHashMap<(Class, Degree), Rc<Block>>>,
}

impl Forms {
    /// Prepares `problem` for computing with `simd`.
    pub fn new(problem: Problem, mesh: &Mesh, simd: Simd) -> Rc<Self> {
        let programs = Programs::new(&problem, mesh);
        let dense = kernels::dense(simd);
        Rc::new(Self { problem, dimension: mesh.dimension(), dense, programs, simd, blocks: RefCell::default() })
    }

    /// d + 1.
    pub fn components(&self) -> usize {
        self.dimension + 1
    }

    pub(crate) fn kernels(&self, degree: Degree) -> KernelSet {
        kernels::kernels(self.simd, self.dimension, degree.space)
    }

    pub(crate) fn block(&self, class: Class, degree: Degree) -> Rc<Block> {
        let mut blocks = self.blocks.borrow_mut();
        blocks.entry((class, degree)).or_insert_with(|| Rc::new(Block::new(self, class, degree))).clone()
    }
}
