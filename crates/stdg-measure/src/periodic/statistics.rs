//! The statistics of a steady state. They are those of [`Moments`](crate::Moments), in the same order.

use std::f64::consts::TAU;

use stdg_forms::Batch;
use stdg_linalg::Complex;
use stdg_physics::{Mixture, Period};
use stdg_tensor::{Kronecker, LANES, Pack, Real, Rule, TensorRule};

use super::front::{Front, front_damping, sum_at};
use super::{Periodic, Table};
use crate::scratch::Scratch;

/// The samples in a period of the highest harmonic, between which a parabola finds the peaks.
const SAMPLES: usize = 8;

/// Turns the harmonics of the pressure at a point into its statistics.
pub struct Cycle {
    /// The harmonics to report.
    reported: usize,
    /// e^(inωt) for each harmonic and each sample, as the real and the imaginary parts.
    turns: Vec<[Vec<f64>; 2]>,
    signal: Vec<f64>,
    /// If there may be a front, the series without it.
    rest: Option<Vec<Complex>>,
}

impl Cycle {
    /// For a `solution` of which the first `reported` harmonics are wanted.
    pub fn new(solution: &Periodic, reported: usize) -> Self {
        let count = SAMPLES * (solution.harmonics.len() + 2);
        let turn = |n: usize| {
            [f64::cos, f64::sin].map(|part| (0..count).map(|i| part(TAU * (n * i) as f64 / count as f64)).collect())
        };
        Self {
            reported,
            turns: (1..=solution.harmonics.len()).map(turn).collect(),
            signal: vec![0.0; count],
            rest: solution.fronts.is_some().then(Vec::new),
        }
    }

    /// Gives `p_max`, `p_min`, `p_rms`, and the amplitude and the phase of each reported harmonic to `report`.
    /// The peaks are those of the harmonics that are `carried`.
    #[inline]
    pub fn of_pressure(&mut self, pressure: &[Complex], carried: usize, mut report: impl FnMut(f64)) {
        let magnitude = |p: &Complex| p.norm_sqr().sqrt();
        let [highest, lowest] =
            if let [only] = pressure { [magnitude(only), -magnitude(only)] } else { self.peaks(&pressure[..carried]) };
        report(highest);
        report(lowest);
        report((pressure.iter().map(Complex::norm_sqr).sum::<f64>() / 2.0).sqrt());
        for p in (0..self.reported).map(|index| pressure.get(index).copied().unwrap_or_default()) {
            report(magnitude(&p));
            report(p.arg());
        }
    }

    fn peaks(&mut self, pressure: &[Complex]) -> [f64; 2] {
        let signal = &mut self.signal;
        let count = signal.len();
        signal.fill(0.0);
        let front = self.rest.as_mut().map(|rest| {
            let front = Front::of(pressure);
            pressure.clone_into(rest);
            front.remove_from(rest);
            front.sample(signal);
            front
        });
        let smooth = self.rest.as_deref().unwrap_or(pressure);
        // Most cells of a steep beam have few harmonics.
        for (p, [cos, sin]) in smooth.iter().zip(&self.turns).filter(|(p, _)| **p != Complex::ZERO) {
            signal
                .iter_mut()
                .zip(cos.iter().zip(sin))
                .for_each(|(value, (cos, sin))| *value += p.re * cos - p.im * sin);
        }
        if let Some(front) = front {
            // A parabola would overshoot at the front. With so many harmonics the samples are dense enough without.
            let (fraction, sides) = front.jump();
            let at_front = sides.map(|side| side + sum_at(smooth, fraction));
            return signal
                .iter()
                .chain(&at_front)
                .fold([f64::MIN, f64::MAX], |[high, low], &p| [high.max(p), low.min(p)]);
        }
        [1.0, -1.0].map(|sign| {
            let best = (1..count).fold(0, |best, i| if sign * signal[i] > sign * signal[best] { i } else { best });
            let [before, at, after] = [count - 1, 0, 1].map(|offset| signal[(best + offset) % count]);
            let bend = 2.0 * at - before - after;
            if bend == 0.0 { at } else { at + (after - before).powi(2) / (8.0 * bend) }
        })
    }
}

impl Scratch {
    /// Each statistic on the lattices of this `order`, one own cell after another.
    pub fn period_statistics(&mut self, solution: &Periodic, reported: usize, order: usize) -> Vec<Vec<f64>> {
        let layout = &solution.layout;
        let lattice = Rule::lattice(order);
        let nodes = TensorRule::volume(&lattice, layout.dimension());
        let points = nodes.len();
        let mut columns: Vec<_> =
            (0..5 + 2 * reported).map(|_| vec![0.0; layout.space.part.owned() * points]).collect();
        let mut cycle = Cycle::new(solution, reported);
        let mut table = Table::default();
        let mut pressure = vec![Complex::ZERO; solution.harmonics.len()];
        let mut intensity = Vec::new();
        let mut heating = Vec::new();
        for batch in &layout.batches {
            table.fill(self, solution, batch, nodes);
            table.intensity(&mut intensity);
            table.absorption(solution, batch, (&lattice, &mut self.sampler.kronecker), &mut heating);
            if solution.fronts.is_some() {
                table.add_heat_of_fronts(solution, batch, &mut heating);
            }
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                for point in 0..points {
                    pressure.iter_mut().zip(table.series(0, point, lane)).for_each(|(p, value)| *p = value);
                    let mut columns = columns.iter_mut();
                    let mut report =
                        |value: f64| columns.next().expect("there is a column for each")[cell * points + point] = value;
                    cycle.of_pressure(&pressure, solution.carried(cell), &mut report);
                    report(intensity[point].0[lane]);
                    report(heating[point].0[lane]);
                }
            }
        }
        columns
    }
}

impl Table {
    /// The length of the mean of p v, which is ½ Σ Re(p̂ v̂*).
    fn intensity(&self, out: &mut Vec<Pack>) {
        let flow = |component: usize, point: usize| {
            (0..self.harmonics.len()).fold(Pack::ZERO, |sum, n| {
                let [p, v] = [self.get(n, 0, point), self.get(n, component, point)];
                sum.plus(p.re, v.re).plus(p.im, v.im)
            })
        };
        let square =
            |point: usize| (1..self.components).map(|c| flow(c, point)).fold(Pack::ZERO, |sum, x| sum.plus(x, x));
        out.clear();
        out.extend((0..self.points).map(|point| square(point).map(f64::sqrt) * 0.5));
    }

    /// Adds the power that the [`front_damping`] takes: Σ d_n α |p̂|². What a cell cannot carry, its fluxes take.
    fn add_heat_of_fronts(&self, solution: &Periodic, batch: &Batch, out: &mut [Pack]) {
        let space = &solution.layout.space;
        let counts = batch.cells.map(|cell| solution.carried(cell));
        for harmonics in (0..LANES).filter(|&lane| !counts[..lane].contains(&counts[lane])).map(|lane| counts[lane]) {
            let factor = Pack::from_fn(|lane| {
                let cell = batch.cells[lane];
                let of_model = || space.model(cell).nonlinearity() * space.model(cell).alpha;
                let factor = space.variation(cell).map_or_else(of_model, |variation| variation.mean.nonlinearity);
                if counts[lane] == harmonics { factor.abs() } else { 0.0 }
            });
            let period = Period { harmonics, ..solution.period };
            for (point, power) in out.iter_mut().enumerate() {
                let square = |n: usize| self.get(n - 1, 0, point).square();
                let rates = (1..).zip(front_damping(&period, |n| square(n).map(f64::sqrt)));
                *power = power.plus(factor, rates.fold(Pack::ZERO, |sum, (n, rate)| sum.plus(rate, square(n))));
            }
        }
    }

    /// The power that a complex compressibility takes: −½ Σ nω Im(α_n) |p̂|². Diffusion counts as the one with its loss.
    fn absorption(
        &self,
        solution: &Periodic,
        batch: &Batch,
        (lattice, kronecker): (&Rule, &mut Kronecker),
        out: &mut Vec<Pack>,
    ) {
        let Periodic { layout, period, .. } = solution;
        let space = &layout.space;
        out.clear();
        out.resize(self.points, Pack::ZERO);
        let is_lossy = |cell: &usize| space.variation(*cell).is_some_and(|variation| variation.mean.loss > 0.0);
        let lanes = batch
            .cells
            .iter()
            .any(is_lossy)
            .then(|| batch.cells.map(|cell| space.mixtures_on(cell, lattice, kronecker)));
        for n in 1..=self.harmonics.len() {
            let frequency = n as f64 * period.frequency;
            let of_medium = space.media.table[batch.kind.medium].compressibility(frequency).im;
            let of_diffusion = -layout.model(batch).heating() * period.angular(n);
            if of_diffusion == 0.0 && lanes.is_none() && of_medium == 0.0 {
                continue;
            }
            for (point, power) in out.iter_mut().enumerate() {
                let of_lane =
                    |lane: &[Mixture]| lane[point.min(lane.len() - 1)].compressibility(period.frequency, frequency).im;
                let imaginary =
                    lanes.as_ref().map_or(Pack::splat(of_medium), |lanes| Pack::from_fn(|lane| of_lane(&lanes[lane])));
                power.add_scaled(
                    -0.5 * period.angular(n),
                    (imaginary + Pack::splat(of_diffusion)) * self.get(n - 1, 0, point).square(),
                );
            }
        }
    }
}
