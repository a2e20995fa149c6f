//! The preconditioner: block sweeps over a whole window, across ranks.

use stdg_case::Preconditioner;
use stdg_forms::{Precision, Stages, Terms, Traced};
use stdg_precond::System;
use stdg_tensor::Pack;

use super::{WindowOperator, with_ghosts};
use crate::halo::Direction;
use crate::pace::{Steps, Sweeps};
use crate::window::Window;

impl WindowOperator<'_> {
    /// Sweeps from `z = 0` towards the solution for the right-hand side `r`.
    ///
    /// A round takes the slabs in order, so ranks along time work as a pipeline, one round behind each other.
    /// The sizes of the steps are added to `steps`.
    pub fn precondition(
        &mut self,
        window: &Window,
        sweeps: Sweeps,
        state: &[Pack],
        r: &[Pack],
        z: &mut [Pack],
        steps: &mut Steps,
    ) {
        let before = self.work.kernel_seconds;
        self.timed(|this| {
            let rounds = if sweeps.pipelined { sweeps.count } else { 1 };

            for round in 0..rounds {
                this.carry.receive(this.ranks, window);
                for (index, (layout, packs)) in window.each().enumerate() {
                    let (earlier, z) = z[..packs.end].split_at_mut(packs.start);
                    let [mut spare, mut paired_load, mut pairs] =
                        [&mut this.load, &mut this.paired_load, &mut this.pairs[index]].map(std::mem::take);
                    let load = this.carry.load(window, index, earlier, &r[packs.clone()], &mut spare);
                    let (load, unknowns) = if sweeps.precision == Precision::Paired {
                        paired_load.resize(layout.pairs_len(), Pack::ZERO);
                        pairs.resize(layout.pairs_len(), Pack::ZERO);
                        layout.pair(load, &mut paired_load);
                        (&paired_load[..], &mut pairs[..])
                    } else {
                        (load, &mut *z)
                    };
                    if round == 0 {
                        unknowns.fill(Pack::ZERO);
                        this.traces[index][..layout.traces_len(sweeps.precision)].fill(Pack::ZERO);
                    }
                    for sweep in round..round + sweeps.count / rounds {
                        let squares = this.sweep(
                            (&window.systems[index], index),
                            (sweeps, sweep),
                            &state[packs.clone()],
                            load,
                            unknowns,
                        );
                        let if_it_is = |which: usize| if sweep == which { squares } else { 0.0 };
                        steps.first += if_it_is(0);
                        steps.last_but_one += if_it_is(sweeps.count - 2);
                        steps.last += if_it_is(sweeps.count - 1);
                    }
                    if sweeps.precision == Precision::Paired {
                        layout.unpair(&pairs, z);
                    }
                    this.load = spare;
                    this.paired_load = paired_load;
                    this.pairs[index] = pairs;
                }
                this.carry.send(this.ranks, window, z, |_| ());
            }
        });
        self.work.sweeps += sweeps.count as u64;
        self.work.sweep_seconds += self.work.kernel_seconds - before;
    }

    fn sweep(
        &mut self,
        (system, index): (&System, usize),
        (sweeps, sweep): (Sweeps, usize),
        state: &[Pack],
        load: &[Pack],
        z: &mut [Pack],
    ) -> f64 {
        let state = Traced { values: state, traces: &self.state_traces[index] };
        let terms = if sweeps.with_nonlinear_terms { Terms::Jacobian(state, self.quadrature) } else { Terms::Linear };
        let traces = &mut self.traces[index];
        let sweeper = &mut self.sweeper;
        let layout = &**system.layout();
        if sweeps.kind == Preconditioner::Jacobi {
            self.defect.resize(z.len(), Pack::ZERO);
            with_ghosts(&mut self.halo, self.ranks, layout, traces, |batches, traces| {
                sweeper.workspace.defect(
                    &system.operator,
                    batches,
                    terms,
                    Traced { values: z, traces },
                    load,
                    &mut self.defect,
                )
            });
            let squares = sweeper.add_block_inverse(system, &self.defect, z);
            layout.publish(z, traces);
            return squares;
        }
        // Each border is crossed twice, so that both sides see the other's latest values. Inner batches fill the wait.
        let Stages { inner, early, late } = &layout.stages;
        let mut squares = 0.0;
        let halves = inner.split_at(inner.len() / 2);
        for (direction, inner, border) in
            [(Direction::ToHigherRanks, halves.0, early), (Direction::ToLowerRanks, halves.1, late)]
        {
            let mut over = |batches, traces: &mut [Pack]| {
                squares += sweeper.relax(system, batches, (sweeps.precision, terms), [z, traces], load);
            };
            // At first the ghosts are known to be zero.
            if sweep == 0 && direction == Direction::ToHigherRanks {
                over(inner, traces);
            } else {
                let way = (&self.ranks.space, direction);
                let slab = (layout, sweeps.precision);
                self.halo.exchange(way, slab, traces, |traces| over(inner, traces));
            }
            over(border, traces);
        }
        if sweeps.with_repeats {
            sweeper.relax(system, &system.repeats, (sweeps.precision, terms), [z, traces], load);
        }
        squares
    }
}
