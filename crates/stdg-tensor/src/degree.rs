//! The polynomial degrees of a cell, and the counts of coefficients that follow from them.

/// The degrees of a space-time cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Degree {
    /// p.
    pub time: u8,
    /// q, in each direction.
    pub space: u8,
}

impl Degree {
    /// That of one harmonic of a steady state, whose two modes in time are its real and its imaginary part.
    pub const fn harmonic(space: u8) -> Self {
        Self { time: 1, space }
    }

    /// p + 1.
    pub fn time_modes(self) -> usize {
        usize::from(self.time) + 1
    }

    /// q + 1.
    pub fn line_modes(self) -> usize {
        usize::from(self.space) + 1
    }

    /// (q + 1)^d.
    pub fn space_modes(self, dimension: usize) -> usize {
        self.line_modes().pow(dimension as u32)
    }

    /// (d + 1)(p + 1)(q + 1)^d.
    pub fn unknowns(self, dimension: usize) -> usize {
        (dimension + 1) * self.time_modes() * self.space_modes(dimension)
    }

    /// The length of the values on a face: (d + 1)(p + 1)(q + 1)^(d − 1).
    pub fn trace_len(self, dimension: usize) -> usize {
        (dimension + 1) * self.time_modes() * self.space_modes(dimension - 1)
    }

    /// The same polynomials at one instant.
    pub fn at_instant(self) -> Self {
        Self { time: 0, ..self }
    }

    /// The degree that has as many modes in time as this has pairs of them.
    pub fn paired(self) -> Self {
        Self { time: self.time / 2, ..self }
    }

    /// The higher degree in time, and the higher in space.
    pub fn join(self, other: Self) -> Self {
        Self { time: self.time.max(other.time), space: self.space.max(other.space) }
    }

    /// The lower degree in time, and the lower in space.
    pub fn meet(self, other: Self) -> Self {
        Self { time: self.time.min(other.time), space: self.space.min(other.space) }
    }

    /// Calls `visit(index here, index in other)` for each coefficient that cells of both degrees have.
    #[inline]
    pub fn common_modes(self, other: Self, dimension: usize, mut visit: impl FnMut(usize, usize)) {
        let shared = self.meet(other);
        if self.space == other.space {
            return (0..shared.unknowns(dimension)).for_each(|i| visit(i, i));
        }
        let n = shared.line_modes();
        let [a, b] = [self, other].map(Self::line_modes);
        let planes = |n: usize| if dimension == 3 { n } else { 1 };
        for field in 0..shared.time_modes() * (dimension + 1) {
            for k in 0..planes(n) {
                for j in 0..n {
                    let here = ((field * planes(a) + k) * a + j) * a;
                    let there = ((field * planes(b) + k) * b + j) * b;
                    (0..n).for_each(|i| visit(here + i, there + i));
                }
            }
        }
    }

    /// Calls `visit(index here, index in other)` for each coefficient that traces of both degrees have.
    pub fn common_trace_modes(self, other: Self, dimension: usize, mut visit: impl FnMut(usize, usize)) {
        let shared = self.meet(other);
        let index = |degree: Self, field: usize, t: usize, s: usize| {
            field * degree.space_modes(dimension - 1) + t * degree.line_modes() + s
        };
        for field in 0..shared.time_modes() * (dimension + 1) {
            for t in 0..shared.space_modes(dimension - 2) {
                (0..shared.line_modes()).for_each(|s| visit(index(self, field, t, s), index(other, field, t, s)));
            }
        }
    }
}
