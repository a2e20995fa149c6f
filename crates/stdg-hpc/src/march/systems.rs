//! The systems of a march's slabs.

use std::rc::Rc;

use stdg_forms::Space;
use stdg_precond::{Blocks, Classes, System};
use stdg_tensor::Degree;

use crate::setting::Setting;

pub(super) struct Systems {
    blocks: Rc<Blocks>,
    space: Rc<Space>,
    classes: Classes,
    /// The system last asked for. Most slabs have that of the one before.
    latest: Option<Rc<System>>,
}

impl Systems {
    pub fn new(space: &Rc<Space>, blocks: Rc<Blocks>) -> Self {
        Self { classes: Classes::new(space.clone(), blocks.clone()), blocks, space: space.clone(), latest: None }
    }

    /// Goes on with the cells of another partition.
    pub fn move_to(&mut self, space: &Rc<Space>) {
        *self = Self::new(space, self.blocks.clone());
    }

    /// Collective over space. The system for these degrees of the own cells.
    pub fn with_degrees(&mut self, setting: &Setting, degrees: &[Degree]) -> Rc<System> {
        if let (Some(latest), None) = (&self.latest, setting.case.adaptivity) {
            return latest.clone();
        }
        let degrees = setting.ranks.space.with_ghosts(&self.space.part, degrees.to_vec());
        let same = self.latest.take().filter(|latest| latest.layout().degrees() == degrees);
        self.latest.insert(same.unwrap_or_else(|| Rc::new(self.classes.system(degrees)))).clone()
    }
}
