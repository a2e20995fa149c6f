//! How hard a cell is for the sweeps. None of this changes the solution.

use stdg_mesh::Face;

use crate::basis::Degree;
use crate::space::Space;

/// A class's block serves a cell until it is wrong by this many times the time derivative,
const LARGEST_MISFIT: f64 = 12.0;
/// or until a face is this many times as stiff as in that block.
const STIFFEST_FACE: f64 = 2.2;

impl Space {
    /// Whether sweeps would converge badly, or not at all, with the block inverse of an own cell's class.
    pub(crate) fn defies_its_class(&self, degrees: &[Degree], cell: usize) -> bool {
        let shape = &self.shapes[cell];
        let model = self.model(cell);
        let n = degrees[cell].line_modes() as f64;
        let class = self.classes[self.class_of[cell] as usize];
        let step = self.forms.problem.time.step();
        let diffusivity = model.diffusivity();
        let speed = model.speed() + 2.0 * diffusivity * n.powi(3) * shape.distortion / shape.size;
        let skew = if class.normals(&self.forms, degrees[cell]).is_some() { shape.warp } else { shape.skew };
        // Skew counts for more than taper, since it can make sweeps diverge.
        let misfit = step * speed * n * (2.5 * skew + shape.taper);
        // A neighbor that is smaller or more distorted brings its own penalty.
        let stiffer = |face: Face| {
            let stiffness = |sigma: f64| 1.0 + step * diffusivity * sigma * n * n * shape.face_ratios[face.index()];
            let shared = class.penalty(&self.forms, degrees[cell], face.axis());
            stiffness(self.penalty(degrees, cell, face)) > STIFFEST_FACE * stiffness(shared)
        };
        misfit >= LARGEST_MISFIT || Face::all(self.forms.dimension).any(stiffer)
    }

    /// Roughly in proportion to the sweeps that a region of such cells needs: 1 + cτ/h + τ (D/M) σ (q + 1)²/(8h),
    /// summed over the axes.
    pub(crate) fn stiffness(&self, degrees: &[Degree], cell: usize) -> f64 {
        let model = self.model(cell);
        let n = degrees[cell].line_modes() as f64;
        let rate = |face: Face| {
            let speed = model.speed() + model.diffusivity() * self.penalty(degrees, cell, face) * n * n / 8.0;
            speed * self.shapes[cell].face_ratios[face.index()] / 2.0
        };
        1.0 + self.forms.problem.time.step() * Face::all(self.forms.dimension).map(rate).sum::<f64>()
    }
}
