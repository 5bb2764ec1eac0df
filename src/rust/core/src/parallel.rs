//! All use of threads. Results never depend on their number.
//!
//! Outside a pool, work runs in sequence: rayon's global pool would hang after a fork.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Context, Result};

/// Multiply-adds below which handing work to another thread costs more than it saves.
const GRAIN: usize = 400_000;
const MAX_CHUNKS: usize = 64;
/// Sums longer than this are split less, since every chunk in flight holds its own copy.
const LONG_SUM: usize = 1 << 20;
const MAX_LONG_CHUNKS: usize = 4;
/// Fewer items than this are sorted by one thread.
const LONG_SORT: usize = 1 << 17;

fn has_company() -> bool {
    rayon::current_thread_index().is_some() && rayon::current_num_threads() > 1
}

pub fn join<A: Send, B: Send>(
    left: impl FnOnce() -> A + Send,
    right: impl FnOnce() -> B + Send,
) -> (A, B) {
    if has_company() {
        rayon::join(left, right)
    } else {
        (left(), right())
    }
}

/// The results of `work` on each item, in order.
pub fn map<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<U> + Sync + Send,
) -> Result<Vec<U>> {
    map_costing(GRAIN, items, work)
}

/// As [`map`], but in sequence if the whole `cost` in multiply-adds is too small to share.
pub fn map_costing<T: Send, U: Send>(
    cost: usize,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<U> + Sync + Send,
) -> Result<Vec<U>> {
    let items = Vec::from_iter(items);
    if items.len() > 1 && cost >= GRAIN && has_company() {
        items.into_par_iter().with_max_len(1).map(work).collect()
    } else {
        items.into_iter().map(work).collect()
    }
}

/// Halves go to the standard library's sort, which is faster than rayon's.
pub fn sort<T: Ord + Send>(items: &mut [T]) {
    if items.len() < LONG_SORT || !has_company() {
        return items.sort_unstable();
    }
    let (lower, _, upper) = items.select_nth_unstable(items.len() / 2);
    rayon::join(|| sort(lower), || sort(upper));
}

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
    let (left, right) =
        join(|| join_chunks(chunks.start..middle, leaf), || join_chunks(middle..chunks.end, leaf));
    let mut total = left?;
    total.iter_mut().zip(right?).for_each(|(sum, part)| *sum += part);
    Ok(total)
}
