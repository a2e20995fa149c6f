//! This rank's cells under the current partition.

use std::rc::Rc;

use stdg_forms::{Loader, Space};
use stdg_measure::Scratch;
use stdg_mesh::{Part, Partition};

use crate::arrangement::highest_degree;
use crate::error::{Error, Result, agree};
use crate::setting::Setting;
use crate::volumes::around;

pub(crate) struct Cells {
    pub space: Rc<Space>,
    pub loader: Loader,
    pub scratch: Scratch,
}

/// Collective. Reads the part of each volume that the cells and their ghosts need.
pub(crate) fn hold_volumes(setting: &Setting, part: &Part) -> Result<()> {
    let case = &setting.case;
    if case.volumes.is_empty() {
        return Ok(());
    }
    let corners = around((0..part.with_ghosts()).flat_map(|cell| part.mapping(cell).bounds()));
    let held = case.volumes.iter().try_for_each(|volume| {
        volume.get().hold(corners).map_err(|cause| Error::input(case.blame(&format!("volumes.{}", volume.name), cause)))
    });
    agree(&setting.ranks.world, held)
}

impl Cells {
    /// Collective.
    pub fn new(setting: &Setting, partition: Partition) -> Result<Self> {
        let part = Part::new(setting.case.mesh.clone(), Rc::new(partition), setting.ranks.space.rank());
        hold_volumes(setting, &part)?;
        let space = Space::new(setting.forms.clone(), part);
        let fault = space.media.fault.as_ref().map(|fault| Error::input(setting.case.blame(&fault.key, &fault.cause)));
        agree(&setting.ranks.world, fault.map_or(Ok(()), Err))?;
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
