//! Entry points that describe variables.

use extendr_api::prelude::*;
use ocppe_core::basis::{Design, Variable, COLLINEAR};
use ocppe_core::linalg::{Cholesky, Pivoting};
use ocppe_core::outcome::{density, quantile, Distribution};
use ocppe_core::screen::{correlations, monotone_in, summarize, Summary};
use ocppe_core::Result;
use rayon::prelude::*;

use crate::fields::{matrix, one_based, Fields};
use crate::runtime::{respond, run};

pub fn read_design<'a>(input: &Fields<'a>) -> Result<Design<'a>> {
    let design = input.child("design")?;
    let (center, scale) = (design.reals("center")?, design.reals("scale")?);
    let slopes = design.optional_columns("slopes")?;
    let variable = |(j, values)| {
        let slope = slopes.get(j).copied().flatten();
        Variable { values, slope, center: center[j], scale: scale[j] }
    };
    Ok(Design {
        variables: design.columns("columns")?.into_iter().enumerate().map(variable).collect(),
    })
}

#[extendr]
fn core_summarize(input: List) -> List {
    respond(&input, |input| {
        let (columns, weights) = (input.columns("columns")?, input.reals("weights")?);
        let summaries: Vec<Summary> = run(&input, |_| {
            Ok(columns.par_iter().map(|column| summarize(column, weights)).collect())
        })?;
        let field = |get: fn(&Summary) -> f64| summaries.iter().map(get).collect::<Vec<_>>();
        Ok(list!(
            center = field(|s| s.center),
            scale = field(|s| s.scale),
            is_dummy = Vec::from_iter(summaries.iter().map(|s| s.is_dummy)),
            minority_rows = field(|s| s.minority_rows as f64)
        ))
    })
}

// The design ends with `targets` variables, of which the others leave `unexplained` shares.
#[extendr]
fn core_collinearity(input: List) -> List {
    respond(&input, |input| {
        let (design, weights) = (read_design(&input)?, input.reals("weights")?);
        let size = design.variables.len();
        let controls = Vec::from_iter(0..size - input.count("targets")?);
        let (correlation, kept, unexplained) = run(&input, |context| {
            let correlation = correlations(context, &design, weights)?;
            let factor = Cholesky::of_submatrix(
                context,
                correlation.view(),
                &controls,
                Pivoting::InOrder,
                COLLINEAR,
            )?;
            let unexplained = (controls.len()..size).map(|target| {
                let row = correlation.row(target).to_vec();
                1.0 - context.kernels.dot(&factor.solve(&row), &row)
            });
            let unexplained: Vec<f64> = unexplained.collect();
            Ok((Vec::from_iter(correlation), factor.pivots().to_vec(), unexplained))
        })?;
        Ok(list!(
            correlation = matrix(&correlation, size),
            kept = one_based(kept),
            unexplained = unexplained
        ))
    })
}

#[extendr]
fn core_monotone(input: List) -> List {
    respond(&input, |input| {
        let (sources, columns) = (input.columns("sources")?, input.columns("columns")?);
        run(&input, |_| {
            Ok(sources.iter().flat_map(|source| monotone_in(source, &columns)).collect::<Vec<_>>())
        })
    })
}

#[extendr]
fn core_distribution(input: List) -> List {
    respond(&input, |input| {
        let (values, weights) = (input.reals("values")?, input.reals("weights")?);
        let (Distribution { values, cumulative, rows }, summary) =
            run(&input, |_| Ok((Distribution::new(values, weights), summarize(values, weights))))?;
        Ok(list!(values = values, cumulative = cumulative, rows = rows, scale = summary.scale))
    })
}

#[extendr]
fn core_quantiles(input: List) -> List {
    respond(&input, |input| {
        let (values, cumulative) = (input.reals("values")?, input.reals("cumulative")?);
        Ok(input
            .reals("levels")?
            .iter()
            .map(|&level| quantile(values, cumulative, level))
            .collect::<Vec<_>>())
    })
}

#[extendr]
fn core_density(input: List) -> List {
    respond(&input, |input| {
        let distribution = (input.reals("values")?, input.reals("cumulative")?);
        let (bandwidth, points) = (input.real("bandwidth")?, input.reals("points")?);
        run(&input, |context| density(context, distribution, bandwidth, points))
    })
}

extendr_module! {
    mod variables;
    fn core_summarize;
    fn core_collinearity;
    fn core_monotone;
    fn core_distribution;
    fn core_quantiles;
    fn core_density;
}
