//! `time`, `degree`, `scheme`, `solver` and `adaptivity`.

use stdg_formula::Dimension;
use stdg_physics::{Condition, Problem, Scheme, TimeGrid};
use stdg_tensor::{Degree, MAX_DEGREE, MAX_POINTS};

use super::mesh::pieces;
use crate::entry::Entry;
use crate::error::Result;
use crate::key::{Key, Kind, keys};
use crate::options::{
    Adaptivity, Limits, Marking, Method, Operator, Preconditioner, Settings, SolverOptions, Strategy, WindowLength,
};

keys! {
    pub top {
        TIME "time": Table(time::ALL), "The slabs.";
        DEGREE "degree": Table(degree::ALL), "The polynomial degrees.", Default "{}";
        SCHEME "scheme": Table(scheme::ALL), "Variants of the method.", Default "{}";
        SOLVER "solver": Table(solver::ALL), "How the equations are solved.", Default "{}";
        ADAPTIVITY "adaptivity": Table(adaptivity::ALL), "Degrees that differ from cell to cell.";
    }
    time {
        END "end": Number, "The final time.";
        STEPS "steps": Number, "The number of slabs.";
        STEP "step": Number, "Instead of `steps`: the length of a slab, shortened until it divides `end`.";
    }
    degree {
        TIME "time": Number, "The degree in time, 0 to 6. Not with `steady`.", Otherwise "2";
        SPACE "space": Number, "The degree in space, 0 to 6.", Otherwise "3";
    }
    scheme {
        NONLINEAR_FACES "nonlinear_faces": Flag, "The nonlinear face term, which the paper lacks.", Default "true";
        SHOCK_CAPTURING "shock_capturing": Flag, "Dissipation at the fronts that outgrow the resolution.", Default "true";
        INTERIOR_PENALTY "interior_penalty": Choice(&["symmetric", "nonsymmetric", "incomplete"]),
            "Θ = 1, −1 or 0.", Default "symmetric";
        PENALTY "penalty": AUTO_OR_NUMBER, "C_σ, for σ = C_σ / diam(F).", Default "auto";
        DATA_POINTS "data_points": AUTO_OR_NUMBER,
            "Gauss points a direction for data, errors and the indicator, up to 32. `auto` is the degree + 3.",
            Default "auto";
    }
    solver {
        TOLERANCE "tolerance": Number, "The residual, relative to the right-hand side. A march that captures shocks goes to 1e-5 at least.",
            Otherwise "`1e-8`; with `steady`, `5e-4`, or `1e-5` if a side reflects";
        WINDOW "window": Either(&Choice(&["auto", "all"]), &Number),
            "The slabs solved together, or `all`. `auto` is one for each rank along time.", Default "auto";
        TIME_RANKS "time_ranks": AUTO_OR_NUMBER, "The ranks along time.", Default "auto";
        PRECONDITIONER "preconditioner": Choice(&["gauss_seidel", "jacobi"]),
            "The order of the sweeps. A `-pc_type` replaces them.", Default "gauss_seidel";
        OPERATOR "operator": Choice(&["matrix_free", "assembled"]),
            "Whether to build a PETSc matrix, with which any `-pc_type` works.", Default "matrix_free";
    }
    adaptivity {
        STEPS "steps": Number, "The number of refinements.", Default "2";
        REFINE "refine": Number, "Degrees rise above this share of the largest indicator.", Default "0.1";
        COARSEN "coarsen": Number, "Degrees fall below this share.", Default "0.01";
        MARKING "marking": Choice(&["guarded", "printed"]),
            "`guarded` keeps a fine mesh from coarsening the cells that carry the wave; `printed` is the paper's.", Default "guarded";
        TOLERANCE "tolerance": Number, "Instead of refinements: the relative L² error to aim at.";
        MIN_DEGREE "min_degree": Table(degree::ALL), "The lowest degrees.", Otherwise "0";
        MAX_DEGREE "max_degree": Table(degree::ALL), "The highest degrees.", Otherwise "6";
    }
}

const AUTO_OR_NUMBER: Kind = Kind::Either(&Kind::Choice(&["auto"]), &Kind::Number);

pub const MOST_SLABS: u64 = 100_000_000;
const DEFAULT_DEGREE: Degree = Degree { time: 2, space: 3 };

pub fn time(section: Entry) -> Result<TimeGrid> {
    let section = section.table(time::ALL)?;
    let end = section.value(time::END)?.positive(Dimension::TIME)?;
    let slabs = match section.one_of(&[time::STEPS, time::STEP])? {
        (key, steps) if key == time::STEPS => steps.integer(1..=MOST_SLABS)?,
        (_, step) => {
            let slabs = pieces(end, step.positive(Dimension::TIME)?);
            step.ensure(slabs <= MOST_SLABS as f64, format!("makes {slabs:.1e} slabs; the limit is {MOST_SLABS}"))?;
            slabs as u64
        }
    };
    section.ensure((1e-50..1e50).contains(&end), "its times are too small or too large to compute with")?;
    Ok(TimeGrid { end, slabs })
}

fn degree_within(section: Entry, default: Degree, limits: Limits, method: Method) -> Result<Degree> {
    let section = section.table(degree::ALL)?;
    let default = default.join(limits.lowest).meet(limits.highest);
    let read = |key: Key, pick: fn(Degree) -> u8| {
        let entry = section.or(key, pick(default));
        let value = entry.integer(0..=MAX_DEGREE.into())? as u8;
        let range = pick(limits.lowest)..=pick(limits.highest);
        entry.ensure(
            range.contains(&value),
            format!("must lie within adaptivity's degrees, {} to {}", range.start(), range.end()),
        )?;
        Ok(value)
    };
    let time = if method == Method::Steady {
        section.forbid(&[degree::TIME], "a `steady` solve has `steady.harmonics` in its place")?;
        Degree::harmonic(0).time
    } else {
        read(degree::TIME, |degree| degree.time)?
    };
    Ok(Degree { time, space: read(degree::SPACE, |degree| degree.space)? })
}

const ANY: Limits =
    Limits { lowest: Degree { time: 0, space: 0 }, highest: Degree { time: MAX_DEGREE, space: MAX_DEGREE } };

pub fn degree(root: &Entry, adaptivity: Option<Adaptivity>, method: Method) -> Result<Degree> {
    let limits = adaptivity.map_or(ANY, |adaptivity| adaptivity.limits);
    degree_within(root.value(top::DEGREE)?, DEFAULT_DEGREE, limits, method)
}

pub fn scheme(root: &Entry) -> Result<Scheme> {
    let section = root.value(top::SCHEME)?.table(scheme::ALL)?;
    Ok(Scheme {
        nonlinear_faces: section.value(scheme::NONLINEAR_FACES)?.flag()?,
        symmetry: section.chosen(scheme::INTERIOR_PENALTY, &[1.0, -1.0, 0.0])?,
        penalty: section.value(scheme::PENALTY)?.unless_auto(|penalty| penalty.non_negative(Dimension::NONE))?,
        data_points: section
            .value(scheme::DATA_POINTS)?
            .unless_auto(|points| Ok(points.integer(1..=MAX_POINTS as u64)? as usize))?,
    })
}

pub fn captures_shocks(root: &Entry) -> Result<bool> {
    let section = root.value(top::SCHEME)?.table(scheme::ALL)?;
    section.value(scheme::SHOCK_CAPTURING)?.flag()
}

fn fraction(entry: &Entry) -> Result<f64> {
    let value = entry.positive(Dimension::NONE)?;
    entry.ensure(value < 1.0, format!("must be less than 1, not {value}")).map(|()| value)
}

/// Refuses the solver's choices that only a march has.
fn refuse_for_steady(section: &Entry) -> Result<()> {
    let usual = [
        (solver::WINDOW, "auto"),
        (solver::TIME_RANKS, "auto"),
        (solver::PRECONDITIONER, "gauss_seidel"),
        (solver::OPERATOR, "matrix_free"),
    ];
    usual.into_iter().try_for_each(|(key, word)| {
        let entry = section.value(key)?;
        entry
            .ensure(entry.is(word), format!("is a choice for a run over `time`; with `steady` it can only be `{word}`"))
    })
}

pub fn solver(root: &Entry, problem: &Problem, method: Method) -> Result<SolverOptions> {
    let section = root.value(top::SOLVER)?.table(solver::ALL)?;
    if method == Method::Steady {
        refuse_for_steady(&section)?;
    }
    let default = match method {
        Method::March => "1e-8",
        Method::Steady if problem.conditions.iter().all(Condition::lets_out) => "5e-4",
        // Between reflecting sides some modes barely leave, and their error is many times their residual.
        Method::Steady => "1e-5",
    };
    let tolerance = fraction(&section.or(solver::TOLERANCE, default))?;
    let window = match section.value(solver::WINDOW)? {
        all if all.is("all") => WindowLength::All,
        other => {
            other.unless_auto(|slabs| slabs.integer(1..=MOST_SLABS))?.map_or(WindowLength::Auto, WindowLength::Slabs)
        }
    };
    let ranks = section.value(solver::TIME_RANKS)?;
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
        preconditioner: section.chosen(solver::PRECONDITIONER, &sweeps)?,
        operator: section.chosen(solver::OPERATOR, &[Operator::MatrixFree, Operator::Assembled])?,
    };
    Ok(SolverOptions { settings, window, time_ranks: time_ranks.map(|count| count as usize) })
}

pub fn adaptivity(section: Entry, method: Method) -> Result<Adaptivity> {
    let section = section.table(adaptivity::ALL)?;
    let strategy = if let Some(tolerance) = section.get(adaptivity::TOLERANCE) {
        section.forbid(
            &[adaptivity::STEPS, adaptivity::REFINE, adaptivity::COARSEN, adaptivity::MARKING],
            "belongs to the paper's marking, and does not go with `tolerance`",
        )?;
        Strategy::Tolerance(fraction(&tolerance)?)
    } else if method == Method::Steady {
        return Err(section.error("with `steady` it needs a `tolerance`; the paper's marking is for a run over `time`"));
    } else {
        let steps = section.value(adaptivity::STEPS)?.integer(0..=100)? as usize;
        let refine = section.value(adaptivity::REFINE)?;
        let coarsen = section.value(adaptivity::COARSEN)?;
        let marking = Marking {
            steps,
            is_as_printed: section.chosen(adaptivity::MARKING, &[false, true])?,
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
    let lowest = degree_within(section.or(adaptivity::MIN_DEGREE, "{}"), ANY.lowest, ANY, method)?;
    let highest =
        degree_within(section.or(adaptivity::MAX_DEGREE, "{}"), ANY.highest, Limits { lowest, ..ANY }, method)?;
    Ok(Adaptivity { strategy, limits: Limits { lowest, highest } })
}
