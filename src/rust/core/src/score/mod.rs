//! The orthogonal score. One routine serves ranges, quantiles, policies, weights, clusters and folds.
//!
//! The names are those of the method vignette. Row i has the velocity v, the representer L, the
//! slope S (the integral of dF/dD over the range) and the residual R (that of F - 1{Y <= y}):
//!
//! ```text
//! Γ    = -v S - L R
//! a(q) = mean(v dF/dD(q)) + mean(L (F(q) - 1{Y <= q}))
//! T(τ) = a(q) / f(q) * (1{Y < q} + 1{Y = q} / 2 - τ)
//! s    = (Γ - T(τ1) + T(τ2)) / Δ
//! ```

mod covariance;
mod estimate;
mod influence;
mod intervention;
mod means;
mod memory;
mod pieces;
mod target;

pub use covariance::Units;
pub use estimate::{Estimates, Reported, Score};
pub use influence::Influence;
pub use intervention::{Correction, Groups, Intervention, Projection};
pub use memory::Memory;
pub use pieces::{Centers, CrossFit, Model, Pieces, Predictor};
pub use target::{End, Mass, Span, Target};
