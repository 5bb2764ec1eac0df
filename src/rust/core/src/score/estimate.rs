//! The estimates: each is the mean of its score.

use std::sync::Arc;

use super::means::GroupMeans;
use super::{CrossFit, Groups, Memory, Pieces, Predictor, Target};
use crate::settings::Method;
use crate::{parallel, Context, Result};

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
    pub groups: Groups,
    pub reported: Reported,
    pub method: Method,
    /// For the first interventions, changes to the representer, given by row, whose effects on the estimates are wanted.
    pub probes: &'a [&'a [f64]],
    pub memory: Memory,
}

/// One intervention's effect on one target when one group is nudged.
pub(super) struct Effect {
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
    /// Δ, or what stands in for it, by family and reported target.
    pub(super) masses: Vec<Vec<f64>>,
    /// By intervention, group and reported target.
    pub(super) effects: Vec<Vec<Vec<Effect>>>,
}

/// The means that depend on the outcome alone.
struct TargetMeans<'a> {
    position: usize,
    target: &'a Target,
    mass: f64,
    /// mean(T) / a(q) for each end.
    ends: Vec<f64>,
    shifted: f64,
}

impl Score<'_> {
    pub fn estimate(&self) -> Result<Estimates> {
        let Predictor { interventions, families, family_of, .. } = &self.predictor;
        let means = self.means()?;
        let of_family = |targets| self.target_means(targets);
        let targets = parallel::map(families.iter().map(|family| family.targets), of_family)?;
        let mut effects: Vec<Vec<Vec<Effect>>> = Vec::new();
        for ((intervention, groups), &f) in interventions.iter().zip(&means.of).zip(family_of) {
            let projections = intervention.projections().iter();
            let offsets = Vec::from_iter(projections.map(|p| self.mean(|row| p.offset[row])));
            let of_group =
                |group| targets[f].iter().map(|t| self.effect(group, t, &offsets)).collect();
            effects.push(groups.iter().map(of_group).collect());
        }
        let reported = effects[..self.reported.interventions].iter().flatten().flatten();
        let (debiased, plug_in) = reported.map(|effect| (effect.value, effect.plug_in)).unzip();
        let masses: Vec<Vec<f64>> =
            targets.iter().map(|own| own.iter().map(|target| target.mass).collect()).collect();
        let probed = means.probed.iter().zip(family_of);
        let probed = probed.flat_map(|(sums, &f)| sums.iter().zip(&masses[f]).map(|(x, m)| -x / m));
        let probed = probed.collect();
        Ok(Estimates { debiased, plug_in, probed, shares: means.shares, masses, effects })
    }

    /// Those of the reported ones among a family's `targets`.
    fn target_means<'t>(&self, targets: &'t [Target]) -> Result<Vec<TargetMeans<'t>>> {
        let (predictor, outcome) = (&self.predictor, self.predictor.outcome);
        let of_target = |(position, target): (usize, &'t Target)| {
            let mass = self.mean(|row| predictor.asked(row) * target.mass.of(outcome, row));
            let ends = target
                .ends
                .iter()
                .map(|end| self.mean(|row| predictor.counted(row) * end.term(outcome, row)));
            let shifted = match target.shifts.is_empty() {
                true => 0.0,
                false => self.mean(|row| predictor.asked(row) * target.shifted(outcome, row)),
            };
            self.context.check()?;
            Ok(TargetMeans { position, target, mass, ends: ends.collect(), shifted })
        };
        targets[..self.reported.targets].iter().enumerate().map(of_target).collect()
    }

    /// θ = mean(Γ - T(τ1) + T(τ2)) / Δ, where Γ = -M F - L R.
    fn effect(&self, means: &GroupMeans, target: &TargetMeans, offsets: &[f64]) -> Effect {
        let (kernels, t) = (self.context.kernels, target.position);
        let ends = target.target.ends.iter();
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
