//! The solution at points.

use stdg_forms::{Extent, Layout};
use stdg_mesh::Point;
use stdg_tensor::basis::{modes_at, unravel};
use stdg_tensor::{MAX_MODES, Pack, Rule, TensorRule};

use crate::scratch::Scratch;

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

    /// This rank's share of the mean over the `cells` that touch a point, each with the point in its own coordinates.
    pub fn share(layout: &Layout, extent: Extent, u: &[Pack], cells: &[(u64, Point)]) -> Self {
        let mut mean = Self::default();
        for (cell, reference) in cells.iter().filter_map(|&(cell, at)| Some((layout.space.part.local(cell)?, at))) {
            let series = Self::new(layout, extent, u, cell, reference);
            let entries = mean.0.as_flattened_mut().iter_mut().zip(series.0.as_flattened());
            entries.for_each(|(mean, value)| *mean += value / cells.len() as f64);
        }
        mean
    }

    /// The state at `fraction` of the slab.
    pub fn at(&self, fraction: f64) -> [f64; 4] {
        let basis = modes_at(fraction);
        [0, 1, 2, 3].map(|c| self.0.iter().zip(basis).map(|(mode, phi)| mode[c] * phi).sum())
    }
}

impl Scratch {
    /// For each own cell, an instant on a lattice of `order(degree) + 1` points a side, as `[component][point]`.
    pub fn on_lattice(&mut self, layout: &Layout, instant: &[Pack], order: impl Fn(u8) -> usize) -> Vec<Vec<f64>> {
        let mut cells = vec![Vec::new(); layout.space.part.owned()];
        for group in layout.batches.chunk_by(|a, b| a.degree == b.degree) {
            let rule = Rule::lattice(order(group[0].degree.space));
            for batch in group {
                self.evaluate(
                    batch,
                    &instant[batch.instant.clone()],
                    None,
                    TensorRule::volume(&rule, layout.dimension()),
                );
                for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                    cells[cell] = self.values.iter().map(|pack| pack.0[lane]).collect();
                }
            }
        }
        cells
    }
}
