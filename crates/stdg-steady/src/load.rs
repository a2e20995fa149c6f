//! The right-hand side of one harmonic.

use stdg_forms::{DataError, Interval, Loader, Operator};
use stdg_linalg::Complex;
use stdg_physics::Period;
use stdg_tensor::{Pack, Rule};

/// Terms times the inverse of the mass matrix, batch by batch. A batch without any has no packs.
#[derive(Clone)]
pub(crate) struct Load(pub Vec<Vec<Pack>>);

impl Load {
    /// The harmonic's share of the sources, the transducers and the boundary data.
    pub fn of_data(
        operator: &Operator,
        loader: &mut Loader,
        period: &Period,
        harmonic: usize,
    ) -> Result<Self, DataError> {
        let layout = &operator.layout;
        let mut load = Self(vec![Vec::new(); layout.batches.len()]);
        if harmonic > period.highest_in_data {
            return Ok(load);
        }
        // With these points no other harmonic of the data can pass for this one.
        let rule = Rule::harmonic(harmonic, 2 * period.highest_in_data + 2);
        let interval = Interval { time: period.grid(), slab: period.settled, rule: Some(&rule) };
        loader.start(&layout.space, interval)?;
        let mut terms = Vec::new();
        for (index, batch) in layout.batches.iter().enumerate() {
            terms.resize(batch.slab.len(), Pack::ZERO);
            if !loader.load_batch(operator, index, interval, &mut terms)? {
                continue;
            }
            // The loader scales its terms like the residual of a march.
            let scales = layout.weights(batch).scale.map(|scale| scale * operator.time.duration);
            let inverses = scales.map(|scale| scale.map(|scale| if scale > 0.0 { 1.0 / scale } else { 0.0 }));
            for (field, terms) in terms.chunks_mut(batch.degree.space_modes(layout.dimension())).enumerate() {
                let inverse = inverses[(field % (layout.dimension() + 1)).min(1)];
                terms.iter_mut().for_each(|term| *term = *term * inverse);
            }
            load.0[index].clone_from(&terms);
        }
        Ok(load)
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }
}

/// The right-hand sides of the own cells, for one harmonic.
pub(crate) trait Loads {
    /// That of the cell in a batch and a lane, in `numbers`, unless it is zero.
    fn of_cell<'a>(&self, place: (usize, usize), numbers: &'a mut Vec<Complex>) -> Option<&'a [Complex]>;
}

impl Loads for Load {
    fn of_cell<'a>(&self, (batch, lane): (usize, usize), numbers: &'a mut Vec<Complex>) -> Option<&'a [Complex]> {
        lane_of(&self.0[batch], lane, numbers)
    }
}

/// One lane of the `terms` of a batch or a chord, in `numbers`, unless it is zero.
pub(crate) fn lane_of<'a>(terms: &[Pack], lane: usize, numbers: &'a mut Vec<Complex>) -> Option<&'a [Complex]> {
    let (real, imaginary) = terms.split_at(terms.len() / 2);
    numbers.clear();
    numbers.extend(real.iter().zip(imaginary).map(|(re, im)| Complex::new(re.0[lane], im.0[lane])));
    numbers.iter().any(|number| *number != Complex::ZERO).then_some(numbers)
}
