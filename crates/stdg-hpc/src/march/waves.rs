//! The slabs of a march on a box, which [`stdg_waves`] solves until it gives up.

use stdg_forms::{Extent, Interval};
use stdg_measure::{Instant, Slab};

use super::memory::need_of_newton;
use super::state::{March, Waves};
use crate::error::{Result, agree};
use crate::memory::Estimate;
use crate::observer::Finished;
use crate::run::{Method, Run};
use crate::summary::Ending;

impl March<'_> {
    /// Solves the next slab and shows it, if [`Waves`] can. Returns whether the run is to stop.
    pub(super) fn step_by_waves(&mut self, run: &mut Run) -> Result<Option<bool>> {
        let Some(mut waves) = self.waves.take() else { return Ok(None) };
        let outcome = self.step_with(&mut waves, run);
        if !matches!(outcome, Ok(None)) {
            self.waves = Some(waves);
            return outcome;
        }
        self.cost.earlier = self.cost.earlier + waves.solver.work();
        drop(waves);
        let setting = self.setting;
        let time = setting.case.time.at(self.pass.slabs, 0.0);
        run.context
            .messages
            .aside(|| tracing::info!("from t = {time:.4e} on, the slabs need Newton's method, which is slower"));
        let fits =
            Estimate::new(setting, need_of_newton(setting, Some(&run.context.cells.space)), &[]).check_fits(setting);
        if fits.is_err() && self.pass.slabs > 0 {
            self.checkpoint(run, Ending::Stopped)?;
        }
        fits.map(|()| None)
    }

    fn step_with(&mut self, waves: &mut Waves, run: &mut Run) -> Result<Option<bool>> {
        // A shock is beyond collocation.
        if run.context.is_capturing {
            return Ok(None);
        }
        let setting = self.setting;
        let index = self.pass.slabs;
        let operator = waves.solver.operator().clone();
        let layout = &operator.layout;
        let loader = &mut run.context.cells.loader;
        let clock = std::time::Instant::now();
        let started = if self.instant.is_some() { Ok(()) } else { self.project_initial(loader, &operator) };
        let loaded = started.and_then(|()| waves.solver.load(loader, Interval::slab(setting.case.time, index)));
        run.clock.data += clock.elapsed().as_secs_f64();
        agree(&setting.ranks.world, loaded.map_err(|error| setting.bad_data(error)))?;

        let before = self.instant.as_ref().expect("it has been projected");
        if waves.solver.solve([&before.values, &self.memory]).is_err() {
            return Ok(None);
        }
        let mut end = waves
            .end
            .take()
            .unwrap_or_else(|| Instant { layout: layout.clone(), values: layout.zeros(Extent::Instant) });
        layout.at_end(1, waves.solver.solution().values, &mut end.values);
        let shown = run.clocked_output(|run| {
            if run.observers.iter().any(|observer| observer.reads_faces(setting, index)) {
                waves.solver.trace();
            }
            let slab = Slab {
                index,
                time: setting.case.time,
                operator: &operator,
                u: waves.solver.solution(),
                memory: &self.memory,
            };
            let ends = std::slice::from_ref(&end);
            self.show(run, &Finished { slabs: index..index + 1, own: vec![slab], before, ends, smoothed: None })
        })?;
        self.count(&shown);
        operator.advance(waves.solver.solution().values, &mut self.memory);
        waves.end = self.instant.replace(end);
        Ok(Some(shown.stops))
    }
}
