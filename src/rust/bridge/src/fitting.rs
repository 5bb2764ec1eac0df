//! Entry points that fit the conditional CDF and the Riesz representer.

use extendr_api::prelude::*;
use ocppe_core::basis::{
    standardize_terms, Design, Move, Sample, Sparse, Standardized, Term, INTERCEPT,
};
use ocppe_core::cdf::{Likelihood, LikelihoodLoss, Link, Outcome, Slice};
use ocppe_core::lasso::{solve_lassos, Lasso};
use ocppe_core::nuisance::{fit_nuisance, Nuisance, Task};
use ocppe_core::riesz::{Representer, Riesz};
use ocppe_core::settings::{Method, Settings};
use ocppe_core::{Context, Result};

use crate::design::TermTable;
use crate::read::Positions;
use crate::runtime::{discard, respond};
use crate::targets::Slices;
use crate::write::{matrix, one_based};

choice!(Link { "logit" => Link::Logit, "probit" => Link::Probit });
choice!(Method {
    "pooled" => Method::Pooled,
    "paper" => Method::Paper,
    "unpenalized" => Method::Unpenalized,
});
record!(@read Settings {
    method, link, ridge, kept_ridge, penalty_factor, penalty_level, lasso_fits, riesz_factor, tolerance,
    selection_tolerance, max_iterations,
});

record! {
    /// What every entry point here takes.
    Problem<'a> {
        design: Design<'a>,
        terms: TermTable,
        /// The terms that a lasso may not shrink.
        kept: Positions,
        /// How often each variable really varies, as a share of the rows, if any does less.
        variation: Option<&'a [f64]>,
        treatment_scale: f64,
        weights: &'a [f64],
        moves: Vec<Move<'a>>,
        settings: Settings,
    }
}

/// A problem's terms that are not constant, centred and scaled.
struct Varying {
    terms: Vec<Term>,
    /// Where each lies in the problem's table.
    positions: Vec<usize>,
    /// Which of them are kept.
    kept: Vec<usize>,
}

impl<'a> Problem<'a> {
    /// `blocks` are the design's on all rows, in the order of `rows`.
    fn varying(
        &self,
        context: &Context,
        blocks: &[Standardized],
        rows: &[usize],
    ) -> Result<Varying> {
        let weights = Vec::from_iter(rows.iter().map(|&row| self.weights[row]));
        let (mut terms, positions) =
            standardize_terms(context, blocks, &self.terms.terms, &weights)?;
        if let Some(shares) = self.variation {
            // A product varies as often as its liveliest factor.
            let share = |term: &Term| term.factors().iter().map(|&j| shares[j]).reduce(f64::max);
            terms.iter_mut().for_each(|term| *term = term.varying(share(term).unwrap_or(1.0)));
        }
        let kept = self.kept.iter().filter_map(|term| positions.binary_search(term).ok()).collect();
        Ok(Varying { terms, positions, kept })
    }

    /// Calls `work` on the sample of all rows.
    fn on_all_rows<T>(
        &self,
        context: &Context,
        work: impl FnOnce(&Sample, &Varying) -> Result<T>,
    ) -> Result<T> {
        let rows = self.design.heap_last(0..self.weights.len());
        let blocks = self.design.gather_blocks(context, &rows)?;
        let varying = self.varying(context, &blocks, &rows)?;
        work(
            &Sample::new(context, (&self.design, blocks), &varying.terms, self.weights, &rows),
            &varying,
        )
    }

    /// The problem on the terms at some `positions`, without the variables that those do not use.
    fn restricted(&self, positions: impl Iterator<Item = usize>) -> Self {
        let chosen = Vec::from_iter(positions.map(|j| self.terms.terms[j]));
        let (design, terms) = self.design.restrict(&chosen);
        Self {
            design,
            terms: TermTable { terms },
            kept: Positions::default(),
            variation: None,
            moves: self.moves.clone(),
            ..*self
        }
    }

    fn riesz<'s>(&self, sample: &'s Sample) -> Result<Riesz<'s>> {
        Riesz::new(sample, &self.moves, self.treatment_scale, self.settings)
    }
}

/// One fold's models, with whatever else was asked for.
struct Trained {
    nuisance: Nuisance,
    bounds: Vec<[f64; 2]>,
    leverage: Option<Vec<f64>>,
}

fn write_model(trained: &Trained, Varying { terms, positions, .. }: &Varying) -> List {
    let nuisance = &trained.nuisance;
    let used = nuisance.terms();
    let cdf: Vec<f64> = nuisance.cdf.iter().flat_map(|node| node.fit.on(&used)).collect();
    let riesz: Vec<f64> =
        nuisance.representers.iter().flat_map(|each| each.fit.on(&used)).collect();
    list!(
        index = one_based(used.iter().map(|&j| positions[j])),
        center = Vec::from_iter(used.iter().map(|&j| terms[j].center)),
        scale = Vec::from_iter(used.iter().map(|&j| terms[j].scale)),
        cdf = matrix(&cdf, used.len()),
        riesz = matrix(&riesz, used.len()),
        bounds = trained.bounds.concat(),
        converged = list!(
            selection = nuisance.selections.clone(),
            cdf = Vec::from_iter(nuisance.cdf.iter().map(|node| node.converged)),
            riesz = Vec::from_iter(nuisance.representers.iter().map(|each| each.converged))
        )
    )
}

record! {
    NuisanceInput<'a> {
        problem: Problem<'a>,
        outcome: Outcome<'a>,
        anchors: Slices<'a>,
        slices: Slices<'a>,
        folds: Option<Positions>,
        /// Whether to return the rows' leverage in the CDF's terms. It needs there to be no folds.
        wants_leverage: bool,
        /// Whether to return the range of each representer on the rows that it was fitted on.
        wants_bounds: bool,
    }
}

// One model per fold, fitted without it; one model on all rows if there are no `folds`.
#[extendr]
fn core_nuisance(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: NuisanceInput, runtime| {
        let NuisanceInput {
            problem,
            outcome,
            anchors,
            slices,
            folds,
            wants_leverage,
            wants_bounds,
        } = input;
        let Problem { design, weights, moves, .. } = &problem;
        let folds = folds.unwrap_or_default();
        let count = folds.iter().max().map_or(1, |last| last + 1);
        let (varying, fits) = runtime.run(|context| {
            let all = design.heap_last(0..weights.len());
            let blocks = design.gather_blocks(context, &all)?;
            let varying = problem.varying(context, &blocks, &all)?;
            let mut of_all_rows = folds.is_empty().then_some((blocks, all));
            let task = Task {
                outcome,
                moves,
                treatment_scale: problem.treatment_scale,
                kept: &varying.kept,
                anchors: &anchors.each(),
                slices: &slices.each(),
                settings: problem.settings,
            };
            let fit = |fold: usize| {
                let without_fold = || {
                    let rows = design.heap_last((0..weights.len()).filter(|&i| folds[i] != fold));
                    design.gather_blocks(context, &rows).map(|blocks| (blocks, rows))
                };
                let (blocks, rows) = of_all_rows.take().map_or_else(without_fold, Ok)?;
                let sample = Sample::new(context, (design, blocks), &varying.terms, weights, &rows);
                let nuisance = fit_nuisance(&sample, &task, 1.0 / count as f64)?;
                let leverage = wants_leverage.then(|| sample.leverage(&nuisance.cdf_terms()));
                let bounded = nuisance.representers.iter().filter(|_| wants_bounds);
                let bounds = bounded.map(|each| each.range(&sample)).collect::<Result<_>>()?;
                Ok(Trained { nuisance, bounds, leverage: leverage.transpose()? })
            };
            let fits: Vec<Trained> = (0..count).map(fit).collect::<Result<_>>()?;
            Ok((varying, fits))
        })?;
        let models = List::from_values(fits.iter().map(|fit| write_model(fit, &varying)));
        let leverage = fits.iter().find_map(|fit| fit.leverage.as_ref());
        let written = list!(
            offered = (varying.terms.len() - 1) as i32,
            models = models,
            leverage = leverage.map_or_else(|| Robj::from(()), Robj::from)
        );
        discard((varying, fits));
        Ok(written)
    })
}

record! {
    WidenInput<'a> { problem: Problem<'a>, replaced: Positions }
}

// For each move and row, how its representer on the kept terms changes when all others join, and
// those that they replace leave. With it comes the size of that change over the representer's.
#[extendr]
fn core_widen(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |WidenInput { problem, replaced }, runtime| {
        let wider = (0..problem.terms.terms.len()).filter(|j| !replaced.contains(j));
        let problems =
            [problem.restricted(problem.kept.iter().copied()), problem.restricted(wider)];
        let changes = runtime.run(|context| {
            // One after the other, so that only one's variables are in memory.
            let [before, after] = problems.each_ref().map(|problem| {
                context.advance(1.0 / 3.0);
                problem.on_all_rows(context, |sample, _| problem.riesz(sample)?.on_rows())
            });
            let change =
                |((before, square), (mut change, _)): ((Vec<f64>, f64), (Vec<f64>, f64))| {
                    context.kernels.add_scaled(-1.0, &before, &mut change);
                    let sum: f64 = change.iter().zip(problem.weights).map(|(x, w)| w * x * x).sum();
                    let size = (sum / change.len() as f64 / square.max(f64::MIN_POSITIVE)).sqrt();
                    (change, size)
                };
            Ok(Vec::from_iter(before?.into_iter().zip(after?).map(change)))
        })?;
        let written = list!(
            changes = List::from_values(changes.iter().map(|pair| &pair.0)),
            sizes = Vec::from_iter(changes.iter().map(|pair| pair.1))
        );
        discard(changes);
        Ok(written)
    })
}

record! {
    BalanceInput<'a> { problem: Problem<'a>, representers: Vec<&'a [f64]> }
}

// Per term and move, the moment that its representer should match, and the one it reaches.
#[extendr]
fn core_balance(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |BalanceInput { problem, representers }, runtime| {
        let (pairs, positions) = runtime.run(|context| {
            problem.on_all_rows(context, |sample, varying| {
                let riesz = problem.riesz(sample)?;
                let each = representers.iter().enumerate();
                let pairs = each.map(|(id, values)| riesz.balance(id, values));
                Ok((pairs.collect::<Result<Vec<_>>>()?, varying.positions.clone()))
            })
        })?;
        let (wanted, reached): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        Ok(list!(
            wanted = matrix(&wanted.concat(), positions.len()),
            reached = matrix(&reached.concat(), positions.len()),
            index = one_based(positions)
        ))
    })
}

record! {
    CdfLasso<'a> { outcome: &'a [f64], threshold: f64, penalties: &'a [f64] }
}

record! {
    LassoInput<'a> { problem: Problem<'a>, cdf: Option<CdfLasso<'a>> }
}

// A single lasso on its own, so that tests can hold it against other solvers: the CDF's, or else
// the first move's representer.
#[extendr]
fn core_lasso(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |LassoInput { problem, cdf }, runtime| {
        let solve = |sample: &Sample, varying: &Varying| {
            let (fit, converged) = match cdf {
                Some(CdfLasso { outcome, threshold, penalties }) => {
                    let likelihood = &Likelihood::new(
                        sample,
                        Outcome { values: outcome, steps: None },
                        problem.settings,
                    );
                    let thresholds = &likelihood.thresholds(&[Slice::at(threshold)])?;
                    let start = Sparse { terms: vec![INTERCEPT], coefficients: vec![0.0] };
                    let mut lasso = Lasso::new(0, penalties.to_vec(), start);
                    solve_lassos(
                        &LikelihoodLoss { likelihood, thresholds, unpenalized: &[INTERCEPT] },
                        &mut [&mut lasso],
                    )?;
                    (lasso.fit, lasso.converged)
                }
                None => {
                    let Representer { fit, converged } =
                        problem.riesz(sample)?.lasso(&varying.kept)?.remove(0);
                    (fit, converged)
                }
            };
            Ok((fit.on(&Vec::from_iter(0..varying.terms.len())), converged))
        };
        let (coefficients, converged) =
            runtime.run(|context| problem.on_all_rows(context, solve))?;
        Ok(list!(coefficients = coefficients, converged = converged))
    })
}

extendr_module! {
    mod fitting;
    fn core_nuisance;
    fn core_widen;
    fn core_balance;
    fn core_lasso;
}
