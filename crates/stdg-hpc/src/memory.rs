//! How much memory a run needs, and how much there is.

use crate::error::{Error, Result, agree};
use crate::observer::{Context, Observer};
use crate::setting::Setting;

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
pub(crate) fn available() -> f64 {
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

/// What a solver needs, over all ranks.
pub(crate) struct Need {
    /// The cells, unused lanes included.
    pub cells: f64,
    pub bytes_per_cell: f64,
    /// The part of that which is free again before the observers need theirs.
    pub freed_per_cell: f64,
    /// The entries of the longest vector that PETSc gets.
    pub entries: f64,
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
    pub fn new(setting: &Setting, need: Need, observers: &[Box<dyn Observer>]) -> Self {
        let observed: f64 = observers.iter().map(|observer| observer.bytes_per_cell(setting)).sum();
        let base = kernel_figure("/proc/self/status", "VmRSS:").unwrap_or(30e6) + 6e6;
        Self {
            base,
            growth: need.cells * (need.bytes_per_cell + (observed - need.freed_per_cell).max(0.0)),
            entries: need.entries,
            ranks: setting.ranks.world.size() as f64,
        }
    }

    /// Collective. Revised by a `need` that knows the cells, and with the media and volumes that those hold.
    pub fn with_cells(self, context: &Context, observers: &[Box<dyn Observer>], need: Need) -> Self {
        let setting = context.setting;
        let space = &context.cells.space;
        // A lone rank held its volumes before the first estimate.
        let volumes = if self.ranks > 1.0 { &setting.case.volumes[..] } else { &[] };
        let held = volumes.iter().map(|volume| volume.get().bytes_held()).sum::<usize>() + space.media.bytes();
        let growth = Self::new(setting, need, observers).growth + setting.ranks.world.sum([held as f64])[0];
        Self { growth, ..self }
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
