//! Numbers with one lane for each of eight cells, and the instruction sets that compute with them.

mod lanes;
mod portable;
mod singles;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use lanes::{LANES, Lanes, Mixer, Pack, Real, fill};
pub use singles::Singles;

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

/// Something made from the lanes of an instruction set.
pub trait ForLanes {
    /// What is made.
    type Output;
    /// `T` has one mode in a lane, and `P` a pair.
    fn build<T: Lanes, P: Lanes>(self) -> Self::Output;
}

impl Simd {
    /// What this machine has, the widest first.
    pub fn available() -> Vec<Self> {
        let mut levels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
            levels.extend((avx2 && is_x86_feature_detected!("avx512f")).then_some(Level::Avx512));
            levels.extend(avx2.then_some(Level::Avx2));
        }
        levels.push(Level::Portable);
        levels.into_iter().map(Self).collect()
    }

    /// `avx512`, `avx2` or `portable`.
    pub fn name(self) -> String {
        format!("{:?}", self.0).to_lowercase()
    }

    /// Builds for this instruction set.
    pub fn dispatch<F: ForLanes>(self, factory: F) -> F::Output {
        self.dispatch_tuned(factory).unwrap_or_else(Self::portable)
    }

    /// Like [`Self::dispatch`], but gives `factory` back on an x86-64 without AVX2. This is the only way to the lane
    /// types of `x86`.
    pub fn dispatch_tuned<F: ForLanes>(self, factory: F) -> Result<F::Output, F> {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => Ok(factory.build::<x86::Avx512, x86::Avx512Pairs>()),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => Ok(factory.build::<x86::Avx2, x86::Avx2Pairs>()),
            #[cfg(target_arch = "x86_64")]
            Level::Portable => Err(factory),
            #[cfg(not(target_arch = "x86_64"))]
            Level::Portable => Ok(Self::portable(factory)),
        }
    }

    /// Builds for plain arrays, which every machine has.
    pub fn portable<F: ForLanes>(factory: F) -> F::Output {
        factory.build::<portable::Doubles, portable::Pairs>()
    }
}
