//! The properties of a medium that average like a mass, so that they can be projected where media share a cell.
//!
//! The wave operator has no coefficients: all of a medium sits in M = diag(α, ε). So α and ε average, and c does not.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;

use crate::materials::Attenuation;
use crate::medium::Medium;
use crate::model::Model;

/// A loss is cut off at this a/k, where a wave dies within a wavelength. Past 1 the real part of α would be negative.
pub const STRONGEST_LOSS: f64 = 0.5;

/// A medium at one point, at the [`Mixer`]'s frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Mixture {
    /// Re α.
    pub alpha: f64,
    /// ε.
    pub epsilon: f64,
    /// −Im α.
    pub loss: f64,
    /// `loss` times the power of its law.
    pub loss_power: f64,
    /// α times [`Model::nonlinearity`]: the compressibility of second order.
    pub nonlinearity: f64,
    /// 1 in a nonlinear medium, and else 0.
    pub nonlinear_share: f64,
    /// β, unless `loss` stands for it.
    pub beta: f64,
    /// ζ, likewise.
    pub zeta: f64,
}

/// Turns media into mixtures at one frequency.
pub struct Mixer {
    frequency: f64,
    /// The latest law, with a value of 1.
    law: Attenuation,
    /// What that law adds to k/ω.
    slowness: Complex64,
}

impl Mixer {
    /// For mixtures at `frequency`.
    pub fn new(frequency: f64) -> Self {
        Self { frequency, law: Attenuation { value: 1.0, at: f64::NAN, power: 0.0 }, slowness: Complex64::ZERO }
    }

    /// The mixture of one medium. An `attenuation` replaces the model's diffusion.
    #[inline]
    pub fn mixture(&mut self, model: &Model, attenuation: Option<Attenuation>) -> Mixture {
        let mut mixture = Mixture { alpha: model.alpha, epsilon: model.epsilon, ..Mixture::default() };
        if model.is_nonlinear() {
            mixture.nonlinearity = model.alpha * model.nonlinearity();
            mixture.nonlinear_share = 1.0;
        }
        let Some(attenuation) = attenuation.filter(|attenuation| attenuation.value > 0.0) else {
            return Mixture { beta: model.beta, zeta: model.zeta, ..mixture };
        };
        let law = Attenuation { value: 1.0, ..attenuation };
        if law != self.law {
            self.law = law;
            let loss = law.loss(self.frequency) / (TAU * self.frequency);
            self.slowness = Complex64::new(law.added_slowness(self.frequency), -loss);
        }
        let lossless = (model.alpha * model.epsilon).sqrt();
        let mut slowness = lossless + self.slowness * attenuation.value;
        slowness.re = slowness.re.max(lossless / 2.0);
        slowness.im = slowness.im.max(-STRONGEST_LOSS * slowness.re);
        let alpha = slowness * slowness / model.epsilon;
        Mixture { alpha: alpha.re, loss: -alpha.im, loss_power: -alpha.im * attenuation.power, ..mixture }
    }
}

impl Mixture {
    /// The power of its law of loss.
    pub fn power(&self) -> f64 {
        if self.loss > 0.0 { (self.loss_power / self.loss).clamp(0.0, 2.0) } else { 2.0 }
    }

    /// Z = √(ε/α).
    pub fn impedance(&self) -> f64 {
        (self.epsilon / self.alpha).sqrt()
    }

    /// α at `frequency`, for a mixture made at `mixed_at`.
    pub fn compressibility(&self, mixed_at: f64, frequency: f64) -> Complex64 {
        let alpha = Complex64::new(self.alpha, -self.loss);
        if frequency == mixed_at || self.loss == 0.0 {
            return alpha;
        }
        let slowness = (alpha * self.epsilon).sqrt();
        let attenuation = Attenuation { value: -slowness.im * TAU * mixed_at, at: mixed_at, power: self.power() };
        let model = Model::from_medium(self.epsilon, 1.0 / slowness.re, None, 0.0);
        Medium { model, attenuation: Some(attenuation), profile: None }.compressibility(frequency)
    }

    /// The factors on the nonlinear terms of `reference`, in the equations of p and of v.
    ///
    /// They make [`Model::nonlinearity`] that of the mixture, so a wave steepens at the right rate.
    pub fn nonlinear_factors(&self, reference: &Model) -> [f64; 2] {
        let of_velocity = self.nonlinear_share * self.epsilon / reference.epsilon;
        let from_velocity = of_velocity * (reference.eta * self.alpha / self.epsilon - reference.theta);
        [(2.0 * self.nonlinearity / self.alpha - from_velocity) / (reference.gamma + reference.delta), of_velocity]
    }
}
