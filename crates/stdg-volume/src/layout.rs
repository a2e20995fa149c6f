//! The order in which a file stores the voxels of an array.

use crate::error::{Result, refuse};

/// The most voxels along one axis. An index then fits into an `i32`.
const LONGEST_AXIS: u64 = 1 << 30;

/// The most samples in an array. More can only come from a damaged header.
const MOST_SAMPLES: u64 = 1 << 40;

/// Which index changes from one sample to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    /// As in Fortran and MATLAB.
    FirstFastest,
    /// As in C.
    LastFastest,
}

impl Order {
    /// Turns three things along x, y and z into those along the axes from fastest to slowest, or back.
    pub fn arrange<T>(self, mut along: [T; 3]) -> [T; 3] {
        if self == Self::LastFastest {
            along.reverse();
        }
        along
    }
}

/// Where the first volume lies among the samples of an array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// The voxels along the first three indices.
    pub shape: [usize; 3],
    pub order: Order,
    /// The samples that lie side by side for each voxel.
    pub interleaved: u64,
    /// The volumes that follow each other.
    pub repeated: u64,
}

impl Layout {
    /// The layout of an array with any number of indices. Those after the third count volumes.
    pub fn new(sizes: &[u64], order: Order) -> Result<Self> {
        Self::with_components(1, sizes, order)
    }

    /// The same for an array that holds several numbers in each element.
    pub fn with_components(components: u64, sizes: &[u64], order: Order) -> Result<Self> {
        let samples = sizes.iter().fold(components, |product, size| product.saturating_mul(*size));
        if samples == 0 {
            refuse!("the array is empty");
        }
        if samples > MOST_SAMPLES || sizes.iter().any(|size| *size > LONGEST_AXIS) || usize::try_from(samples).is_err()
        {
            let each = if components > 1 { format!(" with {components} components") } else { String::new() };
            refuse!("the header claims an absurd size of {} voxels{each}", describe(sizes));
        }
        let shape = [0, 1, 2].map(|axis| sizes.get(axis).map_or(1, |size| *size as usize));
        let volumes: u64 = sizes.iter().skip(3).product();
        Ok(match order {
            Order::FirstFastest => Self { shape, order, interleaved: components, repeated: volumes },
            Order::LastFastest => Self { shape, order, interleaved: components * volumes, repeated: 1 },
        })
    }

    /// The voxels along the axes from fastest to slowest.
    pub fn stored_shape(&self) -> [usize; 3] {
        self.order.arrange(self.shape)
    }

    pub fn voxels(&self) -> u64 {
        self.shape.iter().map(|size| *size as u64).product()
    }

    pub fn volumes(&self) -> u64 {
        self.interleaved * self.repeated
    }

    /// The samples of all volumes.
    pub fn samples(&self) -> u64 {
        self.voxels() * self.volumes()
    }
}

/// Writes sizes for a message, as in `4 × 3 × 2`.
pub(crate) fn describe(sizes: &[impl ToString]) -> String {
    sizes.iter().take(16).map(ToString::to_string).collect::<Vec<_>>().join(" × ")
}
