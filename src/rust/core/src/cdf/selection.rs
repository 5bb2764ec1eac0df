//! Choosing terms: the lasso with loadings estimated from its own refits.

use super::newton::{minimize, Problem};
use super::steps::{LassoStep, RidgeStep};
use super::{CdfFit, Likelihood, Link, Slice, Threshold};
use crate::basis::Sparse;
use crate::lasso::{solve_lassos, Lasso, Restricted, SmoothLoss};
use crate::linalg::BLOCK_ROWS;
use crate::settings::Settings;
use crate::{parallel, Result};

/// The likelihood at several thresholds, as a family of losses for the lasso.
pub struct LikelihoodLoss<'a> {
    pub likelihood: &'a Likelihood<'a>,
    pub thresholds: &'a [Threshold],
    /// The terms without a penalty, the intercept first.
    pub unpenalized: &'a [usize],
}

impl LikelihoodLoss<'_> {
    fn ridge(&self) -> f64 {
        self.likelihood.settings.kept_ridge / self.likelihood.sample.size()
    }
}

impl SmoothLoss for LikelihoodLoss<'_> {
    fn minimize(&self, problems: &[Restricted]) -> Result<Vec<(Vec<f64>, bool)>> {
        let mut problems =
            Vec::from_iter(problems.iter().map(|Restricted { id, start, penalties }| {
                let stepper = LassoStep::new(penalties, self.ridge(), self.tolerance(*id));
                Problem::new(
                    self.thresholds[*id].slice,
                    &start.terms,
                    start.coefficients.clone(),
                    stepper,
                )
            }));
        minimize(self.likelihood, &mut problems, self.likelihood.settings.selection_tolerance)?;
        Ok(problems.into_iter().map(|problem| (problem.x, problem.converged)).collect())
    }

    fn gradients(&self, ids: &[usize], fits: &[&Sparse]) -> Result<Vec<Vec<f64>>> {
        let Likelihood { sample, settings, .. } = self.likelihood;
        let mut gradients = sample.correlate(fits, false, |fit, rows, index| {
            let response = &self.likelihood.response(self.thresholds[ids[fit]].slice, &rows);
            settings.link.gradient(sample.context.kernels, index, response, &sample.weights[rows]);
        })?;
        let slopes = &self.unpenalized[1..];
        for (gradient, fit) in gradients.iter_mut().zip(fits) {
            slopes.iter().zip(fit.on(slopes)).for_each(|(&j, x)| gradient[j] += self.ridge() * x);
        }
        Ok(gradients)
    }

    fn tolerance(&self, _: usize) -> f64 {
        self.likelihood.settings.selection_tolerance
    }

    /// Beside several slopes that are yet to be fitted, most terms would look promising.
    fn looks_first(&self) -> bool {
        self.unpenalized.len() <= 2
    }
}

impl Likelihood<'_> {
    pub(super) fn ridge_step(&self) -> RidgeStep {
        RidgeStep::new(self.settings.ridge / self.sample.size())
    }

    /// For each threshold, the fit without the lasso's penalty on the terms of its start.
    fn refit(&self, starts: &[(Slice, &Sparse)], tolerance: f64) -> Result<Vec<CdfFit>> {
        let mut problems = Vec::from_iter(starts.iter().map(|&(slice, start)| {
            Problem::new(slice, &start.terms, start.coefficients.clone(), self.ridge_step())
        }));
        minimize(self, &mut problems, tolerance)?;
        Ok(problems.into_iter().map(Problem::into_fit).collect())
    }

    /// Each term's penalty, from `sum(weight^2 b^2 residual^2)` with weights that sum to one.
    fn penalties(&self, mut squares: Vec<f64>, unpenalized: &[usize]) -> Vec<f64> {
        let (n, p) = (self.sample.size(), (self.sample.terms.len() - 1) as f64);
        let tail = self.settings.penalty_level / n.ln() / (2.0 * p * n);
        let level = -self.settings.penalty_factor * Link::Probit.quantile(tail);
        // A perfect refit has no residuals, but its terms must not become unpenalised.
        for (sum, term) in squares.iter_mut().zip(self.sample.terms) {
            *sum = (level * (*sum / term.variation).sqrt()).max(f64::MIN_POSITIVE);
        }
        unpenalized.iter().for_each(|&term| squares[term] = 0.0);
        squares
    }

    fn residual_squares(&self, slices: &[Slice], refits: &[&Sparse]) -> Result<Vec<Vec<f64>>> {
        self.sample.correlate(refits, true, |fit, rows, index| {
            self.settings.link.cdf(self.sample.context.kernels, index, &mut [0.0; BLOCK_ROWS]);
            let data =
                self.response(slices[fit], &rows).into_iter().zip(&self.sample.weights[rows]);
            for (value, (response, &weight)) in index.iter_mut().zip(data) {
                *value = weight * (*value - response);
            }
        })
    }
}

struct Selection {
    lasso: Lasso,
    refit: CdfFit,
    settled: bool,
}

impl Selection {
    /// Settles if the lasso has repeated its support, and else sets the start of a refit on it.
    fn take_support(&mut self, is_first: bool) {
        let (found, refit) = (&self.lasso.fit, &mut self.refit);
        refit.converged &= self.lasso.converged;
        self.settled = !is_first && found.terms == refit.fit.terms;
        let has_grown = !is_first && refit.fit.terms.iter().all(|term| found.terms.contains(term));
        let coefficients = if has_grown { &refit.fit } else { found }.on(&found.terms);
        refit.fit = Sparse { terms: found.terms.clone(), coefficients };
    }
}

/// Selects terms at each threshold. With `finish` it returns the refits on them, and otherwise only
/// a start for those. `work` is its share of the progress bar.
pub fn select_terms(
    likelihood: &Likelihood,
    thresholds: &[Threshold],
    unpenalized: &[usize],
    finish: bool,
    work: f64,
) -> Result<Vec<CdfFit>> {
    let sample = likelihood.sample;
    // Residuals of one half bound the true loadings from above.
    let largest_squares = sample.weighted_squares()?.iter().map(|sum| 0.25 * sum).collect();
    let penalties = likelihood.penalties(largest_squares, unpenalized);
    let group_size = likelihood.group_size(thresholds.len(), sample.terms.len());
    let fits = parallel::map(thresholds.chunks(group_size), |group| {
        let share = work * group.len() as f64 / thresholds.len() as f64;
        select_together(likelihood, group, (unpenalized, &penalties), finish, share)
    })?;
    Ok(fits.into_iter().flatten().collect())
}

/// As [`select_terms`], for thresholds that share their passes over all terms.
fn select_together(
    likelihood: &Likelihood,
    thresholds: &[Threshold],
    (unpenalized, first_penalties): (&[usize], &[f64]),
    finish: bool,
    work: f64,
) -> Result<Vec<CdfFit>> {
    let (sample, fits) = (likelihood.sample, likelihood.settings.lasso_fits);
    let Settings { tolerance, selection_tolerance, .. } = likelihood.settings;
    let tolerance = if finish { tolerance } else { selection_tolerance };
    let begin = |(id, threshold): (usize, &Threshold)| {
        let null = threshold.null_fit();
        let start = Sparse { terms: unpenalized.to_vec(), coefficients: null.on(unpenalized) };
        Selection {
            lasso: Lasso::new(id, first_penalties.to_vec(), start),
            refit: CdfFit { fit: null, converged: true },
            settled: threshold.is_degenerate(),
        }
    };
    let mut selections: Vec<Selection> = thresholds.iter().enumerate().map(begin).collect();
    for round in 0..fits {
        let mut open: Vec<&mut Selection> = selections.iter_mut().filter(|s| !s.settled).collect();
        if round > 0 {
            let slices: Vec<Slice> = open.iter().map(|s| thresholds[s.lasso.id].slice).collect();
            let refits: Vec<&Sparse> = open.iter().map(|s| &s.refit.fit).collect();
            let squares = likelihood.residual_squares(&slices, &refits)?;
            for (selection, squares) in open.iter_mut().zip(squares) {
                selection.lasso.penalties = likelihood.penalties(squares, unpenalized);
            }
        }
        let mut lassos: Vec<&mut Lasso> = open.iter_mut().map(|s| &mut s.lasso).collect();
        solve_lassos(&LikelihoodLoss { likelihood, thresholds, unpenalized }, &mut lassos)?;
        open.iter_mut().for_each(|selection| selection.take_support(round == 0));
        open.retain(|selection| !selection.settled);
        if finish || round + 1 < fits {
            let starts = open.iter().map(|s| (thresholds[s.lasso.id].slice, &s.refit.fit));
            let refits = likelihood.refit(&Vec::from_iter(starts), tolerance)?;
            for (selection, CdfFit { fit, converged }) in open.into_iter().zip(refits) {
                selection.refit = CdfFit { fit, converged: converged && selection.refit.converged };
            }
        }
        sample.context.advance(work / fits as f64);
    }
    Ok(selections.into_iter().map(|selection| selection.refit).collect())
}
