//! Long vectors that take memory only where they are written.

use std::ops::{Deref, DerefMut};

use stdg_tensor::{LANES, Pack};

/// Packs that start as zeros. A `Vec<Pack>` would write them all, since the system gives fresh pages only unaligned.
#[derive(Default)]
pub(crate) struct Zeros {
    numbers: Vec<f64>,
    packs: usize,
}

impl Zeros {
    pub fn new(packs: usize) -> Self {
        Self { numbers: vec![0.0; (packs + 1) * LANES], packs }
    }
}

impl Deref for Zeros {
    type Target = [Pack];

    fn deref(&self) -> &[Pack] {
        &bytemuck::pod_align_to(&self.numbers).1[..self.packs]
    }
}

impl DerefMut for Zeros {
    fn deref_mut(&mut self) -> &mut [Pack] {
        &mut bytemuck::pod_align_to_mut(&mut self.numbers).1[..self.packs]
    }
}
