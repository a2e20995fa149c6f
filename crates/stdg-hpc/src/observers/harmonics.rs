//! Warns of written harmonics that the mesh or the step of a nonlinear march cannot carry.

use std::f64::consts::TAU;

use stdg_case::Case;

use crate::arrangement::highest_degree;
use crate::error::Result;
use crate::estimate::TOLERATED;
use crate::observer::{Context, Observer};
use crate::resolution::{numerical_loss, slowest_cell};
use crate::volumes::around;

/// A harmonic matters from this share of the fundamental's peak.
const MATTERS: f64 = 0.01;

pub(super) struct Harmonics;

impl Harmonics {
    pub fn new(case: &Case) -> Option<Self> {
        (case.problem.is_nonlinear() && case.output.statistics?.harmonics > 1).then_some(Self)
    }
}

/// Collective. The peak of a harmonic, and the length over which it has more than half of that.
fn extent(context: &Context, harmonic: usize) -> Option<(f64, f64)> {
    let (maps, space) = (context.maps.as_ref()?, &context.cells.space);
    let ranks = &context.setting.ranks.space;
    let column = maps.column(&format!("p_{harmonic}"))?;
    let counted =
        (0..space.part.owned()).filter(|&cell| !space.lies_in_layer(cell) && !context.cells.loader.radiates(cell));
    let peaks: Vec<_> = counted
        .map(|cell| (cell, maps.on_lattice(&space.part, cell, column).iter().copied().fold(0.0, f64::max)))
        .collect();
    let [peak] = ranks.max([peaks.iter().map(|entry| entry.1).fold(0.0, f64::max)]);
    let strong = peaks.iter().filter(|entry| entry.1 > peak / 2.0);
    let [lower, upper] = around(strong.flat_map(|&(cell, _)| space.part.mapping(cell).bounds()));
    let [lower, upper] = [ranks.max(lower.map(|x| -x)), ranks.max(upper)];
    Some((peak, (0..3).map(|k| upper[k] + lower[k]).fold(0.0, f64::max)))
}

impl Observer for Harmonics {
    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let case = &context.setting.case;
        let Some(frequency) = case.output.statistics.and_then(|averaging| averaging.frequency) else { return Ok(()) };
        let extents: Vec<_> = (1..).map_while(|harmonic| extent(context, harmonic)).collect();
        let degree = highest_degree(case);
        let (transit, width) = slowest_cell(context.setting, &context.cells);
        let share = |harmonic: usize| extents[harmonic - 1].0 / extents[0].0;
        let mut has_warned = false;
        for harmonic in 2..=extents.len() {
            // One that is damped away shows no share, but in theory each has about the second's share of the one before.
            let expected = share(harmonic).max(share(2).powi(harmonic as i32 - 1));
            let frequency = frequency * harmonic as f64;
            let losses = [(degree.time, case.time.step()), (degree.space, transit)]
                .map(|(degree, crossing)| numerical_loss(degree, TAU * frequency * crossing));
            // It grows on the way, so on average it has come half as far.
            let cycles = 0.5 * extents[1].1.min(extents[harmonic - 1].1.max(width)) / width * transit * frequency;
            let lost = -(-(losses[0] + losses[1]) * cycles.max(1.0)).exp_m1();
            context.error_of_harmonics += expected * lost;
            if expected > MATTERS && lost > TOLERATED && !std::mem::replace(&mut has_warned, true) {
                let remedy = if losses[0] > losses[1] {
                    "shorten `time.step` or raise `degree.time`"
                } else {
                    "refine the mesh or raise `degree.space`"
                };
                context.messages.warn_about_case(format!(
                    "the resolution is too coarse for harmonic {harmonic} and those above it: it has {:.0} % of the fundamental or \
                     more, and loses about {:.0} % of that, which lowers the peaks too; {remedy}",
                    100.0 * expected,
                    100.0 * lost
                ));
            }
        }
        Ok(())
    }
}
