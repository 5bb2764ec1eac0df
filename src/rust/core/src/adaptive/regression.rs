//! Weighted least squares on blocks and fixed effects.

use super::block::{placed, total_width, Block};
use super::effects::Effects;
use super::gram::{group_means, within_gram};
use super::passes::{add_combined, combine_each, correlate_each};
use crate::linalg::{as_slices, Cholesky, Panel, Pivoting, BLOCK_ROWS};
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
    /// The lower triangle, by rows.
    gram: Vec<Vec<f64>>,
    factor: Cholesky,
}

#[derive(Default)]
pub struct Fit {
    pub coefficients: Vec<f64>,
    pub residual: Vec<f64>,
    pub converged: bool,
    /// The response's products with the columns, which stay as they are when more columns join.
    pub products: Vec<f64>,
}

/// A fit on its way. Its vectors run over the columns of the passes, of which its `regression` may
/// lack the leading ones.
struct Descent<'r> {
    regression: &'r Regression<'r>,
    fit: Fit,
    direction: Vec<f64>,
    /// The sum of squares that the latest direction promises, and one that is too small for a step.
    size: f64,
    enough: f64,
}

impl<'r> Descent<'r> {
    fn new(regression: &'r Regression, mut residual: Vec<f64>, width: usize) -> Result<Self> {
        let converged = regression.effects.demean(&mut residual)?;
        let enough = TOLERANCE * regression.effects.inner(&residual, &residual);
        let fit = Fit { coefficients: vec![0.0; width], residual, converged, products: Vec::new() };
        Ok(Self { regression, fit, direction: vec![0.0; width], size: f64::INFINITY, enough })
    }

    /// Takes the next direction, from the residual's `scores`.
    fn turn(&mut self, scores: Vec<f64>) {
        let Regression { effects, gram, factor, .. } = self.regression;
        let (kernels, lacked) = (effects.context.kernels, scores.len() - gram.len());
        let mut step = [vec![0.0; lacked], factor.solve(&scores[lacked..])].concat();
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
        let mut regression = Self::empty(effects);
        regression.grow(&blocks, &within_gram(effects, &blocks, 0)?, 0)?;
        Ok(regression)
    }

    fn empty(effects: &'a Effects<'a>) -> Self {
        let factor = Cholesky::empty(effects.context);
        Self { effects, blocks: Vec::new(), gram: Vec::new(), factor }
    }

    /// `rows` are those of the `added` blocks in a triangle with `lacked` further leading columns.
    fn grow(&mut self, added: &[Block<'a>], rows: &[Vec<f64>], lacked: usize) -> Result<()> {
        self.blocks.extend_from_slice(added);
        self.gram.extend(rows.iter().map(|row| row[lacked..].to_vec()));
        let entries = |i: usize, j: usize| self.gram[i.max(j)][i.min(j)];
        let matrix = (self.gram.len(), entries);
        self.factor.grow(self.effects.context, matrix, Pivoting::InOrder, COLLINEAR)
    }

    /// The regression on `blocks`, and the one without the first `skipped` of them.
    pub fn nested(
        effects: &'a Effects<'a>,
        blocks: &[Block<'a>],
        skipped: usize,
    ) -> Result<(Self, Self)> {
        let (gram, lacked) = (within_gram(effects, blocks, 0)?, total_width(&blocks[..skipped]));
        let (mut long, mut short) = (Self::empty(effects), Self::empty(effects));
        let (first, second) = parallel::join(
            || long.grow(blocks, &gram, 0),
            || short.grow(&blocks[skipped..], &gram[lacked..], lacked),
        );
        first.and(second).map(|()| (long, short))
    }

    /// Adds blocks to this regression, and to a `shorter` one that lacks only its leading blocks.
    pub fn add(&mut self, shorter: &mut Self, added: &[Block<'a>]) -> Result<()> {
        let lacked = self.gram.len() - shorter.gram.len();
        let rows = within_gram(self.effects, &[&self.blocks, added].concat(), self.gram.len())?;
        let (long, short) =
            parallel::join(|| self.grow(added, &rows, 0), || shorter.grow(added, &rows, lacked));
        long.and(short)
    }

    pub fn rank(&self) -> usize {
        self.factor.pivots().len()
    }

    /// The sum of squares that the blocks explain of each of two `residuals` on the fixed effects.
    pub fn explained(&self, residuals: [&[f64]; 2]) -> Result<[f64; 2]> {
        let (kernels, scores) =
            (self.effects.context.kernels, correlate_each(self.effects, &self.blocks, &residuals)?);
        let (first, second) = scores.split_at(self.gram.len());
        Ok([first, second].map(|scores| kernels.dot(scores, &self.factor.solve(scores))))
    }

    pub fn fit(&self, response: &[f64]) -> Result<Fit> {
        Ok(self.fit_each(vec![response.to_vec()])?.swap_remove(0))
    }

    /// The fits of several `responses`, which share their passes.
    pub fn fit_each(&self, responses: Vec<Vec<f64>>) -> Result<Vec<Fit>> {
        self.solve(responses.into_iter().map(|response| (self, response)).collect(), &[])
    }

    /// The fits of two `responses`, on this regression and on a `shorter` one. Their products with
    /// some leading blocks may be `known` from earlier fits.
    pub fn fit_nested(
        &self,
        shorter: &Self,
        responses: [&[f64]; 2],
        known: &[Vec<f64>],
    ) -> Result<[Fit; 2]> {
        let each = [self, shorter].into_iter().zip(responses.map(<[f64]>::to_vec));
        let mut fits = self.solve(each.collect(), known)?;
        Ok([fits.remove(0), fits.remove(0)])
    }

    /// Conjugate gradients, preconditioned by the cross-products. Those allow for the main effect
    /// only, so the first step is exact unless others are removed by iteration.
    fn solve(&self, responses: Vec<(&Self, Vec<f64>)>, known: &[Vec<f64>]) -> Result<Vec<Fit>> {
        let (effects, width) = (self.effects, self.gram.len());
        let mut all = parallel::map(responses, |(on, response)| Descent::new(on, response, width))?;
        let mut open = Vec::from_iter(&mut all);
        for step in 0..MAX_STEPS {
            if open.is_empty() {
                break;
            }
            let known =
                |k: usize| known.get(k).filter(|_| step == 0).map_or(&[][..], Vec::as_slice);
            let old = placed(&self.blocks).take_while(|pair| pair.0 < known(0).len()).count();
            let residuals = Vec::from_iter(open.iter().map(|descent| &descent.fit.residual[..]));
            let found = correlate_each(effects, &self.blocks[old..], &residuals)?;
            let fresh = width - known(0).len();
            for (k, descent) in open.iter_mut().enumerate() {
                descent.turn([known(k), &found[k * fresh..][..fresh]].concat());
            }
            open.retain(|descent| descent.size > descent.enough);
            match effects.is_direct() {
                _ if open.is_empty() => break,
                true => self.arrive(std::mem::take(&mut open))?,
                false => self.advance(&mut open)?,
            }
            open.retain(|descent| descent.fit.converged);
        }
        open.into_iter().for_each(|descent| descent.fit.converged = false);
        Ok(all.into_iter().map(|descent| descent.fit).collect())
    }

    fn advance(&self, open: &mut [&mut Descent]) -> Result<()> {
        let directions = Vec::from_iter(open.iter().map(|descent| &descent.direction[..]));
        let changes = combine_each(self.effects, &self.blocks, &directions)?;
        let each = open.iter_mut().zip(changes);
        parallel::map(each, |(descent, change)| descent.advance(self.effects, change)).map(drop)
    }

    /// An exact step needs no length, and so no room for its change.
    fn arrive(&self, mut open: Vec<&mut Descent>) -> Result<()> {
        let back = |descent: &&mut Descent| Vec::from_iter(descent.direction.iter().map(|x| -x));
        let steps = Vec::from_iter(open.iter().map(back));
        let residuals = open.iter_mut().map(|descent| &mut descent.fit.residual);
        add_combined(self.effects, &self.blocks, &as_slices(&steps), residuals)?;
        let finish = |Descent { fit, direction, .. }: &mut Descent| {
            self.effects.remove_main(&mut fit.residual);
            fit.coefficients = std::mem::take(direction);
            Ok(())
        };
        parallel::map(open, finish).map(drop)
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
        let entries =
            |i: usize, j: usize| self.gram[order[i].max(order[j])][order[i].min(order[j])];
        let factor =
            Cholesky::of_entries(context, (order.len(), entries), Pivoting::InOrder, COLLINEAR)?;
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
                    block.visit(&rows, |i, j, x| within.column_mut(first + j)[i] += x);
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
