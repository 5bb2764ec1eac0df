//! Entry points that fit the conditional CDF and the Riesz representer.

use extendr_api::prelude::*;
use ocppe_core::basis::{standardize_terms, Design, Sample, Sparse, Term, INTERCEPT};
use ocppe_core::cdf::{Likelihood, LikelihoodLoss, Link};
use ocppe_core::folds::draw_folds;
use ocppe_core::lasso::{solve_lassos, Lasso};
use ocppe_core::nuisance::{fit_nuisance, Nuisance, Task};
use ocppe_core::riesz::Riesz;
use ocppe_core::settings::{Method, Settings};
use ocppe_core::{Context, Result};

use crate::fields::{matrix, one_based, Fields};
use crate::runtime::{respond, run};
use crate::variables::read_design;

pub fn read_link(settings: &Fields) -> Result<Link> {
    Ok(if settings.text("link")? == "probit" { Link::Probit } else { Link::Logit })
}

fn read_settings(input: &Fields) -> Result<Settings> {
    let settings = input.child("settings")?;
    Ok(Settings {
        method: match settings.text("method")?.as_str() {
            "paper" => Method::Paper,
            "unpenalized" => Method::Unpenalized,
            _ => Method::Pooled,
        },
        link: read_link(&settings)?,
        ridge: settings.real("ridge")?,
        penalty_factor: settings.real("penalty_factor")?,
        penalty_level: settings.real("penalty_level")?,
        lasso_fits: settings.count("lasso_fits")?,
        riesz_factor: settings.real("riesz_factor")?,
        tolerance: settings.real("tolerance")?,
        max_iterations: settings.count("max_iterations")?,
    })
}

/// `terms` has a column per term with its variables' positions, filled up with zeros.
pub fn read_terms(input: &Fields) -> Vec<Term> {
    let table = input.get("terms");
    let term = |factors: &[i32]| {
        Term::product(&Vec::from_iter(factors.iter().filter(|&&f| f > 0).map(|&f| f as usize - 1)))
    };
    table.as_integer_slice().unwrap_or_default().chunks_exact(3).map(term).collect()
}

/// The part of the input that every entry point here takes.
struct Basis<'a> {
    design: Design<'a>,
    terms: Vec<Term>,
    weights: &'a [f64],
    settings: Settings,
}

impl<'a> Basis<'a> {
    fn read(input: &Fields<'a>) -> Result<Self> {
        let (design, weights) = (read_design(input)?, input.reals("weights")?);
        Ok(Self { design, terms: read_terms(input), weights, settings: read_settings(input)? })
    }

    fn standardize(&self, context: &Context) -> Result<(Vec<Term>, Vec<usize>)> {
        standardize_terms(context, &self.design, &self.terms, self.weights)
    }

    /// Calls `work` on the sample of all rows, and adds the positions of the non-constant terms.
    fn on_all_rows<T>(
        &self,
        context: &Context,
        work: impl FnOnce(&Sample) -> Result<T>,
    ) -> Result<(T, Vec<usize>)> {
        let (terms, positions) = self.standardize(context)?;
        let rows = Vec::from_iter(0..self.weights.len());
        Ok((work(&Sample::new(context, &self.design, &terms, self.weights, &rows)?)?, positions))
    }

    fn treatment_scale(&self) -> f64 {
        self.design.variables[0].scale
    }
}

fn write_model(nuisance: &Nuisance, terms: &[Term], positions: &[usize]) -> List {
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
        converged = list!(
            selection = nuisance.selections.clone(),
            cdf = Vec::from_iter(nuisance.cdf.iter().map(|node| node.converged)),
            riesz = Vec::from_iter(nuisance.representers.iter().map(|each| each.converged))
        )
    )
}

// One model per fold, fitted without it; one model on all rows if there are no `folds`.
#[extendr]
fn core_nuisance(input: List) -> List {
    respond(&input, |input| {
        let (basis, velocities) = (Basis::read(&input)?, input.columns("velocities")?);
        let task = Task {
            outcome: input.reals("outcome")?,
            velocities: &velocities,
            treatment_scale: basis.treatment_scale(),
            anchors: input.reals("anchors")?,
            nodes: input.reals("nodes")?,
            settings: basis.settings,
        };
        let folds = input.positions("folds")?;
        let count = folds.iter().max().map_or(1, |last| last + 1);
        let (terms, positions, fits) = run(&input, |context| {
            let (terms, positions) = basis.standardize(context)?;
            let fit = |fold: usize| {
                let rows = Vec::from_iter(
                    (0..basis.weights.len()).filter(|&i| folds.get(i) != Some(&fold)),
                );
                let sample = Sample::new(context, &basis.design, &terms, basis.weights, &rows)?;
                fit_nuisance(&sample, &task, 1.0 / count as f64)
            };
            let fits: Vec<Nuisance> = (0..count).map(fit).collect::<Result<_>>()?;
            Ok((terms, positions, fits))
        })?;
        let models = fits.iter().map(|fit| write_model(fit, &terms, &positions));
        Ok(list!(offered = (terms.len() - 1) as i32, models = List::from_values(models)))
    })
}

#[extendr]
fn core_folds(input: List) -> List {
    respond(&input, |input| {
        let sizes = Vec::from_iter(input.reals("sizes")?.iter().map(|&size| size as usize));
        Ok(one_based(draw_folds(
            &sizes,
            input.count("folds")?,
            input.real("seed")? as u64,
            input.count("draw")?,
        )))
    })
}

// Per term and velocity, the moment that its representer should match, and the one it reaches.
#[extendr]
fn core_balance(input: List) -> List {
    respond(&input, |input| {
        let (basis, velocities) = (Basis::read(&input)?, input.columns("velocities")?);
        let representers = input.columns("representers")?;
        let (pairs, positions) = run(&input, |context| {
            basis.on_all_rows(context, |sample| {
                let riesz =
                    Riesz::new(sample, &velocities, basis.treatment_scale(), basis.settings)?;
                representers
                    .iter()
                    .enumerate()
                    .map(|(id, values)| riesz.balance(id, values))
                    .collect::<Result<Vec<_>>>()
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

// A single lasso on its own, so that tests can hold it against other solvers: the CDF's at
// `threshold` with the given `penalties`, or else the representer's.
#[extendr]
fn core_lasso(input: List) -> List {
    respond(&input, |input| {
        let (basis, values) = (Basis::read(&input)?, input.reals("values")?);
        let cdf = if input.has("threshold") {
            Some((input.real("threshold")?, input.reals("penalties")?))
        } else {
            None
        };
        let ((fit, converged), positions) = run(&input, |context| {
            basis.on_all_rows(context, |sample| match cdf {
                Some((threshold, penalties)) => {
                    let likelihood = &Likelihood::new(sample, values, basis.settings);
                    let thresholds = &likelihood.thresholds(&[threshold]);
                    let start = Sparse { terms: vec![INTERCEPT], coefficients: vec![0.0] };
                    let mut lasso = Lasso::new(0, penalties.to_vec(), start);
                    solve_lassos(&LikelihoodLoss { likelihood, thresholds }, &mut [&mut lasso])?;
                    Ok((lasso.fit, lasso.converged))
                }
                None => {
                    let found =
                        Riesz::new(sample, &[values], basis.treatment_scale(), basis.settings)?
                            .lasso()?
                            .remove(0);
                    Ok((found.fit, found.converged))
                }
            })
        })?;
        Ok(list!(coefficients = fit.on(&Vec::from_iter(0..positions.len())), converged = converged))
    })
}

extendr_module! {
    mod fitting;
    fn core_nuisance;
    fn core_folds;
    fn core_balance;
    fn core_lasso;
}
