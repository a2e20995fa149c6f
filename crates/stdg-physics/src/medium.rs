//! A medium as a case gives it: the same everywhere, or by formulas of position.

use std::f64::consts::TAU;
use std::rc::Rc;

use num_complex::Complex64;
use stdg_formula::Formula;
use stdg_mesh::Point;

use crate::materials::Attenuation;
use crate::model::Model;

/// What fills a region.
#[derive(Clone, Debug)]
pub struct Medium {
    /// Its coefficients. With a `profile` they are only typical ones.
    pub model: Model,
    /// The loss of a plane wave. If `model` has diffusion, that stands for it.
    pub attenuation: Option<Attenuation>,
    /// Its properties, if they depend on position.
    pub profile: Option<Rc<Profile>>,
}

/// The properties of a medium as formulas of position, in SI units.
#[derive(Debug)]
pub struct Profile {
    /// Its key in the case file, for messages.
    pub key: String,
    /// c at the frequency `at`.
    pub sound_speed: Formula,
    /// ρ.
    pub density: Formula,
    /// B/A, unless it is linear.
    pub b_over_a: Option<Formula>,
    /// a₀ of an [`Attenuation`].
    pub loss: Formula,
    /// f₀ of the same.
    pub at: Formula,
    /// y of the same.
    pub power: Formula,
}

impl Profile {
    /// c, ρ, B/A, a₀, f₀ and y.
    pub fn formulas(&self) -> [Formula; 6] {
        let b_over_a = self.b_over_a.clone().unwrap_or_default();
        [&self.sound_speed, &self.density, &b_over_a, &self.loss, &self.at, &self.power].map(Formula::clone)
    }

    /// The medium where [`Self::formulas`] have these values. An error names the key and says what is wrong.
    #[inline]
    pub fn with(&self, values: [f64; 6]) -> Result<(Model, Attenuation), (&'static str, String)> {
        let [sound_speed, density, b_over_a, value, at, power] = values;
        let is_positive = |x: f64| (1e-30..1e30).contains(&x);
        let rules = [
            (is_positive(sound_speed), "sound_speed", "must be positive"),
            (is_positive(density), "density", "must be positive"),
            (b_over_a.is_finite(), "b_over_a", "must be a finite number"),
            (value >= 0.0 && value.is_finite(), "attenuation.value", "must not be negative"),
            (is_positive(at), "attenuation.at", "must be positive"),
            ((0.0..=2.0).contains(&power), "attenuation.power", "must lie between 0 and 2"),
        ];
        if let Some(index) = rules.iter().position(|(holds, ..)| !holds) {
            let (_, key, rule) = rules[index];
            return Err((key, format!("{rule}, but is {}", values[index])));
        }
        let b_over_a = self.b_over_a.is_some().then_some(b_over_a);
        Ok((Model::from_medium(density, sound_speed, b_over_a, 0.0), Attenuation { value, at, power }))
    }
}

impl From<Model> for Medium {
    fn from(model: Model) -> Self {
        Self { model, attenuation: None, profile: None }
    }
}

impl Medium {
    /// c and ρ at a point.
    pub fn speed_and_density(&self, point: Point) -> [f64; 2] {
        let of_profile = |profile: &Rc<Profile>| [&profile.sound_speed, &profile.density].map(|f| f.at(0.0, point));
        self.profile.as_ref().map_or([self.model.speed(), self.model.epsilon], of_profile)
    }

    /// The loss that belongs into the compressibility, because no diffusion stands for it.
    pub fn loss(&self) -> Option<Attenuation> {
        self.attenuation.filter(|loss| loss.value > 0.0 && !self.model.is_lossy())
    }

    /// Whether it has an attenuation anywhere.
    pub fn attenuates(&self) -> bool {
        self.attenuation.is_some_and(|loss| loss.value > 0.0)
            || self.profile.as_ref().is_some_and(|profile| !profile.loss.is_zero())
    }

    /// α at one frequency. With a loss it is k²/(εω²) for the complex wavenumber k = ω/c(ω) − i a(ω).
    pub fn compressibility(&self, frequency: f64) -> Complex64 {
        let Some(attenuation) = self.loss() else { return self.model.alpha.into() };
        let slowness = 1.0 / self.model.speed() + attenuation.added_slowness(frequency);
        Complex64::new(slowness, -attenuation.loss(frequency) / (TAU * frequency)).powi(2) / self.model.epsilon
    }
}
