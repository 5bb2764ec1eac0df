//! What the fitted models say about each row.

use super::Target;
use crate::basis::{Design, Move, Moves, Term};
use crate::cdf::Link;
use crate::linalg::{padded, Kernels, Panel};

/// Nodes evaluated at once, few enough to stay in cache.
const NODE_TILE: usize = 6;

/// A fitted CDF and representers on a common list of terms.
pub struct Model<'a> {
    design: Design<'a>,
    terms: Vec<Term>,
    /// Coefficients, one vector per node.
    cdf: Vec<&'a [f64]>,
    /// Coefficients, one vector per intervention.
    riesz: Vec<&'a [f64]>,
    /// The lowest and highest value of each representer, or none.
    bounds: Vec<&'a [f64]>,
    /// The terms that depend on the treatment, and the CDF's coefficients on them.
    moving: Vec<Term>,
    moving_cdf: Vec<Vec<f64>>,
}

impl<'a> Model<'a> {
    pub fn new(
        design: &Design<'a>,
        terms: &[Term],
        cdf: Vec<&'a [f64]>,
        riesz: Vec<&'a [f64]>,
        bounds: Vec<&'a [f64]>,
    ) -> Self {
        let (design, terms) = design.restrict(terms);
        let positions: Vec<usize> = (0..terms.len()).filter(|&j| design.moves(&terms[j])).collect();
        let moving = positions.iter().map(|&j| terms[j]).collect();
        let moving_cdf =
            cdf.iter().map(|all| positions.iter().map(|&j| all[j]).collect()).collect();
        Self { design, terms, cdf, riesz, bounds, moving, moving_cdf }
    }

    pub fn size(&self) -> usize {
        self.terms.len()
    }
}

/// One split of the rows into folds, with the model that did not see each fold.
pub struct CrossFit<'a> {
    /// Empty when a single model serves all rows.
    pub folds: Vec<usize>,
    pub models: Vec<Model<'a>>,
    pub centers: Option<Centers<'a>>,
}

/// What to subtract from the representers, so that they average zero within each group.
pub struct Centers<'a> {
    pub groups: Vec<usize>,
    /// A value per group, for each representer.
    pub means: Vec<&'a [f64]>,
}

/// Columns over a block of rows.
pub struct Pieces {
    /// Per target, S: the integral of the CDF's derivative in the treatment.
    pub slope: Panel,
    /// Per target, R: the integral of the CDF less its observed counterpart.
    pub residual: Panel,
    /// Per intervention, the representer L.
    pub representer: Panel,
}

impl Pieces {
    fn panels(&mut self) -> [&mut Panel; 3] {
        [&mut self.slope, &mut self.residual, &mut self.representer]
    }
}

pub struct Predictor<'a> {
    kernels: Kernels,
    link: Link,
    pub(super) outcome: &'a [f64],
    pub(super) targets: &'a [Target],
    /// The nodes that some target uses, each with those targets and its weights in them.
    uses: Vec<(usize, Vec<(usize, f64)>)>,
}

impl<'a> Predictor<'a> {
    pub fn new(kernels: Kernels, link: Link, outcome: &'a [f64], targets: &'a [Target]) -> Self {
        let mut uses = std::collections::BTreeMap::<usize, Vec<_>>::new();
        for (index, target) in targets.iter().enumerate() {
            for &(node, weight) in &target.nodes {
                uses.entry(node).or_default().push((index, weight));
            }
        }
        Self { kernels, link, outcome, targets, uses: uses.into_iter().collect() }
    }

    /// About how many multiply-adds a row takes.
    pub(super) fn row_cost(&self) -> usize {
        80 * self.uses.len()
    }

    /// The pieces of `rows`, each from the model that did not see it.
    pub fn pieces(&self, split: &CrossFit, rows: &[usize]) -> Pieces {
        if split.folds.is_empty() {
            return self.predict(&split.models[0], rows);
        }
        let mut all = self.zeros(&split.models[0], rows.len());
        for (fold, model) in split.models.iter().enumerate() {
            let (positions, held_out): (Vec<usize>, Vec<usize>) =
                rows.iter().enumerate().filter(|&(_, &row)| split.folds[row] == fold).unzip();
            if positions.is_empty() {
                continue;
            }
            for (to, from) in all.panels().into_iter().zip(self.predict(model, &held_out).panels())
            {
                for (to, from) in to.columns_mut().zip(from.columns_mut()) {
                    positions.iter().zip(from).for_each(|(&position, value)| to[position] = *value);
                }
            }
        }
        if let Some(Centers { groups, means }) = &split.centers {
            for (column, means) in all.representer.columns_mut().zip(means) {
                column.iter_mut().zip(rows).for_each(|(value, &row)| *value -= means[groups[row]]);
            }
        }
        all
    }

    /// On `rows`, M F of the first of `moves` for each target, and M L of each for its representer.
    pub fn moved(
        &self,
        split: &CrossFit,
        moves: &[Move],
        rows: &[usize],
        pieces: &Pieces,
    ) -> [Panel; 2] {
        let moves = Moves::on(self.kernels, moves, rows, &vec![1.0; rows.len()]);
        let apply = |slopes: &Panel, which: fn(usize) -> usize| {
            let mut moved = Panel::zeros(rows.len(), slopes.width());
            for (j, column) in moved.columns_mut().enumerate() {
                moves.add_rows(which(j), 1.0, slopes.column(j), column);
            }
            moved
        };
        [apply(&pieces.slope, |_| 0), apply(&self.representer_slopes(split, rows), |j| j)]
    }

    fn representer_slopes(&self, split: &CrossFit, rows: &[usize]) -> Panel {
        let count = split.models[0].riesz.len();
        let [mut result, mut sums] = [count; 2].map(|width| Panel::zeros(rows.len(), width));
        for (fold, model) in split.models.iter().enumerate() {
            let mut slopes = Panel::zeros(rows.len(), model.terms.len());
            let of_variables = model.design.slopes(rows);
            model.design.gather(rows).fill_slopes(
                self.kernels,
                &of_variables,
                &model.terms,
                &mut slopes,
            );
            self.kernels.combine(&slopes, &model.riesz, &mut sums);
            let in_fold = |&i: &usize| split.folds.get(rows[i]).copied().unwrap_or(0) == fold;
            for (to, from) in result.columns_mut().zip(sums.columns_mut()) {
                (0..rows.len()).filter(in_fold).for_each(|i| to[i] = from[i]);
            }
        }
        result
    }

    fn zeros(&self, model: &Model, rows: usize) -> Pieces {
        Pieces {
            slope: Panel::zeros(rows, self.targets.len()),
            residual: Panel::zeros(rows, self.targets.len()),
            representer: Panel::zeros(rows, model.riesz.len()),
        }
    }

    fn predict(&self, model: &Model, rows: &[usize]) -> Pieces {
        let (kernels, height) = (self.kernels, padded(rows.len()));
        let [mut values, mut slopes, mut index, mut index_slope] =
            [model.terms.len(), model.moving.len(), NODE_TILE, NODE_TILE]
                .map(|k| Panel::zeros(height, k));
        let variables = model.design.gather(rows);
        variables.fill(kernels, &model.terms, &mut values);
        variables.fill_slopes(kernels, &model.design.slopes(rows), &model.moving, &mut slopes);
        let mut pieces = self.zeros(model, height);
        kernels.combine(&values, &model.riesz, &mut pieces.representer);
        for (column, bounds) in pieces.representer.columns_mut().zip(&model.bounds) {
            column.iter_mut().for_each(|value| *value = value.max(bounds[0]).min(bounds[1]));
        }
        let y: Vec<f64> = rows.iter().map(|&row| self.outcome[row]).collect();
        for (target, residual) in self.targets.iter().zip(pieces.residual.columns_mut()) {
            residual
                .iter_mut()
                .zip(&y)
                .for_each(|(residual, &y)| *residual = -target.span.observed(y));
        }
        let mut density = vec![0.0; height];
        for tile in self.uses.chunks(NODE_TILE) {
            let (all, moving): (Vec<&[f64]>, Vec<&[f64]>) = tile
                .iter()
                .map(|&(node, _)| (model.cdf[node], &model.moving_cdf[node][..]))
                .unzip();
            kernels.combine(&values, &all, &mut index);
            kernels.combine(&slopes, &moving, &mut index_slope);
            for (position, ((_, uses), cdf)) in tile.iter().zip(index.columns_mut()).enumerate() {
                self.link.cdf(kernels, cdf, &mut density);
                for &(target, weight) in uses {
                    let slope = pieces.slope.column_mut(target);
                    kernels.add_product(weight, &density, index_slope.column(position), slope);
                    kernels.add_scaled(weight, cdf, pieces.residual.column_mut(target));
                }
            }
        }
        pieces
    }
}
