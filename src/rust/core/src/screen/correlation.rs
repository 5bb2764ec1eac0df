//! The weighted correlations of terms.

use ndarray::Array2;

use crate::basis::{Design, Term};
use crate::linalg::{padded, symmetric_from_lower, Panel, Part, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::{Context, Result};

pub fn correlations(
    context: &Context,
    design: &Design,
    terms: &[Term],
    weights: &[f64],
) -> Result<Array2<f64>> {
    let (kernels, size) = (context.kernels, terms.len());
    // The intercept takes up what rounding left of the means.
    let terms = [terms, &[Term::product(&[])]].concat();
    let len = terms.len() * terms.len();
    let sum = Sum {
        items: weights.len().div_ceil(BLOCK_ROWS),
        cost: BLOCK_ROWS * (len / 2 + 20 * size),
        len,
    };
    let scratch = || Panel::zeros(BLOCK_ROWS, terms.len());
    let lower = sum.run(context, scratch, |values, block, total| {
        let rows = Vec::from_iter(block * BLOCK_ROWS..weights.len().min((block + 1) * BLOCK_ROWS));
        let mut roots: Vec<f64> = rows.iter().map(|&row| weights[row].sqrt()).collect();
        roots.resize(padded(rows.len()), 0.0);
        design.gather(&rows).fill(kernels, &terms, values);
        values.columns_mut().for_each(|column| kernels.multiply(&roots, column));
        kernels.cross(values, values, Part::Lower, total);
        Ok(())
    })?;
    let sums = symmetric_from_lower(lower, terms.len());
    let centred =
        |i: usize, j: usize| sums[[i, j]] - sums[[i, size]] * sums[[j, size]] / sums[[size, size]];
    Ok(Array2::from_shape_fn((size, size), |(i, j)| {
        centred(i, j) / (centred(i, i) * centred(j, j)).sqrt()
    }))
}
