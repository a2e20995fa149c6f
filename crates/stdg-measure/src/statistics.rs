//! Peaks, means and harmonics at fixed points, gathered from the polynomials in time.

use std::f64::consts::TAU;
use std::ops::Range;

use stdg_physics::{Averaging, TimeGrid};
use stdg_tensor::basis::modes_at;
use stdg_tensor::{MAX_MODES, MAX_POINTS, Real, Rule, array};

use crate::points::PointSeries;
use crate::slab::Slab;

/// What is kept for some points, as `[quantity][point]`: the two peaks, the integrals up to the cut, and the
/// integrals after it, which a longer run would need. The *cut* is the end of the last whole period.
///
/// The integrals are of p², of the heat, of the three components of p v, and of p cos nωt and p sin nωt.
#[derive(Clone, Copy)]
pub struct Moments {
    /// The interval.
    pub averaging: Averaging,
}

pub(crate) const PEAKS: usize = 2;
const MEANS: usize = 5;

/// The part of a slab that lies on one side of the cut.
pub(crate) struct Piece {
    pub first_quantity: usize,
    /// `[a][b]` = ∫ φ_a φ_b dt.
    gram: [[f64; MAX_MODES]; MAX_MODES],
    /// For each harmonic, ∫ φ_a cos nωt dt and ∫ φ_a sin nωt dt.
    waves: Vec<[f64; MAX_MODES]>,
    whole: bool,
}

/// What one slab adds.
pub(crate) struct Step {
    pub pieces: Vec<Piece>,
    /// The basis at times close enough together to find a peak.
    samples: Vec<[f64; MAX_MODES]>,
}

impl Moments {
    pub(crate) fn integrals(&self) -> usize {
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

    pub(crate) fn step(&self, time: TimeGrid, slab: u64, modes: usize) -> Option<Step> {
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
    #[inline(always)]
    pub fn product<T: Real>(&self, modes: usize, f: impl Fn(usize) -> T, g: impl Fn(usize) -> T) -> T {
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
    #[inline(always)]
    pub fn add<T: Real>(
        &self,
        modes: usize,
        components: usize,
        u: impl Fn(usize, usize) -> T,
        max: impl Fn(T, T) -> T,
        update: &mut impl FnMut(usize, T, bool),
    ) {
        let pressure: [T; MAX_MODES] = array!(|a| if a < modes { u(a, 0) } else { T::splat(0.0) });
        let mut peaks = [T::splat(f64::MIN); PEAKS];
        for sample in &self.samples {
            let p = against(&pressure, modes, sample);
            peaks = [max(peaks[0], p), max(peaks[1], -p)];
        }
        update(0, peaks[0], true);
        update(1, peaks[1], true);
        for piece in &self.pieces {
            for c in 0..components {
                // The heat lies between p² and p v.
                let integral = if c == 0 { 0 } else { c + 1 };
                let product = piece.product(
                    modes,
                    #[inline(always)]
                    |a| pressure[a],
                    #[inline(always)]
                    |b| u(b, c),
                );
                update(piece.first_quantity + integral, product, false);
            }
            for (i, wave) in piece.waves.iter().enumerate() {
                update(piece.first_quantity + MEANS + i, against(&pressure, modes, wave), false);
            }
        }
    }
}

/// Σ_a `series[a]` · `row[a]` over this many `modes`.
#[inline(always)]
fn against<T: Real>(series: &[T; MAX_MODES], modes: usize, row: &[f64; MAX_MODES]) -> T {
    let mut sum = series[0] * row[0];
    for a in 1..MAX_MODES {
        if a < modes {
            sum.add_scaled(row[a], series[a]);
        }
    }
    sum
}
