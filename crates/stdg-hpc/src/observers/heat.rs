//! The temperature: `heat.csv`, `heat.vtkhdf`, and the summary's `heat`.

use serde_json::{Value, json};
use stdg_case::{Case, Heat};
use stdg_formula::Program;
use stdg_heat::{Body, Matter, Nodes, Treatment};
use stdg_mesh::{Point, describe};
use stdg_output::vtkhdf::Values;
use stdg_output::{Table, lattice};
use stdg_physics::BoundaryType;

use super::lattice::{statistics_order, write};
use crate::error::{Error, Result, agree};
use crate::observer::{Context, Observer, Warmed};
use crate::setting::Setting;

const TABLE: &str = "heat.csv";
const MAPS: &str = "heat.vtkhdf";
/// A schedule that takes more stages than this would not end.
const MOST_STAGES: f64 = 1e7;
const BOILING: f64 = 100.0;
const NAMES: [&str; 5] =
    ["density", "thermal.specific_heat", "thermal.conductivity", "thermal.perfusion", "thermal.absorbed"];

#[derive(Default)]
pub(super) struct Temperature {
    summary: Option<Value>,
}

/// In 2D more nodes cost little, and make up for the lower order at an axis.
fn nodes(case: &Case) -> Nodes {
    let dimension = case.mesh.dimension();
    Nodes::new(dimension, if dimension == 2 { statistics_order(case) + 1 } else { statistics_order(case) - 1 }.max(3))
}

/// The matter and the sources in the cells.
struct Contents<'a> {
    context: &'a Context<'a>,
    heat: &'a Heat,
    nodes: Nodes,
    /// For each medium, its values if they are constant, and their formulas.
    tissues: Vec<(Option<[f64; 5]>, Program)>,
    source: Program,
    /// The first value that was out of its range.
    fault: Option<Error>,
}

impl<'a> Contents<'a> {
    fn new(context: &'a Context<'a>, heat: &'a Heat) -> Self {
        let tissues = heat.tissues.iter().map(|tissue| {
            let constants: Option<Vec<_>> = tissue.formulas.iter().map(|formula| formula.constant()).collect();
            (constants.and_then(|constants| constants.try_into().ok()), Program::new(&tissue.formulas))
        });
        let source = Program::new(std::slice::from_ref(&heat.source));
        Self { context, heat, nodes: nodes(&context.setting.case), tissues: tissues.collect(), source, fault: None }
    }

    fn blame(&mut self, key: &str, value: f64, point: Point) {
        let case = &self.context.setting.case;
        let cause =
            || format!("is {value} at x = {}, which is out of its range", describe(&point[..case.mesh.dimension()]));
        self.fault.get_or_insert_with(|| Error::input(case.blame(key, cause())));
    }

    fn points(&self, cell: usize) -> Vec<Point> {
        let part = &self.context.cells.space.part;
        let mapping = part.mapping(cell);
        let place = |reference: Point| match part.brick(cell) {
            Some(brick) if self.nodes.dimension == 3 => {
                [0, 1, 2].map(|k| brick.origin[k] + brick.size[k] * reference[k])
            }
            _ => mapping.point(reference),
        };
        (0..self.nodes.count()).map(|node| place(self.nodes.reference(node))).collect()
    }

    /// The values of a tissue at each node.
    fn tissue(&mut self, cell: usize) -> Vec<[f64; 5]> {
        let space = &self.context.cells.space;
        if let [only] = space.candidates(cell)
            && let Some(constants) = self.tissues[*only].0
        {
            return vec![constants; self.nodes.count()];
        }
        let points = self.points(cell);
        let media = space.media_at(cell, &points);
        let mut values = vec![[1.0; 5]; points.len()];
        for &medium in space.candidates(cell).iter().filter(|medium| media.contains(medium)) {
            let found = self.tissues[medium].1.at_points(&points);
            for node in (0..points.len()).filter(|&node| media[node] == medium) {
                let own = [0, 1, 2, 3, 4].map(|k| found[k * points.len() + node]);
                let ranges = [1e-9..=1e9, 1e-9..=1e9, 0.0..=1e9, 0.0..=1.0, 0.0..=1.0];
                match (0..5).find(|&k| !ranges[k].contains(&own[k])) {
                    Some(k) => {
                        self.blame(&format!("{}.{}", self.heat.tissues[medium].key, NAMES[k]), own[k], points[node])
                    }
                    None => values[node] = own,
                }
            }
        }
        values
    }

    fn of_cell(&mut self, cell: usize) -> (Vec<Matter>, Vec<f64>) {
        let part = &self.context.cells.space.part;
        let tissue = self.tissue(cell);
        let mut source = vec![0.0; tissue.len()];
        if let Some(maps) = &self.context.maps
            && let Some(column) = maps.column("heating")
            && maps.on_lattice(part, cell, column).iter().any(|&power| power != 0.0)
        {
            let coordinates = self.nodes.coordinates();
            source = maps.in_cell(part, cell, &[column]).on_grid([&coordinates; 3].map(Vec::as_slice)).remove(0);
            source.iter_mut().zip(&tissue).for_each(|(power, [.., absorbed])| *power *= absorbed);
        }
        if !self.heat.source.is_zero() {
            let points = self.points(cell);
            for ((power, further), point) in source.iter_mut().zip(self.source.at_points(&points)).zip(points) {
                if further.abs() < 1e30 { *power += further } else { self.blame("heat.source", further, point) }
            }
        }
        let matter = |&[density, specific_heat, conductivity, perfusion, _]: &[f64; 5]| Matter {
            capacity: density * specific_heat,
            conductivity,
            perfusion,
        };
        (tissue.iter().map(matter).collect(), source)
    }
}

/// Collective. Also checks the thermal values, and that the schedule can be followed.
fn body<'a>(context: &'a Context<'a>, heat: &'a Heat) -> Result<Body<'a>> {
    let Setting { case, ranks, .. } = context.setting;
    let mut contents = Contents::new(context, heat);
    let insulates =
        |label: usize| matches!(case.problem.boundary_type(label), BoundaryType::Wall | BoundaryType::Neumann);
    let body =
        Body::new((&ranks.space, &context.cells.space.part), nodes(case), |cell| contents.of_cell(cell), insulates);
    agree(&ranks.world, contents.fault.map_or(Ok(()), Err))?;
    let stage = body.longest_stage();
    let stages = heat.schedule.iter().map(|step| step.duration / stage).sum::<f64>();
    if stages > MOST_STAGES || stages.is_nan() {
        let cause = format!(
            "would take {stages:.1e} steps of {stage:.1e} s, since heat crosses the thinnest cell so fast; shorten it, or widen that cell"
        );
        return Err(Error::input(case.blame("heat.schedule", cause)));
    }
    Ok(body)
}

fn header(case: &Case) -> String {
    let of_probes =
        case.output.probes.iter().flat_map(|(name, _)| [format!("{name}.temperature"), format!("{name}.dose")]);
    Table::header(&["t".into(), "temperature_max".into()].into_iter().chain(of_probes).collect::<Vec<_>>())
}

impl Temperature {
    pub fn new(case: &Case) -> Option<Self> {
        case.heat.as_ref().map(|_| Self::default())
    }

    /// Collective. None if the run is to stop first.
    fn follow(&mut self, context: &Context, heat: &Heat) -> Result<Option<Warmed>> {
        let Setting { case, ranks, stop, .. } = context.setting;
        let started = std::time::Instant::now();
        let probes = case.output.probes.iter().map(|(_, probe)| &probe.cells[..]).collect();
        let mut treatment = Treatment::new(body(context, heat)?, heat.initial, probes);
        let row = |time: f64, treatment: &Treatment| {
            [&[time, treatment.hottest.0], treatment.readings.as_flattened()].concat()
        };
        let mut rows = vec![row(0.0, &treatment)];
        let (mut hottest, mut start) = ((treatment.hottest, 0.0), 0.0);
        for step in &heat.schedule {
            let mut reached = 0.0;
            for end in treatment.steps(step.duration) {
                if !treatment.step(end - reached, step.duty, || !ranks.world.any(stop.is_due())) {
                    return Ok(None);
                }
                reached = end;
                rows.push(row(start + end, &treatment));
                hottest = if treatment.hottest.0 > hottest.0.0 { (treatment.hottest, start + end) } else { hottest };
            }
            start += step.duration;
        }
        let write = || Table::create(&case.output.directory.join(TABLE), header(case))?.append(rows);
        ranks.world.agree(if ranks.world.is_root() { write() } else { Ok(()) }).map_err(Error::other)?;

        let (body, outcome) = treatment.finish();
        let ((temperature, position), time) = hottest;
        self.summary = Some(json!({
            "temperature": temperature,
            "position": position[..case.mesh.dimension()],
            "time": time,
            "dose": outcome.log_dose.highest(&body).0.exp2(),
            "lesion_volume": outcome.lesion_volume,
            "stored": outcome.stored,
            "initial": heat.initial,
            "seconds": started.elapsed().as_secs_f64(),
        }));
        Ok(Some(Warmed { initial: heat.initial, outcome }))
    }
}

impl Observer for Temperature {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![TABLE.into(), MAPS.into()]
    }

    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        (40 * nodes(&setting.case).count() * setting.arrangement.time_ranks) as f64
    }

    /// Formulas may be out of range anywhere, and that should not wait for the acoustics.
    fn examine(&self, context: &Context) -> Result<()> {
        context.setting.case.heat.iter().try_for_each(|heat| body(context, heat).map(drop))
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let case = &context.setting.case;
        let Some(heat) = &case.heat else { return Ok(()) };
        let Some(warmed) = self.follow(context, heat)? else {
            context.is_cut_short = true;
            return Ok(());
        };
        let highest = self.summary.as_ref().and_then(|summary| summary["temperature"].as_f64()).unwrap_or(f64::NAN);
        if highest > BOILING || highest.is_nan() {
            context.messages.warn_about_case(format!(
                "the temperature reaches {highest:.0} °C, but tissue boils at {BOILING} °C, and Pennes' equation ends there"
            ));
        }
        let dimension = case.mesh.dimension();
        let order = statistics_order(case).min(if dimension == 2 { 5 } else { 3 }).max(case.mesh.order());
        let references = || {
            (0..lattice::points(dimension, order)).map(|i| lattice::index(order, i).map(|i| i as f64 / order as f64))
        };
        let values = (0..context.cells.count()).flat_map(|cell| references().map(move |reference| (cell, reference)));
        let (temperatures, doses) = values.map(|(cell, reference)| warmed.at(cell, reference).into()).unzip();
        let arrays = Warmed::NAMES.into_iter().zip([temperatures, doses]);
        write(context, MAPS, order, arrays.map(|(name, values)| (name.into(), Values::Scalars(values))).collect())?;
        context.warmed = Some(warmed);
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        self.summary.iter().for_each(|heat| summary["heat"] = heat.clone());
    }
}
