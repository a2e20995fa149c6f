//! What the true medium of a batch has beyond its [`Model`], which is all that the tuned kernels know.
//!
//! That is a mass that differs from the model's, relaxation, and another nonlinearity. Each is a factor at the Gauss
//! points, where the mass matrix is diagonal on a cell of any shape.

use stdg_kernels::Sizes;
use stdg_physics::{Mixer, Mixture, Model, Relaxing};
use stdg_tensor::{Kronecker, LANES, Pack};

use crate::batch::Batch;
use crate::forms::Forms;
use crate::space::Space;

/// Factors at the Gauss points of a batch. Each is one pack if it is the same at all points, and empty if it is zero.
#[derive(Default)]
pub struct Contrast {
    /// α∞/α − 1 and ε(x)/ε − 1, where α and ε are the model's.
    pub(crate) masses: [Vec<Pack>; 2],
    /// d_l/α for each mechanism, if the batch has any loss.
    pub(crate) strengths: Vec<Vec<Pack>>,
    /// On the nonlinear terms in the equations of p and of v. Both are empty if those are the model's own.
    pub nonlinear: [Vec<Pack>; 2],
}

/// Keeps one pack for all points if they agree, and none if that is zero.
fn condensed(mut factors: Vec<Pack>) -> Vec<Pack> {
    if factors.iter().all(|factor| *factor == factors[0]) {
        factors.truncate(usize::from(factors[0] != Pack::ZERO));
        factors.shrink_to_fit();
    }
    factors
}

/// The medium of an own cell for the scheme, at the Gauss points or once for all. None if its model says all.
pub(crate) fn mixtures(
    space: &Space,
    cell: usize,
    line_modes: usize,
    kronecker: &mut Kronecker,
) -> Option<Vec<Mixture>> {
    if let Some(variation) = space.variation(cell) {
        return Some(variation.at_gauss(line_modes, kronecker));
    }
    let problem = &space.forms.problem;
    let medium = &space.media.table[space.medium(cell)];
    let loss = problem.relaxation.as_ref().and(medium.loss())?;
    Some(vec![Mixer::new(problem.mixing.frequency).mixture(&medium.model, Some(loss))])
}

/// The coefficients of a march at one point.
pub(crate) fn relaxing(forms: &Forms, mixture: &Mixture) -> Relaxing {
    let without = Relaxing { alpha: mixture.alpha, ..Relaxing::default() };
    forms.problem.relaxation.as_ref().map_or(without, |relaxation| relaxation.of(mixture))
}

impl Contrast {
    /// That of a batch, unless it has none.
    pub(crate) fn new(space: &Space, batch: &Batch, model: &Model, kronecker: &mut Kronecker) -> Option<Self> {
        let of_cell = |&cell: &usize| mixtures(space, cell, batch.degree.line_modes(), kronecker);
        let lanes: Vec<_> = batch.cells[..batch.used].iter().map(of_cell).collect::<Option<_>>()?;
        let points = lanes.iter().map(Vec::len).max().unwrap_or(1);
        let mechanisms = space.forms.problem.relaxation.as_ref().map_or(0, |relaxation| relaxation.times.len());
        let zeros = vec![Pack::ZERO; points];
        let mut masses = [zeros.clone(), zeros.clone()];
        let mut nonlinear = masses.clone();
        let mut strengths = vec![zeros; mechanisms];
        let scales_nonlinear = model.is_nonlinear() && space.variation(batch.cells[0]).is_some();
        for (point, lane) in (0..points).flat_map(|point| (0..LANES).map(move |lane| (point, lane))) {
            let of_lane = lanes.get(lane).unwrap_or(&lanes[0]);
            let mixture = &of_lane[point.min(of_lane.len() - 1)];
            let relaxing = relaxing(&space.forms, mixture);
            masses[0][point].0[lane] = relaxing.alpha / model.alpha - 1.0;
            masses[1][point].0[lane] = mixture.epsilon / model.epsilon - 1.0;
            strengths
                .iter_mut()
                .zip(relaxing.strengths)
                .for_each(|(factors, d)| factors[point].0[lane] = d / model.alpha);
            if scales_nonlinear {
                let factors = mixture.nonlinear_factors(model);
                (0..2).for_each(|quantity| nonlinear[quantity][point].0[lane] = factors[quantity]);
            }
        }
        let mut strengths: Vec<_> = strengths.into_iter().map(condensed).collect();
        if strengths.iter().all(Vec::is_empty) {
            strengths.clear();
        }
        let nonlinear = if scales_nonlinear { nonlinear } else { Default::default() };
        Some(Self { masses: masses.map(condensed), strengths, nonlinear })
    }

    /// Whether the batch has a loss by relaxation.
    pub fn relaxes(&self) -> bool {
        !self.strengths.is_empty()
    }

    /// Turns the nonlinear terms of the model into those of the true medium.
    pub fn scale_nonlinear(&self, forms: &Forms, batch: &Batch, terms: &mut [Pack], spare: &mut Vec<Pack>) {
        let sizes = Sizes { dimension: forms.dimension, modes: batch.degree.line_modes() };
        let points = batch.degree.space_modes(forms.dimension);
        if self.nonlinear[0].is_empty() {
            return;
        }
        let is_by_point = self.nonlinear[0].len() > 1;
        if is_by_point {
            spare.clear();
            spare.extend_from_slice(terms);
            forms.points[0].to_points(sizes, spare, terms);
        }
        for (field, terms) in terms.chunks_mut(points).enumerate() {
            let factors = &self.nonlinear[(field % forms.components()).min(1)];
            terms.iter_mut().zip(factors.iter().cycle()).for_each(|(term, &factor)| *term = *term * factor);
        }
        if is_by_point {
            forms.points[0].to_modes(sizes, terms);
        }
    }
}
