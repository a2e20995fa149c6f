//! Messages about meshes.

/// Why a mesh cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct MeshError(pub(crate) String);

/// Writes a point for a message, as in `(0.25, 1)`.
pub fn describe(point: &[f64]) -> String {
    let short = |x: &f64| format!("{x:.5e}").parse().unwrap_or(*x).to_string();
    format!("({})", point.iter().map(short).collect::<Vec<_>>().join(", "))
}
