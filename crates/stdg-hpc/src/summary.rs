//! `summary.json`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use stdg_adapt::Strategy;

use crate::error::Result;
use crate::run::{Ending, Run};
use crate::{directory, memory};

/// How a run went. `summary.json` in its directory has more.
#[derive(Clone, Debug)]
pub struct Summary {
    stopped: bool,
    unknowns: u64,
    l2_error: Option<f64>,
    directory: PathBuf,
}

impl Summary {
    /// Whether a signal stopped the run early, with a checkpoint.
    pub fn stopped(&self) -> bool {
        self.stopped
    }

    /// The unknowns over all of space and time.
    pub fn unknowns(&self) -> u64 {
        self.unknowns
    }

    /// The L² error over space and time, if the case has an `exact` solution.
    pub fn l2_error(&self) -> Option<f64> {
        self.l2_error
    }

    /// Where the results are.
    pub fn directory(&self) -> &Path {
        &self.directory
    }
}

impl Run<'_> {
    pub(crate) fn summary(&self, ending: Ending) -> Summary {
        let case = &self.setting.case;
        let pass = &self.tally.pass;
        let l2_error = case.problem.exact.as_ref().map(|_| pass.errors[0].sqrt());
        Summary {
            stopped: ending == Ending::Stopped,
            unknowns: pass.unknowns,
            l2_error,
            directory: case.output.directory.clone(),
        }
    }

    /// Collective. Times are means over the ranks, except `total` and `solve`.
    pub(crate) fn summary_json(&self, ending: &Result<Ending>) -> Value {
        let setting = self.setting;
        let tally = &self.tally;
        let space = &self.cells.space;
        let case = &setting.case;
        let ranks = &setting.ranks;
        let work = self.solver.work();
        let traffic = setting.ranks.world.traffic();
        let cost = self.cost();
        let [measure] = ranks.space.sum([(0..self.cells.count()).map(|cell| space.measure(cell)).sum::<f64>()]);
        let times = [
            work.kernel_seconds,
            work.sweep_seconds,
            work.gmres_seconds,
            traffic.seconds,
            self.clock.data,
            self.clock.output,
        ];
        let [kernels, sweeps, gmres, communication, data, output] =
            ranks.world.sum(times).map(|sum| sum / ranks.world.size() as f64);
        let own =
            [traffic.messages, traffic.bytes, traffic.collectives, space.part.borders().len() as u64, memory::peak()];
        let [messages, bytes, collectives, neighbors, most_memory] = ranks.world.max(own);
        let [memory] = ranks.world.sum([own[4]]);
        let unknowns = case
            .mesh
            .cells()
            .saturating_mul(case.problem.time.slabs)
            .saturating_mul(case.degree.unknowns(case.mesh.dimension()) as u64);
        let mut summary = json!({
            "format": stdg_output::RESULTS_FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "status": match ending { Ok(Ending::Done) => "done", Ok(Ending::Stopped) => "stopped", Err(_) => "failed" },
            "warnings": self.warnings.iter().chain(&tally.warnings).collect::<Vec<_>>(),
            "ranks": ranks.world.size(),
            "layout": {"space": ranks.space.size(), "time": ranks.time.size()},
            "simd": setting.simd.name(),
            "resumed_from": self.resumed_from,
            "reached": case.problem.time.at(tally.pass.slabs, 0.0),
            "units": if case.is_physical() { "SI" } else { "model" },
            "mesh": {"cells": case.mesh.cells(), "measure": measure, "dimension": case.mesh.dimension(), "axisymmetric": case.mesh.is_axisymmetric()},
            "slabs": case.problem.time.slabs,
            "unknowns": if case.adaptivity.is_some() { tally.pass.unknowns } else { unknowns },
            "newton_iterations": cost.newton_iterations,
            "gmres_iterations": cost.gmres_iterations,
            "operator_applications": cost.applications,
            "sweeps": cost.sweeps,
            "seconds": {
                "total": setting.started.elapsed().as_secs_f64(), "setup": self.clock.setup, "solve": self.clock.solve,
                "kernels": kernels, "sweeps": sweeps, "gmres": gmres, "communication": communication, "data": data, "output": output,
            },
            "load_imbalance": if cost.load[1] > 0.0 { cost.load[0] / cost.load[1] } else { 1.0 },
            "peak_memory_bytes": memory,
            "most_per_rank": {"messages": messages, "bytes": bytes, "collectives": collectives, "neighbors": neighbors, "memory_bytes": most_memory},
            "adaptivity": tally.solves,
            "files": directory::results(case),
        });
        if let Err(error) = ending {
            summary["error"] = error.to_string().into();
        }
        if case.problem.exact.is_some() {
            let [l2, dg, last] = tally.pass.errors;
            summary["errors"] = json!({"l2": l2.sqrt(), "dg": (dg + last).sqrt()});
        }
        if let Some(adaptivity) = case.adaptivity {
            summary["repartitions"] = cost.repartitions.into();
            if let Strategy::Tolerance(_) = adaptivity.strategy {
                summary["estimated_error"] = tally.pass.budget.estimate().into();
                summary["repeated_windows"] = cost.repeated_windows.into();
            }
        }
        if let Some(peak) = &self.peak {
            summary["peak"] = json!(peak);
        }
        summary
    }
}
