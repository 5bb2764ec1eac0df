//! The orthogonal score. One routine serves ranges, quantiles, policies, weights, clusters and folds.

mod covariance;
mod estimate;
mod influence;
mod memory;
mod pieces;
mod target;

pub use covariance::Units;
pub use estimate::{Correction, Estimates, Groups, Intervention, Score};
pub use influence::Influence;
pub use memory::Memory;
pub use pieces::{CrossFit, Model, Pieces, Predictor};
pub use target::{End, Mass, Span, Target};
