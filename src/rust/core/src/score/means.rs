//! The first pass over the rows: the means from which the estimates follow.

use std::slice::from_ref;

use super::{Score, PASS_SHARE};
use crate::basis::Moves;
use crate::linalg::{Panel, Part, View, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::Result;

/// For one intervention, over all rows but with those outside one group counting zero.
/// Each vector has a value per target of its family.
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
        let sums = self.sum_products()?;
        let (shares, mut rest) = sums.split_at(self.groups.count);
        let mut next = |intervention: usize| {
            let own;
            (own, rest) = rest.split_at(self.predictor.family(intervention).targets.len());
            own.to_vec()
        };
        let mut of = Vec::new();
        for (index, intervention) in self.predictor.interventions.iter().enumerate() {
            let of_group = |_| GroupMeans {
                plug_in: next(index),
                adjustment: next(index),
                projected: intervention.projections().iter().map(|_| next(index)).collect(),
            };
            of.push(shares.iter().map(of_group).collect());
        }
        Ok(Means {
            shares: shares.to_vec(),
            of,
            probed: (0..self.probes.len()).map(next).collect(),
        })
    }

    /// The fields of [`Means`] end to end, which is how threads add them up.
    fn sum_products(&self) -> Result<Vec<f64>> {
        let (n, groups, mut len) = (self.count_rows(), self.groups.count, self.groups.count);
        for (index, intervention) in self.predictor.interventions.iter().enumerate() {
            let products = groups * (2 + intervention.projections().len());
            len += (products + usize::from(index < self.probes.len()))
                * self.predictor.family(index).targets.len();
        }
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
        let (shares, mut rest) = total.split_at_mut(self.groups.count);
        for ((&group, weight), &row) in labels.iter().zip(&weights).zip(rows) {
            shares[group] += weight * self.predictor.counted(row);
        }
        let (kernels, by_group) = (self.context.kernels, self.groups.split(&labels, &weights));
        let mut next = |len: usize| {
            let own;
            (own, rest) = std::mem::take(&mut rest).split_at_mut(len);
            own
        };
        let mut add_products = |weights: &[f64], factor: &[f64], right: View, out: &mut [f64]| {
            left.column_mut(0).fill(0.0);
            kernels.product(weights, factor, left.column_mut(0));
            kernels.cross_views((&*left).into(), right, Part::All, out);
        };
        let own = |index: usize| {
            let columns = &self.predictor.family(index).columns;
            [&pieces.slope, &pieces.residual].map(|panel| panel.view(columns.clone()))
        };
        for (index, intervention) in self.predictor.interventions.iter().enumerate() {
            let [slope, residual] = own(index);
            for weights in &by_group {
                let moved = Moves::on(kernels, from_ref(&intervention.movement), rows, &[weights]);
                moved.add_sums(slope, next(slope.width()));
                let adjustment = next(residual.width());
                add_products(weights, pieces.representer.column(index), residual, adjustment);
                if pieces.followed.width() > 0 {
                    let own = pieces.followed.view(self.predictor.family(index).columns.clone());
                    add_products(weights, &[1.0; BLOCK_ROWS], own, adjustment);
                }
                for projection in intervention.projections() {
                    add_products(
                        weights,
                        &projection.projector[rows[0]..],
                        slope,
                        next(slope.width()),
                    );
                }
            }
        }
        for (index, probe) in self.probes.iter().enumerate() {
            let [_, residual] = own(index);
            add_products(&weights, &probe[rows[0]..], residual, next(residual.width()));
        }
    }
}
