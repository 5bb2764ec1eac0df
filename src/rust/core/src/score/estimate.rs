//! The first pass over the rows: the means from which the estimates follow.

use std::sync::Arc;

use super::{CrossFit, Memory, Pieces, Predictor};
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::{Context, Result};

/// What the score owes to a velocity that was itself estimated.
pub enum Correction<'a> {
    None,
    /// An estimated centre adds `direction` times the effect of the intervention `shift`.
    Center {
        direction: &'a [f64],
        shift: usize,
    },
    /// A target distribution adds `offsets[m] * mean(projectors[m] * slope)`, summed over `m`:
    /// the means are the coefficients of a regression of the slope on functions of the treatment.
    Projection {
        projectors: Vec<&'a [f64]>,
        offsets: Vec<&'a [f64]>,
    },
}

pub struct Intervention<'a> {
    pub velocity: &'a [f64],
    pub correction: Correction<'a>,
}

impl Intervention<'_> {
    pub(super) fn projection(&self) -> (&[&[f64]], &[&[f64]]) {
        match &self.correction {
            Correction::Projection { projectors, offsets } => (projectors, offsets),
            _ => (&[], &[]),
        }
    }
}

/// A partition of the rows. Each group gets the effect of nudging it alone.
pub struct Groups {
    pub count: usize,
    /// Each row's group, per repeat; empty when all rows form one group.
    pub labels: Vec<Vec<usize>>,
    /// Charged per person nudged.
    pub cost: f64,
}

impl Groups {
    pub fn everyone() -> Self {
        Self { count: 1, labels: Vec::new(), cost: 0.0 }
    }

    pub(super) fn of(&self, repeat: usize, rows: &[usize]) -> Vec<usize> {
        match self.labels.get(repeat) {
            Some(labels) => rows.iter().map(|&row| labels[row]).collect(),
            None => vec![0; rows.len()],
        }
    }
}

pub struct Score<'a> {
    pub context: &'a Context,
    pub predictor: Predictor<'a>,
    pub repeats: &'a [CrossFit<'a>],
    /// Sampling weights that average one.
    pub weights: &'a [f64],
    pub interventions: &'a [Intervention<'a>],
    pub groups: Groups,
    /// How many of the leading interventions and targets are reported. The rest serve them:
    /// the shift behind an estimated centre, and the points at the ends of ranges.
    pub reported: (usize, usize),
    /// Whether the slope a(q) at an end is debiased, or its plug-in term alone.
    pub debiased_ends: bool,
    pub memory: Memory,
}

/// For one intervention and group, a mean per target of each of these, and then of each projector.
const PLUG_IN: usize = 0;
const ADJUSTMENT: usize = 1;
const FIRST_PROJECTOR: usize = 2;

/// One intervention's effect on one target when one group is nudged.
pub(super) struct Effect {
    /// Before any cost.
    pub value: f64,
    pub plug_in: f64,
    /// The slope a(q) at each of the target's ends.
    pub slopes: Vec<f64>,
    pub projection: Vec<f64>,
}

pub struct Estimates {
    /// Targets run fastest, then groups, then the reported interventions.
    pub debiased: Vec<f64>,
    pub plug_in: Vec<f64>,
    /// Each group's share of the weight.
    pub shares: Vec<f64>,
    pub(super) masses: Vec<f64>,
    /// By intervention, group and reported target.
    pub(super) effects: Vec<Vec<Vec<Effect>>>,
}

impl Score<'_> {
    pub fn estimate(&self) -> Result<Estimates> {
        let (shares, means) = self.means()?;
        let all_targets = self.predictor.targets;
        let targets = &all_targets[..self.reported.1];
        let outcome = self.predictor.outcome;
        let masses: Vec<f64> =
            targets.iter().map(|t| self.mean(|row| t.mass.of(outcome[row]))).collect();
        let end_means: Vec<Vec<f64>> = targets
            .iter()
            .map(|t| t.ends.iter().map(|end| self.mean(|row| end.term(outcome[row]))).collect())
            .collect();
        let mut by_row = means.chunks(all_targets.len());
        let mut effects = Vec::new();
        for intervention in self.interventions {
            let offsets = intervention.projection().1;
            let offset_means: Vec<f64> = offsets.iter().map(|h| self.mean(|row| h[row])).collect();
            let mut by_group = Vec::new();
            for _ in 0..self.groups.count {
                let means: Vec<&[f64]> =
                    by_row.by_ref().take(FIRST_PROJECTOR + offsets.len()).collect();
                let effect = |t: usize| {
                    let slope = |point: usize| {
                        means[PLUG_IN][point]
                            + f64::from(self.debiased_ends) * means[ADJUSTMENT][point]
                    };
                    let slopes: Vec<f64> =
                        targets[t].ends.iter().map(|end| slope(end.point)).collect();
                    let projection: Vec<f64> =
                        means[FIRST_PROJECTOR..].iter().map(|m| m[t]).collect();
                    let kernels = self.context.kernels;
                    let total = kernels.dot(&slopes, &end_means[t])
                        + kernels.dot(&projection, &offset_means)
                        - means[PLUG_IN][t]
                        - means[ADJUSTMENT][t];
                    Effect {
                        value: total / masses[t],
                        plug_in: -means[PLUG_IN][t] / masses[t],
                        slopes,
                        projection,
                    }
                };
                by_group.push((0..targets.len()).map(effect).collect::<Vec<_>>());
            }
            effects.push(by_group);
        }
        let reported =
            effects[..self.reported.0].iter().flat_map(|groups| groups.iter().zip(&shares));
        let (debiased, plug_in) = reported
            .flat_map(|(effects, share)| {
                let cost = self.groups.cost * share;
                effects.iter().map(move |effect| (effect.value - cost, effect.plug_in - cost))
            })
            .unzip();
        Ok(Estimates { debiased, plug_in, shares, masses, effects })
    }

    pub(super) fn pieces(&self, repeat: usize, rows: &[usize]) -> Arc<Pieces> {
        self.memory.recall(repeat, rows, || self.predictor.pieces(&self.repeats[repeat], rows))
    }

    pub(super) fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        let sum: f64 =
            self.weights.iter().enumerate().map(|(row, weight)| weight * value(row)).sum();
        sum / self.weights.len() as f64
    }

    /// The groups' shares, and the means named above for each intervention and group in turn.
    fn means(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let (n, targets, groups) =
            (self.weights.len(), self.predictor.targets.len(), self.groups.count);
        let rows_of =
            |intervention: &Intervention| FIRST_PROJECTOR + intervention.projection().0.len();
        let len = groups + groups * targets * self.interventions.iter().map(rows_of).sum::<usize>();
        let cost = BLOCK_ROWS * self.repeats.len() * (self.predictor.row_cost() + len);
        let scale = 1.0 / (n * self.repeats.len()) as f64;
        let sum = Sum { items: n.div_ceil(BLOCK_ROWS), cost, len };
        let mut shares = sum.run(
            self.context,
            || Panel::zeros(BLOCK_ROWS, 1),
            |left, block, total| {
                let rows = Vec::from_iter(block * BLOCK_ROWS..n.min((block + 1) * BLOCK_ROWS));
                let (shares, means) = total.split_at_mut(groups);
                let weights: Vec<f64> = rows.iter().map(|&row| self.weights[row] * scale).collect();
                left.reshape(rows.len(), 1);
                for repeat in 0..self.repeats.len() {
                    let (pieces, labels) =
                        (self.pieces(repeat, &rows), self.groups.of(repeat, &rows));
                    labels
                        .iter()
                        .zip(&weights)
                        .for_each(|(&group, weight)| shares[group] += weight);
                    let mut out = means.chunks_mut(targets);
                    for (index, intervention) in self.interventions.iter().enumerate() {
                        let mut factors = vec![
                            (&intervention.velocity[rows[0]..], &pieces.slope),
                            (pieces.representer.column(index), &pieces.residual),
                        ];
                        factors.extend(
                            intervention
                                .projection()
                                .0
                                .iter()
                                .map(|p| (&p[rows[0]..], &pieces.slope)),
                        );
                        for group in 0..groups {
                            for (&(factor, right), out) in factors.iter().zip(out.by_ref()) {
                                let column = left.column_mut(0);
                                column.fill(0.0);
                                for (i, &label) in labels.iter().enumerate() {
                                    column[i] =
                                        if label == group { weights[i] * factor[i] } else { 0.0 };
                                }
                                self.context.kernels.cross(left, right, Part::All, out);
                            }
                        }
                    }
                }
                Ok(())
            },
        )?;
        let means = shares.split_off(groups);
        Ok((shares, means))
    }
}
