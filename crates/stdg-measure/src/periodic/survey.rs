//! What tells whether a steady state can be trusted, cell by cell.

use stdg_linalg::Complex;
use stdg_tensor::basis::unravel;
use stdg_tensor::{MAX_MODES, Pack, Phasor, Real, Rule, TensorRule};

use super::{Periodic, Table};
use crate::scratch::Scratch;
use crate::spectrum::Spectrum;

/// The harmonics in one cell.
#[derive(Clone, Default)]
pub struct CellSurvey {
    /// The largest amplitude of the pressure in each harmonic.
    pub peaks: Vec<f64>,
    /// If the solution has fronts, the carried harmonics of the pressure where their amplitudes have the largest sum.
    pub strongest: Vec<Complex>,
    /// ∫ |p|² |p + Z d·v|² of the fundamental: the part that runs along the beam d, weighted like the nonlinear terms.
    pub along: f64,
    /// The same for p − Z d·v, which runs against the beam or across it.
    pub against: f64,
}

impl Scratch {
    /// One for each own cell.
    pub fn survey(&mut self, solution: &Periodic) -> Vec<CellSurvey> {
        let layout = &solution.layout;
        let mut cells = vec![CellSurvey::default(); layout.space.part.owned()];
        let mut table = Table::default();
        for batch in &layout.batches {
            let nodes = TensorRule::volume(Rule::gauss(batch.degree.line_modes()), layout.dimension());
            table.fill(self, solution, batch, nodes);
            let impedance = Pack::from_fn(|lane| layout.space.impedance(batch.cells[lane]));
            let mut along = Pack::ZERO;
            let mut against = Pack::ZERO;
            for (point, index) in nodes.indices().enumerate() {
                let p = table.get(0, 0, point);
                let flow = (0..layout.dimension()).fold(Phasor::splat(0.0), |sum, k| {
                    sum + table.get(0, k + 1, point).scaled(impedance * solution.period.beam[k])
                });
                let weight = p.square() * layout.weights(batch).measure * nodes.weight_at(index);
                along = along.plus(weight, (p + flow).square());
                against = against.plus(weight, (p - flow).square());
            }
            let peak = |n: usize| {
                let squares = (0..nodes.len()).map(|point| table.get(n, 0, point).square());
                squares.fold(Pack::ZERO, |a, b| Pack::from_fn(|lane| a.0[lane].max(b.0[lane])))
            };
            let squares: Vec<_> = (0..solution.harmonics.len()).map(peak).collect();
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let peaks = squares.iter().map(|square| square.0[lane].sqrt()).collect();
                let series = |point: usize| table.series(0, point, lane).take(solution.carried(cell));
                let sum = |point: usize| series(point).map(|p| p.norm_sqr().sqrt()).sum::<f64>();
                let sums = (0..nodes.len()).filter(|_| solution.fronts.is_some()).map(|point| (sum(point), point));
                let point = sums.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point);
                let strongest = point.into_iter().flat_map(series).collect();
                cells[cell] = CellSurvey { peaks, strongest, along: along.0[lane], against: against.0[lane] };
            }
        }
        cells
    }
}

impl Periodic {
    /// The spectrum in space of each own cell. The entry after its degree continues the decay of the last three.
    pub fn spectra(&self) -> Vec<Spectrum> {
        let layout = &self.layout;
        let components = layout.dimension() + 1;
        let mut spectra = vec![Spectrum::default(); layout.space.part.owned()];
        for batch in &layout.batches {
            let n = batch.degree.line_modes();
            let modes = batch.degree.space_modes(layout.dimension());
            let shells: Vec<_> = (0..modes).map(|mode| unravel(mode, n).into_iter().fold(0, usize::max)).collect();
            let mut energies = [Pack::ZERO; MAX_MODES];
            for (field, coefficients) in
                self.harmonics.iter().flat_map(|u| u[batch.slab.clone()].chunks(modes).enumerate())
            {
                let weight = layout.weights(batch).energy[(field % components).min(1)];
                for (&coefficient, &shell) in coefficients.iter().zip(&shells) {
                    energies[shell].add_scaled(0.5, (coefficient * weight) * (coefficient * weight));
                }
            }
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let space = &mut spectra[cell].space;
                (0..n).for_each(|k| space[k] = energies[k].0[lane]);
                // For a plane wave, the ratio of two shells falls like 1/(4k² − 1).
                let falling = |k: usize| 1.0 / (4 * k * k - 1) as f64;
                let ratio = match n {
                    1 => 1.0,
                    2 => space[1] / space[0] * falling(2) / falling(1),
                    _ => (space[n - 1] / space[n - 3] / (falling(n - 1) * falling(n - 2))).sqrt() * falling(n),
                };
                space[n] = space[n - 1] * ratio.min(1.0);
            }
        }
        spectra
    }
}
