//! The orthogonal score. One routine serves ranges, quantiles, policies, weights, clusters and folds.
//!
//! The names are those of the method vignette. A target is a weighted sum of slices of the outcome.
//! Over it, row i has M F, the move of its CDF, and the residual R, that CDF less what was observed.
//! With the representer L:
//!
//! ```text
//! Γ    = -M F - L R
//! a(q) = mean(M F + L R) for a target at the quantile q
//! T(τ) = a(q) * factor * (1{Y < q} + 1{Y = q} / 2 - τ)
//! s    = (Γ - T(τ1) + T(τ2)) / Δ
//! ```
//!
//! A whole change has a [`Shift`] in the place of each T. Any number of moves are scored in one
//! call, and a [`LinearMap`] turns their influences into those of the statistics that are wanted.
//!
//! Where only some rows are asked about, all rows have their L R, and only those have the rest.

mod coefficients;
mod covariance;
mod estimate;
mod family;
mod follow;
mod influence;
mod intervention;
mod jackknife;
mod leave_out;
mod means;
mod memory;
mod model;
mod pieces;
mod ranks;
mod target;

pub use coefficients::{Pulled, Refit};
pub use covariance::Units;
pub use estimate::{Estimates, Reported, Score};
pub use influence::{Influence, LinearMap};
pub use intervention::{Correction, Groups, Intervention, Projection};
pub use jackknife::Jackknife;
pub use memory::Memory;
pub use model::{Centers, CrossFit, Model};
pub use pieces::{Pieces, Predictor};
pub use ranks::{Follow, Place};
pub use target::{End, Mass, Observed, Shift, Target};

/// The part of the progress bar for each pass over the rows: coefficients, means and covariance.
const PASS_SHARE: f64 = 1.0 / 3.0;
