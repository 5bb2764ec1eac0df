//! What must be known of the variables before a basis is built from them.

mod correlation;
mod derived;
mod summary;
mod variation;

use ndarray::{s, ArrayView2};

use crate::basis::{Design, Shape, Term, Variable, COLLINEAR};
use crate::{parallel, Context, Result};
use correlation::{correlations, Regression};
pub use derived::monotone_in;
use derived::stored_products;
pub use summary::{moments, summarize, Moments, Strays, Summary};
pub use variation::count_values;

/// Collinearity is looked for up to this many controls; past it the lasso alone deals with it.
const MOST_CORRELATED: usize = 2000;
/// A rarer dummy can line up with the treatment or the outcome by chance.
const FEWEST_MONOTONE_ROWS: usize = 20;
const LEAST_MONOTONE_SHARE: f64 = 0.02;

/// How the controls bear on the treatment or on the outcome. Controls go by their position.
#[derive(Default)]
pub struct Overlap {
    /// The share of its variance that the controls leave, and the one most correlated with it.
    pub explained: Option<(f64, usize)>,
    /// The controls that are a rising or a falling function of it.
    pub determines: Vec<usize>,
}

pub struct Screening {
    /// One for the treatment and each control.
    pub summaries: Vec<Summary>,
    /// The controls that vary and add something to earlier ones.
    pub independent: Vec<usize>,
    /// For the treatment and for the outcome.
    pub overlaps: [Overlap; 2],
    /// Controls that hold the treatment times another variable, each with that variable.
    pub products: Vec<(usize, usize)>,
}

/// `columns` holds the treatment and then the controls. The treatment and the outcome must vary.
pub fn screen(
    context: &Context,
    columns: &[&[f64]],
    outcome: &[f64],
    weights: &[f64],
) -> Result<Screening> {
    let all = [columns, &[outcome]].concat();
    let mut summaries = parallel::map(&all, |column| Ok(summarize(column, weights)))?;
    let mut independent = Vec::from_iter((1..columns.len()).filter(|&j| summaries[j].scale > 0.0));
    let fewest = (LEAST_MONOTONE_SHARE * weights.len() as f64).ceil() as usize;
    let is_common = |&j: &usize| summaries[j].minority_rows >= fewest.max(FEWEST_MONOTONE_ROWS);
    let common = Vec::from_iter(independent.iter().copied().filter(is_common));
    let sources = [0, columns.len()];
    let mut overlaps = sources.map(|source| {
        let follows = monotone_in(all[source], &Vec::from_iter(common.iter().map(|&j| all[j])));
        let determines = common.iter().zip(follows).filter(|pair| pair.1).map(|pair| *pair.0);
        Overlap { explained: None, determines: determines.collect() }
    });
    let mut products = Vec::new();
    let count = independent.len();
    if (1..=MOST_CORRELATED).contains(&count) {
        let positions = [&independent[..], &sources].concat();
        let suspects = Vec::from_iter((0..count).filter(|&j| !summaries[positions[j]].is_dummy));
        let searched = !suspects.is_empty() && !is_wide(count, weights.len());
        let partners =
            Vec::from_iter((0..=count).filter(|&j| searched && is_common(&positions[j])));
        let variable = |&j: &usize| {
            let Summary { center, scale, .. } = summaries[j];
            Variable { values: all[j], shape: Shape::Fixed, center, scale }
        };
        let design = Design { variables: positions.iter().map(variable).collect() };
        let terms = linear_and_products(positions.len(), count, &partners);
        let correlation = correlations(context, &design, &terms, weights)?;
        if searched {
            let found = stored_products(context, correlation.view(), count, &partners, &suspects)?;
            products.extend(found.into_iter().map(|(j, other)| (positions[j], positions[other])));
        }
        let of_variables = correlation.slice(s![..positions.len(), ..positions.len()]);
        let (kept, explained) = regress_last_two(context, of_variables, weights.len())?;
        for (overlap, (left, closest)) in overlaps.iter_mut().zip(explained) {
            overlap.explained = Some((left, independent[closest]));
        }
        independent = kept.into_iter().map(|j| independent[j]).collect();
    }
    summaries.pop();
    Ok(Screening { summaries, independent, overlaps, products })
}

/// Each of the `variables` alone, and then `treatment` times each of its `partners`.
fn linear_and_products(variables: usize, treatment: usize, partners: &[usize]) -> Vec<Term> {
    let linear = (0..variables).map(|j| Term::product(&[j]));
    linear.chain(partners.iter().map(|&j| Term::product(&[treatment, j]))).collect()
}

/// With nearly as many controls as rows, anything is a combination of them.
fn is_wide(controls: usize, rows: usize) -> bool {
    controls > rows / 2
}

type Explanation = (Vec<usize>, [(f64, usize); 2]);

/// The independent ones among all variables but the last two, and [`Overlap::explained`] for those.
fn regress_last_two(
    context: &Context,
    correlation: ArrayView2<f64>,
    rows: usize,
) -> Result<Explanation> {
    let controls = Vec::from_iter(0..correlation.nrows() - 2);
    let strength = |i: usize, j: usize| correlation[[i, j]].abs();
    let targets = [controls.len(), controls.len() + 1].map(|target| {
        let stronger = |a: usize, b| if strength(target, b) > strength(target, a) { b } else { a };
        (target, controls.iter().copied().fold(0, stronger))
    });
    if is_wide(controls.len(), rows) {
        // Only copies count.
        let is_new = |&j: &usize| (0..j).all(|i| strength(j, i) <= 1.0 - COLLINEAR);
        let explained = targets.map(|(target, j)| (1.0 - strength(target, j).powi(2), j));
        return Ok((controls.into_iter().filter(is_new).collect(), explained));
    }
    let regression = Regression::new(context, &correlation, controls)?;
    let explained = targets.map(|(target, closest)| (regression.fit(target).0, closest));
    Ok((regression.independent(), explained))
}
