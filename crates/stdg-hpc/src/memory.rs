//! How much memory a run needs, and how much there is.

use stdg_adapt::Strategy;
use stdg_forms::{LANES, Model, Moments};
use stdg_newton::Operator;

use crate::error::{Error, Result, agree};
use crate::observers::statistics;
use crate::run::Setting;

/// The number after `name` in a file of the kernel's, in bytes. `None` where there is no such file.
fn kernel_figure(path: &str, name: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * if line.ends_with("kB") { 1024.0 } else { 1.0 })
}

/// The most that this rank has held.
pub(crate) fn peak() -> u64 {
    kernel_figure("/proc/self/status", "VmHWM:").unwrap_or(0.0) as u64
}

/// What this node can give, within the limits of a batch system's control group.
fn available() -> f64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let paths = groups
        .lines()
        .filter_map(|line| line.rsplit(':').next())
        .flat_map(|path| std::path::Path::new(path).ancestors());
    let limits = paths.flat_map(|path| {
        [format!("{}/memory.max", path.display()), format!("/memory{}/memory.limit_in_bytes", path.display())]
    });
    let limits = limits.filter_map(|file| kernel_figure(&format!("/sys/fs/cgroup{file}"), ""));
    limits.chain(kernel_figure("/proc/meminfo", "MemAvailable:")).fold(f64::INFINITY, f64::min)
}

/// As in `1.25 GB`.
pub(crate) fn describe(bytes: f64) -> String {
    let power = (bytes.log10() / 3.0).floor().clamp(2.0, 5.0);
    format!("{:.1} {}", bytes / 1e3_f64.powf(power), ["MB", "GB", "TB", "PB"][power as usize - 2])
}

/// At the first degrees; adaptivity may need more or less.
pub(crate) struct Estimate {
    /// What each rank holds before it has any cells.
    base: f64,
    /// What the cells and unknowns add, over all ranks.
    growth: f64,
    /// The entries of a window's vector, unused lanes included.
    entries: f64,
    ranks: f64,
}

impl Estimate {
    pub fn new(setting: &Setting) -> Self {
        let case = &setting.case;
        let ranks = &setting.ranks;
        let arrangement = setting.arrangement;
        let mesh = &case.mesh;
        let problem = &case.problem;
        let degree = case.degree;
        let dimension = case.mesh.dimension();
        let d = dimension as f64;
        let n = degree.line_modes() as f64;
        let window = arrangement.window as f64;
        let copies = arrangement.time_ranks as f64;
        let cells = (mesh.cells().div_ceil(ranks.space.size() as u64).next_multiple_of(LANES as u64)
            * ranks.space.size() as u64) as f64;
        let unknowns = degree.unknowns(dimension) as f64;
        let nonlinear = problem.is_nonlinear();

        // Solution, right-hand side, residual and step; earlier windows; the sweeps' pairs; GMRES's, two an iteration.
        let windows = (problem.time.slabs as f64 / window).ceil();
        let iterations = match (nonlinear, arrangement.window > 1) {
            (false, _) => 1.2,
            (true, false) => 3.0,
            (true, true) => 3.0 + window.log2(),
        };
        let mut per_unknown = 8.0 * window * (4.0 + (windows - 1.0).min(6.0) + 1.0 + 3.0 + 2.0 * iterations)
            + 8.0 * copies * 3.0 / degree.time_modes() as f64;
        if case.solver.settings.operator == Operator::Assembled {
            per_unknown += window * (12.0 * unknowns * (2.0 * d + 1.0 + f64::from(window > 1.0)) + 64.0);
        }

        // Connectivity and shapes; for mapped cells their geometry, and the traces that they publish.
        let layers = problem.conditions.iter().any(|condition| condition.layer.is_some());
        let mapped = if !mesh.is_box() || mesh.is_axisymmetric() { 1.0 } else { 0.5 * f64::from(layers) };
        let points = 1.5 * n.powf(d) + f64::from(nonlinear) * (1.5 * n - 0.5).floor().powf(d);
        let geometry = 8.0 * ((d * d + 5.0) * points + 2.0 * d * (4.0 * d + 1.0) * n.powf(d - 1.0))
            + 300.0
            + 50.0 * (mesh.order() as f64 + 1.0).powf(d);
        let parts = 1.0 + f64::from(problem.media().any(Model::is_lossy));
        let traces = if mesh.is_box() { 0.0 } else { 16.0 * window * parts * 2.0 * d * unknowns / n + 100.0 * d };
        let mut per_cell = copies * (350.0 + 60.0 * d + mapped * geometry) + traces;
        if matches!(case.adaptivity.map(|adaptivity| adaptivity.strategy), Some(Strategy::Refinements(_))) {
            per_cell += 10.0 * copies * problem.time.slabs as f64;
        }
        if let Some(averaging) = case.output.statistics {
            let points = (statistics::order(case) as f64 + 1.0).powf(d);
            per_cell += 8.0
                * points
                * (copies * Moments { averaging }.quantities() as f64 + 9.0 + 2.0 * averaging.harmonics as f64);
        } else if case.output.fields_every.is_some() {
            per_cell += 100.0 * n.max(2.0).powf(d);
        }
        let base = kernel_figure("/proc/self/status", "VmRSS:").unwrap_or(30e6) + 6e6;
        Self {
            base,
            growth: cells * (unknowns * per_unknown + per_cell),
            entries: cells * unknowns * window,
            ranks: ranks.world.size() as f64,
        }
    }

    pub fn ranks(&self) -> f64 {
        self.ranks
    }

    /// The sum over ranks.
    pub fn bytes(&self) -> f64 {
        self.base * self.ranks + self.growth
    }

    /// Collective. Fails unless the run fits PETSc's indices and every node's memory.
    pub fn check_fits(&self, setting: &Setting) -> Result<()> {
        let case = &setting.case;
        let world = &setting.ranks.world;
        let own = self.growth / self.ranks;
        let neighbors = world.node().size() as f64;
        let address_space = kernel_figure("/proc/self/limits", "Max address space").unwrap_or(f64::INFINITY);
        let needed = own * neighbors;
        let there = available().min(address_space * neighbors);
        let remedy = if setting.arrangement.window > 1 { "a shorter `solver.window`, " } else { "" };
        let shortage = format!(
            "the run needs about {} of memory on this node, which has {} available; use more nodes, {remedy}fewer cells or lower degrees",
            describe(needed),
            describe(there)
        );
        let fits = match setting.arrangement.check_indices(case, self.entries) {
            Err(overflow) if needed > there => Err(Error::input(format!("{overflow}. Also, {shortage}"))),
            Ok(()) if needed > there => Err(Error::input(case.blame("mesh", shortage))),
            indices => indices,
        };
        agree(world, fits)
    }
}
