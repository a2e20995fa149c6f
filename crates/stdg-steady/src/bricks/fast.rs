//! Passes waves through bricks in single precision, with a SIMD lane for each mode along x.
//!
//! Two neighbors mostly have the same lines along their common face. Its slot then stays in the eigenvectors of those
//! lines, and a cell costs 13 complex multiplications for each mode of the pressure.

use std::marker::PhantomData;

use stdg_linalg::{Complex, ComplexMat, complex_product};
use stdg_tensor::simd::{ForLanes, Lanes, Singles};
use stdg_tensor::{LANES, MAX_MODES, Phasor, Real, vectorized};

use super::cube::{Doubles, Numbers};
use super::line::Line;
use crate::inverses::Towards;
use crate::row::Row;

/// The wave on a face.
type Square = [Row; MAX_MODES];

/// A [`Line`] in its eigenvectors.
pub(crate) struct FastLine {
    modes: usize,
    eigenvalues: Row,
    /// For each end, from its wave to the right-hand side.
    inflow: [Row; 2],
    /// For each end, from the pressure to its wave.
    outflow: [Row; 2],
    /// For each end, from the waves at both ends to its own.
    direct: [Row; 2],
    /// By columns, in the order of [`Towards`].
    bases: [Square; 2],
}

impl FastLine {
    pub fn new(line: &Line<Doubles>) -> Self {
        let column =
            |matrix: &ComplexMat, j: usize| Row::new((0..line.modes).map_while(|i| matrix.get((i, j)).copied()));
        let rows = |matrix: &ComplexMat| [0, 1].map(|i| Row::new(matrix.row(i).iter().copied()));
        let inflow = complex_product(&line.factors.to_eigenvectors.matrix(), &line.factors.inflow.matrix());
        Self {
            modes: line.modes,
            // Unused lanes repeat an eigenvalue, so that they divide their zeros by a number.
            eigenvalues: Row::new((0..LANES).map(|lane| line.eigenvalues.get(lane))),
            inflow: [0, 1].map(|side| column(&inflow, side)),
            outflow: rows(&complex_product(
                &line.factors.outgoing.pressure.matrix(),
                &line.factors.from_eigenvectors.matrix(),
            )),
            direct: rows(&line.factors.outgoing.waves.matrix()),
            bases: [&line.factors.to_eigenvectors, &line.factors.from_eigenvectors]
                .map(|basis| basis.matrix())
                .map(|basis| std::array::from_fn(|j| column(&basis, j))),
        }
    }
}

/// How a face of a brick meets its slot.
#[derive(Clone, Copy, Default)]
pub(crate) struct Port {
    pub first_row: u32,
    /// The slot's modes along each direction; 0 on the boundary.
    pub modes: u8,
    /// Whether the slot is in the eigenvectors of the brick, and not in Legendre modes.
    pub is_shared: bool,
}

/// A brick as a sweep meets it.
pub(crate) struct Turn {
    /// An index for each axis. In 2D the third is not used.
    pub lines: [u32; 3],
    /// iα_n/α.
    pub mass: [f32; 2],
    pub ports: [Port; 6],
}

impl Turn {
    pub fn new(lines: [u32; 3], mass: Complex, ports: [Port; 6]) -> Self {
        Self { lines, mass: [mass.re as f32, mass.im as f32], ports }
    }
}

/// The kernels of one dimension and instruction set.
pub(crate) trait Sweeper {
    /// Replaces the incoming waves of each brick in turn by its outgoing ones.
    fn pass_on(&self, lines: &[FastLine], turns: &[Turn], rows: &mut [Row]);

    /// Changes the basis of the shared slots on the bricks' upper faces.
    fn change_basis(&self, lines: &[FastLine], turns: &[Turn], rows: &mut [Row], towards: Towards);
}

struct Kernel<T, const D: usize>(PhantomData<T>);

/// The axes along the faces across each axis.
const TANGENTS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

impl<T: Lanes, const D: usize> Kernel<T, D> {
    /// The rows of a face with this many modes along each direction.
    #[inline(always)]
    fn rows(modes: usize) -> usize {
        if D == 3 { modes.min(MAX_MODES) } else { modes.min(1) }
    }

    /// Changes the basis of a face across `axis`. `input` has `modes` along each direction; `out` tells its own rows.
    #[inline(always)]
    fn transform(
        lines: [&FastLine; 3],
        axis: usize,
        towards: Towards,
        (input, modes): (&[Row], usize),
        out: &mut [Row],
    ) {
        let first = &lines[TANGENTS[axis][0]].bases[towards as usize];
        let second = &lines[TANGENTS[axis][1]].bases[towards as usize];
        let mut half = [Phasor::<T::Singles>::splat(0.0); MAX_MODES];
        for (half, row) in half.iter_mut().zip(input) {
            for (s, column) in first[..modes].iter().enumerate() {
                *half = half.plus(column.load(), row.broadcast(s));
            }
        }
        if D == 2 {
            return out[0].store(half[0]);
        }
        for (t, out) in out.iter_mut().enumerate() {
            let mut sum = Phasor::splat(0.0);
            for (column, &half) in second[..modes].iter().zip(&half) {
                sum = sum.plus(column.broadcast(t), half);
            }
            out.store(sum);
        }
    }

    /// From the incoming waves of one brick to its outgoing ones, all in its eigenvectors.
    #[inline(always)]
    fn scatter([x, y, z]: [&FastLine; 3], mass: [f32; 2], incoming: &[Square; 6], outgoing: &mut [Square; 6]) {
        let n = x.modes.min(MAX_MODES);
        for (axis, line) in [x, y, z].into_iter().enumerate().take(D) {
            for side in 0..2 {
                let direct: [Phasor<T::Singles>; 2] = [line.direct[side].broadcast(0), line.direct[side].broadcast(1)];
                for t in 0..Self::rows(n) {
                    let from_lower = direct[0] * incoming[2 * axis][t].load();
                    outgoing[2 * axis + side][t].store(from_lower.plus(direct[1], incoming[2 * axis + 1][t].load()));
                }
            }
        }

        let zero = T::Singles::splat(0.0);
        let mass = Phasor { re: T::Singles::broadcast(mass[0]), im: T::Singles::broadcast(mass[1]) };
        // One plane of the pressure, as its real and its imaginary part.
        let mut plane = [[zero; LANES]; 2];
        for k in 0..Self::rows(n) {
            let mut diagonal = x.eigenvalues.load() + mass;
            if D == 3 {
                diagonal += z.eigenvalues.broadcast(k);
            }
            for j in 0..n {
                let along_x = (x.inflow[0].load() * incoming[0][k].broadcast(j))
                    .plus(x.inflow[1].load(), incoming[1][k].broadcast(j));
                let mut load = (y.inflow[0].broadcast(j) * incoming[2][k].load())
                    .plus(y.inflow[1].broadcast(j), incoming[3][k].load());
                if D == 3 {
                    load = load.plus(z.inflow[0].broadcast(k), incoming[4][j].load());
                    load = load.plus(z.inflow[1].broadcast(k), incoming[5][j].load());
                }
                let divisor = diagonal + y.eigenvalues.broadcast(j);
                let inverse = divisor.conjugate().scaled(T::Singles::splat(1.0) / divisor.square());
                let pressure = (along_x + load) * inverse;
                plane[0][j] = pressure.re;
                plane[1][j] = pressure.im;
            }

            let mut along_y = [outgoing[2][k].load(), outgoing[3][k].load()];
            for j in 0..n {
                let pressure = Phasor { re: plane[0][j], im: plane[1][j] };
                for side in 0..2 {
                    along_y[side] = along_y[side].plus(y.outflow[side].broadcast(j), pressure);
                    if D == 3 {
                        let wave = &mut outgoing[4 + side][j];
                        wave.store(wave.load().plus(z.outflow[side].broadcast(k), pressure));
                    }
                }
            }

            // The sums along x run across the lanes, so the plane is turned first.
            let turned = [T::Singles::transpose(&plane[0]), T::Singles::transpose(&plane[1])];
            let mut along_x = [outgoing[0][k].load(), outgoing[1][k].load()];
            for i in 0..MAX_MODES {
                let pressure = Phasor { re: turned[0][i], im: turned[1][i] };
                for side in 0..2 {
                    along_x[side] = along_x[side].plus(x.outflow[side].broadcast(i), pressure);
                }
            }
            for side in 0..2 {
                outgoing[side][k].store(along_x[side]);
                outgoing[2 + side][k].store(along_y[side]);
            }
        }
    }
}

#[inline(always)]
fn lines_of<'a>(lines: &'a [FastLine], turn: &Turn) -> [&'a FastLine; 3] {
    [&lines[turn.lines[0] as usize], &lines[turn.lines[1] as usize], &lines[turn.lines[2] as usize]]
}

/// Copies a few rows in registers, which is faster than a call.
#[inline(always)]
fn copy<S: Singles>(from: &[Row], to: &mut [Row]) {
    for t in 0..MAX_MODES {
        if let (Some(from), Some(to)) = (from.get(t), to.get_mut(t)) {
            to.store(from.load::<S>());
        }
    }
}

impl<T: Lanes, const D: usize> Sweeper for Kernel<T, D> {
    fn pass_on(&self, lines: &[FastLine], turns: &[Turn], rows: &mut [Row]) {
        let mut incoming = [Square::default(); 6];
        let mut outgoing = incoming;
        vectorized! {
            for (index, turn) in turns.iter().enumerate() {
                let lines = lines_of(lines, turn);
                let n = lines[0].modes;
                for face in 0..2 * D {
                    let port = turn.ports[face];
                    let slot = &rows[port.first_row as usize..][..Self::rows(port.modes.into())];
                    if port.is_shared {
                        copy::<T::Singles>(slot, &mut incoming[face]);
                    } else if slot.is_empty() {
                        incoming[face] = Square::default();
                    } else {
                        let input = (slot, port.modes.into());
                        Self::transform(lines, face / 2, Towards::Sweeps, input, &mut incoming[face][..Self::rows(n)]);
                    }
                }
                for port in turns.get(index + 1).map_or(&[][..], |next| &next.ports[..2 * D]) {
                    T::prefetch(bytemuck::cast_slice(rows), port.first_row as usize, Self::rows(MAX_MODES));
                }
                Self::scatter(lines, turn.mass, &incoming, &mut outgoing);
                for face in 0..2 * D {
                    let port = turn.ports[face];
                    let slot = &mut rows[port.first_row as usize..][..Self::rows(port.modes.into())];
                    if port.is_shared {
                        copy::<T::Singles>(&outgoing[face], slot);
                    } else if !slot.is_empty() {
                        Self::transform(lines, face / 2, Towards::Legendre, (&outgoing[face][..Self::rows(n)], n), slot);
                    }
                }
            }
        }
    }

    fn change_basis(&self, lines: &[FastLine], turns: &[Turn], rows: &mut [Row], towards: Towards) {
        let mut before = Square::default();
        vectorized! {
            for turn in turns {
                for axis in 0..D {
                    let port = turn.ports[2 * axis + 1];
                    if port.is_shared {
                        let slot = &mut rows[port.first_row as usize..][..Self::rows(port.modes.into())];
                        copy::<T::Singles>(slot, &mut before);
                        Self::transform(lines_of(lines, turn), axis, towards, (&before[..slot.len()], port.modes.into()), slot);
                    }
                }
            }
        }
    }
}

/// Builds the [`Sweeper`] of a dimension.
pub(crate) struct ForSweeper(pub usize);

impl ForLanes for ForSweeper {
    type Output = &'static dyn Sweeper;

    fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
        if self.0 == 2 { &Kernel::<T, 2>(PhantomData) } else { &Kernel::<T, 3>(PhantomData) }
    }
}
