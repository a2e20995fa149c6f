//! The operator and the sweeps of a whole window, across ranks.

use std::time::Instant;

use stdg_comm::Ranks;
use stdg_forms::{Dense, Layout, Pack, Precision, Quadrature, Stages, Terms, Traced, Workspace};

use crate::carry::Carry;
use crate::halo::{Direction, Halo};
use crate::pace::Sweeps;
use crate::{Preconditioner, Window, Work};

/// Applies the operator of any window. All ranks call each method together.
pub(crate) struct WindowOperator<'a> {
    pub ranks: &'a Ranks,
    pub dense: &'static dyn Dense,
    pub work: Work,
    /// That of the Jacobian.
    pub quadrature: Quadrature,
    /// For each slab, the traces of the vector last given to `defect`: the state of the Jacobian.
    pub state_traces: Vec<Vec<Pack>>,
    traces: Vec<Vec<Pack>>,
    workspace: Workspace,
    halo: Halo,
    carry: Carry,
    load: Vec<Pack>,
    /// What sweeps work on: the right-hand side of one slab, and the solution of each.
    paired_load: Vec<Pack>,
    pairs: Vec<Vec<Pack>>,
    defect: Vec<Pack>,
}

impl<'a> WindowOperator<'a> {
    pub fn new(ranks: &'a Ranks, dense: &'static dyn Dense, dimension: usize) -> Self {
        let (workspace, halo, carry, work) =
            (Workspace::new(dimension), Halo::default(), Carry::default(), Work::default());
        Self {
            ranks,
            dense,
            work,
            quadrature: Quadrature::Exact,
            state_traces: Vec::new(),
            traces: Vec::new(),
            workspace,
            halo,
            carry,
            load: Vec::new(),
            paired_load: Vec::new(),
            pairs: Vec::new(),
            defect: Vec::new(),
        }
    }

    pub fn prepare(&mut self, window: &Window) {
        self.pairs.resize(window.layouts.len(), Vec::new());
        for all in [&mut self.state_traces, &mut self.traces] {
            all.resize(window.layouts.len(), Vec::new());
            all.iter_mut()
                .zip(&window.layouts)
                .for_each(|(traces, layout)| traces.resize(layout.traces_len(Precision::Double), Pack::ZERO));
        }
    }

    fn timed<R>(&mut self, action: impl FnOnce(&mut Self) -> R) -> R {
        let (start, waited, result) = (Instant::now(), self.ranks.world.traffic().seconds, action(self));
        self.work.kernel_seconds += start.elapsed().as_secs_f64() - (self.ranks.world.traffic().seconds - waited);
        result
    }

    fn pass_ends(&mut self, window: &Window, u: &[Pack]) {
        self.carry.send(self.ranks, window, u, |carry| carry.receive(self.ranks, window));
    }

    /// Writes `load` minus the operator on `u`, and returns the sum of its squares on this rank.
    pub fn defect(&mut self, window: &Window, u: &[Pack], load: &[Pack], out: &mut [Pack]) -> f64 {
        self.work.applications += 1;
        self.timed(|this| {
            this.pass_ends(window, u);
            let mut squares = 0.0;
            for (index, (layout, packs)) in window.each().enumerate() {
                let load = this.carry.load(window, index, &u[..packs.start], &load[packs.clone()], &mut this.load);
                let (values, traces) = (&u[packs.clone()], &mut this.state_traces[index]);
                let over = |batches: &[u32], traces: &[Pack]| {
                    this.workspace.defect(
                        layout,
                        batches,
                        Terms::Nonlinear,
                        Traced { values, traces },
                        load,
                        &mut out[packs.clone()],
                    )
                };
                layout.publish(values, traces);
                squares += with_ghosts(&mut this.halo, this.ranks, layout, traces, over).iter().sum::<f64>();
            }
            squares
        })
    }

    /// Brings `state_traces` up to date with `u`, as [`Self::defect`] would.
    pub fn trace(&mut self, window: &Window, u: &[Pack]) {
        self.timed(|this| {
            for ((layout, packs), traces) in window.each().zip(&mut this.state_traces) {
                layout.publish(&u[packs], traces);
                with_ghosts(&mut this.halo, this.ranks, layout, traces, |_, _| ());
            }
        });
    }

    /// `out` = the Jacobian at `state` times `x`.
    pub fn multiply(&mut self, window: &Window, state: &[Pack], x: &[Pack], out: &mut [Pack]) {
        self.work.applications += 1;
        self.timed(|this| {
            this.pass_ends(window, x);
            for (index, (layout, packs)) in window.each().enumerate() {
                let terms = Terms::Jacobian(
                    Traced { values: &state[packs.clone()], traces: &this.state_traces[index] },
                    this.quadrature,
                );
                let (values, traces) = (&x[packs.clone()], &mut this.traces[index]);
                let out = &mut out[packs.clone()];
                let over = |batches: &[u32], traces: &[Pack]| {
                    this.workspace.apply(layout, batches, terms, Traced { values, traces }, out)
                };
                layout.publish(values, traces);
                with_ghosts(&mut this.halo, this.ranks, layout, traces, over);
                if let Some(start) = this.carry.start(window, index, &x[..packs.start]) {
                    layout.add_start(-1.0, start, out);
                }
            }
        });
    }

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
            let (rounds, mut squares) = (if sweeps.pipelined { sweeps.count } else { 1 }, [0.0; 3]);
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
                    (this.load, this.paired_load, this.pairs[index]) = (spare, paired_load, pairs);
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
        let (traces, workspace) = (&mut self.traces[index], &mut self.workspace);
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
        let (Stages { inner, early, late, repeats }, mut squares) = (&layout.stages, 0.0);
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
                let (way, slab) = ((&self.ranks.space, direction), (layout, sweeps.precision));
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

/// Calls `over` for the batches of each stage: for the inner ones while the ghosts' traces travel.
fn with_ghosts<R>(
    halo: &mut Halo,
    ranks: &Ranks,
    layout: &Layout,
    traces: &mut [Pack],
    mut over: impl FnMut(&[u32], &[Pack]) -> R,
) -> [R; 3] {
    let (way, Stages { inner, early, late, .. }) = ((&ranks.space, Direction::Both), &layout.stages);
    let inner = halo.exchange(way, (layout, Precision::Double), traces, |traces| over(inner, traces));
    [inner, over(early, traces), over(late, traces)]
}
