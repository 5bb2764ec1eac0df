//! Centring and scaling the terms.

use super::{Design, Term, INTERCEPT, TILE};
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::{Context, Result};

/// A term whose variance is below this share of its mean square is constant up to rounding.
const CONSTANT: f64 = 1e-12;

/// The non-constant `terms` with their weighted means and standard deviations, and the position
/// of each in `terms`. The intercept stays as it is.
pub fn standardize_terms(
    context: &Context,
    design: &Design,
    terms: &[Term],
    weights: &[f64],
) -> Result<(Vec<Term>, Vec<usize>)> {
    let kernels = context.kernels;
    let sum = Sum {
        items: weights.len().div_ceil(BLOCK_ROWS),
        cost: BLOCK_ROWS * terms.len() * 8,
        len: 2 * terms.len(),
    };
    let scratch = || Panel::zeros(BLOCK_ROWS, TILE);
    let sums = sum.run(context, scratch, |values, block, total| {
        let rows: Vec<usize> =
            (block * BLOCK_ROWS..weights.len().min((block + 1) * BLOCK_ROWS)).collect();
        let variables = design.gather(&rows);
        let mut weight = Panel::zeros(rows.len(), 1);
        weight.column_mut(0)[..rows.len()].copy_from_slice(&weights[rows[0]..][..rows.len()]);
        let (means, squares) = total.split_at_mut(terms.len());
        let totals = means.chunks_mut(TILE).zip(squares.chunks_mut(TILE));
        for (tile, (means, squares)) in terms.chunks(TILE).zip(totals) {
            variables.fill(kernels, tile, 0..weight.rows(), values);
            kernels.cross(values, &weight, Part::All, means);
            kernels.square(values);
            kernels.cross(values, &weight, Part::All, squares);
        }
        Ok(())
    })?;
    let (means, squares) = sums.split_at(terms.len());
    let total_weight = means[INTERCEPT];
    let standardized = terms.iter().enumerate().filter_map(|(index, term)| {
        if index == INTERCEPT {
            return Some((*term, index));
        }
        let (mean, square) = (means[index] / total_weight, squares[index] / total_weight);
        let variance = square - mean * mean;
        // Factors have variance one, so a mean square this small is zero up to rounding.
        let varies = variance > CONSTANT * square && square > CONSTANT * CONSTANT;
        varies.then(|| (term.standardized(mean, variance.sqrt()), index))
    });
    Ok(standardized.unzip())
}
