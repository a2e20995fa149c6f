//! The focus: where the peak pressure is highest, and how long and wide it is.

use serde_json::{Value, json};
use stdg_formula::Program;
use stdg_mesh::{Point, dot};
use stdg_output::lattice;
use stdg_output::vtkhdf::Grid;

use super::lattice::statistics_order;
use crate::advice::stated_frequency;
use crate::cells::Cells;
use crate::setting::Setting;

/// The samples of a profile on each side of its middle.
const SAMPLES: usize = 2000;

pub(crate) struct Peak {
    /// The largest `p_max`.
    pressure: f64,
    position: Vec<f64>,
    /// The distances along and across the beam between the places where `p_max` has halved.
    length_6db: Option<f64>,
    width_6db: Option<f64>,
    /// The lowest `p_min`, as a positive number.
    negative_pressure: f64,
    /// `negative_pressure` in MPa over the root of the frequency in MHz.
    mechanical_index: Option<f64>,
}

/// `p_max` as polynomials on the cells' lattices.
struct Field<'a> {
    setting: &'a Setting<'a>,
    cells: &'a Cells,
    values: &'a [f64],
}

fn along(point: Point, distance: f64, direction: Point) -> Point {
    [0, 1, 2].map(|i| point[i] + distance * direction[i])
}

impl Field<'_> {
    /// Collective. The values at `2 · SAMPLES + 1` points from −`reach` to `reach` around `middle`; NaN outside the mesh,
    /// and where `wanted` refuses an own cell and a point in it.
    fn profile(&self, middle: Point, direction: Point, reach: f64, wanted: &dyn Fn(usize, Point) -> bool) -> Vec<f64> {
        let mesh = &self.setting.case.mesh;
        let order = statistics_order(&self.setting.case);
        let value = |sample: usize| {
            let mut point = along(middle, reach * (sample as f64 / SAMPLES as f64 - 1.0), direction);
            if mesh.is_axisymmetric() {
                point[1] = point[1].abs();
            }
            let found = mesh.locate(point);
            let in_cell = |&(cell, reference): &(u64, Point)| {
                let weights = lattice::weights(mesh.dimension(), order, reference);
                let cell = self.cells.space.part.local(cell)?;
                let terms = weights.iter().zip(self.values.chunks(weights.len()).nth(cell)?);
                Some(if wanted(cell, point) { terms.map(|(weight, value)| weight * value).sum() } else { f64::NAN })
            };
            found.iter().filter_map(in_cell).sum::<f64>() / found.len() as f64
        };
        let mut profile: Vec<_> = (0..=2 * SAMPLES).map(value).collect();
        self.setting.ranks.world.sum_each(&mut profile);
        profile
    }

    /// Collective. The distance between the nearest places on both sides where the value falls to `level`.
    fn extent(&self, middle: Point, direction: Point, mut reach: f64, level: f64) -> Option<f64> {
        let mut extent = 0.0;
        // The second look is a closer one.
        for _ in 0..2 {
            let profile = self.profile(middle, direction, reach, &|_, _| true);
            let crossing = |sign: isize| {
                let at = |steps: usize| profile[SAMPLES.wrapping_add_signed(sign * steps as isize)];
                let steps = (1..=SAMPLES).find(|&steps| at(steps) < level || at(steps).is_nan())?;
                Some(steps as f64 - (level - at(steps)) / (at(steps - 1) - at(steps))).filter(|steps| steps.is_finite())
            };
            extent = (crossing(-1)? + crossing(1)?) * reach / SAMPLES as f64;
            reach = 1.5 * extent;
        }
        Some(extent)
    }
}

impl Peak {
    pub fn to_json(&self) -> Value {
        json!({
            "pressure": self.pressure,
            "position": self.position,
            "length_6db": self.length_6db,
            "width_6db": self.width_6db,
            "negative_pressure": self.negative_pressure,
            "mechanical_index": self.mechanical_index,
        })
    }

    /// Collective. Absorbing layers, the cells of transducers and all that is not `within` are left out, and so there may
    /// be no peak.
    pub fn find(setting: &Setting, cells: &Cells, grid: &Grid, [p_max, p_min]: [&[f64]; 2]) -> Option<Self> {
        let world = &setting.ranks.world;
        let case = &setting.case;
        let dimension = setting.forms.dimension;
        let per_cell = lattice::points(dimension, statistics_order(case));
        let counts = |cell: usize| !cells.space.lies_in_layer(cell) && !cells.loader.radiates(cell);
        let within = case.output.within.as_ref().map(|condition| Program::new(std::slice::from_ref(condition)));
        let is_within = |point: Point| {
            let mut holds = [1.0];
            within
                .iter()
                .for_each(|program| program.evaluate(&[0.0], &[&point[..1], &point[1..2], &point[2..]], &mut holds));
            holds[0] != 0.0 && !holds[0].is_nan()
        };
        let mut best = None::<usize>;
        let mut negative = 0.0;
        for cell in (0..grid.orders.len()).filter(|&cell| counts(cell)) {
            for point in cell * per_cell..(cell + 1) * per_cell {
                let is_higher = best.is_none_or(|best| p_max[point] >= p_max[best]);
                if (is_higher || -p_min[point] > negative) && is_within(grid.points[point]) {
                    best = if is_higher { Some(point) } else { best };
                    negative = f64::max(negative, -p_min[point]);
                }
            }
        }
        let [highest, negative_pressure] = world.max([best.map_or(f64::MIN, |point| p_max[point]), negative]);
        let own = best.filter(|&point| p_max[point] == highest);
        let found = world.first(own.map(|point| {
            vec![grid.points[point], [cells.space.lengths(point / per_cell).iter().copied().fold(0.0, f64::max); 3]]
        }))?;
        let mut position = found[0];
        let mut pressure = highest;
        let spacing = found[1][0] / statistics_order(case) as f64;

        // The beam runs from the middle of the transducers to the peak, or else along x.
        let transducers = &case.problem.transducers;
        let source = [0, 1, 2].map(|i| {
            transducers.iter().map(|transducer| transducer.surface.apex[i]).sum::<f64>() / transducers.len() as f64
        });
        let path = along(position, -1.0, source);
        let axis = match &transducers[..] {
            [only] => only.surface.axis,
            _ if dot(path, path) > 0.0 && !case.mesh.is_axisymmetric() => path.map(|x| x / dot(path, path).sqrt()),
            _ => [1.0, 0.0, 0.0],
        };
        let directions = [axis]
            .into_iter()
            .chain(stdg_physics::across(axis, dimension).into_iter().take(dimension - 1))
            .collect::<Vec<_>>();
        let field = Field { setting, cells, values: p_max };
        let on_axis = case.mesh.is_axisymmetric() && position[1] == 0.0;
        for &direction in directions[..if on_axis { 1 } else { dimension }].iter().rev() {
            let profile = field
                .profile(position, direction, spacing, &|cell, point| counts(cell) && is_within(point))
                .into_iter()
                .enumerate();
            if let Some((sample, value)) =
                profile.filter(|sample| sample.1 > pressure * (1.0 + 1e-6)).max_by(|a, b| a.1.total_cmp(&b.1))
            {
                position = along(position, spacing * (sample as f64 / SAMPLES as f64 - 1.0), direction);
                pressure = value;
            }
        }
        if case.mesh.is_axisymmetric() {
            position[1] = position[1].abs();
        }
        let diagonal = along(case.mesh.bounds()[1], -1.0, case.mesh.bounds()[0]);
        let [length_6db, width_6db] =
            [0, 1].map(|k| field.extent(position, directions[k], 2.0 * dot(diagonal, diagonal).sqrt(), pressure / 2.0));
        let frequency = case.frequencies.iter().copied().reduce(f64::min).or_else(|| stated_frequency(setting));
        let mechanical_index = frequency.map(|frequency| negative_pressure / 1e6 / (frequency / 1e6).sqrt());
        Some(Self {
            pressure,
            position: position[..dimension].to_vec(),
            length_6db,
            width_6db,
            negative_pressure,
            mechanical_index,
        })
    }
}
