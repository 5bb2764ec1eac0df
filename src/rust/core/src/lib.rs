//! The numerics of ocppe, with no R in them.
//!
//! Data flows one way: [`adaptive`] boils the controls down to indices, [`basis`] evaluates terms on blocks of rows, [`nuisance`] fits the
//! conditional CDF and the Riesz representer, [`score`] turns them into estimates and influences,
//! and [`bootstrap`] and [`policy`] work from those.

pub mod adaptive;
pub mod basis;
pub mod bootstrap;
pub mod cdf;
pub mod context;
pub mod folds;
pub mod groups;
pub mod lasso;
pub mod linalg;
pub mod nuisance;
pub mod outcome;
pub mod policy;
pub mod riesz;
pub mod rounding;
pub mod score;
pub mod screen;
pub mod settings;
pub mod ties;

pub mod parallel;
mod random;

pub use context::{Context, Error, Result};
