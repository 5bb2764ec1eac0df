//! The mean negative log-likelihood of 1{Y <= y} and its derivatives.

use ndarray::Array2;

use super::logistic::SATURATED;
use crate::basis::{align, union, Sample, Sparse, INTERCEPT};
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::settings::Settings;
use crate::Result;

/// Multiply-adds that one evaluation of the link is worth.
pub(super) const LINK_COST: usize = 50;
/// With fewer rows, and fewer rows times terms, a pass is too brief to share. Threads then take
/// groups of thresholds instead.
const FEW_ROWS: usize = 20_000;
const MANY_VALUES: usize = 20_000_000;
const SMALL_GROUPS: usize = 2;
/// The residuals of this many thresholds stay in cache through a pass.
const LARGEST_GROUP: usize = 12;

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
pub(super) struct Trial<'a> {
    pub threshold: f64,
    pub terms: &'a [usize],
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

    /// How many out of `count` thresholds should share their passes over `terms` terms.
    pub(super) fn group_size(&self, count: usize, terms: usize) -> usize {
        let is_brief = self.y.len() < FEW_ROWS && self.y.len() * terms < MANY_VALUES;
        let groups = if is_brief { SMALL_GROUPS } else { 1 };
        count.div_ceil(groups).clamp(1, LARGEST_GROUP)
    }

    /// Describes thresholds, which must be in increasing order.
    pub fn thresholds(&self, values: &[f64]) -> Vec<Threshold> {
        let mut bins = vec![0.0; values.len() + 1];
        for (&y, &weight) in self.y.iter().zip(&self.sample.weights) {
            bins[values.partition_point(|&value| value < y)] += weight;
        }
        let running = |sum: &mut f64, bin: &f64| {
            *sum += bin;
            Some(*sum)
        };
        let below = Vec::from_iter(bins.iter().scan(0.0, running));
        let describe = |(&value, share): (&f64, &f64)| {
            let index = self.settings.link.quantile(share / below[values.len()]);
            Threshold { value, null_index: index.clamp(-SATURATED, SATURATED) }
        };
        values.iter().zip(&below).map(describe).collect()
    }

    /// Each trial's loss and gradient, in one pass over the rows. Neighbouring thresholds use much
    /// the same terms, so it is cheapest to form their union once and pad with zeros.
    pub(super) fn evaluate(&self, trials: &[Trial]) -> Result<Vec<Evaluation>> {
        let all = union(trials.iter().map(|trial| trial.terms));
        let padded = Vec::from_iter(trials.iter().map(|trial| align(trial.terms, &trial.x, &all)));
        let coefficients = Vec::from_iter(padded.iter().map(Vec::as_slice));
        let (sample, kernels) = (self.sample, self.sample.context.kernels);
        let (size, count, terms) = (all.len(), trials.len(), sample.select(&all));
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
        let read = |(t, trial): (usize, &Trial)| {
            let slope = |term: &usize| sums[count * (1 + all.partition_point(|j| j < term)) + t];
            Evaluation { loss: sums[t], gradient: trial.terms.iter().map(slope).collect() }
        };
        Ok(trials.iter().enumerate().map(read).collect())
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
