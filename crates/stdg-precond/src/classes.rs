//! A rank's cells, sorted by how alike their blocks are.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_forms::{Batch, Layout, Operator, Space, TimeOperator};
use stdg_tensor::{Degree, Pack};

use crate::block::Blocks;
use crate::class::Class;
use crate::difficulty::{defies_its_class, repeats, stiffness};
use crate::own::{Need, OwnBlocks};
use crate::pool::Pools;
use crate::system::{BatchInverse, System};

/// Makes the systems of one space, for any degrees.
pub struct Classes {
    space: Rc<Space>,
    blocks: Rc<Blocks>,
    classes: Vec<Class>,
    /// For each own cell, an index into `classes`.
    class_of: Vec<u32>,
    pools: Pools,
    own_blocks: OwnBlocks,
}

impl Classes {
    /// Sorts the own cells of `space`.
    pub fn new(space: Rc<Space>, blocks: Rc<Blocks>) -> Self {
        let mut classes = Vec::new();
        let mut numbers = FxHashMap::default();
        let number = |cell: usize| {
            let class = Class::new(&space, cell, blocks.step);
            *numbers.entry(class).or_insert_with(|| {
                classes.push(class);
                classes.len() as u32 - 1
            })
        };
        let class_of: Vec<_> = (0..space.part.owned()).map(number).collect();
        let pools = Pools::new(&space, &class_of, classes.len());
        Self { space, blocks, classes, class_of, pools, own_blocks: OwnBlocks::default() }
    }

    /// The system of a slab with these degrees, which cover the ghosts too.
    pub fn system(&mut self, degrees: Vec<Degree>) -> System {
        let step = self.blocks.step;
        let group = |cell: usize, degree: Degree| self.pools.class(cell, degree).unwrap_or(self.class_of[cell]);
        let operator = Operator::new(Layout::new(self.space.clone(), degrees, group), TimeOperator::slab(step));
        let layout = &operator.layout;
        let inverses = (0..layout.batches.len()).map(|index| self.inverse(&operator, index)).collect();
        let stiffest = |batch: &Batch| {
            let differ = batch.kind.mapped || self.space.variation(batch.cells[0]).is_some();
            let distinct = &batch.cells[..if differ { batch.used } else { 1 }];
            distinct.iter().map(|&cell| stiffness(&self.space, layout.degrees(), cell, step)).fold(0.0, f64::max)
        };
        let repeats = repeats(&layout.batches.iter().map(stiffest).collect::<Vec<_>>());
        System { operator, repeats, inverses }
    }

    fn inverse(&mut self, operator: &Operator, index: usize) -> BatchInverse {
        let space = &*self.space;
        let batch = &operator.layout.batches[index];
        let block = self.blocks.of(&space.forms, self.classes[batch.group as usize], batch.degree);
        if !batch.kind.mapped {
            return BatchInverse { block, rotation: None, own_blocks: Vec::new() };
        }
        let need = |cell: usize| {
            let class = self.classes[self.class_of[cell] as usize];
            if self.pools.class(cell, batch.degree).is_some() {
                Need::Essential
            } else if defies_its_class(space, operator.layout.degrees(), cell, class, self.blocks.step) {
                Need::Helpful
            } else {
                Need::None
            }
        };
        let dimension = space.forms.dimension;
        let entry =
            |i: usize| Pack::from_fn(|lane| space.shapes[batch.cells[lane]].frame[i / dimension][i % dimension]);
        let rotation = (!space.part.mesh().is_box()).then(|| (0..dimension * dimension).map(entry).collect());
        BatchInverse { block, rotation, own_blocks: self.own_blocks.of(operator, index, need) }
    }
}
