//! The terms of the source f. Where f is a sum of products, each factor in space is projected once.

use super::programs::{Data, Source, first_undefined};
use super::{DataError, Loader};
use crate::basis::{Degree, MAX_MODES, Rule};
use crate::layout::{Batch, Layout};
use crate::simd::Pack;
use crate::space::Space;
use crate::tensor::Stencil;

/// The terms of a cell's factors in space, for one degree. Factors that vanish on the cell are left out.
#[derive(Clone, Default)]
struct CellShapes {
    degree: Option<u8>,
    /// Whether all of them are zero at the points of that degree's rule.
    vanish: bool,
    products: Vec<usize>,
    terms: Vec<f64>,
}

/// The coefficients of a factor in time on the current slab.
type Series = [f64; MAX_MODES];

pub(super) struct Shapes {
    cells: Vec<CellShapes>,
    /// By source and time degree, for each product.
    series: Vec<((usize, u8), Vec<Series>)>,
}

/// The Legendre coefficients of a function with these values at the points of `rule`.
pub(super) fn series(rule: &Rule, values: impl Iterator<Item = f64> + Clone) -> Series {
    std::array::from_fn(|a| values.clone().zip(&rule.tests).map(|(value, test)| value * test[a]).sum())
}

/// Adds `in_time` ⊗ `shape` to one component in one lane of a cell's terms.
pub(super) fn add_product(
    terms: &mut [Pack],
    mode_len: usize,
    (start, lane): (usize, usize),
    in_time: &Series,
    shape: &[f64],
) {
    for (mode, &factor) in terms.chunks_mut(mode_len).zip(in_time).filter(|(_, factor)| **factor != 0.0) {
        mode[start..].iter_mut().zip(shape).for_each(|(term, shape)| term.0[lane] += factor * shape);
    }
}

impl Shapes {
    pub fn new(space: &Space) -> Self {
        Self { cells: vec![CellShapes::default(); space.part.owned()], series: Vec::new() }
    }

    pub fn start_slab(&mut self) {
        self.series.clear();
    }

    fn series_index(
        &mut self,
        layout: &Layout,
        slab: u64,
        (number, source): (usize, &Source),
        degree: Degree,
    ) -> usize {
        self.series.iter().position(|entry| entry.0 == (number, degree.time)).unwrap_or_else(|| {
            let problem = &layout.space.forms.problem;
            let count = source.components.len();
            let rule = problem.scheme.data_rules(degree)[0];
            let mut values = vec![0.0; rule.len() * count];
            source.times.evaluate(&problem.time.times(slab, rule), &[], &mut values);
            let all = (0..count).map(|product| series(rule, values[product..].iter().step_by(count).copied()));
            self.series.push(((number, degree.time), all.collect()));
            self.series.len() - 1
        })
    }
}

impl Loader {
    /// Adds the source to `terms`, which are zero. Returns whether they may have changed.
    pub(super) fn add_source(
        &mut self,
        layout: &Layout,
        batch: &Batch,
        slab: u64,
        terms: &mut [Pack],
    ) -> Result<bool, DataError> {
        let forms = &layout.space.forms;
        let dimension = layout.dimension();
        let Some((number, source)) = forms.programs.source(batch.class.medium) else { return Ok(false) };
        let [time, space] = forms.problem.scheme.data_rules(batch.degree);
        let stencil = Stencil::volume(space, dimension);
        let modes = batch.degree.space_modes(dimension);
        let cells = &batch.cells[..batch.used];
        if cells.iter().any(|&cell| self.shapes.cells[cell].degree != Some(batch.degree.space)) {
            self.project_shapes(layout, batch, source, stencil);
        }
        let index = self.shapes.series_index(layout, slab, (number, source), batch.degree);
        let mut changed = false;
        for (lane, cell) in cells.iter().map(|&cell| &self.shapes.cells[cell]).enumerate() {
            for (&product, shape) in cell.products.iter().zip(cell.terms.chunks(modes)) {
                let place = (source.components[product] * modes, lane);
                add_product(terms, batch.instant.len(), place, &self.shapes.series[index].1[product], shape);
                changed = true;
            }
        }
        if let Some(rest) = &source.rest {
            self.sampler.locate_and_measure(&layout.space, batch, stencil);
            Data::evaluate(rest, &forms.problem.time.times(slab, time), &self.sampler, dimension, &mut self.values);
            self.add_projection(batch, time, stencil, terms);
            changed = true;
        }
        // A factor may overflow where the product does not; the formula as written decides.
        if changed && first_undefined(terms).is_some() {
            self.sampler.locate_and_measure(&layout.space, batch, stencil);
            source.whole.sample(&forms.problem.time.times(slab, time), &self.sampler, dimension, &mut self.values)?;
            terms.fill(Pack::ZERO);
            self.add_projection(batch, time, stencil, terms);
        }
        Ok(changed)
    }

    /// The source as written, unless loading has shown it to be zero at all the batch's points.
    pub(crate) fn source_on<'a>(&self, layout: &'a Layout, batch: &Batch) -> Option<&'a Data> {
        let (_, source) = layout.space.forms.programs.source(batch.class.medium)?;
        let mut cells = batch.cells[..batch.used].iter().map(|&cell| &self.shapes.cells[cell]);
        let zero = source.rest.is_none() && cells.all(|cell| cell.vanish && cell.degree == Some(batch.degree.space));
        (!zero).then_some(&source.whole)
    }

    fn add_projection(&mut self, batch: &Batch, time: &Rule, stencil: Stencil, terms: &mut [Pack]) {
        self.project(batch, Some(time), stencil);
        terms.iter_mut().zip(&self.modes).for_each(|(term, &mode)| *term += mode);
    }

    /// Turns `values` at the measured points into terms, in `modes`.
    pub(super) fn project(&mut self, batch: &Batch, time: Option<&Rule>, stencil: Stencil) {
        if batch.class.mapped || stencil.face.is_some() {
            self.weigh(stencil);
        }
        let in_time = time.map(|rule| rule.projection(batch.degree.time_modes()));
        self.sampler.tensor.apply(
            stencil.projection(batch.degree.line_modes()),
            in_time,
            &self.values,
            &mut self.modes,
        );
    }

    fn project_shapes(&mut self, layout: &Layout, batch: &Batch, source: &Source, stencil: Stencil) {
        self.values.clear();
        self.modes.clear();
        if !source.components.is_empty() {
            self.sampler.locate_and_measure(&layout.space, batch, stencil);
            Data::evaluate(&source.shapes, &[0.0], &self.sampler, layout.dimension(), &mut self.values);
            self.project(batch, None, stencil);
        }
        for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
            let vanish = self.values.iter().all(|value| value.0[lane] == 0.0);
            let mut shapes = CellShapes { degree: Some(batch.degree.space), vanish, ..CellShapes::default() };
            for (product, modes) in self.modes.chunks(batch.degree.space_modes(layout.dimension())).enumerate() {
                if modes.iter().any(|mode| mode.0[lane] != 0.0) {
                    shapes.products.push(product);
                    shapes.terms.extend(modes.iter().map(|mode| mode.0[lane]));
                }
            }
            self.shapes.cells[cell] = shapes;
        }
    }
}
