//! The kernels for x86-64 machines without AVX2.
//!
//! They are the same source as all others. Such machines are rare, and unrolling the loops for them would take a
//! quarter of the build. A crate of their own lets the workspace's profile compile them for size instead.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

use stdg_kernels::{KernelSet, Sizes};
use stdg_tensor::Simd;

/// The kernels of these sizes for any instruction set.
#[inline(never)]
pub fn kernels(simd: Simd, sizes: Sizes) -> KernelSet {
    KernelSet::tuned(simd, sizes).unwrap_or_else(|| Simd::portable(sizes))
}
