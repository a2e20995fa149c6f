//! Vectors and acoustic states at a point.

use std::ops::{Add, Mul, Sub};

use stdg_tensor::Real;
use stdg_tensor::simd::fill;

/// A vector in `D` dimensions.
#[derive(Clone, Copy)]
pub struct Vector<T, const D: usize>(pub [T; D]);

impl<T: Real, const D: usize> Vector<T, D> {
    /// `entry(k)` along each axis k.
    #[inline(always)]
    pub fn from_fn(entry: impl Fn(usize) -> T) -> Self {
        Self(fill(entry))
    }

    /// The inner product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        let mut sum = self.0[0] * other.0[0];
        for k in 1..D {
            sum = sum.plus(self.0[k], other.0[k]);
        }
        sum
    }

    /// `self + factor · other`.
    #[inline(always)]
    pub fn plus(mut self, factor: T, other: Self) -> Self {
        for k in 0..D {
            self.0[k] = self.0[k].plus(factor, other.0[k]);
        }
        self
    }
}

impl<T: Real, const D: usize> Mul<T> for Vector<T, D> {
    type Output = Self;
    #[inline(always)]
    fn mul(mut self, factor: T) -> Self {
        for k in 0..D {
            self.0[k] = self.0[k] * factor;
        }
        self
    }
}

/// u = (p, v). Component 0 is p, and component k + 1 is v_k.
#[derive(Clone, Copy)]
pub struct State<T, const D: usize> {
    /// The pressure.
    pub p: T,
    /// The velocity.
    pub v: Vector<T, D>,
}

impl<T: Real, const D: usize> State<T, D> {
    /// `component(c)` for each component c.
    #[inline(always)]
    pub fn from_fn(component: impl Fn(usize) -> T) -> Self {
        let mut state = Self { p: component(0), v: Vector([T::splat(0.0); D]) };
        for k in 0..D {
            state.v.0[k] = component(k + 1);
        }
        state
    }

    /// One component.
    #[inline(always)]
    pub fn get(&self, component: usize) -> T {
        if component == 0 { self.p } else { self.v.0[component - 1] }
    }

    /// `self + factor · other`.
    #[inline(always)]
    pub fn plus(self, factor: T, other: Self) -> Self {
        Self { p: self.p.plus(factor, other.p), v: self.v.plus(factor, other.v) }
    }
}

macro_rules! componentwise {
    ($($name:ident $method:ident),*) => {$(
        impl<T: Real, const D: usize> $name for State<T, D> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                self.p = self.p.$method(other.p);
                for k in 0..D {
                    self.v.0[k] = self.v.0[k].$method(other.v.0[k]);
                }
                self
            }
        }
    )*};
}
componentwise!(Add add, Sub sub);

impl<T: Real, const D: usize> Mul<T> for State<T, D> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self { p: self.p * factor, v: self.v * factor }
    }
}

/// A state with its first derivatives in space.
#[derive(Clone, Copy)]
pub struct Jet<T, const D: usize> {
    /// u.
    pub value: State<T, D>,
    /// ∂u/∂x_k.
    pub gradient: [State<T, D>; D],
    /// div v.
    pub divergence: T,
}

impl<T: Real, const D: usize> Jet<T, D> {
    /// From u and its gradient, without the term of axisymmetry.
    #[inline(always)]
    pub fn new(value: State<T, D>, gradient: [State<T, D>; D]) -> Self {
        let mut divergence = gradient[0].v.0[0];
        for k in 1..D {
            divergence += gradient[k].v.0[k];
        }
        Self { value, gradient, divergence }
    }

    /// From ∂u/∂ξ_k and `metric[k]` = ∇ξ_k. In axisymmetry div v gains v_y/y; otherwise `inverse_radius` is 0.
    #[inline(always)]
    pub fn mapped(value: State<T, D>, slopes: [State<T, D>; D], metric: &[Vector<T, D>; D], inverse_radius: T) -> Self {
        let mut gradient = slopes;
        for i in 0..D {
            gradient[i] = slopes[0] * metric[0].0[i];
            for k in 1..D {
                gradient[i] = gradient[i].plus(metric[k].0[i], slopes[k]);
            }
        }
        let mut jet = Self::new(value, gradient);
        if D == 2 {
            jet.divergence = jet.divergence.plus(inverse_radius, value.v.0[1]);
        }
        jet
    }

    /// The gradient of one component.
    #[inline(always)]
    pub fn gradient_of(&self, component: usize) -> Vector<T, D> {
        let mut gradient = self.value.v;
        for k in 0..D {
            gradient.0[k] = self.gradient[k].get(component);
        }
        gradient
    }
}
