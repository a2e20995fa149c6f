//! Peaks, means and harmonics at fixed points, gathered from the polynomials in time.

use std::f64::consts::TAU;
use std::ops::Range;

use stdg_forms::Contrast;
use stdg_physics::{Averaging, TimeGrid};
use stdg_tensor::basis::{TIME_DERIVATIVE, modes_at};
use stdg_tensor::{MAX_MODES, MAX_POINTS, Pack, Real, Rule, TensorRule};

use crate::points::PointSeries;
use crate::scratch::{Scratch, scatter};
use crate::slab::{Instant, Slab};

/// What is kept for some points, as `[quantity][point]`: the two peaks, the integrals up to the cut, and the
/// integrals after it, which a longer run would need. The *cut* is the end of the last whole period.
///
/// The integrals are of p², of the heat, of the three components of p v, and of p cos nωt and p sin nωt.
#[derive(Clone, Copy)]
pub struct Moments {
    /// The interval.
    pub averaging: Averaging,
}

const PEAKS: usize = 2;
const MEANS: usize = 5;

/// The part of a slab that lies on one side of the cut.
struct Piece {
    first_quantity: usize,
    /// `[a][b]` = ∫ φ_a φ_b dt.
    gram: [[f64; MAX_MODES]; MAX_MODES],
    /// For each harmonic, ∫ φ_a cos nωt dt and ∫ φ_a sin nωt dt.
    waves: Vec<[f64; MAX_MODES]>,
    whole: bool,
}

/// What one slab adds.
struct Step {
    pieces: Vec<Piece>,
    /// The basis at times close enough together to find a peak.
    samples: Vec<[f64; MAX_MODES]>,
}

impl Moments {
    fn integrals(&self) -> usize {
        MEANS + 2 * self.averaging.harmonics
    }

    /// The numbers kept for each point.
    pub fn quantities(&self) -> usize {
        PEAKS + 2 * self.integrals()
    }

    /// Whether a slab reaches into the interval.
    pub fn covers(&self, slab: &Slab) -> bool {
        slab.time.at(slab.index, 1.0) > self.averaging.from
    }

    /// The state of `points` points before the first slab.
    pub fn empty(&self, points: usize) -> Vec<f64> {
        let mut kept = vec![0.0; self.quantities() * points];
        kept[..PEAKS * points].fill(f64::MIN);
        kept
    }

    /// Joins what was gathered over other slabs.
    pub fn merge(&self, kept: &mut [f64], other: &[f64]) {
        let peaks = PEAKS * kept.len() / self.quantities();
        kept.iter_mut().zip(other).enumerate().for_each(|(i, (a, b))| *a = if i < peaks { a.max(*b) } else { *a + b });
    }

    /// Counts the integrals after the cut, now that the cut has moved past them.
    pub fn move_cut(&self, kept: &mut [f64]) {
        let points = kept.len() / self.quantities();
        let (before, after) = kept[PEAKS * points..].split_at_mut(self.integrals() * points);
        before.iter_mut().zip(after).for_each(|(before, after)| *before += std::mem::take(after));
    }

    /// The names of [`Self::results`].
    pub fn names(&self) -> Vec<String> {
        let harmonics = (1..=self.averaging.harmonics).flat_map(|n| [format!("p_{n}"), format!("phase_{n}")]);
        ["p_max", "p_min", "p_rms"]
            .map(String::from)
            .into_iter()
            .chain(harmonics)
            .chain(["intensity", "heating"].map(String::from))
            .collect()
    }

    /// The statistics of one point, for a run that ended at `end`.
    pub fn results(&self, kept: &[f64], point: usize, end: f64) -> Vec<f64> {
        let points = kept.len() / self.quantities();
        let duration = self.averaging.cut(end) - self.averaging.from;
        let mean = |quantity: usize| kept[(PEAKS + quantity) * points + point] / duration;
        let mut results = vec![kept[point], -kept[points + point], mean(0).max(0.0).sqrt()];
        for n in 0..self.averaging.harmonics {
            let cos = mean(MEANS + 2 * n);
            let sin = mean(MEANS + 2 * n + 1);
            results.extend([2.0 * cos.hypot(sin), (-sin).atan2(cos)]);
        }
        results.extend([mean(2).hypot(mean(3)).hypot(mean(4)), mean(1)]);
        results
    }

    fn step(&self, time: TimeGrid, slab: u64, modes: usize) -> Option<Step> {
        let fraction = |t: f64| ((t - time.at(slab, 0.0)) / time.step()).clamp(0.0, 1.0);
        let start = fraction(self.averaging.from);
        let cut = fraction(self.averaging.cut(time.end));
        let piece = |(side, part): (usize, Range<f64>)| {
            let rule = Rule::gauss(MAX_POINTS);
            let length = part.end - part.start;
            let first_quantity = PEAKS + side * self.integrals();
            let waves = vec![[0.0; MAX_MODES]; 2 * self.averaging.harmonics];
            let mut piece = Piece { first_quantity, gram: Default::default(), waves, whole: length > 1.0 - 1e-12 };
            for (x, weight) in
                rule.points.iter().zip(&rule.weights).map(|(x, w)| (part.start + length * x, w * length * time.step()))
            {
                let basis = modes_at(x);
                let phase = TAU * self.averaging.frequency.unwrap_or(0.0) * time.at(slab, x);
                for a in 0..MAX_MODES {
                    (0..MAX_MODES).for_each(|b| piece.gram[a][b] += weight * basis[a] * basis[b]);
                }
                for (n, waves) in piece.waves.chunks_mut(2).enumerate() {
                    let (sin, cos) = ((n + 1) as f64 * phase).sin_cos();
                    (0..MAX_MODES).for_each(|a| {
                        (waves[0][a], waves[1][a]) =
                            (waves[0][a] + weight * basis[a] * cos, waves[1][a] + weight * basis[a] * sin)
                    });
                }
            }
            piece
        };
        let pieces: Vec<_> = [start..cut, cut..1.0]
            .into_iter()
            .enumerate()
            .filter(|(_, part)| part.end - part.start > 1e-9)
            .map(piece)
            .collect();
        // A sine that this degree resolves moves by less than 0.1 % between a sample and its peak.
        let count = 6 * modes;
        let samples = (0..=count).map(|i| modes_at(start + (1.0 - start) * i as f64 / count as f64)).collect();
        (!pieces.is_empty()).then_some(Step { pieces, samples })
    }

    /// Adds the energy per volume that each cell has gained in a slab, evenly over its `points` and over the slab.
    pub fn add_heat(&self, slab: &Slab, heat: &[f64], points: usize, kept: &mut [f64]) {
        for piece in self.step(slab.time, slab.index, 1).into_iter().flat_map(|step| step.pieces) {
            let share = piece.gram[0][0] / slab.time.step();
            for (heat, kept) in heat.iter().zip(kept.chunks_mut(self.quantities() * points)) {
                kept[(piece.first_quantity + 1) * points..][..points].iter_mut().for_each(|sum| *sum += share * heat);
            }
        }
    }

    /// Adds a slab to the statistics of single points, kept one after another. They get no heating.
    pub fn add_points(&self, time: TimeGrid, slab: u64, series: &[PointSeries], kept: &mut [f64]) {
        let Some(step) = self.step(time, slab, MAX_MODES) else { return };
        for (series, kept) in series.iter().zip(kept.chunks_mut(self.quantities())) {
            let mut update = |quantity: usize, value: f64, peak: bool| {
                kept[quantity] = if peak { kept[quantity].max(value) } else { kept[quantity] + value }
            };
            step.add(MAX_MODES, 4, |a, c| series.0[a][c], f64::max, &mut update);
        }
    }
}

impl Piece {
    /// ∫ f g dt.
    fn product<T: Real>(&self, modes: usize, f: impl Fn(usize) -> T, g: impl Fn(usize) -> T) -> T {
        let mut sum = T::splat(0.0);
        for a in 0..modes {
            for b in if self.whole { a..a + 1 } else { 0..modes } {
                sum.add_scaled(self.gram[a][b], f(a) * g(b));
            }
        }
        sum
    }
}

impl Step {
    /// Reports each quantity of the series `u(mode, component)`, and whether it is a peak.
    fn add<T: Real>(
        &self,
        modes: usize,
        components: usize,
        u: impl Fn(usize, usize) -> T,
        max: impl Fn(T, T) -> T,
        update: &mut impl FnMut(usize, T, bool),
    ) {
        let against = |row: &[f64; MAX_MODES]| (1..modes).fold(u(0, 0) * row[0], |sum, a| sum + u(a, 0) * row[a]);
        let peaks = self
            .samples
            .iter()
            .map(against)
            .fold([T::splat(f64::MIN); 2], |[high, low], p| [max(high, p), max(low, -p)]);
        (0..PEAKS).for_each(|quantity| update(quantity, peaks[quantity], true));
        for piece in &self.pieces {
            for c in 0..components {
                // The heat lies between p² and p v.
                let integral = if c == 0 { 0 } else { c + 1 };
                update(piece.first_quantity + integral, piece.product(modes, |a| u(a, 0), |b| u(b, c)), false);
            }
            piece
                .waves
                .iter()
                .enumerate()
                .for_each(|(i, wave)| update(piece.first_quantity + MEANS + i, against(wave), false));
        }
    }
}

impl Scratch {
    /// The integral of Σ d_l τ_l (∂t r_l)², which is what relaxation takes, as `[piece][point]`. Empty without any.
    fn absorption(&mut self, slab: Slab, index: usize, lattice: &Rule, step: &Step) -> Vec<Pack> {
        let layout = slab.layout();
        let problem = &layout.space.forms.problem;
        let relaxes = slab.operator.coefficients.contrast(layout, index).is_some_and(Contrast::relaxes);
        let Some(relaxation) = problem.relaxation.as_ref().filter(|_| relaxes) else { return Vec::new() };
        let batch = &layout.batches[index];
        let nodes = TensorRule::volume(lattice, layout.dimension());
        let points = nodes.len();
        let lanes = batch.cells.map(|cell| {
            let mixtures = layout.space.mixtures_on(cell, lattice, &mut self.sampler.kronecker);
            mixtures.iter().map(|mixture| relaxation.of(mixture).strengths).collect::<Vec<_>>()
        });
        let mut absorbed = vec![Pack::ZERO; step.pieces.len() * points];
        let mut rate = Vec::new();
        for (l, &tau) in relaxation.times.iter().enumerate() {
            slab.operator.relaxation_rate(index, l, [slab.u.values, slab.memory], &mut rate);
            self.evaluate(batch, &rate, None, nodes);
            for point in 0..points {
                let factor = Pack::from_fn(|lane| tau * lanes[lane][point.min(lanes[lane].len() - 1)][l]);
                let mode = |a: usize| self.values[a * points + point];
                for (piece, absorbed) in step.pieces.iter().zip(absorbed.chunks_mut(points)) {
                    absorbed[point] += factor * piece.product(batch.degree.time_modes(), mode, mode);
                }
            }
        }
        absorbed
    }

    /// Adds a slab to the statistics of each own cell's lattice of this order, kept one cell after another.
    pub fn add_statistics(&mut self, slab: Slab, before: &Instant, moments: &Moments, order: usize, kept: &mut [f64]) {
        let layout = slab.layout();
        let forms = &slab.layout().space.forms;
        let dimension = forms.dimension;
        let components = forms.components();
        let lattice = Rule::lattice(order);
        let before = before.values_in(layout);
        let nodes = TensorRule::volume(&lattice, dimension);
        let points = nodes.len();
        let max = |a: Pack, b: Pack| Pack::from_fn(|lane| if a.0[lane] > b.0[lane] { a.0[lane] } else { b.0[lane] });
        let mut indices = 0..;
        for group in layout.batches.chunk_by(|a, b| a.degree.time == b.degree.time) {
            let modes = group[0].degree.time_modes();
            let Some(step) = moments.step(slab.time, slab.index, modes) else { return };
            for (batch, index) in group.iter().zip(&mut indices) {
                let absorbed = self.absorption(slab, index, &lattice, &step);
                let u = &slab.u.values[batch.slab.clone()];
                let model = layout.model(batch);
                self.evaluate(batch, u, None, nodes);
                if model.is_lossy() {
                    let start = &before[batch.instant.clone()][..batch.degree.space_modes(dimension)];
                    self.sampler.kronecker.apply(
                        nodes.of_cell(batch.degree.line_modes(), None),
                        None,
                        start,
                        &mut self.data,
                    );
                }
                for point in 0..points {
                    let mut update = |quantity: usize, value: Pack, peak: bool| {
                        for (&cell, value) in batch.cells[..batch.used].iter().zip(value.0) {
                            let entry = &mut kept[(cell * moments.quantities() + quantity) * points + point];
                            *entry = if peak { entry.max(value) } else { *entry + value };
                        }
                    };
                    let entry = |a: usize, c: usize| (a * components + c) * points + point;
                    step.add(modes, components, |a, c| self.values[entry(a, c)], max, &mut update);
                    for (piece, power) in step.pieces.iter().zip(absorbed.chunks(points)) {
                        update(piece.first_quantity + 1, power[point], false);
                    }
                    if !model.is_lossy() {
                        continue;
                    }
                    // ∂t p with the jump at the start, which makes it right at any degree.
                    let rate: [Pack; MAX_MODES] = std::array::from_fn(|a| {
                        let start = self.data[point] * -Rule::end(0).values[0][a];
                        (0..modes).fold(start, |sum, b| sum + self.values[entry(b, 0)] * TIME_DERIVATIVE[a][b])
                    });
                    let factor = model.heating() / slab.time.step().powi(2);
                    for piece in &step.pieces {
                        update(
                            piece.first_quantity + 1,
                            piece.product(modes, |a| rate[a], |b| rate[b]) * factor,
                            false,
                        );
                    }
                }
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
