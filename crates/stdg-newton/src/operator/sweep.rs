//! The preconditioner: block sweeps over a whole window, across ranks.

use stdg_forms::{Layout, Pack, Precision, Stages, Terms, Traced};

use super::{WindowOperator, with_ghosts};
use crate::halo::Direction;
use crate::pace::Sweeps;
use crate::{Preconditioner, Window};

impl WindowOperator<'_> {
    /// Sweeps from `z = 0` towards the solution for the right-hand side `r`.
    ///
    /// A round takes the slabs in order, so ranks along time work as a pipeline, one round behind each other.
    /// Returns the sums of the squares of the steps in the first, the last but one and the last sweep of each slab.
    pub fn precondition(
        &mut self,
        window: &Window,
        sweeps: Sweeps,
        state: &[Pack],
        r: &[Pack],
        z: &mut [Pack],
    ) -> [f64; 3] {
        let before = self.work.kernel_seconds;
        let squares = self.timed(|this| {
            let rounds = if sweeps.pipelined { sweeps.count } else { 1 };
            let mut squares = [0.0; 3];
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
                        let met = this.sweep((layout, index), (sweeps, sweep), &state[packs.clone()], load, unknowns);
                        for (sum, which) in squares.iter_mut().zip([0, sweeps.count - 2, sweeps.count - 1]) {
                            *sum += if sweep == which { met } else { 0.0 };
                        }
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
            squares
        });
        self.work.sweeps += sweeps.count as u64;
        self.work.sweep_seconds += self.work.kernel_seconds - before;
        squares
    }

    fn sweep(
        &mut self,
        (layout, index): (&Layout, usize),
        (sweeps, sweep): (Sweeps, usize),
        state: &[Pack],
        load: &[Pack],
        z: &mut [Pack],
    ) -> f64 {
        let state = Traced { values: state, traces: &self.state_traces[index] };
        let terms = if sweeps.with_nonlinear_terms { Terms::Jacobian(state, self.quadrature) } else { Terms::Linear };
        let traces = &mut self.traces[index];
        let workspace = &mut self.workspace;
        if sweeps.kind == Preconditioner::Jacobi {
            self.defect.resize(z.len(), Pack::ZERO);
            with_ghosts(&mut self.halo, self.ranks, layout, traces, |batches, traces| {
                workspace.defect(layout, batches, terms, Traced { values: z, traces }, load, &mut self.defect)
            });
            let squares = workspace.add_block_inverse(layout, &self.defect, z);
            layout.publish(z, traces);
            return squares;
        }
        // Each border is crossed twice, so that both sides see the other's latest values. Inner batches fill the wait.
        let Stages { inner, early, late, repeats } = &layout.stages;
        let mut squares = 0.0;
        let halves = inner.split_at(inner.len() / 2);
        for (direction, inner, border) in
            [(Direction::ToHigherRanks, halves.0, early), (Direction::ToLowerRanks, halves.1, late)]
        {
            let mut over = |batches, traces: &mut [Pack]| {
                squares += workspace.relax(layout, batches, (sweeps.precision, terms), [z, traces], load);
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
            workspace.relax(layout, repeats, (sweeps.precision, terms), [z, traces], load);
        }
        squares
    }
}
