//! The lanes as plain arrays, for machines without a set of their own.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable, cast};

use super::lanes::{LANES, Lanes, Pack, Real, derived_operators};

macro_rules! arrays {
    ($lanes:ident, $number:ty, $modes:literal) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub(super) struct $lanes([$number; $modes * LANES]);

        impl Lanes for $lanes {
            const MODES: usize = $modes;
            const SUMS: usize = 6;

            type Stored = [$number; LANES];
            type Singles = super::singles::Portable;

            fn vectorized<R>(code: impl FnOnce() -> R) -> R {
                code()
            }

            arrays! { @small
                fn load(pack: &Pack) -> Self {
                    Self(from_fn(|i| pack.0[i / $modes] as $number))
                }

                fn widen(stored: &Self::Stored) -> Self {
                    Self(from_fn(|i| stored[i / $modes]))
                }

                fn by_mode(factors: [f64; 2]) -> Self {
                    Self(from_fn(|i| factors[i & ($modes - 1)] as $number))
                }

                fn swapped(self) -> Self {
                    Self(from_fn(|i| self.0[i ^ ($modes - 1)]))
                }

                fn spread(self) -> [Self; 2] {
                    [0, $modes - 1].map(|mode| Self(from_fn(|i| self.0[i / $modes * $modes + mode])))
                }

                fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
                    let rows: [[u64; LANES]; LANES] = cast(rows);
                    from_fn(|lane| cast(rows.map(|row| row[lane])))
                }
            }
        }

        impl Real for $lanes {
            arrays! { @small
                fn splat(value: f64) -> Self {
                    Self([value as $number; _])
                }

                fn plus(self, a: Self, b: Self) -> Self {
                    Self(from_fn(|i| self.0[i] + a.0[i] * b.0[i]))
                }
            }
        }

        arrays!(@operators $lanes: Add add, Sub sub, Mul mul);
        derived_operators!($lanes);
    };
    (@operators $lanes:ident: $($name:ident $method:ident),*) => {$(
        impl $name for $lanes {
            type Output = Self;
            arrays! { @small
                fn $method(self, other: Self) -> Self {
                    Self(from_fn(|i| self.0[i].$method(other.0[i])))
                }
            }
        }
    )*};
    // An x86-64 without AVX2 is rare, and inlining these into every kernel would double the time to build.
    (@small $($function:item)*) => {$(
        #[cfg_attr(target_arch = "x86_64", inline(never))]
        #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
        $function
    )*};
}

arrays!(Doubles, f64, 1);
arrays!(Pairs, f32, 2);
