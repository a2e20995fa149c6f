//! Messages to and from the neighbors in space.

use stdg_comm::Group;
use stdg_forms::{Layout, Precision};
use stdg_tensor::Pack;

/// Which way traces travel.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// To all neighbors.
    Both,
    /// Only up.
    ToHigherRanks,
    /// Only down.
    ToLowerRanks,
}

/// The buffers of the messages.
#[derive(Default)]
pub struct Halo {
    outgoing: Vec<Vec<f64>>,
    incoming: Vec<Vec<f64>>,
}

impl Halo {
    /// Sends the published `traces` and fills in those of the ghosts. `meanwhile` must not read the ghosts'.
    pub fn exchange<R>(
        &mut self,
        (ranks, direction): (&Group, Direction),
        (layout, precision): (&Layout, Precision),
        traces: &mut [Pack],
        meanwhile: impl FnOnce(&mut [Pack]) -> R,
    ) -> R {
        let borders = layout.space.part.borders();
        let travels = |from: usize, to: usize| {
            direction == Direction::Both || (to > from) == (direction == Direction::ToHigherRanks)
        };
        let sends = |border: &usize| travels(ranks.rank(), borders[*border].rank);
        let receives = |border: &usize| travels(borders[*border].rank, ranks.rank());
        self.outgoing.resize(borders.len(), Vec::new());
        self.incoming.resize(borders.len(), Vec::new());
        for border in (0..borders.len()).filter(sends) {
            self.outgoing[border].clear();
            layout.pack_border(border, precision, traces, &mut self.outgoing[border]);
        }
        for border in (0..borders.len()).filter(receives) {
            self.incoming[border].resize(layout.message_len(border, precision), 0.0);
        }
        let incoming = self.incoming.iter_mut().enumerate().filter(|(border, _)| receives(border));
        let result = ranks.exchange(
            (0..borders.len()).filter(sends).map(|border| (borders[border].rank, &self.outgoing[border][..])),
            incoming.map(|(border, message)| (borders[border].rank, &mut message[..])),
            || meanwhile(traces),
        );
        for border in (0..borders.len()).filter(receives) {
            layout.unpack_border(border, precision, &self.incoming[border], traces);
        }
        result
    }
}
