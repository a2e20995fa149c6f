//! `functionals.csv` and `probes.csv`.

use std::ops::Range;

use stdg_case::{Case, Probe};
use stdg_comm::Group;
use stdg_forms::{Extent, Instant, Layout, Observer, Pack, PointSeries, Slab};
use stdg_output::Table;

use crate::directory::{FUNCTIONALS, PROBES};
use crate::error::{Error, Result};
use crate::run::Setting;

/// This rank's share of the mean over the cells that touch a probe.
pub(super) fn series_at(probe: &Probe, layout: &Layout, extent: Extent, u: &[Pack]) -> PointSeries {
    let mut mean = PointSeries::default();
    for (cell, reference) in probe.cells.iter().filter_map(|&(cell, at)| Some((layout.space.part.local(cell)?, at))) {
        let series = PointSeries::new(layout, extent, u, cell, reference);
        mean.0
            .as_flattened_mut()
            .iter_mut()
            .zip(series.0.as_flattened())
            .for_each(|(mean, x)| *mean += x / probe.cells.len() as f64);
    }
    mean
}

/// The rows of a window, which each rank fills with its share.
pub(crate) struct Rows {
    first_slab: u64,
    /// For each table: the rows' times, and their other columns.
    times: [Vec<f64>; 2],
    values: Vec<f64>,
    probe_columns: usize,
    first_sample: u64,
}

/// The samples of the probes that lie in these slabs; sample 0 is at t = 0.
fn samples(case: &Case, slabs: &Range<u64>) -> Range<u64> {
    let time = case.problem.time;
    let next = |slab: u64| {
        1 + case
            .output
            .probe_step
            .map_or(slab, |step| ((time.at(slab, 0.0) + 1e-7 * step.min(time.step())) / step) as u64)
    };
    if case.output.probes.is_empty() { 0..0 } else { next(slabs.start)..next(slabs.end) }
}

impl Rows {
    fn with_times(case: &Case, times: [Vec<f64>; 2], first_slab: u64, first_sample: u64) -> Self {
        let probe_columns = case.output.probes.len() * (case.mesh.dimension() + 1);
        Self {
            first_slab,
            values: vec![0.0; 2 * times[0].len() + probe_columns * times[1].len()],
            times,
            probe_columns,
            first_sample,
        }
    }

    pub fn initial(case: &Case) -> Self {
        Self::with_times(case, [vec![0.0], vec![0.0; case.output.probes.len().min(1)]], 0, 0)
    }

    pub fn new(case: &Case, slabs: &Range<u64>) -> Self {
        let time = case.problem.time;
        let samples = samples(case, slabs);
        let sampled = |sample: u64| case.output.probe_step.map_or(time.at(sample, 0.0), |step| sample as f64 * step);
        Self::with_times(
            case,
            [slabs.clone().map(|slab| time.at(slab, 1.0)).collect(), samples.clone().map(sampled).collect()],
            slabs.start,
            samples.start,
        )
    }

    /// `fractions` are the probes' rows, each with its time within the slab.
    fn set_probes(&mut self, case: &Case, series: impl Fn(&Probe) -> PointSeries, fractions: &[(usize, f64)]) {
        let components = case.mesh.dimension() + 1;
        for (index, (_, probe)) in case.output.probes.iter().enumerate().filter(|_| !fractions.is_empty()) {
            let series = series(probe);
            for &(row, fraction) in fractions {
                let start = 2 * self.times[0].len() + row * self.probe_columns + index * components;
                self.values[start..][..components].copy_from_slice(&series.at(fraction)[..components]);
            }
        }
    }

    pub fn add_initial(&mut self, case: &Case, observer: &mut Observer, initial: &Instant) {
        self.values[..2].copy_from_slice(&observer.functionals(&initial.layout, &initial.values));
        self.set_probes(case, |probe| series_at(probe, &initial.layout, Extent::Instant, &initial.values), &[(0, 0.0)]);
    }

    pub fn add(&mut self, case: &Case, observer: &mut Observer, slab: Slab, end: &Instant) {
        let time = case.problem.time;
        let row = (slab.index - self.first_slab) as usize;
        self.values[2 * row..][..2].copy_from_slice(&observer.functionals(&end.layout, &end.values));
        let rows = samples(case, &(slab.index..slab.index + 1)).map(|sample| (sample - self.first_sample) as usize);
        let fraction = |row: usize| {
            case.output
                .probe_step
                .map_or(1.0, |_| ((self.times[1][row] - time.at(slab.index, 0.0)) / time.step()).min(1.0))
        };
        let fractions: Vec<_> = rows.map(|row| (row, fraction(row))).collect();
        self.set_probes(case, |probe| series_at(probe, slab.layout, Extent::Slab, slab.u.values), &fractions);
    }

    /// Collective. Sums the ranks' shares, and `others` in the same reduction.
    pub fn sum_with<const N: usize>(&mut self, world: &Group, others: [f64; N]) -> [f64; N] {
        self.values.extend(others);
        world.sum_each(&mut self.values);
        let sums = self.values.split_off(self.values.len() - N);
        std::array::from_fn(|i| sums[i])
    }

    pub fn are_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }
}

/// The open files, which only the root has.
#[derive(Default)]
pub(crate) struct Tables([Option<Table>; 2]);

impl Tables {
    /// Collective. Starts the files anew, with their headers or with what a checkpoint `kept`.
    pub fn open(&mut self, setting: &Setting, kept: Option<[String; 2]>) -> Result<()> {
        let output = &setting.case.output;
        let world = &setting.ranks.world;
        let components = setting.forms.components();
        let columns = output
            .probes
            .iter()
            .flat_map(|(name, _)| ["p", "vx", "vy", "vz"][..components].iter().map(move |c| format!("{name}.{c}")));
        let headers = || {
            [
                Table::header(&["t", "P", "E"].map(String::from)),
                Table::header(&["t".into()].into_iter().chain(columns).collect::<Vec<_>>()),
            ]
        };
        let [functionals, probes] = kept.unwrap_or_else(headers);
        let create = |name: &str, text: String, wanted: bool| {
            (wanted && world.is_root()).then(|| Table::create(&output.directory.join(name), text)).transpose()
        };
        let opened = create(FUNCTIONALS, functionals, true)
            .and_then(|first| Ok([first, create(PROBES, probes, !output.probes.is_empty())?]));
        self.0 = world.agree(opened).map_err(Error::other)?;
        Ok(())
    }

    pub fn append(&mut self, rows: &Rows) -> std::result::Result<(), String> {
        let (functionals, probes) = rows.values.split_at(2 * rows.times[0].len());
        for ((table, times), (values, width)) in
            self.0.iter_mut().zip(&rows.times).zip([(functionals, 2), (probes, rows.probe_columns)])
        {
            if let Some(table) = table {
                table.append(
                    times.iter().zip(values.chunks(width)).map(|(time, row)| std::iter::once(time).chain(row).copied()),
                )?;
            }
        }
        Ok(())
    }

    pub fn texts(&self) -> [&str; 2] {
        self.0.each_ref().map(|table| table.as_ref().map_or("", Table::text))
    }
}
