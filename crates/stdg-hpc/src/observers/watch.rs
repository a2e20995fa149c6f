//! Warnings about a nonlinear wave: that the model has lost its meaning, or that a shock has outgrown the mesh.
//!
//! The thresholds are fitted to the plane waves of `docs/validation.md`, on meshes on both sides of resolving them.

use stdg_case::Case;
use stdg_forms::DataError;
use stdg_measure::{Instability, Instant, Scratch, Steepness};
use stdg_mesh::describe;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::stored;

use crate::error::{Result, agree};
use crate::observer::{Context, Finished, Observer, Step};

/// Shocks take many slabs to form, so one in this many is looked at.
const SHOCK_INTERVAL: u64 = 5;
/// A front counts as a shock once it rises this many times as fast as any wave has fallen.
const LOPSIDED: f64 = 1.6;
/// It has outgrown the resolution once it jumps by this share of the amplitude.
const JAGGED: f64 = 0.04;

/// Each warning is given once in a run.
#[derive(Default)]
pub(super) struct Watch {
    /// When and where the wave speed stopped being real.
    instability: Option<String>,
    /// This rank's first instability that the others do not know of, with its slab.
    sighting: Option<(u64, Instability)>,
    warned_of_shock: bool,
    /// The largest of [`Steepness`]'s numbers so far.
    rise: f64,
    fall: f64,
    amplitude: f64,
}

impl Watch {
    pub fn new(case: &Case) -> Option<Self> {
        case.problem.is_nonlinear().then(Self::default)
    }

    fn look_at_end(&mut self, scratch: &mut Scratch, slab: u64, end: &Instant) {
        if self.instability.is_none() && self.sighting.is_none() {
            self.sighting = scratch.instability(&end.layout, &end.values).map(|found| (slab, found));
        }
    }

    /// Collective. Warns of the earliest sighting of any rank, and among those of the worst.
    fn warn_of_instability(&mut self, context: &mut Context) {
        let setting = context.setting;
        let world = &setting.ranks.world;
        let sighting = self.sighting.take();
        let urgency = sighting.map_or(0.0, |(slab, found)| 1.0 / (slab as f64 + 1.0 + 1.0 / (2.0 - found.product)));
        let chosen = if world.max([urgency]) == [urgency] { sighting } else { None };
        let own = chosen.map(|(slab, Instability { factor, point, .. })| {
            let time = describe(&[setting.case.time.at(slab, 1.0)]);
            let place = describe(&point[..setting.forms.dimension]);
            format!("{factor} has turned negative at t = {}, x = {place}", time.trim_matches(['(', ')']))
        });
        if let Some(found) = world.first_text(own) {
            context.messages.warn(format!(
                "{found}: short waves grow there instead of travelling, and if that lasts the solution blows up"
            ));
            self.instability = Some(found);
        }
    }

    /// Collective.
    fn warn_of_shock(&mut self, context: &mut Context, window: &Finished) -> Result<()> {
        let setting = context.setting;
        let world = &setting.ranks.world;
        let scratch = &mut context.cells.scratch;
        let looked_at = window.steps().filter(|step| (step.slab.index + 1).is_multiple_of(SHOCK_INTERVAL));
        let found: Vec<(Step, Steepness)> = looked_at.map(|step| (step, scratch.steepness(step.slab))).collect();
        let largest = |number: fn(&Steepness) -> f64| found.iter().map(|(_, found)| number(found)).fold(0.0, f64::max);
        let [rise, fall, amplitude] = world.max([largest(|s| s.rise), largest(|s| s.fall), largest(|s| s.amplitude)]);
        self.rise = self.rise.max(rise);
        self.fall = self.fall.max(fall);
        self.amplitude = self.amplitude.max(amplitude);
        // A front steepens by its own rate, so it needs the time 1/rate to become a shock.
        if rise * setting.case.time.at(window.slabs.end, 0.0) < 1.0 || rise < LOPSIDED * self.fall {
            return Ok(());
        }

        let steepest = found.iter().find(|(_, steepness)| steepness.rise == rise);
        let front = steepest.map(|(step, steepness)| scratch.front(step.slab, step.before, steepness)).transpose();
        let front = agree(world, front.map_err(|error| setting.bad_data(error)))?;
        let own = steepest.zip(front).and_then(|((step, _), (center, jump))| {
            tracing::debug!(lopsided = rise / self.fall, jagged = jump / self.amplitude, "a front");
            (jump > JAGGED * self.amplitude).then(|| {
                format!(
                    "a shock has outgrown the resolution at t = {:.4e} near x = {}, so peaks and high harmonics will be wrong; refine \
                     the mesh and the time step, raise the degrees, or give the medium its attenuation",
                    setting.case.time.at(step.slab.index, 1.0),
                    describe(&center[..setting.forms.dimension])
                )
            })
        });
        if let Some(warning) = world.first_text(own) {
            context.messages.warn(warning);
            self.warned_of_shock = true;
        }
        Ok(())
    }
}

impl Observer for Watch {
    fn restore(&mut self, _: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        let stored::Watch { instability, shock, extremes: [rise, fall, amplitude] } =
            checkpoint.state.tally.pass.watch.clone();
        *self = Self { instability, sighting: None, warned_of_shock: shock, rise, fall, amplitude };
        Ok(())
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        window.steps().for_each(|step| self.look_at_end(&mut context.cells.scratch, step.slab.index, step.end));
        Ok(vec![self.sighting.is_some().into()])
    }

    fn record(&mut self, context: &mut Context, window: &Finished, sightings: &[f64]) -> Result<()> {
        if sightings[0] > 0.0 {
            self.warn_of_instability(context);
        }
        let is_due = window.slabs.end / SHOCK_INTERVAL > window.slabs.start / SHOCK_INTERVAL;
        if is_due && context.is_last_pass && !self.warned_of_shock {
            self.warn_of_shock(context, window)
        } else {
            Ok(())
        }
    }

    fn diagnose(&mut self, context: &mut Context, ends: &[(u64, Instant)]) -> Option<String> {
        ends.iter().for_each(|(slab, end)| self.look_at_end(&mut context.cells.scratch, *slab, end));
        self.warn_of_instability(context);
        let instability = self.instability.as_ref()?;
        Some(format!("the cause is that {instability}; lower the amplitude or end the run before then"))
    }

    fn save(&mut self, _: &Context, draft: &mut Draft) {
        draft.state.tally.pass.watch = stored::Watch {
            instability: self.instability.clone(),
            shock: self.warned_of_shock,
            extremes: [self.rise, self.fall, self.amplitude],
        };
    }
}
