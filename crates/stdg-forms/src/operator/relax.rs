//! Block relaxation with the operator of one slab.

use super::{Terms, Workspace};
use crate::kernels::Inverse;
use crate::layout::{Layout, Precision, Traced};
use crate::simd::{Pack, Real};

impl Workspace {
    /// A Gauss–Seidel sweep over `batches` for `operator · u = load`, which keeps the own traces up to date. Pairs
    /// serve only for the linear terms. Returns the sum of the squares of the scaled steps.
    pub fn relax(
        &mut self,
        layout: &Layout,
        batches: &[u32],
        (precision, terms): (Precision, Terms),
        [u, traces]: [&mut [Pack]; 2],
        load: &[Pack],
    ) -> f64 {
        let mut squares = 0.0;
        for index in batches.iter().map(|&index| index as usize) {
            let rows = precision.range(&layout.batches[index]);
            let product = &mut self.product[..rows.len()];
            self.faces.apply((layout, index), precision, terms, Traced { values: u, traces }, load, product);
            squares += if precision == Precision::Paired {
                correct(layout, index, [&load[rows.clone()], product], &mut u[rows], &mut self.faces.spare)
            } else {
                layout.space.forms.dense.subtract_from(&load[rows.clone()], product);
                self.correct_doubles(layout, index, &mut u[rows])
            };
            layout.publish_batch(index, precision, u, traces);
        }
        squares
    }

    /// Adds to `u` each cell's block inverse times `defect`: with [`Self::defect`], a Jacobi sweep. Returns what
    /// [`Self::relax`] does.
    pub fn add_block_inverse(&mut self, layout: &Layout, defect: &[Pack], u: &mut [Pack]) -> f64 {
        let mut squares = 0.0;
        for (index, batch) in layout.batches.iter().enumerate() {
            self.product[..batch.slab.len()].copy_from_slice(&defect[batch.slab.clone()]);
            squares += self.correct_doubles(layout, index, &mut u[batch.slab.clone()]);
        }
        squares
    }

    /// For the defect in `product`. Only scaled numbers pass through single precision, so any units fit.
    fn correct_doubles(&mut self, layout: &Layout, index: usize, u: &mut [Pack]) -> f64 {
        let batch = &layout.batches[index];
        let dense = layout.space.forms.dense;
        let [defect, step, zeros] = self.pairs.each_mut().map(|x| &mut x[..batch.pairs.len()]);
        let size = batch.instant.len();
        dense.pair(&self.product[..u.len()], size, defect);
        step.fill(Pack::ZERO);
        let squares = with_inverse(layout, index, &[Pack::splat(1.0); 2], |inverse| {
            batch.pair_kernels.correct(inverse, [defect, zeros], step, &mut self.faces.spare)
        });
        dense.unpair(step, size, &mut self.product[..u.len()]);
        for (u, step) in u.chunks_mut(size).zip(self.product.chunks(size)) {
            dense.gain(u, &layout.weights(batch).inverse_energy, 1.0, step, size / layout.space.forms.components());
        }
        squares
    }
}

/// Adds to a batch's pairs its block inverse times `defect[0] − defect[1]`.
#[inline]
fn correct(layout: &Layout, index: usize, defect: [&[Pack]; 2], u: &mut [Pack], spare: &mut [Pack]) -> f64 {
    let batch = &layout.batches[index];
    with_inverse(layout, index, &layout.weights(batch).inverse_energy, |inverse| {
        batch.pair_kernels.correct(inverse, defect, u, spare)
    })
}

#[inline]
fn with_inverse<R>(layout: &Layout, index: usize, scale: &[Pack; 2], action: impl FnOnce(&Inverse) -> R) -> R {
    let batch = &layout.batches[index];
    let dense = layout.space.forms.dense;
    let own_blocks = batch.mapped.as_ref().map_or(&[][..], |mapped| &mapped.own_blocks);
    let solve_own = |defect: &[Pack], solution: &mut [Pack]| {
        own_blocks.iter().for_each(|(lane, block)| block.solve(dense, *lane, defect, solution));
    };
    action(&Inverse {
        time_bases: &batch.block.time_bases,
        groups: &batch.block.groups,
        rotation: batch.mapped.as_ref().and_then(|mapped| mapped.rotation.as_deref()),
        exceptions: if own_blocks.is_empty() { None } else { Some(&solve_own) },
        scale,
    })
}
