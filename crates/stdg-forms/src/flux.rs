//! The linear face terms. A boundary is an outside state, so one formula serves every face.
//!
//! Throughout, `jump` is outside − inside, and the outside of a boundary is its data.

use crate::model::Model;
use crate::simd::Real;
use crate::state::{State, Vector};

/// What a side of the domain does to a wave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundaryType {
    /// Holds p and v, and lets waves out.
    Dirichlet,
    /// Holds v.
    Neumann,
    /// Holds n·v.
    Wall,
    /// Holds p.
    Pressure,
    /// Holds nothing, and lets waves out.
    Absorbing,
}

impl BoundaryType {
    /// The factors of \[p\] and \[v\] in the upwind flux.
    pub(crate) fn reflection(self) -> [f64; 2] {
        match self {
            Self::Dirichlet | Self::Absorbing => [1.0, 1.0],
            Self::Neumann | Self::Wall => [0.0, 2.0],
            Self::Pressure => [2.0, 0.0],
        }
    }

    /// 1 where the penalty holds p, the normal v and the tangential v; else 0.
    pub(crate) fn holds(self) -> [f64; 3] {
        match self {
            Self::Dirichlet => [1.0, 1.0, 1.0],
            Self::Neumann => [0.0, 1.0, 1.0],
            Self::Wall => [0.0, 1.0, 0.0],
            Self::Pressure => [1.0, 0.0, 0.0],
            Self::Absorbing => [0.0, 0.0, 0.0],
        }
    }
}

/// The coefficients of one face, seen from inside. All zero means no face at all.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Flux<T> {
    /// The reflection factors times 1/(Z + Z′) and Z′/(Z + Z′).
    pub upwind: [T; 2],
    /// κD for p, the normal v and the tangential v, or 0 where they are not held.
    pub diffusion: [T; 3],
    /// σ/κ.
    pub penalty: T,
    /// Between bricks, 1/h of the neighbor.
    pub outside_inverse_width: T,
    /// 1 where the nonlinear face term applies.
    pub nonlinear: T,
}

/// 2DD′/(D + D′), and zero if either is.
pub(crate) fn harmonic_mean(a: f64, b: f64) -> f64 {
    if a * b == 0.0 { 0.0 } else { 2.0 * a * b / (a + b) }
}

impl Flux<f64> {
    pub fn inner(inside: &Model, outside: &Model, sigma: f64) -> Self {
        let z = inside.impedance();
        let z_outside = outside.impedance();
        let diffusion = [0, 1, 1].map(|c| 0.5 * harmonic_mean(inside.diffusion(c), outside.diffusion(c)));
        let upwind = [1.0 / (z + z_outside), z_outside / (z + z_outside)];
        Self {
            upwind,
            diffusion,
            penalty: 2.0 * sigma,
            outside_inverse_width: 0.0,
            nonlinear: f64::from(inside == outside),
        }
    }

    pub fn boundary(model: &Model, kind: BoundaryType, sigma: f64) -> Self {
        let [p, v] = kind.reflection();
        let holds = kind.holds();
        let diffusion = [0, 1, 2].map(|i| holds[i] * model.diffusion(i));
        Self { upwind: [p / (2.0 * model.impedance()), v / 2.0], diffusion, penalty: sigma, ..Self::default() }
    }
}

impl<T: Copy> Flux<T> {
    /// Combines the coefficients of several faces, or converts those of one.
    #[inline(always)]
    pub fn from_fn<U: Copy>(entry: impl Fn(fn(&Flux<U>) -> U) -> T) -> Self {
        Self {
            upwind: [entry(|f| f.upwind[0]), entry(|f| f.upwind[1])],
            diffusion: [entry(|f| f.diffusion[0]), entry(|f| f.diffusion[1]), entry(|f| f.diffusion[2])],
            penalty: entry(|f| f.penalty),
            outside_inverse_width: entry(|f| f.outside_inverse_width),
            nonlinear: entry(|f| f.nonlinear),
        }
    }
}

impl<T: Real> Flux<T> {
    /// w = (Z′ n·\[v\] − \[p\]) / (Z + Z′). The upwind flux is w (1, −Z n).
    #[inline(always)]
    pub fn upwind(&self, jump_p: T, jump_normal: T) -> T {
        self.upwind[1] * jump_normal - self.upwind[0] * jump_p
    }

    /// (⟨∇u⟩·n + σ \[u\])/κ, from the sum of both sides' ∇u·n. The flux is −κD times this.
    #[inline(always)]
    pub fn penalized(&self, normal_slopes: T, jump: T) -> T {
        normal_slopes.plus(self.penalty, jump)
    }

    /// κD times the components of `u` that the face holds.
    #[inline(always)]
    pub fn held<const D: usize>(&self, u: State<T, D>, normal: Vector<T, D>) -> State<T, D> {
        let [pressure, normal_velocity, tangential_velocity] = self.diffusion;
        let v = (u.v * tangential_velocity).plus((normal_velocity - tangential_velocity) * normal.dot(u.v), normal);
        State { p: u.p * pressure, v }
    }
}
