//! Finds the extremes of a statistic, between the points of its lattices too.

use stdg_mesh::Point;
use stdg_output::lattice;

use super::field::Field;

/// A cell may hold the peak if its lattice reaches this share of the highest value on any lattice.
const CANDIDATE: f64 = 0.8;
/// The cells that each rank searches, for each peak.
const MOST_CANDIDATES: usize = 100;
/// The same over all media.
const MOST_IN_ALL: usize = 2000;
/// Each look at the points around the best one is half as wide as the one before.
const LOOKS: usize = 10;

/// A peak. For `p_min`, the value is its negative.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub value: f64,
    pub point: Point,
}

/// The best point of a cell's lattice.
#[derive(Clone, Copy)]
struct Start {
    value: f64,
    cell: usize,
    point: usize,
}

/// For points of an own cell, the number of the peak that each counts for, if any.
type Sorter<'a> = &'a dyn Fn(usize, &[Point]) -> Vec<Option<usize>>;

fn sign(column: usize) -> f64 {
    if column == 0 { 1.0 } else { -1.0 }
}

fn climb(field: &Field, column: usize, start: Start, counts: impl Fn(&[Point]) -> Vec<bool>) -> Found {
    let part = &field.cells.space.part;
    let (dimension, order) = (part.mesh().dimension(), field.maps.order);
    let mapping = part.mapping(start.cell);
    let mut reference = lattice::index(order, start.point).map(|i| i as f64 / order as f64);
    let mut best = start.value;
    for look in 1..=LOOKS {
        let spacing = 0.5_f64.powi(look as i32) / order as f64;
        let axes = reference.map(|x| [-1.0, 0.0, 1.0].map(|step| (x + step * spacing).clamp(0.0, 1.0)));
        let values = field.in_cell(start.cell, column, |maps| maps.on_grid(axes.each_ref().map(|axis| &axis[..])));
        let at =
            |point: usize| [0, 1, 2].map(|k| if k < dimension { axes[k][lattice::index(2, point)[k]] } else { 0.0 });
        let higher: Vec<_> =
            (0..values[0].len()).filter(|&i| sign(column) * values[0][i] > best + 1e-9 * best.abs()).collect();
        let points: Vec<_> = higher.iter().map(|&point| mapping.point(at(point))).collect();
        for (&point, _) in higher.iter().zip(counts(&points)).filter(|(_, counts)| *counts) {
            if sign(column) * values[0][point] > best {
                best = sign(column) * values[0][point];
                reference = at(point);
            }
        }
    }
    Found { value: best, point: mapping.point(reference) }
}

/// Collective. `count` peaks. `may_count` tells the peaks that a cell may have points for.
fn search(
    field: &Field,
    column: usize,
    count: usize,
    may_count: &dyn Fn(usize) -> Vec<usize>,
    sort: Sorter,
) -> Vec<Option<Found>> {
    let part = &field.cells.space.part;
    let ranks = &field.setting.ranks.space;
    let values = |cell: usize| field.maps.on_lattice(part, cell, column).iter().map(|value| sign(column) * value);
    let highest = |cell: usize| (values(cell).fold(f64::MIN, |a, b| if b > a { b } else { a }), cell);
    let mut cells: Vec<_> = (0..part.owned()).filter(|&cell| field.counts(cell)).map(highest).collect();
    cells.sort_by(|a, b| b.0.total_cmp(&a.0));

    let most = (MOST_IN_ALL / count).clamp(2, MOST_CANDIDATES);
    let mut starts = vec![Vec::<Start>::new(); count];
    let mut bests = vec![f64::MIN; count];
    let is_near = |value: f64, best: f64| value >= best - (1.0 - CANDIDATE) * best.abs();
    let mut points = Vec::new();
    for (highest, cell) in cells {
        let is_wanted = |&peak: &usize| {
            if starts[peak].len() < most { is_near(highest, bests[peak]) } else { highest > bests[peak] }
        };
        let wanted: Vec<_> = may_count(cell).into_iter().filter(is_wanted).collect();
        if wanted.is_empty() {
            continue;
        }
        points.clear();
        part.add_lattice(cell, field.maps.order, &mut points);
        let peaks = sort(cell, &points);
        for peak in wanted {
            let own = values(cell).enumerate().filter(|&(point, _)| peaks[point] == Some(peak));
            let Some((point, value)) = own.max_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            starts[peak].push(Start { value, cell, point });
            bests[peak] = bests[peak].max(value);
        }
    }
    ranks.max_each(&mut bests);

    let own_best = |(peak, starts): (usize, Vec<Start>)| {
        let climb = |start: Start| {
            climb(field, column, start, |points| {
                sort(start.cell, points).into_iter().map(|of| of == Some(peak)).collect()
            })
        };
        starts
            .into_iter()
            .filter(|start| is_near(start.value, bests[peak]))
            .map(climb)
            .max_by(|a, b| a.value.total_cmp(&b.value))
    };
    let own: Vec<_> = starts.into_iter().enumerate().map(own_best).collect();
    // The last rank that has the highest value tells its place.
    let mut values: Vec<_> = own.iter().map(|found| found.map_or(f64::MIN, |found| found.value)).collect();
    ranks.max_each(&mut values);
    let own: Vec<_> =
        own.into_iter().zip(&values).map(|(found, &value)| found.filter(|found| found.value == value)).collect();
    let me = ranks.rank() as u64 + 1;
    let mut tellers: Vec<_> = own.iter().map(|found| if found.is_some() { me } else { 0 }).collect();
    ranks.max_each(&mut tellers);
    let told =
        |(found, &teller): (&Option<Found>, &u64)| found.filter(|_| teller == me).map_or([0.0; 3], |found| found.point);
    let mut places: Vec<_> = own.iter().zip(&tellers).map(told).collect();
    ranks.sum_each(places.as_flattened_mut());
    (0..count).map(|peak| (tellers[peak] > 0).then_some(Found { value: values[peak], point: places[peak] })).collect()
}

/// Collective. The peak where the case's `within` holds.
pub(super) fn everywhere(field: &Field, column: usize) -> Option<Found> {
    let sort =
        |_: usize, points: &[Point]| field.are_within(points).into_iter().map(|holds| holds.then_some(0)).collect();
    search(field, column, 1, &|_| vec![0], &sort)[0]
}

/// Collective. The peak in each medium of the problem.
pub(super) fn by_medium(field: &Field, column: usize) -> Vec<Option<Found>> {
    let space = &field.cells.space;
    let sort = |cell: usize, points: &[Point]| space.media_at(cell, points).into_iter().map(Some).collect();
    search(field, column, space.forms.problem.media().count(), &|cell| space.candidates(cell).into(), &sort)
}
