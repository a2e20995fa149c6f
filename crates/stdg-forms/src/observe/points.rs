//! The solution at points.

use stdg_mesh::Point;

use super::Observer;
use crate::basis::{MAX_MODES, Rule, modes_at, unravel};
use crate::layout::{Extent, Layout};
use crate::simd::Pack;
use crate::tensor::Stencil;

/// The polynomial in time at one point: for each time mode, p and the components of v.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct PointSeries(pub [[f64; 4]; MAX_MODES]);

impl PointSeries {
    /// The series at `reference` in an own cell.
    pub fn new(layout: &Layout, extent: Extent, u: &[Pack], cell: usize, reference: Point) -> Self {
        let degree = layout.degrees()[cell];
        let lines = reference.map(modes_at);
        let components = layout.dimension() + 1;
        let basis = |mode: usize| {
            unravel(mode, degree.line_modes()).iter().zip(&lines).map(|(&i, line)| line[i]).product::<f64>()
        };
        let basis: Vec<_> = (0..degree.space_modes(layout.dimension())).map(basis).collect();
        let (packs, lane) = layout.place(extent, cell);
        let mut series = Self::default();
        for (field, coefficients) in u[packs].chunks(basis.len()).enumerate() {
            series.0[field / components][field % components] =
                coefficients.iter().zip(&basis).map(|(u, phi)| u.0[lane] * phi).sum();
        }
        series
    }

    /// The state at `fraction` of the slab.
    pub fn at(&self, fraction: f64) -> [f64; 4] {
        let basis = modes_at(fraction);
        [0, 1, 2, 3].map(|c| self.0.iter().zip(basis).map(|(mode, phi)| mode[c] * phi).sum())
    }
}

impl Observer {
    /// For each own cell, an instant on a lattice of `order(degree) + 1` points a side, as `[component][point]`.
    pub fn on_lattice(&mut self, layout: &Layout, instant: &[Pack], order: impl Fn(u8) -> usize) -> Vec<Vec<f64>> {
        let mut cells = vec![Vec::new(); layout.space.part.owned()];
        for group in layout.batches.chunk_by(|a, b| a.degree == b.degree) {
            let rule = Rule::lattice(order(group[0].degree.space));
            for batch in group {
                self.evaluate(batch, &instant[batch.instant.clone()], None, Stencil::volume(&rule, layout.dimension()));
                for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                    cells[cell] = self.values.iter().map(|pack| pack.0[lane]).collect();
                }
            }
        }
        cells
    }
}
