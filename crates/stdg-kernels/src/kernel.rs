//! The type that all kernels belong to, and the shapes of its arrays.

use std::marker::PhantomData;

/// `D` dimensions, `C = D + 1` components, `N` modes a direction; `Z` is `N` in 3D and 1 in 2D.
pub(crate) struct Kernel<T, const D: usize, const C: usize, const N: usize, const Z: usize>(pub PhantomData<T>);

pub(crate) type Cube<T, const N: usize, const Z: usize> = [[[T; N]; N]; Z];
pub(crate) type Square<T, const N: usize, const Z: usize> = [[T; N]; Z];
/// The unknowns of a batch, and the traces of its neighbors.
pub(crate) type Operands<'a, T, const C: usize, const N: usize, const Z: usize> =
    (&'a [[Cube<T, N, Z>; C]], &'a [[Square<T, N, Z>; C]]);

/// `0..count` as a loop that the compiler leaves rolled up unless it is short. Unrolled outer loops would overflow the
/// processor's cache of instructions, and take minutes to build.
#[inline(always)]
pub(crate) fn rolled(count: usize) -> impl Iterator<Item = usize> {
    // An index that cannot be out of bounds leaves the compiler no other clue to the count.
    (0..if count <= 2 { count } else { std::hint::black_box(count) }).map(move |i| i.min(count - 1))
}

/// Calls a function that takes the axis as a constant.
macro_rules! with_axis {
    ($axis:expr, $function:ident($($argument:expr),*)) => {
        match $axis {
            0 => Self::$function::<0>($($argument),*),
            2 if D == 3 => Self::$function::<2>($($argument),*),
            _ => Self::$function::<1>($($argument),*),
        }
    };
}
pub(crate) use with_axis;
