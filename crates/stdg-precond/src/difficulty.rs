//! How hard a cell is for the sweeps.
//!
//! The constants here are fitted to the sweeps that the distorted meshes of `docs/performance.md` take.

use stdg_forms::Space;
use stdg_mesh::Face;
use stdg_tensor::Degree;

use crate::class::Class;

/// A class's block serves a cell until it is wrong by this many times the time derivative.
const LARGEST_MISFIT: f64 = 12.0;
/// Nor does it serve a cell with a face that is this many times as stiff as in that block.
const STIFFEST_FACE: f64 = 2.2;
/// Skew counts this many times as much as taper, since it can make sweeps diverge.
const SKEW_OVER_TAPER: f64 = 2.5;
/// A cell's visits grow with this power of the contrast of its masses.
const VISITS_FOR_CONTRAST: f64 = 0.7;
/// The most visits to one batch in a sweep.
const MOST_VISITS: usize = 24;
/// Further visits make a sweep at most this many times as long.
const LONGEST_SWEEP: usize = 2;

/// Whether sweeps would converge badly, or not at all, with the block inverse of an own cell's class.
pub(crate) fn defies_its_class(space: &Space, degrees: &[Degree], cell: usize, class: Class, step: f64) -> bool {
    let shape = &space.shapes[cell];
    let model = space.model(cell);
    let n = degrees[cell].line_modes() as f64;
    let diffusivity = model.diffusivity();
    let speed = model.speed() + 2.0 * diffusivity * n.powi(3) * shape.distortion / shape.size;
    let skew = if class.normals(&space.forms, degrees[cell]).is_some() { shape.warp } else { shape.skew };
    let misfit = step * speed * n * (SKEW_OVER_TAPER * skew + shape.taper);
    // A neighbor that is smaller or more distorted brings its own penalty.
    let stiffer = |face: Face| {
        let stiffness = |sigma: f64| 1.0 + step * diffusivity * sigma * n * n * shape.face_ratios[face.index()];
        let shared = class.penalty(&space.forms, degrees[cell], face.axis());
        stiffness(space.penalty(degrees, cell, face)) > STIFFEST_FACE * stiffness(shared)
    };
    misfit >= LARGEST_MISFIT || Face::all(space.forms.dimension).any(stiffer)
}

/// Roughly in proportion to the sweeps that a region of such cells needs: 1 + cτ/h + τ (D/M) σ (q + 1)²/(8h),
/// summed over the axes. A cell that is much lighter in places than its block takes longer by that factor.
pub(crate) fn stiffness(space: &Space, degrees: &[Degree], cell: usize, step: f64) -> f64 {
    let model = space.model(cell);
    let n = degrees[cell].line_modes() as f64;
    let rate = |face: Face| {
        let speed = model.speed() + model.diffusivity() * space.penalty(degrees, cell, face) * n * n / 8.0;
        speed * space.shapes[cell].face_ratios[face.index()] / 2.0
    };
    let contrast = space.variation(cell).map_or(1.0, |variation| variation.contrast().into_iter().fold(1.0, f64::max));
    (1.0 + step * Face::all(space.forms.dimension).map(rate).sum::<f64>()) * contrast.powf(VISITS_FOR_CONTRAST)
}

/// Further visits, in rounds, so that each batch gets as many as it is stiffer than the median one.
pub(crate) fn repeats(stiffness: &[f64]) -> Vec<u32> {
    let mut sorted = stiffness.to_vec();
    let mut repeats = Vec::new();
    sorted.sort_by(f64::total_cmp);
    let Some(median) = sorted.get(sorted.len() / 2) else { return repeats };
    for visits in 2..=MOST_VISITS {
        let round = (0..stiffness.len() as u32).filter(|&batch| stiffness[batch as usize] >= visits as f64 * median);
        if stiffness.len() + repeats.len() + round.clone().count() > LONGEST_SWEEP * stiffness.len() {
            break;
        }
        repeats.extend(round);
    }
    repeats
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stiff_batches_get_further_visits_until_a_sweep_has_doubled() {
        assert_eq!(repeats(&[1.0, 3.5, 1.0, 2.0, 1.0]), [1, 3, 1]);
        assert_eq!(repeats(&[1.0, 1.0, 100.0]), [2, 2, 2]);
        assert!(repeats(&[1.0, 1.9, 1.2]).is_empty());
    }
}
