//! `elements.csv`, the mean pressure on each element, and `delays.csv`, how each is driven.

use std::f64::consts::TAU;

use stdg_case::Case;
use stdg_forms::{DataError, Extent, Layout};
use stdg_linalg::Complex;
use stdg_measure::{Instant, Periodic};
use stdg_output::Table;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_physics::Transducer;
use stdg_tensor::basis::modes_at;
use stdg_tensor::{MAX_MODES, Pack};

use super::rows::{self, Rows};
use super::table::TimeTable;
use crate::error::{Error, Result, agree};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

const DELAYS: &str = "delays.csv";

pub(super) struct Elements {
    table: TimeTable,
    /// The area of each that lies in the mesh.
    areas: Vec<f64>,
}

/// Collective. The mean of the fundamental over each element, times its area in the mesh.
pub(crate) fn amplitudes(context: &Context, layout: &Layout, u: &[Pack]) -> Vec<Complex> {
    let integrals = context.cells.loader.sheets.integrals(layout, Extent::Slab, u).into_iter();
    let mut amplitudes: Vec<_> = integrals.map(|[real, imaginary, ..]| Complex::new(real, imaginary)).collect();
    context.setting.ranks.space.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut amplitudes));
    amplitudes
}

/// This rank's share of the same for a harmonic with a carrier, which turns within an element.
fn with_carriers(solution: &Periodic, element: &Transducer) -> Vec<Complex> {
    let mesh = solution.layout.space.part.mesh();
    let count = (8.0 * element.surface.radius() / mesh.typical_length()).clamp(4.0, 32.0) as usize;
    let mut sums = vec![Complex::ZERO; solution.harmonics.len()];
    for spot in element.surface.spots(count) {
        let harmonics = solution.share(spot.point, &mesh.locate_across(spot.point, spot.normal, mesh.typical_length()));
        sums.iter_mut().zip(harmonics).for_each(|(sum, amplitude)| *sum += amplitude[0] * spot.area);
    }
    sums
}

impl Elements {
    pub fn new(case: &Case) -> Option<Self> {
        let columns = (0..case.problem.transducers.len()).map(|element| format!("{element}.p"));
        case.output.elements.then(|| Self { table: TimeTable::new("elements", columns.collect()), areas: Vec::new() })
    }

    /// This rank's share of the means at `fraction` of a slab.
    fn means(&self, integrals: &[[f64; MAX_MODES]], fraction: f64) -> Vec<f64> {
        let basis = modes_at(fraction);
        let mean =
            |(modes, area): (&[f64; MAX_MODES], &f64)| modes.iter().zip(basis).map(|(a, b)| a * b).sum::<f64>() / area;
        integrals.iter().zip(&self.areas).map(mean).collect()
    }
}

impl Observer for Elements {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![self.table.file()]
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        if context.setting.case.steady.is_some() { Ok(()) } else { self.table.restore(context.setting, checkpoint) }
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.areas = context.cells.loader.sheets.areas().into();
        context.setting.ranks.space.sum_each(&mut self.areas);
        self.areas.iter_mut().for_each(|area| *area = area.max(f64::MIN_POSITIVE));
        self.table.open(context.setting)
    }

    fn start(&mut self, context: &mut Context, initial: &Instant) -> Result<()> {
        let integrals = context.cells.loader.sheets.integrals(&initial.layout, Extent::Instant, &initial.values);
        self.table.start(context.setting, self.means(&integrals, 0.0))
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        let rows = Rows::new(&context.setting.case, window);
        let mut values = vec![0.0; rows.count() * self.table.width()];
        for slab in &window.own {
            let integrals = context.cells.loader.sheets.integrals(slab.layout(), Extent::Slab, slab.u.values);
            for (row, fraction) in rows.in_slab(slab.index) {
                values[row * self.table.width()..][..self.table.width()]
                    .copy_from_slice(&self.means(&integrals, fraction));
            }
        }
        Ok(values)
    }

    fn record(&mut self, context: &mut Context, window: &Finished, sums: &[f64]) -> Result<()> {
        self.table.append(Rows::new(&context.setting.case, window).times(), sums)
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        let mut harmonics: Vec<_> =
            solution.harmonics.iter().map(|u| amplitudes(context, &solution.layout, u)).collect();
        if solution.period.slowness.is_some() && harmonics.len() > 1 {
            let mut sums: Vec<_> =
                case.problem.transducers.iter().flat_map(|element| with_carriers(solution, element)).collect();
            ranks.space.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut sums));
            for (element, sums) in sums.chunks(solution.harmonics.len()).enumerate() {
                harmonics.iter_mut().zip(sums).skip(1).for_each(|(harmonic, &sum)| harmonic[element] = sum);
            }
        }
        let times = rows::of_period(case, solution);
        let mean = |time: f64, element: usize| {
            let terms =
                (1..).zip(&harmonics).map(|(n, all)| all[element] * Complex::cis(solution.period.angular(n) * time));
            terms.sum::<Complex>().re / self.areas[element]
        };
        let values: Vec<_> = times.iter().flat_map(|&time| (0..self.areas.len()).map(move |k| mean(time, k))).collect();
        agree(&ranks.world, self.table.append(times, &values))
    }

    fn save<'a>(&'a mut self, context: &Context, draft: &mut Draft<'a>) {
        if context.setting.case.steady.is_none() {
            self.table.save(draft);
        }
    }
}

/// A table that `elements.file` reads back.
pub(super) struct Delays;

impl Delays {
    pub fn new(case: &Case) -> Option<Self> {
        let is_corrected = |element: &Transducer| element.steering.is_some_and(|steering| steering.is_corrected);
        case.problem.transducers.iter().any(is_corrected).then_some(Self)
    }
}

impl Observer for Delays {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![DELAYS.into()]
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        let dimension = case.mesh.dimension();
        let names =
            [&["x", "y", "z"][..dimension], &["nx", "ny", "nz"][..dimension], &["weight", "delay", "lag"]].concat();
        let header = Table::header(&names.into_iter().map(String::from).collect::<Vec<_>>());
        let row = |element: &Transducer| {
            let lag = TAU * (element.start() * element.frequency.unwrap_or(0.0)).fract();
            [
                &element.surface.apex[..dimension],
                &element.surface.axis[..dimension],
                &[element.weight, element.start(), lag],
            ]
            .concat()
        };
        let write = || {
            Table::create(&case.output.directory.join(DELAYS), header)?.append(case.problem.transducers.iter().map(row))
        };
        ranks.world.agree(if ranks.world.is_root() { write() } else { Ok(()) }).map_err(Error::other)
    }
}
