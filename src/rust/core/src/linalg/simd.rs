//! The choice of vector instructions at run time.

use pulp::{Arch, Simd};

/// The instruction set that the inner loops run on.
#[derive(Clone, Copy, Debug)]
pub struct Kernels(pub(crate) Arch);

impl Kernels {
    pub fn detect() -> Self {
        Self(Arch::new())
    }

    /// The fallback that runs on any processor.
    pub fn portable() -> Self {
        Self(Arch::Scalar)
    }
}

/// Calls `function(simd, arguments...)`, compiled once for each instruction set. The function
/// must be `#[inline(always)]`, or it is compiled outside the wider instruction set.
macro_rules! dispatch {
    ($kernels:expr, $function:ident($($argument:expr),*)) => {
        match $kernels.0 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => simd.vectorize($crate::linalg::simd::once(
                #[inline(always)]
                || $function(simd, $($argument),*),
            )),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => $function(simd, $($argument),*),
            _ => $function(pulp::Scalar, $($argument),*),
        }
    };
}
pub(crate) use dispatch;

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim that is not inlined,
/// which would leave its body outside the wider instruction set.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// `a * b + c`, fused only where the hardware does it: the library version is far slower.
#[inline(always)]
pub(crate) fn fma<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::IS_SCALAR {
        a * b + c
    } else {
        a.mul_add(b, c)
    }
}
