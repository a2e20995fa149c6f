//! Watches a nonlinear wave: whether the model keeps its meaning, and whether shocks form. It starts their capturing.
//!
//! The thresholds are fitted to the plane waves of `docs/validation.md`, on meshes on both sides of resolving them.

use stdg_case::Case;
use stdg_forms::DataError;
use stdg_measure::{Instability, Instant, Scratch, Steepness};
use stdg_mesh::describe;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::stored;

use crate::advice::{beyond_the_model, strongest_nonlinearity};
use crate::error::{Result, agree};
use crate::observer::{Context, Finished, Observer, Step};
use crate::setting::Setting;

/// Shocks take many slabs to form, so one in this many is looked at.
const SHOCK_INTERVAL: u64 = 5;
/// A front counts as a shock once it rises this many times as fast as any wave has fallen.
const LOPSIDED: f64 = 1.6;
/// It has outgrown the resolution once it jumps by this share of the amplitude.
const JAGGED: f64 = 0.04;
/// Capturing starts before that, so that the first front does not ring, but only for a wave as lopsided as a plane one
/// at three quarters of its shock distance.
const NEARLY_JAGGED: f64 = 0.005;
const VERY_LOPSIDED: f64 = 4.0;
/// A captured peak is low by about what the steepest back of a wave falls in this share of the front's blur.
const LOST: f64 = 0.55;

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
    /// Once shocks are captured, the [blur](stdg_measure::Smoothed::blur) of the highest front so far.
    blur: Option<f64>,
    /// Its [height](stdg_measure::Smoothed::height).
    front_height: f64,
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
    fn look_for_shocks(&mut self, context: &mut Context, window: &Finished) -> Result<()> {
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
        if let Some(blur) = &mut self.blur {
            let [own_height, own_blur] = window.smoothed.map_or([0.0; 2], |found| [found.height, found.blur]);
            let [height] = world.max([own_height]);
            if height > self.front_height {
                self.front_height = height;
                [*blur] = world.max([if own_height == height { own_blur } else { 0.0 }]);
            }
            return Ok(());
        }
        // A front steepens by its own rate, so it needs the time 1/rate to become a shock.
        if rise * setting.case.time.at(window.slabs.end, 0.0) < 1.0 || rise < LOPSIDED * self.fall {
            return Ok(());
        }

        let captures = setting.case.captures_shocks;
        let least = if captures && rise > VERY_LOPSIDED * self.fall { NEARLY_JAGGED } else { JAGGED };
        let steepest = found.iter().find(|(_, steepness)| steepness.rise == rise);
        let front = steepest.map(|(step, steepness)| scratch.front(step.slab, step.before, steepness)).transpose();
        let front = agree(world, front.map_err(|error| setting.bad_data(error)))?;
        let own = steepest.zip(front).and_then(|((step, _), (center, jump))| {
            tracing::debug!(lopsided = rise / self.fall, jagged = jump / self.amplitude, "a front");
            let time = setting.case.time.at(step.slab.index, 1.0);
            (jump > least * self.amplitude)
                .then(|| format!("at t = {time:.4e} near x = {}", describe(&center[..setting.forms.dimension])))
        });
        let Some(place) = world.first_text(own) else { return Ok(()) };
        if captures {
            context.messages.aside(|| tracing::info!("a shock forms {place}; shocks are captured from now on"));
            context.is_capturing = true;
            self.blur = Some(0.0);
        } else if context.is_last_pass && !std::mem::replace(&mut self.warned_of_shock, true) {
            context.messages.warn(format!(
                "a shock has outgrown the resolution {place}, so peaks and high harmonics will be wrong; turn \
                 `scheme.shock_capturing` on, refine the mesh and the time step, or give the medium its attenuation"
            ));
        }
        Ok(())
    }
}

impl Observer for Watch {
    fn restore(&mut self, _: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        let stored::Watch { instability, shock, extremes: [rise, fall, amplitude], blur, front_height } =
            checkpoint.state.tally.pass.watch.clone();
        *self = Self { instability, sighting: None, warned_of_shock: shock, rise, fall, amplitude, blur, front_height };
        Ok(())
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        context.is_capturing = self.blur.is_some();
        Ok(())
    }

    fn start(&mut self, _: &mut Context, _: &Instant) -> Result<()> {
        *self = Self { instability: self.instability.take(), ..Self::default() };
        Ok(())
    }

    fn reads_faces(&self, _: &Setting, slab: u64) -> bool {
        (slab + 1).is_multiple_of(SHOCK_INTERVAL)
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
        if is_due { self.look_for_shocks(context, window) } else { Ok(()) }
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
            blur: self.blur,
            front_height: self.front_height,
        };
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let case = &context.setting.case;
        // The speed of the highest crest over c, less 1.
        let excess = strongest_nonlinearity(case) * self.amplitude;
        if let Some(blur) = self.blur.filter(|_| excess > 0.0) {
            context.error_of_fronts = LOST * blur * self.fall / excess;
        }
        beyond_the_model(case, self.amplitude)
            .into_iter()
            .for_each(|warning| context.messages.warn_about_case(warning));
        Ok(())
    }
}
