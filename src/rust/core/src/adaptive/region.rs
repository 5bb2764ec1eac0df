//! A region of two controls: the four corners that a cut in each makes.

use super::axis::Axis;
use super::histogram::{plus, RowSums, Sums};
use crate::parallel;

/// A cut may move this many bins from where the histogram put it.
const REACH: usize = 2;
/// Each cut is moved this often, with the other held.
const MOVES: usize = 2;

/// Each row's corner: 2 if it is above the first cut, plus 1 if it is above the second. The cuts
/// start after the bins `last`, and move to their best places between two values.
pub(super) fn corners(axes: [&Axis; 2], last: [usize; 2], rows: RowSums) -> Vec<u8> {
    let is_above = |j: usize| axes[j].bins.iter().map(move |&bin| usize::from(bin) > last[j]);
    let mut sides = [0, 1].map(|j| Vec::from_iter(is_above(j)));
    let window = |j: usize| Window::new(axes[j], last[j]);
    let windows: [Window; 2] = parallel::join(|| window(0), || window(1)).into();
    let noise = (0..sides[0].len()).fold([0.0; 5], |total, row| plus(total, 1.0, rows.at(row)));
    // Both move at once, so that the order of the controls does not matter.
    for _ in 0..MOVES {
        let side = |j: usize| {
            let cut = windows[j].best_cut(&sides[1 - j], rows, &noise);
            windows[j].values.iter().map(|&value| value > cut).collect()
        };
        sides = parallel::join(|| side(0), || side(1)).into();
    }
    sides[0].iter().zip(&sides[1]).map(|(&a, &b)| 2 * u8::from(a) + u8::from(b)).collect()
}

/// The rows near a cut, which alone place it, in the order of their values.
struct Window<'a> {
    values: &'a [f64],
    rows: Vec<usize>,
}

impl<'a> Window<'a> {
    fn new(axis: &Axis<'a>, last: usize) -> Self {
        let values = axis.control.control.values;
        let bins = (last + 1).saturating_sub(REACH)..=last + REACH;
        let is_near = |&row: &usize| bins.contains(&usize::from(axis.bins[row]));
        let mut rows = Vec::from_iter((0..values.len()).filter(is_near));
        rows.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        Self { values, rows }
    }

    /// The highest value below the cut whose corners explain most of both residuals, each in units
    /// of its `noise`. `other` says on which side of the other cut each row lies.
    fn best_cut(&self, other: &[bool], rows: RowSums, noise: &Sums) -> f64 {
        let mut corners = [[0.0; 5]; 4];
        for &row in &self.rows {
            let corner = &mut corners[2 + usize::from(other[row])];
            *corner = plus(*corner, 1.0, rows.at(row));
        }
        let explained = |corner: &Sums| {
            let each = [1, 2].map(|j| corner[j].powi(2) / noise[j + 2].max(f64::MIN_POSITIVE));
            (each[0] + each[1]) / corner[0].max(1e-9 * noise[0])
        };
        let mut best = (self.values[self.rows[0]], 0.0);
        for pair in self.rows.windows(2) {
            let (row, side) = (pair[0], usize::from(other[pair[0]]));
            corners[side] = plus(corners[side], 1.0, rows.at(row));
            corners[2 + side] = plus(corners[2 + side], -1.0, rows.at(row));
            let amount = corners.iter().map(explained).sum();
            if self.values[pair[1]] > self.values[row] && amount > best.1 {
                best = (self.values[row], amount);
            }
        }
        best.0
    }
}

/// The column that tests the difference in differences between the `corners`, and not their steps.
pub(super) fn contrast(corners: &[u8], weights: &[f64]) -> Vec<f64> {
    let mut totals = [0.0; 4];
    corners.iter().zip(weights).for_each(|(&corner, weight)| totals[usize::from(corner)] += weight);
    let heights = [1.0 / totals[0], -1.0 / totals[1], -1.0 / totals[2], 1.0 / totals[3]];
    corners.iter().map(|&corner| heights[usize::from(corner)]).collect()
}
