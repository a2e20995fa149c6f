//! What tells whether a region does anything.

use stdg_mesh::Point;

/// How a region fares among a rank's own cells.
#[derive(Clone, Copy, Default)]
pub struct Census {
    /// Whether it covers any part of them.
    pub selects: bool,
    /// Whether later regions leave some of that.
    pub keeps: bool,
    /// A cell center where its condition is not a number.
    pub undefined: Option<Point>,
}
