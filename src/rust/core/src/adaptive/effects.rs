//! Fixed effects, absorbed by demeaning.
//!
//! The one with the most groups is removed exactly; without any, that is the intercept. Others with
//! few groups join the regression as sparse blocks. The rest are removed by conjugate gradients.

use std::borrow::Cow;
use std::ops::Range;

use super::block::Block;
use crate::linalg::BLOCK_ROWS;
use crate::{Context, Result};

/// An effect with up to this many groups is a block of the regression.
const FEW_GROUPS: usize = 200;
/// Demeaning ends when the other effects could explain no more than this share of the sum of squares.
const TOLERANCE: f64 = 1e-18;

struct Factor<'a> {
    groups: &'a [usize],
    /// The weight of each group.
    totals: Vec<f64>,
}

impl<'a> Factor<'a> {
    fn new(groups: &'a [usize], weights: &[f64]) -> Self {
        let mut totals = vec![0.0; groups.iter().max().map_or(0, |last| last + 1)];
        groups.iter().zip(weights).for_each(|(&group, weight)| totals[group] += weight);
        Self { groups, totals }
    }

    fn means(&self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.totals.len()];
        for ((&group, value), weight) in self.groups.iter().zip(values).zip(weights) {
            sums[group] += weight * value;
        }
        sums.iter_mut().zip(&self.totals).for_each(|(sum, total)| *sum /= total);
        sums
    }

    fn add(&self, factor: f64, levels: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(self.groups).for_each(|(out, &group)| *out += factor * levels[group]);
    }
}

/// Whole groups of the main effect, at most a block of them.
pub struct Batch<'a> {
    pub rows: Cow<'a, [usize]>,
    /// Each row's group, counted within the batch.
    pub slots: Vec<usize>,
    /// The weight of each of those groups.
    pub totals: &'a [f64],
}

pub struct Effects<'a> {
    pub context: &'a Context,
    pub weights: &'a [f64],
    main: Option<Factor<'a>>,
    few: Vec<Factor<'a>>,
    many: Vec<Factor<'a>>,
    total: [f64; 1],
    /// All rows, in the order of the main effect's groups if there is one.
    order: Vec<usize>,
    /// Stretches of `order`.
    batches: Vec<Range<usize>>,
    max_iterations: usize,
}

impl<'a> Effects<'a> {
    /// Each of `effects` holds the rows' groups, which are numbered from zero without gaps.
    pub fn new(
        context: &'a Context,
        effects: &[&'a [usize]],
        weights: &'a [f64],
        max_iterations: usize,
    ) -> Self {
        let mut factors = Vec::from_iter(effects.iter().map(|groups| Factor::new(groups, weights)));
        factors.sort_by_key(|factor| factor.totals.len());
        let main = factors.pop();
        let (few, many) = factors.into_iter().partition(|f| f.totals.len() <= FEW_GROUPS);
        let mut order = Vec::new();
        let batches = match &main {
            None => std::iter::once(0..weights.len()).collect(),
            Some(Factor { groups, totals }) => {
                order.extend(0..weights.len());
                order.sort_by_key(|&row| groups[row]);
                let start = |group: usize| order.partition_point(|&row| groups[row] < group);
                let step = totals.len().div_ceil(16).min(BLOCK_ROWS);
                (0..totals.len())
                    .step_by(step)
                    .map(|first| start(first)..start(first + step))
                    .collect()
            }
        };
        let total = [weights.iter().sum()];
        Self { context, weights, main, few, many, total, order, batches, max_iterations }
    }

    /// The rows less the groups, with one level of each further effect taken as redundant.
    pub fn free_rows(&self) -> usize {
        let others = self.few.iter().chain(&self.many).map(|factor| factor.totals.len() - 1);
        let groups = self.main.as_ref().map_or(1, |main| main.totals.len()) + others.sum::<usize>();
        self.weights.len().saturating_sub(groups).max(1)
    }

    /// The effects that [`Self::demean`] leaves to the regression.
    pub fn blocks(&self) -> impl Iterator<Item = Block<'a>> + '_ {
        self.few.iter().map(|f| Block::Levels { groups: f.groups, count: f.totals.len() })
    }

    /// The rows' groups in the main effect, or none.
    pub fn main_groups(&self) -> &'a [usize] {
        self.main.as_ref().map_or(&[], |main| main.groups)
    }

    /// Whether removing the main effect is all that [`Self::demean`] does.
    pub fn is_direct(&self) -> bool {
        self.many.is_empty()
    }

    /// The weight of all rows.
    pub fn total(&self) -> f64 {
        self.total[0]
    }

    pub fn count_batches(&self) -> usize {
        self.batches.len()
    }

    pub fn batch(&self, index: usize) -> Batch<'_> {
        let stretch = self.batches[index].clone();
        match &self.main {
            None => Batch {
                slots: vec![0; stretch.len()],
                rows: stretch.collect(),
                totals: &self.total,
            },
            Some(Factor { groups, totals }) => {
                let rows = &self.order[stretch];
                let (first, last) = (groups[rows[0]], groups[rows[rows.len() - 1]]);
                let slots = rows.iter().map(|&row| groups[row] - first).collect();
                Batch { rows: rows.into(), slots, totals: &totals[first..=last] }
            }
        }
    }

    /// The weighted sum of `a * b`.
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        self.sum_products(a, b, |weights, products| self.context.kernels.dot(weights, products))
    }

    /// The sum over blocks of rows of what `add` makes of their weights and of `a * b`.
    fn sum_products(&self, a: &[f64], b: &[f64], add: impl Fn(&[f64], &mut [f64]) -> f64) -> f64 {
        let mut products = [0.0; BLOCK_ROWS];
        let blocks = a.chunks(BLOCK_ROWS).zip(b.chunks(BLOCK_ROWS));
        let sums = blocks.zip(self.weights.chunks(BLOCK_ROWS)).map(|((a, b), weights)| {
            self.context.kernels.product(a, b, &mut products);
            add(weights, &mut products[..weights.len()])
        });
        sums.sum()
    }

    /// The sum of squares that one useless column would explain of a `residual`.
    pub fn noise(&self, residual: &[f64], free_rows: usize) -> f64 {
        let squares = residual.iter().zip(self.weights).map(|(r, w)| (w * r).powi(2));
        squares.sum::<f64>() / free_rows as f64
    }

    /// The variance of the weighted sum of `column * residual`, from its terms' sums within `clusters`,
    /// or from each row's if there are none.
    pub fn score_variance(&self, column: &[f64], residual: &[f64], clusters: &[usize]) -> f64 {
        let Some(last) = clusters.iter().max() else {
            return self.sum_products(column, residual, |weights, products| {
                self.context.kernels.multiply(weights, products);
                self.context.kernels.dot(products, products)
            });
        };
        let scores = column.iter().zip(residual).zip(self.weights).map(|((x, r), w)| w * x * r);
        let mut sums = vec![0.0; last + 1];
        scores.zip(clusters).for_each(|(score, &cluster)| sums[cluster] += score);
        self.context.kernels.dot(&sums, &sums)
    }

    /// The size of the t statistic of `column`, at the larger of the `residuals`.
    pub fn robust_statistic<const N: usize>(
        &self,
        column: &[f64],
        clusters: &[usize],
        residuals: [&[f64]; N],
    ) -> f64 {
        let sizes = residuals.iter().map(|residual| {
            self.inner(column, residual).abs()
                / self.score_variance(column, residual, clusters).sqrt()
        });
        sizes.fold(0.0, f64::max)
    }

    /// The share of the variance of `values` that lies between the main effect's groups, beyond chance.
    pub fn persistence(&self, values: &[f64], variance: f64) -> f64 {
        let Some(main) = &self.main else { return 0.0 };
        let mut within = values.to_vec();
        self.remove_main(&mut within);
        let free = values.len().saturating_sub(main.totals.len()).max(1) as f64;
        (1.0 - self.inner(&within, &within) / free / variance).max(0.0)
    }

    pub fn remove_main(&self, values: &mut [f64]) {
        match &self.main {
            Some(main) => main.add(-1.0, &main.means(values, self.weights), values),
            None => {
                let mean = self.context.kernels.dot(values, self.weights) / self.total[0];
                values.iter_mut().for_each(|value| *value -= mean);
            }
        }
    }

    /// Leaves the residual on the absorbed effects, and says whether it converged.
    pub fn demean(&self, values: &mut [f64]) -> Result<bool> {
        self.remove_main(values);
        if self.is_direct() {
            return Ok(true);
        }
        let enough = TOLERANCE * self.inner(values, values);
        let (mut direction, mut previous) = (vec![0.0; values.len()], f64::INFINITY);
        for _ in 0..self.max_iterations {
            self.context.check()?;
            let mut step = vec![0.0; values.len()];
            for factor in &self.many {
                factor.add(1.0, &factor.means(values, self.weights), &mut step);
            }
            let size = self.inner(values, &step);
            if size <= enough {
                return Ok(true);
            }
            self.remove_main(&mut step);
            self.context.kernels.add_scaled(size / previous, &direction, &mut step);
            (direction, previous) = (step, size);
            let length = size / self.inner(&direction, &direction);
            self.context.kernels.add_scaled(-length, &direction, values);
        }
        Ok(false)
    }
}
