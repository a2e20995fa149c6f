//! The voxels that are kept, and their values at points.

use std::array::from_fn;
use std::fmt;
use std::ops::Range;

use crate::geometry::Grid;
use crate::layout::Order;

/// How a value between the centres of voxels is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// Linear along each index.
    Linear,
    /// The value of the voxel that holds the point.
    Nearest,
}

/// A block of a volume's voxels.
pub struct Part {
    grid: Grid,
    held: [Range<usize>; 3],
    order: Order,
    /// The distance in `values` between neighbors along each index.
    strides: [usize; 3],
    values: Vec<f32>,
}

impl Part {
    /// The values of the voxels in `held` come in the given order.
    pub(crate) fn new(grid: Grid, held: [Range<usize>; 3], order: Order, values: Vec<f32>) -> Self {
        let [row, rows, _] = order.arrange(held.each_ref().map(Range::len));
        Self { grid, held, order, strides: order.arrange([1, row, row * rows]), values }
    }

    /// The value at a point, or `None` if that needs a voxel that is not held.
    ///
    /// Beyond the volume the value is `outside`, or else that at its edge.
    #[inline]
    pub fn value(&self, point: [f64; 3], interpolation: Interpolation, outside: Option<f64>) -> Option<f64> {
        let index = self.grid.index(point);
        if outside.is_some() && !self.grid.is_inside(index) {
            return outside;
        }
        let mut first = 0;
        let mut fractions = [0.0; 3];
        let mut next = [0; 3];
        for axis in 0..3 {
            let index = self.grid.clamp(axis, index[axis]);
            let below = index as i32;
            fractions[axis] = index - f64::from(below);
            let (voxel, further) = match interpolation {
                Interpolation::Linear => (below as usize, usize::from(fractions[axis] > 0.0)),
                Interpolation::Nearest => (below as usize + usize::from(fractions[axis] >= 0.5), 0),
            };
            if voxel < self.held[axis].start || voxel + further >= self.held[axis].end {
                return None;
            }
            first += (voxel - self.held[axis].start) * self.strides[axis];
            next[axis] = further * self.strides[axis];
        }
        let voxel = |at: usize| f64::from(self.values[at]);
        if interpolation == Interpolation::Nearest {
            return Some(voxel(first));
        }
        // This form is exact between equal values.
        let blend = |a: f64, b: f64, axis: usize| a + fractions[axis] * (b - a);
        let line = |at: usize| blend(voxel(at), voxel(at + next[0]), 0);
        let plane = |at: usize| blend(line(at), line(at + next[1]), 1);
        Some(blend(plane(first), plane(first + next[2]), 2))
    }

    /// Writes [`Self::value`] at many points, or NaN where that is `None`. Returns whether it is never.
    ///
    /// `points` has a slice for each axis. Without a last one, z is 0.
    pub fn values(
        &self,
        points: [&[f64]; 3],
        interpolation: Interpolation,
        outside: Option<f64>,
        out: &mut [f64],
    ) -> bool {
        for (i, out) in out.iter_mut().enumerate() {
            let point = [points[0][i], points[1][i], points[2].get(i).copied().unwrap_or(0.0)];
            *out = self.value(point, interpolation, outside).unwrap_or(f64::NAN);
        }
        !out.iter().any(|value| value.is_nan())
    }

    /// A lower and an upper bound on [`Self::value`] in a box, for either interpolation.
    ///
    /// It is `None` if the box is empty, or touches a voxel that is not held.
    pub fn range(&self, lower: [f64; 3], upper: [f64; 3], outside: Option<f64>) -> Option<[f64; 2]> {
        let span = self.grid.span(lower, upper)?;
        if let Some(outside) = outside
            && self.grid.misses(&span)
        {
            return Some([outside; 2]);
        }
        let touched = self.grid.touched(&span, 0.0);
        let held = &self.held;
        if (0..3).any(|axis| touched[axis].start < held[axis].start || touched[axis].end > held[axis].end) {
            return None;
        }
        let local = from_fn(|axis| touched[axis].start - held[axis].start..touched[axis].end - held[axis].start);
        let [run, rows, slices] = self.order.arrange(local);
        let [_, row_stride, slice_stride] = self.order.arrange(self.strides);
        let mut lowest = f32::INFINITY;
        let mut highest = f32::NEG_INFINITY;
        for slice in slices {
            for row in rows.clone() {
                for &value in &self.values[slice * slice_stride + row * row_stride..][run.clone()] {
                    lowest = lowest.min(value);
                    highest = highest.max(value);
                }
            }
        }
        let [lowest, highest] = [lowest, highest].map(f64::from);
        match outside {
            Some(outside) if !(self.grid.is_inside(span.lowest) && self.grid.is_inside(span.highest)) => {
                Some([lowest.min(outside), highest.max(outside)])
            }
            _ => Some([lowest, highest]),
        }
    }
}

impl fmt::Debug for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Part").field("held", &self.held).finish_non_exhaustive()
    }
}
