//! The logit and probit links, on blocks of rows. A response is a share from 0 to 1.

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

    /// Sets the CDF's first derivative at each index, and its second, the `bend`.
    pub fn derivatives(
        self,
        kernels: Kernels,
        index: &[f64],
        density: &mut [f64],
        bend: &mut [f64],
    ) {
        bend.copy_from_slice(index);
        self.cdf(kernels, bend, density);
        for ((bend, &index), &density) in bend.iter_mut().zip(index).zip(&*density) {
            *bend = match self {
                Link::Logit => density * (1.0 - 2.0 * *bend),
                Link::Probit => -density * index,
            };
        }
    }

    /// Returns the weighted negative log-likelihood, and replaces each index by its derivative.
    pub fn score(
        self,
        kernels: Kernels,
        index: &mut [f64],
        response: &[f64],
        weights: &[f64],
    ) -> f64 {
        let mut loss = [0.0; BLOCK_ROWS];
        match self {
            Link::Logit => dispatch!(kernels, score(index, response, weights, &mut loss)),
            Link::Probit => {
                for (row, index) in index.iter_mut().enumerate() {
                    let [own, gradient, _] = probit_loss(*index, response[row]);
                    (loss[row], *index) = (own, weights[row] * gradient);
                }
            }
        }
        kernels.dot(weights, &loss)
    }

    /// As [`Self::score`], without the cost of the loss.
    pub fn gradient(self, kernels: Kernels, index: &mut [f64], response: &[f64], weights: &[f64]) {
        match self {
            Link::Logit => dispatch!(kernels, residual(index, response, weights)),
            Link::Probit => _ = self.score(kernels, index, response, weights),
        }
    }

    /// Replaces each index by the second derivative of its negative log-likelihood.
    pub fn curvature(self, kernels: Kernels, index: &mut [f64], response: &[f64]) {
        match self {
            Link::Logit => {
                let mut density = [0.0; BLOCK_ROWS];
                self.cdf(kernels, index, &mut density);
                index.copy_from_slice(&density[..index.len()]);
            }
            Link::Probit => {
                for (index, &response) in index.iter_mut().zip(response) {
                    *index = probit_loss(*index, response)[2];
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

/// The negative log-likelihood, with its first two derivatives in the index.
fn probit_loss(index: f64, response: f64) -> [f64; 3] {
    let sides = [(1.0, response), (-1.0, 1.0 - response)].into_iter().filter(|side| side.1 > 0.0);
    sides.fold([0.0; 3], |[loss, gradient, curvature], (sign, share)| {
        let (log_cdf, hazard) = probit_tail(sign * index);
        let bend = (hazard * (hazard + sign * index)).clamp(0.0, 1.0);
        [loss - share * log_cdf, gradient - share * sign * hazard, curvature + share * bend]
    })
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
