//! The residuals summed over the bins of two axes, and what those sums say of a surface or a region.
//!
//! Its chi-squares are rough: they ignore what the other columns of C explain.

use super::axis::Axis;
use super::evidence::Evidence;
use super::{within_share, Regressions};

/// Over some rows: the weight w, the sum of w r for each residual r, and that of (w r)².
pub(super) type Sums = [f64; 5];

/// What each row adds to those.
#[derive(Clone, Copy)]
pub(super) struct RowSums<'a> {
    weights: &'a [f64],
    residuals: [&'a [f64]; 2],
}

impl<'a> RowSums<'a> {
    pub fn of(regressions: &'a Regressions) -> Self {
        Self {
            weights: regressions.on_controls.effects.weights,
            residuals: regressions.residuals(),
        }
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> Sums {
        let w = self.weights[row];
        let [a, b] = self.residuals.map(|residual| w * residual[row]);
        [w, a, b, a * a, b * b]
    }
}

#[inline(always)]
pub(super) fn plus(a: Sums, factor: f64, b: Sums) -> Sums {
    std::array::from_fn(|j| a[j] + factor * b[j])
}

/// A corner with less than this share of the weight is empty, up to rounding.
const EMPTY: f64 = 1e-9;

/// The chi-squares of the difference in differences between four corners.
fn corner_statistics(corners: &[Sums; 4]) -> [f64; 2] {
    let total: f64 = corners.iter().map(|corner| corner[0]).sum();
    if corners.iter().any(|corner| corner[0] < EMPTY * total) {
        return [0.0; 2];
    }
    let mut contrast = [0.0; 5];
    for (corner, sign) in corners.iter().zip([1.0, -1.0, -1.0, 1.0]) {
        let gain = sign / corner[0];
        let gains = [0.0, gain, gain, gain * gain, gain * gain];
        contrast = std::array::from_fn(|j| contrast[j] + gains[j] * corner[j]);
    }
    [0, 1].map(|residual| chi_square(&contrast, residual))
}

fn chi_square(sums: &Sums, residual: usize) -> f64 {
    sums[1 + residual].powi(2) / sums[3 + residual].max(f64::MIN_POSITIVE)
}

pub(super) struct Histogram<'a> {
    axes: [&'a Axis<'a>; 2],
    /// By the first axis's bin, and then the second's.
    cells: Vec<Sums>,
    evidence: Evidence,
    /// The factor by which fixed effects make the pair's chi-squares too small.
    gain: f64,
}

impl<'a> Histogram<'a> {
    pub fn new(axes: [&'a Axis<'a>; 2], rows: RowSums, evidence: Evidence) -> Self {
        let width = axes[1].len();
        let mut cells = vec![[0.0; 5]; axes[0].len() * width];
        for (row, (&a, &b)) in axes[0].bins.iter().zip(&axes[1].bins).enumerate() {
            let cell = &mut cells[usize::from(a) * width + usize::from(b)];
            *cell = plus(*cell, 1.0, rows.at(row));
        }
        let gain = within_share(axes[0].persistence * axes[1].persistence).recip();
        Self { axes, cells, evidence, gain }
    }

    /// The sums for each product of a shape of the first axis with one of the second.
    fn shape_sums(&self) -> Vec<Sums> {
        let along = |shape: &[f64], cells: &[Sums]| {
            shape.iter().zip(cells).fold([0.0; 5], |total: Sums, (&x, cell)| {
                let factors = [0.0, x, x, x * x, x * x];
                std::array::from_fn(|j| total[j] + factors[j] * cell[j])
            })
        };
        let [first, second] = self.axes;
        let each = second.shapes.iter().flat_map(|shape| {
            let rows = Vec::from_iter(self.cells.chunks(second.len()).map(|row| along(shape, row)));
            first.shapes.iter().map(move |shape| along(shape, &rows))
        });
        each.collect()
    }

    /// The residual that follows the products of shapes best, and the evidence for them.
    pub fn best_surface(&self) -> (usize, f64) {
        let sums = self.shape_sums();
        let total = |residual| sums.iter().map(|sums| chi_square(sums, residual)).sum::<f64>();
        let best = usize::from(total(1) > total(0));
        // The other residual counts only along the combination that this one follows.
        let product = |s: &Sums| s[1] * s[2] / (s[3] * s[4]).sqrt().max(f64::MIN_POSITIVE);
        let shared: f64 = sums.iter().map(product).sum();
        let along = shared * shared / total(best).max(f64::MIN_POSITIVE);
        (best, self.evidence.of([total(best), along].map(|x| self.gain * x)))
    }

    /// For each row, the combination of those products that `residual` follows best.
    pub fn surface_direction(&self, residual: usize) -> Vec<f64> {
        let [first, second] = self.axes;
        let mut heights = vec![0.0; self.cells.len()];
        let shapes = second.shapes.iter().flat_map(|b| first.shapes.iter().map(move |a| (a, b)));
        for ((a, b), sums) in shapes.zip(self.shape_sums()) {
            let coefficient = sums[1 + residual] / sums[3 + residual].max(f64::MIN_POSITIVE);
            for (heights, a) in heights.chunks_mut(b.len()).zip(a) {
                heights.iter_mut().zip(b).for_each(|(height, b)| *height += coefficient * a * b);
            }
        }
        let cell = |(&a, &b): (&u8, &u8)| usize::from(a) * second.len() + usize::from(b);
        first.bins.iter().zip(&second.bins).map(|bins| heights[cell(bins)]).collect()
    }

    /// The last bin below each of the two best cuts, with their evidence. A factor has no cuts.
    pub fn best_region(&self) -> ([usize; 2], f64) {
        let mut best = ([0, 0], 0.0);
        if !self.axes.iter().all(|axis| axis.is_ordered) {
            return best;
        }
        let [height, width] = self.axes.map(Axis::len);
        let mut below = self.cells.clone();
        for j in (0..below.len()).filter(|j| j % width > 0) {
            below[j] = plus(below[j], 1.0, below[j - 1]);
        }
        for j in width..below.len() {
            below[j] = plus(below[j], 1.0, below[j - width]);
        }
        let last = &below[(height - 1) * width..];
        for (a, row) in below.chunks(width).enumerate().take(height - 1) {
            let above = plus(last[width - 1], -1.0, row[width - 1]);
            for b in 0..width - 1 {
                let (beside, over) =
                    (plus(row[width - 1], -1.0, row[b]), plus(last[b], -1.0, row[b]));
                let corners = [row[b], beside, over, plus(above, -1.0, over)];
                let statistic =
                    self.evidence.of(corner_statistics(&corners).map(|x| self.gain * x));
                if statistic > best.1 {
                    best = ([a, b], statistic);
                }
            }
        }
        best
    }
}
