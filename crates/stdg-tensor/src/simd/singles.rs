//! Eight numbers in single precision. The sweeps of a steady solve put the modes of one cell into them.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

use super::lanes::{LANES, Real, derived_operators};

/// `[f32; 8]` in the registers of one instruction set.
pub trait Singles: Real + Div<Output = Self> + Pod {
    /// `value` in every lane.
    fn broadcast(value: f32) -> Self;

    /// Lane j of result i is lane i of row j.
    fn transpose(rows: &[Self; LANES]) -> [Self; LANES];
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Portable([f32; LANES]);

impl Singles for Portable {
    #[inline(always)]
    fn broadcast(value: f32) -> Self {
        Self([value; LANES])
    }

    fn transpose(rows: &[Self; LANES]) -> [Self; LANES] {
        std::array::from_fn(|lane| Self(rows.map(|row| row.0[lane])))
    }
}

macro_rules! lanewise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Portable {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul, Div div);
derived_operators!(Portable);

impl Real for Portable {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::broadcast(value as f32)
    }
}

/// Only the lane types of `x86` name this type, and they exist only on a machine with AVX2 and FMA.
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "the SIMD boundary")]
pub(super) mod x86 {
    use std::arch::x86_64::*;

    use super::*;

    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(transparent)]
    pub struct Avx2(__m256);

    impl Singles for Avx2 {
        #[inline(always)]
        fn broadcast(value: f32) -> Self {
            // SAFETY: the machine has the features.
            Self(unsafe { _mm256_set1_ps(value) })
        }

        /// Exchanges numbers between rows one apart, pairs between rows two apart, and halves between rows four apart.
        #[inline(always)]
        fn transpose(rows: &[Self; LANES]) -> [Self; LANES] {
            let mut rows = *rows;
            // SAFETY: the machine has the features.
            unsafe {
                for first in [0, 4] {
                    let [a, b, c, d] = [rows[first].0, rows[first + 1].0, rows[first + 2].0, rows[first + 3].0];
                    let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
                    let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
                    rows[first].0 = _mm256_shuffle_ps::<0x44>(low[0], low[1]);
                    rows[first + 1].0 = _mm256_shuffle_ps::<0xee>(low[0], low[1]);
                    rows[first + 2].0 = _mm256_shuffle_ps::<0x44>(high[0], high[1]);
                    rows[first + 3].0 = _mm256_shuffle_ps::<0xee>(high[0], high[1]);
                }
                for i in 0..4 {
                    let [a, b] = [rows[i].0, rows[i + 4].0];
                    rows[i].0 = _mm256_permute2f128_ps::<0x20>(a, b);
                    rows[i + 4].0 = _mm256_permute2f128_ps::<0x31>(a, b);
                }
            }
            rows
        }
    }

    impl Real for Avx2 {
        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self::broadcast(value as f32)
        }

        #[inline(always)]
        fn plus(self, a: Self, b: Self) -> Self {
            // SAFETY: the machine has the features.
            Self(unsafe { _mm256_fmadd_ps(a.0, b.0, self.0) })
        }
    }

    macro_rules! operators {
        ($($name:ident $method:ident $intrinsic:ident),*) => {$(
            impl $name for Avx2 {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    // SAFETY: the machine has the features.
                    Self(unsafe { $intrinsic(self.0, other.0) })
                }
            }
        )*};
    }
    operators!(Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
    derived_operators!(Avx2);
}
