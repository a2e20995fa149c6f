//! The terms in time that a [`Contrast`] adds to those of the model: ∂t ((M(x) − M) u + Σ d_l r_l).

use std::ops::Range;

use stdg_kernels::{PointKernels, Product, Sizes};
use stdg_linalg::Complex;
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::{Pack, Rule};

use crate::batch::{Batch, Precision};
use crate::contrast::Contrast;
use crate::mechanism::time_matrix;
use crate::operator::Operator;

/// Factors at the Gauss points and a matrix in time, which act on one input.
type Term<'a> = (&'a [Pack], &'a TimeMatrix);

/// Sums up the terms of p or of v on one batch. It goes through the Gauss points only if some factor varies.
struct Sum<'a> {
    kernels: &'a dyn PointKernels,
    sizes: Sizes,
    points: usize,
    components: Range<usize>,
    is_by_point: bool,
    weight: f64,
}

impl<'a> Sum<'a> {
    fn new(operator: &'a Operator, batch: &Batch, contrast: &Contrast, precision: Precision, quantity: usize) -> Self {
        let forms = &operator.layout.space.forms;
        let strengths = if quantity == 0 { &contrast.strengths[..] } else { &[] };
        Self {
            kernels: forms.points[precision as usize],
            sizes: Sizes { dimension: forms.dimension, modes: batch.degree.line_modes() },
            points: batch.degree.space_modes(forms.dimension),
            components: if quantity == 0 { 0..1 } else { 1..forms.components() },
            is_by_point: strengths.iter().chain([&contrast.masses[quantity]]).any(|factors| factors.len() > 1),
            weight: operator.coefficients.media[batch.kind.medium].mass(quantity) * operator.time.rate,
        }
    }

    /// The places of the components in each mode in time of a vector with `length` packs.
    fn places(&self, length: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let within = self.components.start * self.points..self.components.end * self.points;
        (0..length)
            .step_by((self.sizes.dimension + 1) * self.points)
            .map(move |start| start + within.start..start + within.end)
    }

    fn add<'t>(
        &self,
        sign: f64,
        terms: impl IntoIterator<Item = Term<'t>>,
        input: &[Pack],
        out: &mut [Pack],
        spare: &mut Vec<Pack>,
    ) {
        let mut terms = terms.into_iter().filter(|(factors, _)| !factors.is_empty()).peekable();
        let mut values = input;
        if self.is_by_point && terms.peek().is_some() {
            spare.resize(spare.len().max(input.len()), Pack::ZERO);
            self.places(input.len())
                .for_each(|place| self.kernels.to_points(self.sizes, &input[place.clone()], &mut spare[place]));
            values = &spare[..input.len()];
        }
        for (factors, in_time) in terms {
            let product = Product { in_time, factors, weight: sign * self.weight, components: self.components.clone() };
            self.kernels.add(self.sizes, &product, values, out);
        }
    }

    fn finish(&self, out: &mut [Pack]) {
        if self.is_by_point {
            self.places(out.len()).for_each(|place| self.kernels.to_modes(self.sizes, &mut out[place]));
        }
    }
}

/// What to find the excess terms of. Each part may be left out.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    /// The unknowns of the batch, and what stands for ∂t in the mass terms.
    pub slab: Option<(&'a [Pack], &'a TimeMatrix)>,
    /// The batch's part of the instant that the slab starts from.
    pub instant: Option<&'a [Pack]>,
    /// The same of the memory.
    pub memory: Option<&'a [Pack]>,
}

impl Operator {
    /// Overwrites `out` with the excess terms of a batch.
    pub(crate) fn excess(
        &self,
        (batch, contrast): (&Batch, &Contrast),
        precision: Precision,
        inputs: Inputs,
        out: &mut [Pack],
        spare: &mut Vec<Pack>,
    ) {
        out.fill(Pack::ZERO);
        for quantity in 0..2 {
            let sum = Sum::new(self, batch, contrast, precision, quantity);
            let mass = &contrast.masses[quantity][..];
            let strengths = if quantity == 0 { &contrast.strengths[..] } else { &[] };
            let relaxing = || strengths.iter().zip(self.mechanisms(batch));
            if let Some((u, in_time)) = inputs.slab {
                let terms = relaxing().map(|(factors, mechanism)| (&factors[..], &mechanism.from_pressure));
                sum.add(1.0, terms.chain([(mass, in_time)]), u, out, spare);
            }
            if let Some(instant) = inputs.instant {
                let start = time_matrix([batch.degree.time_modes(), 1], |a, _| Rule::end(0).values[0][a]);
                sum.add(-1.0, [(mass, &start)], instant, out, spare);
            }
            for ((factors, mechanism), r) in relaxing().zip(inputs.memory.unwrap_or_default().chunks(sum.points)) {
                sum.add(-1.0, [(&factors[..], &mechanism.from_start)], r, out, spare);
            }
            sum.finish(out);
        }
    }

    /// Adds `factor` times the terms of the slab's start to a right-hand side: ∫ M u(t⁻)·z(t⁺), and those of the memory.
    /// An empty memory counts as zero.
    pub fn add_start(&self, factor: f64, start: [&[Pack]; 2], load: &mut [Pack]) {
        let mut spare = Default::default();
        for (index, batch) in self.layout.reached() {
            self.add_start_of_batch(index, factor, start, &mut load[batch.slab.clone()], &mut spare);
        }
    }

    /// The same for the rows of one batch.
    pub fn add_start_of_batch(
        &self,
        index: usize,
        factor: f64,
        [instant, memory]: [&[Pack]; 2],
        load: &mut [Pack],
        [terms, spare]: &mut [Vec<Pack>; 2],
    ) {
        let layout = &*self.layout;
        let batch = &layout.batches[index];
        let instant = &instant[batch.instant.clone()];
        layout.add_start(batch, factor, instant, load);
        let Some(contrast) = self.coefficients.contrast(layout, index) else { return };
        let inputs =
            Inputs { slab: None, instant: Some(instant), memory: memory.get(self.memory_extent().range(batch)) };
        terms.resize(load.len(), Pack::ZERO);
        self.excess((batch, contrast), Precision::Double, inputs, terms, spare);
        let scale = &layout.weights(batch).scale;
        let split = batch.degree.space_modes(layout.dimension());
        for (load, terms) in load.chunks_mut(instant.len()).zip(terms.chunks(instant.len())) {
            layout.space.forms.dense.add_weighted(load, scale, -factor * self.time.duration, terms, split);
        }
    }

    /// The true α and ε of an own cell over its model's, where the time matrix is the number `eigenvalue`.
    /// Each is given at the Gauss points, or once for all.
    pub fn masses(&self, cell: usize, eigenvalue: Complex) -> [Vec<Complex>; 2] {
        let (index, lane) = self.layout.batch_of(cell);
        let Some(contrast) = self.coefficients.contrast(&self.layout, index) else {
            return [0, 1].map(|_| vec![Complex::ONE]);
        };
        let mechanisms = self.mechanisms(&self.layout.batches[index]).iter();
        let relaxing =
            contrast.strengths.iter().zip(mechanisms.map(|mechanism| (1.0 + mechanism.lag * eigenvalue).inv()));
        let of_pressure = relaxing.chain([(&contrast.masses[0], Complex::ONE)]).collect();
        [of_pressure, vec![(&contrast.masses[1], Complex::ONE)]].map(|terms: Vec<_>| {
            let points = terms.iter().map(|(factors, _)| factors.len()).fold(1, usize::max);
            let mut masses = vec![Complex::ONE; points];
            for (factors, weight) in terms {
                masses
                    .iter_mut()
                    .zip(factors.iter().cycle())
                    .for_each(|(mass, factor)| *mass += weight * factor.0[lane]);
            }
            masses
        })
    }

    /// Fills `out` with the excess terms inside a slab, which leave out the jump at its start. Returns whether the batch
    /// has any.
    pub fn excess_within(&self, index: usize, [u, memory]: [&[Pack]; 2], out: &mut Vec<Pack>) -> bool {
        let batch = &self.layout.batches[index];
        let Some(contrast) = self.coefficients.contrast(&self.layout, index) else { return false };
        let at_start = Rule::end(0).values[0];
        let derivative =
            time_matrix([batch.degree.time_modes(); 2], |a, b| self.time.matrix[a][b] - at_start[a] * at_start[b]);
        let inputs = Inputs {
            slab: Some((&u[batch.slab.clone()], &derivative)),
            instant: None,
            memory: memory.get(self.memory_extent().range(batch)),
        };
        out.resize(batch.slab.len(), Pack::ZERO);
        self.excess((batch, contrast), Precision::Double, inputs, out, &mut Vec::new());
        true
    }
}
