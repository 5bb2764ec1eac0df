//! Entry points for the distribution of one variable, and the thresholds taken from it.

use extendr_api::prelude::*;
use ocppe_core::outcome::{density, quantile, Distribution};
use ocppe_core::plan::{Ends, Grid};
use ocppe_core::screen::summarize;

use crate::runtime::respond;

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
    GridInput<'a> {
        values: &'a [f64],
        cumulative: &'a [f64],
        selection: &'a [f64],
        lattice: &'a [f64],
        from: &'a [f64],
        to: &'a [f64],
        ends: Ends,
    }
}

choice!(Ends { "fitted" => Ends::Fitted, "interpolated" => Ends::Interpolated });

// The thresholds for ranges that run `from` and `to`.
#[extendr]
fn core_grid(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: GridInput, _| {
        let ranges = Vec::from_iter(input.from.iter().copied().zip(input.to.iter().copied()));
        let Grid { anchors, lattice, ends, nodes } = Grid::new(
            (input.values, input.cumulative),
            input.selection,
            input.lattice,
            &ranges,
            input.ends,
        );
        Ok(list!(anchors = anchors, lattice = lattice, nodes = nodes, ends = ends))
    })
}

extendr_module! {
    mod distribution;
    fn core_distribution;
    fn core_quantiles;
    fn core_density;
    fn core_grid;
}
