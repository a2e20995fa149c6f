//! Binary numbers of every type, in either byte order.

/// Which byte of a number comes first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    /// The unsigned integer in up to eight bytes.
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}

/// The type of a stored number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
}

impl Number {
    /// The bytes in one number.
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// Fills `values` from the start of `bytes`.
    pub fn decode(self, endian: Endian, bytes: &[u8], values: &mut [f64]) {
        macro_rules! each {
            ($stored:ty, $widen:expr) => {{
                let pairs = values.iter_mut().zip(bytes.as_chunks().0);
                match endian {
                    Endian::Little => {
                        pairs.for_each(|(value, bytes)| *value = $widen(<$stored>::from_le_bytes(*bytes)))
                    }
                    Endian::Big => pairs.for_each(|(value, bytes)| *value = $widen(<$stored>::from_be_bytes(*bytes))),
                }
            }};
        }
        match self {
            Self::I8 => each!(i8, f64::from),
            Self::U8 => each!(u8, f64::from),
            Self::I16 => each!(i16, f64::from),
            Self::U16 => each!(u16, f64::from),
            Self::I32 => each!(i32, f64::from),
            Self::U32 => each!(u32, f64::from),
            Self::I64 => each!(i64, |number| number as f64),
            Self::U64 => each!(u64, |number| number as f64),
            Self::F16 => each!(u16, half),
            Self::F32 => each!(f32, f64::from),
            Self::F64 => each!(f64, f64::from),
        }
    }
}

/// The value of an IEEE 754 binary16 number.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let smallest = 1.0 / f64::from(1 << 24);
    let magnitude = match bits >> 10 & 0x1f {
        0 => fraction * smallest,
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * smallest * f64::from(1 << (exponent - 1)),
    };
    if bits >> 15 == 0 { magnitude } else { -magnitude }
}
