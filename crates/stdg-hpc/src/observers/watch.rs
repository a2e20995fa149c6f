//! Warnings about a nonlinear wave: that the model has lost its meaning, or that a shock has outgrown the mesh.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use stdg_forms::{DataError, Instability, Instant, Observer, Slab};
use stdg_mesh::describe;

use crate::error::{Result, agree};
use crate::run::Setting;

/// Shocks take many slabs to form, so one in this many is looked at.
const SHOCK_INTERVAL: u64 = 5;
/// A front counts as a shock once it rises this many times as fast as any wave has fallen.
const LOPSIDED: f64 = 1.6;
/// It has outgrown the resolution once it jumps by this share of the amplitude.
const JAGGED: f64 = 0.04;

/// Each warning is given once in a run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Watch {
    /// When and where the wave speed stopped being real.
    instability: Option<String>,
    shock: bool,
    /// The largest rates of rise and fall, and the largest amplitude, so far.
    extremes: [f64; 3],
    /// This rank's first instability that the others do not know of, with its slab.
    #[serde(skip)]
    sighting: Option<(u64, Instability)>,
}

/// Looks at a slab, given the instant before it.
pub(crate) type Look<'a> = &'a mut dyn FnMut(&mut Observer, Slab, &Instant) -> std::result::Result<(), DataError>;

impl Watch {
    pub fn for_next_solve(&self) -> Self {
        Self { instability: self.instability.clone(), ..Self::default() }
    }

    pub fn instability(&self) -> Option<&str> {
        self.instability.as_deref()
    }

    pub fn look_at_end(&mut self, observer: &mut Observer, slab: u64, end: &Instant) {
        if self.instability.is_none() && self.sighting.is_none() {
            self.sighting = observer.instability(&end.layout, &end.values).map(|found| (slab, found));
        }
    }

    /// Positive if this rank has seen an instability; higher for an earlier one, and then for a worse one.
    pub fn urgency(&self) -> f64 {
        self.sighting.map_or(0.0, |(slab, found)| 1.0 / (slab as f64 + 1.0 + 1.0 / (2.0 - found.product)))
    }

    /// Collective. The warning about the most urgent sighting, if there is one.
    pub fn conclude_instability(&mut self, setting: &Setting) -> Option<String> {
        let world = &setting.ranks.world;
        let urgency = self.urgency();
        let is_mine = world.max([urgency]) == [urgency];
        let own = self.sighting.take().filter(|_| is_mine).map(|(slab, Instability { factor, point, .. })| {
            let time = setting.case.problem.time.at(slab, 1.0);
            let place = describe(&point[..setting.forms.dimension]);
            format!("{factor} has turned negative at t = {}, x = {place}", &describe(&[time]).trim_matches(['(', ')']))
                .into_bytes()
        });
        let sighting = self.instability.insert(String::from_utf8_lossy(&world.first(own)?).into_owned());
        Some(format!(
            "{sighting}: short waves grow there instead of travelling, and if that lasts the solution blows up"
        ))
    }

    /// Collective. `each` shows this rank's slabs of the window to a function.
    pub fn conclude_shock(
        &mut self,
        setting: &Setting,
        slabs: &Range<u64>,
        mut each: impl FnMut(Look) -> std::result::Result<(), DataError>,
    ) -> Result<Option<String>> {
        let world = &setting.ranks.world;
        let problem = &setting.case.problem;
        if self.shock || slabs.end / SHOCK_INTERVAL == slabs.start / SHOCK_INTERVAL || !problem.is_nonlinear() {
            return Ok(None);
        }
        let mut steepest = None;
        let mut own = [0.0_f64; 3];
        let _ = each(&mut |observer, slab, _| {
            if (slab.index + 1).is_multiple_of(SHOCK_INTERVAL) {
                let found = observer.steepness(slab);
                steepest = if found.rates[0] > own[0] { Some((slab.index, found)) } else { steepest };
                own = [own[0].max(found.rates[0]), own[1].max(found.rates[1]), own[2].max(found.amplitude)];
            }
            Ok(())
        });
        let now = world.max(own);
        self.extremes = [0, 1, 2].map(|i| self.extremes[i].max(now[i]));
        // A front steepens by its own rate, so it needs the time 1/rate to become a shock.
        if now[0] * problem.time.at(slabs.end, 0.0) < 1.0 || now[0] < LOPSIDED * self.extremes[1] {
            return Ok(None);
        }
        let mut warning = None;
        let looked = each(&mut |observer, slab, before| {
            let Some((_, steepness)) = steepest.filter(|found| found.0 == slab.index && own[0] == now[0]) else {
                return Ok(());
            };
            let (center, jump) = observer.front(slab, before, &steepness)?;
            tracing::debug!(lopsided = now[0] / self.extremes[1], jagged = jump / self.extremes[2], "a front");
            warning = (jump > JAGGED * self.extremes[2]).then(|| {
                format!(
                    "a shock has outgrown the resolution at t = {:.4e} near x = {}, so peaks and high harmonics will be wrong; refine \
                     the mesh and the time step, raise the degrees, or give the medium its attenuation",
                    problem.time.at(slab.index, 1.0),
                    describe(&center[..setting.forms.dimension])
                )
            });
            Ok(())
        });
        agree(world, looked.map_err(|error| setting.bad_data(error)))?;
        let warning =
            world.first(warning.map(String::into_bytes)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        self.shock = warning.is_some();
        Ok(warning)
    }
}
