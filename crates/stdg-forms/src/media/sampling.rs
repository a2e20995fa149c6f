//! Samples the media in one cell.
//!
//! Smooth media are sampled at Gauss points. Where they may jump, the cell is cut into equal boxes with one sample each.
//! Each line of boxes has its samples at another offset, so that even a flat interface is placed to a small part of a box.

use stdg_formula::{Enclosure, Program};
use stdg_mesh::{Part, describe};
use stdg_physics::{Mixer, Mixture, Profile};
use stdg_tensor::basis::{MAX_POINTS, modes_at, unravel};
use stdg_tensor::{Kronecker, Matrix, Rule};

use super::candidates::Candidates;
use super::census::Census;
use super::variation::Variation;
use crate::forms::Forms;
use crate::programs::DataError;

/// The boxes along each axis, in 2D and in 3D.
const BOXES: [usize; 2] = [48, 16];
/// The offsets of neighboring lines differ by this many of the lines. It is near the golden section of their number.
const STRIDES: [usize; 2] = [29, 157];
/// A medium that fills all but this share of a cell counts as filling it. A fitted mesh leaves such slivers.
const SLIVER: f64 = 1e-3;
/// The Gauss points for each voxel along a cell.
const POINTS_IN_VOXEL: f64 = 2.0;
/// Polynomials cannot follow a mass that varies by more than this factor, as it does between air and tissue.
const WIDEST_CONTRAST: f64 = 12.0;

/// What a cell holds.
pub(super) enum Filling {
    /// One constant medium.
    Uniform(usize),
    /// One constant medium, once what contrasts too strongly with it is left out.
    Rounded(usize),
    Varying(Box<Variation>),
}

pub(super) struct Sampling<'a> {
    forms: &'a Forms,
    part: &'a Part,
    first_equal: Vec<usize>,
    mixer: Mixer,
    kronecker: Kronecker,
    /// In the reference cell.
    in_boxes: [Vec<f64>; 3],
    /// The integral of each mode over each box, as `[mode][box]`.
    box_integrals: Vec<f64>,
    steps: Vec<Enclosure>,
    points: [Vec<f64>; 3],
    /// For each point.
    media: Vec<usize>,
    mixtures: Vec<Mixture>,
    values: Vec<f64>,
    pub is_mixed: Vec<bool>,
    pub fault: Option<DataError>,
}

fn points_in_boxes(dimension: usize) -> [Vec<f64>; 3] {
    let boxes = BOXES[dimension - 2];
    let lines = boxes.pow(dimension as u32 - 1);
    let coordinate = |axis: usize, point: usize| {
        let index = unravel(point, boxes);
        let line = (0..dimension).filter(|&k| k != axis).fold(0, |line, k| line * boxes + index[k]);
        (index[axis] as f64 + ((line * STRIDES[dimension - 2] % lines) as f64 + 0.5) / lines as f64) / boxes as f64
    };
    [0, 1, 2].map(|axis| (0..lines * boxes).map(|point| coordinate(axis, point)).collect())
}

fn box_integrals(boxes: usize, modes: usize) -> Vec<f64> {
    let rule = Rule::gauss(modes);
    let integral = |mode: usize, index: usize| {
        let terms = rule.points.iter().zip(&rule.weights);
        terms.map(|(x, weight)| weight * modes_at((index as f64 + x) / boxes as f64)[mode]).sum::<f64>() / boxes as f64
    };
    (0..modes * boxes).map(|entry| integral(entry / boxes, entry % boxes)).collect()
}

impl<'a> Sampling<'a> {
    pub fn new(forms: &'a Forms, part: &'a Part, first_equal: &[usize]) -> Self {
        let mixing = forms.problem.mixing;
        Self {
            forms,
            part,
            first_equal: first_equal.to_vec(),
            mixer: Mixer::new(mixing.frequency),
            kronecker: Kronecker::new(forms.dense),
            in_boxes: points_in_boxes(forms.dimension),
            box_integrals: box_integrals(BOXES[forms.dimension - 2], usize::from(mixing.degree) + 1),
            steps: Vec::new(),
            points: Default::default(),
            media: Vec::new(),
            mixtures: Vec::new(),
            values: Vec::new(),
            is_mixed: vec![false; first_equal.len()],
            fault: None,
        }
    }

    /// What an own cell or a ghost holds. An own cell is counted in `census`.
    pub fn fill(&mut self, cell: usize, candidates: Candidates, census: &mut [Census]) -> Filling {
        let problem = &self.forms.problem;
        let census = if cell < self.part.owned() { census } else { &mut [] };
        let mut only = Some(candidates.base);
        if !candidates.partial.is_empty() {
            only = self.sample_regions(cell, &candidates, census);
        }
        let mut keep =
            |medium: usize| census.get_mut(medium.wrapping_sub(1)).into_iter().for_each(|entry| entry.keeps = true);
        let rule = match only {
            Some(medium) => {
                keep(medium);
                let Some(profile) = &problem.medium(medium).profile else {
                    return Filling::Uniform(self.first_equal[medium]);
                };
                let rule = self.rule_for(medium, profile, &candidates);
                self.locate(cell, rule);
                self.media.clear();
                self.media.resize(self.points[0].len(), medium);
                rule
            }
            None => {
                self.media.chunk_by(PartialEq::eq).for_each(|run| keep(run[0]));
                self.media.iter_mut().for_each(|medium| *medium = self.first_equal[*medium]);
                if let Some(medium) = self.filling_medium().filter(|&medium| problem.medium(medium).profile.is_none()) {
                    return Filling::Uniform(medium);
                }
                None
            }
        };
        self.mix();
        let is_rounded = self.round_off(|mixture| mixture.alpha) | self.round_off(|mixture| mixture.epsilon);
        let remaining = if is_rounded { self.filling_medium() } else { None };
        if let Some(medium) = remaining.filter(|&medium| problem.medium(medium).profile.is_none()) {
            return Filling::Rounded(medium);
        }
        let modes = usize::from(problem.mixing.degree) + 1;
        let projection = rule
            .map_or(Matrix::new(&self.box_integrals, BOXES[self.forms.dimension - 2]), |rule| rule.projection(modes));
        let mut variation = Variation::project(&self.mixtures, projection, self.forms.dimension, &mut self.kronecker);
        variation.is_rounded = is_rounded;
        Filling::Varying(Box::new(variation))
    }

    /// Fills `media`, and returns the medium if there is just one.
    fn sample_regions(&mut self, cell: usize, candidates: &Candidates, census: &mut [Census]) -> Option<usize> {
        let center = self.part.mapping(cell).center();
        // A manufactured source is that of one medium in each cell, and the solution is the same with any.
        if self.forms.problem.manufacture {
            self.points.iter_mut().for_each(Vec::clear);
        } else {
            self.locate(cell, None);
        }
        self.points.iter_mut().zip(center).for_each(|(points, x)| points.push(x));
        let count = self.points[0].len();
        self.media.clear();
        self.media.resize(count, candidates.base);
        self.values.resize(count, 0.0);
        for &medium in candidates.partial {
            let condition = self.forms.programs.condition(medium);
            condition.evaluate(&[0.0], &self.points.each_ref().map(Vec::as_slice), &mut self.values);
            let at_center = self.values[count - 1];
            let mut selects = false;
            for (held, value) in self.media.iter_mut().zip(&self.values) {
                let holds = if value.is_nan() { at_center } else { *value } != 0.0;
                *held = if holds { medium } else { *held };
                selects |= holds;
            }
            if let Some(entry) = census.get_mut(medium - 1) {
                entry.selects |= selects;
                entry.undefined = entry.undefined.or(at_center.is_nan().then_some(center));
            }
        }
        if count > 1 {
            self.media.pop();
            self.points.iter_mut().for_each(|points| points.truncate(count - 1));
        }
        self.media.iter().all(|&medium| medium == self.media[0]).then_some(self.media[0])
    }

    /// The medium of all samples but a sliver, if there is one.
    fn filling_medium(&self) -> Option<usize> {
        let count = self.media.len();
        let fills =
            |medium: &usize| self.media.iter().filter(|other| *other != medium).count() as f64 <= SLIVER * count as f64;
        [self.media[0], self.media[count / 3], self.media[count - 1]].into_iter().find(fills)
    }

    /// The Gauss rule for a profile in this cell, unless it may jump.
    fn rule_for(&mut self, medium: usize, profile: &Profile, candidates: &Candidates) -> Option<&'static Rule> {
        let program = self.forms.programs.profile(medium);
        let enclosures: Vec<_> = program.enclose(candidates.corners, &mut self.steps).collect();
        let [lower, upper] = candidates.corners;
        // Interpolation would hide a single bad voxel from the samples.
        for (key, formula, lowest) in [
            ("sound_speed", &profile.sound_speed, enclosures[0].lower),
            ("density", &profile.density, enclosures[1].lower),
        ] {
            if lowest <= 0.0 && formula.is_scaled_field() {
                let center = [0, 1, 2].map(|k| (lower[k] + upper[k]) / 2.0);
                self.refuse(profile, program, (key, format!("must be positive, but falls to {lowest}")), center);
            }
        }
        if enclosures.iter().any(|enclosure| enclosure.may_jump) {
            return None;
        } else if enclosures.iter().all(|enclosure| enclosure.lower == enclosure.upper) {
            return Some(Rule::gauss(1));
        }
        let grain = enclosures.iter().map(|enclosure| enclosure.grain).fold(f64::INFINITY, f64::min);
        let voxels = (0..3).map(|k| upper[k] - lower[k]).fold(0.0, f64::max) / grain;
        let most = BOXES[self.forms.dimension - 2].min(MAX_POINTS);
        let fewest = usize::from(self.forms.problem.mixing.degree) + 2;
        Some(Rule::gauss(((POINTS_IN_VOXEL * voxels) as usize).clamp(fewest, most)))
    }

    fn refuse(&mut self, profile: &Profile, program: &Program, (key, cause): (&str, String), point: [f64; 3]) {
        let sources: String =
            program.fields().map(|field| format!("; the medium reads {}", field.describe())).collect();
        self.fault.get_or_insert_with(|| DataError {
            key: format!("{}.{key}", profile.key),
            cause: format!("{cause} near x = {}{sources}", describe(&point[..self.forms.dimension])),
        });
    }

    /// Fills `points` with those of a Gauss rule, or else of the boxes.
    fn locate(&mut self, cell: usize, rule: Option<&Rule>) {
        let dimension = self.forms.dimension;
        for (axis, points) in self.points.iter_mut().enumerate() {
            points.clear();
            match rule {
                Some(rule) => {
                    let line = rule.points.iter().flat_map(|&x| std::iter::repeat_n(x, rule.len().pow(axis as u32)));
                    points.extend(line.cycle().take(rule.len().pow(dimension as u32)));
                }
                None => points.extend(&self.in_boxes[axis]),
            }
        }
        if let Some(brick) = self.part.brick(cell) {
            for (k, points) in self.points.iter_mut().enumerate() {
                points
                    .iter_mut()
                    .for_each(|x| *x = if k < dimension { brick.origin[k] + brick.size[k] * *x } else { 0.0 });
            }
            return;
        }
        let mapping = self.part.mapping(cell);
        for index in 0..self.points[0].len() {
            let point = mapping.point([0, 1, 2].map(|k| self.points[k][index]));
            (0..3).for_each(|k| self.points[k][index] = point[k]);
        }
    }

    /// From `media` to `mixtures`.
    fn mix(&mut self) {
        let forms = self.forms;
        let mut present: Vec<_> = self.media.chunk_by(PartialEq::eq).map(|run| run[0]).collect();
        present.sort_unstable();
        present.dedup();
        self.mixtures.resize(self.media.len(), Mixture::default());
        for number in present {
            self.is_mixed[number] = true;
            let medium = forms.problem.medium(number);
            let typical = self.mixer.mixture(&medium.model, medium.attenuation);
            let places: Vec<_> = (0..self.media.len()).filter(|&index| self.media[index] == number).collect();
            let Some(profile) = &medium.profile else {
                places.iter().for_each(|&index| self.mixtures[index] = typical);
                continue;
            };
            let program = forms.programs.profile(number);
            let points = self.points.each_ref().map(|axis| places.iter().map(|&index| axis[index]).collect::<Vec<_>>());
            self.values.resize(program.outputs() * places.len(), 0.0);
            program.evaluate(&[0.0], &points.each_ref().map(Vec::as_slice), &mut self.values);
            for (place, &index) in places.iter().enumerate() {
                self.mixtures[index] =
                    match profile.with(std::array::from_fn(|k| self.values[k * places.len() + place])) {
                        Ok((model, attenuation)) => self.mixer.mixture(&model, Some(attenuation)),
                        Err(fault) => {
                            if self.fault.is_none() {
                                self.refuse(profile, program, fault, [0, 1, 2].map(|k| points[k][place]));
                            }
                            typical
                        }
                    };
            }
        }
    }

    /// If a mass varies too much, keeps the most samples that lie within the widest contrast, and replaces the others by
    /// their mean. Returns whether it did.
    fn round_off(&mut self, mass: fn(&Mixture) -> f64) -> bool {
        let [lowest, highest] = self.mixtures.iter().map(mass).fold([f64::MAX, 0.0], |[a, b], x| [x.min(a), x.max(b)]);
        if highest <= WIDEST_CONTRAST * lowest {
            return false;
        }
        let mut sorted: Vec<_> = self.mixtures.iter().map(mass).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let within = |start: usize| sorted[start..].partition_point(|&x| x <= WIDEST_CONTRAST * sorted[start]);
        let start = (0..sorted.len()).max_by_key(|&start| within(start)).unwrap_or(0);
        let range = sorted[start]..=WIDEST_CONTRAST * sorted[start];
        let is_kept = |mixture: &Mixture| range.contains(&mass(mixture));
        let mean = Variation::mean_of(self.mixtures.iter().filter(|mixture| is_kept(mixture)));
        let medium = self.mixtures.iter().position(is_kept).map_or(0, |index| self.media[index]);
        for (mixture, held) in self.mixtures.iter_mut().zip(&mut self.media).filter(|(mixture, _)| !is_kept(mixture)) {
            *mixture = mean;
            *held = medium;
        }
        true
    }
}
