//! Cross-products of blocks within the groups of the main fixed effect.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};
use pulp::Simd;

use super::block::{placed, total_width, Block};
use super::effects::{Batch, Effects};
use super::passes::{combine, correlate};
use crate::linalg::simd::{dispatch, fma};
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::Result;

/// A column counts as absorbed when less than this share of its sum of squares lies within groups.
const ABSORBED: f64 = 1e-10;

/// `sum(w c c')` for the columns c of `blocks`, each less its group means. Those of the leading
/// blocks may be `known`. It is quickest with the blocks of one column first.
pub fn within_gram(
    effects: &Effects,
    blocks: &[Block],
    known: ArrayView2<f64>,
) -> Result<Array2<f64>> {
    let (width, from) = (total_width(blocks), known.nrows());
    let (total, between) = match blocks.last() {
        Some(last) if from > 0 && from + 1 == width => last_column(effects, blocks, last)?,
        _ => {
            let (total, between) =
                parallel::join(|| total(effects, blocks, from), || between(effects, blocks, from));
            (total?, between?)
        }
    };
    let entry = |(i, j): (usize, usize)| {
        let Some(row) = i.max(j).checked_sub(from) else { return known[[i, j]] };
        let at = row * width + i.min(j);
        let within = total[at] - between[at];
        if i == j && within <= ABSORBED * total[at] {
            0.0
        } else {
            within
        }
    };
    Ok(Array2::from_shape_fn((width, width), entry))
}

/// As [`total`] and [`between`], but quicker, for a `last` block of one column. Only the differences of
/// the two are as they would be, and the last total.
fn last_column(effects: &Effects, blocks: &[Block], last: &Block) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut column = combine(effects, std::slice::from_ref(last), &[1.0])?;
    let square = effects.inner(&column, &column);
    effects.remove_main(&mut column);
    let mut total = correlate(effects, blocks, &column)?;
    let mut between = vec![0.0; total.len()];
    let last = total.len() - 1;
    (total[last], between[last]) = (square, square - total[last]);
    Ok((total, between))
}

/// The means of the columns, with a row for each of the batch's groups.
pub fn group_means(effects: &Effects, blocks: &[Block], batch: &Batch) -> Result<Panel> {
    let Batch { rows, slots, totals } = batch;
    let mut means = Panel::zeros(totals.len(), total_width(blocks));
    if totals.len() == 1 && rows.len() == effects.weights.len() {
        let sums = correlate(effects, blocks, &vec![totals[0].recip(); rows.len()])?;
        means.columns_mut().zip(sums).for_each(|(column, mean)| column[0] = mean);
        return Ok(means);
    }
    for (rows, slots) in rows.chunks(BLOCK_ROWS).zip(slots.chunks(BLOCK_ROWS)) {
        effects.context.check()?;
        let share = |(&row, &slot): (&usize, &usize)| effects.weights[row] / totals[slot];
        let shares = Vec::from_iter(rows.iter().zip(slots).map(share));
        for (first, block) in placed(blocks) {
            block.visit(rows.iter().copied(), |i, column, value| {
                means.column_mut(first + column)[slots[i]] += shares[i] * value;
            });
        }
    }
    Ok(means)
}

/// This and [`total`] give the rows of a lower triangle, starting at the row `from`.
fn between(effects: &Effects, blocks: &[Block], from: usize) -> Result<Vec<f64>> {
    let (kernels, width, items) =
        (effects.context.kernels, total_width(blocks), effects.count_batches());
    let cost = effects.weights.len() / items * 16 * blocks.len() + 8 * width * (width - from);
    let part = if from == 0 { Part::Lower } else { Part::All };
    Sum { items, cost, len: width * (width - from) }.run(
        effects.context,
        || (),
        |(), index, total| {
            let batch = effects.batch(index);
            let mut means = group_means(effects, blocks, &batch)?;
            let roots = Vec::from_iter(batch.totals.iter().map(|total| total.sqrt()));
            means.columns_mut().for_each(|column| kernels.multiply(&roots, column));
            kernels.cross_views(means.view(from..width), (&means).into(), part, total);
            Ok(())
        },
    )
}

/// A block of rows times the roots of their weights. The leading `dense` columns are stored both by
/// column and by row, and the others as a fixed number of entries a row.
struct Rows {
    dense: Panel,
    by_row: Vec<f64>,
    entries: Vec<(usize, f64)>,
    per_row: usize,
    dense_products: Vec<f64>,
}

impl Rows {
    fn new(blocks: &[Block], from: usize) -> Self {
        let single = blocks.iter().take_while(|block| block.width() == 1).count();
        let dense = if from == 0 { single } else { single.min(from) };
        let per_row = blocks[dense..].iter().map(Block::entries).sum();
        Self {
            dense: Panel::zeros(BLOCK_ROWS, dense),
            by_row: vec![0.0; BLOCK_ROWS * dense],
            entries: vec![(0, 0.0); BLOCK_ROWS * per_row],
            per_row,
            dense_products: vec![0.0; dense * dense],
        }
    }

    fn fill(&mut self, blocks: &[Block], first_row: usize, roots: &[f64]) {
        let (rows, dense) = (first_row..first_row + roots.len(), self.dense.width());
        for ((j, block), column) in blocks.iter().enumerate().zip(self.dense.columns_mut()) {
            column[roots.len()..].fill(0.0);
            block.visit(rows.clone(), |i, _, value| {
                column[i] = roots[i] * value;
                self.by_row[i * dense + j] = column[i];
            });
        }
        let mut filled = [0; BLOCK_ROWS];
        for (first, block) in placed(blocks).skip(dense) {
            block.visit(rows.clone(), |i, column, value| {
                self.entries[i * self.per_row + filled[i]] = (first + column, roots[i] * value);
                filled[i] += 1;
            });
        }
    }
}

fn total(effects: &Effects, blocks: &[Block], from: usize) -> Result<Vec<f64>> {
    let (kernels, width, n) = (effects.context.kernels, total_width(blocks), effects.weights.len());
    let entries: usize = blocks.iter().map(Block::entries).sum();
    // Each chunk has its own total, so it should hold enough rows to pay for that.
    let new = placed(blocks).filter(|&(first, _)| first >= from).map(|(_, block)| block.entries());
    let new: usize = new.sum();
    let cost = BLOCK_ROWS * entries * (new + 32) / 8;
    let sum = Sum { items: n.div_ceil(BLOCK_ROWS), cost, len: width * (width - from) };
    sum.run(
        effects.context,
        || Rows::new(blocks, from),
        |rows, index, total| {
            let weights = &effects.weights[index * BLOCK_ROWS..n.min((index + 1) * BLOCK_ROWS)];
            rows.fill(
                blocks,
                index * BLOCK_ROWS,
                &Vec::from_iter(weights.iter().map(|w| w.sqrt())),
            );
            if from == 0 {
                rows.dense_products.fill(0.0);
                kernels.cross(&rows.dense, &rows.dense, Part::Lower, &mut rows.dense_products);
                let products = rows.dense_products.chunks(rows.dense.width().max(1));
                for (products, total) in products.zip(total.chunks_mut(width)) {
                    kernels.add_scaled(1.0, products, total);
                }
            }
            let first = rows.per_row.saturating_sub(new);
            dispatch!(kernels, add_sparse(rows, weights.len(), first, from..width, total));
            Ok(())
        },
    )
}

/// Adds the products of each sparse entry, from a row's `first` on, with those before it and with
/// the dense columns. `total` has a row for each of `columns`.
#[inline(always)]
fn add_sparse<S: Simd>(
    _: S,
    rows: &Rows,
    count: usize,
    first: usize,
    columns: Range<usize>,
    total: &mut [f64],
) {
    let (dense, width) = (rows.dense.width(), columns.end);
    for i in 0..count {
        let entries = &rows.entries[i * rows.per_row..][..rows.per_row];
        for (position, &(column, value)) in entries.iter().enumerate().skip(first) {
            let total = &mut total[(column - columns.start) * width..][..width];
            for (sum, &x) in total.iter_mut().zip(&rows.by_row[i * dense..][..dense]) {
                *sum = fma::<S>(value, x, *sum);
            }
            for &(other, x) in &entries[..=position] {
                total[other] = fma::<S>(value, x, total[other]);
            }
        }
    }
}
