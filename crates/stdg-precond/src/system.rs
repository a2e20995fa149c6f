//! An operator together with the inverses of its cells' blocks.

use std::rc::Rc;

use stdg_forms::{Layout, Operator};
use stdg_tensor::Pack;

use crate::block::Block;
use crate::own::OwnBlock;

/// The equations of one slab, ready to be swept.
pub struct System {
    /// The equations.
    pub operator: Operator,
    /// What a sweep ends with: further visits to the few batches that converge much more slowly than the rest.
    pub repeats: Vec<u32>,
    pub(crate) inverses: Vec<BatchInverse>,
}

pub(crate) struct BatchInverse {
    pub block: Rc<Block>,
    /// Unless the cells lie along the axes: the rotation into their frames, by rows.
    pub rotation: Option<Vec<Pack>>,
    /// The lanes whose cells have their own inverse.
    pub own_blocks: Vec<(usize, Rc<OwnBlock>)>,
}

impl System {
    /// The operator's layout.
    pub fn layout(&self) -> &Rc<Layout> {
        &self.operator.layout
    }
}
