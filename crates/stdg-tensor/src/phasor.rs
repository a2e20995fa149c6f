//! Complex amplitudes made of any kind of real number.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use crate::simd::Real;

/// `re + i · im`. It is itself a [`Real`], so formulas that are linear in each argument take it as they stand.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phasor<T> {
    /// The real part.
    pub re: T,
    /// The imaginary part.
    pub im: T,
}

impl<T: Real> Phasor<T> {
    /// With no imaginary part.
    #[inline(always)]
    pub fn real(re: T) -> Self {
        Self { re, im: T::splat(0.0) }
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The square of the magnitude.
    #[inline(always)]
    pub fn square(self) -> T {
        (self.re * self.re).plus(self.im, self.im)
    }

    /// Times a real number.
    #[inline(always)]
    pub fn scaled(self, factor: T) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// Times i.
    #[inline(always)]
    pub fn turned(self) -> Self {
        Self { re: -self.im, im: self.re }
    }
}

impl<T: Real> Real for Phasor<T> {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::real(T::splat(value))
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Self { re: self.re.plus(a.re, b.re).plus(-a.im, b.im), im: self.im.plus(a.re, b.im).plus(a.im, b.re) }
    }
}

impl<T: Real> Add for Phasor<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<T: Real> AddAssign for Phasor<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Real> Sub for Phasor<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<T: Real> Mul for Phasor<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: (self.re * other.re).plus(-self.im, other.im), im: (self.re * other.im).plus(self.im, other.re) }
    }
}

impl<T: Real> Mul<f64> for Phasor<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.scaled(T::splat(factor))
    }
}

impl<T: Real> Neg for Phasor<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}
