//! The cluster jackknife.
//!
//! A cluster draws the CDF toward its own outcomes. So in the influence, its residuals r become those
//! that least squares on the CDF's terms b would leave without it:
//!
//! ```text
//! r + b'(G - its part of G)⁻¹ Σ w b r, summed over its rows, where G = Σ w b b' over all rows
//! ```
//!
//! Each slice's own Hessian in place of G gives standard errors that are too large where the clusters
//! differ much in their outcomes.

use ndarray::Array2;

use super::{Pieces, Score};
use crate::basis::COLLINEAR;
use crate::linalg::{padded, symmetric_from_lower, Cholesky, Panel, Part, Pivoting, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::Result;

pub struct Jackknife {
    /// Each row's position among the clusters that are left out, if it is in one.
    places: Vec<Option<usize>>,
    /// By cluster, coefficients on the terms for each of the [`residuals`].
    steps: Vec<Vec<Vec<f64>>>,
}

/// The two kinds of residual that each slice has.
fn residuals(pieces: &Pieces) -> [&Panel; 2] {
    [&pieces.slice_residual, &pieces.gradient]
}

impl Jackknife {
    /// The score must have one model, which saw all rows and whose coefficients are followed.
    /// `clusters` hold their rows.
    pub fn new(score: &Score, clusters: &[&[usize]]) -> Result<Self> {
        let mut places = vec![None; score.count_rows()];
        for (place, rows) in clusters.iter().enumerate() {
            rows.iter().for_each(|&row| places[row] = Some(place));
        }
        let whole = gram(score, &Vec::from_iter(0..score.count_rows()))?;
        let steps = parallel::map(clusters, |rows| {
            let mut others = &whole - &gram(score, rows)?;
            // A term that only this cluster has any say in is passed over.
            for (left, all) in others.diag_mut().iter_mut().zip(whole.diag()) {
                *left = if *left > COLLINEAR * all { *left } else { 0.0 };
            }
            let factor = Cholesky::new(score.context, others.view(), Pivoting::InOrder, COLLINEAR)?;
            Ok(moments(score, rows)?.chunks(whole.nrows()).map(|sums| factor.solve(sums)).collect())
        })?;
        Ok(Self { places, steps })
    }

    /// The `residual`, `gradient` and `followed` of the `pieces` of `rows`, each without its cluster.
    pub fn residuals(&self, score: &Score, rows: &[usize], pieces: &Pieces) -> [Panel; 3] {
        let (kernels, predictor) = (score.context.kernels, &score.predictor);
        let terms = score.repeats[0].models[0].values(kernels, rows);
        let slices = predictor.uses.len();
        let mut changes = Panel::zeros(rows.len(), 2 * slices);
        for (i, place) in
            rows.iter().enumerate().filter_map(|(i, &row)| Some((i, self.places[row]?)))
        {
            let own = Vec::from_iter((0..terms.width()).map(|j| terms.column(j)[i]));
            for (column, step) in changes.columns_mut().zip(&self.steps[place]) {
                column[i] = kernels.dot(&own, step);
            }
        }
        let [mut residual, mut gradient] = [&pieces.residual, &pieces.gradient].map(Panel::clone);
        for (k, each) in predictor.uses.iter().enumerate() {
            for (column, weight, _) in predictor.targets_of(each) {
                kernels.add_scaled(weight, changes.column(k), residual.column_mut(column));
            }
            kernels.add_scaled(1.0, changes.column(slices + k), gradient.column_mut(k));
        }
        let followed = predictor.debias_gains(&score.repeats[0].models[0], &terms, &gradient);
        [residual, gradient, followed]
    }
}

/// The CDF's terms on a block of rows, and those times the rows' weights.
fn weighted_terms(score: &Score, rows: &[usize]) -> [Panel; 2] {
    let terms = score.repeats[0].models[0].values(score.context.kernels, rows);
    let mut weights = Vec::from_iter(rows.iter().map(|&row| score.predictor.weights[row]));
    weights.resize(padded(rows.len()), 0.0);
    let mut weighted = Panel::zeros(rows.len(), terms.width());
    score.context.kernels.scale_rows(&weights, &terms, &mut weighted);
    [terms, weighted]
}

/// Σ w b b' over `rows`.
fn gram(score: &Score, rows: &[usize]) -> Result<Array2<f64>> {
    let size = score.repeats[0].models[0].cdf_terms.len();
    let blocks = Vec::from_iter(rows.chunks(BLOCK_ROWS));
    let sum = Sum { items: blocks.len(), cost: BLOCK_ROWS * size * size, len: size * size };
    let add = |(): &mut (), block: usize, total: &mut [f64]| {
        let [terms, weighted] = weighted_terms(score, blocks[block]);
        score.context.kernels.cross(&weighted, &terms, Part::Lower, total);
        Ok(())
    };
    Ok(symmetric_from_lower(sum.run(score.context, || (), add)?, size))
}

/// Σ w b r over `rows`, for each of the [`residuals`] in turn.
fn moments(score: &Score, rows: &[usize]) -> Result<Vec<f64>> {
    let mut sums = [Vec::new(), Vec::new()];
    for rows in rows.chunks(BLOCK_ROWS) {
        score.context.check()?;
        let (pieces, [_, weighted]) = (score.pieces(0, rows), weighted_terms(score, rows));
        for (columns, sums) in residuals(&pieces).into_iter().zip(&mut sums) {
            sums.resize(columns.width() * weighted.width(), 0.0);
            score.context.kernels.cross(columns, &weighted, Part::All, sums);
        }
    }
    Ok(sums.concat())
}
