//! The products of blocks with a few vectors. A pass waits on memory, so they share one.

use std::ops::Range;

use pulp::Simd;

use super::block::{placed, total_width, Block};
use super::effects::Effects;
use crate::linalg::simd::{dispatch, fma};
use crate::linalg::{as_slices, Kernels, Panel, Part};
use crate::parallel::{self, Sum};
use crate::Result;

/// Rows that a thread takes at once, and the dense columns that it holds of them.
const STRETCH: usize = 1024;
const TILE: usize = 8;

/// A sparse block serves this many vectors with each instruction, so they lie side by side.
pub const LANES: usize = 4;
type Lanes = [f64; LANES];

/// Sets the lanes of `out` to the entries of up to that many `vectors`.
fn interleave<'v>(vectors: impl Iterator<Item = &'v [f64]>, out: &mut [Lanes]) {
    for (lane, values) in vectors.take(LANES).enumerate() {
        out.iter_mut().zip(values).for_each(|(out, &value)| out[lane] = value);
    }
}

#[inline(always)]
fn add_lanes<S: Simd>(factor: f64, values: Lanes, out: &mut Lanes) {
    for (out, value) in out.iter_mut().zip(values) {
        *out = fma::<S>(factor, value, *out);
    }
}

/// Adds each column's products with `factors`, which are on `rows`, to its `sums`. Even and odd rows
/// have a sum each, or a run of rows in one column would wait for each other.
#[inline(always)]
fn add_products<S: Simd>(
    _: S,
    sparse: &Placed,
    rows: &Range<usize>,
    factors: &[Lanes],
    sums: &mut [[Lanes; 2]],
) {
    let factors = &factors[..rows.len()];
    for &(first, block) in sparse {
        let sums = &mut sums[first..];
        block.visit(
            rows,
            #[inline(always)]
            |i, column, value| add_lanes::<S>(value, factors[i], &mut sums[column][i % 2]),
        );
    }
}

/// Adds the columns on `rows`, times their `coefficients`, to `out`.
#[inline(always)]
fn add_columns<S: Simd>(
    _: S,
    sparse: &Placed,
    rows: &Range<usize>,
    coefficients: &[Lanes],
    out: &mut [Lanes],
) {
    let out = &mut out[..rows.len()];
    for &(first, block) in sparse {
        let coefficients = &coefficients[first..];
        block.visit(
            rows,
            #[inline(always)]
            |i, column, value| add_lanes::<S>(value, coefficients[column], &mut out[i]),
        );
    }
}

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

/// Stands for a vector of ones, which need not take room.
pub const ONES: &[f64] = &[];

/// `sum(w c values)` for each column c of `blocks`, for one of `vectors` after the other.
pub fn correlate_each(effects: &Effects, blocks: &[Block], vectors: &[&[f64]]) -> Result<Vec<f64>> {
    let (kernels, n, count) = (effects.context.kernels, effects.weights.len(), vectors.len());
    let ((dense, sparse), width) = (dense_and_sparse(blocks), total_width(blocks));
    let cost = STRETCH * blocks.len() * (7 + count);
    let sum = Sum { items: n.div_ceil(STRETCH), cost, len: width * count };
    let panels = || [count, dense.len().min(TILE)].map(|width| Panel::zeros(STRETCH, width));
    let scratch = || (panels(), vec![[0.0; LANES]; STRETCH]);
    sum.run(effects.context, scratch, |([weighted, columns], factors), index, total| {
        let rows = stretch(index, n);
        weighted.reshape(rows.len(), count);
        for (values, weighted) in vectors.iter().zip(weighted.columns_mut()) {
            let values = if values.is_empty() { &[1.0; STRETCH] } else { &values[rows.clone()] };
            kernels.product(values, &effects.weights[rows.clone()], weighted);
            weighted[rows.len()..].fill(0.0);
        }
        for first in (0..count).step_by(LANES).filter(|_| !sparse.is_empty()) {
            let mut sums = vec![[[0.0; LANES]; 2]; width];
            interleave((first..count).map(|k| weighted.column(k)), factors);
            dispatch!(kernels, add_products(&sparse, &rows, factors, &mut sums));
            for (lane, total) in total[first * width..].chunks_mut(width).take(LANES).enumerate() {
                total.iter_mut().zip(&sums).for_each(|(to, [a, b])| *to += a[lane] + b[lane]);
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

/// For each of the `sets` of coefficients, the sum of the columns of `blocks` times its leading ones.
pub fn combine_each(effects: &Effects, blocks: &[Block], sets: &[&[f64]]) -> Result<Vec<Vec<f64>>> {
    let mut sums = Vec::from_iter(sets.iter().map(|_| vec![0.0; effects.weights.len()]));
    add_combined(effects, blocks, sets, sums.iter_mut())?;
    Ok(sums)
}

/// Adds those to as many `sums`.
pub fn add_combined<'s>(
    effects: &Effects,
    blocks: &[Block],
    sets: &[&[f64]],
    sums: impl IntoIterator<Item = &'s mut Vec<f64>>,
) -> Result<()> {
    /// Stretches that share their panels.
    const RUN: usize = 4;
    let (kernels, n) = (effects.context.kernels, effects.weights.len());
    let (dense, sparse) = dense_and_sparse(blocks);
    let in_lanes = |sets: &[&[f64]]| {
        let mut coefficients = vec![[0.0; LANES]; total_width(blocks)];
        interleave(sets.iter().copied(), &mut coefficients);
        coefficients
    };
    let of_sparse = Vec::from_iter(sets.chunks(LANES).filter(|_| !sparse.is_empty()).map(in_lanes));
    let mut runs = Vec::from_iter(sums.into_iter().map(|sums| sums.chunks_mut(RUN * STRETCH)));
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
            for (sums, coefficients) in sums.chunks_mut(LANES).zip(&of_sparse) {
                let mut part = vec![[0.0; LANES]; rows.len()];
                dispatch!(kernels, add_columns(&sparse, &rows, coefficients, &mut part));
                for (lane, sums) in sums.iter_mut().enumerate() {
                    sums[at..].iter_mut().zip(&part).for_each(|(sum, part)| *sum += part[lane]);
                }
            }
        }
        effects.context.check()
    })
    .map(drop)
}

/// The column of a dense `block`.
pub fn column_of(effects: &Effects, block: &Block) -> Vec<f64> {
    let mut column = vec![0.0; effects.weights.len()];
    block.fill(effects.context.kernels, 0..column.len(), &mut column);
    column
}
