//! Centring and scaling the terms.

use super::sweep::Sweep;
use super::{Standardized, Term, INTERCEPT};
use crate::linalg::{Panel, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::{Context, Result};

/// A term whose variance is below this share of its mean square is constant up to rounding.
const CONSTANT: f64 = 1e-12;

/// The non-constant ones of the plain products `terms`, with their weighted means and standard
/// deviations, and the position of each in `terms`. The intercept stays as it is. `blocks` hold all rows.
pub fn standardize_terms(
    context: &Context,
    blocks: &[Standardized],
    terms: &[Term],
    weights: &[f64],
) -> Result<(Vec<Term>, Vec<usize>)> {
    let sum = Sum {
        items: weights.len().div_ceil(BLOCK_ROWS),
        cost: BLOCK_ROWS * terms.len() * 4,
        len: 2 * terms.len(),
    };
    let sweep = Sweep::new(terms, 1);
    let scratch = || sweep.scratch();
    let sums = sum.run(context, scratch, |scratch, block, total| {
        let rows = block * BLOCK_ROWS..weights.len().min((block + 1) * BLOCK_ROWS);
        let mut weight = Panel::zeros(rows.len(), 1);
        weight.column_mut(0)[..rows.len()].copy_from_slice(&weights[rows.clone()]);
        let (means, squares) = total.split_at_mut(terms.len());
        let variables = &blocks[block];
        sweep.add(context, variables, &weight, scratch, means)?;
        let mut squared = Panel::zeros(rows.len(), variables.values.width());
        for (j, out) in squared.columns_mut().enumerate() {
            context.kernels.product(variables.values.column(j), variables.values.column(j), out);
        }
        sweep.add(context, &Standardized { values: squared }, &weight, scratch, squares)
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
