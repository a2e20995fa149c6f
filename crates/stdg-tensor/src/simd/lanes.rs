//! Numbers with one lane for each of eight cells.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

/// The cells in a batch. It is the same on every machine, so that layouts are too.
pub const LANES: usize = 8;

/// What the physics needs of a number: `f64`, or one for each lane.
pub trait Real:
    Copy
    + Add<Output = Self>
    + AddAssign
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Neg<Output = Self>
{
    /// `value` in every lane.
    fn splat(value: f64) -> Self;

    /// `self + a · b`, fused where the machine can.
    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    /// `self += factor · other`.
    #[inline(always)]
    fn add_scaled(&mut self, factor: f64, other: Self) {
        *self = self.plus(Self::splat(factor), other);
    }
}

impl Real for f64 {
    fn splat(value: f64) -> Self {
        value
    }
}

/// A number for each cell of a batch: the unit of storage, and its arithmetic outside the kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; LANES]);

impl Pack {
    /// 0 in every lane.
    pub const ZERO: Self = Self([0.0; LANES]);

    /// `value(lane)` in each lane.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut pack = Self::ZERO;
        for lane in 0..LANES {
            pack.0[lane] = value(lane);
        }
        pack
    }

    /// `function` of each lane.
    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(|lane| function(self.0[lane]))
    }

    /// The sum of the lanes.
    pub fn sum(self) -> f64 {
        self.0.iter().sum()
    }
}

impl Real for Pack {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }
}

macro_rules! lanewise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Pack {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self.0[lane].$method(other.0[lane]))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul, Div div);

macro_rules! derived_operators {
    ($lanes:ty) => {
        impl Mul<f64> for $lanes {
            type Output = Self;
            #[inline(always)]
            fn mul(self, factor: f64) -> Self {
                self * Self::splat(factor)
            }
        }

        impl Neg for $lanes {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self * -1.0
            }
        }

        impl AddAssign for $lanes {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
    };
}
pub(super) use derived_operators;
derived_operators!(Pack);

/// A [`Pack`] in the registers of one instruction set.
///
/// A lane holds one mode in time in double precision, or a *pair* of them in single precision. The terms in space
/// treat all modes alike, so the same kernels serve both.
pub trait Lanes: Real + Pod {
    /// The modes in a lane.
    const MODES: usize;
    /// How many sums fit in the registers, with some to spare.
    const SUMS: usize;

    /// A number for each cell, in this precision.
    type Stored: Pod;
    /// Eight numbers in single precision, in the same instruction set.
    type Singles: super::Singles;

    /// Runs `code` compiled for the instruction set. Only what is inlined into it gains.
    fn vectorized<R>(code: impl FnOnce() -> R) -> R;

    /// A coefficient of each cell, for all its modes.
    fn load(pack: &Pack) -> Self;

    /// The same from one in this precision.
    fn widen(stored: &Self::Stored) -> Self;

    /// A factor for each mode, in all lanes. One mode takes the first.
    fn by_mode(factors: [f64; 2]) -> Self;

    /// With the modes of each pair exchanged.
    fn swapped(self) -> Self;

    /// The first mode of each pair in both its places, and the same for the second.
    fn spread(self) -> [Self; 2];

    /// Lane j of result i is lane i of row j.
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];

    /// Asks for `count` packs from `start` on to be brought into the cache, if `start` is within `packs`.
    #[inline(always)]
    fn prefetch(_packs: &[Pack], _start: usize, _count: usize) {}
}

/// A matrix that acts on the modes within each lane.
#[derive(Clone, Copy)]
pub struct Mixer<T> {
    diagonal: T,
    across: T,
}

impl<T: Lanes> Mixer<T> {
    /// The block of `matrix` that takes the modes in pack `from` to those in pack `to`.
    #[inline(always)]
    pub fn new<const M: usize>(matrix: &[[f64; M]; M], [to, from]: [usize; 2]) -> Self {
        let i = to * T::MODES;
        let j = from * T::MODES;
        let last = T::MODES - 1;
        Self {
            diagonal: T::by_mode([matrix[i][j], matrix[i + last][j + last]]),
            across: T::by_mode([matrix[i][j + last], matrix[i + last][j]]),
        }
    }

    /// `sum` plus the matrix times `x`.
    #[inline(always)]
    pub fn onto(self, sum: T, x: T) -> T {
        let sum = sum.plus(self.diagonal, x);
        if T::MODES == 1 { sum } else { sum.plus(self.across, x.swapped()) }
    }
}

/// The body as one function compiled for `T`'s instruction set.
#[macro_export]
macro_rules! vectorized {
    ($($body:tt)*) => {
        T::vectorized(#[inline(always)] || { $($body)* })
    };
}

/// Like `std::array::from_fn`, but always inlined: a closure left out of line would lose the instruction set.
#[macro_export]
macro_rules! array {
    (|$i:ident| $entry:expr) => {
        $crate::simd::fill(
            #[inline(always)]
            |$i: usize| $entry,
        )
    };
}

/// The array of an expression for each lane, written out. The compiler leaves a loop with checked indices rolled up.
#[macro_export]
macro_rules! each_lane {
    (|$lane:ident| $entry:expr) => {
        $crate::each_lane!(|$lane| $entry; 0 1 2 3 4 5 6 7)
    };
    (|$lane:ident| $entry:expr; $($number:literal)*) => {
        [$({
            let $lane: usize = $number;
            $entry
        }),*]
    };
}

/// The function behind [`array!`](crate::array).
#[inline(always)]
pub fn fill<X: Copy, const N: usize>(mut entry: impl FnMut(usize) -> X) -> [X; N] {
    let mut entries = [entry(0); N];
    for i in 1..N {
        entries[i] = entry(i);
    }
    entries
}
