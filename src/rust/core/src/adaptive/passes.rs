//! The products of blocks with one vector.

use super::block::{placed, total_width, Block};
use super::effects::Effects;
use crate::parallel::{self, Sum};
use crate::Result;

/// Rows that a thread takes at once in a product with one vector.
const STRETCH: usize = 2048;

/// `sum(w c values)` for each column c of `blocks`.
pub fn correlate(effects: &Effects, blocks: &[Block], values: &[f64]) -> Result<Vec<f64>> {
    let (context, n) = (effects.context, values.len());
    let cost = 8 * STRETCH * blocks.len();
    let sum = Sum { items: n.div_ceil(STRETCH), cost, len: total_width(blocks) };
    sum.run(
        context,
        || [0.0; STRETCH],
        |weighted, index, total| {
            let rows = index * STRETCH..n.min((index + 1) * STRETCH);
            let weights = &effects.weights[rows.clone()];
            context.kernels.product(&values[rows.clone()], weights, weighted);
            for (first, block) in placed(blocks) {
                block.correlate(context.kernels, rows.clone(), weighted, &mut total[first..]);
            }
            Ok(())
        },
    )
}

/// The sum of the columns of `blocks` times the leading `coefficients`.
pub fn combine(effects: &Effects, blocks: &[Block], coefficients: &[f64]) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; effects.weights.len()];
    let cost = 8 * sums.len() * blocks.len();
    parallel::map_costing(cost, sums.chunks_mut(STRETCH).enumerate(), |(index, sums)| {
        let rows = index * STRETCH..index * STRETCH + sums.len();
        for (first, block) in placed(blocks) {
            block.add_to(effects.context.kernels, rows.clone(), &coefficients[first..], sums);
        }
        effects.context.check()
    })?;
    Ok(sums)
}
