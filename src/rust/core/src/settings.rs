//! The method and its tuning constants.

use crate::basis::INTERCEPT;
use crate::cdf::Link;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Pooled,
    Paper,
    Unpenalized,
}

impl Method {
    /// The terms that neither lasso may shrink, given those that the basis keeps.
    pub fn unpenalized(self, kept: &[usize]) -> &[usize] {
        match self {
            Method::Paper => &[INTERCEPT],
            Method::Pooled | Method::Unpenalized => kept,
        }
    }

    /// Whether the slope a(q) at the end of a range is debiased, or its plug-in term alone.
    pub fn debiases_ends(self) -> bool {
        match self {
            Method::Paper => false,
            Method::Pooled | Method::Unpenalized => true,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    pub link: Link,
    /// The prior precision of each refitted slope; the penalty is this over n.
    pub ridge: f64,
    /// The same for the kept slopes in a lasso. Many of them could separate the outcome.
    pub kept_ridge: f64,
    /// The factor by which the CDF's penalty exceeds the noise it must dominate.
    pub penalty_factor: f64,
    /// Over log n, the chance that the noise beats the CDF's penalty.
    pub penalty_level: f64,
    pub lasso_fits: usize,
    pub riesz_factor: f64,
    /// The largest violation of an optimality condition that counts as converged.
    pub tolerance: f64,
    /// The same in the fits that only choose terms, or give others a start.
    pub selection_tolerance: f64,
    pub max_iterations: usize,
}
