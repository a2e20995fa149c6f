//! The unit of storage of the fast sweeps.

use bytemuck::{Pod, Zeroable, cast};
use stdg_linalg::Complex;
use stdg_tensor::simd::{Lanes, Singles};
use stdg_tensor::{LANES, Phasor, each_lane};

/// Complex numbers in single precision, one for each mode along a line.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Row {
    pub re: [f32; LANES],
    pub im: [f32; LANES],
}

impl Row {
    /// Lanes past the end of `numbers` are zero.
    pub fn new(numbers: impl IntoIterator<Item = Complex>) -> Self {
        let mut row = Self::default();
        for (lane, number) in (0..LANES).zip(numbers) {
            row.re[lane] = number.re as f32;
            row.im[lane] = number.im as f32;
        }
        row
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex {
        Complex::new(self.re[lane].into(), self.im[lane].into())
    }

    #[inline(always)]
    pub fn load<S: Singles>(&self) -> Phasor<S> {
        Phasor { re: cast(self.re), im: cast(self.im) }
    }

    /// As a row of [`stdg_rows`].
    #[inline(always)]
    pub fn interleaved<T: Lanes>(&self) -> T {
        (T::widen(&cast(self.re)) * T::by_mode([1.0, 0.0])).plus(T::widen(&cast(self.im)), T::by_mode([0.0, 1.0]))
    }

    /// The reverse of [`Self::interleaved`].
    #[inline(always)]
    pub fn of_interleaved<T: Lanes>(row: T) -> Self {
        // As halves of integers, they take the compiler one instruction each.
        let lanes: [u64; LANES] = cast(row);
        let first = cast(each_lane!(|lane| lanes[lane] as u32));
        let second = cast(each_lane!(|lane| (lanes[lane] >> 32) as u32));
        if cfg!(target_endian = "little") { Self { re: first, im: second } } else { Self { re: second, im: first } }
    }

    /// One of the numbers, in every lane.
    #[inline(always)]
    pub fn broadcast<S: Singles>(&self, lane: usize) -> Phasor<S> {
        Phasor { re: S::broadcast(self.re[lane % LANES]), im: S::broadcast(self.im[lane % LANES]) }
    }

    #[inline(always)]
    pub fn store<S: Singles>(&mut self, value: Phasor<S>) {
        *self = Self { re: cast(value.re), im: cast(value.im) };
    }
}
