//! The two regressions that choose the columns of C and give the indices.

use std::mem::take;

use super::block::Block;
use super::effects::Effects;
use super::passes::add_combined;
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
    /// How many columns are out of the residuals, and yet to be added.
    taken_out: usize,
}

/// A column's residual on C.
pub(super) struct Unexplained {
    values: Vec<f64>,
    /// The sum of squares of the whole column.
    square: f64,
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
        let [outcome, treatment] = with_spline.fit_nested(
            &on_controls,
            [&responses.outcome, &responses.treatment],
            &[],
        )?;
        Ok(Self { responses, on_controls, with_spline, treatment, outcome, taken_out: 0 })
    }

    /// The fits stay as they were until [`Self::refit`].
    pub fn add(&mut self, blocks: &[Block<'a>]) -> Result<()> {
        self.taken_out = 0;
        self.with_spline.add(&mut self.on_controls, blocks)
    }

    /// What C does not explain of each of `columns`.
    pub fn unexplained(&self, columns: Vec<Vec<f64>>) -> Result<Vec<Unexplained>> {
        let effects = self.on_controls.effects;
        let squares = Vec::from_iter(columns.iter().map(|column| effects.inner(column, column)));
        let fits = self.on_controls.fit_each(columns)?.into_iter().zip(squares);
        Ok(fits.map(|(fit, square)| Unexplained { values: fit.residual, square }).collect())
    }

    /// Whether a column's robust t statistic in either residual exceeds `threshold`.
    pub fn passes(&self, own: &Unexplained, clusters: &[usize], threshold: f64) -> bool {
        let (effects, Unexplained { values, square }) = (self.on_controls.effects, own);
        // Residuals are smaller than the noise by the share of the rows that the regression has used up.
        let free_rows = self.free_rows().saturating_sub(self.taken_out).max(1);
        let kept = free_rows as f64 / values.len() as f64;
        let of = |residual| effects.robust_statistic(values, clusters, [residual]);
        let sizes = parallel::join(|| of(&self.treatment.residual), || of(&self.outcome.residual));
        effects.inner(values, values) > 1e-8 * square
            && sizes.0.max(sizes.1) * kept.sqrt() > threshold
    }

    pub fn refit(&mut self) -> Result<()> {
        let Responses { outcome, treatment, .. } = self.responses;
        let known = [&mut self.outcome, &mut self.treatment].map(|fit| take(fit).products);
        [self.outcome, self.treatment] =
            self.with_spline.fit_nested(&self.on_controls, [outcome, treatment], &known)?;
        Ok(())
    }

    /// Takes a column out of both residuals and out of the `others`, which is enough to test by
    /// until it is added.
    pub fn take_out(&mut self, own: &Unexplained, others: &mut [Unexplained]) -> Result<()> {
        let (effects, own) = (self.on_controls.effects, &own.values);
        let size = effects.inner(own, own);
        let fits = [&mut self.treatment, &mut self.outcome].map(|fit| &mut fit.residual);
        let all = fits.into_iter().chain(others.iter_mut().map(|other| &mut other.values));
        self.taken_out += 1;
        parallel::map_costing(16 * own.len(), all, |values| {
            effects.context.kernels.add_scaled(-effects.inner(own, values) / size, own, values);
            Ok(())
        })
        .map(drop)
    }

    pub fn residuals(&self) -> [&[f64]; 2] {
        [&self.treatment.residual, &self.outcome.residual]
    }

    /// g = z(Y) - S b - residual. In a short panel g holds each row's own outcome, so the noise in
    /// the spline's bends would pass into the estimates, unseen by their standard errors. The bends
    /// in b are therefore shrunk toward a line, by the share of their sum of squares that is noise.
    /// `straight` is the outcome's residual on C.
    pub fn outcome_index(
        &self,
        treatment: impl Iterator<Item = f64>,
        treatment_residual: &[f64],
        mut straight: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let (effects, outcome) = (self.with_spline.effects, &self.responses.outcome);
        let (kernels, bent) = (effects.context.kernels, &self.outcome.residual);
        let slope = effects.inner(treatment_residual, &straight)
            / effects.inner(treatment_residual, treatment_residual).max(f64::MIN_POSITIVE);
        kernels.add_scaled(-slope, treatment_residual, &mut straight);
        let bends = self.with_spline.rank().saturating_sub(self.on_controls.rank() + 1) as f64;
        let gain = effects.inner(&straight, &straight) - effects.inner(bent, bent);
        let noise = bends * effects.noise(bent, self.free_rows());
        let share = if gain > noise { 1.0 - noise / gain } else { 0.0 };
        for (((index, outcome), bent), dose) in
            straight.iter_mut().zip(outcome).zip(bent).zip(treatment)
        {
            *index = outcome - share * bent - (1.0 - share) * (slope * dose + *index);
        }
        let curve = Vec::from_iter(self.outcome.coefficients.iter().map(|x| -share * x));
        add_combined(effects, &lines(&self.responses.spline), &[&curve], [&mut straight])?;
        Ok(straight)
    }

    pub fn free_rows(&self) -> usize {
        self.with_spline.effects.free_rows().saturating_sub(self.with_spline.rank()).max(1)
    }
}
