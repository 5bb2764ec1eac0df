//! The mean negative log-likelihood of a slice's response, and its derivatives.

use std::ops::Range;

use ndarray::Array2;

use super::logistic::SATURATED;
use super::{Outcome, Responses, Slice};
use crate::basis::{align, union, Sample, Sparse, Stratum, INTERCEPT};
use crate::linalg::{as_slices, Panel, Part, BLOCK_ROWS};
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
const LARGEST_GROUP: usize = 24;
/// A Hessian from rows whose F (1 - F) sum to this for each term is good to about a tenth.
const INFORMATION_A_TERM: f64 = 100.0;
const LONGEST_STRIDE: usize = 16;

/// A slice, as a threshold on the sample's outcomes.
#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    pub slice: Slice,
    /// The index of the fit without terms: the link's quantile at the mean response.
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
    pub slice: Slice,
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
    responses: Responses,
}

impl<'a> Likelihood<'a> {
    pub fn new(sample: &'a Sample<'a>, outcome: Outcome, settings: Settings) -> Self {
        Self { sample, settings, responses: outcome.gather(sample.rows) }
    }

    /// The response of `slice` on a block of rows.
    pub(super) fn response(&self, slice: Slice, rows: &Range<usize>) -> [f64; BLOCK_ROWS] {
        let mut response = [0.0; BLOCK_ROWS];
        self.responses.fill(self.sample.context.kernels, slice, rows.start, &mut response);
        response
    }

    /// How many out of `count` thresholds should share their passes over `terms` terms.
    pub(super) fn group_size(&self, count: usize, terms: usize) -> usize {
        let rows = self.sample.weights.len();
        let is_brief = rows < FEW_ROWS && rows * terms < MANY_VALUES;
        let groups = if is_brief { SMALL_GROUPS } else { 1 };
        count.div_ceil(groups).clamp(1, LARGEST_GROUP)
    }

    pub fn thresholds(&self, slices: &[Slice]) -> Result<Vec<Threshold>> {
        let (sample, kernels) = (self.sample, self.sample.context.kernels);
        // The total is summed as the responses are, so that a response of all ones has the share one.
        let all = [&[Slice::at(f64::MAX)], slices].concat();
        let sums = sample.sum_blocks(
            all.len(),
            4 * all.len(),
            || (),
            |(), rows, total| {
                for (&slice, total) in all.iter().zip(total) {
                    *total +=
                        kernels.dot(&sample.weights[rows.clone()], &self.response(slice, &rows));
                }
                Ok(())
            },
        )?;
        let describe = |(&slice, sum): (&Slice, &f64)| {
            let index = self.settings.link.quantile(sum / sums[0]);
            Threshold { slice, null_index: index.clamp(-SATURATED, SATURATED) }
        };
        Ok(slices.iter().zip(&sums[1..]).map(describe).collect())
    }

    /// Each trial's loss and gradient, in one pass over the rows. Neighbouring thresholds use much
    /// the same terms, so it is cheapest to form their union once and pad with zeros.
    pub(super) fn evaluate(&self, trials: &[Trial]) -> Result<Vec<Evaluation>> {
        let all = union(trials.iter().map(|trial| trial.terms));
        let padded = Vec::from_iter(trials.iter().map(|trial| align(trial.terms, &trial.x, &all)));
        let zero = |trial: &Trial| Evaluation { loss: 0.0, gradient: vec![0.0; trial.terms.len()] };
        let mut found = Vec::from_iter(trials.iter().map(zero));
        for stratum in self.sample.strata(&all) {
            let sums = self.sum_stratum(&stratum, trials, &padded)?;
            for (t, (found, trial)) in found.iter_mut().zip(trials).enumerate() {
                found.loss += sums[t];
                for (slope, term) in found.gradient.iter_mut().zip(trial.terms) {
                    let (position, multiple) = stratum.sources[all.partition_point(|j| j < term)];
                    *slope += multiple * sums[trials.len() * (1 + position) + t];
                }
            }
        }
        Ok(found)
    }

    /// The trials' losses in a `stratum`, and then their slopes in each of its terms.
    fn sum_stratum(
        &self,
        stratum: &Stratum,
        trials: &[Trial],
        at: &[Vec<f64>],
    ) -> Result<Vec<f64>> {
        let folded = Vec::from_iter(at.iter().map(|at| stratum.fold(at)));
        let (sample, kernels, coefficients) =
            (self.sample, self.sample.context.kernels, as_slices(&folded));
        let (size, count) = (stratum.terms.len(), trials.len());
        let scratch = || (Panel::zeros(BLOCK_ROWS, size), Panel::zeros(BLOCK_ROWS, count));
        let sizes = (count * (size + 1), count * (2 * size + LINK_COST) + 4 * size);
        sample.sum_some(
            (stratum.blocks.clone(), 1),
            sizes,
            scratch,
            |(values, index), rows, total| {
                let (losses, gradients) = total.split_at_mut(count);
                let weights = &sample.weights[rows.clone()];
                sample.fill(&stratum.terms, rows.clone(), values);
                kernels.combine(values, &coefficients, index);
                for ((index, loss), trial) in index.columns_mut().zip(losses).zip(trials) {
                    let (link, response) = (self.settings.link, &self.response(trial.slice, &rows));
                    if trial.needs_loss {
                        *loss += link.score(kernels, index, response, weights);
                    } else {
                        link.gradient(kernels, index, response, weights);
                    }
                }
                kernels.cross(values, index, Part::All, gradients);
                Ok(())
            },
        )
    }

    /// One block in this many gives a Hessian near `at` that is good enough to steer by.
    pub(super) fn stride(&self, at: &[f64]) -> usize {
        let share = self.settings.link.probability(at[INTERCEPT]);
        let information = self.sample.size() * share * (1.0 - share);
        ((information / (INFORMATION_A_TERM * at.len() as f64)) as usize).clamp(1, LONGEST_STRIDE)
    }

    pub(super) fn hessian(
        &self,
        terms: &[usize],
        slice: Slice,
        at: &[f64],
        stride: usize,
    ) -> Result<Array2<f64>> {
        let kernels = self.sample.context.kernels;
        self.sample.weighted_gram((terms, at), stride, |rows, index| {
            self.settings.link.curvature(kernels, index, &self.response(slice, &rows));
            kernels.multiply(&self.sample.weights[rows], index);
        })
    }
}
