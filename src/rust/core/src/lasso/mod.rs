//! The lasso machinery that the conditional CDF and the Riesz representer share.

mod quadratic;
mod working_set;

pub use quadratic::Quadratic;
pub use working_set::{solve_lassos, Lasso, Restricted, SmoothLoss};

/// How far the lasso's optimality conditions are from holding, at the worst coefficient.
pub fn violation(coefficients: &[f64], gradient: &[f64], penalties: &[f64]) -> f64 {
    let each = coefficients.iter().zip(gradient).zip(penalties).map(|((&b, &g), &penalty)| {
        if b == 0.0 {
            g.abs() - penalty
        } else {
            (g + penalty * b.signum()).abs()
        }
    });
    largest(each)
}

/// The largest value or zero. NaN counts as infinite, so that it never passes for convergence.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |top, value| if value.is_nan() { f64::INFINITY } else { top.max(value) })
}
