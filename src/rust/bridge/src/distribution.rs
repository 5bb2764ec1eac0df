//! Entry points for the distribution of one variable, and the thresholds taken from it.

use extendr_api::prelude::*;
use ocppe_core::outcome::{density, quantile, Distribution};
use ocppe_core::plan::Grid;
use ocppe_core::screen::summarize;
use ocppe_core::Result;

use crate::fields::Fields;
use crate::runtime::{respond, run_costing};

/// Multiply-adds that sorting one value is worth, and that one value of the kernel is worth.
const SORT_COST: usize = 400;
const KERNEL_COST: usize = 100;

fn read_distribution<'a>(input: &Fields<'a>) -> Result<(&'a [f64], &'a [f64])> {
    Ok((input.reals("values")?, input.reals("cumulative")?))
}

fn density_at(input: &Fields, points: &[f64]) -> Result<Vec<f64>> {
    let (distribution, bandwidth) = (read_distribution(input)?, input.real("bandwidth")?);
    let cost = distribution.0.len() * points.len() * KERNEL_COST;
    run_costing(input, cost, |context| density(context, distribution, bandwidth, points))
}

#[extendr]
fn core_distribution(input: List) -> List {
    respond(&input, |input| {
        let (values, weights) = (input.reals("values")?, input.reals("weights")?);
        let (Distribution { values, cumulative, rows }, summary) =
            run_costing(&input, values.len() * SORT_COST, |_| {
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

#[extendr]
fn core_quantiles(input: List) -> List {
    respond(&input, |input| {
        let (values, cumulative) = read_distribution(&input)?;
        let levels = input.reals("levels")?.iter();
        Ok(Vec::from_iter(levels.map(|&level| quantile(values, cumulative, level))))
    })
}

#[extendr]
fn core_density(input: List) -> List {
    respond(&input, |input| density_at(&input, input.reals("points")?))
}

// The thresholds for ranges that run `from` and `to`, with the density at their ends.
#[extendr]
fn core_grid(input: List) -> List {
    respond(&input, |input| {
        let Grid { anchors, lattice, ends, nodes } = Grid::new(
            read_distribution(&input)?,
            input.reals("selection")?,
            input.reals("lattice")?,
            &input.pairs("from", "to")?,
        );
        let density = density_at(&input, &ends)?;
        Ok(list!(
            anchors = anchors,
            lattice = lattice,
            nodes = nodes,
            ends = ends,
            density = density
        ))
    })
}

extendr_module! {
    mod distribution;
    fn core_distribution;
    fn core_quantiles;
    fn core_density;
    fn core_grid;
}
