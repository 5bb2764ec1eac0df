//! Writing results for R.

use extendr_api::prelude::*;
use ocppe_core::linalg::{Panel, BLOCK_ROWS};
use ocppe_core::{Context, Result};

pub fn one_based(positions: impl IntoIterator<Item = usize>) -> Robj {
    positions.into_iter().map(|position| position as i32 + 1).collect::<Vec<_>>().into()
}

/// An R matrix from its values in column-major order.
pub fn matrix(values: &[f64], rows: usize) -> Robj {
    let mut matrix = RMatrix::<f64>::new(rows, values.len().checked_div(rows).unwrap_or(0));
    matrix.data_mut().copy_from_slice(values);
    matrix.into()
}

/// Column-major matrices of height `rows`, from the panels that `compute` gives for each block.
pub fn stack_blocks<const N: usize>(
    context: &Context,
    rows: usize,
    compute: impl Fn(&[usize]) -> [Panel; N],
) -> Result<[Vec<f64>; N]> {
    let mut matrices = [(); N].map(|()| Vec::new());
    for first in (0..rows).step_by(BLOCK_ROWS) {
        context.check()?;
        let blocks = compute(&Vec::from_iter(first..rows.min(first + BLOCK_ROWS)));
        for (block, matrix) in blocks.iter().zip(&mut matrices) {
            matrix.resize(rows * block.width(), 0.0);
            for (index, column) in matrix.chunks_mut(rows).enumerate() {
                column[first..].iter_mut().zip(block.column(index)).for_each(|(to, x)| *to = *x);
            }
        }
    }
    Ok(matrices)
}
