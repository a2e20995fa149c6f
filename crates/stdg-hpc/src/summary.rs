//! `summary.json`.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use stdg_case::Case;
use stdg_newton::Work;
use stdg_output::stored::RESULTS_FORMAT;

use crate::error::Result;
use crate::memory;
use crate::observer::Context;
use crate::setting::Setting;

/// How a run went. `summary.json` in its directory has more.
#[derive(Clone, Debug)]
pub struct Summary {
    stopped: bool,
    unknowns: u64,
    l2_error: Option<f64>,
    directory: PathBuf,
}

impl Summary {
    pub(crate) fn new(case: &Case, report: &Report, json: &Value, ending: Ending) -> Self {
        Self {
            stopped: ending == Ending::Stopped,
            unknowns: report.unknowns,
            l2_error: json["errors"]["l2"].as_f64(),
            directory: case.output.directory.clone(),
        }
    }

    /// Whether a signal, a stop file or a time limit stopped the run early, with a checkpoint.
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

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Done,
    Stopped,
}

/// Where this process's seconds went.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    pub setup: f64,
    pub solve: f64,
    pub data: f64,
    pub output: f64,
}

/// What a method has done.
pub(crate) struct Report {
    /// How far it has come, in words such as `at t = 1e-6`.
    pub position: String,
    /// The time up to which there is a solution.
    pub reached: f64,
    /// The unknowns solved for so far.
    pub unknowns: u64,
    /// The counts of the whole run, and the seconds of this process.
    pub work: Work,
    /// The work of the busiest rank over the mean.
    pub load_imbalance: f64,
    /// Further keys for the summary, or other values for its keys.
    pub more: Map<String, Value>,
}

/// Collective. The summary but for the observers' parts. Times are means over the ranks, except `total` and `solve`.
pub(crate) fn json(
    context: &Context,
    report: &Report,
    ending: &Result<Ending>,
    clock: Clock,
    resumed_from: Option<f64>,
) -> Value {
    let Context { setting: Setting { case, ranks, forms, started, .. }, cells, messages, .. } = context;
    let work = report.work;
    let traffic = ranks.world.traffic();
    let [measure] = ranks.space.sum([(0..cells.count()).map(|cell| cells.space.measure(cell)).sum::<f64>()]);
    let times =
        [work.kernel_seconds, work.sweep_seconds, work.gmres_seconds, traffic.seconds, clock.data, clock.output];
    let [kernels, sweeps, gmres, communication, data, output] =
        ranks.world.sum(times).map(|sum| sum / ranks.world.size() as f64);
    let own_memory = memory::peak();
    let [memory] = ranks.world.sum([own_memory]);
    let own =
        [traffic.messages, traffic.bytes, traffic.collectives, cells.space.part.borders().len() as u64, own_memory];
    let [sent, bytes, collectives, neighbors, most_memory] = ranks.world.max(own);
    let mut summary = json!({
        "format": RESULTS_FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "status": match ending { Ok(Ending::Done) => "done", Ok(Ending::Stopped) => "stopped", Err(_) => "failed" },
        "warnings": messages.about_case.iter().chain(&messages.while_solving).collect::<Vec<_>>(),
        "ranks": ranks.world.size(),
        "layout": {"space": ranks.space.size(), "time": ranks.time.size()},
        "simd": forms.simd.name(),
        "resumed_from": resumed_from,
        "reached": report.reached,
        "units": if case.is_physical() { "SI" } else { "model" },
        "mesh": {
            "cells": case.mesh.cells(), "measure": measure, "dimension": case.mesh.dimension(),
            "axisymmetric": case.mesh.is_axisymmetric(),
        },
        "slabs": case.time.slabs,
        "unknowns": report.unknowns,
        "newton_iterations": work.newton_iterations,
        "gmres_iterations": work.gmres_iterations,
        "operator_applications": work.applications,
        "sweeps": work.sweeps,
        "seconds": {
            "total": started.elapsed().as_secs_f64(), "setup": clock.setup, "solve": clock.solve, "kernels": kernels,
            "sweeps": sweeps, "gmres": gmres, "communication": communication, "data": data, "output": output,
        },
        "load_imbalance": report.load_imbalance,
        "peak_memory_bytes": memory,
        "most_per_rank": {
            "messages": sent, "bytes": bytes, "collectives": collectives, "neighbors": neighbors,
            "memory_bytes": most_memory,
        },
        "adaptivity": [],
    });
    report.more.iter().for_each(|(key, value)| summary[key] = value.clone());
    if let Err(error) = ending {
        summary["error"] = error.to_string().into();
    }
    summary
}
