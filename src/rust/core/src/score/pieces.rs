//! What the fitted models say about each row.

use std::collections::BTreeMap;

use super::coefficients::LeaveOut;
use super::model::{Centers, CrossFit, Model};
use super::{Observed, Target};
use crate::basis::{Move, Moves};
use crate::cdf::{Link, Outcome, Slice};
use crate::linalg::{padded, Kernels, Panel, BLOCK_ROWS};

/// Slices evaluated at once, few enough to stay in cache.
const SLICE_TILE: usize = 6;

/// Columns over a block of rows.
pub struct Pieces {
    /// Per target, S: the integral of the CDF's derivative in the treatment, or of its difference.
    pub slope: Panel,
    /// Per target, R: the integral of the CDF less its observed counterpart.
    pub residual: Panel,
    /// Per intervention, the representer L.
    pub representer: Panel,
    /// Per slice whose coefficients are followed, the derivative of the row's loss in its index. Under
    /// the logit that is F - W.
    pub(super) gradient: Panel,
}

/// A slice that some targets use.
pub(super) struct Use {
    /// Its position among the model's slices.
    pub position: usize,
    pub slice: Slice,
    /// Those targets, with its weight in each.
    pub targets: Vec<(usize, f64)>,
}

pub struct Predictor<'a> {
    pub(super) kernels: Kernels,
    pub(super) link: Link,
    pub(super) outcome: Outcome<'a>,
    /// Sampling weights that average one.
    pub(super) weights: &'a [f64],
    pub(super) targets: &'a [Target],
    pub(super) uses: Vec<Use>,
}

impl<'a> Predictor<'a> {
    pub fn new(
        kernels: Kernels,
        link: Link,
        (outcome, weights): (Outcome<'a>, &'a [f64]),
        slices: &[Slice],
        targets: &'a [Target],
    ) -> Self {
        let mut uses = BTreeMap::<usize, Vec<_>>::new();
        for (index, target) in targets.iter().enumerate() {
            for &(position, weight) in &target.slices {
                uses.entry(position).or_default().push((index, weight));
            }
        }
        let as_use = |(position, targets)| Use { position, slice: slices[position], targets };
        Self {
            kernels,
            link,
            outcome,
            weights,
            targets,
            uses: uses.into_iter().map(as_use).collect(),
        }
    }

    /// How many columns its [`Pieces`] have under `model`.
    pub fn width(&self, model: &Model) -> usize {
        2 * self.targets.len() + model.riesz.len() + model.responses.len()
    }

    /// About how many multiply-adds a row takes under `model`.
    pub(super) fn row_cost(&self, model: &Model) -> usize {
        let terms = model.cdf_terms.len();
        self.uses.len() * (60 + 2 * terms) + model.responses.len() * terms * terms
    }

    /// The pieces of `rows`, each from a model that did not see it, where there is one.
    pub fn pieces(&self, split: &CrossFit, rows: &[usize]) -> Pieces {
        let [slope, residual, representer, gradient] =
            split.by_fold(rows, |model, rows| self.predict(model, rows, &split.centers));
        Pieces { slope, residual, representer, gradient }
    }

    /// On `rows`, M F of the first of `moves` for each target, and M L of each for its representer.
    pub fn moved(
        &self,
        split: &CrossFit,
        moves: &[Move],
        rows: &[usize],
        pieces: &Pieces,
    ) -> [Panel; 2] {
        let moves = Moves::on(self.kernels, moves, rows, &[&vec![1.0; rows.len()]]);
        let apply = |slopes: &Panel, which: fn(usize) -> usize| {
            let mut moved = Panel::zeros(rows.len(), slopes.width());
            for (j, column) in moved.columns_mut().enumerate() {
                moves.add_rows(which(j), 1.0, slopes.column(j), column);
            }
            moved
        };
        let [of_representers] =
            split.by_fold(rows, |model, rows| [model.representer_slopes(self.kernels, rows)]);
        [apply(&pieces.slope, |_| 0), apply(&of_representers, |j| j)]
    }

    /// Per target, what the CDF is compared with on `rows`.
    pub fn observed(&self, rows: &[usize]) -> Panel {
        let (mut observed, responses) =
            (self.beside_responses(rows, 1.0), self.outcome.gather(rows));
        let mut response = [0.0; BLOCK_ROWS];
        for each in &self.uses {
            responses.fill(self.kernels, each.slice, 0, &mut response);
            self.add_response(each, 1.0, &response, &mut observed);
        }
        observed
    }

    fn beside_responses(&self, rows: &[usize], sign: f64) -> Panel {
        let mut observed = Panel::zeros(rows.len(), self.targets.len());
        let y = Vec::from_iter(rows.iter().map(|&row| self.outcome.values[row]));
        for (target, column) in self.targets.iter().zip(observed.columns_mut()) {
            let values = column.iter_mut().zip(&y);
            values.for_each(|(value, &y)| *value = sign * target.observed.beside_responses(y));
        }
        observed
    }

    fn add_response(&self, each: &Use, sign: f64, response: &[f64], out: &mut Panel) {
        for &(target, weight) in &each.targets {
            if matches!(self.targets[target].observed, Observed::Responses) {
                self.kernels.add_scaled(sign * weight, response, out.column_mut(target));
            }
        }
    }

    /// The fields of [`Pieces`].
    fn predict(&self, model: &Model, rows: &[usize], centers: &Option<Centers>) -> [Panel; 4] {
        let (kernels, height) = (self.kernels, padded(rows.len()));
        let widths = [SLICE_TILE, SLICE_TILE, self.targets.len(), model.responses.len()];
        let [mut indices, mut index_slopes, mut slope, mut gradient] =
            widths.map(|width| Panel::zeros(height, width));
        let (block, responses) = (model.block(kernels, rows, centers), self.outcome.gather(rows));
        let mut residual = self.beside_responses(rows, -1.0);
        let mut leave_out = LeaveOut::new(self, model, &block, rows);
        let mut response = vec![0.0; height];
        for (tile, uses) in self.uses.chunks(SLICE_TILE).enumerate() {
            let (all, moving): (Vec<&[f64]>, Vec<&[f64]>) = uses
                .iter()
                .map(|each| (&model.cdf[each.position][..], &model.moving_cdf[each.position][..]))
                .unzip();
            kernels.combine(&block.values, &all, &mut indices);
            kernels.combine(&block.slopes, &moving, &mut index_slopes);
            let columns = indices.columns_mut().zip(index_slopes.columns_mut());
            for ((k, each), (index, index_slope)) in (tile * SLICE_TILE..).zip(uses).zip(columns) {
                responses.fill(kernels, each.slice, 0, &mut response);
                if let Some(measured) = model.responses.get(k) {
                    leave_out.apply(measured, &response, index, index_slope);
                    gradient.column_mut(k).copy_from_slice(index);
                    self.link.gradient(
                        kernels,
                        gradient.column_mut(k),
                        &response,
                        &[1.0; BLOCK_ROWS],
                    );
                }
                model.link_cdf(kernels, self.link, index, index_slope);
                for &(target, weight) in &each.targets {
                    kernels.add_scaled(weight, index_slope, slope.column_mut(target));
                    kernels.add_scaled(weight, index, residual.column_mut(target));
                }
                self.add_response(each, -1.0, &response, &mut residual);
            }
        }
        [slope, residual, block.representer, gradient]
    }
}
