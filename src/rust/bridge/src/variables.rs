//! Entry points that describe variables.

use extendr_api::prelude::*;
use ocppe_core::parallel;
use ocppe_core::screen::{count_values, screen, summarize, Overlap, Strays, Summary};

use crate::read::Positions;
use crate::runtime::respond;
use crate::write::one_based;

/// Multiply-adds that summarising one value is worth.
const SUMMARY_COST: usize = 40;

fn write_summaries(summaries: &[Summary]) -> List {
    let field = |get: fn(&Summary) -> f64| summaries.iter().map(get).collect::<Vec<_>>();
    list!(
        center = field(|s| s.center),
        scale = field(|s| s.scale),
        is_dummy = Vec::from_iter(summaries.iter().map(|s| s.is_dummy)),
        minority_rows = field(|s| s.minority_rows as f64)
    )
}

fn write_strays(summaries: &[Summary]) -> List {
    let write = |(j, summary): (usize, &Summary)| {
        let &Strays { rows, farthest, rest } = summary.strays.as_ref()?;
        let column = one_based(vec![j]);
        Some(list!(column = column, rows = rows as f64, farthest = farthest, rest = rest.to_vec()))
    };
    List::from_values(Vec::from_iter(summaries.iter().enumerate().filter_map(write)))
}

record! {
    SummaryInput<'a> { columns: Vec<&'a [f64]>, weights: &'a [f64] }
}

#[extendr]
fn core_summarize(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |SummaryInput { columns, weights }, runtime| {
        let cost = columns.len() * weights.len() * SUMMARY_COST;
        let summaries: Vec<Summary> = runtime.run_costing(cost, |context| {
            parallel::map(&columns, |x| context.check().map(|()| summarize(x, weights)))
        })?;
        Ok(write_summaries(&summaries))
    })
}

record! {
    ScreenInput<'a> { columns: Vec<&'a [f64]>, outcome: &'a [f64], weights: &'a [f64] }
}

// `unexplained` and `closest` are for the treatment and the outcome, or empty if not computed.
#[extendr]
fn core_screen(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |ScreenInput { columns, outcome, weights }, runtime| {
        let per_value = 2 * columns.len() + SUMMARY_COST;
        let cost = (weights.len() + columns.len()) * columns.len() * per_value;
        let found =
            runtime.run_costing(cost, |context| screen(context, &columns, outcome, weights))?;
        let (unexplained, closest): (Vec<f64>, Vec<usize>) =
            found.overlaps.iter().filter_map(|overlap| overlap.explained).unzip();
        let [treatment, outcome] = found.overlaps.map(|Overlap { determines, .. }| determines);
        let (products, partners): (Vec<usize>, Vec<usize>) = found.products.into_iter().unzip();
        Ok(list!(
            summary = write_summaries(&found.summaries),
            strays = write_strays(&found.summaries),
            independent = one_based(found.independent),
            unexplained = unexplained,
            closest = one_based(closest),
            products = one_based(products),
            partners = one_based(partners),
            determines = list!(outcome = one_based(outcome), treatment = one_based(treatment))
        ))
    })
}

record! {
    ClusteredColumns<'a> { columns: Vec<&'a [f64]>, clusters: Positions }
}

// How often each column really varies.
#[extendr]
fn core_count_values(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |ClusteredColumns { columns, clusters }, runtime| {
        runtime.run(|context| count_values(context, &columns, &clusters))
    })
}

record! {
    Combination<'a> { columns: Vec<&'a [f64]>, centers: &'a [f64], slopes: &'a [f64], start: &'a [f64] }
}

// `start` plus each column, less its centre, times its slope. R would copy every term of that sum.
#[extendr]
fn core_combine(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Combination { columns, centers, slopes, start }, _| {
        let mut sums = start.to_vec();
        for ((column, center), slope) in columns.iter().zip(centers).zip(slopes) {
            sums.iter_mut().zip(*column).for_each(|(sum, x)| *sum += slope * (x - center));
        }
        Ok(sums)
    })
}

extendr_module! {
    mod variables;
    fn core_summarize;
    fn core_screen;
    fn core_count_values;
    fn core_combine;
}
