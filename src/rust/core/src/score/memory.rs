//! The score takes two passes over the rows. The first blocks' pieces are kept for the second.

use std::sync::{Arc, OnceLock};

use super::Pieces;
use crate::linalg::BLOCK_ROWS;

/// The values kept for each of the CDF's terms: 1.25 MB. More terms get more room, since the time to
/// compute their pieces grows with their square.
const ROOM: usize = 5 << 15;
/// Fewer or more terms count as these, so that the room is from 30 to 160 MB.
const COUNTED_TERMS: (usize, usize) = (24, 128);

pub struct Memory {
    rows: usize,
    repeats: usize,
    /// By block, then by repeat.
    slots: Vec<OnceLock<Arc<Pieces>>>,
}

impl Memory {
    /// For pieces of `width` columns in all, from a CDF of that many `terms`.
    pub fn new(rows: usize, repeats: usize, width: usize, terms: usize) -> Self {
        let capacity = ROOM * terms.clamp(COUNTED_TERMS.0, COUNTED_TERMS.1);
        let count = (rows.div_ceil(BLOCK_ROWS) * repeats).min(capacity / (BLOCK_ROWS * width));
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
