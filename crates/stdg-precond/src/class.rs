//! Cells that are enough alike to share a batch, and the one cell whose block inverse stands in for all of theirs.
//!
//! The thresholds here are fitted to the sweeps that the distorted meshes of `docs/performance.md` take.

use stdg_forms::{Forms, Space, brick_diameter};
use stdg_mesh::{Point, dot, length};
use stdg_physics::Model;
use stdg_tensor::Degree;

/// Shear is kept in these steps.
const SHEAR_STEP: f64 = 0.125;
/// A cell's shear is noted once its skew times cτ is this large.
const NOTED_SKEW: f64 = 0.15;
/// A parallelogram stands in for a class once that skew times the modes along an axis is this large.
const SHEARED_SKEW: f64 = 0.8;
/// A parallelogram has fewer symmetries than a brick. Its inverse is too slow with more unknowns at an instant.
const LARGEST_SHEARED: usize = 256;
/// Below these, the damping times τ and the remaining skew times cτ are too slight to set a class apart.
const SLIGHT_DAMPING: f64 = 0.5;
const SLIGHT_SKEW: f64 = 0.2;
/// Distortion is rounded up by this factor, since too small a penalty in the block makes sweeps overshoot.
const DISTORTION_MARGIN: f64 = 1.1;
/// Sweeps diverge where the skew that the block ignores outweighs its diagonal. So the diagonal gains this many times
/// the skew, less what the time derivative gives already.
const SHIFT_FOR_SKEW: f64 = 1.3;
const SHIFT_FROM_TIME: f64 = 1.5;
/// The least square of a normal's part along its own axis, which keeps an extreme parallelogram from collapsing.
const LEAST_UPRIGHT: f64 = 0.1;

/// Numbers are kept as bits, to compare exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Class {
    /// α, β, ε and ζ.
    coefficients: [u64; 4],
    /// Cells of two media never share a batch, so each medium has classes of its own.
    medium: usize,
    /// Whether the cells need the kernel for any shape.
    pub mapped: bool,
    widths: [u64; 3],
    /// [`stdg_forms::Shape::shear`] in steps.
    shear: [i8; 3],
    /// The factor on the automatic penalty.
    distortion: u64,
    /// The damping rate times τ.
    damping: u64,
    /// The skew that the shear leaves, times cτ.
    skew: u64,
    /// cτ.
    reach: u64,
}

/// The nearest power of √2: coarse enough for cells to share, fine enough for a preconditioner.
fn rounded(value: f64) -> u64 {
    ((2.0 * value.log2()).round() / 2.0).exp2().to_bits()
}

impl Class {
    /// The class of an own cell, for slabs of length `step`.
    pub fn new(space: &Space, cell: usize, step: f64) -> Self {
        let shape = &space.shapes[cell];
        let model = space.model(cell);
        let reach = model.speed() * step;
        let sheared = shape.skew * reach > NOTED_SKEW;
        let skew = if sheared { shape.warp } else { shape.skew } * reach;
        let damping = space.damping(cell, [0.5; 3]) * step;
        Self {
            coefficients: [model.alpha, model.beta, model.epsilon, model.zeta].map(f64::to_bits),
            medium: space.medium(cell),
            mapped: space.is_mapped(cell),
            widths: shape.widths.map(if space.is_common_brick(cell) { f64::to_bits } else { rounded }),
            shear: shape.shear.map(|shear| if sheared { (shear / SHEAR_STEP).round() as i8 } else { 0 }),
            distortion: rounded(if model.is_lossy() { DISTORTION_MARGIN * shape.distortion } else { 1.0 }),
            damping: if damping > SLIGHT_DAMPING { rounded(damping) } else { 0 },
            skew: if skew > SLIGHT_SKEW { skew.log2().round().exp2().to_bits() } else { 0 },
            reach: reach.to_bits(),
        }
    }

    /// The linear part of its medium.
    pub fn model(&self) -> Model {
        let [alpha, beta, epsilon, zeta] = self.coefficients.map(f64::from_bits);
        Model { alpha, beta, epsilon, zeta, ..Model::default() }
    }

    /// The same class in whichever medium has its coefficients, which is all that its inverse depends on.
    pub fn in_any_medium(self) -> Self {
        Self { medium: 0, ..self }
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
        let worthwhile = self.skew_of_shear(forms) * degree.line_modes() as f64 > SHEARED_SKEW;
        (worthwhile && degree.at_instant().unknowns(forms.dimension) <= LARGEST_SHEARED).then(|| {
            [0, 1, 2].map(|k| {
                let mut normal = self.lean(k);
                normal[k] = (1.0 - dot(normal, normal)).max(LEAST_UPRIGHT).sqrt();
                normal
            })
        })
    }

    /// What is added to the diagonal of its block. That outweighs what is askew in the cells, or sweeps would diverge.
    pub fn shift(&self, forms: &Forms, degree: Degree) -> f64 {
        let ignored = if self.normals(forms, degree).is_some() { 0.0 } else { self.skew_of_shear(forms) };
        let skew = (f64::from_bits(self.skew) + ignored) * degree.line_modes() as f64;
        f64::from_bits(self.damping) + (SHIFT_FOR_SKEW * skew - SHIFT_FROM_TIME).max(0.0)
    }

    /// The part of the normal across axis `k` that points along the other axes.
    fn lean(&self, k: usize) -> Point {
        [0, 1, 2].map(|i| if i == k { 0.0 } else { f64::from(self.shear[i + k - 1]) * SHEAR_STEP })
    }

    fn skew_of_shear(&self, forms: &Forms) -> f64 {
        let skew = (0..forms.dimension).map(|k| length(self.lean(k)) / self.widths()[k]);
        skew.sum::<f64>() * f64::from_bits(self.reach)
    }
}
