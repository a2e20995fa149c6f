//! Gathers all data into a right-hand side.

use stdg_kernels::{Prior, spare_len};
use stdg_mesh::Face;
use stdg_tensor::{Pack, TensorRule};

use super::boundary::Boundary;
use super::interval::Interval;
use super::projector::Projector;
use super::sheets::Sheets;
use super::source::Shapes;
use crate::batch::{Batch, Extent, Precision};
use crate::layout::Layout;
use crate::operator::Operator;
use crate::programs::{Data, DataError};
use crate::space::Space;

/// Builds the right-hand sides of one rank's slabs, and remembers what it can use again.
pub struct Loader {
    projector: Projector,
    shapes: Shapes,
    /// The transducers.
    pub sheets: Sheets,
    boundary: Boundary,
    zeros: Vec<Pack>,
}

impl Loader {
    /// For cells of `space` whose degree in space is at most `highest`.
    pub fn new(space: &Space, highest: u8) -> Result<Self, DataError> {
        Ok(Self {
            projector: Projector::new(space),
            shapes: Shapes::new(space),
            sheets: Sheets::new(space, highest)?,
            boundary: Boundary::default(),
            zeros: Vec::new(),
        })
    }

    /// Whether a transducer passes through an own cell or lies on one of its faces.
    pub fn radiates(&self, cell: usize) -> bool {
        self.sheets.in_cell(cell).next().is_some()
    }

    /// The source as written, unless loading has shown it to be zero at all the batch's points.
    pub fn source_on<'a>(&self, layout: &'a Layout, batch: &Batch) -> Option<&'a Data> {
        self.shapes.source_on(layout, batch)
    }

    /// False if [`Self::load_batch`] is known to find no data in a batch, at any time.
    pub fn may_load(&self, layout: &Layout, index: usize) -> bool {
        let batch = &layout.batches[index];
        let programs = &layout.space.forms.programs;
        let has_data =
            |(condition, _): (usize, _)| programs.outside[condition].is_some() || programs.fluxes[condition].is_some();
        let mut sides = Face::all(layout.dimension()).filter(|&face| layout.link(index, face).touches_boundary);
        self.source_on(layout, batch).is_some()
            || batch.cells.iter().any(|&cell| self.radiates(cell))
            || sides.any(|face| layout.conditions(batch, face).any(has_data))
    }

    /// The projection of the initial data, as an instant.
    pub fn initial(&mut self, operator: &Operator) -> Result<Vec<Pack>, DataError> {
        let layout = &*operator.layout;
        let space = &layout.space;
        let projector = &mut self.projector;
        let mut instant = layout.zeros(Extent::Instant);
        let Some(data) = &space.forms.programs.initial else { return Ok(instant) };
        for (index, batch) in layout.batches.iter().enumerate() {
            let nodes = TensorRule::volume(space.forms.problem.scheme.data_rules(batch.degree)[1], layout.dimension());
            projector.sampler.locate_and_measure(space, batch, nodes);
            data.sample(&[0.0], projector.sampler.points(), &mut projector.values)?;
            // A curved cell's mass matrix is not exact, so a constant must go round it to stay a constant.
            let offsets: Vec<_> = projector.values.chunks(nodes.len()).map(|field| field[0]).collect();
            for (field, &offset) in projector.values.chunks_mut(nodes.len()).zip(&offsets) {
                field.iter_mut().for_each(|value| *value = *value - offset);
            }
            projector.project(batch, None, nodes);
            let modes = &mut projector.modes;
            batch.kernels.doubles.inverse_mass(operator.cells(index, Precision::Double).geometry, modes);
            for (field, offset) in modes.chunks_mut(batch.degree.space_modes(layout.dimension())).zip(offsets) {
                field[0] += offset;
            }
            let used = Pack::from_fn(|lane| f64::from(lane < batch.used));
            instant[batch.instant.clone()].iter_mut().zip(modes).for_each(|(out, mode)| *out = *mode * used);
        }
        Ok(instant)
    }

    /// Fails if there is an exact solution that is undefined at t = 0.
    pub fn check_exact(&mut self, layout: &Layout) -> Result<(), DataError> {
        let Some(exact) = &layout.space.forms.programs.exact else { return Ok(()) };
        let Projector { sampler, values, .. } = &mut self.projector;
        layout.batches.iter().try_for_each(|batch| {
            let rule = layout.space.forms.problem.scheme.data_rules(batch.degree)[1];
            sampler.locate(&layout.space, batch, TensorRule::volume(rule, layout.dimension()));
            exact.sample(&[0.0], sampler.points(), values)
        })
    }

    /// Writes the data's part of the right-hand side over `interval`, scaled like a residual.
    pub fn load(&mut self, operator: &Operator, interval: Interval, load: &mut [Pack]) -> Result<(), DataError> {
        self.start(&operator.layout.space, interval)?;
        for (index, batch) in operator.layout.batches.iter().enumerate() {
            self.load_batch(operator, index, interval, &mut load[batch.slab.clone()])?;
        }
        Ok(())
    }

    /// Prepares [`Self::load_batch`] for another interval.
    pub fn start(&mut self, space: &Space, interval: Interval) -> Result<(), DataError> {
        self.shapes.start_interval();
        self.sheets.start_interval(&space.forms.problem, interval)
    }

    /// Like [`Self::load`], for the rows of one batch. Returns whether the batch has any data.
    pub fn load_batch(
        &mut self,
        operator: &Operator,
        index: usize,
        interval: Interval,
        terms: &mut [Pack],
    ) -> Result<bool, DataError> {
        let layout = &*operator.layout;
        let forms = &layout.space.forms;
        let batch = &layout.batches[index];
        terms.fill(Pack::ZERO);
        let mut has_terms = self.shapes.add(&mut self.projector, layout, batch, interval, terms)?;
        has_terms |= self.sheets.add(layout, batch, terms);
        let has_outside = self.boundary.add(&mut self.projector, (operator, index), interval, terms)?;
        if !has_terms && !has_outside {
            return Ok(false);
        }
        let cells = operator.cells(index, Precision::Double);
        batch.kernels.doubles.inverse_mass(cells.geometry, terms);
        if has_outside {
            // The data are outside states, so the operator itself turns them into terms.
            self.zeros.resize(terms.len(), Pack::ZERO);
            let spare = &mut self.projector.modes;
            spare.resize(spare_len(forms.dimension, batch.degree), Pack::ZERO);
            batch.kernels.doubles.linear(&cells, [&self.zeros, &self.boundary.outside], Prior::Terms, terms, spare);
        } else {
            for (field, terms) in terms.chunks_mut(batch.degree.space_modes(forms.dimension)).enumerate() {
                let scale = cells.scale[(field % forms.components()).min(1)] * cells.time.duration;
                terms.iter_mut().for_each(|term| *term = *term * scale);
            }
        }
        Ok(true)
    }
}
