//! The iteration on one slice: the nonlinear terms of its cells, and their linear response to those, in turn.

use stdg_tensor::Pack;

use super::member::{Member, weighted};
use super::{Field, Passes};
use crate::mixing::Mixing;
use crate::{chord, pieces};

// These are tuned on the bowls of `docs/shocks.md`. They change a result only within the tolerance.
/// The iteration reduces its change by this factor.
const REDUCTION: f64 = 0.03;
/// The earlier iterations that Anderson mixing combines.
pub(crate) const MIXED_IN_SLICE: usize = 12;
/// A slice that needs more iterations is left to the next pass.
const MOST_ITERATIONS: usize = 80;
/// The sweeps through a slice in each iteration. What they leave undone damps the change of a pass in every slice, so
/// with 2 a long beam needs twice the passes.
const SWEEPS: usize = 6;
/// A cell does not follow a change of this much of its share of the target.
const STALE: f64 = 0.3;

impl Passes {
    /// Collective. Solves slice `number`, until its change is `enough`. Returns the last change.
    pub fn solve_slice(&mut self, field: &Field, number: usize, enough: f64) -> f64 {
        let cells = self.slices[number].clone();
        let mut members: Vec<_> = cells.into_iter().map(|cell| self.member(field, cell)).collect();
        let change = self.iterate(field, number, &mut members, enough);
        for Member { cell, before, .. } in members {
            self.frozen[cell] = Vec::new();
            self.changes[cell] = self.change_since(&field.operator.layout, cell, before);
        }
        change
    }

    /// Collective.
    fn iterate(&mut self, field: &Field, number: usize, members: &mut [Member], enough: f64) -> f64 {
        let layout = &*field.operator.layout;
        let dense = layout.space.forms.dense;
        let cells_in_slice = layout.space.part.mesh().cells() as f64 / self.slices.len() as f64;
        let aim_at = |members: &mut [Member], target: f64| {
            members.iter_mut().for_each(|member| member.set_stale(layout, STALE * target / cells_in_slice.sqrt()));
            target
        };
        let mut mixing = Mixing::new(dense, MIXED_IN_SLICE);
        let mut target = aim_at(members, enough);
        let mut iteration = 0;
        loop {
            self.sweep(field, number, members);
            let mut steps = Vec::new();
            let mut residual = Vec::new();
            for member in &*members {
                let response = self.respond(field, member);
                let mut step = std::mem::replace(&mut self.chords[member.cell], response);
                pieces::subtract_from(dense, &self.chords[member.cell], &mut step);
                residual.push(weighted(layout, member.cell, &step));
                steps.push(step);
            }
            let change = field.ranks.sum([pieces::dot(dense, &residual, &residual)])[0].sqrt();
            iteration += 1;
            self.iterations += 1;
            if change <= target || !change.is_finite() || iteration == MOST_ITERATIONS {
                tracing::trace!(iteration, target, change, "a slice");
                return change;
            }

            if iteration == 1 {
                // The first step takes up what has changed behind the slice, which tells little about the way ahead.
                target = aim_at(members, enough.max(REDUCTION * change));
                for Member { cell, shortening, .. } in &mut *members {
                    *shortening = self.shorteners.of_cell(layout, &self.period, *cell, &self.chords[*cell]);
                }
            } else {
                for (member, step) in members.iter().zip(&steps) {
                    member.shortening.apply(step, &mut self.chords[member.cell]);
                }
                self.mix(field, members, &mut mixing, residual);
            }
            members.iter_mut().for_each(|member| self.renew_load(field, member));
        }
    }

    /// Collective. Sweeps to and fro through slice `number`.
    fn sweep(&mut self, field: &Field, number: usize, members: &mut [Member]) {
        let mesh = field.operator.layout.space.part.mesh();
        let sweeps = if mesh.is_box() && mesh.cells() as usize == self.slices.len() { 1 } else { SWEEPS };
        let mut spare = self.silence.clone();
        for sweep in (0..sweeps).rev() {
            for chord in 0..chord::count(self.period.harmonics) {
                for step in 0..members.len() {
                    // The last sweep follows the beam.
                    let turn = if sweep % 2 == 0 { step } else { members.len() - 1 - step };
                    self.pass_on(field, &mut members[turn], chord, &mut spare);
                }
            }
            self.waves.exchange(field.ranks, field.network, number);
        }
    }

    /// Collective. Mixes the chords of a slice. The waves between its cells are a part of its state too.
    fn mix(&mut self, field: &Field, members: &[Member], mixing: &mut Mixing, residual: Vec<Vec<Pack>>) {
        let mut state = vec![Vec::new(); 2 * members.len()];
        let mut swap = |state: &mut [Vec<Pack>]| {
            for (member, [u, waves]) in members.iter().zip(state.as_chunks_mut().0) {
                std::mem::swap(u, &mut self.chords[member.cell]);
                std::mem::swap(waves, &mut self.waves.incoming[member.cell]);
            }
        };
        swap(&mut state);
        mixing.mix(field.ranks, &mut state, residual);
        swap(&mut state);
    }
}
