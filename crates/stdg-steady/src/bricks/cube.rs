//! Complex tensors of one cell in double precision, and small matrices that act along one of their axes.

use std::marker::PhantomData;

use stdg_linalg::{Complex, ComplexMat};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{LANES, MAX_MODES, Pack, Phasor, Real, vectorized};

/// A matrix of at most [`MAX_MODES`] rows and columns.
pub(crate) struct Factor {
    pub matrix: ComplexMat,
    /// With a lane for each row.
    columns: Vec<Phasor<Pack>>,
}

impl Factor {
    pub fn new(matrix: ComplexMat) -> Self {
        let column = |j: usize| {
            let entry = |i: usize| matrix.get((i, j)).copied().unwrap_or_default();
            Phasor { re: Pack::from_fn(|i| entry(i).re), im: Pack::from_fn(|i| entry(i).im) }
        };
        Self { columns: (0..matrix.ncols()).map(column).collect(), matrix }
    }
}

/// The entries as `[z][y]`, with a lane for each x.
pub(crate) struct Cube {
    pub extent: [usize; 3],
    rows: [Phasor<Pack>; MAX_MODES * MAX_MODES],
}

impl Default for Cube {
    fn default() -> Self {
        Self { extent: [0; 3], rows: [Phasor::default(); _] }
    }
}

impl Cube {
    /// Makes this a cube of zeros.
    pub fn clear(&mut self, extent: [usize; 3]) {
        self.extent = extent;
        self.rows[..extent[1] * extent[2]].fill(Phasor::default());
    }

    #[inline]
    pub fn get(&self, [i, j, k]: [usize; 3]) -> Complex {
        let row = &self.rows[k * self.extent[1] + j];
        Complex::new(row.re.0[i], row.im.0[i])
    }

    #[inline]
    pub fn set(&mut self, [i, j, k]: [usize; 3], value: Complex) {
        let row = &mut self.rows[k * self.extent[1] + j];
        row.re.0[i] = value.re;
        row.im.0[i] = value.im;
    }

    /// Makes this `factor` times `entries`, which have x fastest.
    pub fn read(&mut self, extent: [usize; 3], factor: f64, entries: &[Complex]) {
        self.clear(extent);
        for (row, entries) in self.rows.iter_mut().zip(entries.chunks_exact(extent[0])) {
            for (i, entry) in (0..LANES).zip(entries) {
                row.re.0[i] = factor * entry.re;
                row.im.0[i] = factor * entry.im;
            }
        }
    }

    /// The reverse of [`Self::read`].
    pub fn write(&self, factor: f64, entries: &mut [Complex]) {
        for (row, entries) in self.rows.iter().zip(entries.chunks_exact_mut(self.extent[0])) {
            for (i, entry) in (0..LANES).zip(entries) {
                *entry = Complex::new(row.re.0[i], row.im.0[i]) * factor;
            }
        }
    }
}

/// The operations on cubes, compiled for one instruction set.
pub(crate) trait Algebra {
    /// Adds to `out` the `factor` applied along `axis` of `input`.
    fn add(&self, factor: &Factor, axis: usize, input: &Cube, out: &mut Cube);

    /// Divides entry (i, j, k) by the sum of the ith, jth and kth of these `summands`.
    fn divide(&self, summands: [&[Complex]; 3], cube: &mut Cube);
}

struct Routines<T>(PhantomData<T>);

#[inline(always)]
fn load<T: Lanes>(row: &Phasor<Pack>) -> Phasor<T> {
    Phasor { re: T::load(&row.re), im: T::load(&row.im) }
}

#[inline(always)]
fn store<T: Lanes>(value: Phasor<T>) -> Phasor<Pack> {
    Phasor { re: bytemuck::cast(value.re), im: bytemuck::cast(value.im) }
}

#[inline(always)]
fn broadcast<T: Lanes>(row: &Phasor<Pack>, lane: usize) -> Phasor<T> {
    Phasor { re: T::splat(row.re.0[lane % LANES]), im: T::splat(row.im.0[lane % LANES]) }
}

impl<T: Lanes> Algebra for Routines<T> {
    fn add(&self, factor: &Factor, axis: usize, input: &Cube, out: &mut Cube) {
        let [_, across, planes] = out.extent;
        vectorized! {
            for k in 0..planes {
                for j in 0..across {
                    let mut sum = load::<T>(&out.rows[k * across + j]);
                    if axis == 0 {
                        let row = &input.rows[k * across + j];
                        for (i, column) in factor.columns.iter().enumerate() {
                            sum = sum.plus(load(column), broadcast(row, i));
                        }
                    } else {
                        let (lane, first, step) = if axis == 1 { (j, k * input.extent[1], 1) } else { (k, j, across) };
                        for (i, column) in factor.columns.iter().enumerate() {
                            sum = sum.plus(broadcast(column, lane), load(&input.rows[first + i * step]));
                        }
                    }
                    out.rows[k * across + j] = store(sum);
                }
            }
        }
    }

    fn divide(&self, [x, y, z]: [&[Complex]; 3], cube: &mut Cube) {
        // Unused lanes repeat a summand, so that they divide their zeros by a number.
        let along_x = |i: usize| x[i.min(x.len() - 1)];
        let x = Phasor { re: Pack::from_fn(|i| along_x(i).re), im: Pack::from_fn(|i| along_x(i).im) };
        vectorized! {
            for (plane, z) in cube.rows.chunks_exact_mut(y.len()).zip(z) {
                for (row, y) in plane.iter_mut().zip(y) {
                    let divisor = load::<T>(&x) + Phasor { re: T::splat(y.re + z.re), im: T::splat(y.im + z.im) };
                    let reciprocal = Pack::splat(1.0) / bytemuck::cast(divisor.square());
                    *row = store((load::<T>(row) * divisor.conjugate()).scaled(T::load(&reciprocal)));
                }
            }
        }
    }
}

/// Builds an [`Algebra`].
pub(crate) struct ForAlgebra;

impl ForLanes for ForAlgebra {
    type Output = &'static dyn Algebra;

    fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
        &Routines::<T>(PhantomData)
    }
}
