//! Solves one brick of a constant medium, axis by axis.

use stdg_forms::Sources;
use stdg_linalg::Complex;
use stdg_mesh::Face;

use super::cube::{Algebra, Cube, Factor, Numbers};
use super::line::Line;
use crate::inverses::{Exchange, Wanted};
use crate::network::Slot;

/// One brick. [`stdg_forms::Line`] explains its scaling.
pub(crate) struct Brick<'a, R> {
    pub algebra: &'a dyn Algebra<R>,
    pub lines: &'a [&'a Line<R>],
    /// iα_n/α.
    pub mass: Complex,
}

/// The factors from physical quantities to scaled ones, for p and for v.
#[derive(Clone, Copy)]
pub(crate) struct Scales {
    pub load: [f64; 2],
    pub solution: [f64; 2],
}

impl Scales {
    pub fn new(wavenumber: f64, impedance: f64, measure: f64) -> Self {
        let scale = (wavenumber * measure / impedance).sqrt();
        Self { load: [scale * impedance / wavenumber, scale / wavenumber], solution: [scale, scale * impedance] }
    }
}

/// The memory of a solve.
#[derive(Default)]
pub(crate) struct Cubes<R: Numbers> {
    /// For each axis, the waves on its two faces.
    pub waves: [Cube<R>; 3],
    /// F_v, if `has_forces`.
    pub forces: [Cube<R>; 3],
    pub has_forces: bool,
    /// F_p, and then P.
    pub pressure: Cube<R>,
    pub spare: Cube<R>,
}

/// Calls `visit(place in the cube of its axis, place among the cell's waves)` for each entry of each slot.
#[inline(always)]
pub(super) fn each_entry<'a>(
    slots: impl Iterator<Item = (Face, &'a Slot)>,
    axis: usize,
    mut visit: impl FnMut([usize; 3], usize),
) {
    let mut start = 0;
    for (face, slot) in slots {
        let modes = usize::from(slot.modes);
        let side = face.side();
        for t in 0..if face.axis() == axis { slot.rows().len() } else { 0 } {
            for s in 0..modes {
                visit([[side, s, t], [s, side, t], [s, t, side]][axis], start + t * modes + s);
            }
        }
        start += slot.len();
    }
}

impl<R: Numbers> Brick<'_, R> {
    pub fn extent(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.lines.get(axis).map_or(1, |line| line.modes))
    }

    /// That of the waves across `axis`.
    pub fn extent_of_faces(&self, axis: usize) -> [usize; 3] {
        let mut extent = self.extent();
        extent[axis] = 2;
        extent
    }

    /// Turns the right-hand side of the pressure into the pressure.
    pub fn find_pressure(&self, Cubes { waves, forces, has_forces, pressure, spare }: &mut Cubes<R>) {
        let algebra = self.algebra;
        let axes = || self.lines.iter().enumerate();
        for (axis, line) in axes() {
            algebra.add(&line.factors.inflow, axis, &waves[axis], pressure);
            if *has_forces {
                algebra.add(&line.factors.forcing, axis, &forces[axis], pressure);
            }
        }
        // An even number of steps ends where it began.
        let (mut pressure, mut spare) = (pressure, spare);
        for (axis, line) in axes() {
            algebra.apply(&line.factors.to_eigenvectors, axis, pressure, spare);
            std::mem::swap(&mut pressure, &mut spare);
        }
        let none = R::default();
        algebra.divide(
            [0, 1, 2].map(|axis| self.lines.get(axis).map_or(&none, |line| &line.eigenvalues)),
            self.mass,
            pressure,
        );
        for (axis, line) in axes() {
            algebra.apply(&line.factors.from_eigenvectors, axis, pressure, spare);
            std::mem::swap(&mut pressure, &mut spare);
        }
    }

    /// Once the pressure is found, fills `spare` with the velocity along `axis` or with the waves that leave across it.
    pub fn gather(&self, sources: &Sources<Factor<R>>, axis: usize, cubes: &mut Cubes<R>) {
        self.algebra.apply(&sources.pressure, axis, &cubes.pressure, &mut cubes.spare);
        self.algebra.add(&sources.waves, axis, &cubes.waves[axis], &mut cubes.spare);
        if cubes.has_forces {
            self.algebra.add(&sources.force, axis, &cubes.forces[axis], &mut cubes.spare);
        }
    }

    /// With lines on the Legendre modes.
    pub fn solve<'s>(
        &self,
        scales: Scales,
        slots: impl Iterator<Item = (Face, &'s Slot)> + Clone,
        Exchange { incoming, load, mut wanted }: Exchange,
        cubes: &mut Cubes<R>,
    ) {
        let extent = self.extent();
        let modes: usize = extent.iter().product();
        cubes.has_forces = load.is_some();
        match load {
            Some(load) => cubes.pressure.read(extent, scales.load[0], &load[..modes]),
            None => cubes.pressure.clear(extent),
        }
        for axis in 0..self.lines.len() {
            cubes.waves[axis].clear(self.extent_of_faces(axis));
            each_entry(slots.clone(), axis, |place, entry| cubes.waves[axis].set(place, incoming[entry]));
            if let Some(load) = load {
                cubes.forces[axis].read(extent, scales.load[1], &load[(axis + 1) * modes..][..modes]);
            }
        }
        self.find_pressure(cubes);
        for (axis, line) in self.lines.iter().enumerate() {
            match &mut wanted {
                Wanted::Outgoing(outgoing) => {
                    self.gather(&line.factors.outgoing, axis, cubes);
                    each_entry(slots.clone(), axis, |place, entry| outgoing[entry] = cubes.spare.get(place));
                }
                Wanted::Amplitude(u) => {
                    self.gather(&line.factors.velocity, axis, cubes);
                    cubes.spare.write(1.0 / scales.solution[1], &mut u[(axis + 1) * modes..][..modes]);
                }
            }
        }
        if let Wanted::Amplitude(u) = wanted {
            cubes.pressure.write(1.0 / scales.solution[0], &mut u[..modes]);
        }
    }
}
