//! Dense linear algebra on blocks of rows.
//!
//! The products here are thin (hundreds of rows by a handful of columns) and run millions of
//! times, so they work in place where a general matrix library would pack and allocate per call.
//! faer 0.19 is slower at them and would add over 3 MB to the tarball; current ones need Rust 1.84.

mod cholesky;
mod panel;
mod products;
pub(crate) mod simd;

pub use cholesky::{Cholesky, Pivoting};
pub use panel::{as_slices, padded, Panel, View, BLOCK_ROWS};
pub use products::{symmetric_from_lower, Part};
pub use simd::Kernels;
