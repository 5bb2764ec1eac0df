//! The rows that a model is trained on, and the passes over them that every solver shares.

use std::ops::Range;

use ndarray::Array2;

use super::sweep::Sweep;
use super::{
    union, Design, Move, Moves, Sparse, Standardized, Strata, Stratum, Term, COLLINEAR, TILE,
};
use crate::linalg::{as_slices, padded, Cholesky, Panel, Part, Pivoting, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::{Context, Result};

pub struct Sample<'a> {
    pub context: &'a Context,
    design: &'a Design<'a>,
    pub terms: &'a [Term],
    /// The rows of the data that the sample holds.
    pub rows: &'a [usize],
    /// Sums to one, and is zero on the padding, so that weighted sums are means.
    pub weights: Vec<f64>,
    blocks: Vec<Standardized>,
    strata: Strata,
    /// Whether all rows are in the sample with equal weights, so each term's mean square is one.
    has_unit_terms: bool,
}

impl<'a> Sample<'a> {
    /// `terms` must be standardized on all rows with these `weights`, and `blocks` are the design's
    /// on `rows`.
    pub fn new(
        context: &'a Context,
        (design, blocks): (&'a Design, Vec<Standardized>),
        terms: &'a [Term],
        weights: &[f64],
        rows: &'a [usize],
    ) -> Self {
        let has_unit_terms =
            rows.len() == weights.len() && weights.iter().all(|&w| w == weights[0]);
        let total: f64 = rows.iter().map(|&row| weights[row]).sum();
        let mut weights: Vec<f64> = rows.iter().map(|&row| weights[row] / total).collect();
        weights.resize(padded(rows.len()), 0.0);
        let strata = Strata::new(design, rows);
        Self { context, design, terms, rows, weights, blocks, strata, has_unit_terms }
    }

    /// All blocks, with what `terms` come to on them.
    pub fn strata(&self, terms: &[usize]) -> impl Iterator<Item = Stratum> {
        self.strata.of(self.design, &self.select(terms))
    }

    /// A column of the data on the sample's rows, padded like the weights.
    pub fn gather(&self, values: &[f64]) -> Vec<f64> {
        let mut gathered: Vec<f64> = self.rows.iter().map(|&row| values[row]).collect();
        gathered.resize(self.weights.len(), 0.0);
        gathered
    }

    pub fn size(&self) -> f64 {
        self.rows.len() as f64
    }

    pub fn select(&self, terms: &[usize]) -> Vec<Term> {
        terms.iter().map(|&index| self.terms[index]).collect()
    }

    pub fn fill(&self, terms: &[Term], rows: Range<usize>, out: &mut Panel) {
        self.block(&rows).fill(self.context.kernels, terms, out);
    }

    /// `rows` must come from [`Self::sum_blocks`].
    fn block(&self, rows: &Range<usize>) -> &Standardized {
        &self.blocks[rows.start / BLOCK_ROWS]
    }

    /// The rows of the data that a block holds.
    fn data_rows(&self, rows: &Range<usize>) -> &[usize] {
        &self.rows[rows.start..rows.end.min(self.rows.len())]
    }

    /// One value for each of the sample's rows, which `compute` gives from a block's `terms`.
    fn map_blocks(
        &self,
        terms: &[usize],
        compute: impl Fn(&Panel) -> Vec<f64> + Sync,
    ) -> Result<Vec<f64>> {
        let (terms, mut all) = (self.select(terms), vec![0.0; self.rows.len()]);
        parallel::map(all.chunks_mut(BLOCK_ROWS).zip(&self.blocks), |(out, block)| {
            let mut values = Panel::zeros(out.len(), terms.len());
            block.fill(self.context.kernels, &terms, &mut values);
            out.copy_from_slice(&compute(&values)[..out.len()]);
            self.context.check()
        })?;
        Ok(all)
    }

    /// The linear predictor of `fit` on the sample's rows.
    pub fn predict(&self, fit: &Sparse) -> Result<Vec<f64>> {
        self.map_blocks(&fit.terms, |values| {
            let mut index = Panel::zeros(values.rows(), 1);
            self.context.kernels.combine(values, &[&fit.coefficients], &mut index);
            index.column(0).to_vec()
        })
    }

    /// Each row's leverage in a weighted regression on `terms`, in the data's order. The sample must
    /// hold all rows.
    pub fn leverage(&self, terms: &[usize]) -> Result<Vec<f64>> {
        let (context, gram) = (self.context, self.gram(terms)?);
        let factor = Cholesky::new(context, gram.view(), Pivoting::InOrder, COLLINEAR)?;
        let directions = factor.orthonormal(context)?;
        let mut lengths =
            self.map_blocks(terms, |values| context.kernels.squared_lengths(values, &directions))?;
        context.kernels.multiply(&self.weights, &mut lengths);
        Ok(self.scatter(&lengths))
    }

    /// Undoes [`Self::gather`]. The sample must hold all rows.
    pub fn scatter(&self, values: &[f64]) -> Vec<f64> {
        let mut scattered = vec![0.0; self.rows.len()];
        self.rows.iter().zip(values).for_each(|(&row, &value)| scattered[row] = value);
        scattered
    }

    /// Sums a vector of length `len` over blocks of rows, at `row_cost` multiply-adds a row.
    pub fn sum_blocks<S>(
        &self,
        len: usize,
        row_cost: usize,
        scratch: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, Range<usize>, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<Vec<f64>> {
        self.sum_some((0..self.blocks.len(), 1), (len, row_cost), scratch, add)
    }

    /// The same over one in every `stride` of some `blocks`.
    pub fn sum_some<S>(
        &self,
        (blocks, stride): (Range<usize>, usize),
        (len, row_cost): (usize, usize),
        scratch: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, Range<usize>, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<Vec<f64>> {
        let sum = Sum { items: blocks.len().div_ceil(stride), cost: BLOCK_ROWS * row_cost, len };
        sum.run(self.context, scratch, |scratch, item, total| {
            add(scratch, self.rows_of(blocks.start + item * stride), total)
        })
    }

    fn rows_of(&self, block: usize) -> Range<usize> {
        block * BLOCK_ROWS..self.weights.len().min((block + 1) * BLOCK_ROWS)
    }

    /// `sum(h b b')` over `terms`, where `row_weights(rows, h)` turns a block's index at some
    /// `coefficients` into its `h >= 0`. With a `stride` over one it is an estimate, for which each
    /// stratum gives at most one of that many of all blocks.
    pub fn weighted_gram(
        &self,
        (terms, coefficients): (&[usize], &[f64]),
        stride: usize,
        row_weights: impl Fn(Range<usize>, &mut [f64]) + Sync,
    ) -> Result<Array2<f64>> {
        let (kernels, mut gram) = (self.context.kernels, Array2::zeros((terms.len(), terms.len())));
        for stratum in self.strata(terms) {
            let (at, size) = (stratum.fold(coefficients), stratum.terms.len());
            let count = stratum.blocks.len();
            let stride = count.div_ceil(self.blocks.len().div_ceil(stride));
            let scratch = || (Panel::zeros(BLOCK_ROWS, size), Panel::zeros(BLOCK_ROWS, 1));
            let (part, sizes) =
                ((stratum.blocks.clone(), stride), (size * size, size * (size / 2 + 8) + 60));
            let lower = self.sum_some(part, sizes, scratch, |(values, root), rows, total| {
                self.fill(&stratum.terms, rows.clone(), values);
                kernels.combine(values, &[&at], root);
                row_weights(rows, root.column_mut(0));
                kernels.root(root.column_mut(0));
                values.columns_mut().for_each(|column| kernels.multiply(root.column(0), column));
                kernels.cross(values, values, Part::Lower, total);
                Ok(())
            })?;
            let gain = count as f64 / count.div_ceil(stride) as f64;
            for ((i, j), entry) in gram.indexed_iter_mut() {
                *entry += gain * stratum.unfold(&lower, i, j);
            }
        }
        Ok(gram)
    }

    /// `mean(b b')` over `terms`.
    pub fn gram(&self, terms: &[usize]) -> Result<Array2<f64>> {
        self.weighted_gram((terms, &[]), 1, |rows, out| out.copy_from_slice(&self.weights[rows]))
    }

    /// For each fit, `sum(b r)` over all terms, or `sum(b^2 r^2)` if `squared`, in a single pass.
    /// `residual(fit, rows, r)` turns that fit's linear predictor into `r`, weights included.
    pub fn correlate(
        &self,
        fits: &[&Sparse],
        squared: bool,
        residual: impl Fn(usize, Range<usize>, &mut [f64]) + Sync,
    ) -> Result<Vec<Vec<f64>>> {
        let (kernels, count) = (self.context.kernels, fits.len());
        if fits.is_empty() {
            return Ok(Vec::new());
        }
        let used = union(fits.iter().map(|fit| &fit.terms[..]));
        let padded = Vec::from_iter(fits.iter().map(|fit| fit.on(&used)));
        let coefficients = as_slices(&padded);
        let support = self.select(&used);
        let sweep = Sweep::new(self.terms, count);
        let panels = || [used.len().max(TILE), count].map(|width| Panel::zeros(BLOCK_ROWS, width));
        let (len, cost) = (self.terms.len() * count, self.terms.len() * (count + 2));
        let scratch = || (panels(), sweep.scratch());
        let mut sums = self.sum_blocks(len, cost, scratch, |(panels, spare), rows, total| {
            let [values, residuals] = panels;
            self.fill(&support, rows.clone(), values);
            kernels.combine(values, &coefficients, residuals);
            for (fit, column) in residuals.columns_mut().enumerate() {
                residual(fit, rows.clone(), column);
            }
            if !squared {
                return sweep.add(self.context, self.block(&rows), residuals, spare, total);
            }
            kernels.square(residuals);
            for (tile, total) in self.terms.chunks(TILE).zip(total.chunks_mut(TILE * count)) {
                self.context.check()?;
                self.block(&rows).fill_squares(kernels, tile, values);
                kernels.cross(values, residuals, Part::All, total);
            }
            Ok(())
        })?;
        if !squared {
            sweep.finish(&mut sums);
        }
        let of_fit = |fit: usize| Ok(sums.chunks_exact(count).map(|term| term[fit]).collect());
        parallel::map_costing(8 * len, 0..count, of_fit)
    }

    /// `sum(weight^2 b^2)` over all terms.
    pub fn weighted_squares(&self) -> Result<Vec<f64>> {
        if self.has_unit_terms {
            return Ok(vec![self.weights[0]; self.terms.len()]);
        }
        let sums = self.correlate(&[&Sparse::default()], true, |_, rows, residual| {
            residual.copy_from_slice(&self.weights[rows]);
        })?;
        Ok(sums.concat())
    }

    /// For each move, `mean(M b)` over all terms.
    pub fn mean_moves(&self, moves: &[Move]) -> Result<Vec<Vec<f64>>> {
        let share_slopes = |a: &Move, b: &Move| a.doses().or(b.doses()).is_none();
        let each = moves.chunk_by(share_slopes).map(|moves| self.mean_like_moves(moves));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The same for some velocities, or for one whole change.
    fn mean_like_moves(&self, moves: &[Move]) -> Result<Vec<Vec<f64>>> {
        let (kernels, count) = (self.context.kernels, moves.len());
        let moving: Vec<usize> =
            (0..self.terms.len()).filter(|&j| self.design.moves(&self.terms[j])).collect();
        let terms = self.select(&moving);
        let scratch = || Panel::zeros(BLOCK_ROWS, TILE);
        let (len, cost) = (terms.len() * count, terms.len() * (count + 12));
        let sums = self.sum_blocks(len, cost, scratch, |slopes, rows, total| {
            let weighted =
                Moves::on(kernels, moves, self.data_rows(&rows), &[&self.weights[rows.clone()]]);
            let of_variables =
                self.design.slopes(self.data_rows(&rows), self.block(&rows), moves[0].doses());
            for (tile, total) in terms.chunks(TILE).zip(total.chunks_mut(TILE * count)) {
                self.block(&rows).fill_slopes(kernels, &of_variables, tile, slopes);
                weighted.add_sums((&*slopes).into(), total);
            }
            Ok(())
        })?;
        let mut means = vec![vec![0.0; self.terms.len()]; count];
        for (&term, sums) in moving.iter().zip(sums.chunks(count)) {
            means.iter_mut().zip(sums).for_each(|(mean, &sum)| mean[term] = sum);
        }
        Ok(means)
    }
}
