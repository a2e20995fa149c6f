//! The operator of a whole window, across ranks.

mod sweep;

use std::time::Instant;

use stdg_comm::Ranks;
use stdg_forms::{Layout, Precision, Stages, Terms, Traced};
use stdg_precond::Sweeper;
use stdg_tensor::{Dense, Pack, Quadrature};

use crate::carry::Carry;
use crate::halo::{Direction, Halo};
use crate::window::Window;
use crate::work::Work;

/// Applies the operator of any window. All ranks call each method together.
pub(crate) struct WindowOperator<'a> {
    pub ranks: &'a Ranks,
    pub dense: &'static dyn Dense,
    pub work: Work,
    /// The Gauss rule of the Jacobian's nonlinear terms.
    pub quadrature: Quadrature,
    /// For each slab, the traces of the vector last given to `defect`: the state of the Jacobian.
    pub state_traces: Vec<Vec<Pack>>,
    /// The memory of relaxation at the start of a window of several slabs, on the rank that has its first.
    pub memory: Vec<Pack>,
    traces: Vec<Vec<Pack>>,
    sweeper: Sweeper,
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
        Self {
            ranks,
            dense,
            work: Work::default(),
            quadrature: Quadrature::Exact,
            state_traces: Vec::new(),
            memory: Vec::new(),
            traces: Vec::new(),
            sweeper: Sweeper::new(dimension),
            halo: Halo::default(),
            carry: Carry::default(),
            load: Vec::new(),
            paired_load: Vec::new(),
            pairs: Vec::new(),
            defect: Vec::new(),
        }
    }

    pub fn prepare(&mut self, window: &Window) {
        self.pairs.resize(window.systems.len(), Vec::new());
        for all in [&mut self.state_traces, &mut self.traces] {
            all.resize(window.systems.len(), Vec::new());
            all.iter_mut()
                .zip(window.layouts())
                .for_each(|(traces, layout)| traces.resize(layout.traces_len(Precision::Double), Pack::ZERO));
        }
    }

    fn timed<R>(&mut self, action: impl FnOnce(&mut Self) -> R) -> R {
        let start = Instant::now();
        let waited = self.ranks.world.traffic().seconds;
        let result = action(self);
        self.work.kernel_seconds += start.elapsed().as_secs_f64() - (self.ranks.world.traffic().seconds - waited);
        result
    }

    /// Writes `load` minus the operator on `u`, and returns the sum of its squares on this rank.
    pub fn defect(&mut self, window: &Window, u: &[Pack], load: &[Pack], out: &mut [Pack]) -> f64 {
        self.work.applications += 1;
        self.timed(|this| {
            // Only the whole operator starts from the true memory. Its linear part starts from none.
            std::mem::swap(&mut this.carry.origin, &mut this.memory);
            this.carry.pass_on(this.ranks, window, u);
            let mut squares = 0.0;
            for (index, (layout, packs)) in window.each().enumerate() {
                let load = this.carry.load(window, index, &u[..packs.start], &load[packs.clone()], &mut this.load);
                let values = &u[packs.clone()];
                let traces = &mut this.state_traces[index];
                let over = |batches: &[u32], traces: &[Pack]| {
                    this.sweeper.workspace.defect(
                        &window.systems[index].operator,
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
            std::mem::swap(&mut this.carry.origin, &mut this.memory);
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
            this.carry.pass_on(this.ranks, window, x);
            for (index, (layout, packs)) in window.each().enumerate() {
                let terms = Terms::Jacobian(
                    Traced { values: &state[packs.clone()], traces: &this.state_traces[index] },
                    this.quadrature,
                );
                let values = &x[packs.clone()];
                let traces = &mut this.traces[index];
                let out = &mut out[packs.clone()];
                let over = |batches: &[u32], traces: &[Pack]| {
                    this.sweeper.workspace.apply(
                        &window.systems[index].operator,
                        batches,
                        terms,
                        Traced { values, traces },
                        out,
                    )
                };
                layout.publish(values, traces);
                with_ghosts(&mut this.halo, this.ranks, layout, traces, over);
                if let Some(start) = this.carry.start(window, index, &x[..packs.start]) {
                    window.systems[index].operator.add_start(-1.0, start, out);
                }
            }
        });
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
    let way = (&ranks.space, Direction::Both);
    let Stages { inner, early, late, .. } = &layout.stages;
    let inner = halo.exchange(way, (layout, Precision::Double), traces, |traces| over(inner, traces));
    [inner, over(early, traces), over(late, traces)]
}
