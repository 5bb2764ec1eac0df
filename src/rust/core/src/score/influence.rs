//! Each row's influence on each estimate.

use super::{Correction, Estimates, Score};
use crate::linalg::{padded, Panel};

pub struct Influence<'a> {
    pub score: &'a Score<'a>,
    pub estimates: &'a Estimates,
    /// Unweighted influences of other statistics, to be covered jointly with the estimates.
    pub extras: &'a [&'a [f64]],
}

impl Influence<'_> {
    pub fn width(&self) -> usize {
        self.estimates.debiased.len() + self.extras.len()
    }

    /// The weighted influences of `rows`: a column per estimate, then one per extra.
    pub fn rows(&self, rows: &[usize]) -> Panel {
        let kernels = self.score.context.kernels;
        let mut out = Panel::zeros(rows.len(), self.width());
        for repeat in 0..self.score.repeats.len() {
            self.add_model_terms(repeat, rows, &mut out);
        }
        self.add_common_terms(rows, &mut out);
        let first_extra = self.estimates.debiased.len();
        for (column, extra) in out.columns_mut().skip(first_extra).zip(self.extras) {
            column.copy_from_slice(&gather(rows, |row| extra[row]));
        }
        let weights = gather(rows, |row| self.score.weights[row]);
        out.columns_mut().for_each(|column| kernels.multiply(&weights, column));
        out
    }

    /// The terms that depend on the split into folds, averaged over repeats.
    fn add_model_terms(&self, repeat: usize, rows: &[usize], out: &mut Panel) {
        let Score { context, repeats, interventions, groups, reported, .. } = self.score;
        let (kernels, share) = (context.kernels, 1.0 / repeats.len() as f64);
        let (pieces, labels) = (self.score.pieces(repeat, rows), groups.of(repeat, rows));
        let mut columns = out.columns_mut();
        for (index, intervention) in interventions[..reported.0].iter().enumerate() {
            for group in 0..groups.count {
                let nudged: Vec<f64> =
                    labels.iter().map(|&label| f64::from(label == group)).collect();
                let mut velocity = gather(rows, |row| intervention.velocity[row]);
                let mut representer = pieces.representer.column(index).to_vec();
                kernels.multiply(&nudged, &mut velocity);
                kernels.multiply(&nudged, &mut representer);
                for ((target, mass), column) in
                    self.estimates.masses.iter().enumerate().zip(columns.by_ref())
                {
                    kernels.add_product(
                        -share / mass,
                        &velocity,
                        pieces.slope.column(target),
                        column,
                    );
                    kernels.add_product(
                        -share / mass,
                        &representer,
                        pieces.residual.column(target),
                        column,
                    );
                    kernels.add_scaled(-share * groups.cost, &nudged, column);
                }
            }
        }
    }

    /// The terms for what is estimated from all rows: quantiles, masses and the velocity itself.
    fn add_common_terms(&self, rows: &[usize], out: &mut Panel) {
        let Score { context, predictor, interventions, groups, reported, .. } = self.score;
        let Estimates { effects, masses, shares, .. } = self.estimates;
        let (kernels, y) = (context.kernels, gather(rows, |row| predictor.outcome[row]));
        let ones = vec![1.0; y.len()];
        let target_columns: Vec<(Vec<f64>, Vec<Vec<f64>>)> = predictor.targets[..reported.1]
            .iter()
            .map(|target| {
                let ends = target.ends.iter().map(|end| y.iter().map(|&y| end.term(y)).collect());
                (y.iter().map(|&y| target.mass.of(y)).collect(), ends.collect())
            })
            .collect();
        let mut columns = out.columns_mut();
        for (index, intervention) in interventions[..reported.0].iter().enumerate() {
            let offsets: Vec<Vec<f64>> = intervention
                .projection()
                .1
                .iter()
                .map(|offset| gather(rows, |row| offset[row]))
                .collect();
            let center = match intervention.correction {
                Correction::Center { direction, shift } => {
                    Some((gather(rows, |row| direction[row]), shift))
                }
                _ => None,
            };
            for (group, share) in shares.iter().enumerate() {
                for ((t, (mass, ends)), column) in
                    target_columns.iter().enumerate().zip(columns.by_ref())
                {
                    let effect = &effects[index][group][t];
                    let linear = effect
                        .slopes
                        .iter()
                        .zip(ends)
                        .chain(effect.projection.iter().zip(&offsets));
                    for (coefficient, values) in linear {
                        kernels.add_scaled(coefficient / masses[t], values, column);
                    }
                    kernels.add_scaled(-effect.value / masses[t], mass, column);
                    kernels.add_scaled(groups.cost * share, &ones, column);
                    if let Some((direction, shift)) = &center {
                        kernels.add_scaled(effects[*shift][group][t].value, direction, column);
                    }
                }
            }
        }
    }
}

fn gather(rows: &[usize], value: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut values: Vec<f64> = rows.iter().map(|&row| value(row)).collect();
    values.resize(padded(rows.len()), 0.0);
    values
}
