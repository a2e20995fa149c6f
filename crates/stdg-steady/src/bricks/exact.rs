//! Solves one brick in double precision, axis by axis.

use stdg_linalg::Complex;
use stdg_mesh::Face;

use super::cube::{Algebra, Cube};
use super::line::{Line, Sources};
use crate::inverses::{Exchange, Wanted};
use crate::network::Slot;

/// One brick. `line.rs` explains its scaling.
pub(crate) struct Brick<'a> {
    pub lines: &'a [&'a Line],
    /// iα_n/α.
    pub mass: Complex,
    pub wavenumber: f64,
    pub impedance: f64,
    pub measure: f64,
}

/// The memory of a solve.
#[derive(Default)]
pub(crate) struct Cubes {
    /// For each axis, the waves on its two faces.
    waves: [Cube; 3],
    forces: [Cube; 3],
    pressure: Cube,
    spare: Cube,
}

/// Calls `visit(place in the cube of its axis, place among the cell's waves)` for each entry of each slot.
#[inline]
fn each_entry<'a>(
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

impl Brick<'_> {
    pub fn solve<'s>(
        &self,
        algebra: &dyn Algebra,
        slots: impl Iterator<Item = (Face, &'s Slot)> + Clone,
        Exchange { incoming, load, mut wanted }: Exchange,
        Cubes { waves, forces, pressure, spare }: &mut Cubes,
    ) {
        let extent = [0, 1, 2].map(|axis| self.lines.get(axis).map_or(1, |line| line.modes));
        let of_faces = |axis: usize| [0, 1, 2].map(|k| if k == axis { 2 } else { extent[k] });
        let modes: usize = extent.iter().product();
        let axes = || self.lines.iter().enumerate();
        let scale = (self.wavenumber * self.measure / self.impedance).sqrt();

        match load {
            Some(load) => pressure.read(extent, scale * self.impedance / self.wavenumber, &load[..modes]),
            None => pressure.clear(extent),
        }
        for (axis, line) in axes() {
            waves[axis].clear(of_faces(axis));
            each_entry(slots.clone(), axis, |place, entry| waves[axis].set(place, incoming[entry]));
            algebra.add(&line.inflow, axis, &waves[axis], pressure);
            if let Some(load) = load {
                forces[axis].read(extent, scale / self.wavenumber, &load[(axis + 1) * modes..][..modes]);
                algebra.add(&line.forcing, axis, &forces[axis], pressure);
            }
        }

        let (mut pressure, mut spare) = (pressure, spare);
        for (axis, line) in axes() {
            spare.clear(extent);
            algebra.add(&line.to_eigenvectors, axis, pressure, spare);
            std::mem::swap(&mut pressure, &mut spare);
        }
        let mut last = [self.mass; stdg_tensor::MAX_MODES];
        last.iter_mut().zip(self.lines.get(2).map_or(&[][..], |line| &line.eigenvalues)).for_each(|(sum, z)| *sum += z);
        algebra.divide([&self.lines[0].eigenvalues, &self.lines[1].eigenvalues, &last[..extent[2]]], pressure);
        for (axis, line) in axes() {
            spare.clear(extent);
            algebra.add(&line.to_legendre, axis, pressure, spare);
            std::mem::swap(&mut pressure, &mut spare);
        }

        let gather = |sources: &Sources, axis: usize, extent: [usize; 3], out: &mut Cube| {
            out.clear(extent);
            algebra.add(&sources.pressure, axis, pressure, out);
            algebra.add(&sources.waves, axis, &waves[axis], out);
            if load.is_some() {
                algebra.add(&sources.force, axis, &forces[axis], out);
            }
        };
        for (axis, line) in axes() {
            match &mut wanted {
                Wanted::Outgoing(outgoing) => {
                    gather(&line.outgoing, axis, of_faces(axis), spare);
                    each_entry(slots.clone(), axis, |place, entry| outgoing[entry] = spare.get(place));
                }
                Wanted::Amplitude(u) => {
                    gather(&line.velocity, axis, extent, spare);
                    spare.write(1.0 / (scale * self.impedance), &mut u[(axis + 1) * modes..][..modes]);
                }
            }
        }
        if let Wanted::Amplitude(u) = wanted {
            pressure.write(1.0 / scale, &mut u[..modes]);
        }
    }
}
