//! The right-hand side: source, boundary and initial data, which enter by quadrature.

mod boundary;
mod programs;
mod sheet;
mod source;
mod transducer;

use std::rc::Rc;

pub(crate) use programs::{Data, Programs};
use stdg_mesh::describe;
pub use transducer::{Signal, Surface, Transducer, across};

use self::sheet::Sheet;
use self::source::Shapes;
use crate::kernels::spare_len;
use crate::layout::{Extent, Layout};
use crate::sampler::Sampler;
use crate::simd::{Pack, Real};
use crate::space::Space;
use crate::tensor::Stencil;

/// Data that cannot be used where they are needed.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct DataError {
    /// The key in the case file.
    pub key: String,
    /// What is wrong, with time and place.
    pub cause: String,
}

impl DataError {
    fn undefined(key: String, time: f64, point: &[f64]) -> Self {
        Self {
            key,
            cause: format!("is not a finite number (NaN or infinite) at t = {time:.6e}, x = {}", describe(point)),
        }
    }
}

/// Builds the right-hand sides of one rank's slabs, and remembers what it can use again.
pub struct Loader {
    sampler: Sampler,
    shapes: Shapes,
    sheets: Vec<Sheet>,
    values: Vec<Pack>,
    weights: Vec<Pack>,
    modes: Vec<Pack>,
    outside: Vec<Pack>,
    zeros: Vec<Pack>,
}

impl Loader {
    /// For cells of `space` whose degree in space is at most `highest`.
    pub fn new(space: &Rc<Space>, highest: u8) -> Result<Self, DataError> {
        let transducers = 0..space.forms.problem.transducers.len();
        let narrowest = if transducers.is_empty() { 0.0 } else { space.part.mesh().edge_lengths()[0] };
        Ok(Self {
            sampler: Sampler::new(space),
            shapes: Shapes::new(space),
            sheets: transducers.map(|index| Sheet::new(space, index, highest, narrowest)).collect::<Result<_, _>>()?,
            values: Vec::new(),
            weights: Vec::new(),
            modes: Vec::new(),
            outside: Vec::new(),
            zeros: Vec::new(),
        })
    }

    /// The share of each transducer's surface that lies in this rank's cells.
    pub fn coverage(&self) -> Vec<f64> {
        self.sheets.iter().map(|sheet| sheet.coverage).collect()
    }

    /// Whether a transducer passes through an own cell or lies on one of its faces.
    pub fn radiates(&self, cell: usize) -> bool {
        self.sheets.iter().any(|sheet| sheet.terms.contains_key(&cell))
    }

    /// The projection of the initial data, as an instant.
    pub fn initial(&mut self, layout: &Layout) -> Result<Vec<Pack>, DataError> {
        let space = &layout.space;
        let mut instant = layout.zeros(Extent::Instant);
        let Some(data) = &space.forms.programs.initial else { return Ok(instant) };
        for batch in &layout.batches {
            let stencil = Stencil::volume(space.forms.problem.scheme.data_rules(batch.degree)[1], layout.dimension());
            self.sampler.locate_and_measure(space, batch, stencil);
            data.sample(&[0.0], &self.sampler, layout.dimension(), &mut self.values)?;
            // A curved cell's mass matrix is not exact, so a constant must go round it to stay a constant.
            let offsets: Vec<_> = self.values.chunks(stencil.len()).map(|field| field[0]).collect();
            for (field, &offset) in self.values.chunks_mut(stencil.len()).zip(&offsets) {
                field.iter_mut().for_each(|value| *value = *value - offset);
            }
            self.weigh(stencil);
            self.sampler.tensor.apply(
                stencil.projection(batch.degree.line_modes()),
                None,
                &self.values,
                &mut self.modes,
            );
            batch.kernels.inverse_mass(layout.cells(batch).geometry, &mut self.modes);
            for (field, offset) in self.modes.chunks_mut(batch.degree.space_modes(layout.dimension())).zip(offsets) {
                field[0] += offset;
            }
            let used = Pack::from_fn(|lane| f64::from(lane < batch.used));
            instant[batch.instant.clone()].iter_mut().zip(&self.modes).for_each(|(out, &mode)| *out = mode * used);
        }
        Ok(instant)
    }

    /// Fails if there is an exact solution that is undefined at t = 0.
    pub fn check_exact(&mut self, layout: &Layout) -> Result<(), DataError> {
        let Some(exact) = &layout.space.forms.programs.exact else { return Ok(()) };
        layout.batches.iter().try_for_each(|batch| {
            let rule = layout.space.forms.problem.scheme.data_rules(batch.degree)[1];
            self.sampler.locate(&layout.space, batch, Stencil::volume(rule, layout.dimension()));
            exact.sample(&[0.0], &self.sampler, layout.dimension(), &mut self.values)
        })
    }

    /// Multiplies `values` by the density that the sampler measured.
    fn weigh(&mut self, stencil: Stencil) {
        for field in self.values.chunks_mut(stencil.len()) {
            field.iter_mut().enumerate().for_each(|(point, value)| *value = *value * self.sampler.at(point).density);
        }
    }

    /// Writes the data's part of a slab's right-hand side, scaled like a residual.
    pub fn load(&mut self, layout: &Layout, slab: u64, load: &mut [Pack]) -> Result<(), DataError> {
        let forms = &layout.space.forms;
        self.shapes.start_slab();
        self.sheets.iter_mut().try_for_each(|sheet| sheet.start_slab(&forms.problem, slab))?;
        for (index, batch) in layout.batches.iter().enumerate() {
            let terms = &mut load[batch.slab.clone()];
            terms.fill(Pack::ZERO);
            let mut has_terms = self.add_source(layout, batch, slab, terms)?;
            self.sheets.iter().for_each(|sheet| has_terms |= sheet.add(layout, batch, terms));
            let has_outside = self.add_boundary(layout, index, slab, terms)?;
            if !has_terms && !has_outside {
                continue;
            }
            let cells = layout.cells(batch);
            batch.kernels.inverse_mass(cells.geometry, terms);
            if has_outside {
                // The data are outside states, so the operator itself turns them into terms.
                self.zeros.resize(terms.len(), Pack::splat(0.0));
                self.modes.resize(spare_len(forms.dimension, batch.degree), Pack::ZERO);
                batch.kernels.linear(&cells, [&self.zeros, &self.outside], true, terms, &mut self.modes);
            } else {
                for (field, terms) in terms.chunks_mut(batch.degree.space_modes(forms.dimension)).enumerate() {
                    let scale = cells.scale[(field % forms.components()).min(1)];
                    terms.iter_mut().for_each(|term| *term = *term * scale);
                }
            }
        }
        Ok(())
    }
}
