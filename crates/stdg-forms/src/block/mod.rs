//! The inverse of the linear part of a space-time cell's own block, shared by like cells.
//!
//! In variables scaled by √(M |K|) the block of a brick is T ⊗ I + I ⊗ τS. It is never formed: the eigenvectors of T
//! split it into pairs of time modes, and the brick's mirror symmetries split S into 2^d classes of parity.

mod own;
mod time;

use faer::Mat;
pub(crate) use own::{OwnBlock, OwnBlocks};

use self::time::TimeBasis;
use crate::basis::{Degree, TimeMatrix, unravel};
use crate::flux::Flux;
use crate::forms::Forms;
use crate::kernels::{Cells, Geometry, Group};
use crate::simd::{LANES, Pack, Real};
use crate::space::Class;

/// Also holds the numbers that every batch of the class and degree would otherwise work out in each sweep.
pub(crate) struct Block {
    pub impedance: f64,
    pub step: f64,
    pub inverse_step: f64,
    pub inverse_widths: [f64; 3],
    /// Into the basis that decouples T, and back.
    pub time_bases: [TimeMatrix; 2],
    pub groups: Vec<Group>,
}

impl Block {
    pub fn new(forms: &Forms, class: Class, degree: Degree) -> Self {
        let (dimension, n, time) = (forms.dimension, degree.line_modes(), TimeBasis::new(degree.time_modes()));
        let mut block = Self {
            impedance: forms.problem.medium(class.medium).impedance(),
            step: forms.problem.time.step(),
            inverse_step: forms.problem.time.step().recip(),
            inverse_widths: class.widths().map(f64::recip),
            time_bases: time.into_and_back,
            groups: Vec::new(),
        };
        let (space, tile) = (block.probe(forms, class, degree.steady()), forms.kernels(degree).1.tile());

        // Mirroring axis k changes the sign of the modes that are odd in it, and of v_k.
        let (size, modes) = (space.nrows(), degree.space_modes(dimension));
        let parity = |i: usize| {
            (0..3).map(|k| ((unravel(i % modes, n)[k] + usize::from(i / modes == k + 1)) % 2) << k).sum::<usize>()
        };
        for class in 0..1 << dimension {
            let members: Vec<_> = (0..size).filter(|&i| parity(i) == class).collect();
            let count = members.len();
            let matrix = Mat::from_fn(count, count, |row, column| space[(members[row], members[column])]);
            for (pair, &eigenvalue) in time.eigenvalues.iter().enumerate().filter(|_| count > 0) {
                let entry = time::invert(&matrix, eigenvalue);
                let inverse = (0..count.next_multiple_of(tile) * count).map(|i| {
                    let (row, column) = (i / (tile * count) * tile + i % tile, i / tile % count);
                    if row < count { entry(row, column) } else { [0.0; 2] }
                });
                let indices = members.iter().map(|&i| i as u32).collect();
                block.groups.push(Group { pair, indices, inverse: inverse.collect() });
            }
        }
        block
    }

    /// τS, from the kernel itself: a brick among its like, one unit vector a lane.
    fn probe(&self, forms: &Forms, class: Class, degree: Degree) -> Mat<f64> {
        let (dimension, scheme, model) = (forms.dimension, &forms.problem.scheme, forms.problem.medium(class.medium));
        let fluxes = [0, 1, 2].map(|axis| {
            let flux = Flux::inner(model, model, class.penalty(forms, degree, axis));
            Flux::from_fn(|field| Pack::splat(field(&flux)))
        });
        let cells = Cells {
            model,
            impedance: self.impedance,
            inverse_step: self.inverse_step,
            symmetry: scheme.symmetry,
            scale: &[0, 1].map(|c| Pack::splat(self.step / model.mass(c).sqrt())),
            geometry: Geometry::Brick(self.inverse_widths),
            ahead: [&[]; _],
            fluxes: std::array::from_fn(|face| &fluxes[face / 2]),
        };
        let (size, modes) = (degree.unknowns(dimension), degree.space_modes(dimension));
        // Damping outweighs what is askew in the cells that the brick stands for, or sweeps would diverge.
        let shift = self.step * class.damping() + (class.skew() * degree.line_modes() as f64 - 1.5).max(0.0);
        let outside = vec![Pack::ZERO; 4 * dimension * degree.trace_len(dimension)];
        let (mut matrix, mut out) = (Mat::zeros(size, size), vec![Pack::ZERO; size]);
        for first in (0..size).step_by(LANES) {
            let unit = |i: usize| Pack::from_fn(|lane| f64::from(i == first + lane) / model.mass(i / modes).sqrt());
            let units: Vec<_> = (0..size).map(unit).collect();
            forms.kernels(degree).0.linear(&cells, [&units, &outside], false, &mut out, &mut []);
            for column in first..size.min(first + LANES) {
                (0..size).for_each(|row| matrix[(row, column)] = out[row].0[column - first]);
                // The kernel included T = 1.
                matrix[(column, column)] += shift - 1.0;
            }
        }
        matrix
    }
}
