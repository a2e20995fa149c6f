//! Where the waves of each own cell go.

use stdg_forms::{Layout, LineDesign, Operator};
use stdg_mesh::{Across, Face};

/// What gets the wave that leaves through a face.
#[derive(Clone, Copy, Default)]
pub(crate) enum Receiver {
    #[default]
    None,
    Cell(u32),
    /// The face with this number on a border to another rank.
    Border { border: u32, place: u32 },
}

/// One face of an own cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Port {
    pub receiver: Receiver,
    /// [`LineDesign::gain`].
    pub gain: f32,
    /// Whether its wave comes in only after the cell's turn in a sweep, so that the first needs a guess.
    pub lags: bool,
}

/// The faces of each own cell.
pub(crate) fn ports(operator: &Operator) -> Vec<[Port; 6]> {
    let layout: &Layout = &operator.layout;
    let part = &layout.space.part;
    let media = layout.space.models();
    let mut ports = vec![[Port::default(); 6]; part.owned()];
    for (cell, ports) in ports.iter_mut().enumerate() {
        for face in Face::all(layout.dimension()) {
            let Across::Cell(other) = part.across(cell, face) else { continue };
            ports[face.index()] = Port {
                receiver: Receiver::Cell(other.cell as u32),
                gain: LineDesign::new(layout, &media, operator.time.rate, cell, face.axis()).gain(face.side()) as f32,
                lags: other.cell >= part.owned() || layout.batch_of(other.cell) > layout.batch_of(cell),
            };
        }
    }
    for (border, faces) in (0..).zip(part.borders()) {
        for (place, &(cell, face)) in (0..).zip(&faces.send) {
            ports[cell][face.index()].receiver = Receiver::Border { border, place };
        }
    }
    ports
}
