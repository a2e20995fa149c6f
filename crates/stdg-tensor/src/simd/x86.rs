//! The lanes in AVX-512 and in AVX2 registers.
//!
//! Only `Simd::dispatch` names these types, after `Simd::available` has found their features. That is what makes
//! each call of an intrinsic here sound.
#![expect(unsafe_code, reason = "the SIMD boundary")]

use std::arch::x86_64::*;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable, cast};

use super::lanes::{LANES, Lanes, Pack, Real, derived_operators};

/// Each type has a module to itself, so that the compiler works on their kernels in parallel.
macro_rules! registers {
    (
        $module:ident::$lanes:ident = [$register:ty; $($i:literal)*], $features:literal, $number:ty,
        $splat:ident, $fma:ident, $transpose:ident, [$($name:ident $method:ident $intrinsic:ident),*],
        narrow: |$pack:ident| $narrow:expr, widen: |$stored:ident| $widen:expr,
        by_mode: |$factors:ident| $by_mode:expr, swapped: |$x:ident| $swapped:expr, spread: [$first:expr, $second:expr]
    ) => {
        pub(super) use $module::$lanes;
        mod $module {
            use super::*;

            const REGISTERS: usize = size_of::<Pack>() / size_of::<$register>();

            #[derive(Clone, Copy, Pod, Zeroable)]
            #[repr(transparent)]
            pub struct $lanes([$register; REGISTERS]);

            #[allow(unused_unsafe, reason = "doubles are loaded and swapped without an intrinsic")]
            impl Lanes for $lanes {
                const MODES: usize = 8 / size_of::<$number>();
                const SUMS: usize = 12 / REGISTERS;

                type Stored = [$number; LANES];
                type Singles = crate::simd::singles::x86::Avx2;

                #[inline(always)]
                fn vectorized<R>(code: impl FnOnce() -> R) -> R {
                    #[target_feature(enable = $features)]
                    fn enabled<R>(code: impl FnOnce() -> R) -> R {
                        code()
                    }
                    // SAFETY: the machine has the features.
                    unsafe { enabled(code) }
                }

                #[inline(always)]
                fn load(pack: &Pack) -> Self {
                    let $pack = *pack;
                    // SAFETY: the machine has the features.
                    Self::widen(&cast(unsafe { $narrow }))
                }

                #[inline(always)]
                fn widen(stored: &Self::Stored) -> Self {
                    let $stored = *stored;
                    // SAFETY: the machine has the features.
                    Self(unsafe { $widen })
                }

                #[inline(always)]
                fn by_mode($factors: [f64; 2]) -> Self {
                    // SAFETY: the machine has the features.
                    Self([unsafe { $by_mode }; _])
                }

                #[inline(always)]
                fn swapped(self) -> Self {
                    // SAFETY: the machine has the features.
                    Self(unsafe { [$({ let $x = self.0[$i]; $swapped }),*] })
                }

                #[inline(always)]
                fn spread(self) -> [Self; 2] {
                    // SAFETY: the machine has the features.
                    unsafe { [Self([$({ let $x = self.0[$i]; $first }),*]), Self([$({ let $x = self.0[$i]; $second }),*])] }
                }

                #[inline(always)]
                fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
                    cast($transpose(cast(rows)))
                }

                #[inline(always)]
                fn prefetch(packs: &[Pack], start: usize, count: usize) {
                    if start < packs.len() {
                        for i in 0..count {
                            // SAFETY: a prefetch reads nothing, whatever the address.
                            unsafe { _mm_prefetch::<_MM_HINT_T1>(packs.as_ptr().wrapping_add(start + i).cast()) };
                        }
                    }
                }
            }

            impl Real for $lanes {
                #[inline(always)]
                fn splat(value: f64) -> Self {
                    // SAFETY: the machine has the features.
                    Self([unsafe { $splat(value as $number) }; _])
                }

                #[inline(always)]
                fn plus(self, a: Self, b: Self) -> Self {
                    // SAFETY: the machine has the features.
                    Self(unsafe { [$($fma(a.0[$i], b.0[$i], self.0[$i])),*] })
                }
            }

            registers!(@operators $lanes [$($i)*] $($name $method $intrinsic),*);
            derived_operators!($lanes);
        }
    };
    (@operators $lanes:ident $indices:tt $($name:ident $method:ident $intrinsic:ident),*) => {
        $(registers!(@operator $lanes $indices $name $method $intrinsic);)*
    };
    (@operator $lanes:ident [$($i:literal)*] $name:ident $method:ident $intrinsic:ident) => {
        impl $name for $lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: the machine has the features.
                Self(unsafe { [$($intrinsic(self.0[$i], other.0[$i])),*] })
            }
        }
    };
}

registers!(avx512::Avx512 = [__m512d; 0], "avx512f,avx2,fma", f64, _mm512_set1_pd, _mm512_fmadd_pd, transpose_512,
    [Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd],
    narrow: |pack| pack,
    widen: |stored| cast(stored),
    by_mode: |factors| _mm512_set1_pd(factors[0]),
    swapped: |x| x, spread: [x, x]);
registers!(avx512_pairs::Avx512Pairs = [__m512; 0], "avx512f,avx2,fma", f32, _mm512_set1_ps, _mm512_fmadd_ps, transpose_512,
    [Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps],
    narrow: |pack| _mm512_cvtpd_ps(cast(pack)),
    widen: |stored| [_mm512_permutexvar_ps(cast(TWICE), _mm512_castps256_ps512(cast(stored)))],
    by_mode: |factors| cast(_mm512_set1_pd(pair(factors))),
    swapped: |x| _mm512_permute_ps::<0b1011_0001>(x), spread: [_mm512_moveldup_ps(x), _mm512_movehdup_ps(x)]);
registers!(avx2::Avx2 = [__m256d; 0 1], "avx2,fma", f64, _mm256_set1_pd, _mm256_fmadd_pd, transpose_256,
    [Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd],
    narrow: |pack| pack,
    widen: |stored| cast(stored),
    by_mode: |factors| _mm256_set1_pd(factors[0]),
    swapped: |x| x, spread: [x, x]);
registers!(avx2_pairs::Avx2Pairs = [__m256; 0 1], "avx2,fma", f32, _mm256_set1_ps, _mm256_fmadd_ps, transpose_256,
    [Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps],
    narrow: |pack| { let [a, b] = cast(pack); _mm256_set_m128(_mm256_cvtpd_ps(b), _mm256_cvtpd_ps(a)) },
    widen: |stored| { let [a, b] = cast(TWICE); [_mm256_permutevar8x32_ps(cast(stored), a), _mm256_permutevar8x32_ps(cast(stored), b)] },
    by_mode: |factors| cast(_mm256_set1_pd(pair(factors))),
    swapped: |x| _mm256_permute_ps::<0b1011_0001>(x), spread: [_mm256_moveldup_ps(x), _mm256_movehdup_ps(x)]);

/// The indices that repeat each number.
const TWICE: [i32; 2 * LANES] = [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7];

/// The bits of one lane.
#[inline(always)]
fn pair(modes: [f64; 2]) -> f64 {
    cast([modes[0] as f32, modes[1] as f32])
}

/// Exchanges numbers between rows one apart, and then quarters between rows two and four apart. It has no loop, which
/// would keep the rows out of the registers.
#[inline(always)]
fn transpose_512([a, b, c, d, e, f, g, h]: [__m512d; LANES]) -> [__m512d; LANES] {
    // SAFETY: the machine has the features.
    unsafe {
        macro_rules! numbers {
            ($x:ident, $y:ident) => {
                (_mm512_unpacklo_pd($x, $y), _mm512_unpackhi_pd($x, $y))
            };
        }
        macro_rules! quarters {
            ($x:ident, $y:ident) => {
                (_mm512_shuffle_f64x2::<0x88>($x, $y), _mm512_shuffle_f64x2::<0xdd>($x, $y))
            };
        }
        let ((a, b), (c, d), (e, f), (g, h)) = (numbers!(a, b), numbers!(c, d), numbers!(e, f), numbers!(g, h));
        let ((a, c), (b, d), (e, g), (f, h)) = (quarters!(a, c), quarters!(b, d), quarters!(e, g), quarters!(f, h));
        let ((a, e), (b, f), (c, g), (d, h)) = (quarters!(a, e), quarters!(b, f), quarters!(c, g), quarters!(d, h));
        [a, b, c, d, e, f, g, h]
    }
}

/// Four blocks of 4 × 4.
#[inline(always)]
fn transpose_256(rows: [[__m256d; 2]; LANES]) -> [[__m256d; 2]; LANES] {
    #[inline(always)]
    fn block(rows: &[[__m256d; 2]], half: usize) -> [__m256d; 4] {
        let [a, b, c, d] = [rows[0][half], rows[1][half], rows[2][half], rows[3][half]];
        // SAFETY: the machine has the features.
        unsafe {
            let even = [_mm256_unpacklo_pd(a, b), _mm256_unpacklo_pd(c, d)];
            let odd = [_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d)];
            [
                _mm256_permute2f128_pd::<0x20>(even[0], even[1]),
                _mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
                _mm256_permute2f128_pd::<0x31>(even[0], even[1]),
                _mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
            ]
        }
    }
    let blocks = [[block(&rows[..4], 0), block(&rows[4..], 0)], [block(&rows[..4], 1), block(&rows[4..], 1)]];
    crate::each_lane!(|i| [blocks[i / 4][0][i % 4], blocks[i / 4][1][i % 4]])
}
