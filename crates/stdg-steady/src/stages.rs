//! The order in which a sweep meets the cells.
//!
//! Taking the cells strictly along the beam would carry a wave through the mesh in one sweep, but would leave all
//! ranks but one waiting. So the layers of cells across the beam take turns in a few stages. A wave then advances by
//! that many cells in a sweep, every rank has work in every stage, and the order is the same on any number of ranks.

use stdg_forms::Space;
use stdg_mesh::{Point, dot};

/// The stages of a sweep. More gain little, since waves that run sideways or backwards set the pace.
pub(crate) const STAGES: usize = 8;

/// The stage of each own cell and each ghost.
pub(crate) fn stages(space: &Space, beam: Point) -> Vec<u8> {
    let part = &space.part;
    let mesh = part.mesh();
    let [lower, upper] = mesh.bounds();
    let thickness = (0..3).map(|k| upper[k] - lower[k]).fold(0.0, f64::max) / mesh.cells_across();
    let axis = (0..3).rev().max_by(|&a, &b| beam[a].abs().total_cmp(&beam[b].abs())).unwrap_or(0);
    let layer = |cell: usize| {
        if !mesh.is_box() {
            return (dot(space.center(cell), beam) / thickness).floor() as i64;
        }
        // A chessboard across the beam puts no two neighbors into one stage.
        let place = part.place(cell).map(|index| index as i64);
        let color = (place.iter().sum::<i64>() - place[axis]) % 2;
        place[axis] * beam[axis].signum() as i64 + color
    };
    (0..part.with_ghosts()).map(|cell| layer(cell).rem_euclid(STAGES as i64) as u8).collect()
}
