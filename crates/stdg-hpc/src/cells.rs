//! This rank's cells under the current partition.

use std::rc::Rc;

use stdg_forms::{Loader, Space};
use stdg_measure::Scratch;
use stdg_mesh::{Part, Partition};

use crate::arrangement::highest_degree;
use crate::error::{Result, agree};
use crate::setting::Setting;

pub(crate) struct Cells {
    pub space: Rc<Space>,
    pub loader: Loader,
    pub scratch: Scratch,
}

impl Cells {
    /// Collective.
    pub fn new(setting: &Setting, partition: Partition) -> Result<Self> {
        let part = Part::new(setting.case.mesh.clone(), Rc::new(partition), setting.ranks.space.rank());
        let space = Space::new(setting.forms.clone(), part);
        let loader = Loader::new(&space, highest_degree(&setting.case).space).map_err(|error| setting.bad_data(error));
        Ok(Self { loader: agree(&setting.ranks.world, loader)?, scratch: Scratch::new(&space), space })
    }

    pub fn partition(&self) -> &Rc<Partition> {
        self.space.part.partition()
    }

    pub fn count(&self) -> usize {
        self.space.part.owned()
    }
}
