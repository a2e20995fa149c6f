//! The summary's `scene`: where the transducers, layers, probes and lines are, for drawing.

use serde_json::{Value, json};
use stdg_case::Case;
use stdg_mesh::Point;
use stdg_physics::{Outline, Transducer};

use crate::drive::stated_frequency;
use crate::error::Result;
use crate::observer::{Context, Observer};

/// More elements or probes than these would only blacken a picture.
const MOST_ELEMENTS: usize = 1024;
const MOST_PROBES: usize = 64;

#[derive(Default)]
pub(super) struct Scene(Value);

/// The bounds of a box without its layers.
fn inside_layers(case: &Case) -> Option<[Point; 2]> {
    let mut bounds = case.mesh.is_box().then(|| case.mesh.bounds())?;
    for (_, face, label) in case.mesh.boundary() {
        bounds[face.side()][face.axis()] -= face.sign() * case.problem.condition(label).layer.unwrap_or(0.0);
    }
    Some(bounds)
}

impl Observer for Scene {
    fn open(&mut self, context: &mut Context) -> Result<()> {
        let case = &context.setting.case;
        let element = |Transducer { surface, .. }: &Transducer| {
            let (Outline::Ring(sizes) | Outline::Rectangle(sizes)) = surface.outline;
            let shape = if matches!(surface.outline, Outline::Ring(_)) { "radii" } else { "half_sizes" };
            json!({"apex": surface.apex, "axis": surface.axis, "up": surface.laterals[1], "curvature": surface.curvature, shape: sizes})
        };
        let elements = &case.problem.transducers;
        let probes = case.output.probes.iter().take(MOST_PROBES);
        let lines = case.output.lines.iter().map(|line| (&line.name, &line.points));
        self.0 = json!({
            "frequency": stated_frequency(context.setting),
            "statistics_from": case.output.statistics.map(|averaging| averaging.from),
            "cell": case.mesh.typical_length(),
            "inside_layers": inside_layers(case),
            "elements": elements.iter().step_by(elements.len().div_ceil(MOST_ELEMENTS).max(1)).map(element).collect::<Value>(),
            "probes": probes.map(|(name, probe)| json!({"name": name, "point": probe.point})).collect::<Value>(),
            "lines": lines.map(|(name, all)| json!({"name": name, "from": all[0].point, "to": all[all.len() - 1].point})).collect::<Value>(),
        });
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        summary["scene"] = self.0.clone();
    }
}
