//! Where the waves of each own cell go. A cell is known by its *turn* in a sweep: its lane, counted through all batches.

use rustc_hash::FxHashMap;
use stdg_forms::{Layout, LineDesign, Operator};
use stdg_mesh::{Across, Border, Face};
use stdg_tensor::LANES;

/// What gets the wave that leaves through a face.
#[derive(Clone, Copy, Default)]
pub(crate) enum Receiver {
    #[default]
    None,
    /// The own cell with this turn.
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
    /// Whether its wave comes in only after the cell's turn, so that the first sweep needs a guess.
    pub lags: bool,
}

/// That of an own cell.
fn turn(layout: &Layout, cell: usize) -> usize {
    let (batch, lane) = layout.batch_of(cell);
    batch * LANES + lane
}

/// The faces of each turn.
pub(crate) fn ports(operator: &Operator) -> Vec<[Port; 6]> {
    let layout = &*operator.layout;
    let part = &layout.space.part;
    let media = layout.space.models();
    let mut ports = vec![[Port::default(); 6]; LANES * layout.batches.len()];
    for (cell, face) in (0..part.owned()).flat_map(|cell| Face::all(layout.dimension()).map(move |face| (cell, face))) {
        let Across::Cell(other) = part.across(cell, face) else { continue };
        let other = (other.cell < part.owned()).then(|| turn(layout, other.cell));
        ports[turn(layout, cell)][face.index()] = Port {
            receiver: other.map_or(Receiver::None, |other| Receiver::Cell(other as u32)),
            gain: LineDesign::new(layout, &media, operator.time.rate, cell, face.axis()).gain(face.side()) as f32,
            lags: other.is_none_or(|other| other > turn(layout, cell)),
        };
    }
    for (border, faces) in (0..).zip(part.borders()) {
        for (place, &(cell, face)) in (0..).zip(&faces.send) {
            ports[turn(layout, cell)][face.index()].receiver = Receiver::Border { border, place };
        }
    }
    ports
}

/// For each border, the turn and the face that each wave of its letter comes to.
pub(crate) fn arrivals(layout: &Layout) -> Vec<Vec<(usize, Face)>> {
    let part = &layout.space.part;
    let of_border = |border: &Border| {
        let mut own = FxHashMap::default();
        for &(cell, face) in &border.send {
            if let Across::Cell(ghost) = part.across(cell, face) {
                own.insert((ghost.cell, ghost.face), (turn(layout, cell), face));
            }
        }
        border.receive.iter().map(|ghost| own[ghost]).collect()
    };
    part.borders().iter().map(of_border).collect()
}
