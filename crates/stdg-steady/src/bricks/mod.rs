//! The inverses of the cells of a box without diffusion, as tensor products.
//!
//! An absorbing layer damps p as in a march, but each component of v only by the layers across its own axis. That
//! keeps the product form, and is half way to a perfectly matched layer.

mod chords;
mod cube;
mod exact;
mod fast;
mod fast_varying;
mod line;
mod scatterer;
mod varying;

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_forms::{Layout, LineDesign, Space};
use stdg_linalg::Complex;
use stdg_mesh::{Across, Mesh};
use stdg_physics::{Model, Period, Problem};
use stdg_tensor::Kronecker;

pub(crate) use self::chords::{ChordBrick, ChordLine, ChordSolver, ConstantBrick, ForChordSolver};
use self::cube::{Algebra, Doubles, ForAlgebra};
use self::exact::{Brick, Cubes, Scales};
use self::fast::{FastLine, ForSweeper, Port, Sweeper, Turn};
use self::fast_varying::{ForVaryingSweeper, PointLine, VaryingSweeper};
use self::line::Line;
pub(crate) use self::line::design;
use self::scatterer::Scatterer;
pub(crate) use self::scatterer::inner_fields;
use self::varying::Varying;
use crate::inverses::{Exchange, Inverses, Towards};
use crate::network::Network;
use crate::row::Row;

/// From this tolerance up, single precision serves the exact solves of cells that vary too.
const TOLERANCE_OF_SINGLES: f64 = 1e-4;
/// Their Born series ends with a term under this share of the tolerance.
const SERIES_ACCURACY: f64 = 1e-2;

/// An own cell.
#[derive(Clone, Default)]
struct Cell {
    /// The index of its line along each axis, among those of its kind.
    lines: [u32; 3],
    /// iα_n/α.
    mass: Complex,
    /// If its medium varies within it, an index into `Bricks::varying`.
    varying: Option<u32>,
}

/// A cell whose medium varies within it.
struct VaryingCell {
    turn: usize,
    /// The first row of its inner wave, if it has one.
    inner: usize,
    scatterer: Scatterer,
}

pub(crate) struct Bricks {
    space: Rc<Space>,
    omega: f64,
    cells: Vec<Cell>,
    lines: Vec<Line<Doubles>>,
    fast_lines: Vec<FastLine>,
    /// In the order of a sweep.
    turns: Vec<Turn>,
    /// In the same order, so that a sweep streams through them.
    varying: Vec<VaryingCell>,
    algebra: &'static dyn Algebra<Doubles>,
    sweeper: &'static dyn Sweeper,
    cubes: RefCell<Box<Cubes<Doubles>>>,
    point_lines: Vec<PointLine>,
    /// For each number of modes from 1, if any cell varies.
    varying_sweepers: RefCell<Vec<Box<dyn VaryingSweeper>>>,
    singles: RefCell<Varying<Row>>,
    /// Only for a tight tolerance.
    doubles: Option<RefCell<Varying<Doubles>>>,
    tolerance: f64,
}

/// The distinct designs of lines.
#[derive(Default)]
struct Designs {
    all: Vec<LineDesign>,
    known: FxHashMap<[u64; size_of::<LineDesign>() / 8], u32>,
}

impl Designs {
    fn index(&mut self, design: LineDesign) -> u32 {
        *self.known.entry(design.key()).or_insert_with(|| {
            self.all.push(design);
            self.all.len() as u32 - 1
        })
    }
}

impl Bricks {
    /// Whether all cells of a problem have such an inverse.
    pub fn suit(mesh: &Mesh, problem: &Problem) -> bool {
        mesh.is_box() && !problem.models().any(Model::is_lossy)
    }

    pub fn new(layout: &Layout, network: &Network, (period, harmonic): (&Period, usize), tolerance: f64) -> Self {
        let space = &layout.space;
        let dimension = layout.dimension();
        let media = space.models();
        let frequency = harmonic as f64 * period.frequency;
        let of_media: Vec<_> = space
            .media
            .table
            .iter()
            .map(|medium| Complex::I * medium.compressibility(frequency) / medium.model.alpha)
            .collect();
        let mut kronecker = Kronecker::new(space.forms.dense);
        let is_precise = tolerance < TOLERANCE_OF_SINGLES;
        let mut constant = Designs::default();
        let mut of_varying = Designs::default();
        let mut varying = Vec::new();
        let mut cells = vec![Cell::default(); space.part.owned()];
        for (turn, &cell) in network.order.iter().enumerate() {
            let own = &mut cells[cell];
            let [mass, inertia] = match space.variation(cell) {
                None => [of_media[space.medium(cell)], Complex::I],
                Some(variation) if variation.is_constant() => {
                    let masses = scatterer::masses(layout, [period.frequency, frequency], cell, &mut kronecker);
                    let mut inertia = masses[1][0];
                    [masses[0][0] * scatterer::round_inertia(&mut inertia, is_precise), inertia]
                }
                Some(_) => {
                    let scatterer = Scatterer::new(layout, (period, harmonic), cell, is_precise, &mut kronecker);
                    let masses = scatterer.masses;
                    let inner = network.inner_slot(cell).map_or(0, |slot| slot.rows().start);
                    own.varying = Some(varying.len() as u32);
                    varying.push(VaryingCell { turn, inner, scatterer });
                    masses
                }
            };
            own.mass = mass;
            let designs = if own.varying.is_some() { &mut of_varying } else { &mut constant };
            for axis in 0..dimension {
                own.lines[axis] = designs.index(design(layout, &media, (period, harmonic), cell, axis).with(inertia));
            }
        }

        let turn = |&cell: &usize| {
            let own = &cells[cell];
            let mut ports = [Port::default(); 6];
            for (face, slot) in network.slots_of(cell) {
                let Across::Cell(other) = space.part.across(cell, face) else { continue };
                let is_shared = cells.get(other.cell).is_some_and(|other| {
                    let is_alike = |axis: usize| axis == face.axis() || own.lines[axis] == other.lines[axis];
                    own.varying.is_none() && other.varying.is_none() && (0..dimension).all(is_alike)
                });
                ports[face.index()] = Port { first_row: slot.rows().start as u32, modes: slot.modes, is_shared };
            }
            Turn::new(own.lines, own.mass, ports)
        };
        let simd = space.forms.simd;
        let algebra = simd.dispatch(ForAlgebra(PhantomData));
        let lines: Vec<_> = constant.all.iter().map(|design| Line::new(&stdg_forms::Line::on_modes(design))).collect();
        let on_points: Vec<_> = of_varying.all.iter().map(stdg_forms::Line::on_gauss_points).collect();
        let most_modes = on_points.iter().map(|line| line.eigenvalues.len()).max().unwrap_or(0);
        let varying_sweepers = (1..=most_modes).map(|modes| simd.dispatch(ForVaryingSweeper { dimension, modes }));
        Self {
            space: space.clone(),
            omega: period.angular(harmonic),
            fast_lines: lines.iter().map(FastLine::new).collect(),
            turns: network.order.iter().map(turn).collect(),
            varying,
            cells,
            lines,
            algebra,
            sweeper: simd.dispatch(ForSweeper(dimension)),
            cubes: RefCell::default(),
            point_lines: on_points.iter().map(PointLine::new).collect(),
            varying_sweepers: RefCell::new(varying_sweepers.collect()),
            singles: Varying::new(simd.dispatch(ForAlgebra(PhantomData)), dimension, &on_points).into(),
            doubles: is_precise.then(|| Varying::new(algebra, dimension, &on_points).into()),
            tolerance,
        }
    }

    /// What a chord needs to solve an own cell with other harmonics, if its medium is constant.
    pub fn constant_brick(&self, cell: usize) -> Option<ConstantBrick<'_>> {
        let Cell { lines: numbers, mass, varying: None } = self.cells[cell] else { return None };
        let lines = numbers.map(|index| &self.lines[index as usize]);
        Some(ConstantBrick { numbers, lines, mass, scales: self.scales(cell) })
    }

    fn scales(&self, cell: usize) -> Scales {
        let model = self.space.model(cell);
        Scales::new(self.omega / model.speed(), model.impedance(), self.space.measure(cell))
    }
}

impl Inverses for Bricks {
    fn solve(&self, network: &Network, cell: usize, exchange: Exchange) {
        let scales = self.scales(cell);
        let slots = network.slots_of(cell);
        let Cell { lines, mass, varying } = &self.cells[cell];
        let scatterer = varying.map(|index| &self.varying[index as usize].scatterer);
        let aim = (scales, (SERIES_ACCURACY * self.tolerance).max(1e-15));
        match (scatterer, &self.doubles) {
            (Some(scatterer), Some(doubles)) => doubles.borrow_mut().solve((*lines, scatterer), aim, slots, exchange),
            (Some(scatterer), None) => self.singles.borrow_mut().solve((*lines, scatterer), aim, slots, exchange),
            (None, _) => {
                let lines = lines.map(|index| &self.lines[index as usize]);
                let brick = Brick { algebra: self.algebra, lines: &lines[..self.space.forms.dimension], mass: *mass };
                brick.solve(scales, slots, exchange, &mut self.cubes.borrow_mut());
            }
        }
    }

    fn pass_on(&self, _: &Network, turns: Range<usize>, rows: &mut [Row]) {
        let [first, end] = [turns.start, turns.end].map(|bound| self.varying.partition_point(|cell| cell.turn < bound));
        let mut sweepers = self.varying_sweepers.borrow_mut();
        let mut next = turns.start;
        for index in first..end {
            let VaryingCell { turn, inner, ref scatterer } = self.varying[index];
            if next < turn {
                self.sweeper.pass_on(&self.fast_lines, &self.turns[next..turn], rows);
            }
            let lines = self.turns[turn].lines.map(|index| &self.point_lines[index as usize]);
            let brick = fast_varying::Brick {
                lines: &lines[..self.space.forms.dimension],
                turn: &self.turns[turn],
                scatterer,
                inner,
                next: self.varying.get(index + 1).map(|next| &next.scatterer),
            };
            sweepers[lines[0].modes() - 1].pass_on(&brick, rows);
            next = turn + 1;
        }
        self.sweeper.pass_on(&self.fast_lines, &self.turns[next..turns.end], rows);
    }

    fn change_basis(&self, rows: &mut [Row], towards: Towards) {
        self.sweeper.change_basis(&self.fast_lines, &self.turns, rows, towards);
    }
}
