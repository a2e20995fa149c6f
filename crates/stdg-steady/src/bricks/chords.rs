//! Solves one brick of a constant medium for a [chord](crate::chord) of harmonics at once.
//!
//! The steps are those of `exact.rs`, which is the reference. But each lane has matrices of its own, so no lane is idle.

use std::marker::PhantomData;

use bytemuck::cast;
use stdg_forms::Sources;
use stdg_linalg::Complex;
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{LANES, MAX_MODES, Pack, Phasor, Real, array, vectorized};

use super::cube::{Doubles, Factor, Numbers};
use super::exact::{Scales, each_entry};
use super::line::Line;
use crate::inverses::{ChordExchange, ChordWanted};
use crate::network::Network;

/// What one harmonic knows of a brick of a constant medium.
#[derive(Clone, Copy)]
pub(crate) struct ConstantBrick<'a> {
    /// Bricks with the same number along an axis have the same line.
    pub numbers: [u32; 3],
    pub(super) lines: [&'a Line<Doubles>; 3],
    /// iα_n/α.
    pub(super) mass: Complex,
    pub(super) scales: Scales,
}

/// A matrix in each lane.
struct Matrices {
    rows: usize,
    /// By rows.
    entries: Vec<Doubles>,
}

/// The lines of a chord's harmonics along one axis.
pub(crate) struct ChordLine {
    eigenvalues: Vec<Doubles>,
    to_eigenvectors: Matrices,
    from_eigenvectors: Matrices,
    inflow: Matrices,
    forcing: Matrices,
    velocity: Sources<Matrices>,
    outgoing: Sources<Matrices>,
}

impl ChordLine {
    pub fn new(bricks: &[ConstantBrick; LANES], axis: usize) -> Self {
        type Factors = stdg_forms::Line<Factor<Doubles>>;
        let lines = bricks.map(|brick| brick.lines[axis]);
        let gather = |factor: &dyn Fn(&Factors) -> &Factor<Doubles>| {
            let lanes = lines.map(|line| factor(&line.factors).matrix());
            let entry = |(index, _)| Doubles::of(lanes.iter().map(|matrix| matrix[index]));
            Matrices { rows: lanes[0].nrows(), entries: lanes[0].indexed_iter().map(entry).collect() }
        };
        let sources = |sources: fn(&Factors) -> &Sources<Factor<Doubles>>| Sources {
            pressure: gather(&|line| &sources(line).pressure),
            waves: gather(&|line| &sources(line).waves),
            force: gather(&|line| &sources(line).force),
        };
        Self {
            eigenvalues: (0..lines[0].modes).map(|i| Doubles::of(lines.map(|line| line.eigenvalues.get(i)))).collect(),
            to_eigenvectors: gather(&|line| &line.to_eigenvectors),
            from_eigenvectors: gather(&|line| &line.from_eigenvectors),
            inflow: gather(&|line| &line.inflow),
            forcing: gather(&|line| &line.forcing),
            velocity: sources(|line| &line.velocity),
            outgoing: sources(|line| &line.outgoing),
        }
    }
}

/// One brick, for the harmonics of a chord.
pub(crate) struct ChordBrick {
    /// For each axis, an index into a list of [`ChordLine`]s.
    lines: [usize; 3],
    mass: Doubles,
    /// From a load to a scaled one, for p and for v.
    of_load: [Pack; 2],
    /// From a scaled solution to the true one.
    to_solution: [Pack; 2],
}

impl ChordBrick {
    pub fn new(bricks: &[ConstantBrick; LANES], lines: [usize; 3]) -> Self {
        Self {
            lines,
            mass: Doubles::of(bricks.map(|brick| brick.mass)),
            of_load: [0, 1].map(|k| Pack(bricks.map(|brick| brick.scales.load[k]))),
            to_solution: [0, 1].map(|k| Pack(bricks.map(|brick| 1.0 / brick.scales.solution[k]))),
        }
    }
}

/// The kernel of one dimension and instruction set, with its memory.
pub(crate) trait ChordSolver {
    /// Solves the `brick` of an own cell.
    fn solve(&mut self, lines: &[ChordLine], brick: &ChordBrick, cell: (&Network, usize), exchange: ChordExchange);
}

/// The tensors have x fastest.
struct Kernel<T> {
    dimension: usize,
    /// For each axis, the waves on its two faces.
    waves: [Vec<Doubles>; 3],
    forces: [Vec<Doubles>; 3],
    /// F_p, and then P.
    pressure: Vec<Doubles>,
    spare: Vec<Doubles>,
    lanes: PhantomData<T>,
}

/// Where the lines along one axis lie in a tensor: it is `[outer][along the axis][inner]`.
#[derive(Clone, Copy)]
struct Along {
    outer: usize,
    inner: usize,
}

impl<T: Lanes> Kernel<T> {
    /// For matrices with `N` columns.
    fn multiply_columns<const N: usize>(
        matrices: &Matrices,
        Along { outer, inner }: Along,
        input: &[Doubles],
        out: &mut [Doubles],
        adds: bool,
    ) {
        vectorized! {
            let blocks = input.chunks_exact(N * inner).zip(out.chunks_exact_mut(matrices.rows * inner));
            for (input, out) in blocks.take(outer) {
                for i in 0..inner {
                    let line: [_; N] = array!(|j| input[j * inner + i].load::<T>());
                    for (r, row) in matrices.entries.as_chunks::<N>().0.iter().enumerate() {
                        let out = &mut out[r * inner + i];
                        // Four chains, so that the additions overlap.
                        let mut of_real = if adds { out.load::<T>() } else { Phasor::splat(0.0) };
                        let mut of_imaginary = Phasor::<T>::splat(0.0);
                        for j in 0..N {
                            let entry = row[j].load::<T>();
                            of_real.re = of_real.re.plus(entry.re, line[j].re);
                            of_real.im = of_real.im.plus(entry.re, line[j].im);
                            of_imaginary.re = of_imaginary.re.plus(entry.im, line[j].re);
                            of_imaginary.im = of_imaginary.im.plus(entry.im, line[j].im);
                        }
                        out.store::<T>(Phasor { re: of_real.re - of_imaginary.im, im: of_real.im + of_imaginary.re });
                    }
                }
            }
        }
    }

    /// Applies the `matrices` to the lines of `input`. The result replaces `out`, unless it `adds` to it.
    fn multiply(matrices: &Matrices, along: Along, input: &[Doubles], out: &mut [Doubles], adds: bool) {
        let multiply = match matrices.entries.len() / matrices.rows {
            1 => Self::multiply_columns::<1>,
            2 => Self::multiply_columns::<2>,
            3 => Self::multiply_columns::<3>,
            4 => Self::multiply_columns::<4>,
            5 => Self::multiply_columns::<5>,
            6 => Self::multiply_columns::<6>,
            _ => Self::multiply_columns::<7>,
        };
        multiply(matrices, along, input, out, adds);
    }

    /// Divides the pressure, in the eigenvectors, by the sums of the eigenvalues and the `mass`.
    #[inline(always)]
    fn divide(&mut self, lines: &[&ChordLine], mass: &Doubles) {
        let n = lines[0].eigenvalues.len();
        for (k, plane) in self.pressure[..n.pow(lines.len() as u32)].chunks_exact_mut(n * n).enumerate() {
            for (row, y) in plane.chunks_exact_mut(n).zip(&lines[1].eigenvalues) {
                let mut diagonal = mass.load::<T>() + y.load::<T>();
                if let Some(z) = lines.get(2) {
                    diagonal += z.eigenvalues[k].load::<T>();
                }
                for (entry, x) in row.iter_mut().zip(&lines[0].eigenvalues) {
                    let divisor = diagonal + x.load::<T>();
                    let inverse = divisor.conjugate().scaled(Doubles::reciprocal::<T>(divisor.square()));
                    entry.store::<T>(entry.load::<T>() * inverse);
                }
            }
        }
    }

    /// Makes `out` one component of a `load`, times the `scale`.
    #[inline(always)]
    fn read(load: &[Pack], (component, modes): (usize, usize), scale: &Pack, out: &mut [Doubles]) {
        let (real, imaginary) = load[component * modes..].split_at(load.len() / 2);
        for (out, (re, im)) in out[..modes].iter_mut().zip(real.iter().zip(imaginary)) {
            out.store::<T>(Phasor { re: T::load(re), im: T::load(im) }.scaled(T::load(scale)));
        }
    }

    /// The reverse of [`Self::read`].
    #[inline(always)]
    fn write(tensor: &[Doubles], (component, modes): (usize, usize), scale: &Pack, u: &mut [Pack]) {
        let half = u.len() / 2;
        let (real, imaginary) = u[component * modes..].split_at_mut(half);
        for (entry, (re, im)) in tensor[..modes].iter().zip(real.iter_mut().zip(imaginary)) {
            let entry = entry.load::<T>().scaled(T::load(scale));
            [*re, *im] = [cast(entry.re), cast(entry.im)];
        }
    }
}

impl<T: Lanes> ChordSolver for Kernel<T> {
    fn solve(&mut self, lines: &[ChordLine], brick: &ChordBrick, cell: (&Network, usize), exchange: ChordExchange) {
        let ChordExchange { incoming, load, mut wanted } = exchange;
        let slots = cell.0.slots_of(cell.1);
        let lines = &brick.lines.map(|index| &lines[index])[..self.dimension];
        let n = lines[0].eigenvalues.len();
        let modes = n.pow(lines.len() as u32);
        let along = [1, n, n * n].map(|inner| Along { outer: modes / (n * inner), inner });
        // Among the waves across an axis.
        let index = |axis: usize, [i, j, k]: [usize; 3]| {
            let [width, depth] = [if axis == 0 { 2 } else { n }, if axis == 1 { 2 } else { n }];
            (k * depth + j) * width + i
        };
        vectorized! {
            if let Some(load) = load {
                Self::read(load, (0, modes), &brick.of_load[0], &mut self.pressure);
            }
            for (axis, line) in lines.iter().enumerate() {
                let waves = &mut self.waves[axis];
                waves[..2 * modes / n].fill(Doubles::default());
                each_entry(slots.clone(), axis, #[inline(always)] |place, entry| {
                    let [re, im] = &incoming[entry];
                    waves[index(axis, place)].store::<T>(Phasor { re: T::load(re), im: T::load(im) });
                });
                Self::multiply(&line.inflow, along[axis], waves, &mut self.pressure, axis > 0 || load.is_some());
                if let Some(load) = load {
                    Self::read(load, (axis + 1, modes), &brick.of_load[1], &mut self.forces[axis]);
                    Self::multiply(&line.forcing, along[axis], &self.forces[axis], &mut self.pressure, true);
                }
            }

            for (axis, line) in lines.iter().enumerate() {
                Self::multiply(&line.to_eigenvectors, along[axis], &self.pressure, &mut self.spare, false);
                std::mem::swap(&mut self.pressure, &mut self.spare);
            }
            self.divide(lines, &brick.mass);
            for (axis, line) in lines.iter().enumerate() {
                Self::multiply(&line.from_eigenvectors, along[axis], &self.pressure, &mut self.spare, false);
                std::mem::swap(&mut self.pressure, &mut self.spare);
            }

            for (axis, line) in lines.iter().enumerate() {
                let sources = if matches!(wanted, ChordWanted::Outgoing(_)) { &line.outgoing } else { &line.velocity };
                Self::multiply(&sources.pressure, along[axis], &self.pressure, &mut self.spare, false);
                Self::multiply(&sources.waves, along[axis], &self.waves[axis], &mut self.spare, true);
                if load.is_some() {
                    Self::multiply(&sources.force, along[axis], &self.forces[axis], &mut self.spare, true);
                }
                match &mut wanted {
                    ChordWanted::Outgoing(outgoing) => each_entry(slots.clone(), axis, #[inline(always)] |place, entry| {
                        let wave = self.spare[index(axis, place)].load::<T>();
                        outgoing[entry] = [cast(wave.re), cast(wave.im)];
                    }),
                    ChordWanted::Amplitude(u) => Self::write(&self.spare, (axis + 1, modes), &brick.to_solution[1], u),
                }
            }
            if let ChordWanted::Amplitude(u) = wanted {
                Self::write(&self.pressure, (0, modes), &brick.to_solution[0], u);
            }
        }
    }
}

/// Builds the [`ChordSolver`] of a dimension.
pub(crate) struct ForChordSolver(pub usize);

impl ForLanes for ForChordSolver {
    type Output = Box<dyn ChordSolver>;

    fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
        let tensor = || vec![Doubles::default(); MAX_MODES.pow(self.0 as u32)];
        Box::new(Kernel::<T> {
            dimension: self.0,
            waves: [(); 3].map(|()| tensor()),
            forces: [(); 3].map(|()| tensor()),
            pressure: tensor(),
            spare: tensor(),
            lanes: PhantomData,
        })
    }
}
