//! Sums of influences over independent units, which are rows or whole clusters.

use std::ops::Range;

use ndarray::Array2;

use super::{Influence, PASS_SHARE};
use crate::linalg::{symmetric_from_lower, Panel, Part, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::Result;

pub struct Units {
    /// All rows, with those of a cluster next to each other.
    order: Vec<usize>,
    /// Each row's cluster; empty without clusters.
    clusters: Vec<usize>,
    /// Stretches of `order` that hold whole units, at most a block of them.
    batches: Vec<Range<usize>>,
    /// Turns a sum of influences into a deviation of the estimate.
    scale: f64,
}

impl Units {
    pub fn new(rows: usize, clusters: Vec<usize>) -> Self {
        let mut order = Vec::from_iter(0..rows);
        let mut scale = 1.0 / rows as f64;
        let mut batches = Vec::new();
        if clusters.is_empty() {
            batches.extend(
                (0..rows).step_by(BLOCK_ROWS).map(|first| first..rows.min(first + BLOCK_ROWS)),
            );
        } else {
            order.sort_by_key(|&row| clusters[row]);
            let (mut first, mut end, mut count) = (0, 0, 0.0);
            for cluster in order.chunk_by(|&a, &b| clusters[a] == clusters[b]) {
                if end > first && end - first + cluster.len() > BLOCK_ROWS {
                    batches.push(first..end);
                    first = end;
                }
                end += cluster.len();
                count += 1.0;
            }
            batches.push(first..end);
            scale *= f64::sqrt(count / (count - 1.0));
        }
        Self { order, clusters, batches, scale }
    }
}

impl Influence<'_> {
    /// Adds up `add(batch, influences, total)` over batches of units, one unit to a row.
    /// Each call should add `len` values for about `unit_cost` multiply-adds a unit.
    pub(crate) fn sum_units(
        &self,
        units: &Units,
        (len, unit_cost): (usize, usize),
        add: impl Fn(usize, &Panel, &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        let context = self.score.context;
        let row_cost = self.score.row_cost() + self.score.repeats.len() * 10 * self.width();
        let rows_per_batch = units.order.len().div_ceil(units.batches.len());
        let sum =
            Sum { items: units.batches.len(), cost: rows_per_batch * (row_cost + unit_cost), len };
        sum.run(
            context,
            || (),
            |(), batch, total| {
                let rows = &units.order[units.batches[batch].clone()];
                let mut influences = if units.clusters.is_empty() {
                    self.rows(rows)
                } else {
                    self.cluster_sums(units, rows)?
                };
                influences.columns_mut().flatten().for_each(|value| *value *= units.scale);
                add(batch, &influences, total);
                context.advance(PASS_SHARE / units.batches.len() as f64);
                Ok(())
            },
        )
    }

    fn cluster_sums(&self, units: &Units, rows: &[usize]) -> Result<Panel> {
        let clusters = rows.chunk_by(|&a, &b| units.clusters[a] == units.clusters[b]);
        let slots: Vec<usize> =
            clusters.enumerate().flat_map(|(slot, rows)| vec![slot; rows.len()]).collect();
        let mut sums = Panel::zeros(slots.last().map_or(0, |last| last + 1), self.width());
        for (rows, slots) in rows.chunks(BLOCK_ROWS).zip(slots.chunks(BLOCK_ROWS)) {
            self.score.context.check()?;
            for (sums, values) in sums.columns_mut().zip(self.rows(rows).columns_mut()) {
                slots.iter().zip(values).for_each(|(&slot, value)| sums[slot] += *value);
            }
        }
        Ok(sums)
    }

    pub fn covariance(&self, units: &Units) -> Result<Array2<f64>> {
        let (width, kernels) = (self.width(), self.score.context.kernels);
        let lower =
            self.sum_units(units, (width * width, width * width / 2), |_, influences, total| {
                kernels.cross(influences, influences, Part::Lower, total);
            })?;
        Ok(symmetric_from_lower(lower, width))
    }
}
