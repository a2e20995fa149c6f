//! Cells that share a SIMD vector, and where their numbers lie in the different kinds of vectors.

use std::ops::Range;

use stdg_kernels::{KernelSet, LinearKernels};
use stdg_tensor::{Degree, LANES, Pack};

use crate::space::Space;

/// What cells must have in common, besides their degree, for one kernel to serve them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    /// As [`Space::medium`] numbers it.
    pub medium: usize,
    /// Whether the cells need the kernel for any shape.
    pub mapped: bool,
    /// Whether their media vary within each cell.
    varies: bool,
    /// The widths of bricks, as bits to compare exactly.
    widths: [u64; 3],
}

impl Kind {
    pub(crate) fn of(space: &Space, cell: usize) -> Self {
        let mapped = space.is_mapped(cell);
        let widths = if mapped { [1.0; 3] } else { space.shapes[cell].widths };
        let varies = space.variation(cell).is_some_and(|variation| !variation.is_constant());
        Self { medium: space.medium(cell), mapped, varies, widths: widths.map(f64::to_bits) }
    }

    /// The widths of the cells, unless they are mapped.
    pub fn widths(&self) -> [f64; 3] {
        self.widths.map(f64::from_bits)
    }
}

/// Up to [`LANES`] cells of one degree and kind. Unused lanes repeat the first cell, with weight and unknowns zero.
pub struct Batch {
    /// The cell in each lane.
    pub cells: [usize; LANES],
    /// The lanes in use, which come first.
    pub used: usize,
    /// The cells' degrees.
    pub degree: Degree,
    /// What else they share.
    pub kind: Kind,
    /// The group that the maker of the layout put them in.
    pub group: u32,
    /// Its packs in a vector of the slab.
    pub slab: Range<usize>,
    /// Its packs in a vector of pairs.
    pub pairs: Range<usize>,
    /// Its packs in a vector of an instant.
    pub instant: Range<usize>,
    /// The kernels for its degree.
    pub kernels: KernelSet,
    /// Whether its traces have values alone (1) or slopes too (2).
    pub parts: usize,
    /// 1/h along each axis, unless the cells are mapped.
    pub inverse_widths: [f64; 3],
    /// An index into the layout's weights.
    pub(crate) weights: u32,
}

/// What turns a batch's physical quantities into the scaled ones of the solver. Pairs are for p and for v.
#[derive(Clone, Copy, PartialEq)]
pub struct Weights {
    /// |K|.
    pub measure: Pack,
    /// √(|K|/M), from terms to residuals.
    pub scale: [Pack; 2],
    /// √(M |K|), from coefficients to the root of their energy.
    pub energy: [Pack; 2],
    /// 1/`energy`, and 0 in unused lanes.
    pub inverse_energy: [Pack; 2],
}

impl Weights {
    pub(crate) fn new(space: &Space, cells: &[usize]) -> Self {
        let measure = Pack::from_fn(|lane| cells.get(lane).map_or(0.0, |&cell| space.measure(cell)));
        let model = space.model(cells[0]);
        let root = measure.map(f64::sqrt);
        let energy = [0, 1].map(|c| root * model.mass(c).sqrt());
        let inverse_energy = energy.map(|energy| energy.map(|e| if e > 0.0 { 1.0 / e } else { 0.0 }));
        Self { measure, scale: [0, 1].map(|c| root * model.mass(c).sqrt().recip()), energy, inverse_energy }
    }
}

/// What a vector describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Polynomials in space and time.
    Slab,
    /// Polynomials in space.
    Instant,
    /// As many polynomials in space as this many instants have. Without any, use no cell's degree in it.
    Instants(u8),
}

impl Extent {
    /// The degree that a cell has in such a vector.
    pub fn degree(self, degree: Degree) -> Degree {
        match self {
            Self::Slab => degree,
            Self::Instant => degree.at_instant(),
            Self::Instants(count) => Degree { time: count - 1, ..degree },
        }
    }

    /// The packs of a batch in such a vector.
    pub fn range(self, batch: &Batch) -> Range<usize> {
        match self {
            Self::Slab => batch.slab.clone(),
            Self::Instant => batch.instant.clone(),
            Self::Instants(count) => usize::from(count) * batch.instant.start..usize::from(count) * batch.instant.end,
        }
    }
}

/// How a vector of a slab holds its numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// One mode in time for each lane.
    Double,
    /// A pair of modes for each lane, in single precision: half the memory and half the work, for sweeps.
    Paired,
}

impl Precision {
    /// The degree that has as many modes as such a vector has packs.
    pub fn degree(self, degree: Degree) -> Degree {
        if self == Self::Double { degree } else { degree.paired() }
    }

    /// The packs of a batch in such a vector.
    pub fn range(self, batch: &Batch) -> Range<usize> {
        if self == Self::Double { &batch.slab } else { &batch.pairs }.clone()
    }

    /// The linear kernels for such a vector.
    pub fn kernels(self, batch: &Batch) -> &'static dyn LinearKernels {
        if self == Self::Double { batch.kernels.doubles } else { batch.kernels.pairs }
    }

    /// The sign bits of a lane.
    pub(crate) fn signs(self) -> u64 {
        if self == Self::Double { 1 << 63 } else { 1 << 63 | 1 << 31 }
    }
}
