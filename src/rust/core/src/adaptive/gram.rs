//! Cross-products of blocks within the groups of the main fixed effect.

use std::ops::Range;

use pulp::Simd;

use super::block::{placed, total_width, Block};
use super::effects::{Batch, Effects};
use super::passes::{combine_each, correlate_each, LANES, ONES};
use crate::linalg::simd::{dispatch, fma};
use crate::linalg::{as_slices, Kernels, Panel, Part, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::Result;

/// A column counts as absorbed when less than this share of its sum of squares lies within groups.
const ABSORBED: f64 = 1e-10;
/// Up to this many new columns are formed on all rows, and multiplied as vectors.
const FEW_COLUMNS: usize = 8;

/// The lower triangle of `sum(w c c')` for the columns c of `blocks`, each less its group means, by
/// rows and starting at the row `from`.
pub fn within_gram(effects: &Effects, blocks: &[Block], from: usize) -> Result<Vec<Vec<f64>>> {
    let width = total_width(blocks);
    let new = &blocks[placed(blocks).take_while(|&(first, _)| first < from).count()..];
    let (total, between) = if from > 0 && width - from <= FEW_COLUMNS {
        last_columns(effects, blocks, new)?
    } else {
        let (total, between) =
            parallel::join(|| total(effects, blocks, from), || between(effects, blocks, from));
        (total?, between?)
    };
    let row = |j: usize| {
        let [total, between] = [&total, &between].map(|sums| &sums[(j - from) * width..][..=j]);
        let mut within = Vec::from_iter(total.iter().zip(between).map(|(a, b)| a - b));
        if within[j] <= ABSORBED * total[j] {
            within[j] = 0.0;
        }
        within
    };
    Ok((from..width).map(row).collect())
}

/// As [`total`] and [`between`], but quicker, if the `last` blocks have few columns. Only the
/// differences of the two are as they would be, and the totals on the diagonal.
fn last_columns(
    effects: &Effects,
    blocks: &[Block],
    last: &[Block],
) -> Result<(Vec<f64>, Vec<f64>)> {
    let count = total_width(last);
    let units = Vec::from_iter((0..count).map(|j| (0..count).map(|k| f64::from(j == k)).collect()));
    let columns = combine_each(effects, last, &as_slices(&units))?;
    let within = |mut column: Vec<f64>| {
        let square = effects.inner(&column, &column);
        effects.remove_main(&mut column);
        Ok((column, square))
    };
    let (columns, squares): (Vec<_>, Vec<_>) = parallel::map(columns, within)?.into_iter().unzip();
    let mut total = correlate_each(effects, blocks, &as_slices(&columns))?;
    let (mut between, width) = (vec![0.0; total.len()], total_width(blocks));
    for (row, square) in squares.into_iter().enumerate() {
        let at = row * width + width - count + row;
        (total[at], between[at]) = (square, square - total[at]);
    }
    Ok((total, between))
}

/// The means of the columns, with a row for each of the batch's groups.
pub fn group_means(effects: &Effects, blocks: &[Block], batch: &Batch) -> Result<Panel> {
    let Batch { rows, slots, totals } = batch;
    let mut means = Panel::zeros(totals.len(), total_width(blocks));
    for (rows, slots) in rows.chunks(BLOCK_ROWS).zip(slots.chunks(BLOCK_ROWS)) {
        effects.context.check()?;
        let share = |(&row, &slot): (&usize, &usize)| effects.weights[row] / totals[slot];
        let shares = Vec::from_iter(rows.iter().zip(slots).map(share));
        for (first, block) in placed(blocks) {
            block.visit(&rows, |i, column, value| {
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
    if effects.main_groups().is_empty() {
        let (sums, total) = (correlate_each(effects, blocks, &[ONES])?, effects.total());
        let row = |sum: &f64| Vec::from_iter(sums.iter().map(|other| sum * other / total));
        return Ok(sums[from..].iter().flat_map(row).collect());
    }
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

/// The blocks of one column and the others, each with the position of its first column.
struct Layout<'a> {
    dense: Vec<(usize, &'a Block<'a>)>,
    sparse: Vec<(usize, &'a Block<'a>)>,
    /// The values that the sparse ones have in a row, and how many of those are in known columns.
    entries: usize,
    known_entries: usize,
    /// The columns whose products are wanted.
    new: Range<usize>,
}

impl<'a> Layout<'a> {
    fn new(blocks: &'a [Block<'a>], from: usize) -> Self {
        // Products among the dense columns are formed all at once or not at all.
        let (dense, sparse): (Vec<_>, Vec<_>) = placed(blocks)
            .partition(|&(first, block)| block.is_dense() && (from == 0 || first < from));
        let before = |end: usize| sparse.iter().filter(move |pair| pair.0 < end);
        let new = from..total_width(blocks);
        let [known_entries, entries] =
            [new.start, new.end].map(|end| before(end).map(|pair| pair.1.entries()).sum());
        Self { dense, sparse, entries, known_entries, new }
    }

    /// A new column's sums are its products with all sparse columns, and then with the dense ones.
    fn sums_a_column(&self) -> usize {
        self.new.end + self.dense_width()
    }

    /// With zeros to fill whole vectors.
    fn dense_width(&self) -> usize {
        self.dense.len().next_multiple_of(LANES)
    }

    fn lower_triangle(&self, sums: &[f64]) -> Vec<f64> {
        let (from, width) = (self.new.start, self.new.end);
        let by_column = || sums.chunks(self.sums_a_column());
        let mut lower = Vec::from_iter(by_column().flat_map(|sums| &sums[..width]).copied());
        for (column, sums) in self.new.clone().zip(by_column()) {
            for (&(other, _), sum) in self.dense.iter().zip(&sums[width..]) {
                lower[(column.max(other) - from) * width + column.min(other)] += sum;
            }
        }
        lower
    }
}

/// A block of rows times the roots of their weights. The dense columns are stored both by column and
/// by row, and the others as a fixed number of entries a row.
struct Rows {
    count: usize,
    dense: Panel,
    by_row: Vec<f64>,
    entries: Vec<(usize, f64)>,
}

impl Rows {
    fn new(layout: &Layout) -> Self {
        Self {
            count: 0,
            dense: Panel::zeros(BLOCK_ROWS, layout.dense.len()),
            by_row: vec![0.0; BLOCK_ROWS * layout.dense_width()],
            entries: vec![(0, 0.0); BLOCK_ROWS * layout.entries],
        }
    }

    fn fill(&mut self, effects: &Effects, layout: &Layout, rows: Range<usize>) {
        let (kernels, dense) = (effects.context.kernels, layout.dense_width());
        let mut roots = effects.weights[rows.clone()].to_vec();
        kernels.root(&mut roots);
        self.count = rows.len();
        for ((_, block), column) in layout.dense.iter().zip(self.dense.columns_mut()) {
            block.fill(kernels, rows.clone(), column);
            kernels.multiply(&roots, column);
        }
        if layout.entries == 0 {
            return;
        }
        for (j, column) in self.dense.columns_mut().enumerate() {
            self.by_row.chunks_exact_mut(dense).zip(column).for_each(|(row, x)| row[j] = *x);
        }
        let mut slot = 0;
        for &(first, block) in &layout.sparse {
            let (others, mut next) = (layout.entries - block.entries(), slot);
            block.visit(&rows, |i, column, value| {
                self.entries[next + i * others] = (first + column, roots[i] * value);
                next += 1;
            });
            slot += block.entries();
        }
    }

    fn add_dense(&self, kernels: Kernels, layout: &Layout, sums: &mut [f64]) {
        let size = layout.dense.len();
        let mut products = vec![0.0; size * size];
        kernels.cross(&self.dense, &self.dense, Part::Lower, &mut products);
        for (j, &(column, _)) in layout.dense.iter().enumerate() {
            let sums = &mut sums[column * layout.sums_a_column() + layout.new.end..];
            kernels.add_scaled(1.0, &products[j * size..][..=j], sums);
        }
    }
}

fn total(effects: &Effects, blocks: &[Block], from: usize) -> Result<Vec<f64>> {
    let (kernels, n) = (effects.context.kernels, effects.weights.len());
    let layout = &Layout::new(blocks, from);
    let entries = layout.dense.len() + layout.entries;
    let new = if from == 0 { entries } else { layout.entries - layout.known_entries };
    // Each chunk has its own total, so it should hold enough rows to pay for that.
    let cost = BLOCK_ROWS * entries * (new + 32) / 8;
    let len = layout.new.len() * layout.sums_a_column();
    let sums = Sum { items: n.div_ceil(BLOCK_ROWS), cost, len }.run(
        effects.context,
        || Rows::new(layout),
        |rows, index, sums| {
            rows.fill(effects, layout, index * BLOCK_ROWS..n.min((index + 1) * BLOCK_ROWS));
            if from == 0 {
                rows.add_dense(kernels, layout, sums);
            }
            dispatch!(kernels, add_sparse(rows, layout, sums));
            Ok(())
        },
    )?;
    Ok(layout.lower_triangle(&sums))
}

/// Adds the products of each new sparse entry with those before it and with the dense columns.
#[inline(always)]
fn add_sparse<S: Simd>(simd: S, rows: &Rows, layout: &Layout, sums: &mut [f64]) {
    let (dense, length) = (layout.dense_width(), layout.sums_a_column());
    for i in 0..rows.count {
        let entries = &rows.entries[i * layout.entries..][..layout.entries];
        let of_dense = S::as_simd_f64s(&rows.by_row[i * dense..][..dense]).0;
        for (position, &(column, value)) in entries.iter().enumerate().skip(layout.known_entries) {
            let sums = &mut sums[(column - layout.new.start) * length..][..length];
            let (with_sparse, with_dense) = sums.split_at_mut(layout.new.end);
            for (sum, &x) in S::as_mut_simd_f64s(with_dense).0.iter_mut().zip(of_dense) {
                *sum = simd.mul_add_e_f64s(simd.splat_f64s(value), x, *sum);
            }
            for &(other, x) in &entries[..=position] {
                with_sparse[other] = fma::<S>(value, x, with_sparse[other]);
            }
        }
    }
}
