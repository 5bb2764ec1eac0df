//! How the CDF's coefficients respond to a row, and what the score makes of that.
//!
//! At one slice, let H be the Hessian of the mean loss with its prior, and let row i have the share w
//! of the weight, the terms b, and the derivative g of its loss in its index.
//!
//! ```text
//! ∇ = Σ w ∂/∂β (M F + L F)
//! the row's pull on the mean of M F + L F = -g b'H⁻¹∇
//! ```
//!
//! The pull vanishes when the representer is exact, but none is where the treatment has a heap.

use super::family::{Family, Linked};
use super::intervention::Groups;
use super::model::{CrossFit, Model, Response};
use super::pieces::{Predictor, Use, SLICE_TILE};
use super::PASS_SHARE;
use crate::basis::{Moves, Strata, Stratum, COLLINEAR, INTERCEPT};
use crate::linalg::{
    as_slices, padded, symmetric_from_lower, Cholesky, Panel, Part, Pivoting, BLOCK_ROWS,
};
use crate::parallel::{self, Sum};
use crate::{Context, Result};

/// The most values summed in one pass over the rows. Further slices take another.
const LONGEST_SUM: usize = 1 << 20;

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

/// Whose pulls are wanted: those of the first interventions, each for every group.
pub struct Pulled<'a> {
    pub interventions: usize,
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
            let model = &split.models[fold];
            let rows = model.design.heap_last((0..self.weights.len()).filter(is_seen));
            let sum = |power| rows.iter().map(|&row| self.weights[row].powi(power)).sum::<f64>();
            let (total, effective_rows) = (sum(1), sum(1).powi(2) / sum(2));
            let training =
                Training { predictor: self, split, model, rows, total, effective_rows, pulled };
            let gains = self.gain_derivatives(context, (split, model), &training.rows)?;
            let of_slice = gains.len() / self.uses.len().max(1);
            let mut responses = Vec::new();
            for uses in self.uses.chunks((LONGEST_SUM / training.slice_len()).max(1)) {
                let sums = training.sums(context, uses)?;
                let each = uses
                    .iter()
                    .zip(sums.chunks(training.slice_len()))
                    .zip(responses.len()..responses.len() + uses.len());
                responses.extend(parallel::map_costing(
                    sums.len() * model.cdf_terms.len(),
                    each,
                    |((each, sums), k)| {
                        training.solve(
                            context,
                            each,
                            [sums, &gains[k * of_slice..][..of_slice]],
                            refit,
                        )
                    },
                )?);
            }
            let model = &mut split.models[fold];
            (model.responses, model.seen_weight) = (responses, total);
            model.is_held_out = !split.folds.is_empty();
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
        (groups, targets): (usize, usize),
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
                for (j, product) in products.columns_mut().enumerate() {
                    let own = each.targets[self.family_of[j / groups]].iter();
                    for &(target, weight) in own.filter(|pair| pair.0 < targets) {
                        let out = pulls.column_mut(j * targets + target);
                        kernels.add_product(weight, gradient.column(0), product, out);
                    }
                }
            }
        }
        Some(pulls)
    }
}

/// Columns over a block of rows for a few slices, which share one reading of each family's slopes.
struct Tile {
    indices: Panel,
    densities: Panel,
    bends: Panel,
    index_slopes: Panel,
    /// Per slice, what multiplies the terms in each pull's ∇.
    of_values: Vec<Panel>,
    /// What multiplies their slopes, for one family's pulls within each slice.
    of_slopes: Panel,
}

impl Tile {
    fn new(representers: &Panel) -> Self {
        let zeros = |width| Panel::zeros(representers.rows(), width);
        let [indices, densities, bends, index_slopes] = [SLICE_TILE; 4].map(zeros);
        let of_values = vec![zeros(representers.width()); SLICE_TILE];
        let of_slopes = zeros(SLICE_TILE * representers.width());
        Self { indices, densities, bends, index_slopes, of_values, of_slopes }
    }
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
        self.pulled.interventions * self.pulled.groups.count
    }

    /// A slice's sums are H without the prior, and then ∇ with a row per term.
    fn slice_len(&self) -> usize {
        self.model.cdf_terms.len() * (self.model.cdf_terms.len() + self.count_pulls())
    }

    fn sums(&self, context: &Context, uses: &[Use]) -> Result<Vec<f64>> {
        let Model { design, cdf_terms, .. } = self.model;
        let (mut sums, size) = (vec![0.0; uses.len() * self.slice_len()], cdf_terms.len());
        for stratum in Strata::new(design, &self.rows).of(design, cdf_terms) {
            let found = self.sum_stratum(context, &stratum, uses)?;
            let slices = sums.chunks_mut(self.slice_len()).zip(found.chunks(self.slice_len()));
            for (sums, found) in slices {
                let (hessian, nabla) = sums.split_at_mut(size * size);
                for (at, entry) in hessian.iter_mut().enumerate() {
                    *entry += stratum.unfold(found, at / size, at % size);
                }
                context.kernels.add_scaled(1.0, &found[size * size..], nabla);
            }
        }
        Ok(sums)
    }

    /// The same, but each H is that of the terms that the `stratum` forms.
    fn sum_stratum(&self, context: &Context, stratum: &Stratum, uses: &[Use]) -> Result<Vec<f64>> {
        let len = uses.len() * self.slice_len();
        let sum = Sum { items: stratum.blocks.len(), cost: BLOCK_ROWS * len, len };
        let scratch = || [(); 2].map(|()| Panel::zeros(BLOCK_ROWS, stratum.terms.len()));
        sum.run(context, scratch, |panels, item, total| {
            let first = (stratum.blocks.start + item) * BLOCK_ROWS;
            let rows = &self.rows[first..self.rows.len().min(first + BLOCK_ROWS)];
            self.add_block(rows, uses, (stratum, panels), total);
            let all = self.rows.len() * self.predictor.uses.len() * self.split.models.len();
            context.advance(PASS_SHARE * (rows.len() * uses.len()) as f64 / all as f64);
            Ok(())
        })
    }

    /// The pulls that are wanted of a family, and its moves on `rows` for each of them.
    fn pulled_of(
        &self,
        family: &Family,
        rows: &[usize],
        by_group: &[&[f64]],
    ) -> (Vec<usize>, Moves) {
        let Predictor { kernels, interventions, .. } = self.predictor;
        let members = family.members.iter().filter(|&&j| j < self.pulled.interventions);
        let moves = Vec::from_iter(members.clone().map(|&j| interventions[j].movement));
        let pulls = members.flat_map(|j| j * by_group.len()..(j + 1) * by_group.len());
        (pulls.collect(), Moves::on(*kernels, &moves, rows, by_group))
    }

    fn add_block(
        &self,
        rows: &[usize],
        uses: &[Use],
        (stratum, [formed, scaled]): (&Stratum, &mut [Panel; 2]),
        total: &mut [f64],
    ) {
        let (&Predictor { kernels, link, outcome, .. }, model) = (self.predictor, self.model);
        let (Pulled { groups, repeat, .. }, families) = (self.pulled, &self.predictor.families);
        let (block, responses) =
            (model.block(kernels, rows, &self.split.centers, families), outcome.gather(rows));
        block.variables.fill(kernels, &stratum.terms, formed);
        let mut weights =
            Vec::from_iter(rows.iter().map(|&i| self.predictor.weights[i] / self.total));
        let by_group = groups.split(&groups.of(*repeat, rows), &weights);
        weights.resize(padded(rows.len()), 0.0);
        let pulled_of = |family| self.pulled_of(family, rows, &as_slices(&by_group));
        let pulled = Vec::from_iter(families.iter().map(pulled_of));
        let mut representers = Panel::zeros(rows.len(), self.count_pulls());
        for (j, column) in representers.columns_mut().enumerate() {
            let representer = block.representer.column(j / groups.count);
            kernels.product(&by_group[j % groups.count], representer, column);
        }
        let (mut tile, mut response) = (Tile::new(&representers), vec![0.0; weights.len()]);
        let totals = total.chunks_mut(SLICE_TILE * self.slice_len());
        for (uses, total) in uses.chunks(SLICE_TILE).zip(totals) {
            let cdf = Vec::from_iter(uses.iter().map(|each| &model.cdf[each.position][..]));
            kernels.combine(&block.values, &cdf, &mut tile.indices);
            // ∂F/∂β is the density times the terms. L takes its values, and M its slopes.
            for (k, of_values) in tile.of_values[..uses.len()].iter_mut().enumerate() {
                let (density, bend) = (tile.densities.column_mut(k), tile.bends.column_mut(k));
                link.derivatives(kernels, tile.indices.column(k), density, bend);
                kernels.scale_rows(density, &representers, of_values);
            }
            for ((family, slopes), pulled) in families.iter().zip(&block.slopes).zip(&pulled) {
                self.add_moves((family, slopes, pulled), uses, &mut tile, total);
            }
            for (k, (each, total)) in
                uses.iter().zip(total.chunks_mut(self.slice_len())).enumerate()
            {
                let (hessian, nabla) = total.split_at_mut(model.cdf_terms.len().pow(2));
                kernels.cross(&block.values, &tile.of_values[k], Part::All, nabla);
                responses.fill(kernels, each.slice, 0, &mut response);
                let curvature = tile.indices.column_mut(k);
                link.curvature(kernels, curvature, &response);
                kernels.multiply(&weights, curvature);
                kernels.scale_rows(curvature, formed, scaled);
                kernels.cross(scaled, formed, Part::Lower, &mut hessian[..formed.width().pow(2)]);
            }
        }
    }

    /// A family's part of ∇ at the `uses` of a tile: that in the terms' values goes to the `tile`,
    /// and that in their `slopes` to the `total`.
    fn add_moves(
        &self,
        (family, slopes, (pulls, moved)): (&Family, &Panel, &(Vec<usize>, Moves)),
        uses: &[Use],
        tile: &mut Tile,
        total: &mut [f64],
    ) {
        let (&Predictor { kernels, link, .. }, model) = (self.predictor, self.model);
        let moving = Vec::from_iter(uses.iter().map(|each| &model.moving_cdf[each.position][..]));
        kernels.combine(slopes, &moving, &mut tile.index_slopes);
        tile.of_slopes.reshape(slopes.rows(), uses.len() * pulls.len());
        let mut factors = [(); 2].map(|()| vec![0.0; slopes.rows()]);
        for (k, of_values) in tile.of_values[..uses.len()].iter_mut().enumerate() {
            let [index, value, derivative] =
                [&tile.indices, &tile.densities, &tile.bends].map(|panel| panel.column(k));
            let (linked, slope) = (Linked { index, value, derivative }, &mut tile.index_slopes);
            family.link_density(kernels, link, &linked, slope.column_mut(k), &mut factors);
            for (j, &pull) in pulls.iter().enumerate() {
                moved.add_rows(j, 1.0, &factors[0], of_values.column_mut(pull));
                let out = tile.of_slopes.column_mut(k * pulls.len() + j);
                kernels.product(&factors[1], moved.velocities().column(j), out);
            }
        }
        let mut sums = vec![0.0; tile.of_slopes.width() * slopes.width()];
        kernels.cross(&tile.of_slopes, slopes, Part::All, &mut sums);
        let (mut sums, size) = (sums.iter(), model.cdf_terms.len());
        for total in total.chunks_mut(self.slice_len()) {
            for pull in pulls {
                for (j, sum) in model.moving.iter().zip(&mut sums) {
                    total[size * size + j * self.count_pulls() + pull] += sum;
                }
            }
        }
    }

    fn solve(
        &self,
        context: &Context,
        each: &Use,
        [sums, gains]: [&[f64]; 2],
        refit: Refit,
    ) -> Result<Response> {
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
        let is_needed = self.split.folds.is_empty() || !self.predictor.followings.is_empty();
        let inverted = if refit.leaves_out && is_needed && matters { size } else { 0 };
        let of_gain = |nabla: &[f64]| nabla.iter().any(|&x| x != 0.0).then(|| factor.solve(nabla));
        Ok(Response {
            gains: gains.chunks(size).map(of_gain).collect(),
            inverse: (0..inverted).map(|k| solve(&|j| f64::from(j == k))).collect(),
            directions: (0..count).map(|k| solve(&|j| nabla[j * count + k])).collect(),
        })
    }
}
