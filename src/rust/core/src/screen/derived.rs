//! Finding controls that were computed from the treatment or the outcome.

use ndarray::ArrayView2;

use super::correlation::Regression;
use crate::outcome::rank_key;
use crate::{parallel, Context, Result};

/// Rows that are enough to rule out nearly every pair that is not monotone.
const PROBE_ROWS: usize = 64;
/// A stored product may have been rounded, so it can leave this share of the true one unexplained.
const ROUNDED: f64 = 1e-4;
/// A product that its own factors explain to within this share cannot be told from them.
const LEAST_DISTINCT: f64 = 1e-4;

/// For each column, whether it is a rising or a falling function of `source`.
pub fn monotone_in(source: &[f64], columns: &[&[f64]]) -> Vec<bool> {
    let sorted = |step: usize| {
        let rows = (0..source.len()).step_by(step);
        let mut rows = Vec::from_iter(rows.map(|row| (rank_key(source[row]), row)));
        parallel::sort(&mut rows);
        Vec::from_iter(rows.into_iter().map(|(_, row)| row))
    };
    let follows = |column: &[f64], rows: &[usize]| {
        [1.0, -1.0].into_iter().any(|sign| {
            rows.windows(2).all(|pair| {
                let change = sign * (column[pair[1]] - column[pair[0]]);
                change == 0.0 || (change > 0.0 && source[pair[1]] != source[pair[0]])
            })
        })
    };
    let probe = sorted(source.len().div_ceil(PROBE_ROWS).max(1));
    let mut all_rows = None;
    let check = |column: &&[f64]| {
        follows(column, &probe) && follows(column, all_rows.get_or_insert_with(|| sorted(1)))
    };
    columns.iter().map(check).collect()
}

/// The products of the treatment that the controls reproduce, each as the control that stores it
/// and the treatment's partner in it.
///
/// `correlation` covers the controls, the treatment at `treatment`, and last the treatment times
/// each of `partners`. Only the controls in `suspects` can be named.
pub fn stored_products(
    context: &Context,
    correlation: ArrayView2<f64>,
    treatment: usize,
    partners: &[usize],
    suspects: &[usize],
) -> Result<Vec<(usize, usize)>> {
    let on_all = Regression::new(context, &correlation, Vec::from_iter(0..=treatment))?;
    let products = (correlation.nrows() - partners.len()..).zip(partners);
    let cost = 4 * partners.len() * treatment * treatment;
    let found = parallel::map_costing(cost, products, |(product, &partner)| {
        let on_own = Regression::new(context, &correlation, vec![treatment, partner])?;
        let (distinct, _) = on_own.fit(product);
        let (left, coefficients) = on_all.fit(product);
        let is_stored = distinct > LEAST_DISTINCT && left < ROUNDED * distinct;
        let part = |j: usize| coefficients[j].powi(2);
        let others = suspects.iter().copied().filter(|&j| j != partner);
        let largest = others.max_by(|&a, &b| part(a).total_cmp(&part(b)));
        Ok(largest.filter(|&j| is_stored && part(j) > ROUNDED * distinct).map(|j| (j, partner)))
    })?;
    Ok(found.into_iter().flatten().collect())
}
