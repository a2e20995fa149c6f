//! Integrates the test functions over a transducer, wherever it cuts the cells.

use std::f64::consts::{PI, TAU};

use rustc_hash::FxHashMap;
use stdg_mesh::{Across, Brick, Face, Point, dot, invert};
use stdg_physics::{BoundaryType, Problem, Surface, across};
use stdg_tensor::basis::modes_at;
use stdg_tensor::{Degree, MAX_MODES, Pack, Rule, array};

use super::interval::{Interval, series};
use super::projector::add_product;
use crate::batch::Batch;
use crate::layout::Layout;
use crate::programs::DataError;
use crate::space::Space;

/// How often a patch of a curve or of a surface is halved where it crosses from one cell to another.
const MOST_HALVINGS: [u32; 2] = [24, 4];

/// The Gauss points a direction on the smallest patches that lie within one cell.
const FEWEST_POINTS: usize = 4;

/// A point this far inside the reference cell touches no other cell.
const WELL_INSIDE: f64 = 1e-5;

/// Signals are cheap to sample, and a measured one may have several kinks in a slab.
const SIGNAL_POINTS: usize = 24;

pub(super) struct Sheet {
    index: usize,
    degree: Degree,
    /// For each cell that it touches, its terms at one instant and unit signal, in `degree`.
    pub terms: FxHashMap<usize, Vec<f64>>,
    series: [f64; MAX_MODES],
    pub coverage: f64,
}

/// A rectangle of the distance along the surface and the angle around its axis.
#[derive(Clone, Copy)]
struct Patch {
    lower: [f64; 2],
    size: [f64; 2],
}

struct Integrator<'a> {
    space: &'a Space,
    surface: &'a Surface,
    key: &'a str,
    /// Unit vectors across the axis.
    laterals: [Point; 2],
    /// A box around the own cells.
    bounds: [Point; 2],
    narrowest: f64,
    degree: Degree,
    terms: FxHashMap<usize, Vec<f64>>,
    covered: f64,
    /// The own brick in which the latest point lay. Most points lie in the same.
    latest: Option<(u64, Brick)>,
    /// What `locate` found.
    found: Vec<(u64, Point)>,
}

impl Sheet {
    /// `narrowest` is the shortest edge in the mesh.
    pub fn new(space: &Space, index: usize, highest: u8, narrowest: f64) -> Result<Self, DataError> {
        let transducer = &space.forms.problem.transducers[index];
        let mesh = space.part.mesh();
        let surface = &transducer.surface;
        let degree = Degree { time: 0, space: highest };
        let mut bounds = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
        for cell in 0..space.part.owned() {
            let center = space.center(cell);
            let reach = space.lengths(cell).iter().sum::<f64>();
            (0..3).for_each(|i| {
                (bounds[0][i], bounds[1][i]) =
                    (bounds[0][i].min(center[i] - reach), bounds[1][i].max(center[i] + reach))
            });
        }
        let laterals = across(surface.axis, mesh.dimension());
        let terms = FxHashMap::default();

        let mut integrator = Integrator {
            space,
            surface,
            key: &transducer.key,
            laterals,
            bounds,
            narrowest,
            degree,
            terms,
            covered: 0.0,
            latest: None,
            found: Vec::new(),
        };

        let [inner, outer] = surface.arcs();
        let cap = |arc: f64| {
            if surface.curvature == 0.0 {
                PI * arc * arc
            } else {
                TAU * (1.0 - (surface.curvature * arc).cos()) / surface.curvature.powi(2)
            }
        };
        let (angles, width, whole) = match mesh.dimension() {
            3 => (&[0.0, 0.5, 1.0, 1.5][..], PI / 2.0, cap(outer) - cap(inner)),
            _ if mesh.is_axisymmetric() => (&[0.0][..], 0.0, cap(outer) - cap(inner)),
            _ => (&[0.0, 1.0][..], 0.0, 2.0 * (outer - inner)),
        };
        for angle in angles {
            integrator.integrate(Patch { lower: [inner, angle * PI], size: [outer - inner, width] }, 0)?;
        }
        Ok(Self {
            index,
            degree,
            terms: integrator.terms,
            series: [0.0; MAX_MODES],
            coverage: integrator.covered / whole,
        })
    }

    pub fn start_interval(&mut self, problem: &Problem, interval: Interval) -> Result<(), DataError> {
        let transducer = &problem.transducers[self.index];
        let rule = interval.rule_or(Rule::gauss(problem.scheme.data_points.unwrap_or(SIGNAL_POINTS)));
        let times: Vec<_> = interval.times(rule).iter().map(|time| time - transducer.delay).collect();
        let values = transducer.signal.at(&times);
        if let Some(bad) = values.iter().position(|value| !value.is_finite()) {
            let cause = format!("is not a finite number (NaN or infinite) at t = {:.6e}", times[bad]);
            return Err(DataError { key: format!("{}.signal", transducer.key), cause });
        }
        self.series = series(rule, values.iter().map(|value| transducer.pressure * value));
        Ok(())
    }

    /// Returns whether the batch has any of the sheet.
    pub fn add(&self, layout: &Layout, batch: &Batch, terms: &mut [Pack]) -> bool {
        let mut touched = false;
        for (lane, cell) in batch.cells[..batch.used].iter().enumerate() {
            let Some(shape) = self.terms.get(cell) else { continue };
            let mut truncated = vec![0.0; batch.instant.len()];
            self.degree
                .common_modes(batch.degree.at_instant(), layout.dimension(), |from, to| truncated[to] = shape[from]);
            add_product(terms, batch.instant.len(), (0, lane), &self.series, &truncated);
            touched = true;
        }
        touched
    }
}

impl Integrator<'_> {
    fn at(&self, patch: Patch, along: [f64; 2]) -> (Point, Point, f64) {
        let [arc, angle] = [0, 1].map(|k| patch.lower[k] + along[k] * patch.size[k]);
        self.surface.at(arc, self.lateral(angle))
    }

    fn lateral(&self, angle: f64) -> Point {
        let (sin, cos) = angle.sin_cos();
        [0, 1, 2].map(|i| cos * self.laterals[0][i] + sin * self.laterals[1][i])
    }

    /// Fills `found` with the cells that touch `point`, each with the point in its own coordinates.
    fn locate(&mut self, point: Point) {
        let part = &self.space.part;
        if let Some((cell, Brick { origin, size })) = self.latest {
            let along = |k: usize| if k < part.mesh().dimension() { (point[k] - origin[k]) / size[k] } else { 0.5 };
            let reference = [along(0), along(1), along(2)];
            if reference.iter().all(|x| (x - 0.5).abs() < 0.5 - WELL_INSIDE) {
                self.found.clear();
                return self.found.push((cell, reference));
            }
        }
        self.found = part.mesh().locate(point);
        self.latest = self.found.first().and_then(|&(cell, _)| Some((cell, part.brick(part.local(cell)?)?)));
    }

    /// Whether the corners of a patch lie in the same cells as its middle.
    fn is_in_one_cell(&mut self, patch: Patch) -> bool {
        self.locate(self.at(patch, [0.5; 2]).0);
        let middle: Vec<_> = self.found.iter().map(|found| found.0).collect();
        let inset = 1e-6;
        let corners = [[inset; 2], [1.0 - inset, inset], [inset, 1.0 - inset], [1.0 - inset; 2]];
        corners[..2 * (self.space.forms.dimension - 1)].iter().all(|&corner| {
            self.locate(self.at(patch, corner).0);
            self.found.iter().map(|found| found.0).eq(middle.iter().copied())
        })
    }

    /// Halves the patch until it lies in one cell. Every rank cuts alike, so that no piece counts twice.
    fn integrate(&mut self, patch: Patch, halvings: u32) -> Result<(), DataError> {
        let mesh = self.space.part.mesh();
        let center = self.at(patch, [0.5; 2]).0;
        let lengths = [patch.size[0], patch.size[1] * self.at(patch, [1.0, 0.0]).2];
        let longest = lengths[0].max(lengths[1]);
        let reach = lengths[0] + lengths[1];
        if (0..3).any(|i| center[i] + reach < self.bounds[0][i] || center[i] - reach > self.bounds[1][i]) {
            return Ok(());
        }
        let small = longest <= self.narrowest / 2.0;
        if small {
            if self.is_in_one_cell(patch) {
                // The polynomials vary less over a smaller patch.
                let whole = self.degree.line_modes() + 1;
                return self.add_points(patch, whole.saturating_sub(halvings as usize).max(whole.min(FEWEST_POINTS)));
            } else if halvings == MOST_HALVINGS[mesh.dimension() - 2] {
                return self.add_points(patch, 2);
            }
        }
        let pieces = lengths.map(|length| if length > longest / 2.0 { 2 } else { 1 });
        let size = [0, 1].map(|k| patch.size[k] / pieces[k] as f64);
        for piece in 0..pieces[0] * pieces[1] {
            let lower = [
                patch.lower[0] + (piece % pieces[0]) as f64 * size[0],
                patch.lower[1] + (piece / pieces[0]) as f64 * size[1],
            ];
            self.integrate(Patch { lower, size }, halvings + u32::from(small))?;
        }
        Ok(())
    }

    fn add_points(&mut self, patch: Patch, count: usize) -> Result<(), DataError> {
        let mesh = self.space.part.mesh();
        let rules = [Rule::gauss(count), Rule::gauss(if mesh.dimension() == 3 { count } else { 1 })];
        let laterals: Vec<_> =
            rules[1].points.iter().map(|x| self.lateral(patch.lower[1] + x * patch.size[1])).collect();
        for (x, arc_weight) in rules[0].points.iter().zip(&rules[0].weights) {
            // The ring at this distance has its middle on the axis, and its normals lean in by the same angle.
            let (middle, axial, radius) = self.surface.at(patch.lower[0] + x * patch.size[0], [0.0; 3]);
            let around = if mesh.is_axisymmetric() {
                TAU * radius
            } else if mesh.dimension() == 3 {
                patch.size[1] * radius
            } else {
                1.0
            };
            for (lateral, angle_weight) in laterals.iter().zip(&rules[1].weights) {
                self.locate(array!(|i| middle[i] + radius * lateral[i]));
                let normal = array!(|i| axial[i] - self.surface.curvature * radius * lateral[i]);
                let area = arc_weight * angle_weight * patch.size[0] * around / self.found.len() as f64;
                for index in 0..self.found.len() {
                    let (cell, reference) = self.found[index];
                    self.space.part.local(cell).map_or(Ok(()), |cell| self.add_point(cell, reference, normal, area))?;
                }
            }
        }
        Ok(())
    }

    /// The face that the surface lies on at this point, with its outer normal.
    fn lies_on(&self, cell: usize, reference: Point, normal: Point) -> Option<(Face, Point)> {
        let touched = Face::all(self.space.forms.dimension)
            .filter(|face| (reference[face.axis()] - face.side() as f64).abs() < 1e-8);
        let with_normal = |face: Face| {
            let conormal = invert(self.space.part.mapping(cell).evaluate(reference).1).0[face.axis()];
            (face, conormal.map(|x| x * face.sign() / dot(conormal, conormal).sqrt()))
        };
        touched.map(with_normal).find(|(_, outer)| dot(*outer, normal).abs() > 1.0 - 1e-6)
    }

    fn add_point(&mut self, cell: usize, reference: Point, normal: Point, area: f64) -> Result<(), DataError> {
        let space = self.space;
        let dimension = self.space.forms.dimension;
        let impedance = space.model(cell).impedance();
        let admittance = 1.0 / space.variation(cell).map_or(impedance, |variation| variation.at(reference).impedance());
        // On a face the sheet is a given jump of n·v. Its upwind flux, v_n (1, −Z n), keeps both sides smooth.
        let strength = match self.lies_on(cell, reference, normal) {
            None => [2.0 * admittance, 0.0, 0.0, 0.0],
            Some((face, outer)) => {
                // The flux shares the jump by the impedances of both sides, which for references differ without cause.
                let share = |outside: f64| 2.0 * outside / (impedance + outside);
                let sides = match space.part.across(cell, face) {
                    Across::Boundary(label) => match space.forms.problem.condition(label).kind {
                        BoundaryType::Pressure => {
                            let cause = "lies on a `pressure` boundary, where it would radiate nothing; make that side a `wall`";
                            return Err(DataError { key: self.key.into(), cause: cause.into() });
                        }
                        kind if kind.is_open() => {
                            space.variation(cell).map_or(1.0, |variation| share(variation.on_face(face).impedance()))
                        }
                        _ => 1.0,
                    },
                    Across::Cell(other) if space.variation(cell).or(space.variation(other.cell)).is_some() => {
                        2.0 * share(space.model(other.cell).impedance())
                    }
                    Across::Cell(_) => 2.0,
                    Across::Axis => 1.0,
                };
                [1.0, -impedance * outer[0], -impedance * outer[1], -impedance * outer[2]]
                    .map(|x| x * sides * admittance)
            }
        };
        self.covered += area;
        let [along_x, along_y, along_z] = array!(|k| modes_at(reference[k]));
        let n = self.degree.line_modes();
        let weight = area / space.measure(cell);
        let terms = self.terms.entry(cell).or_insert_with(|| vec![0.0; self.degree.unknowns(dimension)]);
        let components = terms.chunks_mut(self.degree.space_modes(dimension)).zip(strength);
        let mut in_plane = [0.0; MAX_MODES * MAX_MODES];
        for (row, y) in in_plane.chunks_exact_mut(n).zip(&along_y[..n]) {
            row.iter_mut().zip(along_x).for_each(|(product, x)| *product = x * y);
        }
        for (terms, strength) in components.filter(|(_, strength)| *strength != 0.0) {
            for (plane, z) in terms.chunks_exact_mut(n * n).zip(along_z) {
                plane.iter_mut().zip(&in_plane).for_each(|(term, product)| *term += weight * strength * z * product);
            }
        }
        Ok(())
    }
}
