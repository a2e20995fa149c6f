//! All elements of a problem, as sheets of source in the own cells.

use std::collections::BTreeMap;
use std::rc::Rc;

use stdg_physics::{Node, Problem, Transducer};
use stdg_tensor::basis::modes_at;
use stdg_tensor::{Degree, MAX_MODES, Pack, Rule};

use super::interval::{Interval, Series, series};
use super::projector::add_product;
use super::sheet::{Integrator, Piece};
use crate::batch::{Batch, Extent};
use crate::layout::Layout;
use crate::programs::DataError;
use crate::space::Space;

/// The elements on one rank.
pub struct Sheets {
    degree: Degree,
    /// For each cell that has any: the number of each element there, and its piece.
    pieces: BTreeMap<usize, Vec<(usize, Piece)>>,
    /// For each element, its area in the own cells.
    areas: Vec<f64>,
    /// For each element, its pressure over the present interval.
    series: Vec<Series>,
}

/// The coefficients of an element's signal.
fn signal_series(problem: &Problem, transducer: &Transducer, interval: Interval) -> Result<Series, DataError> {
    let check = |time: f64, value: f64| {
        let cause = || format!("is not a finite number (NaN or infinite) at t = {time:.6e}");
        if value.is_finite() {
            Ok(())
        } else {
            Err(DataError { key: format!("{}.signal", transducer.key), cause: cause() })
        }
    };
    if let Some(rule) = interval.rule.or_else(|| problem.scheme.data_points.map(Rule::gauss)) {
        let times: Vec<_> = interval.times(rule).iter().map(|time| time - transducer.start()).collect();
        let values = transducer.signal.at(&times);
        times.iter().zip(&values).try_for_each(|(&time, &value)| check(time, value))?;
        return Ok(series(rule, values.into_iter()));
    }
    let [start, end] = [0.0, 1.0].map(|fraction| interval.time.at(interval.slab, fraction) - transducer.start());
    let mut series = [0.0; MAX_MODES];
    for Node { time, weight, value } in transducer.signal.nodes([start, end]) {
        check(time, value)?;
        let modes = modes_at((time - start) / (end - start));
        series.iter_mut().zip(modes).for_each(|(sum, mode)| *sum += weight / (end - start) * value * mode);
    }
    Ok(series)
}

impl Sheets {
    /// For cells whose degree in space is at most `highest`.
    pub(super) fn new(space: &Space, highest: u8) -> Result<Self, DataError> {
        let transducers = &space.forms.problem.transducers;
        let degree = Degree { time: 0, space: highest };
        let mut this = Self { degree, pieces: BTreeMap::new(), areas: Vec::new(), series: Vec::new() };
        let mut integrator = None;
        for (element, transducer) in transducers.iter().enumerate() {
            let pieces = integrator.get_or_insert_with(|| Integrator::new(space, degree)).pieces(transducer)?;
            this.areas.push(pieces.values().map(|piece| piece.integrals[0]).sum());
            pieces.into_iter().for_each(|(cell, piece)| this.pieces.entry(cell).or_default().push((element, piece)));
        }
        Ok(this)
    }

    /// The area of each element that lies in this rank's cells.
    pub fn areas(&self) -> &[f64] {
        &self.areas
    }

    /// The elements that pass through an own cell or lie on one of its faces.
    pub fn in_cell(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.pieces.get(&cell).into_iter().flatten().map(|(element, _)| *element)
    }

    /// For each element and each mode in time, the integral of p over its area in the own cells.
    pub fn integrals(&self, layout: &Layout, extent: Extent, u: &[Pack]) -> Vec<[f64; MAX_MODES]> {
        let dimension = layout.dimension();
        let mut sums = vec![[0.0; MAX_MODES]; self.areas.len()];
        for (&cell, pieces) in &self.pieces {
            let degree = layout.degrees()[cell].at_instant();
            let (packs, lane) = layout.place(extent, cell);
            for (mode, u) in u[packs].chunks(degree.unknowns(dimension)).enumerate() {
                self.degree.common_modes(degree, dimension, |from, to| {
                    for (element, piece) in pieces.iter().filter(|(_, piece)| from < piece.integrals.len()) {
                        sums[*element][mode] += piece.integrals[from] * u[to].0[lane];
                    }
                });
            }
        }
        sums
    }

    pub(super) fn start_interval(&mut self, problem: &Problem, interval: Interval) -> Result<(), DataError> {
        self.series.clear();
        let mut latest: Option<(&Transducer, Series)> = None;
        for (transducer, &area) in problem.transducers.iter().zip(&self.areas) {
            let is_same = |other: &Transducer| {
                Rc::ptr_eq(&other.signal, &transducer.signal) && other.start() == transducer.start()
            };
            if area > 0.0 && !latest.is_some_and(|(other, _)| is_same(other)) {
                latest = Some((transducer, signal_series(problem, transducer, interval)?));
            }
            self.series.push(latest.map_or([0.0; MAX_MODES], |(_, series)| series.map(|x| x * transducer.pressure)));
        }
        Ok(())
    }

    /// Returns whether the batch has any piece.
    pub(super) fn add(&self, layout: &Layout, batch: &Batch, terms: &mut [Pack]) -> bool {
        let mut touched = false;
        for (lane, cell) in batch.cells[..batch.used].iter().enumerate() {
            for (element, piece) in self.pieces.get(cell).into_iter().flatten() {
                let mut truncated = vec![0.0; batch.instant.len()];
                self.degree.common_modes(batch.degree.at_instant(), layout.dimension(), |from, to| {
                    truncated[to] = piece.terms.get(from).copied().unwrap_or(0.0);
                });
                add_product(terms, batch.instant.len(), (0, lane), &self.series[*element], &truncated);
                touched = true;
            }
        }
        touched
    }
}
