//! The order in which a sweep meets the cells.
//!
//! Taking the cells strictly along the beam would carry a wave through the mesh in one sweep, but would leave all
//! ranks but one waiting. So the layers of cells across the beam take turns in a few stages. A wave then advances by
//! that many cells in a sweep, and a rank that is as many layers thick has work in every stage.

use stdg_comm::Group;
use stdg_forms::Space;
use stdg_mesh::{Point, dot};

/// The stages of a sweep. More gain little, since waves that run sideways or backwards set the pace.
const MOST_STAGES: usize = 8;
/// With fewer, the sweeps would grow by half.
const FEWEST_STAGES: usize = 4;

/// The order of a sweep.
pub(crate) struct Stages {
    pub count: usize,
    /// The stage of each own cell and each ghost.
    pub of_cell: Vec<u8>,
}

impl Stages {
    /// Collective. The most stages with which the ranks work over half of the time, and that share of the time.
    pub fn for_ranks(ranks: &Group, space: &Space, beam: Point) -> (Self, f64) {
        let with = |count: usize| {
            let stages = Self::new(space, beam, count);
            let mut cells = [0.0; MOST_STAGES];
            stages.of_cell[..space.part.owned()].iter().for_each(|&stage| cells[usize::from(stage)] += 1.0);
            // Each stage lasts as long as its busiest rank needs.
            let duration: f64 = ranks.max(cells).iter().sum();
            (stages, space.part.mesh().cells() as f64 / ranks.size() as f64 / duration)
        };
        let most = with(MOST_STAGES);
        if most.1 > 0.5 { most } else { with(FEWEST_STAGES) }
    }

    /// With `count` stages.
    pub fn new(space: &Space, beam: Point, count: usize) -> Self {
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
        Self {
            count,
            of_cell: (0..part.with_ghosts()).map(|cell| layer(cell).rem_euclid(count as i64) as u8).collect(),
        }
    }
}
