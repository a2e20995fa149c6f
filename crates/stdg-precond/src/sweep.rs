//! Block relaxation of one slab.

use stdg_forms::{Precision, Terms, Traced, Workspace};
use stdg_kernels::Inverse;
use stdg_tensor::{Degree, MAX_DEGREE, Pack, Real};

use crate::system::System;

/// The memory of a sweep.
pub struct Sweeper {
    /// For applying the operator, in a sweep or outside one.
    pub workspace: Workspace,
    product: Vec<Pack>,
    /// A defect and a step as pairs, and zeros.
    pairs: [Vec<Pack>; 3],
}

impl Sweeper {
    /// Room for any degree.
    pub fn new(dimension: usize) -> Self {
        let highest = Degree { time: MAX_DEGREE, space: MAX_DEGREE };
        Self {
            workspace: Workspace::new(dimension),
            product: vec![Pack::ZERO; highest.unknowns(dimension)],
            pairs: std::array::from_fn(|_| vec![Pack::ZERO; highest.paired().unknowns(dimension)]),
        }
    }

    /// A Gauss–Seidel sweep over `batches` for `operator · u = load`, which keeps the own traces up to date. Pairs
    /// serve only for the linear terms. Returns the sum of the squares of the scaled steps.
    pub fn relax(
        &mut self,
        system: &System,
        batches: &[u32],
        (precision, terms): (Precision, Terms),
        [u, traces]: [&mut [Pack]; 2],
        load: &[Pack],
    ) -> f64 {
        let layout = system.layout();
        let mut squares = 0.0;
        for index in batches.iter().map(|&index| index as usize) {
            let batch = &layout.batches[index];
            let rows = precision.range(batch);
            let product = &mut self.product[..rows.len()];
            let traced = Traced { values: u, traces };
            self.workspace.apply_batch((&system.operator, index), precision, terms, traced, load, product);
            squares += if precision == Precision::Paired {
                let scale = &layout.weights(batch).inverse_energy;
                correct(system, index, scale, [&load[rows.clone()], product], &mut u[rows], &mut self.workspace.spare)
            } else {
                layout.space.forms.dense.subtract_from(&load[rows.clone()], product);
                self.correct_doubles(system, index, &mut u[rows])
            };
            layout.publish_batch(index, precision, u, traces);
        }
        squares
    }

    /// Adds to `u` each cell's block inverse times `defect`: with [`Workspace::defect`], a Jacobi sweep. Returns the
    /// sum of the squares of the scaled steps.
    pub fn add_block_inverse(&mut self, system: &System, defect: &[Pack], u: &mut [Pack]) -> f64 {
        let mut squares = 0.0;
        for (index, batch) in system.layout().batches.iter().enumerate() {
            self.product[..batch.slab.len()].copy_from_slice(&defect[batch.slab.clone()]);
            squares += self.correct_doubles(system, index, &mut u[batch.slab.clone()]);
        }
        squares
    }

    /// For the defect in `product`. Only scaled numbers pass through single precision, so any units fit.
    fn correct_doubles(&mut self, system: &System, index: usize, u: &mut [Pack]) -> f64 {
        let layout = system.layout();
        let batch = &layout.batches[index];
        let dense = layout.space.forms.dense;
        let [defect, step, zeros] = self.pairs.each_mut().map(|x| &mut x[..batch.pairs.len()]);
        let size = batch.instant.len();
        dense.pair(&self.product[..u.len()], size, defect);
        step.fill(Pack::ZERO);
        let squares = correct(system, index, &[Pack::splat(1.0); 2], [defect, zeros], step, &mut self.workspace.spare);
        dense.unpair(step, size, &mut self.product[..u.len()]);
        for (u, step) in u.chunks_mut(size).zip(self.product.chunks(size)) {
            dense.add_weighted(
                u,
                &layout.weights(batch).inverse_energy,
                1.0,
                step,
                size / layout.space.forms.components(),
            );
        }
        squares
    }
}

/// Adds to a batch's pairs `scale` times its block inverse times `defect[0] − defect[1]`.
#[inline]
fn correct(
    system: &System,
    index: usize,
    scale: &[Pack; 2],
    defect: [&[Pack]; 2],
    u: &mut [Pack],
    spare: &mut [Pack],
) -> f64 {
    let layout = system.layout();
    let of_batch = &system.inverses[index];
    let solve_own = |defect: &[Pack], solution: &mut [Pack]| {
        for (lane, block) in &of_batch.own_blocks {
            block.solve(layout.space.forms.dense, *lane, defect, solution);
        }
    };
    let inverse = Inverse {
        time_bases: &of_batch.block.time_bases,
        groups: &of_batch.block.groups,
        rotation: of_batch.rotation.as_deref(),
        exceptions: if of_batch.own_blocks.is_empty() { None } else { Some(&solve_own) },
        scale,
    };
    layout.batches[index].kernels.pairs.correct(&inverse, defect, u, spare)
}
