//! The mean negative log-likelihood of 1{Y <= y} and its derivatives.

use ndarray::Array2;

use super::logistic::SATURATED;
use crate::basis::{Sample, Sparse, INTERCEPT};
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::settings::Settings;
use crate::Result;

/// Multiply-adds that one evaluation of the link is worth.
pub(super) const LINK_COST: usize = 50;

#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    pub value: f64,
    /// The index of the fit without terms: the link's quantile at the share below the threshold.
    pub null_index: f64,
}

impl Threshold {
    /// Whether all rows fall on one side, which leaves nothing to fit.
    pub fn is_degenerate(&self) -> bool {
        self.null_index.abs() >= SATURATED
    }

    pub fn null_fit(&self) -> Sparse {
        Sparse { terms: vec![INTERCEPT], coefficients: vec![self.null_index] }
    }
}

/// Coefficients at which to evaluate the likelihood of one threshold.
pub(super) struct Trial {
    pub threshold: f64,
    pub x: Vec<f64>,
    pub needs_loss: bool,
}

pub(super) struct Evaluation {
    /// Zero if it was not asked for.
    pub loss: f64,
    pub gradient: Vec<f64>,
}

pub struct Likelihood<'a> {
    pub sample: &'a Sample<'a>,
    pub settings: Settings,
    pub(super) y: Vec<f64>,
}

impl<'a> Likelihood<'a> {
    pub fn new(sample: &'a Sample<'a>, outcome: &[f64], settings: Settings) -> Self {
        Self { sample, settings, y: sample.gather(outcome) }
    }

    /// Describes thresholds, which must be in increasing order.
    pub fn thresholds(&self, values: &[f64]) -> Vec<Threshold> {
        let mut bins = vec![0.0; values.len() + 1];
        for (&y, &weight) in self.y.iter().zip(&self.sample.weights) {
            bins[values.partition_point(|&value| value < y)] += weight;
        }
        let describe = |(position, &value): (usize, &f64)| {
            let (below, above) = bins.split_at(position + 1);
            let (below, above): (f64, f64) = (below.iter().sum(), above.iter().sum());
            let index = self.settings.link.quantile(below / (below + above));
            Threshold { value, null_index: index.clamp(-SATURATED, SATURATED) }
        };
        values.iter().enumerate().map(describe).collect()
    }

    /// The loss and gradient over `terms` at several thresholds, in one pass over the rows.
    pub(super) fn evaluate(&self, terms: &[usize], trials: &[Trial]) -> Result<Vec<Evaluation>> {
        let coefficients: Vec<&[f64]> = trials.iter().map(|trial| &trial.x[..]).collect();
        let (sample, kernels) = (self.sample, self.sample.context.kernels);
        let (size, count, terms) = (terms.len(), trials.len(), sample.select(terms));
        let scratch = || (Panel::zeros(BLOCK_ROWS, size), Panel::zeros(BLOCK_ROWS, count));
        let (len, cost) = (count * (size + 1), count * (2 * size + LINK_COST) + 4 * size);
        let sums = sample.sum_blocks(len, cost, scratch, |(values, index), rows, total| {
            let (losses, gradients) = total.split_at_mut(count);
            let (y, weights) = (&self.y[rows.clone()], &sample.weights[rows.clone()]);
            sample.fill(&terms, rows, values);
            kernels.combine(values, &coefficients, index);
            for ((index, loss), trial) in index.columns_mut().zip(losses).zip(trials) {
                let (link, response) = (self.settings.link, (y, trial.threshold));
                if trial.needs_loss {
                    *loss += link.score(kernels, index, response, weights);
                } else {
                    link.gradient(kernels, index, response, weights);
                }
            }
            kernels.cross(values, index, Part::All, gradients);
            Ok(())
        })?;
        let gradient = |t: usize| sums[count + t..].iter().step_by(count).copied().collect();
        Ok((0..count).map(|t| Evaluation { loss: sums[t], gradient: gradient(t) }).collect())
    }

    pub(super) fn hessian(
        &self,
        terms: &[usize],
        threshold: f64,
        at: &[f64],
    ) -> Result<Array2<f64>> {
        let kernels = self.sample.context.kernels;
        self.sample.weighted_gram(terms, |values, rows, out| {
            kernels.combine(values, &[at], out);
            let curvature = out.column_mut(0);
            self.settings.link.curvature(kernels, curvature, (&self.y[rows.clone()], threshold));
            kernels.multiply(&self.sample.weights[rows], curvature);
        })
    }
}
