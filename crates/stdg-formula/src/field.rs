//! Functions of position that are data, such as a scan.

/// The lower and the upper corner of a box along the axes.
pub type Corners = [[f64; 3]; 2];

/// A function of position that a formula can name.
pub trait Field {
    /// Writes the value at each point. `points` has a slice for each axis.
    fn sample(&self, points: [&[f64]; 3], values: &mut [f64]);

    /// Bounds on the values in a box.
    fn range(&self, corners: Corners) -> [f64; 2];

    /// The size of its finest detail.
    fn grain(&self) -> f64;

    /// Whether it has no jumps in a box.
    fn is_continuous(&self, corners: Corners) -> bool;

    /// Where it comes from, for messages.
    fn describe(&self) -> String;

    /// Equal for equal fields, in every release.
    fn digest(&self) -> u32;
}
