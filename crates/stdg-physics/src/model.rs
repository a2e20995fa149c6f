//! The equations at a point, written once for every dimension and kind of number.
//!
//! ```text
//! α ∂t p + div v − β Δp + γ p div v + δ ∇p·v  = p_S
//! ε ∂t v + ∇p    − ζ Δv + ½ ∇(η |v|² − θ p²)  = v_S
//! ```
//!
//! The model and its scheme are those of Corallo, Lehner and Wieners, *A parallel space-time p-adaptive discontinuous
//! Galerkin method for nonlinear acoustics*, arXiv:2602.12788. `docs/method.md` states both.

use stdg_tensor::{Real, array};

use crate::state::{Jet, State, Vector};

/// The coefficients of one medium.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "named as in the equations above")]
pub struct Model {
    pub alpha: f64,
    pub beta: f64,
    pub gamma: f64,
    pub delta: f64,
    pub epsilon: f64,
    pub zeta: f64,
    pub eta: f64,
    pub theta: f64,
}

impl Default for Model {
    fn default() -> Self {
        Self { alpha: 1.0, beta: 0.0, gamma: 0.0, delta: 0.0, epsilon: 1.0, zeta: 0.0, eta: 0.0, theta: 0.0 }
    }
}

impl Model {
    /// α = δ = θ = 1/(ρc²), γ = (1 + B/A) α, ε = η = ρ, β = α b/2, ζ = ε b/2. Without B/A it is linear.
    pub fn from_medium(density: f64, sound_speed: f64, b_over_a: Option<f64>, diffusivity: f64) -> Self {
        let alpha = 1.0 / (density * sound_speed * sound_speed);
        let epsilon = density;
        let beta = alpha * diffusivity / 2.0;
        let zeta = epsilon * diffusivity / 2.0;
        let linear = Self { alpha, beta, epsilon, zeta, ..Self::default() };
        b_over_a.map_or(linear, |ratio| Self {
            gamma: (1.0 + ratio) * alpha,
            delta: alpha,
            eta: density,
            theta: alpha,
            ..linear
        })
    }

    /// c = 1/√(αε).
    pub fn speed(&self) -> f64 {
        1.0 / (self.alpha * self.epsilon).sqrt()
    }

    /// Z = √(ε/α).
    pub fn impedance(&self) -> f64 {
        (self.epsilon / self.alpha).sqrt()
    }

    /// The largest entry of M⁻¹D.
    pub fn diffusivity(&self) -> f64 {
        (self.beta / self.alpha).max(self.zeta / self.epsilon)
    }

    /// The heat of a plane wave over the mean of (∂t p)². It makes that heat Σ a(nω) |p_n|²/(ρc).
    pub fn heating(&self) -> f64 {
        (self.beta / self.alpha + self.zeta / self.epsilon) * self.alpha * self.alpha * self.epsilon
    }

    /// How much faster a crest of unit pressure runs, over c: (γ + δ + ηα/ε − θ)/2, which in a medium is (1 + B/2A)/(ρc²).
    pub fn nonlinearity(&self) -> f64 {
        (self.gamma + self.delta + self.eta * self.alpha / self.epsilon - self.theta) / 2.0
    }

    /// Whether D is not zero.
    pub fn is_lossy(&self) -> bool {
        self.beta != 0.0 || self.zeta != 0.0
    }

    /// Whether N is not zero.
    pub fn is_nonlinear(&self) -> bool {
        [self.gamma, self.delta, self.eta, self.theta] != [0.0; 4]
    }

    /// M = diag(α, ε, …).
    #[inline(always)]
    pub fn mass(&self, component: usize) -> f64 {
        if component == 0 { self.alpha } else { self.epsilon }
    }

    /// D = diag(β, ζ, …).
    #[inline(always)]
    pub fn diffusion(&self, component: usize) -> f64 {
        if component == 0 { self.beta } else { self.zeta }
    }

    /// A u + s M u = (div v, ∇p) + s M u, with the `damping` s of an absorbing layer.
    #[inline(always)]
    pub fn wave<T: Real, const D: usize>(&self, u: &Jet<T, D>, damping: T) -> State<T, D> {
        State {
            p: u.divergence.plus(damping * self.alpha, u.value.p),
            v: u.gradient_of(0).plus(damping * self.epsilon, u.value.v),
        }
    }

    /// N(u, z) = (γ z_p div u_v + δ ∇u_p·z_v, η (∇u_v)ᵀ z_v − θ z_p ∇u_p).
    #[inline(always)]
    pub fn nonlinear<T: Real, const D: usize>(&self, u: &Jet<T, D>, z: State<T, D>) -> State<T, D> {
        let gradient_p = u.gradient_of(0);
        let convection = Vector(array!(|k| u.gradient[k].v.dot(z.v)));
        State {
            p: (gradient_p.dot(z.v) * self.delta).plus(z.p * self.gamma, u.divergence),
            v: (convection * T::splat(self.eta)).plus(z.p * -self.theta, gradient_p),
        }
    }

    /// The nonlinear face term ½ (γ ⟨p⟩ n·\[v\] + δ \[p\] n·⟨v⟩, (η ⟨v⟩·\[v\] − θ ⟨p⟩ \[p\]) n), given `sum` = 2⟨u⟩.
    ///
    /// It is not in the paper. Without it the jumps escape N, and the scheme loses an order (`docs/method.md`).
    #[inline(always)]
    pub fn nonlinear_face<T: Real, const D: usize>(
        &self,
        sum: State<T, D>,
        jump: State<T, D>,
        normal: Vector<T, D>,
    ) -> State<T, D> {
        let compression = sum.p * (self.gamma / 4.0);
        State {
            p: (compression * normal.dot(jump.v)).plus(jump.p * (self.delta / 4.0), normal.dot(sum.v)),
            v: normal * (sum.v.dot(jump.v) * (self.eta / 4.0)).plus(sum.p * (-self.theta / 4.0), jump.p),
        }
    }
}
