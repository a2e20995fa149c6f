//! The operator in space and time, as its three inputs.

use std::cell::OnceCell;
use std::rc::Rc;

use stdg_kernels::{Cells, Geometry, TimeOperator};
use stdg_mesh::Face;
use stdg_tensor::{MAX_MODES, array};

use crate::batch::{Batch, Precision};
use crate::coefficients::Coefficients;
use crate::layout::Layout;
use crate::mechanism::Mechanism;

/// M ∂t + A − DΔ + N on a rank's cells. A [`Workspace`](crate::Workspace) applies it.
///
/// Unknowns are Legendre coefficients in physical units. Residuals are multiplied by the inverse mass matrix, by
/// √(|K|/M) and by the time operator's duration, so that their plain norm is the method's, in any units.
pub struct Operator {
    /// The cells and their degrees.
    pub layout: Rc<Layout>,
    /// The media on that layout.
    pub coefficients: Coefficients,
    /// What stands for ∂t.
    pub time: TimeOperator,
    /// For each degree in time, from their first use on.
    mechanisms: [OnceCell<Vec<Mechanism>>; MAX_MODES],
}

impl Operator {
    /// With the problem's media.
    pub fn new(layout: Rc<Layout>, time: TimeOperator) -> Self {
        Self { coefficients: Coefficients::of_problem(&layout), layout, time, mechanisms: Default::default() }
    }

    /// The mechanisms of relaxation on a batch.
    pub(crate) fn mechanisms(&self, batch: &Batch) -> &[Mechanism] {
        self.mechanisms[usize::from(batch.degree.time)].get_or_init(|| {
            let times = self.layout.space.forms.problem.relaxation.iter().flat_map(|relaxation| &relaxation.times);
            times.map(|&tau| Mechanism::new(tau, &self.time, batch.degree.time_modes())).collect()
        })
    }

    /// A batch as the kernels see it.
    #[inline]
    pub fn cells(&self, index: usize, precision: Precision) -> Cells<'_> {
        let Self { layout, coefficients, time, .. } = self;
        let batch = &layout.batches[index];
        Cells {
            model: &coefficients.media[batch.kind.medium],
            impedance: coefficients.impedances[batch.kind.medium],
            time,
            symmetry: layout.space.forms.problem.scheme.symmetry,
            scale: &layout.weights(batch).scale,
            geometry: match coefficients.sites(layout, index) {
                Some(sites) => sites.geometry(precision),
                None => Geometry::Brick(batch.inverse_widths),
            },
            ahead: [&[]; _],
            fluxes: array!(|face| coefficients.flux(index, Face(face as u8))),
        }
    }
}
