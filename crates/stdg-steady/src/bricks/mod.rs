//! The inverses of the cells of a box without diffusion, as tensor products.
//!
//! An absorbing layer damps p as in a march, but each component of v only by the layers across its own axis. That
//! keeps the product form, and is half way to a perfectly matched layer.

mod cube;
mod exact;
mod fast;
mod line;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_forms::{Layout, Space};
use stdg_linalg::Complex;
use stdg_mesh::{Across, Mesh};
use stdg_physics::{Model, Period, Problem};

use self::cube::{Algebra, ForAlgebra};
use self::exact::{Brick, Cubes};
use self::fast::{FastLine, ForSweeper, Port, Sweeper, Turn};
pub(crate) use self::line::Design;
use self::line::Line;
use crate::inverses::{Exchange, Inverses, Towards};
use crate::network::Network;
use crate::row::Row;

pub(crate) struct Bricks {
    space: Rc<Space>,
    omega: f64,
    lines: Vec<Line>,
    fast_lines: Vec<FastLine>,
    /// For each own cell, the index of its line along each axis.
    lines_of: Vec<[u32; 3]>,
    /// For each medium, iα_n/α.
    masses: Vec<Complex>,
    /// In the order of a sweep.
    turns: Vec<Turn>,
    algebra: &'static dyn Algebra,
    sweeper: &'static dyn Sweeper,
    cubes: RefCell<Box<Cubes>>,
}

impl Bricks {
    /// Whether all cells of a problem have such an inverse.
    pub fn suit(mesh: &Mesh, problem: &Problem) -> bool {
        mesh.is_box() && !problem.media().any(Model::is_lossy)
    }

    pub fn new(layout: &Layout, network: &Network, period: &Period, harmonic: usize) -> Self {
        let space = &layout.space;
        let problem = &space.forms.problem;
        let dimension = layout.dimension();
        let media: Vec<_> = problem.media().copied().collect();
        let mut lines = Vec::new();
        let mut known = FxHashMap::default();
        let mut lines_of = vec![[0; 3]; space.part.owned()];
        for (cell, indices) in lines_of.iter_mut().enumerate() {
            for axis in 0..dimension {
                let design = Design::new(layout, &media, (period, harmonic), cell, axis);
                indices[axis] = *known.entry(design.key()).or_insert_with(|| {
                    lines.push(Line::new(&design));
                    lines.len() as u32 - 1
                });
            }
        }

        let frequency = harmonic as f64 * period.frequency;
        let mass = |medium: usize| Complex::I * problem.compressibility(medium, frequency) / media[medium].alpha;
        let masses: Vec<_> = (0..media.len()).map(mass).collect();
        let turn = |&cell: &usize| {
            let mut ports = [Port::default(); 6];
            for (face, slot) in network.slots_of(cell) {
                let Across::Cell(other) = space.part.across(cell, face) else { continue };
                let is_alike = |axis: usize| axis == face.axis() || lines_of[cell][axis] == lines_of[other.cell][axis];
                let is_shared = !slot.is_remote && (0..dimension).all(is_alike);
                ports[face.index()] = Port { first_row: slot.rows().start as u32, modes: slot.modes, is_shared };
            }
            Turn::new(lines_of[cell], masses[space.medium(cell)], ports)
        };
        Self {
            space: space.clone(),
            omega: period.angular(harmonic),
            fast_lines: lines.iter().map(FastLine::new).collect(),
            turns: network.order.iter().map(turn).collect(),
            lines,
            lines_of,
            masses,
            algebra: space.forms.simd.dispatch(ForAlgebra),
            sweeper: space.forms.simd.dispatch(ForSweeper(dimension)),
            cubes: RefCell::default(),
        }
    }
}

impl Inverses for Bricks {
    fn solve(&self, network: &Network, cell: usize, exchange: Exchange) {
        let model = self.space.model(cell);
        let lines = self.lines_of[cell].map(|index| &self.lines[index as usize]);
        let brick = Brick {
            lines: &lines[..self.space.forms.dimension],
            mass: self.masses[self.space.medium(cell)],
            wavenumber: self.omega / model.speed(),
            impedance: model.impedance(),
            measure: self.space.measure(cell),
        };
        brick.solve(self.algebra, network.slots_of(cell), exchange, &mut self.cubes.borrow_mut());
    }

    fn pass_on(&self, _: &Network, turns: Range<usize>, rows: &mut [Row]) {
        self.sweeper.pass_on(&self.fast_lines, &self.turns[turns], rows);
    }

    fn change_basis(&self, rows: &mut [Row], towards: Towards) {
        self.sweeper.change_basis(&self.fast_lines, &self.turns, rows, towards);
    }
}
