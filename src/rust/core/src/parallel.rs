//! Parallel sums whose rounding does not depend on the number of threads.

use std::ops::Range;

use crate::{Context, Result};

/// Multiply-adds below which handing work to another thread costs more than it saves.
const GRAIN: usize = 400_000;
const MAX_CHUNKS: usize = 64;
/// Sums longer than this are split less, since every chunk in flight holds its own copy.
const LONG_SUM: usize = 1 << 20;
const MAX_LONG_CHUNKS: usize = 4;

/// A sum of `items` vectors of length `len`, each costing about `cost` multiply-adds.
pub struct Sum {
    pub items: usize,
    pub cost: usize,
    pub len: usize,
}

impl Sum {
    /// `add(scratch, item, total)` adds one item to a total. Items are cut into chunks by the
    /// size of the problem alone, and chunks are joined along a fixed tree.
    pub fn run<S>(
        &self,
        context: &Context,
        scratch: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, usize, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<Vec<f64>> {
        let most = if self.len > LONG_SUM { MAX_LONG_CHUNKS } else { MAX_CHUNKS };
        let wanted = (self.items.saturating_mul(self.cost) / GRAIN).clamp(1, most);
        let chunks = (1 << wanted.ilog2()).min(self.items.max(1));
        join_chunks(0..chunks, &|chunk| {
            let mut total = vec![0.0; self.len];
            let mut scratch = scratch();
            for item in self.items * chunk / chunks..self.items * (chunk + 1) / chunks {
                context.check()?;
                add(&mut scratch, item, &mut total)?;
            }
            Ok(total)
        })
    }
}

fn join_chunks(
    chunks: Range<usize>,
    leaf: &(impl Fn(usize) -> Result<Vec<f64>> + Sync),
) -> Result<Vec<f64>> {
    if chunks.len() == 1 {
        return leaf(chunks.start);
    }
    let middle = chunks.start + chunks.len() / 2;
    let (left, right) = rayon::join(
        || join_chunks(chunks.start..middle, leaf),
        || join_chunks(middle..chunks.end, leaf),
    );
    let mut total = left?;
    total.iter_mut().zip(right?).for_each(|(sum, part)| *sum += part);
    Ok(total)
}
