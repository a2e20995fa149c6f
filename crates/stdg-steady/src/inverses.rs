//! What a sweep needs of the cells.

use std::ops::Range;

use stdg_linalg::Complex;
use stdg_tensor::Pack;

use crate::chord::Wave;
use crate::network::Network;
use crate::row::Row;

/// The equations of one cell. Waves come slot after slot, and the others as `[component][mode]`.
pub(crate) struct Exchange<'a> {
    pub incoming: &'a [Complex],
    /// The right-hand side times the inverse of the mass matrix, unless it is zero.
    pub load: Option<&'a [Complex]>,
    pub wanted: Wanted<'a>,
}

/// What to solve a cell for.
pub(crate) enum Wanted<'a> {
    /// The waves that it sends out.
    Outgoing(&'a mut [Complex]),
    /// Its coefficients.
    Amplitude(&'a mut [Complex]),
}

/// An [`Exchange`] for the harmonics of a [chord](crate::chord).
pub(crate) struct ChordExchange<'a> {
    pub incoming: &'a [Wave],
    pub load: Option<&'a [Pack]>,
    pub wanted: ChordWanted<'a>,
}

/// What is [`Wanted`] of them.
pub(crate) enum ChordWanted<'a> {
    Outgoing(&'a mut [Wave]),
    Amplitude(&'a mut [Pack]),
}

/// Which way a vector of rows changes its basis.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Towards {
    /// To the one in which fast sweeps keep it.
    Sweeps,
    Legendre,
}

/// The exact inverses of a rank's cells, for one harmonic.
pub(crate) trait Inverses {
    /// Solves one own cell in double precision. This is the reference for [`Self::pass_on`].
    fn solve(&self, network: &Network, cell: usize, exchange: Exchange);

    /// For the cells at these `turns` of a sweep, replaces the incoming waves by the outgoing ones, without a load.
    fn pass_on(&self, network: &Network, turns: Range<usize>, rows: &mut [Row]);

    /// Changes the basis of all slots, if the fast sweeps have one of their own.
    fn change_basis(&self, _rows: &mut [Row], _towards: Towards) {}
}
