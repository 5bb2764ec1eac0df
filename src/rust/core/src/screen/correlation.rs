//! The weighted correlations of terms, and regressions on them.

use ndarray::{Array2, ArrayView2};

use crate::basis::{Design, Term, COLLINEAR};
use crate::linalg::{padded, symmetric_from_lower, Cholesky, Panel, Part, Pivoting, BLOCK_ROWS};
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

/// Least squares on some terms of a correlation matrix, where earlier ones displace their copies.
pub struct Regression<'a> {
    context: &'a Context,
    correlation: ArrayView2<'a, f64>,
    regressors: Vec<usize>,
    factor: Cholesky,
}

impl<'a> Regression<'a> {
    pub fn new(
        context: &'a Context,
        correlation: &'a ArrayView2<f64>,
        regressors: Vec<usize>,
    ) -> Result<Self> {
        let correlation = correlation.view();
        let factor = Cholesky::of_submatrix(
            context,
            correlation,
            &regressors,
            Pivoting::InOrder,
            COLLINEAR,
        )?;
        Ok(Self { context, correlation, regressors, factor })
    }

    /// The regressors that add something to earlier ones.
    pub fn independent(&self) -> Vec<usize> {
        self.factor.pivots().iter().map(|&pivot| self.regressors[pivot]).collect()
    }

    /// The share of the term's variance that is left, and a coefficient per regressor.
    pub fn fit(&self, term: usize) -> (f64, Vec<f64>) {
        let row = Vec::from_iter(self.regressors.iter().map(|&j| self.correlation[[term, j]]));
        let coefficients = self.factor.solve(&row);
        (1.0 - self.context.kernels.dot(&coefficients, &row), coefficients)
    }
}
