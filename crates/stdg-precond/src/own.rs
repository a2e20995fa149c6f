//! A cell's very own block inverse, for the few that the one of their batch would fail.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;

use stdg_forms::{Operator, Precision};
use stdg_kernels::{Cells, Prior, TimeOperator, spare_len};
use stdg_linalg::{Complex, Mat, product};
use stdg_mesh::Face;
use stdg_tensor::{Degree, Dense, LANES, Pack};

use crate::time::{TimeBasis, invert};

/// Larger blocks, counted in unknowns at one instant, take too long to invert.
const LARGEST: usize = 256;
/// Cells share an inverse, as those along an axis do, if it leaves less than this share of any error.
const ALIKE: f64 = 0.08;
/// The steps of the power method that must all show it.
const POWER_STEPS: usize = 4;
/// The latest blocks are kept for that comparison.
const KEPT: usize = 24;
/// A rank makes no more own inverses once they take 256 MB.
const MOST_PACKS: usize = 4 << 20;

/// How much a cell needs an inverse of its own.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// That of its class serves.
    None,
    /// That of its class would slow the sweeps.
    Helpful,
    /// It lies in a pool, whose class is not its own.
    Essential,
}

pub(crate) struct OwnBlock {
    degree: Degree,
    /// What all own inverses take, in packs; this one counts until it is dropped.
    total: Rc<Cell<usize>>,
    /// For each pair of modes in time, the complex inverse X − iY as [`Dense::multiply_complex`] reads it.
    inverses: Vec<Vec<Pack>>,
}

/// A block that others may share, with τS and the inverse of τS + 2, which stands for all modes in time.
struct Pattern {
    block: Rc<OwnBlock>,
    space: Mat,
    inverse: Mat,
}

impl Pattern {
    /// By the power method on what the inverse leaves of an error.
    fn suits(&self, space: &Mat) -> bool {
        let difference = space - &self.space;
        let mut error = Mat::from_shape_fn((space.nrows(), 1), |(i, _)| (i as f64).exp2().sin());
        let norm = |vector: &Mat| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
        (0..POWER_STEPS).all(|_| {
            let left = product(&self.inverse, &product(&difference, &error));
            let shrinks = norm(&left) <= ALIKE * norm(&error);
            error = left;
            shrinks
        })
    }
}

/// The latest inverse of each cell, which outlives layouts.
#[derive(Default)]
pub(crate) struct OwnBlocks {
    /// With the sum of the cell's penalties, which its neighbors' degrees change.
    cells: rustc_hash::FxHashMap<usize, (Rc<OwnBlock>, f64)>,
    latest: VecDeque<Pattern>,
    total: Rc<Cell<usize>>,
}

impl OwnBlocks {
    /// The lanes of a mapped batch that get their own inverse, with that inverse.
    pub fn of(
        &mut self,
        operator: &Operator,
        index: usize,
        need: impl Fn(usize) -> Need,
    ) -> Vec<(usize, Rc<OwnBlock>)> {
        let batch = &operator.layout.batches[index];
        if batch.instant.len() > LARGEST {
            batch.cells.iter().for_each(|cell| _ = self.cells.remove(cell));
            return Vec::new();
        }
        let mut probed = None;
        let mut lanes = Vec::new();
        for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
            let earlier = self.cells.remove(&cell);
            let need = need(cell);
            if need == Need::None {
                continue;
            }
            let penalties = Face::all(operator.layout.dimension())
                .map(|face| operator.coefficients.flux(index, face).penalty.0[lane])
                .sum();
            let block = match earlier.filter(|(block, then)| block.degree == batch.degree && *then == penalties) {
                Some((block, _)) => block,
                None if self.total.get() >= MOST_PACKS && need == Need::Helpful => continue,
                None => {
                    let columns: &Vec<_> = probed.get_or_insert_with(|| probe(operator, index));
                    let entry = |(row, column): (usize, usize)| columns[column][row].0[lane];
                    self.invert(batch.degree, Mat::from_shape_fn((columns.len(), columns.len()), entry))
                }
            };
            self.cells.insert(cell, (block.clone(), penalties));
            lanes.push((lane, block));
        }
        lanes
    }

    fn invert(&mut self, degree: Degree, space: Mat) -> Rc<OwnBlock> {
        let suits = |pattern: &&Pattern| pattern.block.degree == degree && pattern.suits(&space);
        if let Some(pattern) = self.latest.iter().find(suits) {
            return pattern.block.clone();
        }
        let block = Rc::new(OwnBlock::new(degree, &space, self.total.clone()));
        let inverse = stdg_linalg::inverse(&space + 2.0 * Mat::eye(space.nrows()));
        self.latest.push_front(Pattern { block: block.clone(), space, inverse });
        self.latest.truncate(KEPT);
        block
    }
}

/// The columns of τS in every lane, from the kernel itself.
fn probe(operator: &Operator, index: usize) -> Vec<Vec<Pack>> {
    let layout = &operator.layout;
    let batch = &layout.batches[index];
    let dimension = layout.dimension();
    let size = batch.instant.len();
    let cells = Cells { time: &TimeOperator::none(operator.time.duration), ..operator.cells(index, Precision::Double) };
    let outside = vec![Pack::ZERO; 2 * dimension * batch.parts * batch.degree.at_instant().trace_len(dimension)];
    let mut spare = vec![Pack::ZERO; spare_len(dimension, batch.degree)];
    let column = |column: usize| {
        let mut unit = vec![Pack::ZERO; size];
        let mut out = vec![Pack::ZERO; size];
        unit[column] = layout.weights(batch).inverse_energy[usize::from(column >= size / (dimension + 1))];
        batch.kernels.doubles.linear(&cells, [&unit, &outside], Prior::Nothing, &mut out, &mut spare);
        out
    };
    (0..size).map(column).collect()
}

impl Drop for OwnBlock {
    fn drop(&mut self) {
        self.total.update(|total| total - self.packs());
    }
}

impl OwnBlock {
    fn new(degree: Degree, space: &Mat, total: Rc<Cell<usize>>) -> Self {
        let size = space.nrows();
        let inverse = |&eigenvalue: &Complex| {
            let entry = invert(space, eigenvalue);
            let number = |row: usize, column: usize| if row < size { entry(row, column) } else { [0.0; 2] };
            let pack = |i: usize| std::array::from_fn::<_, LANES, _>(|lane| number(i / size * LANES + lane, i % size));
            (0..size.div_ceil(LANES) * size).map(|i| bytemuck::cast(pack(i).map(|[x, y]| [x, -y]))).collect()
        };
        let inverses = TimeBasis::new(degree.time_modes()).eigenvalues.iter().map(inverse).collect();
        let block = Self { degree, total, inverses };
        block.total.update(|total| total + block.packs());
        block
    }

    fn packs(&self) -> usize {
        self.inverses.iter().map(Vec::len).sum()
    }

    /// Writes the inverse times `defect` to `out`, in one lane. Both are pairs in the eigenvectors of T.
    pub fn solve(&self, dense: &dyn Dense, lane: usize, defect: &[Pack], out: &mut [Pack]) {
        let size = defect.len() / self.inverses.len();
        let mut right = [[0.0; 2]; LARGEST];
        let mut solution = [Pack::ZERO; LARGEST / LANES];
        for (inverse, (defect, out)) in self.inverses.iter().zip(defect.chunks(size).zip(out.chunks_mut(size))) {
            right.iter_mut().zip(defect).for_each(|(number, pack)| *number = bytemuck::cast(pack.0[lane]));
            dense.multiply_complex(inverse, &right[..size], &mut solution);
            out.iter_mut().zip(bytemuck::cast_slice(&solution)).for_each(|(pack, &number)| pack.0[lane] = number);
        }
    }
}
