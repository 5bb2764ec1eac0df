//! The random split for cross-fitting.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::seq::SliceRandom;

use crate::random::{stream, Purpose};

/// The fold of each unit (a row or a whole cluster), given how many rows each holds. Units are
/// taken in random order, and each joins the fold with the fewest rows so far.
pub fn draw_folds(sizes: &[usize], folds: usize, seed: u64, repeat: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.shuffle(&mut stream(seed, Purpose::Folds, repeat));
    let mut loads: BinaryHeap<_> = (0..folds).map(|fold| Reverse((0, fold))).collect();
    let mut assignment = vec![0; sizes.len()];
    for unit in order {
        if let Some(mut lightest) = loads.peek_mut() {
            let Reverse((rows, fold)) = &mut *lightest;
            *rows += sizes[unit];
            assignment[unit] = *fold;
        }
    }
    assignment
}
