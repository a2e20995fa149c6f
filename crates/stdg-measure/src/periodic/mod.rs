//! A steady state, and what can be measured of it.

mod carried;
mod front;
mod statistics;
mod survey;

use std::f64::consts::TAU;
use std::rc::Rc;

use stdg_forms::{Batch, DataError, Extent, Layout};
use stdg_linalg::Complex;
use stdg_mesh::{Point, dot};
use stdg_physics::Period;
use stdg_tensor::{Pack, Phasor, Real, Rule, TensorRule};

pub use self::carried::Carried;
pub use self::front::{Waveform, front_damping};
pub use self::statistics::Cycle;
pub use self::survey::CellSurvey;
use crate::points::PointSeries;
use crate::scratch::Scratch;

/// A solved steady state.
pub struct Periodic {
    /// The cells and their degrees.
    pub layout: Rc<Layout>,
    /// The frequency and the carriers.
    pub period: Period,
    /// The coefficients of each harmonic from the first. Those past the end are zero.
    pub harmonics: Vec<Vec<Pack>>,
    /// If the solve had the [`front_damping`], so that the top harmonics stand for a front: an entry for each own cell.
    pub fronts: Option<Vec<Carried>>,
}

/// One harmonic of p and of the components of v, at one point.
pub type Amplitude = [Complex; 4];

impl Periodic {
    /// The top harmonics that the waveform leaves out at a point that these `cells` touch, as far as this rank knows.
    pub fn left_out(&self, cells: &[(u64, Point)]) -> u64 {
        let own = cells.iter().filter_map(|&(cell, _)| self.fronts.as_ref()?.get(self.layout.space.part.local(cell)?));
        own.map(|carried| (self.harmonics.len() - carried.harmonics) as u64).max().unwrap_or(0)
    }

    /// The harmonics that count for the waveform in an own cell.
    fn carried(&self, cell: usize) -> usize {
        self.fronts.as_ref().map_or(self.harmonics.len(), |cells| cells[cell].harmonics)
    }

    /// One period of p and of each component of v, from their harmonics at a point.
    pub fn waveforms(&self, amplitudes: &[Amplitude]) -> [Waveform; 4] {
        [0, 1, 2, 3].map(|c| Waveform::new(amplitudes.iter().map(|amplitude| amplitude[c]), self.fronts.is_some()))
    }

    /// This rank's share of each harmonic at a `point` that these `cells` touch.
    pub fn share(&self, point: Point, cells: &[(u64, Point)]) -> Vec<Amplitude> {
        let of_harmonic = |(n, u): (usize, &Vec<Pack>)| {
            let PointSeries([real, imaginary, ..]) = PointSeries::share(&self.layout, Extent::Slab, u, cells);
            let carrier = Complex::cis(-dot(self.period.carrier(n), point));
            [0, 1, 2, 3].map(|c| Complex::new(real[c], imaginary[c]) * carrier)
        };
        (1..).zip(&self.harmonics).map(of_harmonic).collect()
    }
}

/// The harmonics at the points of a batch, carriers included.
#[derive(Default)]
struct Table {
    points: usize,
    components: usize,
    /// For each harmonic, `[real or imaginary][component][point]`.
    harmonics: Vec<Vec<Pack>>,
    phases: Vec<Phasor<Pack>>,
}

impl Table {
    fn fill(&mut self, scratch: &mut Scratch, solution: &Periodic, batch: &Batch, nodes: TensorRule) {
        self.points = nodes.len();
        self.components = solution.layout.dimension() + 1;
        self.harmonics.resize(solution.harmonics.len(), Vec::new());
        for (u, values) in solution.harmonics.iter().zip(&mut self.harmonics) {
            scratch.sampler.kronecker.apply(
                nodes.of_cell(batch.degree.line_modes(), None),
                None,
                &u[batch.slab.clone()],
                values,
            );
        }
        if solution.period.slowness.is_none() || self.harmonics.len() == 1 {
            return;
        }
        scratch.sampler.locate(&solution.layout.space, batch, nodes);
        scratch.sampler.phases(solution.period.carrier(2).map(|x| -x / 2.0), &mut self.phases);
        for (point, &first) in self.phases.iter().enumerate() {
            let mut carrier = first;
            for values in &mut self.harmonics[1..] {
                carrier = carrier * first;
                for c in 0..self.components {
                    let [real, imaginary] = [c, self.components + c].map(|field| field * self.points + point);
                    let value = Phasor { re: values[real], im: values[imaginary] } * carrier;
                    values[real] = value.re;
                    values[imaginary] = value.im;
                }
            }
        }
    }

    /// Counts harmonics from 0.
    #[inline]
    fn get(&self, harmonic: usize, component: usize, point: usize) -> Phasor<Pack> {
        let values = &self.harmonics[harmonic];
        Phasor {
            re: values[component * self.points + point],
            im: values[(self.components + component) * self.points + point],
        }
    }

    /// The harmonics of one component in one lane.
    fn series(&self, component: usize, point: usize, lane: usize) -> impl Iterator<Item = Complex> {
        let places = [component, self.components + component].map(|field| field * self.points + point);
        self.harmonics.iter().map(move |values| Complex::new(values[places[0]].0[lane], values[places[1]].0[lane]))
    }

    /// The state at `fraction` of a period, as `[component][point]`.
    fn instant(&self, fraction: f64, out: &mut Vec<Pack>) {
        out.clear();
        out.resize(self.components * self.points, Pack::ZERO);
        for (n, values) in (1..).zip(&self.harmonics) {
            let (sin, cos) = (TAU * f64::from(n) * fraction).sin_cos();
            let (real, imaginary) = values.split_at(out.len());
            for (out, (&real, &imaginary)) in out.iter_mut().zip(real.iter().zip(imaginary)) {
                *out += real * cos - imaginary * sin;
            }
        }
    }
}

impl Scratch {
    /// Like [`Self::on_lattice`], for a steady state at `fraction` of its period.
    pub fn period_on_lattice(
        &mut self,
        solution: &Periodic,
        fraction: f64,
        order: impl Fn(u8) -> usize,
    ) -> Vec<Vec<f64>> {
        let layout = &solution.layout;
        let mut cells = vec![Vec::new(); layout.space.part.owned()];
        let mut table = Table::default();
        for group in layout.batches.chunk_by(|a, b| a.degree == b.degree) {
            let rule = Rule::lattice(order(group[0].degree.space));
            for batch in group {
                table.fill(self, solution, batch, TensorRule::volume(&rule, layout.dimension()));
                table.instant(fraction, &mut self.values);
                for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                    let of_front = |index: usize| {
                        let series = table.series(index / table.points, index % table.points, lane);
                        Waveform::new(series.take(solution.carried(cell)), true).at(fraction)
                    };
                    let value = |index: usize| {
                        if solution.fronts.is_some() { of_front(index) } else { self.values[index].0[lane] }
                    };
                    cells[cell] = (0..self.values.len()).map(value).collect();
                }
            }
        }
        cells
    }

    /// ‖u − `exact`‖² over the own cells and one period.
    pub fn period_error(&mut self, solution: &Periodic) -> Result<f64, DataError> {
        let Periodic { layout, period, .. } = solution;
        let forms = &layout.space.forms;
        let Some(exact) = &forms.programs.exact else { return Ok(0.0) };
        // The mean over these instants is exact for the square of the error.
        let instants = 2 * period.harmonics.max(period.highest_in_data) + 1;
        let mut table = Table::default();
        let mut sum = Pack::ZERO;
        for batch in &layout.batches {
            let nodes = TensorRule::volume(forms.problem.scheme.data_rules(batch.degree)[1], layout.dimension());
            table.fill(self, solution, batch, nodes);
            self.sampler.locate_and_measure(&layout.space, batch, nodes);
            self.sampler.weights(nodes, &mut self.weights);
            for fraction in (0..instants).map(|instant| instant as f64 / instants as f64) {
                table.instant(fraction, &mut self.values);
                exact.sample(&[fraction / period.frequency], self.sampler.points(), &mut self.data)?;
                self.subtract_data();
                let measure = layout.weights(batch).measure;
                sum = self.squares(layout, &[1.0]).into_iter().fold(sum, |sum, squares| sum.plus(measure, squares));
            }
        }
        Ok(sum.sum() / instants as f64 / period.frequency)
    }
}
