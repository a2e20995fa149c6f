//! One slab after another: a solve in single precision, and the corrections that the tolerance calls for.

use std::rc::Rc;
use std::time::Instant;

use stdg_comm::Group;
use stdg_forms::{
    DataError, Extent, Interval, Layout, Loader, Operator, Precision, Space, Terms, TimeOperator, Traced, Workspace,
};
use stdg_newton::{Direction, Halo, Work};
use stdg_physics::Model;
use stdg_precond::TimeBasis;
use stdg_tensor::{Degree, Pack};

use crate::audit::Audit;
use crate::limits::{AIM, Slabs};
use crate::network::{Diverged, Network, Solved, Task};
use crate::rows::Extents;
use crate::zeros::Zeros;

/// A correction must multiply the residual by less than this.
const LEAST_GAIN: f64 = 0.3;
/// The squares of a smaller residual underflow.
const LEAST_RESIDUAL: f64 = 1e-150;

/// The slab needs Newton's method and GMRES. Every rank gets this together.
pub struct GaveUp;

impl From<Diverged> for GaveUp {
    fn from(_: Diverged) -> Self {
        Self
    }
}

/// The right-hand side of a slab, batch by batch.
struct Load<'a> {
    operator: &'a Operator,
    data: &'a [Vec<Pack>],
    /// The instant and the memory.
    start: [&'a [Pack]; 2],
    spare: [Vec<Pack>; 2],
}

impl Load<'_> {
    fn fill(&mut self, index: usize, rows: &mut Vec<Pack>) {
        rows.clear();
        rows.extend_from_slice(&self.data[index]);
        rows.resize(self.operator.layout.batches[index].slab.len(), Pack::ZERO);
        self.operator.add_start_of_batch(index, 1.0, self.start, rows, &mut self.spare);
    }

    /// About the sum of its squares on this rank.
    fn size(&self) -> f64 {
        let layout = &self.operator.layout;
        let dense = layout.space.forms.dense;
        let mut sum = Pack::ZERO;
        for (index, batch) in layout.reached() {
            let (p, v) = self.start[0][batch.instant.clone()].split_at(batch.degree.space_modes(layout.dimension()));
            // Σ φ_a(0)² is the square of the number of modes.
            let weights = layout.weights(batch).energy.map(|energy| energy * batch.degree.time_modes() as f64);
            sum += dense.squares(p) * weights[0] * weights[0] + dense.squares(v) * weights[1] * weights[1];
            sum += dense.squares(&self.data[index]);
        }
        sum.sum()
    }
}

/// The solution of a slab, with its traces once they are asked for.
struct Solution {
    values: Zeros,
    traces: Zeros,
    has_traces: bool,
    halo: Halo,
}

impl Solution {
    /// Collective.
    fn trace(&mut self, ranks: &Group, layout: &Layout) {
        if !std::mem::replace(&mut self.has_traces, true) {
            layout.publish(&self.values, &mut self.traces);
            self.halo.exchange((ranks, Direction::Both), (layout, Precision::Double), &mut self.traces, |_| ());
        }
    }

    fn traced(&self) -> Traced<'_> {
        Traced { values: &self.values, traces: if self.has_traces { &self.traces } else { &[] } }
    }
}

/// Solves the slabs of a march whose slabs [suit](Slabs::suit) it.
pub struct Solver<'a> {
    ranks: &'a Group,
    operator: Rc<Operator>,
    tolerance: f64,
    /// The relative residual that one solve reaches.
    floor: f64,
    needs_corrections: bool,
    network: Network<'a>,
    /// The data's part of the right-hand side for each batch, or nothing.
    data: Vec<Vec<Pack>>,
    /// The batches that may have any.
    driven: Vec<usize>,
    solution: Solution,
    residual: Zeros,
    workspace: Workspace,
    audit: Audit,
    work: Work,
}

impl<'a> Solver<'a> {
    /// Collective. For slabs of length `step` whose residual is to be within `tolerance` of their right-hand side.
    pub fn new(ranks: &'a Group, space: Rc<Space>, degree: Degree, step: f64, tolerance: f64) -> Self {
        let dimension = space.forms.dimension;
        let operator = Rc::new(Operator::new(Layout::at_rest(space, degree), TimeOperator::slab(step)));
        let layout = operator.layout.clone();
        let [speed] = ranks.max([layout.space.models().iter().map(Model::speed).fold(0.0, f64::max)]);
        let slabs = Slabs { mesh: layout.space.part.mesh(), problem: &layout.space.forms.problem, degree, step, speed };
        let time = TimeBasis::new(degree.time_modes());
        Self {
            ranks,
            tolerance,
            floor: slabs.floor(),
            needs_corrections: slabs.need_corrections(tolerance),
            network: Network::new(ranks, operator.clone(), Extents::new(dimension, degree), &time),
            operator,
            data: vec![Vec::new(); layout.batches.len()],
            driven: (0..layout.batches.len()).collect(),
            solution: Solution {
                values: Zeros::new(layout.len(Extent::Slab)),
                traces: Zeros::new(layout.traces_len(Precision::Double)),
                has_traces: false,
                halo: Halo::default(),
            },
            residual: Zeros::new(layout.len(Extent::Slab)),
            workspace: Workspace::new(dimension),
            audit: Audit::default(),
            work: Work::default(),
        }
    }

    /// The equations. Their layout must be told where the first instant is not zero.
    pub fn operator(&self) -> &Rc<Operator> {
        &self.operator
    }

    /// What has been done so far.
    pub fn work(&self) -> Work {
        Work { sweeps: self.network.sweeps, ..self.work }
    }

    /// Takes the data of the next slab.
    pub fn load(&mut self, loader: &mut Loader, interval: Interval) -> Result<(), DataError> {
        let layout = &self.operator.layout;
        loader.start(&layout.space, interval)?;
        self.driven.retain(|&index| loader.may_load(layout, index));
        let mut terms = Vec::new();
        for &index in &self.driven {
            terms.resize(layout.batches[index].slab.len(), Pack::ZERO);
            if loader.load_batch(&self.operator, index, interval, &mut terms)? {
                layout.reach(index);
                std::mem::swap(&mut self.data[index], &mut terms);
            } else {
                self.data[index].clear();
            }
        }
        Ok(())
    }

    /// Collective. Solves the slab that starts from an instant and a memory.
    pub fn solve(&mut self, start: [&[Pack]; 2]) -> Result<(), GaveUp> {
        let (clock, waited) = (Instant::now(), self.ranks.traffic().seconds);
        let data = std::mem::take(&mut self.data);
        let operator = self.operator.clone();
        let outcome = self.solve_for(&mut Load { operator: &operator, data: &data, start, spare: Default::default() });
        self.data = data;
        self.work.kernel_seconds += clock.elapsed().as_secs_f64() - (self.ranks.traffic().seconds - waited);
        outcome
    }

    fn solve_for(&mut self, load: &mut Load) -> Result<(), GaveUp> {
        let problem = &load.operator.layout.space.forms.problem;
        let diffuses = problem.models().any(Model::is_lossy);
        let norm = self.ranks.sum([load.size()])[0].sqrt();
        if !norm.is_finite() {
            return Err(GaveUp);
        }
        let task = Task {
            is_correction: false,
            norm: if norm > 0.0 { norm } else { 1.0 },
            tolerance: (AIM * self.tolerance).max(self.floor),
            target: self.tolerance * norm,
        };
        let solved = self.sweep(task, |index, rows| load.fill(index, rows))?;
        let target = self.tolerance * solved.load;
        let terms = solved.nonlinear_terms / target;
        if target < LEAST_RESIDUAL || !(self.needs_corrections || self.audit.is_due(terms)) {
            return Ok(());
        }

        let mut residual = self.find_residual(load);
        tracing::debug!(residual = residual / solved.load, nonlinear_terms = solved.nonlinear_terms / solved.load);
        self.audit.record(terms, residual <= target);
        // A correction lacks the nonlinear terms, so it can gain no more than their share.
        let floor = self.floor.max(solved.nonlinear_terms / solved.load);
        while residual > target || residual.is_nan() {
            let wanted = AIM * target / residual;
            let task =
                Task { is_correction: true, norm: residual, tolerance: wanted.clamp(floor.min(0.1), 0.1), target };
            let left = std::mem::take(&mut self.residual);
            let batches = &load.operator.layout.batches;
            let corrected = self.sweep(task, |index, rows| left[batches[index].slab.clone()].clone_into(rows));
            self.residual = left;
            corrected?;
            if wanted >= floor && !diffuses && !problem.is_nonlinear() {
                break;
            }
            let before = std::mem::replace(&mut residual, self.find_residual(load));
            tracing::debug!(residual = residual / solved.load, "corrected");
            if residual > target.max(LEAST_GAIN * before) || residual.is_nan() {
                return Err(GaveUp);
            }
        }
        Ok(())
    }

    fn sweep(&mut self, task: Task, load: impl FnMut(usize, &mut Vec<Pack>)) -> Result<Solved, Diverged> {
        let (clock, waited) = (Instant::now(), self.ranks.traffic().seconds);
        self.solution.has_traces = false;
        let solved = self.network.solve(task, load, &mut self.solution.values);
        self.work.newton_iterations += 1;
        self.work.sweep_seconds += clock.elapsed().as_secs_f64() - (self.ranks.traffic().seconds - waited);
        solved
    }

    /// Collective. Fills `residual` from the scheme's own operator, and returns its norm.
    fn find_residual(&mut self, load: &mut Load) -> f64 {
        let layout = &self.operator.layout;
        self.solution.trace(self.ranks, layout);
        self.work.applications += 1;
        let mut rows = Vec::new();
        let mut squares = Pack::ZERO;
        for (index, batch) in layout.reached() {
            let residual = &mut self.residual[batch.slab.clone()];
            let u = self.solution.traced();
            self.workspace.apply_batch((&self.operator, index), Precision::Double, Terms::Nonlinear, u, &[], residual);
            load.fill(index, &mut rows);
            squares += layout.space.forms.dense.subtract_from(&rows, residual);
        }
        self.ranks.sum([squares.sum()])[0].sqrt()
    }

    /// Collective. Finds the traces of the latest solution.
    pub fn trace(&mut self) {
        self.solution.trace(self.ranks, &self.operator.layout);
    }

    /// The latest solution. It has no traces unless [`Self::trace`] was called.
    pub fn solution(&self) -> Traced<'_> {
        self.solution.traced()
    }
}
