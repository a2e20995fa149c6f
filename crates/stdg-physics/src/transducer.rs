//! The elements that drive a case.

use std::rc::Rc;

use stdg_mesh::Point;

use crate::signal::Signal;
use crate::surface::Surface;

/// One element: a sheet of source p_S = 2 v_n δ with v_n = `pressure · signal(t − start)` / (ρc).
#[derive(Clone, Debug)]
pub struct Transducer {
    /// Its key in the case file, for messages. The elements of an array share it.
    pub key: String,
    /// Where it lies.
    pub surface: Surface,
    /// ρc times the amplitude of the normal velocity, its weight included.
    pub pressure: f64,
    /// That weight.
    pub weight: f64,
    /// The course in time.
    pub signal: Rc<Signal>,
    /// The frequency that the case names for it.
    pub frequency: Option<f64>,
    /// When it starts, with steering along a straight line from its middle. Checkpoints keep a digest of this.
    pub delay: f64,
    /// What a closer look at the steering adds to that.
    pub correction: f64,
    /// Where it is steered.
    pub steering: Option<Steering>,
}

/// The aim of a steered element.
#[derive(Clone, Copy, Debug)]
pub struct Steering {
    /// Where its wave is to arrive together with the others'.
    pub target: Point,
    /// The part of the element's `delay` that brings that about.
    pub delay: f64,
    /// Whether the delay is to be found through the real medium.
    pub is_corrected: bool,
}

impl Transducer {
    /// When its signal starts.
    pub fn start(&self) -> f64 {
        self.delay + self.correction
    }

    /// The point that it is steered to, or else its own focus.
    pub fn focus(&self) -> Option<Point> {
        let Surface { apex, axis, curvature, .. } = self.surface;
        let own = (curvature > 0.0).then(|| stdg_mesh::moved(apex, 1.0 / curvature, axis));
        self.steering.map(|steering| steering.target).or(own)
    }
}
