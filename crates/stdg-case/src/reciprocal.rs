//! The case that `correct` solves: a point source at the target, to which the elements listen.

use std::rc::Rc;

use stdg_mesh::{Point, moved};
use stdg_physics::{Geometry, Mixing, Model, Outline, Period, Signal, Surface, Transducer, across};
use stdg_tensor::Degree;

use crate::case::Case;
use crate::options::{Operator, Preconditioner, Settings, SolverOptions, WindowLength};
use crate::sections::output::Output;
use crate::sections::steady::settled;

/// The source's radius, in cells.
const RADIUS: f64 = 1e-3;
/// It leaves the phases within about a hundredth of a radian.
const TOLERANCE: f64 = 2e-3;

impl Case {
    /// Gives the steered elements the delays for waves that take these times, one for each.
    pub fn steer_by(&mut self, flights: &[f64]) {
        crate::steering::align(&mut self.problem.transducers, flights);
        self.steady.iter_mut().for_each(|period| period.settled = settled(&self.problem, period.frequency));
    }

    /// A linear steady state on the same mesh, driven at `target` alone. Its last element is that source.
    pub fn reciprocal(&self, target: Point, frequency: f64) -> Self {
        let mut problem = self.problem.clone();
        let regions = problem.regions.iter_mut().map(|region| &mut region.medium);
        for medium in [&mut problem.background].into_iter().chain(regions).filter(|medium| medium.attenuation.is_some())
        {
            medium.model = Model { beta: 0.0, zeta: 0.0, ..medium.model };
        }
        let conditions = problem.conditions.iter_mut();
        let data = conditions.flat_map(|condition| condition.data.iter_mut().chain([&mut condition.flux]));
        data.chain(&mut problem.source).chain(&mut problem.initial).for_each(|formula| *formula = Default::default());
        problem.exact = None;
        problem.relaxation = None;
        let space = self.adaptivity.map_or(self.degree, |adaptivity| adaptivity.limits.highest).space;
        problem.mixing = Mixing { frequency, degree: space };

        let signal = Rc::new(Signal::Tone { frequency, ramp_cycles: 0.0, cycles: None });
        for element in &mut problem.transducers {
            *element =
                Transducer { pressure: 0.0, signal: signal.clone(), delay: 0.0, correction: 0.0, ..element.clone() };
        }
        let Some(first) = problem.transducers.first().cloned() else { return self.clone() };
        let beam = stdg_mesh::unit(stdg_mesh::towards(target, first.surface.apex)).unwrap_or([1.0, 0.0, 0.0]);
        // A slight bulge keeps the source off the faces, on which a sheet is not a monopole alone.
        let radius = RADIUS * self.mesh.typical_length();
        let axis = [1.0, 0.0, 0.0];
        let geometry = Geometry::of(&self.mesh);
        let ring = if geometry == Geometry::Axisymmetric { target[1] } else { 0.0 };
        let surface = Surface {
            apex: moved(target, -ring, [0.0, 1.0, 0.0]),
            axis,
            laterals: across(axis, self.mesh.dimension()),
            curvature: if ring == 0.0 { 0.5 / radius } else { 0.0 },
            outline: Outline::Ring([ring, ring + radius]),
            geometry,
        };
        problem.transducers.push(Transducer { surface, pressure: 1.0 / RADIUS, steering: None, ..first });

        let period = Period { frequency, harmonics: 1, highest_in_data: 1, settled: 1, beam, slowness: None };
        let settings = Settings {
            tolerance: TOLERANCE,
            preconditioner: Preconditioner::GaussSeidel,
            operator: Operator::MatrixFree,
        };
        let mut case = self.clone();
        case.problem = problem;
        case.time = period.grid();
        case.steady = Some(period);
        case.degree = Degree::harmonic(space);
        case.solver = SolverOptions { settings, window: WindowLength::Auto, time_ranks: Some(1) };
        case.adaptivity = None;
        case.output = Output { statistics: None, ..case.output };
        case
    }
}
