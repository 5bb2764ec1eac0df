//! The products of blocks with a few vectors. A pass waits on memory, so they share one.

use std::ops::Range;

use super::block::{placed, total_width, Block};
use super::effects::Effects;
use crate::linalg::{as_slices, Kernels, Panel, Part};
use crate::parallel::{self, Sum};
use crate::Result;

/// Rows that a thread takes at once, and the dense columns that it holds of them.
const STRETCH: usize = 1024;
const TILE: usize = 8;

/// Blocks, each with the position of its first column.
type Placed<'b, 'a> = Vec<(usize, &'b Block<'a>)>;

fn dense_and_sparse<'b, 'a>(blocks: &'b [Block<'a>]) -> (Placed<'b, 'a>, Placed<'b, 'a>) {
    placed(blocks).partition(|(_, block)| block.is_dense())
}

fn stretch(index: usize, rows: usize) -> Range<usize> {
    index * STRETCH..rows.min((index + 1) * STRETCH)
}

fn fill(kernels: Kernels, dense: &[(usize, &Block)], rows: &Range<usize>, out: &mut Panel) {
    out.reshape(rows.len(), dense.len());
    for ((_, block), column) in dense.iter().zip(out.columns_mut()) {
        block.fill(kernels, rows.clone(), column);
    }
}

/// `sum(w c values)` for each column c of `blocks`.
pub fn correlate(effects: &Effects, blocks: &[Block], values: &[f64]) -> Result<Vec<f64>> {
    correlate_each(effects, blocks, &[values])
}

/// The same for each of `vectors`, one after the other.
pub fn correlate_each(effects: &Effects, blocks: &[Block], vectors: &[&[f64]]) -> Result<Vec<f64>> {
    let (kernels, n, count) = (effects.context.kernels, effects.weights.len(), vectors.len());
    let ((dense, sparse), width) = (dense_and_sparse(blocks), total_width(blocks));
    let cost = STRETCH * blocks.len() * (7 + count);
    let sum = Sum { items: n.div_ceil(STRETCH), cost, len: width * count };
    let scratch = || [count, dense.len().min(TILE)].map(|width| Panel::zeros(STRETCH, width));
    sum.run(effects.context, scratch, |[weighted, columns], index, total| {
        let rows = stretch(index, n);
        weighted.reshape(rows.len(), count);
        for (k, (values, weighted)) in vectors.iter().zip(weighted.columns_mut()).enumerate() {
            kernels.product(&values[rows.clone()], &effects.weights[rows.clone()], weighted);
            weighted[rows.len()..].fill(0.0);
            for (first, block) in &sparse {
                block.correlate(rows.clone(), weighted, &mut total[k * width + first..]);
            }
        }
        for tile in dense.chunks(TILE) {
            fill(kernels, tile, &rows, columns);
            let mut sums = vec![0.0; tile.len() * count];
            kernels.cross(columns, weighted, Part::All, &mut sums);
            for ((first, _), sums) in tile.iter().zip(sums.chunks(count)) {
                total[*first..].iter_mut().step_by(width).zip(sums).for_each(|(to, x)| *to += x);
            }
        }
        Ok(())
    })
}

/// The sum of the columns of `blocks` times the leading `coefficients`.
pub fn combine(effects: &Effects, blocks: &[Block], coefficients: &[f64]) -> Result<Vec<f64>> {
    Ok(combine_each(effects, blocks, &[coefficients])?.swap_remove(0))
}

/// The same for each of the `sets` of coefficients.
pub fn combine_each(effects: &Effects, blocks: &[Block], sets: &[&[f64]]) -> Result<Vec<Vec<f64>>> {
    /// Stretches that share their panels.
    const RUN: usize = 4;
    let (kernels, n) = (effects.context.kernels, effects.weights.len());
    let (dense, sparse) = dense_and_sparse(blocks);
    let mut sums = Vec::from_iter(sets.iter().map(|_| vec![0.0; n]));
    let mut runs = Vec::from_iter(sums.iter_mut().map(|sums| sums.chunks_mut(RUN * STRETCH)));
    let next_run = |run| (run, Vec::from_iter(runs.iter_mut().filter_map(Iterator::next)));
    let each = (0..n.div_ceil(RUN * STRETCH)).map(next_run);
    parallel::map_costing(n * blocks.len() * (7 + sets.len()), each, |(run, mut sums)| {
        let [mut part, mut columns] =
            [sets.len(), dense.len().min(TILE)].map(|width| Panel::zeros(STRETCH, width));
        for index in run * RUN..n.div_ceil(STRETCH).min((run + 1) * RUN) {
            let (rows, at) = (stretch(index, n), index % RUN * STRETCH);
            for tile in dense.chunks(TILE) {
                fill(kernels, tile, &rows, &mut columns);
                let of_tile = |set: &&[f64]| tile.iter().map(|(first, _)| set[*first]).collect();
                let own: Vec<Vec<f64>> = sets.iter().map(of_tile).collect();
                kernels.combine(&columns, &as_slices(&own), &mut part);
                for (sums, part) in sums.iter_mut().zip(part.columns_mut()) {
                    kernels.add_scaled(1.0, &part[..rows.len()], &mut sums[at..]);
                }
            }
            for (sums, set) in sums.iter_mut().zip(sets) {
                for (first, block) in &sparse {
                    block.add_to(rows.clone(), &set[*first..], &mut sums[at..]);
                }
            }
        }
        effects.context.check()
    })?;
    Ok(sums)
}

/// The column of a dense `block`.
pub fn column_of(effects: &Effects, block: &Block) -> Vec<f64> {
    let mut column = vec![0.0; effects.weights.len()];
    block.fill(effects.context.kernels, 0..column.len(), &mut column);
    column
}
