//! The scheme as plain quadrature on one cell: every basis function at every point, with no sum factorisation.
//!
//! It builds the assembled operator, and the tests hold the kernels to it.

use std::f64::consts::TAU;

use stdg_kernels::TimeOperator;
use stdg_linalg::Mat;
use stdg_mesh::{Across, Face, Mapping, Neighbor, Point, dot, invert};
use stdg_physics::{Jet, Mixture, Model, State, Vector};
use stdg_tensor::basis::{cubic_points, legendre, modes_at, unravel};
use stdg_tensor::{Degree, Kronecker, Rule, TensorRule, array};

use crate::contrast::{mixtures, relaxing};
use crate::layout::Layout;
use crate::mechanism::Mechanism;
use crate::operator::Operator;

/// The derivative of one cell's residual by the unknowns of `cell`.
pub struct Coupling {
    /// An own cell or a ghost.
    pub cell: usize,
    /// The matrix, by rows.
    pub entries: Vec<f64>,
}

/// The rows of an own `cell` in the Jacobian at the state whose coefficients `state` gives for each cell.
pub fn jacobian<'a>(operator: &Operator, cell: usize, state: &dyn Fn(usize) -> &'a [f64]) -> Vec<Coupling> {
    if operator.layout.dimension() == 2 {
        Rows::<2>::new(operator, cell).jacobian(state)
    } else {
        Rows::<3>::new(operator, cell).jacobian(state)
    }
}

/// The derivative of a cell's residual by its unknowns in the slab before, by rows. It leaves out what they add to the
/// memory of relaxation.
pub fn start_block(layout: &Layout, cell: usize, before: Degree) -> Vec<f64> {
    let dimension = layout.dimension();
    let degree = layout.degrees()[cell];
    let [rows, columns] = [degree, before].map(|degree| degree.at_instant().unknowns(dimension));
    let width = before.unknowns(dimension);
    let mass = masses(layout, cell);
    let mut entries = vec![0.0; degree.unknowns(dimension) * width];
    degree.at_instant().common_modes(before.at_instant(), dimension, |own, column| {
        for row in (0..rows).filter(|&row| mass[(row, own)] != 0.0) {
            let scale = layout.energy_scale(cell, row / degree.space_modes(dimension)) * mass[(row, own)];
            for (a, b) in (0..degree.time_modes()).flat_map(|a| (0..before.time_modes()).map(move |b| (a, b))) {
                entries[(a * rows + row) * width + b * columns + column] =
                    -scale * legendre(a, 0.0).0 * legendre(b, 1.0).0;
            }
        }
    });
    entries
}

/// The matrix on the unknowns of an instant that multiplies p and v by `factors` of the medium at each Gauss point.
/// None if the cell's model says all of its medium.
pub fn by_point(layout: &Layout, cell: usize, factors: impl Fn(&Mixture) -> [f64; 2]) -> Option<Mat> {
    let dimension = layout.dimension();
    let degree = layout.degrees()[cell].at_instant();
    let n = degree.line_modes();
    let modes = degree.space_modes(dimension);
    let mixtures = mixtures(&layout.space, cell, n, &mut Kronecker::new(layout.space.forms.dense))?;
    let nodes = TensorRule::volume(Rule::gauss(n), dimension);
    let value = |(point, mode): (usize, usize)| {
        (0..dimension).map(|k| Rule::gauss(n).values[unravel(point, n)[k]][unravel(mode, n)[k]]).product::<f64>()
    };
    let values = Mat::from_shape_fn((modes, modes), value);
    let blocks = [0, 1].map(|quantity| {
        let weight = |point: usize| nodes.weight(point) * factors(&mixtures[point % mixtures.len()])[quantity];
        let weights: Vec<_> = (0..modes).map(weight).collect();
        stdg_linalg::product(
            &Mat::from_shape_fn((modes, modes), |(mode, point)| weights[point] * values[(point, mode)]),
            &values,
        )
    });
    let size = degree.unknowns(dimension);
    let entry = |(i, j): (usize, usize)| {
        if i / modes == j / modes { blocks[(i / modes).min(1)][(i % modes, j % modes)] } else { 0.0 }
    };
    Some(Mat::from_shape_fn((size, size), entry))
}

/// diag(α∞, ε) over the M of the cell's model.
fn masses(layout: &Layout, cell: usize) -> Mat {
    let model = layout.space.model(cell);
    let ratios = |mixture: &Mixture| {
        [relaxing(&layout.space.forms, mixture).alpha / model.alpha, mixture.epsilon / model.epsilon]
    };
    by_point(layout, cell, ratios)
        .unwrap_or_else(|| Mat::eye(layout.degrees()[cell].at_instant().unknowns(layout.dimension())))
}

/// A cell's basis functions in space at one point.
struct Basis<const D: usize> {
    values: Vec<f64>,
    gradients: [Vec<f64>; D],
    metric: [Point; 3],
    /// dx/dξ, with the weight of axisymmetry.
    jacobian: f64,
    inverse_radius: f64,
}

impl<const D: usize> Basis<D> {
    fn new(layout: &Layout, cell: usize, mapping: &Mapping, reference: Point) -> Self {
        let n = layout.degrees()[cell].line_modes();
        let (x, tangents) = mapping.evaluate(reference);
        let (metric, determinant) = invert(tangents);
        let lines = reference.map(|x| (0..n).map(|k| legendre(k, x)).collect::<Vec<_>>());
        let product = |mode: usize, slope: Option<usize>| -> f64 {
            let index = unravel(mode, n);
            let factors = (0..D).map(|k| (k, lines[k][index[k]]));
            factors.map(|(k, (value, derivative))| if slope == Some(k) { derivative } else { value }).product()
        };
        let modes = 0..n.pow(D as u32);
        let slopes: Vec<[f64; D]> = modes.clone().map(|mode| array!(|k| product(mode, Some(k)))).collect();
        let gradient = |i: usize| slopes.iter().map(|slope| (0..D).map(|k| metric[k][i] * slope[k]).sum()).collect();
        let (weight, inverse_radius) =
            if layout.space.part.mesh().is_axisymmetric() { (TAU * x[1], 1.0 / x[1]) } else { (1.0, 0.0) };
        let values = modes.clone().map(|mode| product(mode, None)).collect();
        Self {
            values,
            gradients: std::array::from_fn(gradient),
            metric,
            jacobian: determinant * weight,
            inverse_radius,
        }
    }

    fn unknowns(&self) -> usize {
        (D + 1) * self.values.len()
    }

    fn jet(&self, component: impl Fn(&[f64], usize) -> f64) -> Jet<f64, D> {
        let state = |basis: &[f64]| State::from_fn(|c| component(basis, c));
        let mut jet = Jet::new(state(&self.values), array!(|k| state(&self.gradients[k])));
        jet.divergence += self.inverse_radius * jet.value.v.0[1];
        jet
    }

    /// Basis function `column`.
    fn trial(&self, column: usize) -> Jet<f64, D> {
        let component = column / self.values.len();
        let mode = column % self.values.len();
        self.jet(|basis, c| if c == component { basis[mode] } else { 0.0 })
    }

    /// The polynomial with these coefficients, at `time` within the slab.
    fn solution(&self, coefficients: &[f64], time: f64) -> Jet<f64, D> {
        let modes = coefficients.chunks(self.unknowns()).zip(modes_at(time));
        let in_space = |mode: &[f64], basis: &[f64]| mode.iter().zip(basis).map(|(u, phi)| u * phi).sum::<f64>();
        self.jet(|basis, c| modes.clone().map(|(mode, phi)| phi * in_space(&mode[c * basis.len()..], basis)).sum())
    }

    /// Adds `value·z + Σ_k gradient[k]·∂_k z` for every test function z.
    fn test(&self, matrix: &mut Mat, column: usize, value: State<f64, D>, gradient: &[State<f64, D>]) {
        let factors = [(&value, &self.values)].into_iter().chain(gradient.iter().zip(&self.gradients));
        for (factor, basis) in factors {
            for (c, rows) in matrix
                .row_mut(column)
                .into_slice()
                .expect("a row lies in one piece")
                .chunks_mut(basis.len())
                .enumerate()
            {
                let factor = factor.get(c);
                if factor != 0.0 {
                    rows.iter_mut().zip(basis).for_each(|(entry, phi)| *entry += factor * phi);
                }
            }
        }
    }
}

/// One point of a face.
struct FacePoint<const D: usize> {
    inside: Basis<D>,
    outside: Option<Basis<D>>,
    normal: Vector<f64, D>,
    weight: f64,
}

/// The rows of one cell. Matrices in space are kept transposed, so that each trial function's terms lie together.
struct Rows<'a, const D: usize> {
    media: &'a [Model],
    time: &'a TimeOperator,
    layout: &'a Layout,
    cell: usize,
    degree: Degree,
    mapping: Mapping,
}

impl<'a, const D: usize> Rows<'a, D> {
    fn new(operator: &'a Operator, cell: usize) -> Self {
        let Operator { layout, coefficients, time, .. } = operator;
        let mapping = layout.space.part.mapping(cell);
        Self { media: &coefficients.media, time, layout, cell, degree: layout.degrees()[cell], mapping }
    }

    fn model(&self, cell: usize) -> &Model {
        &self.media[self.layout.space.medium(cell)]
    }

    fn neighbor(&self, face: Face) -> Option<Neighbor<usize>> {
        if let Across::Cell(other) = self.layout.space.part.across(self.cell, face) { Some(other) } else { None }
    }

    /// A space matrix of zeros for this cell's rows and the columns of `cell`.
    fn zeros(&self, cell: usize) -> Mat {
        Mat::zeros((self.layout.degrees()[cell].at_instant().unknowns(D), self.degree.at_instant().unknowns(D)))
    }

    fn volume_points(&self, count: usize) -> impl Iterator<Item = (Basis<D>, Point, f64)> {
        let nodes = TensorRule::volume(Rule::gauss(count), D);
        (0..nodes.len()).map(move |point| {
            let basis = Basis::new(self.layout, self.cell, &self.mapping, nodes.reference(point));
            let weight = nodes.weight(point) * basis.jacobian;
            (basis, nodes.reference(point), weight)
        })
    }

    fn face_points(&self, face: Face, count: usize) -> impl Iterator<Item = FacePoint<D>> {
        let nodes = TensorRule::face(Rule::gauss(count), D, face);
        let other = self.neighbor(face).map(|other| (other, self.layout.space.part.mapping(other.cell)));
        (0..nodes.len()).map(move |point| {
            let reference = nodes.reference(point);
            let inside = Basis::new(self.layout, self.cell, &self.mapping, reference);
            let outside = other.as_ref().map(|(other, mapping)| {
                let along = other.orientation.apply(face.tangents().map(|k| reference[k]), |s| 1.0 - s);
                Basis::new(self.layout, other.cell, mapping, other.face.embed(other.face.side() as f64, along))
            });
            let conormal = inside.metric[face.axis()];
            let length = dot(conormal, conormal).sqrt();
            let normal = Vector::from_fn(|i| face.sign() * conormal[i] / length);
            let weight = inside.jacobian * length;
            FacePoint { inside, outside, normal, weight: nodes.weight(point) * weight }
        })
    }

    /// ∫ (A u)·z + D∇u : ∇z.
    fn linear_volume(&self, matrix: &mut Mat) {
        let model = self.model(self.cell);

        for (basis, reference, weight) in self.volume_points(self.degree.line_modes()) {
            let damping = self.layout.space.damping(self.cell, reference);
            for column in 0..basis.unknowns() {
                let u = basis.trial(column);
                let mut value = model.wave(&u, damping);
                value.v.0[1] += model.zeta * basis.inverse_radius.powi(2) * u.value.v.0[1];
                let gradient = u.gradient.map(|slope| State::from_fn(|c| weight * model.diffusion(c) * slope.get(c)));
                basis.test(matrix, column, value * weight, &gradient);
            }
        }
    }

    /// The upwind flux and the interior penalty, by the unknowns inside and outside.
    fn linear_face(&self, face: Face, mut matrices: [Option<&mut Mat>; 2]) {
        let space = &self.layout.space;
        let n = self.degree.line_modes();
        let flux = space.flux(self.media, self.layout.degrees(), self.cell, face);
        let impedance = self.model(self.cell).impedance();
        // Modes along the face that this cell lacks are orthogonal to its test functions.
        let beyond = |column: usize| {
            self.neighbor(face).is_some_and(|other| {
                let degree = self.layout.degrees()[other.cell];
                let mode = unravel(column % degree.space_modes(D), degree.line_modes());
                other.face.tangents().iter().any(|&k| mode[k] >= n)
            })
        };
        for FacePoint { inside, outside, normal, weight } in self.face_points(face, n) {
            for (side, basis) in [Some(&inside), outside.as_ref()].into_iter().enumerate() {
                let (Some(basis), Some(matrix)) = (basis, &mut matrices[side]) else { continue };
                for column in (0..basis.unknowns()).filter(|&column| side == 0 || !beyond(column)) {
                    let u = basis.trial(column);
                    let jump = u.value * [-1.0, 1.0][side];
                    let w = flux.upwind(jump.p, normal.dot(jump.v));
                    let upwind = State { p: w, v: normal * (-impedance * w) };
                    let penalized = State::from_fn(|c| flux.penalized(u.gradient_of(c).dot(normal), jump.get(c)));
                    let symmetry_term = flux.held(jump, normal) * (weight * space.forms.problem.scheme.symmetry);
                    inside.test(
                        matrix,
                        column,
                        (upwind - flux.held(penalized, normal)) * weight,
                        &normal.0.map(|n| symmetry_term * n),
                    );
                }
            }
        }
    }

    /// ∫ (N(w, u) + N(u, w))·z at one time.
    fn nonlinear_volume(&self, points: &[(Basis<D>, Point, f64)], state: &[f64], time: f64) -> Mat {
        let model = self.model(self.cell);
        let mut matrix = self.zeros(self.cell);
        for &(ref basis, _, weight) in points {
            let w = basis.solution(state, time);
            for (column, u) in (0..basis.unknowns()).map(|column| (column, basis.trial(column))) {
                basis.test(
                    &mut matrix,
                    column,
                    (model.nonlinear(&w, u.value) + model.nonlinear(&u, w.value)) * weight,
                    &[],
                );
            }
        }
        matrix
    }

    /// The derivative of the nonlinear face term at one time, by the unknowns inside and outside.
    fn nonlinear_face(&self, points: &[FacePoint<D>], other: usize, states: [&[f64]; 2], time: f64) -> [Mat; 2] {
        let model = self.model(self.cell);
        let mut matrices = [self.zeros(self.cell), self.zeros(other)];
        for point in points {
            let bases = [&point.inside, point.outside.as_ref().expect("the face is inner")];
            let [inside, outside] = [0, 1].map(|side| bases[side].solution(states[side], time).value);
            for side in 0..2 {
                for column in 0..bases[side].unknowns() {
                    let u = bases[side].trial(column).value;
                    let term = model.nonlinear_face(outside + inside, u * [-1.0, 1.0][side], point.normal)
                        + model.nonlinear_face(u, outside - inside, point.normal);
                    point.inside.test(&mut matrices[side], column, term * point.weight, &[]);
                }
            }
        }
        matrices
    }

    /// τ √(|K|/M) times the inverse of the mass matrix.
    fn row_scaling(&self) -> Mat {
        let space = &self.layout.space;
        let mut mass = self.zeros(self.cell);
        let step = self.time.duration;
        for (basis, _, weight) in self.volume_points(self.degree.line_modes()) {
            for column in 0..basis.unknowns() {
                let root = (space.model(self.cell).mass(column / basis.values.len()) / space.measure(self.cell)).sqrt();
                basis.test(&mut mass, column, basis.trial(column).value * (weight * root / step), &[]);
            }
        }
        stdg_linalg::inverse(mass)
    }

    fn jacobian<'s>(&self, state: &dyn Fn(usize) -> &'s [f64]) -> Vec<Coupling> {
        let layout = self.layout;
        let space = &self.layout.space;
        let scaling = self.row_scaling();
        let model = self.model(self.cell);
        let scales_nonlinear = model.is_nonlinear() && space.variation(self.cell).is_some();
        let factors = if scales_nonlinear {
            by_point(layout, self.cell, |mixture| mixture.nonlinear_factors(model))
        } else {
            None
        };
        let of_nonlinear = factors.map_or_else(|| scaling.clone(), |factors| stdg_linalg::product(&scaling, &factors));
        let mut couplings = Vec::<Coupling>::new();
        // Adds in_time ⊗ (scaling · in_space) to the block of `cell`.
        let mut add = |cell: usize, in_time: &dyn Fn(usize, usize) -> f64, in_space: &Mat, scaling: &Mat| {
            let other = layout.degrees()[cell];
            let in_space = stdg_linalg::product(in_space, scaling);
            let which = couplings.iter().position(|coupling| coupling.cell == cell).unwrap_or_else(|| {
                couplings.push(Coupling { cell, entries: vec![0.0; self.degree.unknowns(D) * other.unknowns(D)] });
                couplings.len() - 1
            });
            for (row, entries) in couplings[which].entries.chunks_mut(other.unknowns(D)).enumerate() {
                let a = row / in_space.ncols();
                let i = row % in_space.ncols();
                for (b, entries) in entries.chunks_mut(in_space.nrows()).enumerate() {
                    let factor = in_time(a, b);
                    entries.iter_mut().zip(in_space.column(i)).for_each(|(entry, value)| *entry += factor * value);
                }
            }
        };
        let identity = |a: usize, b: usize| f64::from(a == b);
        let at_point = |rule: &'static Rule, g: usize| move |a: usize, b: usize| rule.tests[g][a] * rule.values[g][b];

        let mut own = self.zeros(self.cell);
        self.linear_volume(&mut own);
        for face in Face::all(D).filter(|&face| space.part.across(self.cell, face) != Across::Axis) {
            let mut outside = self.neighbor(face).map(|other| (other.cell, self.zeros(other.cell)));
            self.linear_face(face, [Some(&mut own), outside.as_mut().map(|(_, matrix)| matrix)]);
            let Some((other, matrix)) = outside else { continue };
            add(other, &identity, &matrix, &scaling);
            let applies = space.flux(self.media, layout.degrees(), self.cell, face).nonlinear > 0.0;
            if space.forms.problem.scheme.nonlinear_faces && model.is_nonlinear() && applies {
                let rule = Rule::gauss(cubic_points(self.degree.join(layout.degrees()[other]).time_modes()));
                let points: Vec<_> = self
                    .face_points(
                        face,
                        cubic_points(layout.link(layout.batch_of(self.cell).0, face).degree.line_modes()),
                    )
                    .collect();
                for (g, &time) in rule.points.iter().enumerate() {
                    let matrices = self.nonlinear_face(&points, other, [state(self.cell), state(other)], time);
                    add(self.cell, &at_point(rule, g), &matrices[0], &of_nonlinear);
                    add(other, &at_point(rule, g), &matrices[1], &of_nonlinear);
                }
            }
        }
        add(self.cell, &identity, &own, &scaling);
        let rule = Rule::gauss(cubic_points(self.degree.time_modes()));
        if self.model(self.cell).is_nonlinear() {
            let points: Vec<_> = self.volume_points(cubic_points(self.degree.line_modes())).collect();
            for (g, &time) in rule.points.iter().enumerate() {
                add(
                    self.cell,
                    &at_point(rule, g),
                    &self.nonlinear_volume(&points, state(self.cell), time),
                    &of_nonlinear,
                );
            }
        }

        // The mass matrix cancels in the time terms.
        let mut in_time = vec![(masses(layout, self.cell), self.time.matrix)];
        for (l, &tau) in space.forms.problem.relaxation.iter().flat_map(|relaxation| &relaxation.times).enumerate() {
            let strength =
                |mixture: &Mixture| [relaxing(&space.forms, mixture).strengths[l] / self.model(self.cell).alpha, 0.0];
            let mechanism = Mechanism::new(tau, self.time, self.degree.time_modes());
            in_time.extend(by_point(layout, self.cell, strength).map(|matrix| (matrix, mechanism.from_pressure)));
        }
        let size = self.degree.at_instant().unknowns(D);
        let total = self.degree.unknowns(D);
        let own = couplings.iter_mut().find(|coupling| coupling.cell == self.cell).expect("it was added above");
        for (in_space, in_time) in &in_time {
            for (row, entries) in own.entries.chunks_mut(total).enumerate() {
                let scale = layout.energy_scale(self.cell, row % size / self.degree.space_modes(D));
                for (entries, factor) in entries.chunks_mut(size).zip(in_time[row / size]) {
                    entries
                        .iter_mut()
                        .zip(in_space.row(row % size))
                        .for_each(|(entry, mass)| *entry += scale * factor * mass);
                }
            }
        }
        couplings
    }
}
