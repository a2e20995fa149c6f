//! Gathers the [`Moments`] of a march on the lattices of the cells.

use bytemuck::cast;
use stdg_forms::{Batch, Contrast};
use stdg_tensor::basis::TIME_DERIVATIVE;
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{MAX_MODES, Pack, Rule, TensorRule, array, vectorized};

use crate::scratch::{Scratch, scatter};
use crate::slab::{Instant, Slab};
use crate::statistics::{Moments, PEAKS, Step};

/// What one slab adds at the `points` of one batch.
struct OfBatch<'a> {
    step: &'a Step,
    modes: usize,
    points: usize,
    /// `[mode][component][point]`.
    values: &'a [Pack],
    /// With diffusion: the heat over ∫ (τ ∂t p)² dt, and p at the end of the slab before.
    diffusion: Option<(f64, &'a [Pack])>,
    /// `[quantity][point]`. Integrals are added to it.
    found: &'a mut [Pack],
}

impl ForLanes for OfBatch<'_> {
    type Output = ();

    fn build<T: Lanes, P: Lanes>(self) {
        let Self { step, modes, points, values, diffusion, found } = self;
        let components = values.len() / (modes * points);
        vectorized! {
            for point in 0..points {
                let u = |a: usize, c: usize| T::load(&values[(a * components + c) * points + point]);
                let mut update = |quantity: usize, value: T, is_peak: bool| {
                    let entry = &mut found[quantity * points + point];
                    *entry = cast(if is_peak { value } else { T::load(entry) + value });
                };
                step.add(modes, components, u, larger, &mut update);
                let Some((factor, before)) = diffusion else { continue };
                // ∂t p with the jump at the start, which makes it right at any degree.
                let rate: [T; MAX_MODES] = array!(|a| {
                    let mut sum = T::load(&before[point]) * -Rule::end(0).values[0][a];
                    for b in 0..modes {
                        sum.add_scaled(TIME_DERIVATIVE[a][b], u(b, 0));
                    }
                    sum
                });
                for piece in &step.pieces {
                    update(piece.first_quantity + 1, piece.product(modes, |a| rate[a], |b| rate[b]) * factor, false);
                }
            }
        }
    }
}

/// The heat of one mechanism of relaxation on one batch: d_l τ_l ∫ (∂t r_l)² dt.
struct Absorption<'a> {
    step: &'a Step,
    modes: usize,
    /// d_l τ_l at each point, or once for all.
    factors: &'a [Pack],
    /// ∂t r_l as `[mode][point]`.
    rates: &'a [Pack],
    found: &'a mut [Pack],
}

impl ForLanes for Absorption<'_> {
    type Output = ();

    fn build<T: Lanes, P: Lanes>(self) {
        let Self { step, modes, factors, rates, found } = self;
        let points = rates.len() / modes;
        vectorized! {
            for piece in &step.pieces {
                let heat = &mut found[(piece.first_quantity + 1) * points..][..points];
                for (point, (heat, factor)) in heat.iter_mut().zip(factors.iter().cycle()).enumerate() {
                    let rate = |a: usize| T::load(&rates[a * points + point]);
                    *heat = cast(T::load(heat).plus(T::load(factor), piece.product(modes, rate, rate)));
                }
            }
        }
    }
}

#[inline(always)]
fn larger<T: Lanes>(a: T, b: T) -> T {
    let [a, b]: [Pack; 2] = [cast(a), cast(b)];
    cast(Pack::from_fn(|lane| if a.0[lane] > b.0[lane] { a.0[lane] } else { b.0[lane] }))
}

/// Joins what a slab has `found` on a batch to what is `kept` for its cells.
fn keep(batch: &Batch, (moments, step): (&Moments, &Step), found: &[Pack], kept: &mut [f64]) {
    let points = found.len() / moments.quantities();
    for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
        let kept = &mut kept[cell * found.len()..][..found.len()];
        kept[..PEAKS * points]
            .iter_mut()
            .zip(found)
            .for_each(|(kept, found)| *kept = if found.0[lane] > *kept { found.0[lane] } else { *kept });
        for piece in &step.pieces {
            let integrals = piece.first_quantity * points..(piece.first_quantity + moments.integrals()) * points;
            kept[integrals.clone()].iter_mut().zip(&found[integrals]).for_each(|(kept, found)| *kept += found.0[lane]);
        }
    }
}

impl Scratch {
    /// Adds what relaxation takes on a batch to the heat that is `found`.
    fn add_absorption(&mut self, slab: Slab, index: usize, lattice: &Rule, step: &Step, found: &mut [Pack]) {
        let layout = slab.layout();
        let forms = &layout.space.forms;
        let relaxes = slab.operator.coefficients.contrast(layout, index).is_some_and(Contrast::relaxes);
        let Some(relaxation) = forms.problem.relaxation.as_ref().filter(|_| relaxes) else { return };
        let batch = &layout.batches[index];
        let lanes = batch.cells.map(|cell| {
            let mixtures = layout.space.mixtures_on(cell, lattice, &mut self.sampler.kronecker);
            mixtures.iter().map(|mixture| relaxation.of(mixture).strengths).collect::<Vec<_>>()
        });
        let distinct = lanes.iter().map(Vec::len).fold(1, usize::max);
        let mut rate = Vec::new();
        for (l, &tau) in relaxation.times.iter().enumerate() {
            slab.operator.relaxation_rate(index, l, [slab.u.values, slab.memory], &mut rate);
            self.evaluate(batch, &rate, None, TensorRule::volume(lattice, layout.dimension()));
            let factor = |point: usize| Pack::from_fn(|lane| tau * lanes[lane][point.min(lanes[lane].len() - 1)][l]);
            let factors: Vec<_> = (0..distinct).map(factor).collect();
            let modes = batch.degree.time_modes();
            forms.simd.dispatch(Absorption { step, modes, factors: &factors, rates: &self.values, found });
        }
    }

    /// Adds a slab to the statistics of each own cell's lattice of this order, kept one cell after another.
    pub fn add_statistics(&mut self, slab: Slab, before: &Instant, moments: &Moments, order: usize, kept: &mut [f64]) {
        let layout = slab.layout();
        let forms = &layout.space.forms;
        let lattice = Rule::lattice(order);
        let before = before.values_in(layout);
        let nodes = TensorRule::volume(&lattice, forms.dimension);
        let points = nodes.len();
        let mut found = vec![Pack::ZERO; moments.quantities() * points];
        let mut indices = 0..;
        for group in layout.batches.chunk_by(|a, b| a.degree.time == b.degree.time) {
            let modes = group[0].degree.time_modes();
            let Some(step) = moments.step(slab.time, slab.index, modes) else { return };
            for (batch, index) in group.iter().zip(&mut indices) {
                // At rest, only the first slab adds anything: peaks of zero.
                if !layout.is_reached(index) && kept[batch.cells[0] * found.len()] >= 0.0 {
                    continue;
                }
                found.fill(Pack::ZERO);
                if layout.is_reached(index) {
                    self.add_absorption(slab, index, &lattice, &step, &mut found);
                    self.evaluate(batch, &slab.u.values[batch.slab.clone()], None, nodes);
                    let model = layout.model(batch);
                    if model.is_lossy() {
                        let start = &before[batch.instant.clone()][..batch.degree.space_modes(forms.dimension)];
                        self.sampler.kronecker.apply(
                            nodes.of_cell(batch.degree.line_modes(), None),
                            None,
                            start,
                            &mut self.data,
                        );
                    }
                    let diffusion =
                        model.is_lossy().then(|| (model.heating() / slab.time.step().powi(2), &self.data[..]));
                    forms.simd.dispatch(OfBatch {
                        step: &step,
                        modes,
                        points,
                        values: &self.values,
                        diffusion,
                        found: &mut found,
                    });
                }
                keep(batch, (moments, &step), &found, kept);
            }
        }
    }

    /// For each own cell, ‖M^½ u‖² over its measure, at `fraction` of a slab.
    pub fn energy_densities(&mut self, slab: Slab, fraction: f64) -> Vec<f64> {
        let layout = slab.layout();
        let rule = Rule::at(&[fraction]);
        let mut cells = vec![0.0; layout.space.part.owned()];
        let mut instant = Vec::new();
        for (index, batch) in layout.batches.iter().enumerate() {
            let in_time = Some(rule.evaluation(batch.degree.time_modes()));
            self.sampler.kronecker.apply([], in_time, &slab.u.values[batch.slab.clone()], &mut instant);
            scatter(batch, self.instant_energy(layout, index, &instant), &mut cells);
        }
        cells.iter_mut().enumerate().for_each(|(cell, energy)| *energy /= layout.space.measure(cell));
        cells
    }
}
