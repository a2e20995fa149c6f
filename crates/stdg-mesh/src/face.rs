//! The faces of the reference cell (0, 1)^d, and how two cells meet.

/// Face `2 · axis + side`: side 0 lies at ξ_axis = 0, side 1 at ξ_axis = 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face(pub u8);

impl Face {
    /// The `2 · dimension` faces of a cell.
    pub fn all(dimension: usize) -> impl Iterator<Item = Self> + Clone {
        (0..2 * dimension as u8).map(Self)
    }

    /// The face's number.
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The axis that crosses the face.
    pub fn axis(self) -> usize {
        self.index() / 2
    }

    /// 0 or 1.
    pub fn side(self) -> usize {
        self.index() % 2
    }

    /// The outer normal of the reference cell is this times the axis.
    pub fn sign(self) -> f64 {
        if self.side() == 0 { -1.0 } else { 1.0 }
    }

    /// The other face across the same axis.
    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The two axes that are the face's own coordinates. In 2D the second is unused.
    pub fn tangents(self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.axis()]
    }

    /// The cell coordinates that have `normal` along the axis and `along` on the face.
    pub fn embed<T: Copy>(self, normal: T, along: [T; 2]) -> [T; 3] {
        let mut cell = [normal; 3];
        let [s, t] = self.tangents();
        cell[s] = along[0];
        cell[t] = along[1];
        cell
    }
}

/// Turns a cell's coordinates on a face into its neighbor's: first reverse those in `flip`, then exchange them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    /// Which coordinates run backwards.
    pub flip: [bool; 2],
    /// Whether the two change places.
    pub swap: bool,
}

impl Orientation {
    /// The neighbor's coordinates for `along`, where `reverse` turns one coordinate round.
    pub fn apply<T: Copy>(self, along: [T; 2], reverse: impl Fn(T) -> T) -> [T; 2] {
        let [s, t] = [0, 1].map(|i| if self.flip[i] { reverse(along[i]) } else { along[i] });
        if self.swap { [t, s] } else { [s, t] }
    }

    pub(crate) fn from_bits(bits: u32) -> Self {
        Self { flip: [bits & 1 != 0, bits & 2 != 0], swap: bits & 4 != 0 }
    }
}

/// The cell on the other side of a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neighbor<Cell> {
    /// The cell's number.
    pub cell: Cell,
    /// Which of its faces this is.
    pub face: Face,
    /// How its coordinates on the face follow from ours.
    pub orientation: Orientation,
}

/// What lies across a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Across<Cell> {
    /// Another cell.
    Cell(Neighbor<Cell>),
    /// The boundary, with the face's label.
    Boundary(usize),
    /// The axis of an axisymmetric mesh.
    Axis,
}

impl<Cell> Across<Cell> {
    pub(crate) fn renumber<New>(self, number: impl FnOnce(Cell) -> New) -> Across<New> {
        match self {
            Self::Cell(Neighbor { cell, face, orientation }) => {
                Across::Cell(Neighbor { cell: number(cell), face, orientation })
            }
            Self::Boundary(label) => Across::Boundary(label),
            Self::Axis => Across::Axis,
        }
    }
}
