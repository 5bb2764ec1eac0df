//! The logit and probit links, on blocks of rows.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::{erfc, erfc_inv};

use super::logistic::{cdf, residual, score};
use crate::linalg::simd::dispatch;
use crate::linalg::{Kernels, BLOCK_ROWS};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Logit,
    Probit,
}

/// The outcomes of a block of rows, and the threshold that makes them binary.
pub type Response<'a> = (&'a [f64], f64);

impl Link {
    /// The index at which the CDF equals `probability`.
    pub fn quantile(self, probability: f64) -> f64 {
        match self {
            Link::Logit => (probability / (1.0 - probability)).ln(),
            Link::Probit => -SQRT_2 * erfc_inv(2.0 * probability),
        }
    }

    /// The CDF at one index.
    pub fn probability(self, index: f64) -> f64 {
        match self {
            Link::Logit => (1.0 + (-index).exp()).recip(),
            Link::Probit => normal_cdf(index),
        }
    }

    /// Replaces each index by its CDF and sets `density` to the CDF's derivative there.
    pub fn cdf(self, kernels: Kernels, index: &mut [f64], density: &mut [f64]) {
        match self {
            Link::Logit => dispatch!(kernels, cdf(index, density)),
            Link::Probit => {
                for (index, density) in index.iter_mut().zip(density) {
                    (*index, *density) = (normal_cdf(*index), normal_density(*index));
                }
            }
        }
    }

    /// Returns the weighted negative log-likelihood, and replaces each index by its derivative.
    pub fn score(
        self,
        kernels: Kernels,
        index: &mut [f64],
        response: Response,
        weights: &[f64],
    ) -> f64 {
        let mut loss = [0.0; BLOCK_ROWS];
        match self {
            Link::Logit => dispatch!(kernels, score(index, response, weights, &mut loss)),
            Link::Probit => {
                for (row, index) in index.iter_mut().enumerate() {
                    let sign = if response.0[row] <= response.1 { 1.0 } else { -1.0 };
                    let (log_cdf, hazard) = probit_tail(sign * *index);
                    (loss[row], *index) = (-log_cdf, -sign * weights[row] * hazard);
                }
            }
        }
        kernels.dot(weights, &loss)
    }

    /// As [`Self::score`], without the cost of the loss.
    pub fn gradient(
        self,
        kernels: Kernels,
        index: &mut [f64],
        response: Response,
        weights: &[f64],
    ) {
        match self {
            Link::Logit => dispatch!(kernels, residual(index, response, weights)),
            Link::Probit => _ = self.score(kernels, index, response, weights),
        }
    }

    /// Replaces each index by the second derivative of its negative log-likelihood.
    pub fn curvature(self, kernels: Kernels, index: &mut [f64], response: Response) {
        match self {
            Link::Logit => {
                let mut density = [0.0; BLOCK_ROWS];
                self.cdf(kernels, index, &mut density);
                index.copy_from_slice(&density[..index.len()]);
            }
            Link::Probit => {
                for (index, &y) in index.iter_mut().zip(response.0) {
                    let margin = if y <= response.1 { *index } else { -*index };
                    let hazard = probit_tail(margin).1;
                    *index = (hazard * (hazard + margin)).clamp(0.0, 1.0);
                }
            }
        }
    }
}

fn normal_cdf(x: f64) -> f64 {
    0.5 * erfc(-x / SQRT_2)
}

fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / (2.0 * PI).sqrt()
}

/// The log of the normal CDF and its derivative, also where the CDF itself underflows.
fn probit_tail(x: f64) -> (f64, f64) {
    if x > -30.0 {
        let probability = normal_cdf(x);
        return (probability.ln(), normal_density(x) / probability);
    }
    let inverse_square = (x * x).recip();
    let hazard =
        -x / (1.0 - inverse_square * (1.0 - inverse_square * (3.0 - 15.0 * inverse_square)));
    (-0.5 * x * x - 0.5 * (2.0 * PI).ln() - hazard.ln(), hazard)
}
