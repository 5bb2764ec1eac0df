//! The score takes two passes over the rows. The first blocks' pieces are kept for the second.

use std::sync::{Arc, OnceLock};

use super::Pieces;
use crate::linalg::BLOCK_ROWS;

/// The most values kept: 32 MB.
const CAPACITY: usize = 1 << 22;

pub struct Memory {
    rows: usize,
    repeats: usize,
    /// By block, then by repeat.
    slots: Vec<OnceLock<Arc<Pieces>>>,
}

impl Memory {
    /// For pieces of `width` columns in all.
    pub fn new(rows: usize, repeats: usize, width: usize) -> Self {
        let count = (rows.div_ceil(BLOCK_ROWS) * repeats).min(CAPACITY / (BLOCK_ROWS * width));
        Self { rows, repeats, slots: (0..count).map(|_| OnceLock::new()).collect() }
    }

    pub(super) fn recall(
        &self,
        repeat: usize,
        rows: &[usize],
        compute: impl FnOnce() -> Pieces,
    ) -> Arc<Pieces> {
        let block = rows[0] / BLOCK_ROWS;
        let whole_block = block * BLOCK_ROWS..self.rows.min((block + 1) * BLOCK_ROWS);
        match self.slots.get(block * self.repeats + repeat) {
            Some(slot) if rows.iter().copied().eq(whole_block) => {
                Arc::clone(slot.get_or_init(|| Arc::new(compute())))
            }
            _ => Arc::new(compute()),
        }
    }
}
