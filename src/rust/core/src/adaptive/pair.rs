//! The two regressions that choose the columns of C and give the indices.

use super::block::Block;
use super::effects::Effects;
use super::passes::combine;
use super::regression::{Fit, Regression};
use super::responses::{lines, Responses};
use crate::{parallel, Result};

/// The regressions of t on C and of z(Y) on S and C.
pub(super) struct Regressions<'a> {
    responses: &'a Responses,
    pub on_controls: Regression<'a>,
    with_spline: Regression<'a>,
    pub treatment: Fit,
    pub outcome: Fit,
}

impl<'a> Regressions<'a> {
    pub fn new(
        effects: &'a Effects,
        responses: &'a Responses,
        controls: &[Block<'a>],
    ) -> Result<Self> {
        let mut blocks = lines(&responses.spline);
        blocks.extend(controls.iter().cloned().chain(effects.blocks()));
        let (with_spline, on_controls) =
            Regression::nested(effects, &blocks, responses.spline.len())?;
        let (treatment, outcome) = parallel::join(
            || on_controls.fit(&responses.treatment),
            || with_spline.fit(&responses.outcome),
        );
        Ok(Self { responses, on_controls, with_spline, treatment: treatment?, outcome: outcome? })
    }

    /// The fits stay as they were until [`Self::refit`].
    pub fn add(&mut self, blocks: &[Block<'a>]) -> Result<()> {
        self.with_spline.add(&mut self.on_controls, blocks)
    }

    /// What C does not explain of `column`, if its robust t statistic in either residual exceeds
    /// `threshold`.
    pub fn test(
        &self,
        column: &[f64],
        clusters: &[usize],
        threshold: f64,
    ) -> Result<Option<Vec<f64>>> {
        let effects = self.on_controls.effects;
        let own = self.on_controls.fit(column)?.residual;
        // Residuals are smaller than the noise by the share of the rows that the regression has used up.
        let kept = self.free_rows() as f64 / column.len() as f64;
        let passes = effects.inner(&own, &own) > 1e-8 * effects.inner(column, column)
            && effects.robust_statistic(&own, clusters, self.residuals()) * kept.sqrt() > threshold;
        Ok(passes.then_some(own))
    }

    pub fn refit(&mut self) -> Result<()> {
        let (treatment, outcome) = parallel::join(
            || self.on_controls.refit(&self.responses.treatment, &self.treatment),
            || self.with_spline.refit(&self.responses.outcome, &self.outcome),
        );
        (self.treatment, self.outcome) = (treatment?, outcome?);
        Ok(())
    }

    /// Takes a column that [`Self::test`] gave out of both residuals, which is enough to test by
    /// until the next refit.
    pub fn take_out(&mut self, own: &[f64]) {
        let effects = self.on_controls.effects;
        let size = effects.inner(own, own);
        for Fit { residual, .. } in [&mut self.treatment, &mut self.outcome] {
            let coefficient = effects.inner(own, residual) / size;
            effects.context.kernels.add_scaled(-coefficient, own, residual);
        }
    }

    pub fn residuals(&self) -> [&[f64]; 2] {
        [&self.treatment.residual, &self.outcome.residual]
    }

    /// g = z(Y) - S b - residual. In a short panel g holds each row's own outcome, so the noise in
    /// the spline's bends would pass into the estimates, unseen by their standard errors. The bends
    /// in b are therefore shrunk toward a line, by the share of their sum of squares that is noise.
    pub fn outcome_index(&self, treatment: &[f64], treatment_residual: &[f64]) -> Result<Vec<f64>> {
        let (effects, outcome) = (self.with_spline.effects, &self.responses.outcome);
        let (kernels, bent) = (effects.context.kernels, &self.outcome.residual);
        let mut straight = self.on_controls.fit(outcome)?.residual;
        let slope = effects.inner(treatment_residual, &straight)
            / effects.inner(treatment_residual, treatment_residual).max(f64::MIN_POSITIVE);
        kernels.add_scaled(-slope, treatment_residual, &mut straight);
        let bends = self.with_spline.rank().saturating_sub(self.on_controls.rank() + 1) as f64;
        let gain = effects.inner(&straight, &straight) - effects.inner(bent, bent);
        let noise = bends * effects.noise(bent, self.free_rows());
        let share = if gain > noise { 1.0 - noise / gain } else { 0.0 };
        let spline = lines(&self.responses.spline);
        let curve = combine(effects, &spline, &self.outcome.coefficients)?;
        let own_part = |i: usize| {
            share * (curve[i] + bent[i]) + (1.0 - share) * (slope * treatment[i] + straight[i])
        };
        Ok((0..outcome.len()).map(|i| outcome[i] - own_part(i)).collect())
    }

    pub fn free_rows(&self) -> usize {
        self.with_spline.effects.free_rows().saturating_sub(self.with_spline.rank()).max(1)
    }
}
