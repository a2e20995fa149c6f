//! Passes waves through bricks whose medium varies. `varying.rs` is the plain version, and `scatterer.rs` has the method.

use bytemuck::{cast, cast_slice};
use stdg_forms::{Line, gauss_bases};
use stdg_linalg::{ComplexMat, complex_product};
use stdg_rows::{Factor, Write, add_from_faces, between_faces, multiply, row, times, to_faces, transform};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{LANES, MAX_MODES, Pack, array, vectorized};

use super::fast::{Port, Turn};
use super::scatterer::{Scatterer, Treatment, stored_over_true};
use crate::row::Row;

/// A line on the Gauss points, whose waves come and go as Legendre modes.
pub(super) struct PointLine {
    factors: Line<Factor>,
    /// Unused lanes repeat them, so that they divide their zeros by a number.
    eigenvalues: Pack,
    /// From Legendre modes to the eigenvectors, and back.
    bases: [Factor; 2],
}

impl PointLine {
    pub fn new(line: &Line<ComplexMat>) -> Self {
        let [to_points, to_modes] = gauss_bases(line.eigenvalues.len());
        let into = complex_product(&line.to_eigenvectors, &to_points);
        let back = complex_product(&to_modes, &line.from_eigenvectors);
        Self {
            factors: stdg_rows::factors(line),
            eigenvalues: row(line.eigenvalues.iter().copied().cycle()),
            bases: [&into, &back].map(Factor::new),
        }
    }

    pub fn modes(&self) -> usize {
        self.factors.eigenvalues.len()
    }
}

/// A brick as a sweep meets it.
pub(super) struct Brick<'a> {
    /// For each axis.
    pub lines: &'a [&'a PointLine],
    pub turn: &'a Turn,
    pub scatterer: &'a Scatterer,
    /// The first row of its inner wave, if it has one.
    pub inner: usize,
    /// That of the next such brick, to be fetched ahead.
    pub next: Option<&'a Scatterer>,
}

impl Brick<'_> {
    /// The lines along the faces across `axis`.
    fn tangents(&self, axis: usize) -> impl ExactSizeIterator<Item = &PointLine> {
        (0..self.lines.len() - 1).map(move |k| self.lines[k + usize::from(k >= axis)])
    }

    /// Whether δ acts on v too.
    fn has_forces(&self) -> bool {
        !self.scatterer.factors[1].is_empty()
    }
}

/// The kernel of one dimension, degree and instruction set, with its memory.
pub(super) trait VaryingSweeper {
    /// Replaces the incoming waves of a brick by its outgoing ones.
    fn pass_on(&mut self, brick: &Brick, rows: &mut [Row]);
}

/// `T` is a row with `N` points.
struct Kernel<T, const N: usize> {
    /// The rows of a face, and of a field.
    face: usize,
    field: usize,
    /// [`gauss_bases`].
    bases: [Factor; 2],
    /// The incoming waves as Legendre modes, and at the Gauss points.
    waves: [Vec<T>; 2],
    /// In the eigenvectors: the right-hand side that the waves give, 1/(μ + L), and the pressure.
    of_waves: Vec<T>,
    reciprocals: Vec<Pack>,
    pressure: Vec<T>,
    /// p and the components of v at the Gauss points, and what δ makes of them.
    solution: Vec<T>,
    load: Vec<T>,
    /// The two faces across one axis, twice.
    faces: [Vec<T>; 2],
    spare: Vec<T>,
}

/// `weight` · `factors` · `input`, entry by entry.
#[inline(always)]
fn product<T: Lanes>(weight: f64, factors: &Row, input: T) -> T {
    times(input * weight, &cast(factors.interleaved::<T>()))
}

impl<T: Lanes, const N: usize> Kernel<T, N> {
    fn new(dimension: usize) -> Self {
        let face = N.pow(dimension as u32 - 2);
        let field = face * N;
        let zeros = |rows: usize| vec![T::zeroed(); rows];
        Self {
            face,
            field,
            bases: gauss_bases(N).map(|matrix| Factor::new(&matrix)),
            waves: [(); 2].map(|()| zeros(2 * dimension * face)),
            of_waves: zeros(field),
            reciprocals: vec![Pack::ZERO; field],
            pressure: zeros(field),
            solution: zeros((dimension + 1) * field),
            load: zeros((dimension + 1) * field),
            faces: [(); 2].map(|()| zeros(2 * face)),
            spare: zeros(2 * field.max(2 * face)),
        }
    }

    /// The rows of a slot, which has fewer modes than the brick beside one of a lower degree.
    #[inline(always)]
    fn slot(&self, port: Port) -> std::ops::Range<usize> {
        let first = port.first_row as usize;
        first..first + usize::from(port.modes).min(self.face)
    }

    fn take_waves(&mut self, brick: &Brick, rows: &[Row]) {
        let face = self.face;
        vectorized! {
            for index in 0..2 * brick.lines.len() {
                let slot = &rows[self.slot(brick.turn.ports[index])];
                for (t, wave) in self.waves[0][index * face..][..face].iter_mut().enumerate() {
                    *wave = if t < slot.len() { slot[t].interleaved() } else { T::splat(0.0) };
                }
            }
        }
        self.of_waves.fill(T::zeroed());
        let [as_modes, at_points] = &mut self.waves;
        for (axis, (waves, at_points)) in as_modes.chunks(2 * face).zip(at_points.chunks_mut(2 * face)).enumerate() {
            let into = brick.tangents(axis).map(|line| &line.bases[0]);
            transform::<T, N>(into, waves, &mut self.faces[0], Write::Replace, &mut self.spare);
            add_from_faces::<T, N>(axis, &brick.lines[axis].factors.inflow, &self.faces[0], &mut self.of_waves);
            if brick.has_forces() {
                let to_points = brick.tangents(axis).map(|_| &self.bases[0]);
                transform::<T, N>(to_points, waves, at_points, Write::Replace, &mut self.spare);
            }
        }
    }

    fn find_reciprocals(&mut self, brick: &Brick) {
        let eigenvalues = |axis: usize| brick.lines.get(axis).map_or(Pack::ZERO, |line| line.eigenvalues);
        let [x, y, z] = [0, 1, 2].map(eigenvalues);
        vectorized! {
            // A complex number has the bits of one lane.
            let everywhere = |number: f64| cast::<_, T>([number; LANES]);
            let along_x = cast::<_, T>(x) + everywhere(cast(brick.turn.mass));
            for (k, plane) in self.reciprocals.as_chunks_mut::<N>().0.iter_mut().enumerate() {
                for j in 0..N {
                    let divisor = along_x + everywhere(y.0[j]) + everywhere(z.0[k % LANES]);
                    let squares = divisor * divisor;
                    let norms: [f32; 2 * LANES] = cast(squares + squares.swapped());
                    let conjugates: [f32; 2 * LANES] = cast(divisor * T::by_mode([1.0, -1.0]));
                    plane[j] = cast::<[f32; 2 * LANES], _>(array!(|i| conjugates[i] / norms[i]));
                }
            }
        }
    }

    /// Finds the pressure from the waves, and from the load if there is one. That loses the load on p.
    fn find_pressure(&mut self, brick: &Brick, has_load: bool) {
        self.pressure.copy_from_slice(&self.of_waves);
        if has_load {
            let (right, forces) = self.load.split_at_mut(self.field);
            for (axis, force) in forces.chunks(self.field).enumerate().filter(|_| brick.has_forces()) {
                multiply::<T, N>(axis, &brick.lines[axis].factors.forcing, force, right, Write::Add);
            }
            let factors = brick.lines.iter().map(|line| &line.factors.to_eigenvectors);
            transform::<T, N>(factors, right, &mut self.pressure, Write::Add, &mut self.spare);
        }
        vectorized! {
            for (row, reciprocals) in self.pressure.iter_mut().zip(&self.reciprocals) {
                *row = times(*row, reciprocals);
            }
        }
    }

    /// Fills the fields of the solution that δ acts on.
    fn find_solution(&mut self, brick: &Brick, has_load: bool) {
        let (pressure, velocity) = self.solution.split_at_mut(self.field);
        let factors = brick.lines.iter().map(|line| &line.factors.from_eigenvectors);
        transform::<T, N>(factors, &self.pressure, pressure, Write::Replace, &mut self.spare);
        for (axis, velocity) in velocity.chunks_mut(self.field).enumerate().filter(|_| brick.has_forces()) {
            let sources = &brick.lines[axis].factors.velocity;
            multiply::<T, N>(axis, &sources.pressure, pressure, velocity, Write::Replace);
            add_from_faces::<T, N>(
                axis,
                &sources.waves,
                &self.waves[1][2 * axis * self.face..][..2 * self.face],
                velocity,
            );
            if has_load {
                let force = &self.load[(axis + 1) * self.field..][..self.field];
                multiply::<T, N>(axis, &sources.force, force, velocity, Write::Add);
            }
        }
    }

    /// Each term has the load −δ U of the one before.
    fn sum_series(&mut self, brick: &Brick, terms: usize) {
        self.find_pressure(brick, false);
        for term in 0..terms {
            self.find_solution(brick, term > 0);
            vectorized! {
                for (c, (load, u)) in self.load.chunks_mut(self.field).zip(self.solution.chunks(self.field)).enumerate() {
                    for ((load, &u), delta) in load.iter_mut().zip(u).zip(&brick.scatterer.factors[c.min(1)]) {
                        *load = product(-1.0, delta, u);
                    }
                }
            }
            self.find_pressure(brick, true);
        }
    }

    /// Solves under the load 2σ g, and replaces the inner wave g by the one that δ sends back.
    fn reflect(&mut self, brick: &Brick, sigma: [f64; 2], rows: &mut [Row]) {
        let field = self.field;
        let inner = &mut rows[brick.inner..][..if brick.has_forces() { self.load.len() } else { field }];
        let stored = sigma.map(|sigma| stored_over_true(sigma, field * N));
        vectorized! {
            for (c, (load, inner)) in self.load.chunks_mut(field).zip(inner.chunks(field)).enumerate() {
                let weight = T::splat(2.0 * sigma[c.min(1)] / stored[c.min(1)]);
                for (load, inner) in load.iter_mut().zip(inner) {
                    *load = inner.interleaved::<T>() * weight;
                }
            }
        }
        self.find_pressure(brick, true);
        self.find_solution(brick, true);
        vectorized! {
            for (c, (inner, u)) in inner.chunks_mut(field).zip(self.solution.chunks(field)).enumerate() {
                for ((inner, &u), reflection) in inner.iter_mut().zip(u).zip(&brick.scatterer.factors[c.min(1)]) {
                    let towards = u * stored[c.min(1)] - inner.interleaved();
                    *inner = Row::of_interleaved(product(1.0, reflection, towards));
                }
            }
        }
    }

    fn give_waves(&mut self, brick: &Brick, rows: &mut [Row]) {
        let face = self.face;
        for (axis, line) in brick.lines.iter().enumerate() {
            let sources = &line.factors.outgoing;
            let [outgoing, of_cell] = &mut self.faces;
            to_faces::<T, N>(axis, &sources.pressure, &self.pressure, outgoing, Write::Replace);
            let back = brick.tangents(axis).map(|line| &line.bases[1]);
            transform::<T, N>(back, outgoing, of_cell, Write::Replace, &mut self.spare);
            if brick.has_forces() {
                let force = &self.load[(axis + 1) * self.field..][..self.field];
                to_faces::<T, N>(axis, &sources.force, force, outgoing, Write::Replace);
                let to_modes = brick.tangents(axis).map(|_| &self.bases[1]);
                transform::<T, N>(to_modes, outgoing, of_cell, Write::Add, &mut self.spare);
            }
            between_faces(&sources.waves, &self.waves[0][2 * axis * face..][..2 * face], of_cell, outgoing);
            vectorized! {
                for side in 0..2 {
                    let port = brick.turn.ports[2 * axis + side];
                    let kept: T = cast(KEPT_MODES[usize::from(port.modes)]);
                    for (slot, &wave) in rows[self.slot(port)].iter_mut().zip(&self.faces[0][side * face..]) {
                        *slot = Row::of_interleaved(wave * kept);
                    }
                }
            }
        }
    }
}

/// For each number of modes, 1 in their lanes and 0 in the others.
const KEPT_MODES: [[[f32; 2]; LANES]; MAX_MODES + 1] = {
    let mut masks = [[[0.0; 2]; LANES]; MAX_MODES + 1];
    let mut modes = 1;
    while modes <= MAX_MODES {
        masks[modes] = masks[modes - 1];
        masks[modes][modes - 1] = [1.0; 2];
        modes += 1;
    }
    masks
};

impl<T: Lanes, const N: usize> VaryingSweeper for Kernel<T, N> {
    fn pass_on(&mut self, brick: &Brick, rows: &mut [Row]) {
        for factors in brick.next.iter().flat_map(|next| &next.factors) {
            T::prefetch(cast_slice(factors), 0, factors.len());
        }
        self.take_waves(brick, rows);
        self.find_reciprocals(brick);
        match brick.scatterer.treatment {
            Treatment::Born(terms) => self.sum_series(brick, terms),
            Treatment::InnerWave(sigma) => self.reflect(brick, sigma, rows),
        }
        self.give_waves(brick, rows);
    }
}

/// Builds a [`VaryingSweeper`].
pub(super) struct ForVaryingSweeper {
    pub dimension: usize,
    /// Along a line.
    pub modes: usize,
}

impl ForLanes for ForVaryingSweeper {
    type Output = Box<dyn VaryingSweeper>;

    fn build<D: Lanes, T: Lanes>(self) -> Self::Output {
        match self.modes {
            1 => Box::new(Kernel::<T, 1>::new(self.dimension)),
            2 => Box::new(Kernel::<T, 2>::new(self.dimension)),
            3 => Box::new(Kernel::<T, 3>::new(self.dimension)),
            4 => Box::new(Kernel::<T, 4>::new(self.dimension)),
            5 => Box::new(Kernel::<T, 5>::new(self.dimension)),
            6 => Box::new(Kernel::<T, 6>::new(self.dimension)),
            _ => Box::new(Kernel::<T, MAX_MODES>::new(self.dimension)),
        }
    }
}
