//! The order in which a sweep meets the cells.
//!
//! Taking the cells strictly along the beam would carry a wave through the mesh in one sweep, but would leave all
//! ranks but one waiting. So the layers of cells across the beam take turns in a few stages. A wave then advances by
//! that many cells in a sweep, and a rank that is as many layers thick has work in every stage.

use stdg_comm::Group;
use stdg_forms::Space;
use stdg_mesh::{Mesh, Point, dot};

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
        let layers = Layers::new(part.mesh(), beam);
        let turn = |cell: usize| {
            // A chessboard across the beam puts no two neighbors of a box into one stage.
            let place = || part.place(cell).map(|index| index as i64);
            let color = if part.mesh().is_box() { (place().iter().sum::<i64>() - place()[layers.axis]) % 2 } else { 0 };
            layers.of_cell(space, cell) + color
        };
        Self { count, of_cell: (0..part.with_ghosts()).map(|cell| turn(cell).rem_euclid(count as i64) as u8).collect() }
    }
}

/// Numbers the sheets of cells across the beam, in its direction.
pub(crate) struct Layers {
    beam: Point,
    /// The one that is closest to the beam.
    pub axis: usize,
    thickness: f64,
}

impl Layers {
    pub fn new(mesh: &Mesh, beam: Point) -> Self {
        let [lower, upper] = mesh.bounds();
        Self {
            beam,
            axis: (0..3).rev().max_by(|&a, &b| beam[a].abs().total_cmp(&beam[b].abs())).unwrap_or(0),
            thickness: (0..3).map(|k| upper[k] - lower[k]).fold(0.0, f64::max) / mesh.cells_across(),
        }
    }

    /// The way of the beam through the sheet of an own cell.
    pub fn length(&self, space: &Space, cell: usize) -> f64 {
        if space.part.mesh().is_box() {
            space.lengths(cell)[self.axis] / self.beam[self.axis].abs()
        } else {
            self.thickness
        }
    }

    /// The number of an own cell or a ghost.
    pub fn of_cell(&self, space: &Space, cell: usize) -> i64 {
        if space.part.mesh().is_box() {
            space.part.place(cell)[self.axis] as i64 * self.beam[self.axis].signum() as i64
        } else {
            (dot(space.center(cell), self.beam) / self.thickness).floor() as i64
        }
    }
}
