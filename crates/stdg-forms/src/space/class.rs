//! Cells that are enough alike to share a batch, and the one cell whose block inverse stands in for all of theirs.

use stdg_mesh::{Point, dot, length};

use super::shape::{Shape, brick_diameter};
use crate::basis::Degree;
use crate::forms::Forms;

/// Shear is kept in these steps.
const SHEAR_STEP: f64 = 0.125;
/// A brick does well enough until the skew times cτ is this large, or that times the modes along an axis.
const SLIGHT_SKEW: [f64; 2] = [0.15, 0.8];
/// A parallelogram has fewer symmetries than a brick. Its inverse is too slow with more unknowns at an instant.
const LARGEST_SHEARED: usize = 256;

/// Numbers are kept as bits, to compare exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Class {
    pub medium: usize,
    /// Whether the cells need the kernel for any shape.
    pub mapped: bool,
    widths: [u64; 3],
    /// [`Shape::shear`] in steps.
    shear: [i8; 3],
    /// The factor on the automatic penalty.
    distortion: u64,
    /// The damping rate times τ.
    damping: u64,
    /// The skew that the shear leaves, times cτ.
    skew: u64,
}

/// The nearest power of √2: coarse enough for cells to share, fine enough for a preconditioner.
fn rounded(value: f64) -> u64 {
    ((2.0 * value.log2()).round() / 2.0).exp2().to_bits()
}

impl Class {
    /// A `common` brick is one of enough equal ones to fill batches. `damping` is that of an absorbing layer.
    pub fn new(forms: &Forms, shape: &Shape, medium: usize, [common, mapped]: [bool; 2], damping: f64) -> Self {
        let model = forms.problem.medium(medium);
        let step = forms.problem.time.step();
        let sheared = shape.skew * model.speed() * step > SLIGHT_SKEW[0];
        let skew = if sheared { shape.warp } else { shape.skew } * model.speed() * step;
        Self {
            medium,
            mapped,
            widths: shape.widths.map(if common { f64::to_bits } else { rounded }),
            shear: shape.shear.map(|shear| if sheared { (shear / SHEAR_STEP).round() as i8 } else { 0 }),
            distortion: rounded(if model.is_lossy() { 1.1 * shape.distortion } else { 1.0 }),
            damping: if damping * step > 0.5 { rounded(damping * step) } else { 0 },
            skew: if skew > 0.2 { skew.log2().round().exp2().to_bits() } else { 0 },
        }
    }

    /// The distances between the opposite faces of the cell that stands in.
    pub fn widths(&self) -> [f64; 3] {
        self.widths.map(f64::from_bits)
    }

    /// σ on its faces across `axis`, among its like.
    pub fn penalty(&self, forms: &Forms, degree: Degree, axis: usize) -> f64 {
        let automatic = degree.line_modes().pow(2) as f64 / self.widths()[axis] * f64::from_bits(self.distortion);
        forms.problem.scheme.penalty.map_or(automatic, |c| c / brick_diameter(self.widths(), forms.dimension, axis))
    }

    /// The unit normals of its faces, if it is a parallelogram and no brick.
    pub fn normals(&self, forms: &Forms, degree: Degree) -> Option<[Point; 3]> {
        let worthwhile = self.skew_of_shear(forms) * degree.line_modes() as f64 > SLIGHT_SKEW[1];
        (worthwhile && degree.steady().unknowns(forms.dimension) <= LARGEST_SHEARED).then(|| {
            [0, 1, 2].map(|k| {
                let mut normal = self.lean(k);
                normal[k] = (1.0 - dot(normal, normal)).max(0.1).sqrt();
                normal
            })
        })
    }

    /// What is added to the diagonal of its block. That outweighs what is askew in the cells, or sweeps would diverge.
    pub fn shift(&self, forms: &Forms, degree: Degree) -> f64 {
        let ignored = if self.normals(forms, degree).is_some() { 0.0 } else { self.skew_of_shear(forms) };
        let skew = (f64::from_bits(self.skew) + ignored) * degree.line_modes() as f64;
        f64::from_bits(self.damping) + (1.3 * skew - 1.5).max(0.0)
    }

    /// The part of the normal across axis `k` that points along the other axes.
    fn lean(&self, k: usize) -> Point {
        [0, 1, 2].map(|i| if i == k { 0.0 } else { f64::from(self.shear[i + k - 1]) * SHEAR_STEP })
    }

    fn skew_of_shear(&self, forms: &Forms) -> f64 {
        let skew = (0..forms.dimension).map(|k| length(self.lean(k)) / self.widths()[k]);
        skew.sum::<f64>() * forms.problem.medium(self.medium).speed() * forms.problem.time.step()
    }
}
