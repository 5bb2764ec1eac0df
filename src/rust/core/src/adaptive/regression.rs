//! Weighted least squares on blocks and fixed effects.

use ndarray::{s, Array2, ArrayView2};

use super::block::{placed, total_width, Block};
use super::effects::Effects;
use super::gram::{group_means, within_gram};
use super::passes::{combine_each, correlate, correlate_each};
use crate::linalg::{Cholesky, Panel, Pivoting, BLOCK_ROWS};
use crate::{parallel, Result};

/// Looser than for the basis, because these cross-products are differences of larger sums.
const COLLINEAR: f64 = 1e-9;
/// With effects that are removed by iteration, a fit ends when a step would explain no more than
/// this share of the sum of squares.
const TOLERANCE: f64 = 1e-14;
const MAX_STEPS: usize = 200;
/// With fewer columns a row than this, each row is given the average leverage for its weight.
/// That moves a standard error by under half a percent.
const NEGLIGIBLE_LEVERAGE: f64 = 0.05;

pub struct Regression<'a> {
    pub effects: &'a Effects<'a>,
    blocks: Vec<Block<'a>>,
    gram: Array2<f64>,
    factor: Cholesky,
}

pub struct Fit {
    pub coefficients: Vec<f64>,
    pub residual: Vec<f64>,
    pub converged: bool,
    /// The response's products with the columns, which stay as they are when more columns join.
    products: Vec<f64>,
}

/// A fit on its way.
struct Descent {
    fit: Fit,
    direction: Vec<f64>,
    /// The sum of squares that the latest direction promises, and one that is too small for a step.
    size: f64,
    enough: f64,
}

impl Descent {
    fn new(effects: &Effects, mut residual: Vec<f64>, width: usize) -> Result<Self> {
        let converged = effects.demean(&mut residual)?;
        let enough = TOLERANCE * effects.inner(&residual, &residual);
        let fit = Fit { coefficients: vec![0.0; width], residual, converged, products: Vec::new() };
        Ok(Self { fit, direction: vec![0.0; width], size: f64::INFINITY, enough })
    }

    /// Takes the next direction, from the residual's `scores`.
    fn turn(&mut self, regression: &Regression, scores: Vec<f64>) {
        let kernels = regression.effects.context.kernels;
        let mut step = regression.factor.solve(&scores);
        let size = kernels.dot(&scores, &step);
        kernels.add_scaled(size / self.size, &self.direction, &mut step);
        (self.direction, self.size) = (step, size);
        if self.fit.products.is_empty() {
            self.fit.products = scores;
        }
    }

    /// Moves along that direction, which makes this `change` in the fitted values.
    fn advance(&mut self, effects: &Effects, mut change: Vec<f64>) -> Result<()> {
        let kernels = effects.context.kernels;
        self.fit.converged &= effects.demean(&mut change)?;
        let length = self.size / effects.inner(&change, &change);
        kernels.add_scaled(length, &self.direction, &mut self.fit.coefficients);
        kernels.add_scaled(-length, &change, &mut self.fit.residual);
        Ok(())
    }
}

impl<'a> Regression<'a> {
    pub fn new(effects: &'a Effects<'a>, blocks: Vec<Block<'a>>) -> Result<Self> {
        let gram = within_gram(effects, &blocks, Array2::zeros((0, 0)).view())?;
        Self::from_gram(effects, blocks, gram)
    }

    fn from_gram(effects: &'a Effects, blocks: Vec<Block<'a>>, gram: Array2<f64>) -> Result<Self> {
        let factor = Cholesky::new(effects.context, gram.view(), Pivoting::InOrder, COLLINEAR)?;
        Ok(Self { effects, blocks, gram, factor })
    }

    /// The regression on `blocks`, and the one without the first `skipped` of them.
    pub fn nested(
        effects: &'a Effects<'a>,
        blocks: &[Block<'a>],
        skipped: usize,
    ) -> Result<(Self, Self)> {
        let gram = within_gram(effects, blocks, Array2::zeros((0, 0)).view())?;
        let without = |count: usize| {
            let first = total_width(&blocks[..count]);
            let gram = gram.slice(s![first.., first..]).to_owned();
            Self::from_gram(effects, blocks[count..].to_vec(), gram)
        };
        let (long, short) = parallel::join(|| without(0), || without(skipped));
        Ok((long?, short?))
    }

    /// Adds blocks to this regression, and to a `shorter` one that lacks only its leading blocks.
    pub fn add(&mut self, shorter: &mut Self, added: &[Block<'a>]) -> Result<()> {
        let first = self.gram.nrows() - shorter.gram.nrows();
        let gram = within_gram(self.effects, &[&self.blocks, added].concat(), self.gram.view())?;
        let grow = |regression: &mut Self, gram: Array2<f64>| {
            let context = regression.effects.context;
            regression.factor =
                regression.factor.grown(context, gram.view(), Pivoting::InOrder, COLLINEAR)?;
            regression.blocks.extend_from_slice(added);
            regression.gram = gram;
            Ok(())
        };
        let part = gram.slice(s![first.., first..]).to_owned();
        let (long, short) = parallel::join(|| grow(self, gram), || grow(shorter, part));
        long.and(short)
    }

    pub fn rank(&self) -> usize {
        self.factor.pivots().len()
    }

    /// The sum of squares that the blocks explain of a `residual` on the fixed effects.
    pub fn explained(&self, residual: &[f64]) -> Result<f64> {
        let scores = correlate(self.effects, &self.blocks, residual)?;
        Ok(self.effects.context.kernels.dot(&scores, &self.factor.solve(&scores)))
    }

    pub fn fit(&self, response: &[f64]) -> Result<Fit> {
        Ok(self.solve(vec![response.to_vec()], &[])?.swap_remove(0))
    }

    /// The fits of several `responses`, which share their passes.
    pub fn fit_each(&self, responses: Vec<Vec<f64>>) -> Result<Vec<Fit>> {
        self.solve(responses, &[])
    }

    /// The fit of a `response` that had an `earlier` one on fewer blocks.
    pub fn refit(&self, response: &[f64], earlier: &Fit) -> Result<Fit> {
        Ok(self.solve(vec![response.to_vec()], &earlier.products)?.swap_remove(0))
    }

    /// Conjugate gradients, preconditioned by the cross-products. Those allow for the main effect
    /// only, so the first step is exact unless others are removed by iteration.
    fn solve(&self, responses: Vec<Vec<f64>>, known: &[f64]) -> Result<Vec<Fit>> {
        let (effects, width) = (self.effects, self.gram.nrows());
        let mut all = parallel::map(responses, |response| Descent::new(effects, response, width))?;
        let mut open = Vec::from_iter(&mut all);
        let old = placed(&self.blocks).take_while(|&(first, _)| first < known.len()).count();
        for step in 0..MAX_STEPS {
            if open.is_empty() {
                break;
            }
            let (known, old) = if step == 0 { (known, old) } else { (&[][..], 0) };
            let residuals = Vec::from_iter(open.iter().map(|descent| &descent.fit.residual[..]));
            let found = correlate_each(effects, &self.blocks[old..], &residuals)?;
            let fresh = width - known.len();
            for (k, descent) in open.iter_mut().enumerate() {
                descent.turn(self, [known, &found[k * fresh..][..fresh]].concat());
            }
            open.retain(|descent| descent.size > descent.enough);
            if !open.is_empty() {
                let directions = Vec::from_iter(open.iter().map(|descent| &descent.direction[..]));
                let changes = combine_each(effects, &self.blocks, &directions)?;
                let each = open.iter_mut().zip(changes);
                parallel::map(each, |(descent, change)| descent.advance(effects, change))?;
            }
            open.retain(|descent| descent.fit.converged && !effects.is_direct());
        }
        open.into_iter().for_each(|descent| descent.fit.converged = false);
        Ok(all.into_iter().map(|descent| descent.fit).collect())
    }

    /// Each row's leverage in the blocks that are not fixed effects, once those are removed.
    pub fn leverage(&self) -> Result<Vec<f64>> {
        let Effects { context, weights, .. } = *self.effects;
        let (mut order, mut others) = (Vec::new(), Vec::new());
        for (first, block) in placed(&self.blocks) {
            let columns = first..first + block.width();
            if matches!(block, Block::Levels { .. }) { &mut order } else { &mut others }
                .extend(columns);
        }
        let levels = order.len();
        order.append(&mut others);
        let rows = weights.len() as f64;
        let averaged = |rank: usize| weights.iter().map(|w| w * rank as f64 / rows).collect();
        if levels == 0 && (self.rank() as f64) < NEGLIGIBLE_LEVERAGE * rows {
            return Ok(averaged(self.rank()));
        }
        let gram: ArrayView2<f64> = self.gram.view();
        let factor = Cholesky::of_submatrix(context, gram, &order, Pivoting::InOrder, COLLINEAR)?;
        let of_levels = factor.pivots().iter().filter(|&&pivot| pivot < levels).count();
        if ((factor.pivots().len() - of_levels) as f64) < NEGLIGIBLE_LEVERAGE * rows {
            return Ok(averaged(factor.pivots().len() - of_levels));
        }
        let in_place = |direction: &Vec<f64>| {
            let mut placed = vec![0.0; order.len()];
            order.iter().zip(direction).for_each(|(&column, &value)| placed[column] = value);
            placed
        };
        let directions = factor.orthonormal(context)?;
        self.squared_lengths(&Vec::from_iter(directions[of_levels..].iter().map(in_place)))
    }

    /// Each row's weight times its squared length in `directions`, within its group.
    fn squared_lengths(&self, directions: &[Vec<f64>]) -> Result<Vec<f64>> {
        let Effects { context, weights, .. } = *self.effects;
        let mut lengths = vec![0.0; weights.len()];
        for index in 0..self.effects.count_batches() {
            let batch = self.effects.batch(index);
            let means = group_means(self.effects, &self.blocks, &batch)?;
            let blocks = batch.rows.chunks(BLOCK_ROWS).zip(batch.slots.chunks(BLOCK_ROWS));
            let found = parallel::map(blocks, |(rows, slots)| {
                context.check()?;
                let mut within = Panel::zeros(rows.len(), means.width());
                for (j, column) in within.columns_mut().enumerate() {
                    column.iter_mut().zip(slots).for_each(|(x, &slot)| *x = -means.column(j)[slot]);
                }
                for (first, block) in placed(&self.blocks) {
                    block.visit(rows.iter().copied(), |i, j, x| {
                        within.column_mut(first + j)[i] += x
                    });
                }
                Ok(context.kernels.squared_lengths(&within, directions)[..rows.len()].to_vec())
            })?;
            for (&row, length) in batch.rows.iter().zip(found.into_iter().flatten()) {
                lengths[row] = weights[row] * length;
            }
        }
        Ok(lengths)
    }
}
