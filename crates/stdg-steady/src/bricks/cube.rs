//! Complex tensors of one cell in either precision, and small matrices that act along one of their axes.

use std::marker::PhantomData;

use bytemuck::cast;
use stdg_linalg::{Complex, ComplexMat};
use stdg_tensor::simd::{ForLanes, Lanes, Singles};
use stdg_tensor::{LANES, MAX_MODES, Pack, Phasor, Real, array, vectorized};

use crate::row::Row;

/// A [`Row`] in double precision.
pub(crate) type Doubles = Phasor<Pack>;

/// Complex numbers of one precision, with a lane for each entry along x.
pub(crate) trait Numbers: Copy + Default + 'static {
    /// Their real parts in the registers of an instruction set.
    type Real<T: Lanes>: Real;

    fn get(&self, lane: usize) -> Complex;
    fn set(&mut self, lane: usize, value: Complex);
    fn of_row(row: &Row) -> Self;
    fn load<T: Lanes>(&self) -> Phasor<Self::Real<T>>;
    /// One of the numbers, in every lane.
    fn broadcast<T: Lanes>(&self, lane: usize) -> Phasor<Self::Real<T>>;
    fn store<T: Lanes>(&mut self, value: Phasor<Self::Real<T>>);
    fn reciprocal<T: Lanes>(value: Self::Real<T>) -> Self::Real<T>;

    /// Lanes past the end of `numbers` are zero.
    fn of(numbers: impl IntoIterator<Item = Complex>) -> Self {
        let mut row = Self::default();
        (0..LANES).zip(numbers).for_each(|(lane, number)| row.set(lane, number));
        row
    }
}

impl Numbers for Doubles {
    type Real<T: Lanes> = T;

    #[inline(always)]
    fn get(&self, lane: usize) -> Complex {
        Complex::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex) {
        self.re.0[lane] = value.re;
        self.im.0[lane] = value.im;
    }

    #[inline(always)]
    fn of_row(row: &Row) -> Self {
        Self { re: Pack::from_fn(|lane| row.re[lane].into()), im: Pack::from_fn(|lane| row.im[lane].into()) }
    }

    #[inline(always)]
    fn load<T: Lanes>(&self) -> Phasor<T> {
        Phasor { re: T::load(&self.re), im: T::load(&self.im) }
    }

    #[inline(always)]
    fn broadcast<T: Lanes>(&self, lane: usize) -> Phasor<T> {
        Phasor { re: T::splat(self.re.0[lane % LANES]), im: T::splat(self.im.0[lane % LANES]) }
    }

    #[inline(always)]
    fn store<T: Lanes>(&mut self, value: Phasor<T>) {
        *self = Self { re: cast(value.re), im: cast(value.im) };
    }

    #[inline(always)]
    fn reciprocal<T: Lanes>(value: T) -> T {
        T::load(&(Pack::splat(1.0) / cast(value)))
    }
}

impl Numbers for Row {
    type Real<T: Lanes> = T::Singles;

    #[inline(always)]
    fn get(&self, lane: usize) -> Complex {
        Row::get(self, lane)
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex) {
        self.re[lane] = value.re as f32;
        self.im[lane] = value.im as f32;
    }

    #[inline(always)]
    fn of_row(row: &Row) -> Self {
        *row
    }

    #[inline(always)]
    fn load<T: Lanes>(&self) -> Phasor<T::Singles> {
        Row::load(self)
    }

    #[inline(always)]
    fn broadcast<T: Lanes>(&self, lane: usize) -> Phasor<T::Singles> {
        Row::broadcast(self, lane)
    }

    #[inline(always)]
    fn store<T: Lanes>(&mut self, value: Phasor<T::Singles>) {
        Row::store(self, value);
    }

    #[inline(always)]
    fn reciprocal<T: Lanes>(value: T::Singles) -> T::Singles {
        T::Singles::broadcast(1.0) / value
    }
}

/// A matrix of at most [`MAX_MODES`] rows and columns.
pub(crate) struct Factor<R> {
    rows: usize,
    /// With a lane for each row.
    columns: Vec<R>,
}

impl<R: Numbers> Factor<R> {
    pub fn new(matrix: &ComplexMat) -> Self {
        Self {
            rows: matrix.nrows(),
            columns: matrix.columns().into_iter().map(|column| R::of(column.iter().copied())).collect(),
        }
    }

    pub fn matrix(&self) -> ComplexMat {
        ComplexMat::from_shape_fn((self.rows, self.columns.len()), |(i, j)| self.columns[j].get(i))
    }
}

/// The entries as `[z][y]`, with a lane for each x.
pub(crate) struct Cube<R> {
    pub extent: [usize; 3],
    rows: [R; MAX_MODES * MAX_MODES],
}

impl<R: Numbers> Default for Cube<R> {
    fn default() -> Self {
        Self { extent: [0; 3], rows: [R::default(); _] }
    }
}

impl<R: Numbers> Cube<R> {
    /// Makes this a cube of zeros.
    pub fn clear(&mut self, extent: [usize; 3]) {
        self.extent = extent;
        self.rows_mut().fill(R::default());
    }

    pub fn rows(&self) -> &[R] {
        &self.rows[..self.extent[1] * self.extent[2]]
    }

    pub fn rows_mut(&mut self) -> &mut [R] {
        &mut self.rows[..self.extent[1] * self.extent[2]]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.extent = other.extent;
        self.rows_mut().copy_from_slice(other.rows());
    }

    #[inline]
    pub fn get(&self, [i, j, k]: [usize; 3]) -> Complex {
        self.rows[k * self.extent[1] + j].get(i)
    }

    #[inline]
    pub fn set(&mut self, [i, j, k]: [usize; 3], value: Complex) {
        self.rows[k * self.extent[1] + j].set(i, value);
    }

    /// Makes this `factor` times `entries`, which have x fastest.
    pub fn read(&mut self, extent: [usize; 3], factor: f64, entries: &[Complex]) {
        self.extent = extent;
        for (row, entries) in self.rows.iter_mut().zip(entries.chunks_exact(extent[0])) {
            *row = R::of(entries.iter().map(|entry| entry * factor));
        }
    }

    /// The reverse of [`Self::read`].
    pub fn write(&self, factor: f64, entries: &mut [Complex]) {
        for (row, entries) in self.rows.iter().zip(entries.chunks_exact_mut(self.extent[0])) {
            (0..LANES).zip(entries).for_each(|(i, entry)| *entry = row.get(i) * factor);
        }
    }
}

/// The operations on cubes, compiled for one instruction set.
pub(crate) trait Algebra<R> {
    /// Adds to `out` the `factor` applied along `axis` of `input`.
    fn add(&self, factor: &Factor<R>, axis: usize, input: &Cube<R>, out: &mut Cube<R>);

    /// Makes `out` the same.
    fn apply(&self, factor: &Factor<R>, axis: usize, input: &Cube<R>, out: &mut Cube<R>);

    /// Divides entry (i, j, k) by the sum of `shift` and of the ith, jth and kth of these `summands`.
    /// Unused lanes of the first must repeat a summand, so that they divide their zeros by a number.
    fn divide(&self, summands: [&R; 3], shift: Complex, cube: &mut Cube<R>);

    /// `out += weight · factors · input`, entry by entry. Without `factors` they count as 1.
    fn add_product(&self, weight: f64, factors: Option<&[Row]>, input: &[R], out: &mut [R]);
}

struct Routines<T>(PhantomData<T>);

impl<T: Lanes> Routines<T> {
    /// For a factor with `N` columns.
    fn multiply<R: Numbers, const N: usize>(
        factor: &Factor<R>,
        axis: usize,
        input: &Cube<R>,
        out: &mut Cube<R>,
        adds: bool,
    ) {
        let [_, across, planes] = out.extent;
        let columns = &factor.columns[..N];
        vectorized! {
            let zero = Phasor::splat(0.0);
            if axis == 0 {
                for (row, out) in input.rows.iter().zip(out.rows_mut()) {
                    let mut sum = if adds { out.load::<T>() } else { zero };
                    for i in 0..N {
                        sum = sum.plus(columns[i].load::<T>(), row.broadcast::<T>(i));
                    }
                    out.store::<T>(sum);
                }
                return;
            }
            // Each line of the input is loaded once, for all rows of the factor.
            let (lines, length, step) = if axis == 1 { (planes, across, 1) } else { (across, planes, across) };
            for line in 0..lines {
                let [from, to] = if axis == 1 { [line * N, line * across] } else { [line; 2] };
                let entries: [_; N] = array!(|i| input.rows[from + i * step].load::<T>());
                for lane in 0..length {
                    let out = &mut out.rows[to + lane * step];
                    let mut sum = if adds { out.load::<T>() } else { zero };
                    for i in 0..N {
                        sum = sum.plus(columns[i].broadcast::<T>(lane), entries[i]);
                    }
                    out.store::<T>(sum);
                }
            }
        }
    }

    fn multiply_any<R: Numbers>(factor: &Factor<R>, axis: usize, input: &Cube<R>, out: &mut Cube<R>, adds: bool) {
        let multiply = match factor.columns.len() {
            1 => Self::multiply::<R, 1>,
            2 => Self::multiply::<R, 2>,
            3 => Self::multiply::<R, 3>,
            4 => Self::multiply::<R, 4>,
            5 => Self::multiply::<R, 5>,
            6 => Self::multiply::<R, 6>,
            _ => Self::multiply::<R, 7>,
        };
        multiply(factor, axis, input, out, adds);
    }
}

impl<T: Lanes, R: Numbers> Algebra<R> for Routines<T> {
    fn add(&self, factor: &Factor<R>, axis: usize, input: &Cube<R>, out: &mut Cube<R>) {
        Self::multiply_any(factor, axis, input, out, true);
    }

    fn apply(&self, factor: &Factor<R>, axis: usize, input: &Cube<R>, out: &mut Cube<R>) {
        out.extent = input.extent;
        out.extent[axis] = factor.rows;
        Self::multiply_any(factor, axis, input, out, false);
    }

    fn divide(&self, [x, y, z]: [&R; 3], shift: Complex, cube: &mut Cube<R>) {
        let across = cube.extent[1];
        let shift = R::of([shift]);
        vectorized! {
            for (k, plane) in cube.rows_mut().chunks_exact_mut(across).enumerate() {
                let diagonal = x.load::<T>() + z.broadcast::<T>(k) + shift.broadcast::<T>(0);
                for (j, row) in plane.iter_mut().enumerate() {
                    let divisor = diagonal + y.broadcast::<T>(j);
                    row.store::<T>((row.load::<T>() * divisor.conjugate()).scaled(R::reciprocal::<T>(divisor.square())));
                }
            }
        }
    }

    fn add_product(&self, weight: f64, factors: Option<&[Row]>, input: &[R], out: &mut [R]) {
        vectorized! {
            let weight = R::Real::<T>::splat(weight);
            for (index, (input, out)) in input.iter().zip(out).enumerate() {
                let mut term = input.load::<T>().scaled(weight);
                if let Some(factors) = factors {
                    term = term * R::of_row(&factors[index]).load::<T>();
                }
                out.store::<T>(out.load::<T>() + term);
            }
        }
    }
}

/// Builds an [`Algebra`].
pub(crate) struct ForAlgebra<R>(pub PhantomData<R>);

impl<R: Numbers> ForLanes for ForAlgebra<R> {
    type Output = &'static dyn Algebra<R>;

    fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
        &Routines::<T>(PhantomData)
    }
}
