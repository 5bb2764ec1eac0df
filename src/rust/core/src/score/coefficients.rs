//! How the CDF's coefficients respond to a row, and what the score makes of that.
//!
//! At one slice, let H be the Hessian of the mean loss with its prior, and let row i have the share w
//! of the weight, the terms b, and the derivatives g and c of its loss in its index.
//!
//! ```text
//! β without the row = β + H⁻¹ b w g / (1 - w c b'H⁻¹b)
//! ∇                 = Σ w ∂/∂β (M F + L F)
//! the row's pull on the mean of M F + L F = -g b'H⁻¹∇
//! ```
//!
//! The first keeps a fit that nearly separates from flattening its own rows' slopes. The pull vanishes
//! when the representer is exact, but none is where the treatment has a heap.

use super::model::{Block, CrossFit, Model};
use super::pieces::{Predictor, Use};
use super::{Groups, PASS_SHARE};
use crate::basis::{Move, Moves, COLLINEAR, INTERCEPT};
use crate::linalg::{padded, symmetric_from_lower, Cholesky, Panel, Part, Pivoting, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::{Context, Result};

/// The most values summed in one pass over the rows. Further slices take another.
const LONGEST_SUM: usize = 1 << 20;

/// A row's own share w c b'H⁻¹b of the curvature counts up to this. Its step is then long enough for
/// the curvature to change on the way, and taken in full it overshoots and adds noise.
const MOST_OWN_CURVATURE: f64 = 0.25;

/// Against its standard error, a slice's bias from its own rows is about an eighth of its terms over
/// the root of its summed curvature. Below this ratio that is a twentieth, and no row is left out.
const NEGLIGIBLE_FIT: f64 = 0.4;

/// What must be known of a fit to follow its coefficients.
#[derive(Clone, Copy)]
pub struct Refit {
    /// The prior precision of each slope.
    pub ridge: f64,
    /// Whether a model that saw a row leaves it out, where that matters.
    pub leaves_out: bool,
}

/// That of one slice's coefficients.
pub(super) struct Response {
    /// H⁻¹ by rows. Empty where no row is left out.
    inverse: Vec<Vec<f64>>,
    /// H⁻¹ ∇, for each group within each move.
    directions: Vec<Vec<f64>>,
}

/// The moves whose pulls are wanted, each for every group. They are the first of the model's.
pub struct Pulled<'a> {
    pub moves: &'a [Move<'a>],
    pub groups: &'a Groups,
    pub repeat: usize,
}

impl Predictor<'_> {
    /// Measures the response of each of the split's models, on the rows that it was fitted on.
    pub fn measure(
        &self,
        context: &Context,
        split: &mut CrossFit,
        refit: Refit,
        pulled: &Pulled,
    ) -> Result<()> {
        for fold in 0..split.models.len() {
            let is_seen = |&row: &usize| split.has_seen(fold, row);
            let rows = Vec::from_iter((0..self.weights.len()).filter(is_seen));
            let sum = |power| rows.iter().map(|&row| self.weights[row].powi(power)).sum::<f64>();
            let (total, effective_rows) = (sum(1), sum(1).powi(2) / sum(2));
            let model = &split.models[fold];
            let training =
                Training { predictor: self, split, model, rows, total, effective_rows, pulled };
            let mut responses = Vec::new();
            for uses in self.uses.chunks((LONGEST_SUM / training.slice_len()).max(1)) {
                let sums = training.sums(context, uses)?;
                let each = uses.iter().zip(sums.chunks(training.slice_len()));
                responses.extend(parallel::map_costing(
                    sums.len() * model.cdf_terms.len(),
                    each,
                    |(each, sums)| training.solve(context, each, sums, refit),
                )?);
            }
            split.models[fold].responses = responses;
        }
        Ok(())
    }

    /// Minus the pulls of `rows`, for the first `targets` within each group within each move. Under
    /// cross-fitting a row pulls the models that saw it, which are all but its own. Otherwise
    /// its gradients are those of the fit that has `left_out` the row or its cluster.
    pub(super) fn pulls(
        &self,
        split: &CrossFit,
        rows: &[usize],
        left_out: &Panel,
        targets: usize,
    ) -> Option<Panel> {
        let (kernels, count) = (self.kernels, split.models[0].responses.first()?.directions.len());
        let [mut pulls, mut products, mut gradient] =
            [count * targets, count, 1].map(|width| Panel::zeros(rows.len(), width));
        let (responses, mut response) = (self.outcome.gather(rows), [0.0; BLOCK_ROWS]);
        for (fold, model) in split.models.iter().enumerate() {
            let values = model.values(kernels, rows);
            let others = (split.models.len() - 1).max(1) as f64;
            let share = |&row: &usize| f64::from(split.has_seen(fold, row)) / others;
            let mut shares = Vec::from_iter(rows.iter().map(share));
            shares.resize(padded(rows.len()), 0.0);
            for (k, (each, measured)) in self.uses.iter().zip(&model.responses).enumerate() {
                if !split.folds.is_empty() {
                    kernels.combine(&values, &[&model.cdf[each.position]], &mut gradient);
                    responses.fill(kernels, each.slice, 0, &mut response);
                    self.link.gradient(kernels, gradient.column_mut(0), &response, &shares);
                } else {
                    gradient.column_mut(0).copy_from_slice(left_out.column(k));
                }
                kernels.combine(&values, &as_slices(&measured.directions), &mut products);
                for &(target, weight) in each.targets.iter().filter(|pair| pair.0 < targets) {
                    for (j, product) in products.columns_mut().enumerate() {
                        let out = pulls.column_mut(j * targets + target);
                        kernels.add_product(weight, gradient.column(0), product, out);
                    }
                }
            }
        }
        Some(pulls)
    }
}

fn as_slices(vectors: &[Vec<f64>]) -> Vec<&[f64]> {
    vectors.iter().map(Vec::as_slice).collect()
}

/// A model with the rows that it was fitted on.
struct Training<'a> {
    predictor: &'a Predictor<'a>,
    split: &'a CrossFit<'a>,
    model: &'a Model<'a>,
    rows: Vec<usize>,
    /// The weight of those rows.
    total: f64,
    /// As many equally weighted rows would be as informative.
    effective_rows: f64,
    pulled: &'a Pulled<'a>,
}

impl Training<'_> {
    fn count_pulls(&self) -> usize {
        self.pulled.moves.len() * self.pulled.groups.count
    }

    /// A slice's sums are H without the prior, and then ∇ with a row per term.
    fn slice_len(&self) -> usize {
        self.model.cdf_terms.len() * (self.model.cdf_terms.len() + self.count_pulls())
    }

    fn sums(&self, context: &Context, uses: &[Use]) -> Result<Vec<f64>> {
        let (len, terms) = (uses.len() * self.slice_len(), self.model.cdf_terms.len());
        let sum = Sum { items: self.rows.len().div_ceil(BLOCK_ROWS), cost: BLOCK_ROWS * len, len };
        let scratch = || [terms, 1, 1].map(|width| Panel::zeros(BLOCK_ROWS, width));
        sum.run(context, scratch, |scratch, block, total| {
            let rows =
                &self.rows[block * BLOCK_ROWS..self.rows.len().min((block + 1) * BLOCK_ROWS)];
            self.add_block(rows, uses, scratch, total);
            let all = self.rows.len() * self.predictor.uses.len() * self.split.models.len();
            context.advance(PASS_SHARE * (rows.len() * uses.len()) as f64 / all as f64);
            Ok(())
        })
    }

    fn add_block(&self, rows: &[usize], uses: &[Use], scratch: &mut [Panel; 3], total: &mut [f64]) {
        let (&Predictor { kernels, link, outcome, .. }, model) = (self.predictor, self.model);
        let Pulled { moves, groups, repeat } = *self.pulled;
        let (block, responses) =
            (model.block(kernels, rows, &self.split.centers), outcome.gather(rows));
        let mut weights =
            Vec::from_iter(rows.iter().map(|&i| self.predictor.weights[i] / self.total));
        let by_group = groups.split(&groups.of(repeat, rows), &weights);
        weights.resize(padded(rows.len()), 0.0);
        let moved = Moves::on(kernels, moves, rows, &as_slices(&by_group));
        let count = self.count_pulls();
        let [mut representers, mut factored] = [(); 2].map(|()| Panel::zeros(rows.len(), count));
        for (j, column) in representers.columns_mut().enumerate() {
            let representer = block.representer.column(j / groups.count);
            kernels.product(&by_group[j % groups.count], representer, column);
        }
        let [scaled, index, index_slope] = scratch;
        let mut response = vec![0.0; weights.len()];
        let mut factors = [(); 3].map(|()| response.clone());
        for (each, total) in uses.iter().zip(total.chunks_mut(self.slice_len())) {
            let (hessian, nabla) = total.split_at_mut(model.cdf_terms.len().pow(2));
            kernels.combine(&block.values, &[&model.cdf[each.position]], index);
            kernels.combine(&block.slopes, &[&model.moving_cdf[each.position]], index_slope);
            model.link_density(
                kernels,
                link,
                (index.column(0), index_slope.column(0)),
                &mut factors,
            );
            let [density, of_value, of_slope] = &factors;
            responses.fill(kernels, each.slice, 0, &mut response);
            link.curvature(kernels, index.column_mut(0), &response);
            kernels.multiply(&weights, index.column_mut(0));
            kernels.scale_rows(index.column(0), &block.values, scaled);
            kernels.cross(scaled, &block.values, Part::Lower, hessian);
            // ∂F/∂β is the density times the terms. L takes its values, and M its slopes.
            kernels.scale_rows(density, &representers, &mut factored);
            for (j, column) in factored.columns_mut().enumerate() {
                moved.add_rows(j, 1.0, of_value, column);
            }
            kernels.cross(&block.values, &factored, Part::All, nabla);
            kernels.scale_rows(of_slope, moved.velocities(), &mut factored);
            let mut of_moving = vec![0.0; model.moving.len() * count];
            kernels.cross(&block.slopes, &factored, Part::All, &mut of_moving);
            for (sums, &j) in of_moving.chunks(count.max(1)).zip(&model.moving) {
                kernels.add_scaled(1.0, sums, &mut nabla[j * count..]);
            }
        }
    }

    fn solve(&self, context: &Context, each: &Use, sums: &[f64], refit: Refit) -> Result<Response> {
        let (coefficients, count) = (&self.model.cdf[each.position], self.count_pulls());
        let size = coefficients.len();
        let (hessian, nabla) = sums.split_at(size * size);
        let mut hessian = symmetric_from_lower(hessian.to_vec(), size);
        for j in INTERCEPT + 1..size {
            // The factor passes over a zero on the diagonal, so a term of other slices stays out.
            let with_prior = hessian[[j, j]] + refit.ridge / self.rows.len() as f64;
            hessian[[j, j]] = if coefficients[j] == 0.0 { 0.0 } else { with_prior };
        }
        let factor = Cholesky::new(context, hessian.view(), Pivoting::InOrder, COLLINEAR)?;
        let solve =
            |right: &dyn Fn(usize) -> f64| factor.solve(&Vec::from_iter((0..size).map(right)));
        let curvature = hessian[[INTERCEPT, INTERCEPT]] * self.effective_rows;
        let matters = factor.pivots().len() as f64 > NEGLIGIBLE_FIT * curvature.sqrt();
        let leaves_out = refit.leaves_out && self.split.folds.is_empty() && matters;
        let inverted = if leaves_out { size } else { 0 };
        Ok(Response {
            inverse: (0..inverted).map(|k| solve(&|j| f64::from(j == k))).collect(),
            directions: (0..count).map(|k| solve(&|j| nabla[j * count + k])).collect(),
        })
    }
}

/// Takes the rows of a block out of their own fits, each by one Newton step.
pub(super) struct LeaveOut<'a> {
    predictor: &'a Predictor<'a>,
    moving: &'a [usize],
    block: &'a Block,
    /// Each row's share of all the weight.
    shares: Vec<f64>,
    /// H⁻¹ b
    solved: Panel,
}

impl<'a> LeaveOut<'a> {
    pub fn new(
        predictor: &'a Predictor,
        model: &'a Model,
        block: &'a Block,
        rows: &[usize],
    ) -> Self {
        let n = predictor.weights.len() as f64;
        let mut shares = Vec::from_iter(rows.iter().map(|&row| predictor.weights[row] / n));
        shares.resize(padded(rows.len()), 0.0);
        let solved = Panel::zeros(
            rows.len(),
            model.responses.iter().map(|r| r.inverse.len()).max().unwrap_or(0),
        );
        Self { predictor, moving: &model.moving, block, shares, solved }
    }

    /// Moves each row's `index`, and its slope in the treatment, to those of the fit without the row.
    pub fn apply(&mut self, of: &Response, response: &[f64], index: &mut [f64], slope: &mut [f64]) {
        if of.inverse.is_empty() {
            return;
        }
        let (&Predictor { kernels, link, .. }, block) = (self.predictor, self.block);
        kernels.combine(&block.values, &as_slices(&of.inverse), &mut self.solved);
        let [mut reach, mut reach_slope] = [[0.0; BLOCK_ROWS]; 2];
        for j in 0..block.values.width() {
            kernels.add_product(1.0, self.solved.column(j), block.values.column(j), &mut reach);
        }
        for (position, &j) in self.moving.iter().enumerate() {
            let slopes = block.slopes.column(position);
            kernels.add_product(1.0, self.solved.column(j), slopes, &mut reach_slope);
        }
        let (mut step, mut curvature) = (index.to_vec(), index.to_vec());
        link.gradient(kernels, &mut step, response, &self.shares);
        link.curvature(kernels, &mut curvature, response);
        kernels.multiply(&self.shares, &mut curvature);
        for ((step, curvature), reach) in step.iter_mut().zip(curvature).zip(reach) {
            *step /= 1.0 - (curvature * reach).min(MOST_OWN_CURVATURE);
        }
        kernels.add_product(1.0, &step, &reach, index);
        kernels.add_product(1.0, &step, &reach_slope, slope);
    }
}
