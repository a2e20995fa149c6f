//! The length, the widths and the volumes of the focus. Each is none where it reaches a layer or the end of the mesh.

use std::f64::consts::PI;

use stdg_mesh::{Point, dot, length, moved, towards, unit};
use stdg_physics::across;

use super::field::Field;

const P_MAX: usize = 0;
/// The points that one look along a ray takes.
const SAMPLES: usize = 32;
/// The directions across the beam in which widths are taken, to find the principal ones.
const ANGLES: usize = 8;
/// The points across the −6 dB region along each of its axes, in 2D and in 3D.
const POINTS_ACROSS: [f64; 2] = [48.0, 28.0];
/// A region that needs more than this many times the points of its box is no focus.
const MOST_BOXES: f64 = 6.0;

pub(super) struct Size {
    pub length: Option<f64>,
    /// The larger first. Plane 2D has only one.
    pub widths: Vec<Option<f64>>,
    /// At −6 dB and at −3 dB.
    pub volumes: [Option<f64>; 2],
}

/// Collective. The direction of the beam at `peak`.
fn beam(field: &Field, peak: Point) -> Point {
    let case = &field.setting.case;
    let driven: Vec<_> = case.problem.transducers.iter().filter(|element| element.pressure != 0.0).collect();
    let paths: Vec<_> = driven.iter().map(|element| towards(element.surface.apex, peak)).collect();
    let mean = paths.iter().fold([0.0; 3], |sum, &path| moved(sum, 1.0, path));
    let found = match driven[..] {
        _ if case.mesh.is_axisymmetric() => None,
        [] => phase_gradient(field, peak),
        [only] => Some(only.surface.axis),
        _ if length(mean) > 0.3 * paths.iter().copied().map(length).sum::<f64>() => unit(mean),
        // Beams from opposite sides share an axis, which is the first eigenvector of Σ d dᵀ.
        _ => {
            let directions: Vec<_> = paths.into_iter().filter_map(unit).collect();
            let apply = |axis: Point| unit(directions.iter().fold([0.0; 3], |sum, &d| moved(sum, dot(d, axis), d)));
            directions.first().and_then(|&first| (0..50).try_fold(first, |axis, _| apply(axis)))
        }
    };
    found.unwrap_or([1.0, 0.0, 0.0])
}

/// Collective. The direction in which the fundamental travels, if it does.
fn phase_gradient(field: &Field, peak: Point) -> Option<Point> {
    let case = &field.setting.case;
    let column = field.maps.column("phase_1")?;
    let step = 1e-2 * case.mesh.typical_length();
    let slope = |k: usize| {
        let points = [-step, 0.0, step].map(|shift| moved(peak, shift, [0, 1, 2].map(|i| f64::from(i == k))));
        let phases = field.values(column, &points);
        let turn = phases.windows(2).map(|pair| (pair[1] - pair[0]).sin()).find(|turn| turn.is_finite());
        turn.unwrap_or(0.0) / step
    };
    let gradient = [0, 1, 2].map(|k| if k < case.mesh.dimension() { slope(k) } else { 0.0 });
    let wavenumber = 2.0 * PI * case.output.statistics?.frequency? / case.problem.background.model.speed();
    unit(gradient).filter(|_| length(gradient) > 0.3 * wavenumber)
}

/// Collective. The distance between the nearest places on both sides of `middle` where `p_max` falls to `level`.
fn extent(field: &Field, middle: Point, direction: Point, level: f64) -> Option<f64> {
    let spacing = field.setting.case.mesh.typical_length() / (4 * field.maps.order) as f64;
    let distance = |sign: f64| {
        let look = |start: f64, step: f64| {
            let points: Vec<_> =
                (0..=SAMPLES).map(|i| moved(middle, sign * (start + step * i as f64), direction)).collect();
            let values = field.values(P_MAX, &points);
            let end = (1..=SAMPLES).find(|&i| values[i] < level || values[i].is_nan())?;
            Some((start + step * (end - 1) as f64, [values[end - 1], values[end]]))
        };
        let (start, _) = (0..).find_map(|part| look(f64::from(part) * SAMPLES as f64 * spacing, spacing))?;
        let step = 1.001 * spacing / SAMPLES as f64;
        let (last, [above, below]) = look(start, step)?;
        Some(last + step * ((above - level) / (above - below)).clamp(0.0, 1.0)).filter(|distance| distance.is_finite())
    };
    Some(distance(-1.0)? + distance(1.0)?)
}

/// Collective. The two directions across `axis` along which the ellipse that fits the widths is widest and narrowest.
fn principal(field: &Field, peak: Point, axis: Point, level: f64) -> [Point; 2] {
    let [first, second] = across(axis, 3);
    let at = |angle: f64| moved(first.map(|x| x * angle.cos()), angle.sin(), second);
    // For an ellipse, 1/w² is a constant plus a multiple of cos 2(θ − θ₀).
    let [cos, sin] = (0..ANGLES).map(|i| PI * i as f64 / ANGLES as f64).fold([0.0; 2], |[cos, sin], angle| {
        let narrowness = extent(field, peak, at(angle), level).map_or(0.0, |width| width.powi(-2));
        [cos - narrowness * (2.0 * angle).cos(), sin - narrowness * (2.0 * angle).sin()]
    });
    [0.0, PI / 2.0].map(|turn| at(sin.atan2(cos) / 2.0 + turn))
}

/// Collective. The volumes around `peak` in which `p_max` stays above two falling `levels`. It floods a grid with these steps.
fn flood(field: &Field, peak: Point, steps: &[Point], levels: [f64; 2]) -> [Option<f64>; 2] {
    let mesh = &field.setting.case.mesh;
    let place = |index: [i32; 3]| (0..steps.len()).fold(peak, |point, k| moved(point, index[k].into(), steps[k]));
    let of_point: f64 = steps.iter().copied().map(length).product();
    let weight = |point: Point| if mesh.is_axisymmetric() { 2.0 * PI * point[1] * of_point } else { of_point };
    let most = (MOST_BOXES * POINTS_ACROSS[steps.len() - 2].powi(steps.len() as i32)) as usize;
    let mut seen = std::collections::HashSet::from([[0; 3]]);
    let (mut front, mut volume, mut volumes) = (vec![[0; 3]], 0.0, [None; 2]);
    for (level, result) in levels.into_iter().zip(&mut volumes) {
        let mut below = Vec::new();
        while !front.is_empty() {
            let points: Vec<_> = front.iter().map(|&index| place(index)).collect();
            let values = field.values(P_MAX, &points);
            if seen.len() > most || values.iter().any(|value| value.is_nan()) {
                return volumes;
            }
            for ((index, point), value) in std::mem::take(&mut front).into_iter().zip(points).zip(values) {
                if value < level {
                    below.push(index);
                    continue;
                }
                volume += weight(point);
                for (k, shift) in (0..steps.len()).flat_map(|k| [(k, -1), (k, 1)]) {
                    let mut next = index;
                    next[k] += shift;
                    if (place(next)[1] >= 0.0 || !mesh.is_axisymmetric()) && seen.insert(next) {
                        front.push(next);
                    }
                }
            }
        }
        *result = Some(volume);
        front = below;
    }
    volumes
}

impl Size {
    /// Collective.
    pub fn around(field: &Field, peak: Point, pressure: f64) -> Self {
        let mesh = &field.setting.case.mesh;
        let dimension = mesh.dimension();
        let axis = beam(field, peak);
        let half = pressure / 2.0;
        let laterals = if dimension == 3 { principal(field, peak, axis, half) } else { across(axis, 2) };
        let directions = &[axis, laterals[0], laterals[1]][..dimension];
        let extents: Vec<_> = directions.iter().map(|&direction| extent(field, peak, direction, half)).collect();

        let step = |(direction, extent): (&Point, &Option<f64>)| {
            extent
                .filter(|&extent| extent > 0.0)
                .map(|extent| direction.map(|x| x * extent / POINTS_ACROSS[dimension - 2]))
        };
        let steps: Option<Vec<_>> = directions.iter().zip(&extents).map(step).collect();
        let [inner, outer] =
            steps.map_or([None; 2], |steps| flood(field, peak, &steps, [pressure / 2_f64.sqrt(), half]));
        let mut widths = extents[1..].to_vec();
        widths.sort_by(|a, b| b.unwrap_or(f64::MAX).total_cmp(&a.unwrap_or(f64::MAX)));
        if mesh.is_axisymmetric() {
            widths.push(widths[0]);
        }
        Self { length: extents[0], widths, volumes: [outer, inner] }
    }
}
