//! `time`, `degree`, `scheme`, `solver` and `adaptivity`.

use stdg_adapt::{Adaptivity, Limits, Marking, Strategy};
use stdg_forms::{Degree, MAX_DEGREE, MAX_POINTS, Scheme, TimeGrid};
use stdg_formula::Dimension;
use stdg_newton::{Operator, Preconditioner, Settings};

use super::mesh::pieces;
use crate::entry::Entry;
use crate::{Result, SolverOptions, WindowLength, schema};

pub const MOST_SLABS: u64 = 100_000_000;
const DEFAULT_DEGREE: Degree = Degree { time: 2, space: 3 };

pub fn time(section: Entry) -> Result<TimeGrid> {
    let section = section.table(schema::TIME)?;
    let end = section.require("end")?.positive(Dimension::TIME)?;
    let slabs = match section.one_of(&["steps", "step"])? {
        ("steps", steps) => steps.integer(1..=MOST_SLABS)?,
        (_, step) => {
            let slabs = pieces(end, step.positive(Dimension::TIME)?);
            step.ensure(slabs <= MOST_SLABS as f64, format!("makes {slabs:.1e} slabs; the limit is {MOST_SLABS}"))?;
            slabs as u64
        }
    };
    section.ensure((1e-50..1e50).contains(&end), "its times are too small or too large to compute with")?;
    Ok(TimeGrid { end, slabs })
}

fn degree_within(section: Entry, default: Degree, limits: Limits) -> Result<Degree> {
    let section = section.table(schema::DEGREE)?;
    let default = default.join(limits.lowest).meet(limits.highest);
    let read = |key: &str, pick: fn(Degree) -> u8| {
        let entry = section.or(key, pick(default));
        let value = entry.integer(0..=MAX_DEGREE.into())? as u8;
        let range = pick(limits.lowest)..=pick(limits.highest);
        entry.ensure(
            range.contains(&value),
            format!("must lie within adaptivity's degrees, {} to {}", range.start(), range.end()),
        )?;
        Ok(value)
    };
    Ok(Degree { time: read("time", |degree| degree.time)?, space: read("space", |degree| degree.space)? })
}

const ANY: Limits =
    Limits { lowest: Degree { time: 0, space: 0 }, highest: Degree { time: MAX_DEGREE, space: MAX_DEGREE } };

pub fn degree(root: &Entry, adaptivity: Option<Adaptivity>) -> Result<Degree> {
    degree_within(root.or("degree", "{}"), DEFAULT_DEGREE, adaptivity.map_or(ANY, |adaptivity| adaptivity.limits))
}

pub fn scheme(root: &Entry) -> Result<Scheme> {
    let section = root.or("scheme", "{}").table(schema::SCHEME)?;
    Ok(Scheme {
        nonlinear_faces: section.or("nonlinear_faces", true).flag()?,
        symmetry: section.or("interior_penalty", "symmetric").choice(schema::INTERIOR_PENALTIES, &[1.0, -1.0, 0.0])?,
        penalty: section.or("penalty", "auto").unless_auto(|penalty| penalty.non_negative(Dimension::NONE))?,
        data_points: section
            .or("data_points", "auto")
            .unless_auto(|points| Ok(points.integer(1..=MAX_POINTS as u64)? as usize))?,
    })
}

fn fraction(entry: &Entry) -> Result<f64> {
    let value = entry.positive(Dimension::NONE)?;
    entry.ensure(value < 1.0, format!("must be less than 1, not {value}")).map(|()| value)
}

pub fn solver(root: &Entry) -> Result<SolverOptions> {
    let section = root.or("solver", "{}").table(schema::SOLVER)?;
    let tolerance = fraction(&section.or("tolerance", "1e-8"))?;
    let window = match section.or("window", "auto") {
        all if all.is("all") => WindowLength::All,
        other => {
            other.unless_auto(|slabs| slabs.integer(1..=MOST_SLABS))?.map_or(WindowLength::Auto, WindowLength::Slabs)
        }
    };
    let ranks = section.or("time_ranks", "auto");
    let time_ranks = ranks.unless_auto(|ranks| ranks.integer(1..=1 << 20))?;
    if let (WindowLength::Slabs(slabs), Some(count)) = (window, time_ranks) {
        ranks.ensure(
            count <= slabs,
            format!("{count} ranks cannot share a window of {slabs} slab(s); raise `solver.window` or leave it `auto`"),
        )?;
    }
    let sweeps = [Preconditioner::GaussSeidel, Preconditioner::Jacobi];
    let settings = Settings {
        tolerance,
        preconditioner: section.or("preconditioner", "gauss_seidel").choice(schema::PRECONDITIONERS, &sweeps)?,
        operator: section
            .or("operator", "matrix_free")
            .choice(schema::OPERATORS, &[Operator::MatrixFree, Operator::Assembled])?,
    };
    Ok(SolverOptions { settings, window, time_ranks: time_ranks.map(|count| count as usize) })
}

pub fn adaptivity(section: Entry) -> Result<Adaptivity> {
    let section = section.table(schema::ADAPTIVITY)?;
    let strategy = if let Some(tolerance) = section.get("tolerance") {
        section.forbid(
            &["steps", "refine", "coarsen"],
            "belongs to the paper's marking, and does not go with `tolerance`",
        )?;
        Strategy::Tolerance(fraction(&tolerance)?)
    } else {
        let steps = section.or("steps", 2).integer(0..=100)? as usize;
        let refine = section.or("refine", 0.1);
        let coarsen = section.or("coarsen", 0.01);
        let marking = Marking {
            steps,
            refine: refine.non_negative(Dimension::NONE)?,
            coarsen: coarsen.non_negative(Dimension::NONE)?,
        };
        refine.ensure(marking.refine <= 1.0, "is a share of the largest indicator, so at most 1")?;
        coarsen.ensure(
            marking.coarsen < marking.refine || marking.coarsen == 0.0,
            format!("must be less than `refine`, which is {}", marking.refine),
        )?;
        Strategy::Refinements(marking)
    };
    let lowest = degree_within(section.or("min_degree", "{}"), ANY.lowest, ANY)?;
    let highest = degree_within(section.or("max_degree", "{}"), ANY.highest, Limits { lowest, ..ANY })?;
    Ok(Adaptivity { strategy, limits: Limits { lowest, highest } })
}
