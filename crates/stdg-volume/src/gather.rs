//! The one pass over a volume, which checks every voxel and keeps some.

use std::ops::Range;

use crate::array::Array;
use crate::error::{Result, refuse};
use crate::geometry::Grid;
use crate::layout::Order;
use crate::part::Part;

/// Facts about a whole volume. Its values are rounded to single precision, as in a [`Part`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// The lowest value.
    pub lowest: f64,
    /// The highest value.
    pub highest: f64,
    /// A CRC-32 of the geometry, and of the values in the order in which the file stores them.
    pub digest: u32,
}

/// Reads an array, and keeps the voxels in `held`.
pub(crate) fn gather(array: &Array, grid: &Grid, held: [Range<usize>; 3]) -> Result<(Survey, Part)> {
    let order = array.layout.order;
    let mut digest = digest_of_geometry(grid, order);
    let mut extremes = Extremes::NONE;
    let mut block = Block { held: order.arrange(held.clone()), values: Vec::new() };
    let mut singles = Vec::new();
    array.samples.visit(&array.layout, &mut |start, run| {
        singles.clear();
        // Adding zero turns -0 into 0.
        singles.extend(run.iter().map(|value| *value as f32 + 0.0));
        extremes.include(&singles);
        if !extremes.values().iter().all(|value| value.is_finite()) {
            let along = singles.iter().position(|value| !value.is_finite()).unwrap_or(0);
            let [i, j, k] = order.arrange([start[0] + along, start[1], start[2]]);
            let fault = match run[along] {
                value if value.is_nan() => "NaN".into(),
                value if value.is_infinite() => "infinite".into(),
                value => format!("{value:e}, which is too large for single precision"),
            };
            refuse!("voxel ({i}, {j}, {k}), counted from 0, is {fault}");
        }
        digest.update(bytemuck::cast_slice(&singles));
        block.keep(start, &singles)
    })?;
    let [lowest, highest] = extremes.values().map(f64::from);
    Ok((Survey { lowest, highest, digest: digest.finalize() }, Part::new(*grid, held, order, block.values)))
}

fn digest_of_geometry(grid: &Grid, order: Order) -> crc32fast::Hasher {
    let mut digest = crc32fast::Hasher::new();
    digest.update(&[order as u8]);
    for number in grid.shape.map(|size| size as f64).iter().chain(grid.steps.as_flattened()).chain(&grid.origin) {
        digest.update(&(number + 0.0).to_le_bytes());
    }
    digest
}

/// The lowest and the highest value so far, as integers in the total order of IEEE 754.
///
/// Integers let the compiler use SIMD. NaN lies beyond the infinities in this order, so it shows as an extreme.
struct Extremes {
    lowest: i32,
    highest: i32,
}

impl Extremes {
    const NONE: Self = Self { lowest: i32::MAX, highest: i32::MIN };

    /// Turns the bits of a number into its rank, or back.
    fn flip(bits: i32) -> i32 {
        bits ^ (bits >> 31 & i32::MAX)
    }

    fn include(&mut self, values: &[f32]) {
        for value in values {
            let rank = Self::flip(value.to_bits() as i32);
            self.lowest = self.lowest.min(rank);
            self.highest = self.highest.max(rank);
        }
    }

    fn values(&self) -> [f32; 2] {
        [self.lowest, self.highest].map(|rank| f32::from_bits(Self::flip(rank) as u32))
    }
}

/// The voxels that are kept. Their memory grows as they arrive, so a header alone claims none.
struct Block {
    /// The indices along the axes from fastest to slowest.
    held: [Range<usize>; 3],
    values: Vec<f32>,
}

impl Block {
    fn keep(&mut self, start: [usize; 3], run: &[f32]) -> Result<()> {
        let [columns, rows, slices] = &self.held;
        let wanted = columns.start.max(start[0])..columns.end.min(start[0] + run.len());
        if wanted.is_empty() || !rows.contains(&start[1]) || !slices.contains(&start[2]) {
            return Ok(());
        }
        let row = (start[2] - slices.start) * rows.len() + (start[1] - rows.start);
        let first = row * columns.len() + (wanted.start - columns.start);
        let end = first + wanted.len();
        if end > self.values.capacity() {
            let all = columns.len() * rows.len() * slices.len();
            if self.values.try_reserve_exact(all.min(2 * end) - self.values.len()).is_err() {
                refuse!("there is no memory for {} MB of its voxels", (all * size_of::<f32>()).div_ceil(1_000_000));
            }
        }
        if end > self.values.len() {
            self.values.resize(end, 0.0);
        }
        self.values[first..end].copy_from_slice(&run[wanted.start - start[0]..wanted.end - start[0]]);
        Ok(())
    }
}
