//! The linear solve of a Newton step, with the Jacobian as a PETSc matrix.
//!
//! Unknowns are numbered by rank, slab and cell, with no padding. They are scaled by √(M |K|) like the residual, so
//! that PETSc's preconditioners see the same matrix in any units.

use stdg_comm::Ranks;
use stdg_forms::{Extent, Layout, reference};
use stdg_mesh::{Across, Face};
use stdg_petsc::{BlockRow, Krylov, Matrix, Outcome, Petsc, PetscError, System};
use stdg_tensor::Pack;

use crate::linear::Linearization;
use crate::window::Window;

pub(crate) struct Assembled<'p> {
    krylov: Krylov<'p>,
    matrix: Matrix<'p>,
    window: Window,
    /// For each slab, the first unknown of every cell and ghost; then the same for the slab before the first.
    firsts: Vec<Vec<u64>>,
    /// √(M |K|) for each own unknown.
    scales: Vec<f64>,
    is_current: bool,
}

fn unknowns(layout: &Layout, cell: usize) -> usize {
    layout.degrees()[cell].unknowns(layout.space.forms.dimension)
}

fn scales(layout: &Layout, cell: usize) -> impl Iterator<Item = f64> {
    let forms = &layout.space.forms;
    let modes = layout.degrees()[cell].space_modes(layout.space.forms.dimension);
    (0..unknowns(layout, cell)).map(move |i| layout.energy_scale(cell, i / modes % forms.components()))
}

fn to_cells(window: &Window, u: &[Pack]) -> Vec<f64> {
    window.each().flat_map(|(layout, packs)| layout.to_cells(Extent::Slab, &u[packs])).collect()
}

fn from_cells(window: &Window, mut numbers: &[f64], u: &mut [Pack]) {
    for (layout, packs) in window.each() {
        layout.fill_from_cells(Extent::Slab, layout.own_degrees(), numbers, &mut u[packs]);
        numbers = &numbers[layout.unknowns() as usize..];
    }
}

/// The coefficients of each cell and ghost.
fn with_ghosts(ranks: &Ranks, layout: &Layout, u: &[Pack]) -> Vec<Vec<f64>> {
    let part = &layout.space.part;
    let mut cells: Vec<Vec<f64>> =
        (0..part.owned()).map(|cell| layout.coefficients(Extent::Slab, u, cell).collect()).collect();
    let outgoing: Vec<Vec<f64>> =
        part.borders().iter().map(|b| b.send.iter().flat_map(|&(cell, _)| &cells[cell]).copied().collect()).collect();
    let length = |faces: &[(usize, Face)]| faces.iter().map(|&(ghost, _)| unknowns(layout, ghost)).sum();
    let mut incoming: Vec<_> = part.borders().iter().map(|border| vec![0.0; length(&border.receive)]).collect();
    ranks.space.exchange_at(part, &outgoing, &mut incoming);
    cells.resize(part.with_ghosts(), Vec::new());
    for (border, mut message) in part.borders().iter().zip(incoming.into_iter().map(Vec::into_iter)) {
        border
            .receive
            .iter()
            .for_each(|&(ghost, _)| cells[ghost] = message.by_ref().take(unknowns(layout, ghost)).collect());
    }
    cells
}

impl<'p> Assembled<'p> {
    pub fn new(petsc: &'p Petsc, ranks: &Ranks, window: &Window) -> Result<Self, PetscError> {
        let (mut next, _) = ranks.world.offset(window.layouts().map(|layout| layout.unknowns()).sum());
        let mut firsts = Vec::new();
        let mut block_rows = Vec::new();
        let mut all_scales = Vec::new();
        for (index, layout) in window.layouts().enumerate() {
            let part = &layout.space.part;
            let mut own = Vec::new();
            for cell in 0..part.owned() {
                let mut row = BlockRow { rows: unknowns(layout, cell), columns: [unknowns(layout, cell), 0] };
                for face in Face::all(layout.space.forms.dimension) {
                    if let Across::Cell(other) = part.across(cell, face) {
                        row.columns[usize::from(other.cell >= part.owned())] += unknowns(layout, other.cell);
                    }
                }
                row.columns[usize::from(index == 0)] +=
                    window.previous(index).map_or(0, |previous| unknowns(previous, cell));
                own.push(next);
                next += row.rows as u64;
                block_rows.push(row);
                all_scales.extend(scales(layout, cell));
            }
            firsts.push(ranks.space.with_ghosts(part, own));
        }
        let mut before = vec![0; window.before.as_ref().map_or(0, |layout| layout.degrees().len())];
        let onward = if window.continues { firsts.last() } else { None }.map(|last| (ranks.time.rank() + 1, &last[..]));
        ranks.time.exchange(onward, window.before.as_ref().map(|_| (ranks.time.rank() - 1, &mut before[..])), || ());
        firsts.push(before);

        let sizes = block_rows.iter().map(|row| row.rows as i64);
        let [largest, minus_smallest] =
            ranks.world.max([sizes.clone().max().unwrap_or(0), -sizes.min().unwrap_or(i64::MAX)]);
        let block_size = if largest == -minus_smallest { largest as usize } else { 1 };
        block_rows.iter_mut().for_each(|row| row.columns[0] = row.columns[0].min(all_scales.len()));
        let matrix = Matrix::new(petsc, ranks.world.communicator(), block_size, &block_rows)?;
        let krylov = Krylov::new(petsc, ranks.world.communicator(), all_scales.len(), Some(&matrix))?;
        Ok(Self { krylov, matrix, window: window.clone(), firsts, scales: all_scales, is_current: false })
    }

    pub fn fits(&self, window: &Window) -> bool {
        self.window.same_as(window)
    }

    fn assemble(&mut self, ranks: &Ranks, state: &[Pack]) -> Result<(), PetscError> {
        for (index, (layout, packs)) in self.window.each().enumerate() {
            let cells = with_ghosts(ranks, layout, &state[packs]);
            for cell in 0..layout.space.part.owned() {
                let mut set = |columns: (&Layout, usize), first: u64, mut entries: Vec<f64>| {
                    let scales: Vec<_> = scales(columns.0, columns.1).collect();
                    entries.iter_mut().zip(scales.iter().cycle()).for_each(|(entry, scale)| *entry /= scale);
                    self.matrix.set_block([self.firsts[index][cell], first], scales.len(), &entries)
                };
                for coupling in reference::jacobian(&self.window.systems[index].operator, cell, &|cell| &cells[cell]) {
                    set((layout, coupling.cell), self.firsts[index][coupling.cell], coupling.entries)?;
                }
                if let Some(previous) = self.window.previous(index) {
                    let first = self.firsts[(index + self.firsts.len() - 1) % self.firsts.len()][cell];
                    set((previous, cell), first, reference::start_block(layout, cell, previous.degrees()[cell]))?;
                }
            }
        }
        self.matrix.assemble()
    }

    /// The matrix of a linear problem is assembled once.
    pub fn solve(
        &mut self,
        system: &mut Linearization,
        nonlinear: bool,
        [b, x]: [&mut Vec<Pack>; 2],
        tolerance: f64,
    ) -> Result<Outcome, PetscError> {
        if nonlinear || !std::mem::replace(&mut self.is_current, true) {
            self.assemble(system.operator.ranks, system.state)?;
        }
        let mut numbers = to_cells(&self.window, b);
        let mut solution = vec![0.0; self.scales.len()];
        let mut reordered = Reordered { system, scales: &self.scales, r: b.clone(), z: b.clone() };
        let outcome = self.krylov.solve(&mut reordered, &mut numbers, &mut solution, tolerance)?;
        solution.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x /= scale);
        x.resize(b.len(), Pack::ZERO);
        from_cells(&self.window, &solution, x);
        Ok(outcome)
    }
}

/// The sweeps, on vectors in the matrix's order and scaling.
struct Reordered<'r, 's, 'a> {
    system: &'r mut Linearization<'s, 'a>,
    scales: &'r [f64],
    r: Vec<Pack>,
    z: Vec<Pack>,
}

impl System for Reordered<'_, '_, '_> {
    fn multiply(&mut self, _: &[f64], _: &mut [f64]) {
        unreachable!("PETSc multiplies by its matrix");
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        from_cells(self.system.window, r, &mut self.r);
        self.system.sweep(&self.r, &mut self.z);
        let solution = to_cells(self.system.window, &self.z).into_iter().zip(self.scales);
        z.iter_mut().zip(solution).for_each(|(z, (x, scale))| *z = x * scale);
    }
}
