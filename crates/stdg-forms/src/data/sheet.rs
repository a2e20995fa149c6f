//! Integrates the test functions over a transducer, wherever it cuts the cells.

use rustc_hash::FxHashMap;
use stdg_mesh::{Across, Brick, Face, Point, dot, invert};
use stdg_physics::{BoundaryType, Patch, Spot, Surface, Transducer};
use stdg_tensor::basis::modes_at;
use stdg_tensor::{Degree, MAX_MODES, array};

use crate::programs::DataError;
use crate::space::Space;

/// How often a patch of a curve or of a surface is halved where it crosses from one cell to another.
const MOST_HALVINGS: [u32; 2] = [24, 4];

/// The Gauss points a direction on the smallest patches that lie within one cell.
const FEWEST_POINTS: usize = 4;

/// A point this far inside the reference cell touches no other cell.
const WELL_INSIDE: f64 = 1e-5;

/// Patches follow the shortest edge of their cell down to this share of its longest.
const THINNEST: f64 = 0.25;

/// What one element has in one cell.
#[derive(Default)]
pub(super) struct Piece {
    /// Its terms at one instant and unit signal. Those past the end are zero.
    pub terms: Vec<f64>,
    /// The integral of each mode over it.
    pub integrals: Vec<f64>,
}

/// Finds the pieces of one element after another.
pub(super) struct Integrator<'a> {
    space: &'a Space,
    /// A box around the own cells.
    bounds: [Point; 2],
    typical_length: f64,
    degree: Degree,
    key: &'a str,
    pieces: FxHashMap<usize, Piece>,
    /// The own brick in which the latest point lay. Most points lie in the same.
    latest: Option<(u64, Brick)>,
    /// What `locate` found.
    found: Vec<(u64, Point)>,
}

impl<'a> Integrator<'a> {
    pub fn new(space: &'a Space, degree: Degree) -> Self {
        let mut bounds = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
        for cell in 0..space.part.owned() {
            let center = space.center(cell);
            let reach = space.lengths(cell).iter().sum::<f64>();
            bounds = [array!(|i| bounds[0][i].min(center[i] - reach)), array!(|i| bounds[1][i].max(center[i] + reach))];
        }
        let typical_length = space.part.mesh().typical_length();
        let pieces = FxHashMap::default();
        Self { space, bounds, typical_length, degree, key: "", pieces, latest: None, found: Vec::new() }
    }

    /// The pieces of an element, by own cell.
    pub fn pieces(&mut self, transducer: &'a Transducer) -> Result<FxHashMap<usize, Piece>, DataError> {
        self.key = &transducer.key;
        let surface = &transducer.surface;
        surface.patches().into_iter().try_for_each(|patch| self.integrate(surface, patch, 0))?;
        Ok(std::mem::take(&mut self.pieces))
    }

    /// Fills `found` with the cells that touch a spot, each with the point in its own coordinates.
    fn locate(&mut self, surface: &Surface, Spot { point, normal, .. }: Spot) {
        let part = &self.space.part;
        if let Some((cell, Brick { origin, size })) = self.latest {
            let along = |k: usize| if k < part.mesh().dimension() { (point[k] - origin[k]) / size[k] } else { 0.5 };
            let reference = [along(0), along(1), along(2)];
            if reference.iter().all(|x| (x - 0.5).abs() < 0.5 - WELL_INSIDE) {
                self.found.clear();
                return self.found.push((cell, reference));
            }
        }
        self.found = if surface.curvature == 0.0 {
            part.mesh().locate_across(point, normal, self.typical_length)
        } else {
            part.mesh().locate(point)
        };
        self.latest = self.found.first().and_then(|&(cell, _)| Some((cell, part.brick(part.local(cell)?)?)));
    }

    /// Whether the corners of a patch lie in the cells that were found last.
    fn is_in_same_cells(&mut self, surface: &Surface, patch: Patch) -> bool {
        let middle: Vec<_> = self.found.iter().map(|found| found.0).collect();
        let inset = 1e-6;
        let corners = [[inset; 2], [1.0 - inset, inset], [inset, 1.0 - inset], [1.0 - inset; 2]];
        corners[..2 * (self.space.forms.dimension - 1)].iter().all(|&corner| {
            self.locate(surface, surface.spot(patch, corner));
            self.found.iter().map(|found| found.0).eq(middle.iter().copied())
        })
    }

    /// The length that patches must follow in the cell that was found last.
    fn length_there(&self) -> f64 {
        let Some(&(cell, _)) = self.found.first() else { return self.typical_length };
        let lengths = self.space.part.mesh().lengths_of(cell).into_iter();
        lengths.clone().fold(f64::INFINITY, f64::min).max(THINNEST * lengths.fold(0.0, f64::max))
    }

    /// Halves the patch until it lies in one cell. Every rank cuts alike, so that no piece counts twice.
    fn integrate(&mut self, surface: &Surface, patch: Patch, halvings: u32) -> Result<(), DataError> {
        let middle = surface.spot(patch, [0.5; 2]);
        let lengths = surface.lengths(patch);
        let longest = lengths[0].max(lengths[1]);
        let reach = lengths[0] + lengths[1];
        if (0..3).any(|i| middle.point[i] + reach < self.bounds[0][i] || middle.point[i] - reach > self.bounds[1][i]) {
            return Ok(());
        }
        self.locate(surface, middle);
        let is_small = halvings > 0 || longest <= self.length_there() / 2.0;
        if is_small && self.is_in_same_cells(surface, patch) {
            // The polynomials vary less over a smaller patch.
            let whole = self.degree.line_modes() + 1;
            let count = whole.saturating_sub(halvings as usize).max(whole.min(FEWEST_POINTS));
            return self.add_points(surface, patch, count);
        } else if halvings == MOST_HALVINGS[self.space.forms.dimension - 2] {
            return self.add_points(surface, patch, 2);
        }
        let pieces = lengths.map(|length| if length > longest / 2.0 { 2 } else { 1 });
        let size = [0, 1].map(|k| patch.size[k] / pieces[k] as f64);
        for piece in 0..pieces[0] * pieces[1] {
            let lower = [
                patch.lower[0] + (piece % pieces[0]) as f64 * size[0],
                patch.lower[1] + (piece / pieces[0]) as f64 * size[1],
            ];
            self.integrate(surface, Patch { lower, size }, halvings + u32::from(is_small))?;
        }
        Ok(())
    }

    fn add_points(&mut self, surface: &Surface, patch: Patch, count: usize) -> Result<(), DataError> {
        let part = &self.space.part;
        for spot in surface.spots_in(patch, count) {
            self.locate(surface, spot);
            for index in 0..self.found.len() {
                let (number, mut reference) = self.found[index];
                let Some(cell) = part.local(number) else { continue };
                if surface.curvature == 0.0 && reference.iter().any(|x| (x - 0.5).abs() > 0.49) {
                    let side = part.mesh().side_across(number, reference, spot.normal).filter(|side| side.gap == 0.0);
                    side.iter().for_each(|side| reference[side.face.axis()] = side.face.side() as f64);
                }
                let strength = self.strength(cell, reference, self.lies_on(cell, reference, spot.normal))?;
                self.add_point(cell, reference, strength, spot.area / self.found.len() as f64);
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

    /// The source for each component, over the element's pressure.
    fn strength(&self, cell: usize, reference: Point, face: Option<(Face, Point)>) -> Result<[f64; 4], DataError> {
        let space = self.space;
        let impedance = space.model(cell).impedance();
        let admittance = 1.0 / space.variation(cell).map_or(impedance, |variation| variation.at(reference).impedance());
        // On a face the sheet is a given jump of n·v. Its upwind flux, v_n (1, −Z n), keeps both sides smooth.
        let strength = match face {
            None => [2.0 * admittance, 0.0, 0.0, 0.0],
            Some((face, outer)) => {
                // The flux shares the jump by the impedances of both sides, which for references differ without cause.
                let share = |outside: f64| 2.0 * outside / (impedance + outside);
                let sides = match space.part.across(cell, face) {
                    Across::Boundary(label) => match space.forms.problem.boundary_type(label) {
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
        Ok(strength)
    }

    fn add_point(&mut self, cell: usize, reference: Point, strength: [f64; 4], area: f64) {
        let dimension = self.space.forms.dimension;
        let [along_x, along_y, along_z] = array!(|k| modes_at(reference[k]));
        let n = self.degree.line_modes();
        let modes = self.degree.space_modes(dimension);
        let mut in_plane = [0.0; MAX_MODES * MAX_MODES];
        for (row, y) in in_plane.chunks_exact_mut(n).zip(&along_y[..n]) {
            row.iter_mut().zip(along_x).for_each(|(product, x)| *product = x * y);
        }
        let add = |sums: &mut [f64], factor: f64| {
            for (plane, z) in sums.chunks_exact_mut(n * n).zip(along_z) {
                plane.iter_mut().zip(&in_plane).for_each(|(sum, product)| *sum += factor * z * product);
            }
        };
        let piece = self.pieces.entry(cell).or_default();
        piece.integrals.resize(modes, 0.0);
        add(&mut piece.integrals, area);
        for (component, strength) in strength[..=dimension].iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            piece.terms.resize(piece.terms.len().max((component + 1) * modes), 0.0);
            add(&mut piece.terms[component * modes..][..modes], area / self.space.measure(cell) * strength);
        }
    }
}
