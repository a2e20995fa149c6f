//! The linear face terms. A boundary is an outside state, so one formula serves every face.
//!
//! Throughout, `jump` is outside − inside, and the outside of a boundary is its data. The upwind flux and the
//! interior penalty are those of Corallo, Lehner and Wieners (arXiv:2602.12788), extended to unequal media in
//! `docs/method.md`.

use stdg_tensor::Real;

use crate::model::Model;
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

/// A number for each of the two jumps in the upwind flux.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Jumps<T> {
    /// For \[p\].
    pub pressure: T,
    /// For n·\[v\].
    pub velocity: T,
}

/// A number for each quantity that the interior penalty can hold on a face.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Held<T> {
    /// For p.
    pub pressure: T,
    /// For the normal part of v.
    pub normal: T,
    /// For the tangential part of v.
    pub tangential: T,
}

impl BoundaryType {
    /// The factors of the jumps in the upwind flux.
    pub fn reflection(self) -> Jumps<f64> {
        match self {
            Self::Dirichlet | Self::Absorbing => Jumps { pressure: 1.0, velocity: 1.0 },
            Self::Neumann | Self::Wall => Jumps { pressure: 0.0, velocity: 2.0 },
            Self::Pressure => Jumps { pressure: 2.0, velocity: 0.0 },
        }
    }

    /// Whether a wave that meets it head on leaves.
    pub fn is_open(self) -> bool {
        self.reflection() == Jumps { pressure: 1.0, velocity: 1.0 }
    }

    /// What the interior penalty holds.
    fn holds(self) -> Held<bool> {
        Held {
            pressure: matches!(self, Self::Dirichlet | Self::Pressure),
            normal: matches!(self, Self::Dirichlet | Self::Neumann | Self::Wall),
            tangential: matches!(self, Self::Dirichlet | Self::Neumann),
        }
    }
}

/// The coefficients of one face, seen from inside. All zero means no face at all.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Flux<T> {
    /// The reflection factors times 1/(Z + Z′) and Z′/(Z + Z′).
    pub upwind: Jumps<T>,
    /// κD, or 0 for what is not held. κ is the weight of each side's slope: ½ on inner faces, and 1 on the boundary.
    pub diffusion: Held<T>,
    /// σ/κ.
    pub penalty: T,
    /// Between bricks, 1/h of the neighbor.
    pub outside_inverse_width: T,
    /// 1 where the nonlinear face term applies.
    pub nonlinear: T,
}

/// 2DD′/(D + D′), and zero if either is.
pub fn harmonic_mean(a: f64, b: f64) -> f64 {
    if a * b == 0.0 { 0.0 } else { 2.0 * a * b / (a + b) }
}

impl Flux<f64> {
    /// Between two media, with the penalty `sigma`.
    pub fn inner(inside: &Model, outside: &Model, sigma: f64) -> Self {
        let both = inside.impedance() + outside.impedance();
        let upwind = Jumps { pressure: 1.0 / both, velocity: outside.impedance() / both };
        let zeta = 0.5 * harmonic_mean(inside.zeta, outside.zeta);
        let diffusion =
            Held { pressure: 0.5 * harmonic_mean(inside.beta, outside.beta), normal: zeta, tangential: zeta };
        Self {
            upwind,
            diffusion,
            penalty: 2.0 * sigma,
            outside_inverse_width: 0.0,
            nonlinear: f64::from(inside == outside),
        }
    }

    /// On a side of the domain, with the penalty `sigma`.
    pub fn boundary(model: &Model, kind: BoundaryType, sigma: f64) -> Self {
        let Jumps { pressure, velocity } = kind.reflection();
        let upwind = Jumps { pressure: pressure / (2.0 * model.impedance()), velocity: velocity / 2.0 };
        let holds = kind.holds();
        let diffusion = Held {
            pressure: f64::from(holds.pressure) * model.beta,
            normal: f64::from(holds.normal) * model.zeta,
            tangential: f64::from(holds.tangential) * model.zeta,
        };
        Self { upwind, diffusion, penalty: sigma, ..Self::default() }
    }

    /// On an open side, where the medium has the `impedance` and not that of `model`. This holds p − Z n·v with it.
    pub fn open_to(self, model: &Model, impedance: f64) -> Self {
        let both = model.impedance() + impedance;
        Self { upwind: Jumps { pressure: 1.0 / both, velocity: impedance / both }, ..self }
    }
}

impl<T: Copy> Flux<T> {
    /// Combines the coefficients of several faces, or converts those of one.
    #[inline(always)]
    pub fn from_fn<U: Copy>(entry: impl Fn(fn(&Flux<U>) -> U) -> T) -> Self {
        Self {
            upwind: Jumps { pressure: entry(|f| f.upwind.pressure), velocity: entry(|f| f.upwind.velocity) },
            diffusion: Held {
                pressure: entry(|f| f.diffusion.pressure),
                normal: entry(|f| f.diffusion.normal),
                tangential: entry(|f| f.diffusion.tangential),
            },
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
        self.upwind.velocity * jump_normal - self.upwind.pressure * jump_p
    }

    /// (⟨∇u⟩·n + σ \[u\])/κ, from the sum of both sides' ∇u·n. The flux is −κD times this.
    #[inline(always)]
    pub fn penalized(&self, normal_slopes: T, jump: T) -> T {
        normal_slopes.plus(self.penalty, jump)
    }

    /// κD times the components of `u` that the face holds.
    #[inline(always)]
    pub fn held<const D: usize>(&self, u: State<T, D>, normal: Vector<T, D>) -> State<T, D> {
        let Held { pressure, normal: normal_velocity, tangential: tangential_velocity } = self.diffusion;
        let v = (u.v * tangential_velocity).plus((normal_velocity - tangential_velocity) * normal.dot(u.v), normal);
        State { p: u.p * pressure, v }
    }
}
