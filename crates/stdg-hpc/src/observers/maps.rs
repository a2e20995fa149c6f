//! `statistics.vtkhdf`. It uses `Context::maps` up, so it comes after the observers that read them.

use stdg_case::Case;
use stdg_forms::Space;
use stdg_output::vtkhdf::Values;
use stdg_tensor::{Kronecker, Rule};

use super::lattice::{statistics_order, write};
use crate::error::Result;
use crate::observer::{Context, Observer};
use crate::setting::Setting;

const FILE: &str = "statistics.vtkhdf";

pub(super) struct MapFile;

impl MapFile {
    pub fn new(case: &Case) -> Option<Self> {
        case.output.statistics.map(|_| Self)
    }
}

fn has_regions(case: &Case) -> bool {
    !case.problem.regions.is_empty()
}

fn has_profiles(case: &Case) -> bool {
    case.problem.media().any(|medium| medium.profile.is_some())
}

/// The number of the region at each point, or −1.
fn regions(space: &Space, order: usize) -> Vec<f64> {
    let mut points = Vec::new();
    let of_cell = |cell: usize| {
        points.clear();
        space.part.add_lattice(cell, order, &mut points);
        space.media_at(cell, &points).into_iter().map(|medium| medium as f64 - 1.0)
    };
    (0..space.part.owned()).flat_map(of_cell).collect()
}

fn speeds(space: &Space, order: usize) -> Vec<f64> {
    let (rule, mut kronecker) = (Rule::lattice(order), Kronecker::new(space.forms.dense));
    let points = stdg_output::lattice::points(space.forms.dimension, order);
    let of_cell = |cell: usize| {
        let mixtures = space.mixtures_on(cell, &rule, &mut kronecker).into_iter();
        mixtures.map(|mixture| (mixture.alpha * mixture.epsilon).sqrt().recip()).cycle().take(points)
    };
    (0..space.part.owned()).flat_map(of_cell).collect()
}

impl Observer for MapFile {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![FILE.into()]
    }

    /// Writing takes three coordinates and an index for each point. A steady solve has freed its solution by then.
    fn bytes_per_cell(&self, Setting { case, .. }: &Setting) -> f64 {
        let arrays =
            4 * usize::from(case.steady.is_none()) + usize::from(has_regions(case)) + usize::from(has_profiles(case));
        (8 * arrays * stdg_output::lattice::points(case.mesh.dimension(), statistics_order(case))) as f64
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let Some(maps) = context.maps.take() else { return Ok(()) };
        let (case, space) = (&context.setting.case, &context.cells.space);
        let mut arrays: Vec<_> = maps.names.into_iter().zip(maps.columns).collect();
        arrays.extend(has_regions(case).then(|| ("region".into(), regions(space, maps.order))));
        arrays.extend(has_profiles(case).then(|| ("sound_speed".into(), speeds(space, maps.order))));
        write(
            context,
            FILE,
            maps.order,
            arrays.into_iter().map(|(name, values)| (name, Values::Scalars(values))).collect(),
        )
    }
}
