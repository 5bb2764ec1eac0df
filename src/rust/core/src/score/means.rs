//! The first pass over the rows: the means from which the estimates follow.

use std::slice::from_ref;

use super::{Intervention, Score, PASS_SHARE};
use crate::basis::Moves;
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::Result;

/// For one intervention, over all rows but with those outside one group counting zero.
/// Each vector has a value per target.
pub(super) struct GroupMeans {
    /// mean(M F)
    pub plug_in: Vec<f64>,
    /// mean(L R)
    pub adjustment: Vec<f64>,
    /// mean(projector S), for each of the intervention's projections.
    pub projected: Vec<Vec<f64>>,
}

pub(super) struct Means {
    /// Each group's share of the weight.
    pub shares: Vec<f64>,
    /// By intervention and group.
    pub of: Vec<Vec<GroupMeans>>,
    /// mean(probe R), by probe and target.
    pub probed: Vec<Vec<f64>>,
}

impl Score<'_> {
    pub(super) fn means(&self) -> Result<Means> {
        let (targets, groups) = (self.predictor.targets.len(), self.groups.count);
        let sums = self.sum_products()?;
        let (shares, products) = sums.split_at(groups);
        let mut products = products.chunks(targets).map(<[f64]>::to_vec);
        let mut next_group = |intervention: &Intervention| GroupMeans {
            plug_in: products.next().unwrap_or_default(),
            adjustment: products.next().unwrap_or_default(),
            projected: products.by_ref().take(intervention.projections().len()).collect(),
        };
        let of = self.interventions.iter().map(|i| (0..groups).map(|_| next_group(i)).collect());
        let of = of.collect();
        Ok(Means { shares: shares.to_vec(), of, probed: products.collect() })
    }

    /// The fields of [`Means`] end to end, which is how threads add them up.
    fn sum_products(&self) -> Result<Vec<f64>> {
        let (n, targets, groups) =
            (self.count_rows(), self.predictor.targets.len(), self.groups.count);
        let products: usize = self.interventions.iter().map(|i| 2 + i.projections().len()).sum();
        let len = groups + targets * (groups * products + self.probes.len());
        let cost = BLOCK_ROWS * (self.row_cost() + self.repeats.len() * len);
        let sum = Sum { items: n.div_ceil(BLOCK_ROWS), cost, len };
        let scratch = || Panel::zeros(BLOCK_ROWS, 1);
        sum.run(self.context, scratch, |left, block, total| {
            let rows = Vec::from_iter(block * BLOCK_ROWS..n.min((block + 1) * BLOCK_ROWS));
            left.reshape(rows.len(), 1);
            (0..self.repeats.len()).for_each(|repeat| self.add_block(repeat, &rows, left, total));
            self.context.advance(PASS_SHARE * rows.len() as f64 / n as f64);
            Ok(())
        })
    }

    fn add_block(&self, repeat: usize, rows: &[usize], left: &mut Panel, total: &mut [f64]) {
        let scale = 1.0 / (self.count_rows() * self.repeats.len()) as f64;
        let weights: Vec<f64> =
            rows.iter().map(|&row| self.predictor.weights[row] * scale).collect();
        let (pieces, labels) = (self.pieces(repeat, rows), self.groups.of(repeat, rows));
        let (shares, products) = total.split_at_mut(self.groups.count);
        labels.iter().zip(&weights).for_each(|(&group, weight)| shares[group] += weight);
        let (kernels, by_group) = (self.context.kernels, self.groups.split(&labels, &weights));
        let mut products = products.chunks_mut(self.predictor.targets.len());
        for (index, intervention) in self.interventions.iter().enumerate() {
            let mut factors = vec![(pieces.representer.column(index), &pieces.residual)];
            let projections = intervention.projections().iter();
            factors.extend(projections.map(|p| (&p.projector[rows[0]..], &pieces.slope)));
            for weights in &by_group {
                let moved = Moves::on(kernels, from_ref(&intervention.movement), rows, &[weights]);
                products.by_ref().take(1).for_each(|out| moved.add_sums(&pieces.slope, out));
                for (&(factor, right), out) in factors.iter().zip(products.by_ref()) {
                    left.column_mut(0).fill(0.0);
                    kernels.product(weights, factor, left.column_mut(0));
                    kernels.cross(left, right, Part::All, out);
                }
            }
        }
        for (probe, out) in self.probes.iter().zip(products) {
            left.column_mut(0).fill(0.0);
            kernels.product(&weights, &probe[rows[0]..], left.column_mut(0));
            kernels.cross(left, &pieces.residual, Part::All, out);
        }
    }
}
