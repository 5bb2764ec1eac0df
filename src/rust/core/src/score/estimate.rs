//! The estimates: each is the mean of its score.

use std::sync::Arc;

use super::means::GroupMeans;
use super::{CrossFit, Groups, Intervention, Memory, Pieces, Predictor};
use crate::settings::Method;
use crate::{Context, Result};

/// How many of the leading interventions and targets are reported. The rest serve them: the shift
/// behind an estimated centre, and the points at the ends of ranges.
#[derive(Clone, Copy)]
pub struct Reported {
    pub interventions: usize,
    pub targets: usize,
}

pub struct Score<'a> {
    pub context: &'a Context,
    pub predictor: Predictor<'a>,
    pub repeats: &'a [CrossFit<'a>],
    pub interventions: &'a [Intervention<'a>],
    pub groups: Groups,
    pub reported: Reported,
    pub method: Method,
    /// Changes to a representer, given by row, whose effects on the estimates are wanted.
    pub probes: &'a [&'a [f64]],
    pub memory: Memory,
}

/// One intervention's effect on one target when one group is nudged.
pub(super) struct Effect {
    /// Before any cost.
    pub value: f64,
    pub plug_in: f64,
    /// a(q) at each of the target's ends.
    pub end_slopes: Vec<f64>,
    /// mean(projector S), for each of the intervention's projections.
    pub projected: Vec<f64>,
}

pub struct Estimates {
    /// Targets run fastest, then groups, then the reported interventions.
    pub debiased: Vec<f64>,
    pub plug_in: Vec<f64>,
    /// Each group's share of the weight.
    pub shares: Vec<f64>,
    /// -mean(probe R) / Δ, where the reported targets run fastest.
    pub probed: Vec<f64>,
    /// Δ, or what stands in for it, for each reported target.
    pub(super) masses: Vec<f64>,
    /// By intervention, group and reported target.
    pub(super) effects: Vec<Vec<Vec<Effect>>>,
}

/// The means that depend on the outcome alone.
struct TargetMeans {
    position: usize,
    mass: f64,
    /// mean(T) / a(q) for each end.
    ends: Vec<f64>,
    shifted: f64,
}

impl Score<'_> {
    pub fn estimate(&self) -> Result<Estimates> {
        let means = self.means()?;
        let targets = Vec::from_iter((0..self.reported.targets).map(|t| self.target_means(t)));
        let mut effects: Vec<Vec<Vec<Effect>>> = Vec::new();
        for (intervention, groups) in self.interventions.iter().zip(&means.of) {
            let projections = intervention.projections().iter();
            let offsets = Vec::from_iter(projections.map(|p| self.mean(|row| p.offset[row])));
            let of_group =
                |group| targets.iter().map(|t| self.effect(group, t, &offsets)).collect();
            effects.push(groups.iter().map(of_group).collect());
        }
        let (mut debiased, mut plug_in) = (Vec::new(), Vec::new());
        for groups in &effects[..self.reported.interventions] {
            for (effects, share) in groups.iter().zip(&means.shares) {
                let cost = self.groups.cost * share;
                debiased.extend(effects.iter().map(|effect| effect.value - cost));
                plug_in.extend(effects.iter().map(|effect| effect.plug_in - cost));
            }
        }
        let masses = targets.iter().map(|target| target.mass).collect();
        let per_mass =
            |sums: &Vec<f64>| Vec::from_iter(sums.iter().zip(&targets).map(|(x, t)| -x / t.mass));
        let probed = means.probed.iter().flat_map(per_mass).collect();
        Ok(Estimates { debiased, plug_in, probed, shares: means.shares, masses, effects })
    }

    fn target_means(&self, position: usize) -> TargetMeans {
        let (target, outcome) = (&self.predictor.targets[position], self.predictor.outcome);
        TargetMeans {
            position,
            mass: self.mean(|row| target.mass.of(outcome, row)),
            ends: target.ends.iter().map(|end| self.mean(|row| end.term(outcome, row))).collect(),
            shifted: match target.shifts.is_empty() {
                true => 0.0,
                false => self.mean(|row| target.shifted(outcome, row)),
            },
        }
    }

    /// θ = mean(Γ - T(τ1) + T(τ2)) / Δ, where Γ = -M F - L R.
    fn effect(&self, means: &GroupMeans, target: &TargetMeans, offsets: &[f64]) -> Effect {
        let (kernels, t) = (self.context.kernels, target.position);
        let ends = self.predictor.targets[t].ends.iter();
        let end_slopes = Vec::from_iter(ends.map(|end| self.end_slope(means, end.point)));
        let projected = Vec::from_iter(means.projected.iter().map(|means| means[t]));
        let gamma = kernels.dot(&projected, offsets) - means.plug_in[t] - means.adjustment[t];
        Effect {
            value: (gamma + kernels.dot(&end_slopes, &target.ends) + target.shifted) / target.mass,
            plug_in: (target.shifted - means.plug_in[t]) / target.mass,
            end_slopes,
            projected,
        }
    }

    /// a(q) = mean(M F) + mean(L R), where the target `point` is at q.
    fn end_slope(&self, means: &GroupMeans, point: usize) -> f64 {
        let adjustment = if self.method.debiases_ends() { means.adjustment[point] } else { 0.0 };
        means.plug_in[point] + adjustment
    }

    pub fn count_rows(&self) -> usize {
        self.predictor.weights.len()
    }

    /// About how many multiply-adds a row's pieces take, over all repeats.
    pub(super) fn row_cost(&self) -> usize {
        self.repeats.iter().map(|split| self.predictor.row_cost(&split.models[0])).sum()
    }

    pub(super) fn pieces(&self, repeat: usize, rows: &[usize]) -> Arc<Pieces> {
        self.memory.recall(repeat, rows, || self.predictor.pieces(&self.repeats[repeat], rows))
    }

    fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        let sum: f64 = self
            .predictor
            .weights
            .iter()
            .enumerate()
            .map(|(row, weight)| weight * value(row))
            .sum();
        sum / self.predictor.weights.len() as f64
    }
}
