//! `correct`: the delays through the real medium.
//!
//! By reciprocity, the phase that an element hears from a point source at the target is the one with which its own wave
//! arrives there (Fink, IEEE Trans. Ultrason. Ferroelectr. Freq. Control 39, 555, 1992). The time along the straight
//! line through the medium tells the whole periods.

use std::f64::consts::TAU;

use stdg_forms::{Forms, Space};
use stdg_linalg::Complex;
use stdg_mesh::{Point, describe, length, moved, towards};
use stdg_output::checkpoint::Checkpoint;
use stdg_physics::Transducer;
use tracing::subscriber::{NoSubscriber, with_default};

use crate::error::{Error, Result};
use crate::memory::Estimate;
use crate::observers::amplitudes;
use crate::run::Run;
use crate::setting::Setting;
use crate::steady::{self, Steady};

/// The points along a line, for each cell that it crosses.
const POINTS_IN_CELL: f64 = 4.0;

/// The target and the frequency of an element whose delay is to be corrected.
fn aim(element: &Transducer) -> Option<(Point, f64)> {
    Some((element.steering.filter(|steering| steering.is_corrected)?.target, element.frequency?))
}

/// This rank's share of the time along the straight line from an element to `target`.
fn along_line(space: &Space, element: &Transducer, target: Point) -> f64 {
    let mesh = space.part.mesh();
    let start = element.surface.nearest_middle(target);
    let path = towards(start, target);
    let count = (POINTS_IN_CELL * length(path) / mesh.typical_length()).ceil().max(1.0);
    let background = 1.0 / space.forms.problem.background.model.speed();
    let excess = |sample: u64| {
        let (cell, reference) = *mesh.locate(moved(start, (sample as f64 + 0.5) / count, path)).first()?;
        let cell = space.part.local(cell)?;
        let mixture = space.variation(cell).map(|variation| variation.at(reference));
        Some(
            mixture.map_or(1.0 / space.model(cell).speed(), |mixture| (mixture.alpha * mixture.epsilon).sqrt())
                - background,
        )
    };
    (0..count as u64).filter_map(excess).sum::<f64>() * length(path) / count
}

/// Collective. For each element, the time that its wave takes to `target`.
fn listen(setting: &Setting, (target, frequency): (Point, f64), is_set_up: &mut dyn FnMut()) -> Result<Vec<f64>> {
    let world = &setting.ranks.world;
    let case = setting.case.reciprocal(target, frequency);
    let period = case.steady.expect("the reciprocal case is a steady one");
    let reciprocal = Setting::new(case, world, setting.forms.simd, setting.petsc, setting.stop.clone())?;
    Estimate::new(&reciprocal, steady::need(&reciprocal, &period, None), &[]).check_fits(&reciprocal)?;
    // The run itself gives the warnings.
    let mut run = with_default(NoSubscriber::new(), || Run::new(&reciprocal, Vec::new()))?;
    let mut method = Steady::new(&mut run, period)?;
    is_set_up();
    tracing::info!("finding the delays by a solve from {}", describe(&target[..setting.forms.dimension]));
    let Some(solution) = method.solve_without_checkpoints(&mut run)? else {
        setting.stop.withdraw();
        return Err(Error::stopped(
            "stopped while finding the delays, before anything was written; go on with --resume",
        ));
    };
    let heard = amplitudes(&run.context, &solution.layout, &solution.harmonics[0]);

    let elements = &setting.case.problem.transducers;
    let speed = setting.case.problem.background.model.speed();
    let mut lines: Vec<_> =
        elements.iter().map(|element| along_line(&solution.layout.space, element, target)).collect();
    world.sum_each(&mut lines);
    lines.iter_mut().zip(elements).for_each(|(line, element)| *line += element.surface.mean_distance(target) / speed);
    let angular = TAU * frequency;
    let rests: Vec<_> = heard.iter().zip(&lines).map(|(heard, line)| heard * Complex::cis(angular * line)).collect();
    let aimed = rests.iter().zip(elements).filter(|(_, element)| aim(element) == Some((target, frequency)));
    let common: Complex = aimed.map(|(rest, _)| rest).sum();
    Ok(lines.iter().zip(rests).map(|(line, rest)| line - (rest * common.conj()).arg() / angular).collect())
}

/// Collective. The flights that a checkpoint of the same case has kept.
fn stored(setting: &Setting, count: usize) -> Option<Vec<f64>> {
    let Checkpoint { state, .. } = Checkpoint::open(&setting.ranks.world, &setting.case.output.directory).ok()??;
    let is_same = |(key, digest): (&String, &String)| key.starts_with("output") || state.case.get(key) == Some(digest);
    (state.flights.len() == count && setting.case.identity().iter().all(is_same)).then_some(state.flights)
}

/// Collective. Corrects the delays of the elements that ask for it. Calls `is_set_up` before any solve.
pub(crate) fn correct(setting: &mut Setting, is_set_up: &mut dyn FnMut()) -> Result<()> {
    let elements = &setting.case.problem.transducers;
    if elements.iter().all(|element| aim(element).is_none()) {
        return Ok(());
    }
    let speed = setting.case.problem.background.model.speed();
    let steered =
        || elements.iter().enumerate().filter_map(|(index, element)| Some((index, element, element.steering?.target)));
    let mut solves: Vec<((Point, f64), Vec<f64>)> = Vec::new();
    let flight = |(index, element, target): (usize, &Transducer, Point)| {
        let Some(aim) = aim(element) else { return Ok(element.surface.mean_distance(target) / speed) };
        if solves.iter().all(|solve| solve.0 != aim) {
            solves.push((aim, listen(setting, aim, is_set_up)?));
        }
        Ok(solves.iter().find(|solve| solve.0 == aim).map_or(0.0, |(_, flights)| flights[index]))
    };
    let flights =
        stored(setting, steered().count()).map_or_else(|| steered().map(flight).collect::<Result<_>>(), Ok)?;
    setting.case.steer_by(&flights);
    let mut problem = setting.forms.problem.clone();
    problem.transducers.clone_from(&setting.case.problem.transducers);
    setting.forms = Forms::new(problem, &setting.case.mesh, setting.forms.simd);
    setting.flights = flights;
    Ok(())
}
