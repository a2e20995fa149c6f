//! The geometry of one cell, as its nonlinear terms need it.

use stdg_forms::{Batch, Operator, Sampler, Space};
use stdg_linalg::Complex;
use stdg_mesh::Point;
use stdg_physics::Period;
use stdg_tensor::{Pack, Quadrature, Rule, TensorRule};

/// The wave vector that the fundamental would have as its carrier, if it had one like the other harmonics.
pub(super) fn carrier_of_fundamental(period: &Period) -> Point {
    period.carrier(2).map(|x| x / 2.0)
}

/// One lane of a [`stdg_forms::Sample`].
pub(super) struct Site {
    /// ∇ξ_k. On a face, the first is the outer normal instead.
    pub directions: [Point; 3],
    pub jacobian: f64,
    pub inverse_radius: f64,
    /// What turns the fundamental into its amplitude under a carrier.
    pub phase: Complex,
}

/// For each cell of a batch, the sites at these `nodes`.
pub(super) fn sites(
    sampler: &mut Sampler,
    (space, batch): (&Space, &Batch),
    period: &Period,
    nodes: TensorRule,
) -> Vec<Vec<Site>> {
    let mut phases = Vec::new();
    sampler.locate_and_measure(space, batch, nodes);
    sampler.phases(carrier_of_fundamental(period), &mut phases);
    let site = |lane: usize, point: usize| {
        let sample = sampler.at(point);
        let directions = if nodes.face.is_some() { &[sample.normal; 3] } else { &sample.metric };
        Site {
            directions: [0, 1, 2].map(|k| [0, 1, 2].map(|i| directions[k].0[i].0[lane])),
            jacobian: sample.jacobian.0[lane],
            inverse_radius: sample.inverse_radius.0[lane],
            phase: Complex::new(phases[point].re.0[lane], phases[point].im.0[lane]),
        }
    };
    (0..batch.used).map(|lane| (0..nodes.len()).map(|point| site(lane, point)).collect()).collect()
}

/// What a nonlinear cell keeps for a whole solve.
#[derive(Default)]
pub(super) struct Geometry {
    /// At the points of the rule that is exact for the terms.
    pub sites: Vec<Site>,
    /// At the Gauss points, what turns a term of p and one of v into a load: the inverse of the mass matrix, times the
    /// true nonlinearity over the model's. It is empty if all are 1.
    pub factors: Vec<[f64; 2]>,
}

impl Geometry {
    /// That of each cell of batch `index`.
    pub fn of_batch(sampler: &mut Sampler, operator: &Operator, period: &Period, index: usize) -> Vec<Self> {
        let layout = &*operator.layout;
        let (space, batch) = (&*layout.space, &layout.batches[index]);
        let modes = batch.degree.line_modes();
        let [exact, gauss] = [Quadrature::Exact.rule(modes), Rule::gauss(modes)]
            .map(|rule| TensorRule::volume(rule, layout.dimension()));
        let sites = sites(sampler, (space, batch), period, exact);

        sampler.measure(space, batch, gauss);
        let contrast = operator.coefficients.contrast(layout, index).filter(|c| !c.nonlinear[0].is_empty());
        let is_plain = contrast.is_none() && space.part.mesh().is_box() && !space.part.mesh().is_axisymmetric();
        let factor = |point: usize, quantity: usize| {
            let of_medium = contrast.map(|contrast| &contrast.nonlinear[quantity]);
            of_medium.map_or(Pack([1.0; _]), |factors| factors[point % factors.len()]) / sampler.at(point).jacobian
        };
        let points = if is_plain { 0 } else { gauss.len() };
        let factors: Vec<_> = (0..points).map(|point| [0, 1].map(|quantity| factor(point, quantity))).collect();
        let of_lane = |lane: usize| factors.iter().map(|both| both.map(|factor| factor.0[lane])).collect();
        sites.into_iter().enumerate().map(|(lane, sites)| Self { sites, factors: of_lane(lane) }).collect()
    }
}
