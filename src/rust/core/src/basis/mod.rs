//! The basis b(D, X), evaluated a block of rows at a time so that it never exists whole.

mod curve;
mod design;
mod moments;
mod moves;
mod sample;
mod sparse;
mod stratum;
mod sweep;
mod term;

pub(crate) use curve::pieces_of;
pub use curve::{BrokenLine, Heap, Located, Spline};
pub use design::{Design, Shape, Slopes, Standardized, Variable};
pub use moments::standardize_terms;
pub use moves::{Move, Moves};
pub use sample::Sample;
pub use sparse::{align, union, Sparse};
pub use stratum::{Strata, Stratum};
pub use term::Term;

/// Its position in every table of terms.
pub const INTERCEPT: usize = 0;

/// A term counts as collinear when the others leave less than this share of its variance.
pub const COLLINEAR: f64 = 1e-10;

/// Terms evaluated at once in a pass over all of them, few enough to stay in cache.
const TILE: usize = 8;
