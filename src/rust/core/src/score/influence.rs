//! Each row's influence on each estimate.

use std::slice::from_ref;

use super::{Correction, Estimates, Jackknife, Score, Target};
use crate::basis::Moves;
use crate::linalg::{padded, Panel};

pub struct Influence<'a> {
    pub score: &'a Score<'a>,
    pub estimates: &'a Estimates,
    /// Unweighted influences of other statistics, to be covered jointly with the estimates.
    pub extras: &'a [&'a [f64]],
    /// Each row's L R is multiplied by this here, though not in the estimate, to undo its leverage.
    pub inflation: Option<&'a [f64]>,
    /// With it, the residuals here are those of the fit without each row's cluster.
    pub jackknife: Option<&'a Jackknife>,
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
        let weights = gather(rows, |row| self.score.predictor.weights[row]);
        out.columns_mut().for_each(|column| kernels.multiply(&weights, column));
        out
    }

    /// Γ / Δ = -(M F + L R) / Δ, less any cost, with the row's pull through the CDF's coefficients.
    /// It depends on the folds, so repeats are averaged.
    fn add_model_terms(&self, repeat: usize, rows: &[usize], out: &mut Panel) {
        let Score { context, predictor, repeats, interventions, groups, reported, .. } = self.score;
        let (kernels, share) = (context.kernels, 1.0 / repeats.len() as f64);
        let (pieces, labels) = (self.score.pieces(repeat, rows), groups.of(repeat, rows));
        let inflation = gather(rows, |row| self.inflation.map_or(1.0, |by_row| by_row[row]));
        let jackknifed = self.jackknife.map(|by| by.residuals(self.score, rows, &pieces));
        let [residual, gradient] = jackknifed
            .as_ref()
            .map_or([&pieces.residual, &pieces.gradient], <[Panel; 2]>::each_ref);
        let by_group = groups.split(&labels, &vec![1.0; rows.len()]);
        let mut columns = out.columns_mut();
        for (index, intervention) in interventions[..reported.interventions].iter().enumerate() {
            for nudged in &by_group {
                let moved = Moves::on(kernels, from_ref(&intervention.movement), rows, &[nudged]);
                let mut representer = pieces.representer.column(index).to_vec();
                kernels.multiply(nudged, &mut representer);
                kernels.multiply(&inflation, &mut representer);
                for ((target, mass), column) in
                    self.estimates.masses.iter().enumerate().zip(columns.by_ref())
                {
                    moved.add_rows(0, -share / mass, pieces.slope.column(target), column);
                    kernels.add_product(
                        -share / mass,
                        &representer,
                        residual.column(target),
                        column,
                    );
                    kernels.add_scaled(-share * groups.cost, nudged, column);
                }
            }
        }
        drop(columns);
        if let Some(mut pulls) = predictor.pulls(&repeats[repeat], rows, gradient, reported.targets)
        {
            let masses = self.estimates.masses.iter().cycle();
            for ((pull, column), mass) in pulls.columns_mut().zip(out.columns_mut()).zip(masses) {
                kernels.add_product(share / mass, &inflation, pull, column);
            }
        }
    }

    /// The terms for what is estimated from all rows: T for the quantiles, the masses, and the
    /// velocity itself. Subtracting the effect times the mass centres the score.
    fn add_common_terms(&self, rows: &[usize], out: &mut Panel) {
        let Score { context, predictor, interventions, groups, reported, .. } = self.score;
        let Estimates { effects, masses, shares, .. } = self.estimates;
        let (kernels, outcome) = (context.kernels, predictor.outcome);
        let ones = vec![1.0; padded(rows.len())];
        let on_rows = |target: &Target| TargetColumns {
            mass: gather(rows, |row| target.mass.of(outcome, row)),
            shifted: gather(rows, |row| target.shifted(outcome, row)),
            ends: target
                .ends
                .iter()
                .map(|end| gather(rows, |row| end.term(outcome, row)))
                .collect(),
        };
        let targets = Vec::from_iter(predictor.targets[..reported.targets].iter().map(on_rows));
        let mut columns = out.columns_mut();
        for (index, intervention) in interventions[..reported.interventions].iter().enumerate() {
            let projections = intervention.projections().iter();
            let offsets = Vec::from_iter(projections.map(|p| gather(rows, |row| p.offset[row])));
            let center = match intervention.correction {
                Correction::Center { direction, shift } => {
                    Some((gather(rows, |row| direction[row]), shift))
                }
                Correction::None | Correction::Projections(_) => None,
            };
            for (group, share) in shares.iter().enumerate() {
                for ((t, target), column) in targets.iter().enumerate().zip(columns.by_ref()) {
                    let effect = &effects[index][group][t];
                    let ends = effect.end_slopes.iter().zip(&target.ends);
                    for (coefficient, values) in ends.chain(effect.projected.iter().zip(&offsets)) {
                        kernels.add_scaled(coefficient / masses[t], values, column);
                    }
                    kernels.add_scaled(masses[t].recip(), &target.shifted, column);
                    kernels.add_scaled(-effect.value / masses[t], &target.mass, column);
                    kernels.add_scaled(groups.cost * share, &ones, column);
                    if let Some((direction, shift)) = &center {
                        kernels.add_scaled(effects[*shift][group][t].value, direction, column);
                    }
                }
            }
        }
    }
}

/// What a target's mass and ends make of the outcomes in a block of rows.
struct TargetColumns {
    mass: Vec<f64>,
    shifted: Vec<f64>,
    ends: Vec<Vec<f64>>,
}

fn gather(rows: &[usize], value: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut values: Vec<f64> = rows.iter().map(|&row| value(row)).collect();
    values.resize(padded(rows.len()), 0.0);
    values
}
