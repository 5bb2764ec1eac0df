//! Entry points for the distribution of one variable.

use extendr_api::prelude::*;
use ocppe_core::outcome::{density, quantile, Distribution};
use ocppe_core::rounding::Rounding;
use ocppe_core::screen::summarize;
use ocppe_core::ties::{Spread, SpreadCdf, Tied};

use crate::read::Positions;
use crate::runtime::respond;
use crate::write::one_based;

/// Multiply-adds that sorting one value is worth, and that one value of the kernel is worth.
const SORT_COST: usize = 400;
const KERNEL_COST: usize = 100;

record! {
    Weighted<'a> { values: &'a [f64], weights: &'a [f64] }
}

#[extendr]
fn core_distribution(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Weighted { values, weights }, runtime| {
        let (Distribution { values, cumulative, rows }, summary) = runtime
            .run_costing(values.len() * SORT_COST, |_| {
                Ok((Distribution::new(values, weights), summarize(values, weights)))
            })?;
        let [first, third] = [0.25, 0.75].map(|level| quantile(&values, &cumulative, level));
        Ok(list!(
            values = values,
            cumulative = cumulative,
            rows = rows,
            scale = summary.scale,
            iqr = third - first
        ))
    })
}

record! {
    Values<'a> { values: &'a [f64] }
}

// The rounding `error`, each run's median and width, and the `rows` that are in `runs`.
#[extendr]
fn core_rounding(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Values { values }, _| {
        let Rounding { error, runs, members } = Rounding::new(values);
        Ok(list!(
            error = error,
            medians = Vec::from_iter(runs.iter().map(|run| run.median)),
            widths = Vec::from_iter(runs.iter().map(|run| run.upper - run.lower)),
            rows = one_based(members.iter().map(|member| member.0)),
            runs = one_based(members.iter().map(|member| member.1))
        ))
    })
}

record! {
    QuantileInput<'a> { values: &'a [f64], cumulative: &'a [f64], levels: &'a [f64] }
}

#[extendr]
fn core_quantiles(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |QuantileInput { values, cumulative, levels }, _| {
        Ok(Vec::from_iter(levels.iter().map(|&level| quantile(values, cumulative, level))))
    })
}

record! {
    DensityInput<'a> { values: &'a [f64], cumulative: &'a [f64], bandwidths: &'a [f64], points: &'a [f64] }
}

#[extendr]
fn core_density(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |DensityInput { values, cumulative, bandwidths, points }, runtime| {
        runtime.run_costing(values.len() * points.len() * KERNEL_COST, |context| {
            density(context, (values, cumulative), bandwidths, points)
        })
    })
}

record! {
    TiesInput<'a> {
        values: &'a [f64],
        cumulative: &'a [f64],
        other: Option<&'a [f64]>,
        rows: &'a [f64],
        scale: f64,
        origin: f64,
        sticky: Positions,
        mass_share: f64,
    }
}

// The `tied` values with their steps, the CDF once they are spread over those, and what stays fixed.
#[extendr]
fn core_spread(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: TiesInput, runtime| {
        let TiesInput { values, cumulative, other, rows, scale, origin, sticky, mass_share } =
            input;
        let outcome =
            Tied { values, cumulative, other, rows, scale, origin, sticky: &sticky, mass_share };
        let Spread { cdf, other, steps, fixed } =
            runtime.run_costing(values.len() * SORT_COST, |context| outcome.spread(context))?;
        let (tied, steps): (Vec<_>, Vec<_>) =
            steps.into_iter().map(|(position, step)| (values[position], step)).unzip();
        let write = |SpreadCdf { knots, before, after }| {
            Robj::from(list!(knots = knots, before = before, after = after, fixed = &fixed))
        };
        let other = other.map_or_else(|| Robj::from(()), write);
        Ok(list!(tied = tied, steps = steps, cdf = write(cdf), other = other))
    })
}

extendr_module! {
    mod distribution;
    fn core_distribution;
    fn core_rounding;
    fn core_quantiles;
    fn core_density;
    fn core_spread;
}
