//! The conditional CDF of the outcome: a fractional regression of 1{Y <= y} on each slice of y.

mod likelihood;
mod link;
pub(crate) mod logistic;
mod newton;
mod nodes;
mod selection;
mod separation;
mod slice;
mod steps;

pub use likelihood::{Likelihood, Threshold};
pub use link::Link;
pub use nodes::fit_nodes;
pub use selection::{select_terms, LikelihoodLoss};
pub use separation::mark_separated;
pub use slice::{Outcome, Responses, Slice};

use crate::basis::Sparse;

#[derive(Clone, Debug)]
pub struct CdfFit {
    pub fit: Sparse,
    pub converged: bool,
}
