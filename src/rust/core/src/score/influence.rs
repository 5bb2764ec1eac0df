//! Each row's influence on each estimate.

use std::slice::from_ref;

use super::family::Family;
use super::{Correction, Estimates, Intervention, Jackknife, Score, Target};
use crate::basis::Moves;
use crate::linalg::{padded, Panel};

/// Statistics that are linear in what is scored: the estimates, then the groups' shares, and then
/// the extras. Entry j adds `slopes[j]` times the column `from[j]` to the statistic `to[j]`.
pub struct LinearMap<'a> {
    pub count: usize,
    pub from: Vec<usize>,
    pub to: Vec<usize>,
    pub slopes: &'a [f64],
}

pub struct Influence<'a> {
    pub score: &'a Score<'a>,
    pub estimates: &'a Estimates,
    /// Unweighted influences of quantities that need no model.
    pub extras: &'a [&'a [f64]],
    pub map: &'a LinearMap<'a>,
    /// Each row's L R is multiplied by this here, though not in the estimate, to undo its leverage.
    pub inflation: Option<&'a [f64]>,
    /// With it, the residuals here are those of the fit without each row's cluster.
    pub jackknife: Option<&'a Jackknife>,
}

impl Influence<'_> {
    pub fn width(&self) -> usize {
        self.map.count
    }

    /// The weighted influences of `rows`: a column per statistic.
    pub fn rows(&self, rows: &[usize]) -> Panel {
        let (kernels, LinearMap { count, from, to, slopes }) =
            (self.score.context.kernels, self.map);
        let (first_share, shares) = (self.estimates.debiased.len(), &self.estimates.shares);
        let mut scored = Panel::zeros(rows.len(), first_share + shares.len() + self.extras.len());
        for repeat in 0..self.score.repeats.len() {
            self.add_model_terms(repeat, rows, &mut scored);
        }
        self.add_common_terms(rows, &mut scored);
        let first_extra = first_share + shares.len();
        for (column, extra) in scored.columns_mut().skip(first_extra).zip(self.extras) {
            column.copy_from_slice(&gather(rows, |row| extra[row]));
        }
        let weights = gather(rows, |row| self.score.predictor.weights[row]);
        let mut out = Panel::zeros(rows.len(), *count);
        for ((&from, &to), &slope) in from.iter().zip(to).zip(*slopes) {
            kernels.add_product(slope, &weights, scored.column(from), out.column_mut(to));
        }
        out
    }

    /// Γ / Δ = -(M F + L R) / Δ, with the row's pull through the CDF's coefficients, and its group.
    /// These depend on the folds, so repeats are averaged.
    fn add_model_terms(&self, repeat: usize, rows: &[usize], out: &mut Panel) {
        let Score { context, predictor, repeats, groups, reported, .. } = self.score;
        let (kernels, share) = (context.kernels, 1.0 / repeats.len() as f64);
        let (pieces, labels) = (self.score.pieces(repeat, rows), groups.of(repeat, rows));
        let inflation = gather(rows, |row| self.inflation.map_or(1.0, |by_row| by_row[row]));
        let jackknifed = self.jackknife.map(|by| by.residuals(self.score, rows, &pieces));
        let [residual, gradient, followed] = jackknifed
            .as_ref()
            .map_or([&pieces.residual, &pieces.gradient, &pieces.followed], <[Panel; 3]>::each_ref);
        let sizes = (groups.count, reported.targets);
        let pulls = predictor.pulls(&repeats[repeat], rows, gradient, sizes);
        let by_group = groups.split(&labels, &vec![1.0; rows.len()]);
        let mut columns = out.columns_mut().enumerate();
        for (index, intervention) in self.reported().iter().enumerate() {
            let targets = predictor.family(index).columns.clone();
            let masses = &self.estimates.masses[predictor.family_of[index]];
            for nudged in &by_group {
                let moved = Moves::on(kernels, from_ref(&intervention.movement), rows, &[nudged]);
                let mut counts = vec![0.0; inflation.len()];
                kernels.product(nudged, &inflation, &mut counts);
                let mut representer = pieces.representer.column(index).to_vec();
                kernels.multiply(&counts, &mut representer);
                for ((target, mass), (j, column)) in targets.clone().zip(masses).zip(&mut columns) {
                    let factor = share / mass;
                    moved.add_rows(0, -factor, pieces.slope.column(target), column);
                    kernels.add_product(-factor, &representer, residual.column(target), column);
                    if followed.width() > 0 {
                        kernels.add_product(-factor, &counts, followed.column(target), column);
                    }
                    if let Some(pulls) = &pulls {
                        kernels.add_product(factor, &inflation, pulls.column(j), column);
                    }
                }
            }
        }
        for (inside, (_, column)) in by_group.iter().zip(columns) {
            kernels.add_scaled(share, inside, column);
        }
    }

    /// The terms for what is estimated from all rows: T for the quantiles, the masses, and the
    /// velocity itself. Subtracting the effect times the mass centres the score.
    fn add_common_terms(&self, rows: &[usize], out: &mut Panel) {
        let Score { context, predictor, reported, .. } = self.score;
        let Estimates { effects, masses, shares, .. } = self.estimates;
        let (kernels, outcome) = (context.kernels, predictor.outcome);
        let on_rows = |target: &Target| TargetColumns {
            mass: gather(rows, |row| predictor.asked(row) * target.mass.of(outcome, row)),
            shifted: gather(rows, |row| predictor.asked(row) * target.shifted(outcome, row)),
            ends: target
                .ends
                .iter()
                .map(|end| gather(rows, |row| predictor.counted(row) * end.term(outcome, row)))
                .collect(),
        };
        let of_family = |family: &Family| {
            Vec::from_iter(family.targets[..reported.targets].iter().map(on_rows))
        };
        let by_family = Vec::from_iter(predictor.families.iter().map(of_family));
        let mut columns = out.columns_mut();
        for (index, intervention) in self.reported().iter().enumerate() {
            let family = predictor.family_of[index];
            let (targets, masses) = (&by_family[family], &masses[family]);
            let projections = intervention.projections().iter();
            let offsets = Vec::from_iter(projections.map(|p| gather(rows, |row| p.offset[row])));
            let center = match intervention.correction {
                Correction::Center { direction, shift } => {
                    Some((gather(rows, |row| direction[row]), shift))
                }
                Correction::None | Correction::Projections(_) => None,
            };
            for (group, own) in effects[index].iter().enumerate() {
                for ((t, target), column) in targets.iter().enumerate().zip(columns.by_ref()) {
                    let effect = &own[t];
                    let ends = effect.end_slopes.iter().zip(&target.ends);
                    for (coefficient, values) in ends.chain(effect.projected.iter().zip(&offsets)) {
                        kernels.add_scaled(coefficient / masses[t], values, column);
                    }
                    kernels.add_scaled(masses[t].recip(), &target.shifted, column);
                    kernels.add_scaled(-effect.value / masses[t], &target.mass, column);
                    if let Some((direction, shift)) = &center {
                        kernels.add_scaled(effects[*shift][group][t].value, direction, column);
                    }
                }
            }
        }
        let counted = gather(rows, |row| predictor.counted(row));
        for (share, column) in shares.iter().zip(columns) {
            column.iter_mut().for_each(|value| *value -= share);
            kernels.multiply(&counted, column);
        }
    }

    fn reported(&self) -> &[Intervention<'_>] {
        &self.score.predictor.interventions[..self.score.reported.interventions]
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
