//! The terms of the source f. Where f is a sum of products, each factor in space is projected once.

use stdg_tensor::{Degree, Pack, TensorRule};

use super::interval::{Interval, Series, series};
use super::projector::{Projector, add_product};
use crate::batch::Batch;
use crate::layout::Layout;
use crate::programs::{Data, DataError, Source, first_undefined};
use crate::space::Space;

/// The terms of a cell's factors in space, for one degree. Factors that vanish on the cell are left out.
#[derive(Clone, Default)]
struct CellShapes {
    degree: Option<u8>,
    /// Whether all of them are zero at the points of that degree's rule.
    vanish: bool,
    products: Vec<usize>,
    terms: Vec<f64>,
}

/// The projected factors of the source.
pub(super) struct Shapes {
    cells: Vec<CellShapes>,
    /// By source and time degree, for each product.
    series: Vec<((usize, u8), Vec<Series>)>,
}

impl Shapes {
    pub fn new(space: &Space) -> Self {
        Self { cells: vec![CellShapes::default(); space.part.owned()], series: Vec::new() }
    }

    pub fn start_interval(&mut self) {
        self.series.clear();
    }

    fn series_index(
        &mut self,
        layout: &Layout,
        interval: Interval,
        (number, source): (usize, &Source),
        degree: Degree,
    ) -> usize {
        self.series.iter().position(|entry| entry.0 == (number, degree.time)).unwrap_or_else(|| {
            let problem = &layout.space.forms.problem;
            let count = source.components.len();
            let rule = interval.rule_or(problem.scheme.data_rules(degree)[0]);
            let mut values = vec![0.0; rule.len() * count];
            source.times.evaluate(&interval.times(rule), &[], &mut values);
            let all = (0..count).map(|product| series(rule, values[product..].iter().step_by(count).copied()));
            self.series.push(((number, degree.time), all.collect()));
            self.series.len() - 1
        })
    }

    /// Adds the source to `terms`, which are zero. Returns whether they may have changed.
    pub fn add(
        &mut self,
        projector: &mut Projector,
        layout: &Layout,
        batch: &Batch,
        interval: Interval,
        terms: &mut [Pack],
    ) -> Result<bool, DataError> {
        let forms = &layout.space.forms;
        let dimension = layout.dimension();
        let Some((number, source)) = forms.programs.source(batch.kind.medium) else { return Ok(false) };
        let [time, space] = forms.problem.scheme.data_rules(batch.degree);
        let time = interval.rule_or(time);
        let nodes = TensorRule::volume(space, dimension);
        let modes = batch.degree.space_modes(dimension);
        let cells = &batch.cells[..batch.used];
        if cells.iter().any(|&cell| self.cells[cell].degree != Some(batch.degree.space)) {
            self.project_shapes(projector, layout, batch, source, nodes);
        }
        let index = self.series_index(layout, interval, (number, source), batch.degree);
        let mut changed = false;
        for (lane, cell) in cells.iter().map(|&cell| &self.cells[cell]).enumerate() {
            for (&product, shape) in cell.products.iter().zip(cell.terms.chunks(modes)) {
                let place = (source.components[product] * modes, lane);
                add_product(terms, batch.instant.len(), place, &self.series[index].1[product], shape);
                changed = true;
            }
        }
        if let Some(rest) = &source.rest {
            projector.sampler.locate_and_measure(&layout.space, batch, nodes);
            Data::evaluate(rest, &interval.times(time), projector.sampler.points(), &mut projector.values);
            projector.add_to(batch, time, nodes, terms);
            changed = true;
        }
        // A factor may overflow where the product does not; the formula as written decides.
        if changed && first_undefined(terms).is_some() {
            projector.sampler.locate_and_measure(&layout.space, batch, nodes);
            source.whole.sample(&interval.times(time), projector.sampler.points(), &mut projector.values)?;
            terms.fill(Pack::ZERO);
            projector.add_to(batch, time, nodes, terms);
        }
        Ok(changed)
    }

    /// The source as written, unless loading has shown it to be zero at all the batch's points.
    pub fn source_on<'a>(&self, layout: &'a Layout, batch: &Batch) -> Option<&'a Data> {
        let (_, source) = layout.space.forms.programs.source(batch.kind.medium)?;
        let mut cells = batch.cells[..batch.used].iter().map(|&cell| &self.cells[cell]);
        let zero = source.rest.is_none() && cells.all(|cell| cell.vanish && cell.degree == Some(batch.degree.space));
        (!zero).then_some(&source.whole)
    }

    fn project_shapes(
        &mut self,
        projector: &mut Projector,
        layout: &Layout,
        batch: &Batch,
        source: &Source,
        nodes: TensorRule,
    ) {
        projector.values.clear();
        projector.modes.clear();
        if !source.components.is_empty() {
            projector.sampler.locate_and_measure(&layout.space, batch, nodes);
            Data::evaluate(&source.shapes, &[0.0], projector.sampler.points(), &mut projector.values);
            projector.project(batch, None, nodes);
        }
        for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
            let vanish = projector.values.iter().all(|value| value.0[lane] == 0.0);
            let mut shapes = CellShapes { degree: Some(batch.degree.space), vanish, ..CellShapes::default() };
            for (product, modes) in projector.modes.chunks(batch.degree.space_modes(layout.dimension())).enumerate() {
                if modes.iter().any(|mode| mode.0[lane] != 0.0) {
                    shapes.products.push(product);
                    shapes.terms.extend(modes.iter().map(|mode| mode.0[lane]));
                }
            }
            self.cells[cell] = shapes;
        }
    }
}
