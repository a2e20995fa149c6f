//! Solves one brick whose medium varies within it, on the values at its Gauss points. `scatterer.rs` has the method.

use stdg_forms::gauss_bases;
use stdg_linalg::ComplexMat;
use stdg_mesh::Face;
use stdg_tensor::MAX_MODES;

use super::cube::{Algebra, Cube, Factor, Numbers};
use super::exact::{Brick, Cubes, Scales, each_entry};
use super::line::Line;
use super::scatterer::{Scatterer, Treatment, stored_over_true};
use crate::inverses::{Exchange, Wanted};
use crate::network::Slot;

/// The Born series of an exact solve ends after this many terms at the latest.
const MOST_TERMS: usize = 40;

/// Solves such bricks in one precision.
pub(super) struct Varying<R: Numbers> {
    algebra: &'static dyn Algebra<R>,
    dimension: usize,
    lines: Vec<Line<R>>,
    /// [`gauss_bases`] for each degree.
    bases: Vec<[Factor<R>; 2]>,
    memory: Box<Memory<R>>,
}

#[derive(Default)]
struct Memory<R: Numbers> {
    cubes: Cubes<R>,
    /// Each by field.
    load: [Cube<R>; 4],
    solution: [Cube<R>; 4],
    inner: [Cube<R>; 4],
}

/// One brick and the memory to solve it in.
struct Solve<'a, R: Numbers> {
    brick: Brick<'a, R>,
    scatterer: &'a Scatterer,
    bases: &'a [Factor<R>; 2],
    memory: &'a mut Memory<R>,
    has_load: bool,
}

impl<R: Numbers> Solve<'_, R> {
    /// The fields that δ acts on.
    fn fields(&self) -> usize {
        if self.scatterer.factors[1].is_empty() { 1 } else { self.brick.lines.len() + 1 }
    }

    /// Changes the basis of `cube` along all axes but `kept`.
    fn change_basis(brick: &Brick<R>, basis: &Factor<R>, kept: Option<usize>, cube: &mut Cube<R>, spare: &mut Cube<R>) {
        let (mut from, mut to) = (cube, spare);
        let mut is_in_place = true;
        for axis in (0..brick.lines.len()).filter(|&axis| Some(axis) != kept) {
            brick.algebra.apply(basis, axis, from, to);
            std::mem::swap(&mut from, &mut to);
            is_in_place = !is_in_place;
        }
        if !is_in_place {
            to.copy_from(from);
        }
    }

    /// Fills the waves from their Legendre modes, which `fill` writes for each axis.
    fn take_waves(&mut self, mut fill: impl FnMut(usize, &mut Cube<R>)) {
        let Cubes { waves, spare, .. } = &mut self.memory.cubes;
        for (axis, waves) in waves.iter_mut().enumerate().take(self.brick.lines.len()) {
            waves.clear(self.brick.extent_of_faces(axis));
            fill(axis, waves);
            Self::change_basis(&self.brick, &self.bases[0], Some(axis), waves, spare);
        }
    }

    /// Shows `read` the Legendre modes of the waves that leave across each axis. The incoming waves are lost.
    fn give_waves(&mut self, mut read: impl FnMut(usize, &Cube<R>)) {
        for (axis, line) in self.brick.lines.iter().enumerate() {
            let cubes = &mut self.memory.cubes;
            self.brick.gather(&line.factors.outgoing, axis, cubes);
            Self::change_basis(&self.brick, &self.bases[1], Some(axis), &mut cubes.spare, &mut cubes.waves[axis]);
            read(axis, &cubes.spare);
        }
    }

    /// Finds the pressure under the load, and if `scatters`, under what δ makes of the solution or the inner wave.
    fn find_pressure(&mut self, scatters: bool) {
        let fields = if scatters { self.fields() } else { 0 };
        let points = self.brick.extent().iter().product();
        let Memory { cubes, load, solution, inner } = &mut *self.memory;
        cubes.has_forces = self.has_load || fields > 1;
        let forces = if cubes.has_forces { self.brick.lines.len() } else { 0 };
        for (field, right) in [&mut cubes.pressure].into_iter().chain(&mut cubes.forces[..forces]).enumerate() {
            if self.has_load {
                right.copy_from(&load[field])
            } else {
                right.clear(self.brick.extent())
            }
            let quantity = field.min(1);
            let (weight, factors, input) = match self.scatterer.treatment {
                _ if field >= fields => continue,
                Treatment::Born(_) => (-1.0, Some(&self.scatterer.factors[quantity][..]), &solution[field]),
                Treatment::InnerWave(sigma) => {
                    (stored_over_true(sigma[quantity], points).recip() * 2.0 * sigma[quantity], None, &inner[field])
                }
            };
            self.brick.algebra.add_product(weight, factors, input.rows(), right.rows_mut());
        }
        self.brick.find_pressure(cubes);
    }

    /// Fills the first `fields` of the solution.
    fn find_solution(&mut self, fields: usize) {
        let Memory { cubes, solution, .. } = &mut *self.memory;
        solution[0].copy_from(&cubes.pressure);
        for axis in 0..fields - 1 {
            self.brick.gather(&self.brick.lines[axis].factors.velocity, axis, cubes);
            solution[axis + 1].copy_from(&cubes.spare);
        }
    }

    /// Finds the pressure by the Born series, until a term adds under `accuracy` of it.
    fn sum_series(&mut self, accuracy: f64) {
        self.find_pressure(false);
        for _ in 0..MOST_TERMS {
            self.find_solution(self.fields());
            self.find_pressure(true);
            let Memory { cubes, solution, .. } = &mut *self.memory;
            self.brick.algebra.add_product(-1.0, None, cubes.pressure.rows(), solution[0].rows_mut());
            if squares(&solution[0]) <= accuracy * accuracy * squares(&cubes.pressure) {
                return;
            }
        }
    }

    /// Once the pressure is found, replaces the inner wave by the one that δ sends back.
    fn reflect(&mut self, sigma: [f64; 2]) {
        let fields = self.fields();
        self.find_solution(fields);
        let algebra = self.brick.algebra;
        let points = self.brick.extent().iter().product();
        let Memory { cubes, solution, inner, .. } = &mut *self.memory;
        for (field, (solution, inner)) in solution.iter().zip(inner).enumerate().take(fields) {
            let quantity = field.min(1);
            algebra.add_product(-stored_over_true(sigma[quantity], points), None, solution.rows(), inner.rows_mut());
            let spare = &mut cubes.spare;
            spare.clear(solution.extent);
            algebra.add_product(-1.0, Some(&self.scatterer.factors[quantity]), inner.rows(), spare.rows_mut());
            inner.copy_from(spare);
        }
    }
}

fn squares<R: Numbers>(cube: &Cube<R>) -> f64 {
    cube.rows().iter().map(|row| (0..MAX_MODES).map(|lane| row.get(lane).norm_sqr()).sum::<f64>()).sum()
}

impl<R: Numbers> Varying<R> {
    pub fn new(algebra: &'static dyn Algebra<R>, dimension: usize, lines: &[stdg_forms::Line<ComplexMat>]) -> Self {
        let degrees = if lines.is_empty() { 0 } else { MAX_MODES };
        Self {
            algebra,
            dimension,
            lines: lines.iter().map(Line::new).collect(),
            bases: (1..=degrees).map(|modes| gauss_bases(modes).map(|matrix| Factor::new(&matrix))).collect(),
            memory: Box::default(),
        }
    }

    fn with<T>(&mut self, lines: [u32; 3], scatterer: &Scatterer, action: impl FnOnce(Solve<R>) -> T) -> T {
        let lines = lines.map(|index| &self.lines[index as usize]);
        action(Solve {
            brick: Brick { algebra: self.algebra, lines: &lines[..self.dimension], mass: scatterer.masses[0] },
            scatterer,
            bases: &self.bases[lines[0].modes - 1],
            memory: &mut self.memory,
            has_load: false,
        })
    }

    /// Solves an own cell to a relative `accuracy`.
    pub fn solve<'s>(
        &mut self,
        (lines, scatterer): ([u32; 3], &Scatterer),
        (scales, accuracy): (Scales, f64),
        slots: impl Iterator<Item = (Face, &'s Slot)> + Clone,
        Exchange { incoming, load, wanted }: Exchange,
    ) {
        let components = self.dimension + 1;
        self.with(lines, scatterer, |mut solve| {
            let extent = solve.brick.extent();
            let modes: usize = extent.iter().product();
            let on_faces: usize = slots.clone().map(|(_, slot)| slot.len()).sum();
            solve.take_waves(|axis, waves| {
                each_entry(slots.clone(), axis, |place, entry| waves.set(place, incoming[entry]))
            });
            solve.has_load = load.is_some();
            let Memory { cubes, load: loads, inner, .. } = &mut *solve.memory;
            for (field, (entries, cube)) in load.unwrap_or_default().chunks(modes).zip(loads).enumerate() {
                cube.read(extent, scales.load[field.min(1)], entries);
                Solve::change_basis(&solve.brick, &solve.bases[0], None, cube, &mut cubes.spare);
            }
            incoming[on_faces..].chunks(modes).zip(inner).for_each(|(entries, cube)| cube.read(extent, 1.0, entries));
            match scatterer.treatment {
                Treatment::Born(_) => solve.sum_series(accuracy),
                Treatment::InnerWave(_) => solve.find_pressure(true),
            }
            match wanted {
                Wanted::Outgoing(outgoing) => {
                    if let Treatment::InnerWave(sigma) = scatterer.treatment {
                        solve.reflect(sigma);
                        outgoing[on_faces..]
                            .chunks_mut(modes)
                            .zip(&solve.memory.inner)
                            .for_each(|(entries, cube)| cube.write(1.0, entries));
                    }
                    solve.give_waves(|axis, waves| {
                        each_entry(slots.clone(), axis, |place, entry| outgoing[entry] = waves.get(place))
                    });
                }
                Wanted::Amplitude(u) => {
                    solve.find_solution(components);
                    let Memory { cubes, solution, .. } = &mut *solve.memory;
                    for (field, (entries, cube)) in u.chunks_mut(modes).zip(solution).enumerate() {
                        Solve::change_basis(&solve.brick, &solve.bases[1], None, cube, &mut cubes.spare);
                        cube.write(1.0 / scales.solution[field.min(1)], entries);
                    }
                }
            }
        });
    }
}
