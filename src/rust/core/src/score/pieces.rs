//! What the fitted models say about each row.

use std::collections::BTreeMap;

use super::family::{families, Family, Linked};
use super::follow::Following;
use super::intervention::Intervention;
use super::leave_out::LeaveOut;
use super::model::{Block, Centers, CrossFit, Model};
use super::ranks::Indices;
use super::target::{Observed, Target};
use crate::cdf::{Link, Outcome, Responses, Slice};
use crate::linalg::{as_slices, padded, Kernels, Panel, BLOCK_ROWS};

/// Slices evaluated at once, few enough to stay in cache.
pub(super) const SLICE_TILE: usize = 6;

/// Columns over a block of rows. Targets are those of all families.
pub struct Pieces {
    /// Per target, S: the integral of the CDF's derivative in the treatment, or of its difference.
    pub slope: Panel,
    /// Per target, R: the integral of the CDF less its observed counterpart.
    pub residual: Panel,
    /// Per intervention, the representer L.
    pub representer: Panel,
    /// Per target, what joins L R where people are followed. Otherwise it has no columns.
    pub followed: Panel,
    /// Per slice whose coefficients are followed, F - W.
    pub(super) slice_residual: Panel,
    /// Per such slice, the derivative of the row's loss in its index. Under the logit it is the same.
    pub(super) gradient: Panel,
}

/// A slice that some targets use.
pub(super) struct Use {
    /// Its position among the model's slices.
    pub position: usize,
    pub slice: Slice,
    /// Per family, those targets, with its weight in each.
    pub targets: Vec<Vec<(usize, f64)>>,
}

pub struct Predictor<'a> {
    pub(super) kernels: Kernels,
    pub(super) link: Link,
    pub(super) outcome: Outcome<'a>,
    /// Sampling weights that average one.
    pub(super) weights: &'a [f64],
    /// 1 for each row that is asked about and else 0, unless all are.
    asked: Option<&'a [f64]>,
    /// Their share of the weight.
    asked_share: f64,
    pub(super) interventions: &'a [Intervention<'a>],
    pub(super) families: Vec<Family<'a>>,
    /// Each intervention's position among those.
    pub(super) family_of: Vec<usize>,
    pub(super) followings: Vec<Following<'a>>,
    pub(super) uses: Vec<Use>,
}

impl<'a> Predictor<'a> {
    /// An intervention without targets of its own has the `shared` ones.
    pub fn new(
        kernels: Kernels,
        link: Link,
        (outcome, weights): (Outcome<'a>, &'a [f64]),
        (slices, shared): (&[Slice], &'a [Target]),
        interventions: &'a [Intervention<'a>],
    ) -> Self {
        let families = families(interventions, shared);
        let mut family_of = vec![0; interventions.len()];
        let mut uses = BTreeMap::<usize, Vec<Vec<_>>>::new();
        let mut followings = Vec::new();
        for (f, family) in families.iter().enumerate() {
            if let Some(follow) = &interventions[family.members[0]].follow {
                followings.push(Following::new(f, follow));
                for &position in &follow.slices {
                    uses.entry(position).or_insert_with(|| vec![vec![]; families.len()]);
                }
            }
            family.members.iter().for_each(|&j| family_of[j] = f);
            for (t, target) in family.targets.iter().enumerate() {
                for &(position, weight) in &target.slices {
                    let all = uses.entry(position).or_insert_with(|| vec![vec![]; families.len()]);
                    all[f].push((t, weight));
                }
            }
        }
        let as_use = |(position, targets)| Use { position, slice: slices[position], targets };
        let uses = uses.into_iter().map(as_use).collect();
        let (asked, asked_share) = (None, 1.0);
        Self {
            kernels,
            link,
            outcome,
            weights,
            asked,
            asked_share,
            interventions,
            families,
            family_of,
            followings,
            uses,
        }
    }

    /// The ranges and the groups' shares become those of the `asked` rows. No move may touch others.
    pub fn among(self, asked: Option<&'a [f64]>) -> Self {
        let share = |asked| self.kernels.dot(self.weights, asked) / self.weights.len() as f64;
        Self { asked, asked_share: asked.map_or(1.0, share), ..self }
    }

    /// 1 if the row is asked about, and else 0.
    pub(super) fn asked(&self, row: usize) -> f64 {
        self.asked.map_or(1.0, |asked| asked[row])
    }

    /// The same, scaled to average one.
    pub(super) fn counted(&self, row: usize) -> f64 {
        self.asked(row) / self.asked_share
    }

    pub fn family(&self, intervention: usize) -> &Family<'a> {
        &self.families[self.family_of[intervention]]
    }

    /// Where the slice at `position` lies among those in use.
    pub(super) fn use_of(&self, position: usize) -> usize {
        self.uses.partition_point(|each| each.position < position)
    }

    pub(super) fn count_targets(&self) -> usize {
        self.families.last().map_or(0, |last| last.columns.end)
    }

    /// How many columns its [`Pieces`] have under `model`.
    pub fn width(&self, model: &Model) -> usize {
        let per_target = if self.followings.is_empty() { 2 } else { 3 };
        per_target * self.count_targets() + 2 * model.responses.len() + model.riesz.len()
    }

    /// About how many multiply-adds a row takes under `model`.
    pub(super) fn row_cost(&self, model: &Model) -> usize {
        let terms = model.cdf_terms.len();
        self.families.len() * self.uses.len() * (60 + 2 * terms)
            + model.responses.len() * terms * terms
    }

    /// The pieces of `rows`, each from a model that did not see it, where there is one.
    pub fn pieces(&self, split: &CrossFit, rows: &[usize]) -> Pieces {
        let [slope, residual, representer, followed, slice_residual, gradient] =
            split.by_fold(rows, |model, rows| self.predict(model, rows, &split.centers));
        Pieces { slope, residual, representer, followed, slice_residual, gradient }
    }

    /// Per intervention, the slope of its representer on `rows`.
    pub fn representer_slopes(&self, split: &CrossFit, rows: &[usize]) -> Panel {
        let [slopes] = split.by_fold(rows, |model, rows| {
            [model.representer_slopes(self.kernels, rows, &self.families)]
        });
        slopes
    }

    /// Per target, what the CDF is compared with on `rows`.
    pub fn observed(&self, rows: &[usize]) -> Panel {
        let (mut observed, responses) =
            (self.beside_responses(rows, 1.0), self.outcome.gather(rows));
        let mut response = [0.0; BLOCK_ROWS];
        for each in &self.uses {
            responses.fill(self.kernels, each.slice, 0, &mut response);
            for (column, weight, target) in self.targets_of(each) {
                if matches!(target.observed, Observed::Responses) {
                    self.kernels.add_scaled(weight, &response, observed.column_mut(column));
                }
            }
        }
        observed
    }

    /// The targets that use a slice, each with its column and the slice's weight in it.
    pub(super) fn targets_of<'s>(
        &'s self,
        each: &'s Use,
    ) -> impl Iterator<Item = (usize, f64, &'s Target)> {
        self.families.iter().zip(&each.targets).flat_map(|(family, targets)| {
            targets
                .iter()
                .map(|&(t, weight)| (family.columns.start + t, weight, &family.targets[t]))
        })
    }

    fn beside_responses(&self, rows: &[usize], sign: f64) -> Panel {
        let mut observed = Panel::zeros(rows.len(), self.count_targets());
        let y = Vec::from_iter(rows.iter().map(|&row| self.outcome.values[row]));
        let targets = self.families.iter().flat_map(|family| family.targets);
        for (target, column) in targets.zip(observed.columns_mut()) {
            let values = column.iter_mut().zip(&y);
            values.for_each(|(value, &y)| *value = sign * target.observed.beside_responses(y));
        }
        observed
    }

    /// Each row's share of the weight `total`.
    pub(super) fn shares(&self, rows: &[usize], total: f64) -> Vec<f64> {
        let mut shares = Vec::from_iter(rows.iter().map(|&row| self.weights[row] / total));
        shares.resize(padded(rows.len()), 0.0);
        shares
    }

    /// The indices of the slices in use from `first` on, a tile of them, with each family's slopes.
    fn fill_tile(
        &self,
        first: usize,
        (model, block): (&Model, &Block),
        (responses, leave_out): (&Responses, &mut LeaveOut),
        (indices, index_slopes): (&mut Panel, &mut [Panel]),
    ) {
        let (kernels, tile) = (self.kernels, self.uses[first..].iter().take(SLICE_TILE));
        let (all, moving): (Vec<&[f64]>, Vec<&[f64]>) = tile
            .clone()
            .map(|each| each.position)
            .map(|at| (&model.cdf[at][..], &model.moving_cdf[at][..]))
            .unzip();
        kernels.combine(&block.values, &all, indices);
        for (slopes, out) in block.slopes.iter().zip(&mut *index_slopes) {
            kernels.combine(slopes, &moving, out);
        }
        let mut response = vec![0.0; indices.rows()];
        for (column, (each, measured)) in tile.zip(model.responses.iter().skip(first)).enumerate() {
            if !measured.inverse.is_empty() && !model.is_held_out {
                responses.fill(kernels, each.slice, 0, &mut response);
                leave_out.move_index(&as_slices(&measured.inverse), &response, (indices, column));
            }
            if leave_out.is_due() {
                leave_out.move_slopes(index_slopes);
            }
        }
        leave_out.move_slopes(index_slopes);
    }

    /// The fields of [`Pieces`].
    fn predict(&self, model: &Model, rows: &[usize], centers: &Option<Centers>) -> [Panel; 6] {
        let (&Self { kernels, link, .. }, height) = (self, padded(rows.len()));
        let zeros = |width| Panel::zeros(height, width);
        let (mut indices, mut slope) = (zeros(SLICE_TILE), zeros(self.count_targets()));
        let [mut slice_residual, mut gradient] = [model.responses.len(); 2].map(zeros);
        let mut index_slopes = Vec::from_iter(self.families.iter().map(|_| zeros(SLICE_TILE)));
        let block = model.block(kernels, rows, centers, &self.families);
        let (responses, mut residual) =
            (self.outcome.gather(rows), self.beside_responses(rows, -1.0));
        let mut leave_out = LeaveOut::new(
            kernels,
            link,
            (&block, &model.moving),
            self.shares(rows, self.weights.len() as f64),
        );
        let [mut response, mut cdf, mut density] = [(); 3].map(|()| vec![0.0; height]);
        let mut ranked = Vec::from_iter(self.followings.iter().map(|each| each.zeros(height)));
        for (k, each) in self.uses.iter().enumerate() {
            let in_tile = k % SLICE_TILE;
            if in_tile == 0 {
                let out = (&mut indices, &mut index_slopes[..]);
                self.fill_tile(k, (model, &block), (&responses, &mut leave_out), out);
            }
            let (index, measured) = (indices.column(in_tile), model.responses.get(k));
            responses.fill(kernels, each.slice, 0, &mut response);
            for (following, Indices { now, change }) in self.followings.iter().zip(&mut ranked) {
                if let Ok(j) = following.follow.slices.binary_search(&each.position) {
                    now.column_mut(j).copy_from_slice(index);
                    change
                        .column_mut(j)
                        .copy_from_slice(index_slopes[following.family].column(in_tile));
                }
            }
            cdf.copy_from_slice(index);
            link.cdf(kernels, &mut cdf, &mut density);
            let linked = Linked { index, value: &cdf, derivative: &density };
            for ((family, own), of_slice) in
                self.families.iter().zip(&each.targets).zip(&mut index_slopes)
            {
                family.link_slope(kernels, link, &linked, of_slice.column_mut(in_tile));
                for &(t, weight) in own {
                    let out = slope.column_mut(family.columns.start + t);
                    kernels.add_scaled(weight, of_slice.column(in_tile), out);
                }
            }
            for (column, weight, target) in self.targets_of(each) {
                kernels.add_scaled(weight, &cdf, residual.column_mut(column));
                if matches!(target.observed, Observed::Responses) {
                    kernels.add_scaled(-weight, &response, residual.column_mut(column));
                }
            }
            if measured.is_some() {
                gradient.column_mut(k).copy_from_slice(index);
                link.gradient(kernels, gradient.column_mut(k), &response, &[1.0; BLOCK_ROWS]);
                slice_residual.column_mut(k).copy_from_slice(&cdf);
                kernels.add_scaled(-1.0, &response, slice_residual.column_mut(k));
            }
        }
        for (following, ranked) in self.followings.iter().zip(&ranked) {
            self.add_gains(following, (model, &block, rows), ranked, &mut slope);
        }
        let followed = self.debias_gains(model, &block.values, &gradient);
        [slope, residual, block.representer, followed, slice_residual, gradient]
    }
}
