//! Entry points for random draws that need no pass over the rows.

use extendr_api::prelude::*;
use ndarray::ArrayView2;
use ocppe_core::bootstrap::{normal_draws, summarize_draws};
use ocppe_core::folds::draw_folds;

use crate::read::expected;
use crate::runtime::respond;
use crate::write::{matrix, one_based};

/// Multiply-adds that one normal draw is worth.
const NORMAL_COST: usize = 80;

record! {
    FoldsInput<'a> { sizes: &'a [i32], folds: usize, seed: u64, draw: usize }
}

#[extendr]
fn core_folds(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |FoldsInput { sizes, folds, seed, draw }, _| {
        let sizes = Vec::from_iter(sizes.iter().map(|&size| size as usize));
        Ok(one_based(draw_folds(&sizes, folds, seed, draw)))
    })
}

record! {
    NormalInput<'a> { covariance: &'a [f64], size: usize, draws: usize, seed: u64 }
}

#[extendr]
fn core_normal_draws(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |NormalInput { covariance, size, draws, seed }, runtime| {
        let covariance = ArrayView2::from_shape((size, size), covariance)
            .map_err(|_| expected("covariance", "square"))?;
        let cost = (draws + size) * size * (size + NORMAL_COST);
        let values =
            runtime.run_costing(cost, |context| normal_draws(context, covariance, draws, seed))?;
        Ok(matrix(&values, draws))
    })
}

record! {
    DrawsInput<'a> { values: &'a [f64], draws: usize, errors: &'a [f64] }
}

#[extendr]
fn core_summarize_draws(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |DrawsInput { values, draws, errors }, _| {
        let (errors, largest) = summarize_draws(values, draws, errors);
        Ok(list!(errors = errors, largest = largest))
    })
}

extendr_module! {
    mod draws;
    fn core_folds;
    fn core_normal_draws;
    fn core_summarize_draws;
}
