//! A cell that is awake: what it keeps, and what it has yet to take in.

use std::rc::Rc;

use stdg_forms::Operator;
use stdg_linalg::Complex;
use stdg_physics::Model;
use stdg_rows::{Write, row};
use stdg_tensor::{Pack, Rule};

use crate::inverse::Block;
use crate::kernels::{Kernels, Nonlinearity};
use crate::rows::Extents;
use crate::store::Share;

/// The nonlinear terms change by at most this many times their share of the load, over the change of the solution.
const NONLINEAR_GAIN: f64 = 4.0;

/// What the nonlinear terms of a brick depend on.
struct Terms {
    /// For unknowns whose unit is 1.
    model: Model,
    inverse_widths: [f64; 3],
    inverse_radii: Vec<f64>,
    factors: [Vec<Pack>; 2],
}

impl Terms {
    fn new(operator: &Operator, extents: Extents, cell: usize) -> Self {
        let layout = &operator.layout;
        let space = &layout.space;
        let model = space.model(cell);
        let reach = model.speed() * operator.time.duration;
        let [p, v] = [0, 1].map(|component| layout.energy_scale(cell, component).recip());
        let [of_pressure, of_velocity] =
            [v / model.alpha, 1.0 / (model.epsilon * v)].map(|factor| factor / model.speed());
        let gauss = Rule::gauss(extents.degree.line_modes());
        let radii = gauss.points.iter().map(|y| space.center(cell)[1] + (y - 0.5) * space.lengths(cell)[1]);
        let (index, lane) = layout.batch_of(cell);
        let factors = |quantity: usize| {
            let contrast = operator.coefficients.contrast(layout, index);
            let factors = contrast.map_or(&[][..], |contrast| &contrast.nonlinear[quantity]);
            let twice = factors.iter().cycle().map(|factor| Complex::new(factor.0[lane], factor.0[lane]));
            let points: Vec<_> = twice.take(extents.field * gauss.len()).collect();
            points.chunks(gauss.len()).map(|line| row(line.iter().copied())).collect()
        };
        Self {
            model: Model {
                gamma: model.gamma * of_pressure,
                delta: model.delta * of_pressure,
                eta: model.eta * v * v * of_velocity,
                theta: model.theta * p * p * of_velocity,
                ..Model::default()
            },
            inverse_widths: space.shapes[cell].lengths.map(|length| reach / length),
            inverse_radii: radii.filter(|_| space.part.mesh().is_axisymmetric()).map(|y| reach / y).collect(),
            factors: [0, 1].map(factors),
        }
    }

    fn in_units_of(&self, unit: f64) -> Nonlinearity<'_> {
        let Model { gamma, delta, eta, theta, .. } = self.model;
        Nonlinearity {
            model: Model {
                gamma: gamma * unit,
                delta: delta * unit,
                eta: eta * unit,
                theta: theta * unit,
                ..self.model
            },
            inverse_widths: self.inverse_widths,
            inverse_radii: &self.inverse_radii,
            factors: &self.factors,
        }
    }
}

/// Its sizes are sums of squares, in the norm of the residual.
pub(crate) struct Brick {
    block: Rc<Block>,
    terms: Option<Box<Terms>>,
    /// The size of the load.
    pub load: f64,
    /// That of the nonlinear terms.
    pub nonlinear_terms: f64,
    /// What the incoming waves have changed by, since the brick has last sent its own.
    pub unseen_waves: f64,
    /// About what the scattered load lacks. It is the largest number until the nonlinear terms have been found.
    pub unseen_remainder: f64,
}

impl Brick {
    /// An own cell at rest.
    pub fn new(operator: &Operator, extents: Extents, cell: usize, block: Rc<Block>) -> Self {
        let terms =
            operator.layout.space.model(cell).is_nonlinear().then(|| Box::new(Terms::new(operator, extents, cell)));
        Self { block, terms, load: 0.0, nonlinear_terms: 0.0, unseen_waves: 0.0, unseen_remainder: 0.0 }
    }

    /// Starts a solve with a `load` of this `size`.
    pub fn take_load(&mut self, kernels: &mut dyn Kernels, share: &mut Share, load: &mut [Pack], size: f64) {
        if self.terms.is_some() || self.block.contraction > 0.0 {
            kernels.start_scattering(&self.block, load, share.scattered);
        }
        kernels.respond(&self.block, load, share.response, Write::Replace);
        self.load = size;
        self.nonlinear_terms = 0.0;
        self.unseen_waves = 0.0;
        self.unseen_remainder = if self.terms.is_some() { f64::MAX } else { self.feedback() * size };
    }

    /// The square of the share of a change in the solution that comes back as a change of the remainder.
    fn feedback(&self) -> f64 {
        let nonlinear =
            if self.nonlinear_terms > 0.0 { NONLINEAR_GAIN * (self.nonlinear_terms / self.load).sqrt() } else { 0.0 };
        (self.block.contraction + nonlinear).min(1.0).powi(2)
    }

    /// What the scattered load would lack after [`Self::send`].
    pub fn remainder_after_sending(&self) -> f64 {
        self.unseen_remainder + self.feedback() * self.unseen_waves
    }

    /// One step of the scattered load. The nonlinear terms count only with the `unit` of the unknowns.
    pub fn scatter(&mut self, kernels: &mut dyn Kernels, share: &mut Share, unit: Option<f64>, spare: &mut [Pack]) {
        let nonlinearity = self.terms.as_ref().zip(unit).map(|(terms, unit)| terms.in_units_of(unit));
        let mut residual = 0.0;
        if nonlinearity.is_some() || self.block.contraction > 0.0 {
            self.solve(kernels, share, spare);
            let found = kernels.scatter(&self.block, nonlinearity.as_ref(), spare, share.scattered);
            kernels.respond(&self.block, spare, share.response, Write::Add);
            self.nonlinear_terms = found.nonlinear_terms;
            residual = found.residual;
        }
        self.unseen_waves = 0.0;
        self.unseen_remainder = self.feedback() * residual;
    }

    /// The waves that leave.
    pub fn send(&mut self, kernels: &mut dyn Kernels, share: &Share, outgoing: &mut [Pack]) {
        kernels.send(&self.block, share.response, share.incoming, outgoing);
        self.unseen_remainder = self.remainder_after_sending();
        self.unseen_waves = 0.0;
    }

    /// The fields.
    pub fn solve(&self, kernels: &mut dyn Kernels, share: &Share, solution: &mut [Pack]) {
        kernels.solve(&self.block, share.response, share.incoming, solution);
    }
}
