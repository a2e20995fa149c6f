//! What is drawn over a map: transducers, layers, probes, lines and the peak, from the summary's `scene`.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::chart::{Mark, Stroke};
use crate::raster::{Plane, Raster};

type Point = [f64; 3];
/// The pieces of a curve.
const PIECES: i32 = 48;

fn point(value: &Value) -> Point {
    [0, 1, 2].map(|k| value[k].as_f64().unwrap_or(0.0))
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn cross(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|k| a[k] * b[k]).sum()
}

/// The curves in which a plane cuts an element. One that faces the plane gives its rim instead.
fn section(element: &Value, plane: Plane) -> Vec<Vec<Point>> {
    let [apex, axis, up] = ["apex", "axis", "up"].map(|key| point(&element[key]));
    let curvature = element["curvature"].as_f64().unwrap_or(0.0);
    let is_round = element["radii"].is_array();
    let [first, second, _] = point(&element[if is_round { "radii" } else { "half_sizes" }]);
    let reach = if is_round { second } else { first.hypot(second) };
    let (third, place) = plane.cut.unwrap_or((2, 0.0));
    let lifted = |offset: Point| {
        let square = dot(offset, offset);
        let sag = curvature * square / (1.0 + (1.0 - curvature * curvature * square).max(0.0).sqrt());
        [0, 1, 2].map(|k| apex[k] + offset[k] + sag * axis[k])
    };
    let sine = (1.0 - axis[third].powi(2)).sqrt();
    if sine < 0.1 {
        let rim = |i: i32| {
            let (sin, cos) = (TAU * f64::from(i) / f64::from(PIECES)).sin_cos();
            let radius = if is_round { second } else { (first / cos.abs()).min(second / sin.abs()) };
            lifted([0, 1, 2].map(|k| radius * (cos * cross(up, axis)[k] + sin * up[k])))
        };
        return if (apex[third] - place).abs() < 0.1 * reach {
            vec![(0..=PIECES).map(rim).collect()]
        } else {
            Vec::new()
        };
    }
    let along = cross(axis, [0, 1, 2].map(|k| f64::from(k == third) / sine));
    let aside = cross(along, axis);
    let offsets = (-PIECES..=PIECES).map(|i| {
        [0, 1, 2].map(|k| {
            reach * f64::from(i) / f64::from(PIECES) * along[k] + (place - apex[third]) / aside[third] * aside[k]
        })
    });
    let is_on = |offset: &Point| match is_round {
        true => (first..=1.001 * second).contains(&dot(*offset, *offset).sqrt()),
        false => dot(*offset, cross(up, axis)).abs() <= first && dot(*offset, up).abs() <= second,
    };
    let offsets: Vec<_> = offsets.collect();
    offsets
        .split(|offset| !is_on(offset))
        .filter(|run| run.len() > 1)
        .map(|run| run.iter().copied().map(lifted).collect())
        .collect()
}

/// The things of a case, in one plane.
pub(super) struct Scene {
    pub marks: Vec<Mark>,
    /// The corners of what is not a layer.
    inside: Option<[[f64; 2]; 2]>,
    /// The size of a cell.
    cell: f64,
}

impl Scene {
    pub fn new(summary: &Value, plane: Plane) -> Self {
        let scene = &summary["scene"];
        let cell = scene["cell"].as_f64().unwrap_or(0.0);
        let flat = |point: Point| plane.axes.map(|k| point[k]);
        let is_near = |point: &Point| plane.cut.is_none_or(|(k, place)| (point[k] - place).abs() <= cell);
        let mut inside =
            scene["inside_layers"].is_array().then(|| [0, 1].map(|end| flat(point(&scene["inside_layers"][end]))));
        if summary["mesh"]["axisymmetric"] == true {
            inside.iter_mut().for_each(|[lower, upper]| lower[1] = -upper[1]);
        }
        let frames = inside.iter().map(|&[a, b]| vec![a, [b[0], a[1]], b, [a[0], b[1]], a]);
        let cuts = list(&scene["elements"]).flat_map(|element| section(element, plane));
        let lines = list(&scene["lines"]).map(|line| ["from", "to"].map(|end| point(&line[end])));
        let probes = list(&scene["probes"]).map(|probe| point(&probe["point"]));
        let peak = summary["peak"].is_object().then(|| point(&summary["peak"]["position"]));
        let marks = vec![
            Mark { stroke: Stroke::Layer, paths: frames.collect() },
            Mark { stroke: Stroke::Transducer, paths: cuts.map(|path| path.into_iter().map(flat).collect()).collect() },
            Mark {
                stroke: Stroke::Line,
                paths: lines.filter(|ends| ends.iter().all(is_near)).map(|ends| ends.map(flat).into()).collect(),
            },
            Mark { stroke: Stroke::Probe, paths: probes.filter(is_near).map(|probe| vec![flat(probe)]).collect() },
            Mark {
                stroke: Stroke::Peak,
                paths: peak.filter(is_near).map(|peak| vec![flat(peak)]).into_iter().collect(),
            },
        ];
        Self { marks, inside, cell }
    }

    /// The largest size of the values that lie neither in a layer nor beside a transducer.
    pub fn largest(&self, raster: &Raster) -> f64 {
        let mut counts = vec![true; raster.values.len()];
        let [reach_x, reach_y] =
            raster.pixel([raster.bounds[0].start + 1.5 * self.cell, raster.bounds[1].end - 1.5 * self.cell]);
        let transducers = self.marks.iter().filter(|mark| mark.stroke == Stroke::Transducer);
        for [column, row] in transducers.flat_map(|mark| mark.paths.iter().flatten()).map(|&point| raster.pixel(point))
        {
            let clamped = |middle: isize, reach: isize, count: usize| {
                let [first, end] = [middle.saturating_sub(reach), middle.saturating_add(reach)]
                    .map(|i| i.clamp(0, count as isize) as usize);
                first..end
            };
            for row in clamped(row, reach_y, raster.height()) {
                counts[row * raster.width..][clamped(column, reach_x, raster.width)].fill(false);
            }
        }
        let is_inside = |index: usize| {
            let place = raster.place([index % raster.width, index / raster.width].map(|i| i as f64));
            self.inside.is_none_or(|[lower, upper]| (0..2).all(|k| lower[k] <= place[k] && place[k] <= upper[k]))
        };
        let largest = |wanted: &dyn Fn(usize) -> bool| {
            (0..counts.len()).filter(|&index| wanted(index)).map(|index| raster.values[index].abs()).fold(0.0, f64::max)
        };
        Some(largest(&|index| counts[index] && is_inside(index)))
            .filter(|&size| size > 0.0)
            .unwrap_or_else(|| largest(&|_| true))
    }
}
