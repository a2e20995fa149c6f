//! A list that stores equal values once.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use stdg_tensor::Pack;

/// Stores equal values once, so that a regular mesh reads a few from cache.
pub(crate) struct Distinct<T> {
    pub values: Vec<T>,
    by_hash: FxHashMap<u64, u32>,
}

impl<T: PartialEq> Distinct<T> {
    pub fn new() -> Self {
        Self { values: Vec::new(), by_hash: FxHashMap::default() }
    }

    /// `telling` are the parts of `value` that set it apart from most others.
    pub fn insert(&mut self, value: T, telling: &[Pack]) -> u32 {
        let hash = FxBuildHasher.hash_one(bytemuck::cast_slice::<_, u8>(telling));
        self.by_hash.get(&hash).copied().filter(|&index| self.values[index as usize] == value).unwrap_or_else(|| {
            self.by_hash.insert(hash, self.values.len() as u32);
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }
}
