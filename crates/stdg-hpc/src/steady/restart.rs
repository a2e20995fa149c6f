//! A steady solve's own part of a checkpoint.

use stdg_newton::Work;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::stored;
use stdg_steady::Stored;

use super::state::Steady;
use crate::indicators::restore_degrees;
use crate::observer::Context;

impl Steady<'_> {
    pub(super) fn draft(&mut self) -> Draft<'static> {
        let mut draft = Draft::default();
        let Stored { waves, amplitudes } = self.solver().store();
        draft.add_copy("degrees", self.solver().layout().own_degrees());
        draft.add_copy("waves", &waves);
        draft.add_copy("amplitudes", &amplitudes);

        let tally = &mut draft.state.tally;
        tally.solves.clone_from(&self.solves);
        tally.is_steep = self.is_steep;
        let Work { newton_iterations, gmres_iterations, applications, sweeps, .. } = self.work();
        tally.cost = stored::Cost { newton_iterations, gmres_iterations, applications, sweeps, ..Default::default() };
        draft
    }

    pub(super) fn read_checkpoint(&mut self, context: &mut Context, checkpoint: &Checkpoint) -> Result<(), String> {
        let space = &self.setting.ranks.space;
        let mut degrees = restore_degrees(context, checkpoint, "degrees", context.cells.count())?;
        degrees.iter_mut().for_each(|degree| degree.time = self.setting.case.degree.time);
        let was_steep = std::mem::replace(&mut self.is_steep, checkpoint.state.tally.is_steep);
        if self.is_steep != was_steep || space.any(degrees != self.solver().layout().own_degrees()) {
            self.start_solver(&mut context.cells, degrees).map_err(|error| error.to_string())?;
        }
        let [waves, amplitudes] = self.solver().stored_lengths();
        let waves = checkpoint.share(space, "waves", waves)?;
        let amplitudes = checkpoint.share(space, "amplitudes", amplitudes)?;
        self.solver().restore(&Stored { waves, amplitudes });

        let tally = &checkpoint.state.tally;
        self.solves.clone_from(&tally.solves);
        let stored::Cost { newton_iterations, gmres_iterations, applications, sweeps, .. } = tally.cost;
        self.earlier = Work { newton_iterations, gmres_iterations, applications, sweeps, ..Work::default() };
        Ok(())
    }
}
