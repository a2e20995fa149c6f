//! The equations of a brick along one axis, where ∂t is a complex number times a *rate*.
//!
//! That is iω for a harmonic, and an eigenvalue of a slab's time matrix over the step. Without diffusion, the velocity
//! along an axis couples to the pressure only along that axis. Eliminating it leaves (μ + L_x ⊕ L_y ⊕ L_z) P = F with
//! a small matrix L for each axis. In their eigenvectors that is a division (Lynch, Rice and Thomas, Numer. Math. 6,
//! 185, 1964). μ is the complex number times the true α over that of the cell's model.
//!
//! All is scaled with the cell's wavenumber k = rate/c and impedance Z: lengths by k, P = p √(k|K|/Z) and W = v √(k|K|Z).
//! The wave through a face is (p + Z n·v) √(|F|/(Z + Z′)), whose square is about the power that it carries.

use stdg_linalg::{Complex, ComplexMat, complex_inverse, complex_product as times, eigen};
use stdg_mesh::{Across, Face};
use stdg_physics::Model;
use stdg_tensor::{MAX_MODES, Rule};

use crate::layout::Layout;

/// How one end of a line meets what lies beyond.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct End {
    /// Z times the upwind flux's factor of \[p\].
    pressure: f64,
    /// Its factor of n·\[v\].
    velocity: f64,
    /// 1 if there is a cell, and else 0.
    is_inner: f64,
}

/// All that a line depends on. Cells with equal designs share the line.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct LineDesign {
    modes: u64,
    /// kh.
    width: f64,
    /// What μ is for P, for W. It is i unless it is set.
    pub inertia: Complex,
    /// κ/k.
    pub carrier: f64,
    /// h over the radius of the cell's center if the line runs along a radius, and else 0.
    taper: f64,
    /// The damping over the rate, at the Gauss points.
    pub damping: [f64; MAX_MODES],
    ends: [End; 2],
}

impl LineDesign {
    /// That of an own cell along `axis`, without a carrier or damping.
    pub fn new(layout: &Layout, media: &[Model], rate: f64, cell: usize, axis: usize) -> Self {
        let space = &layout.space;
        let model = space.model(cell);
        let width = space.lengths(cell)[axis];
        let end = |side: u8| {
            let face = Face(2 * axis as u8 + side);
            let upwind = space.flux(media, layout.degrees(), cell, face).upwind;
            let is_inner = matches!(space.part.across(cell, face), Across::Cell(_)).into();
            End { pressure: model.impedance() * upwind.pressure, velocity: upwind.velocity, is_inner }
        };
        let is_radial = axis == 1 && space.part.mesh().is_axisymmetric();
        Self {
            modes: layout.degrees()[cell].line_modes() as u64,
            width: rate / model.speed() * width,
            inertia: Complex::I,
            carrier: 0.0,
            taper: if is_radial { width / space.center(cell)[1] } else { 0.0 },
            damping: [0.0; MAX_MODES],
            ends: [end(0), end(1)],
        }
    }

    /// With another `inertia`.
    pub fn with(self, inertia: Complex) -> Self {
        Self { inertia, ..self }
    }

    /// Equal for equal designs.
    pub fn key(self) -> [u64; size_of::<Self>() / 8] {
        bytemuck::cast(self)
    }

    /// The square of the load that a wave of size 1 brings in at one end. Beside an axis this is only about right.
    pub fn gain(&self, side: usize) -> f64 {
        2.0 * self.modes.pow(2) as f64 * self.ends[side].pressure / self.width * (1.0 + self.taper)
    }
}

/// The equations on the Legendre modes, by collocation at the Gauss points as in the kernel for mapped cells.
///
/// ```text
/// (μ + pp) P + pv W = F_p + p_in g         outgoing = p_out P + v_out W
///      vp  P + vv W = F_v + v_in g
/// ```
struct Equations {
    pp: ComplexMat,
    pv: ComplexMat,
    vp: ComplexMat,
    vv: ComplexMat,
    p_in: ComplexMat,
    v_in: ComplexMat,
    p_out: ComplexMat,
    v_out: ComplexMat,
}

impl Equations {
    fn new(design: &LineDesign) -> Self {
        let n = design.modes as usize;
        let rule = Rule::gauss(n);
        let radius = |x: f64| 1.0 + design.taper * (x - 0.5);
        let sum = |term: &dyn Fn(usize) -> f64| Complex::from((0..n).map(term).sum::<f64>());
        let pointwise = |factor: &dyn Fn(usize) -> f64| {
            ComplexMat::from_shape_fn((n, n), |(i, j)| sum(&|g| rule.tests[g][i] * factor(g) * rule.values[g][j]))
        };
        let identity = ComplexMat::eye(n);
        let slope = ComplexMat::from_shape_fn((n, n), |(i, j)| sum(&|g| rule.tests[g][i] * rule.slopes[g][j]));
        let gradient = slope / Complex::from(design.width) - &identity * Complex::new(0.0, design.carrier);
        let damping = pointwise(&|g| design.damping[g]);
        let inverse_radius = pointwise(&|g| 1.0 / radius(rule.points[g]));

        // Each end acts through a column that lifts its flux into the cell, and a row that takes the trace.
        let sign = |side: usize| [-1.0, 1.0][side];
        let area = |side: usize| radius(side as f64).max(0.0) / design.width;
        let traces = |factor: &dyn Fn(usize, End) -> f64| {
            let entry = |(side, j): (usize, usize)| factor(side, design.ends[side]) * Rule::end(side).values[0][j];
            ComplexMat::from_shape_fn((2, n), |index| entry(index).into())
        };
        let lifts = |factor: &dyn Fn(usize, End) -> f64| times(&inverse_radius, &traces(factor).reversed_axes());
        let flux = |factor: &dyn Fn(usize, End) -> f64| times(&lifts(&|side, _| area(side)), &traces(factor));
        let wave = |side: usize, end: End| end.is_inner * (end.pressure * area(side)).sqrt();
        Self {
            pp: &damping + flux(&|_, end| end.pressure),
            pv: &gradient + &inverse_radius * Complex::from(design.taper / design.width)
                - flux(&|side, end| sign(side) * end.velocity),
            vp: &gradient - flux(&|side, end| sign(side) * end.pressure),
            vv: identity * design.inertia + damping + flux(&|_, end| end.velocity),
            p_in: lifts(&wave),
            v_in: lifts(&|side, end| -sign(side) * wave(side, end)),
            p_out: traces(&wave),
            v_out: traces(&|side, end| sign(side) * wave(side, end)),
        }
    }
}

/// What one quantity gets from each of the others, along a line.
pub struct Sources<M> {
    /// From P.
    pub pressure: M,
    /// From the incoming waves.
    pub waves: M,
    /// From F_v.
    pub force: M,
}

/// The equations along one axis, with the velocity eliminated. `M` is a matrix.
pub struct Line<M> {
    /// Those of L.
    pub eigenvalues: Vec<Complex>,
    /// The inverse of `from_eigenvectors`.
    pub to_eigenvectors: M,
    /// The eigenvectors of L, as columns.
    pub from_eigenvectors: M,
    /// What the incoming waves add to the right-hand side of P.
    pub inflow: M,
    /// What F_v adds to it.
    pub forcing: M,
    /// W.
    pub velocity: Sources<M>,
    /// The waves that leave at both ends.
    pub outgoing: Sources<M>,
}

impl Line<ComplexMat> {
    /// For Legendre coefficients.
    pub fn on_modes(design: &LineDesign) -> Self {
        Self::new(Equations::new(design))
    }

    /// For the values at the Gauss points.
    pub fn on_gauss_points(design: &LineDesign) -> Self {
        let Equations { pp, pv, vp, vv, p_in, v_in, p_out, v_out } = Equations::new(design);
        let [to_points, to_modes] = gauss_bases(design.modes as usize);
        let [pp, pv, vp, vv] = [pp, pv, vp, vv].map(|matrix| times(&to_points, &times(&matrix, &to_modes)));
        let [p_in, v_in] = [p_in, v_in].map(|matrix| times(&to_points, &matrix));
        let [p_out, v_out] = [p_out, v_out].map(|matrix| times(&matrix, &to_modes));
        Self::new(Equations { pp, pv, vp, vv, p_in, v_in, p_out, v_out })
    }

    fn new(Equations { pp, pv, vp, vv, p_in, v_in, p_out, v_out }: Equations) -> Self {
        let from_force = complex_inverse(vv);
        let from_pressure = -times(&from_force, &vp);
        let from_waves = times(&from_force, &v_in);
        let eigen = eigen(&(pp + times(&pv, &from_pressure)));
        Self {
            eigenvalues: eigen.values,
            to_eigenvectors: complex_inverse(eigen.vectors.clone()),
            from_eigenvectors: eigen.vectors,
            inflow: p_in - times(&pv, &from_waves),
            forcing: -times(&pv, &from_force),
            outgoing: Sources {
                pressure: p_out + times(&v_out, &from_pressure),
                waves: times(&v_out, &from_waves),
                force: times(&v_out, &from_force),
            },
            velocity: Sources { pressure: from_pressure, waves: from_waves, force: from_force },
        }
    }

    /// With each matrix in the form that a kernel reads.
    pub fn map<M>(&self, convert: impl Fn(&ComplexMat) -> M) -> Line<M> {
        let sources = |Sources { pressure, waves, force }: &Sources<ComplexMat>| Sources {
            pressure: convert(pressure),
            waves: convert(waves),
            force: convert(force),
        };
        Line {
            eigenvalues: self.eigenvalues.clone(),
            to_eigenvectors: convert(&self.to_eigenvectors),
            from_eigenvectors: convert(&self.from_eigenvectors),
            inflow: convert(&self.inflow),
            forcing: convert(&self.forcing),
            velocity: sources(&self.velocity),
            outgoing: sources(&self.outgoing),
        }
    }
}

/// From Legendre modes to the values at the Gauss points, and back.
pub fn gauss_bases(modes: usize) -> [ComplexMat; 2] {
    let rule = Rule::gauss(modes);
    [
        ComplexMat::from_shape_fn((modes, modes), |(g, k)| rule.values[g][k].into()),
        ComplexMat::from_shape_fn((modes, modes), |(k, g)| rule.tests[g][k].into()),
    ]
}
