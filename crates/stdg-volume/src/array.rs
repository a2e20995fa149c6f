//! What every format makes of its header.

use std::fmt::Debug;
use std::sync::Arc;

use crate::error::Result;
use crate::geometry::Frame;
use crate::layout::Layout;

/// Takes the index of a voxel, and the values from there along the fastest axis. The index lists that axis first.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut([usize; 3], &[f64]) -> Result<()>;

/// The stored values of an array.
pub(crate) trait Samples: Debug + Send + Sync {
    /// Refuses a layout that the file is too small for. It reads no values.
    fn check_size(&self, layout: &Layout) -> Result<()>;

    /// Shows each voxel of the first volume once. The order is the same on every call.
    fn visit(&self, layout: &Layout, visitor: Visitor) -> Result<()>;
}

/// An array in a file.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub layout: Layout,
    pub samples: Arc<dyn Samples>,
    pub frame: Frame,
    /// Sentences for the user.
    pub notes: Vec<String>,
}
