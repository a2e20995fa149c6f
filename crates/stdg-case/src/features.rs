//! Finds a feature of the data that is so small that the points at which they are sampled may miss it.
//!
//! A search by interval bounds finds the largest value of a formula, however narrow its peak is.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use stdg_formula::{Formula, Program, Variable};
use stdg_mesh::describe;

use crate::case::Case;

/// A peak is too small if it is narrower than this share of the distance between the polynomials' points.
const NARROW: f64 = 0.7;
/// The search ends at this share of that distance, or after this many boxes.
const FINEST: f64 = 1e-4;
const MOST_BOXES: usize = 600;
const VARIABLES: [Variable; 4] = [Variable::Time, Variable::Axis(0), Variable::Axis(1), Variable::Axis(2)];

/// t, x, y and z.
type Event = [f64; 4];

struct Candidate {
    bound: f64,
    depth: usize,
    corners: [Event; 2],
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

fn size_at(program: &Program, [t, x, y, z]: Event) -> f64 {
    let mut value = [0.0];
    program.evaluate(&[t], &[&[x], &[y], &[z]], &mut value);
    value[0].abs()
}

/// Where the formula is largest within `corners`, as far as the search gets. `scales` are the distances between points.
fn largest(program: &Program, corners: [Event; 2], scales: Event) -> (f64, Event) {
    let mut steps = Vec::new();
    let mut best = (0.0, corners[0]);
    let mut pending = BinaryHeap::from([Candidate { bound: f64::MAX, depth: 0, corners }]);
    for _ in 0..MOST_BOXES {
        let Some(Candidate { depth, corners: [lower, upper], .. }) =
            pending.pop().filter(|next| next.bound > 1.2 * best.0)
        else {
            break;
        };
        let middle = [0, 1, 2, 3].map(|k| (lower[k] + upper[k]) / 2.0);
        let size = size_at(program, middle);
        best = if size > best.0 { (size, middle) } else { best };
        let width = |k: usize| (upper[k] - lower[k]) / scales[k];
        let Some(k) = (0..4).filter(|&k| width(k) > FINEST).max_by(|&a, &b| width(a).total_cmp(&width(b))) else {
            continue;
        };
        for side in 0..2 {
            let mut corners = [lower, upper];
            corners[side][k] = middle[k];
            let bounds =
                program.enclose_during(corners.map(|at| at[0]), corners.map(|[_, x, y, z]| [x, y, z]), &mut steps);
            pending.extend(bounds.map(|bound| Candidate { bound: bound.size(), depth: depth + 1, corners }));
        }
    }
    best
}

/// The variable along which the formula's peak is too narrow, its width there, and its place.
fn narrow_peak(formula: &Formula, mut corners: [Event; 2], scales: Event) -> Option<(usize, f64, Event)> {
    (0..4).filter(|&k| !formula.uses(VARIABLES[k])).for_each(|k| corners[1][k] = corners[0][k]);
    let program = Program::new(std::slice::from_ref(formula));
    let (size, peak) = largest(&program, corners, scales);
    let reach = |k: usize, sign: f64| {
        let distances = (0..40).map(|i| scales[k] * 0.8_f64.powi(39 - i));
        let at = |distance: f64| std::array::from_fn(|i| if i == k { peak[k] + sign * distance } else { peak[i] });
        distances.into_iter().find(|&distance| size_at(&program, at(distance)) < size / 2.0)
    };
    let width = |k: usize| Some((k, reach(k, -1.0)? + reach(k, 1.0)?, peak));
    let spanned = (0..4).filter(|&k| corners[0][k] < corners[1][k] && size.is_normal());
    spanned.filter_map(width).find(|&(k, width, _)| width < NARROW * scales[k])
}

impl Case {
    /// A warning for each part of the data that has such a feature.
    pub fn small_features(&self) -> Vec<String> {
        let (problem, mesh) = (&self.problem, &self.mesh);
        let degree = self.adaptivity.map_or(self.degree, |adaptivity| adaptivity.limits.highest.join(self.degree));
        let spacing = mesh.edge_lengths()[0].max(mesh.typical_length() / 4.0) / degree.line_modes() as f64;
        // A steady solve samples its data over a period by their harmonics.
        let moment =
            if self.steady.is_some() { 1e-3 * self.time.end } else { self.time.step() / degree.time_modes() as f64 };
        let whole = |end: f64| {
            [0, 1].map(|side| {
                let [x, y, z] = mesh.bounds()[side];
                [end * side as f64, x, y, z]
            })
        };
        let mut data =
            vec![("initial", &problem.initial, whole(0.0)), ("source", &problem.source, whole(self.time.end))];
        for (_, face, label) in if mesh.is_box() { mesh.boundary() } else { Vec::new() } {
            let mut corners = whole(self.time.end);
            corners[1 - face.side()][face.axis() + 1] = corners[face.side()][face.axis() + 1];
            data.push((&problem.condition(label).key, &problem.condition(label).data, corners));
        }
        let warning = |(key, formulas, corners): (&str, &Vec<Formula>, [Event; 2])| {
            let mut searched = formulas.iter().filter(|formula| formula.constant().is_none() && !formula.uses_field());
            let (k, width, peak) =
                searched.find_map(|formula| narrow_peak(formula, corners, [moment, spacing, spacing, spacing]))?;
            let place = describe(&peak[1..=mesh.dimension()]);
            let cause = match k {
                0 => format!(
                    "has a pulse only {width:.1e} long at t = {:.3e}, which a slab may miss or distort; shorten `time.step`",
                    peak[0]
                ),
                _ => format!(
                    "has a feature only {width:.1e} wide at x = {place}, which a cell may miss or distort; refine the mesh there, or widen it"
                ),
            };
            Some(self.blame(key, cause))
        };
        let mut warnings: Vec<_> = data.into_iter().filter_map(warning).collect();
        warnings.dedup();
        warnings
    }
}
