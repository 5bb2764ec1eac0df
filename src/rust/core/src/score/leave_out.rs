//! Taking rows out of their own fits, each by one Newton step.
//!
//! At one slice, let H be the Hessian of the mean loss with its prior, and let row i have the share w
//! of the weight, the terms b, and the derivatives g and c of its loss in its index.
//!
//! ```text
//! β without the row = β + H⁻¹ b w g / (1 - w c b'H⁻¹b)
//! ```
//!
//! That keeps a fit that nearly separates from flattening its own rows' slopes.

use super::model::Block;
use crate::cdf::Link;
use crate::linalg::{Kernels, Panel, BLOCK_ROWS};

/// A row's own share w c b'H⁻¹b of the curvature counts up to this. Its step is then long enough for
/// the curvature to change on the way, and taken in full it overshoots and adds noise.
const MOST_OWN_CURVATURE: f64 = 0.25;

/// The terms whose steps stay in cache while the slopes of all families stream past.
const CACHED_TERMS: usize = 16;

pub(super) struct LeaveOut<'a> {
    kernels: Kernels,
    link: Link,
    block: &'a Block,
    /// The positions of the terms that have slopes.
    moving: &'a [usize],
    /// Each row's share of all the weight.
    shares: Vec<f64>,
    /// For each pending slice, how each row changes the coefficient of each moving term.
    steps: Vec<Panel>,
    /// The slices of a tile whose slopes are still to be moved, by their columns.
    pending: Vec<usize>,
}

impl<'a> LeaveOut<'a> {
    pub fn new(
        kernels: Kernels,
        link: Link,
        (block, moving): (&'a Block, &'a [usize]),
        shares: Vec<f64>,
    ) -> Self {
        Self { kernels, link, block, moving, shares, steps: Vec::new(), pending: Vec::new() }
    }

    /// Moves each row's index in a `column` of `indices` to that of the fit without it. `inverse` is
    /// H⁻¹.
    pub fn move_index(
        &mut self,
        inverse: &[&[f64]],
        response: &[f64],
        (indices, column): (&mut Panel, usize),
    ) {
        let (kernels, terms, mut reach) = (self.kernels, &self.block.values, [0.0; BLOCK_ROWS]);
        if self.steps.len() == self.pending.len() {
            self.steps.push(Panel::zeros(terms.rows(), terms.width()));
        }
        let (steps, index) = (&mut self.steps[self.pending.len()], indices.column_mut(column));
        self.pending.push(column);
        kernels.combine(terms, inverse, steps);
        for j in 0..terms.width() {
            kernels.add_product(1.0, steps.column(j), terms.column(j), &mut reach);
        }
        let (mut step, mut curvature) = (index.to_vec(), index.to_vec());
        self.link.gradient(kernels, &mut step, response, &self.shares);
        self.link.curvature(kernels, &mut curvature, response);
        kernels.multiply(&self.shares, &mut curvature);
        for ((step, curvature), reach) in step.iter_mut().zip(curvature).zip(reach) {
            *step /= 1.0 - (curvature * reach).min(MOST_OWN_CURVATURE);
        }
        kernels.add_product(1.0, &step, &reach, index);
        self.moving.iter().for_each(|&j| kernels.multiply(&step, steps.column_mut(j)));
    }

    /// Waiting slices share a reading of the slopes, which pays up to one for each family.
    pub fn is_due(&self) -> bool {
        self.pending.len() >= self.block.slopes.len()
    }

    /// The same for each family's `index_slopes`, in the columns whose indices were moved.
    pub fn move_slopes(&mut self, index_slopes: &mut [Panel]) {
        for (first, terms) in (0..).step_by(CACHED_TERMS).zip(self.moving.chunks(CACHED_TERMS)) {
            for (slopes, out) in self.block.slopes.iter().zip(&mut *index_slopes) {
                for (steps, &column) in self.steps.iter().zip(&self.pending) {
                    for (position, &j) in (first..).zip(terms) {
                        let (slope, out) = (slopes.column(position), out.column_mut(column));
                        self.kernels.add_product(1.0, steps.column(j), slope, out);
                    }
                }
            }
        }
        self.pending.clear();
    }
}
