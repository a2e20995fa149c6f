//! The [lines](stdg_forms::Line) of a brick for one harmonic. Their rate is nω, and μ is iα_n/α.

use stdg_forms::{Layout, LineDesign};
use stdg_linalg::ComplexMat;
use stdg_physics::{Model, Period};
use stdg_tensor::Rule;

use super::cube::{Factor, Numbers};

/// The line of an own cell along `axis`. It is damped by the layers across that axis.
pub(crate) fn design(
    layout: &Layout,
    media: &[Model],
    (period, harmonic): (&Period, usize),
    cell: usize,
    axis: usize,
) -> LineDesign {
    let omega = period.angular(harmonic);
    let mut design = LineDesign::new(layout, media, omega, cell, axis);
    design.carrier = period.carrier(harmonic)[axis] / (omega / layout.space.model(cell).speed());
    for (damping, &point) in design.damping.iter_mut().zip(&Rule::gauss(layout.degrees()[cell].line_modes()).points) {
        // Rounded, so that cells at the same depth in a layer get the same.
        *damping = f64::from((layout.space.damping_along(cell, axis, point) / omega) as f32);
    }
    design
}

/// A line in one precision.
pub(crate) struct Line<R> {
    pub modes: usize,
    /// Those of L. Unused lanes repeat them.
    pub eigenvalues: R,
    pub factors: stdg_forms::Line<Factor<R>>,
}

impl<R: Numbers> Line<R> {
    pub fn new(line: &stdg_forms::Line<ComplexMat>) -> Self {
        Self {
            modes: line.eigenvalues.len(),
            eigenvalues: R::of(line.eigenvalues.iter().copied().cycle()),
            factors: line.map(Factor::new),
        }
    }
}
