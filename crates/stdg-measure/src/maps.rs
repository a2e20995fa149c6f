//! The statistics between the points of their lattices.
//!
//! An amplitude has a kink at each node of a standing wave, so a polynomial through its values overshoots. The complex
//! harmonics have none, and are polynomials of the lattice's order. Every other statistic is a multiple of the
//! fundamental's amplitude or of its square, plus a rest that is interpolated by the parabola through the nearest points.

use stdg_linalg::Complex;
use stdg_mesh::{Part, Point, dot};

/// The statistics of the own cells.
pub struct Maps {
    /// Each cell has `order` + 1 points along each axis.
    pub order: usize,
    /// Those of [`Moments`](crate::Moments).
    pub names: Vec<String>,
    /// For each name, one cell after another.
    pub columns: Vec<Vec<f64>>,
    /// For each harmonic, the wave vector that is divided out to leave a polynomial.
    pub carriers: Vec<Point>,
}

/// The columns before the first harmonic's amplitude.
const BEFORE_HARMONICS: usize = 3;

enum Statistic {
    Amplitude(usize),
    Phase(usize),
    /// `factor` · |p̂₁|^`power` + `rest`.
    Other {
        factor: f64,
        power: i32,
        rest: Vec<f64>,
    },
}

/// Some statistics in one cell.
pub struct CellMaps {
    dimension: usize,
    order: usize,
    /// For each harmonic up to the highest that is needed, its real and imaginary part.
    harmonics: Vec<[Vec<f64>; 2]>,
    carriers: Vec<Point>,
    statistics: Vec<Statistic>,
}

/// The f that makes `values` − f · `shape` smoothest.
fn smoothest_factor(values: &[f64], shape: &[f64], order: usize) -> f64 {
    let [mut product, mut square] = [0.0; 2];
    for stride in std::iter::successors(Some(1), |stride| Some(stride * (order + 1))).take_while(|&s| s < values.len())
    {
        for start in (0..values.len()).step_by(stride * (order + 1)) {
            for i in start + stride..start + order * stride {
                let bend = |x: &[f64]| x[i - stride] - 2.0 * x[i] + x[i + stride];
                product += bend(values) * bend(shape);
                square += bend(shape) * bend(shape);
            }
        }
    }
    let largest = |x: &[f64]| x.iter().fold(0.0_f64, |largest, x| largest.max(x.abs()));
    let limit = 2.0 * largest(values) / largest(shape);
    if square > 0.0 && limit.is_finite() { (product / square).clamp(-limit, limit) } else { 0.0 }
}

impl Maps {
    /// The place of a statistic.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|other| other == name)
    }

    /// One statistic on the lattice of an own cell.
    pub fn on_lattice(&self, part: &Part, cell: usize, column: usize) -> &[f64] {
        let points = (self.order + 1).pow(part.mesh().dimension() as u32);
        &self.columns[column][cell * points..][..points]
    }

    fn harmonic(&self, part: &Part, cell: usize, index: usize) -> [Vec<f64>; 2] {
        let [amplitudes, phases] = [0, 1].map(|k| self.on_lattice(part, cell, BEFORE_HARMONICS + 2 * index + k));
        let mut points = Vec::new();
        if self.carriers[index] != [0.0; 3] {
            part.add_lattice(cell, self.order, &mut points);
        }
        let turn = |i: usize| points.get(i).map_or(0.0, |&point| dot(self.carriers[index], point));
        let values = (0..phases.len()).map(|i| Complex::from_polar(amplitudes[i], phases[i] + turn(i)));
        values.map(|value| (value.re, value.im)).unzip::<_, _, Vec<_>, Vec<_>>().into()
    }

    /// These `columns` in an own cell.
    pub fn in_cell(&self, part: &Part, cell: usize, columns: &[usize]) -> CellMaps {
        let count = self.carriers.len();
        let statistic = |&column: &usize| match column.checked_sub(BEFORE_HARMONICS).filter(|k| k / 2 < count) {
            Some(k) if k % 2 == 0 => Statistic::Amplitude(k / 2),
            Some(k) => Statistic::Phase(k / 2),
            None => {
                let mut rest = self.on_lattice(part, cell, column).to_vec();
                let power = if column < BEFORE_HARMONICS { 1 } else { 2 };
                let mut factor = 0.0;
                if count > 0 {
                    let amplitudes = self.on_lattice(part, cell, BEFORE_HARMONICS).iter();
                    let shape: Vec<_> = amplitudes.map(|amplitude| amplitude.powi(power)).collect();
                    factor = smoothest_factor(&rest, &shape, self.order);
                    rest.iter_mut().zip(shape).for_each(|(rest, shape)| *rest -= factor * shape);
                }
                Statistic::Other { factor, power, rest }
            }
        };
        let statistics: Vec<_> = columns.iter().map(statistic).collect();
        let needs = |statistic: &Statistic| match statistic {
            Statistic::Amplitude(index) | Statistic::Phase(index) => index + 1,
            Statistic::Other { .. } => count.min(1),
        };
        let harmonics = (0..statistics.iter().map(needs).max().unwrap_or(0)).map(|i| self.harmonic(part, cell, i));
        let dimension = part.mesh().dimension();
        CellMaps {
            dimension,
            order: self.order,
            harmonics: harmonics.collect(),
            carriers: self.carriers.clone(),
            statistics,
        }
    }
}

/// The weights at `x` of the `count` nearest points of a lattice, among those of all its points.
fn weights(order: usize, count: usize, x: f64) -> impl Iterator<Item = f64> {
    let place = x * order as f64;
    let first = ((place - (count - 1) as f64 / 2.0).round().max(0.0) as usize).min(order + 1 - count);
    let near = first..first + count;
    (0..=order).map(move |i| {
        let others = near.clone().filter(|&j| j != i);
        let [above, below] = others.fold([1.0; 2], |[a, b], j| [a * (place - j as f64), b * (i as f64 - j as f64)]);
        if near.contains(&i) { above / below } else { 0.0 }
    })
}

/// Applies a matrix along each axis, the slowest first.
fn contract(matrices: &[Vec<f64>], columns: usize, values: &[f64]) -> Vec<f64> {
    let mut result = Vec::new();
    let mut inner = values.len();
    for (step, matrix) in matrices.iter().rev().enumerate() {
        inner /= columns;
        let input = if step == 0 { values } else { &result };
        let mut output = vec![0.0; input.len() / columns * (matrix.len() / columns)];
        let rows = input.chunks(columns * inner).flat_map(|block| matrix.chunks(columns).map(move |row| (block, row)));
        for (output, (block, row)) in output.chunks_mut(inner).zip(rows) {
            for (line, &weight) in block.chunks(inner).zip(row).filter(|(_, weight)| **weight != 0.0) {
                output.iter_mut().zip(line).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        result = output;
    }
    result
}

impl CellMaps {
    /// Each statistic on the tensor grid with these coordinates in the reference cell. Phases are without their carrier.
    pub fn on_grid(&self, coordinates: [&[f64]; 3]) -> Vec<Vec<f64>> {
        let columns = self.order + 1;
        let [whole, near] = [columns, columns.min(3)].map(|count| {
            let along = |xs: &&[f64]| xs.iter().flat_map(|&x| weights(self.order, count, x)).collect();
            coordinates[..self.dimension].iter().map(along).collect::<Vec<Vec<f64>>>()
        });
        let harmonics: Vec<_> =
            self.harmonics.iter().map(|parts| parts.each_ref().map(|part| contract(&whole, columns, part))).collect();
        let values =
            |index: usize| harmonics[index][0].iter().zip(&harmonics[index][1]).map(|(&re, &im)| Complex::new(re, im));
        let evaluate = |statistic: &Statistic| match statistic {
            Statistic::Amplitude(index) => values(*index).map(|value| value.norm_sqr().sqrt()).collect(),
            Statistic::Phase(index) => values(*index).map(Complex::arg).collect(),
            Statistic::Other { factor, power, rest } => {
                let mut sums = contract(&near, columns, rest);
                if *factor != 0.0 {
                    sums.iter_mut()
                        .zip(values(0))
                        .for_each(|(sum, value)| *sum += factor * value.norm_sqr().sqrt().powi(*power));
                }
                if *power == 2 {
                    sums.iter_mut().for_each(|sum| *sum = sum.max(0.0));
                }
                sums
            }
        };
        self.statistics.iter().map(evaluate).collect()
    }

    /// Each statistic at `reference` in the cell, which is `point` in the mesh.
    pub fn at(&self, reference: Point, point: Point) -> Vec<f64> {
        let values = self.on_grid([0, 1, 2].map(|k| &reference[k..=k])).into_iter().zip(&self.statistics);
        let with_carrier = |(value, statistic): (Vec<f64>, &Statistic)| match statistic {
            Statistic::Phase(index @ 1..) => Complex::cis(value[0] - dot(self.carriers[*index], point)).arg(),
            _ => value[0],
        };
        values.map(with_carrier).collect()
    }
}
