//! What must be known of the variables before a basis is built from them.

use std::ops::Add;

use ndarray::Array2;

use crate::basis::{Design, Term, Variable, COLLINEAR};
use crate::linalg::{padded, symmetric_from_lower, Cholesky, Panel, Part, Pivoting, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::{Context, Result};

/// Values that differ by less than this share of their size differ by rounding alone.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Rows that are enough to rule out nearly every pair that is not monotone.
const PROBE_ROWS: usize = 64;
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
    if (1..=MOST_CORRELATED).contains(&independent.len()) {
        let variable = |&j: &usize| {
            let Summary { center, scale, .. } = summaries[j];
            Variable { values: all[j], slope: None, center, scale }
        };
        let variables = independent.iter().chain(&sources).map(variable).collect();
        let correlation = correlations(context, &Design { variables }, weights)?;
        let (kept, explained) = regress_last_two(context, &correlation, weights.len())?;
        for (overlap, (left, closest)) in overlaps.iter_mut().zip(explained) {
            overlap.explained = Some((left, independent[closest]));
        }
        independent = kept.into_iter().map(|j| independent[j]).collect();
    }
    summaries.pop();
    Ok(Screening { summaries, independent, overlaps })
}

type Regression = (Vec<usize>, [(f64, usize); 2]);

/// The independent ones among all variables but the last two, and [`Overlap::explained`] for those.
fn regress_last_two(
    context: &Context,
    correlation: &Array2<f64>,
    rows: usize,
) -> Result<Regression> {
    let controls = Vec::from_iter(0..correlation.nrows() - 2);
    let strength = |i: usize, j: usize| correlation[[i, j]].abs();
    let targets = [controls.len(), controls.len() + 1].map(|target| {
        let stronger = |a: usize, b| if strength(target, b) > strength(target, a) { b } else { a };
        (target, controls.iter().copied().fold(0, stronger))
    });
    // With nearly as many controls as rows, anything is a combination of them: only copies count.
    if controls.len() > rows / 2 {
        let is_new = |&j: &usize| (0..j).all(|i| strength(j, i) <= 1.0 - COLLINEAR);
        let explained = targets.map(|(target, j)| (1.0 - strength(target, j).powi(2), j));
        return Ok((controls.into_iter().filter(is_new).collect(), explained));
    }
    let factor = Cholesky::of_submatrix(
        context,
        correlation.view(),
        &controls,
        Pivoting::InOrder,
        COLLINEAR,
    )?;
    let explained = targets.map(|(target, closest)| {
        let row = correlation.row(target).to_vec();
        (1.0 - context.kernels.dot(&factor.solve(&row), &row), closest)
    });
    Ok((factor.pivots().to_vec(), explained))
}

pub struct Summary {
    pub center: f64,
    /// The weighted standard deviation; zero for a constant.
    pub scale: f64,
    pub is_dummy: bool,
    /// The rows that differ from the commonest value, counted up to half of all rows.
    pub minority_rows: usize,
}

/// Reduces `value(x, weight)` with `combine`, in four chains that the processor runs side by side.
fn reduce(
    (values, weights): (&[f64], &[f64]),
    start: f64,
    value: impl Fn(f64, f64) -> f64,
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    let mut chains = [start; 4];
    let (values, weights) = (values.chunks_exact(4), weights.chunks_exact(4));
    let rest = values.remainder().iter().zip(weights.remainder()).map(|(&x, &w)| value(x, w));
    for (values, weights) in values.zip(weights) {
        for ((chain, &x), &w) in chains.iter_mut().zip(values).zip(weights) {
            *chain = combine(*chain, value(x, w));
        }
    }
    chains.into_iter().chain(rest).fold(start, combine)
}

pub fn summarize(values: &[f64], weights: &[f64]) -> Summary {
    let data = (values, weights);
    let low = reduce(data, f64::INFINITY, |x, _| x, |a, b| if b < a { b } else { a });
    let high = reduce(data, f64::NEG_INFINITY, |x, _| x, |a, b| if b > a { b } else { a });
    let span = high - low;
    if span <= (ROUNDING * low.abs().max(high.abs())).max(f64::MIN_POSITIVE) {
        return Summary { center: low, scale: 0.0, is_dummy: false, minority_rows: 0 };
    }
    // Working on (x - low) / span keeps huge origins and tiny units from losing digits.
    let gain = span.recip();
    let unit = |x: f64| (x - low) * gain;
    let total = reduce(data, 0.0, |_, w| w, f64::add);
    let mean = reduce(data, 0.0, |x, w| w * unit(x), f64::add) / total;
    let squares = reduce(data, 0.0, |x, w| w * (unit(x) - mean).powi(2), f64::add);
    Summary {
        center: low + span * mean,
        scale: span * (squares / total).sqrt(),
        is_dummy: values.iter().all(|&x| x == low || x == high),
        minority_rows: minority_rows(values),
    }
}

/// Boyer and Moore's vote finds a value that holds a majority, if any does.
fn minority_rows(values: &[f64]) -> usize {
    let (leader, _) = values.iter().fold((f64::NAN, 0), |(leader, lead), &x| match lead {
        0 => (x, 1),
        _ => (leader, if x == leader { lead + 1 } else { lead - 1 }),
    });
    values.iter().filter(|&&x| x != leader).count().min(values.len().div_ceil(2))
}

/// The weighted correlations of a design's variables.
fn correlations(context: &Context, design: &Design, weights: &[f64]) -> Result<Array2<f64>> {
    let (kernels, size) = (context.kernels, design.variables.len());
    // The intercept takes up what rounding left of the means.
    let terms: Vec<Term> =
        (0..size).map(|j| Term::product(&[j])).chain([Term::product(&[])]).collect();
    let len = terms.len() * terms.len();
    let sum = Sum {
        items: weights.len().div_ceil(BLOCK_ROWS),
        cost: BLOCK_ROWS * (len / 2 + 20 * size),
        len,
    };
    let scratch = || Panel::zeros(BLOCK_ROWS, terms.len());
    let lower = sum.run(context, scratch, |values, block, total| {
        let rows = Vec::from_iter(block * BLOCK_ROWS..weights.len().min((block + 1) * BLOCK_ROWS));
        let mut roots: Vec<f64> = rows.iter().map(|&row| weights[row].sqrt()).collect();
        roots.resize(padded(rows.len()), 0.0);
        design.gather(&rows).fill(kernels, &terms, values);
        values.columns_mut().for_each(|column| kernels.multiply(&roots, column));
        kernels.cross(values, values, Part::Lower, total);
        Ok(())
    })?;
    let sums = symmetric_from_lower(lower, terms.len());
    let centred =
        |i: usize, j: usize| sums[[i, j]] - sums[[i, size]] * sums[[j, size]] / sums[[size, size]];
    Ok(Array2::from_shape_fn((size, size), |(i, j)| {
        centred(i, j) / (centred(i, i) * centred(j, j)).sqrt()
    }))
}

/// For each column, whether it is a rising or a falling function of `source`.
pub fn monotone_in(source: &[f64], columns: &[&[f64]]) -> Vec<bool> {
    let sorted = |step: usize| {
        let mut rows: Vec<usize> = (0..source.len()).step_by(step).collect();
        parallel::sort_by(&mut rows, |&a, &b| source[a].total_cmp(&source[b]));
        rows
    };
    let follows = |column: &[f64], rows: &[usize]| {
        [1.0, -1.0].into_iter().any(|sign| {
            rows.windows(2).all(|pair| {
                let change = sign * (column[pair[1]] - column[pair[0]]);
                change == 0.0 || (change > 0.0 && source[pair[1]] != source[pair[0]])
            })
        })
    };
    let probe = sorted(source.len().div_ceil(PROBE_ROWS).max(1));
    let mut all_rows = None;
    let check = |column: &&[f64]| {
        follows(column, &probe) && follows(column, all_rows.get_or_insert_with(|| sorted(1)))
    };
    columns.iter().map(check).collect()
}
