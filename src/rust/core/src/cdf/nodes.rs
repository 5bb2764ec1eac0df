//! Refits at many thresholds on one set of terms.
//!
//! A few anchors are solved first. Every node then starts between its two anchors, with the nearer
//! one's Hessian. Starts never come from other nodes, so a fit does not depend on which were asked for.

use super::newton::{minimize, Problem};
use super::steps::{RidgeStep, Stepper};
use super::{CdfFit, Likelihood, Threshold};
use crate::basis::{Sparse, INTERCEPT};
use crate::{parallel, Result};

/// The anchors' part of the work, for the progress bar.
const ANCHOR_SHARE: f64 = 0.25;

struct Anchor<'a> {
    null_index: f64,
    solved: Problem<'a, RidgeStep>,
}

/// Fits `terms` at each node. `anchors` are increasing, non-degenerate thresholds with a start each.
pub fn fit_nodes(
    likelihood: &Likelihood,
    terms: &[usize],
    anchors: &[(Threshold, Sparse)],
    nodes: &[Threshold],
    work: f64,
) -> Result<Vec<CdfFit>> {
    let context = likelihood.sample.context;
    let group_size = likelihood.group_size(anchors.len(), terms.len());
    let groups = parallel::map(anchors.chunks(group_size), |group| {
        let solved = solve_anchors(likelihood, terms, group);
        context.advance(work * ANCHOR_SHARE * group.len() as f64 / anchors.len() as f64);
        solved
    })?;
    let anchors = Vec::from_iter(groups.into_iter().flatten());
    let fits =
        parallel::map(nodes.chunks(likelihood.group_size(nodes.len(), terms.len())), |batch| {
            let fits = fit_batch(likelihood, terms, &anchors, batch);
            context.advance(work * (1.0 - ANCHOR_SHARE) * batch.len() as f64 / nodes.len() as f64);
            fits
        })?;
    Ok(fits.into_iter().flatten().collect())
}

fn solve_anchors<'a>(
    likelihood: &Likelihood,
    terms: &'a [usize],
    anchors: &[(Threshold, Sparse)],
) -> Result<Vec<Anchor<'a>>> {
    let begin = |(threshold, start): &(Threshold, Sparse)| {
        Problem::new(threshold.slice, terms, start.on(terms), likelihood.ridge_step())
    };
    let mut problems = Vec::from_iter(anchors.iter().map(begin));
    // They are only starts, so they need no more digits than the lassos.
    minimize(likelihood, &mut problems, likelihood.settings.selection_tolerance)?;
    parallel::map(problems.into_iter().zip(anchors), |(mut solved, (threshold, _))| {
        let stride = solved.stride(likelihood);
        let hessian = likelihood.hessian(terms, threshold.slice, &solved.x, stride)?;
        solved.stepper.set_hessian(likelihood.sample.context, hessian)?;
        Ok(Anchor { null_index: threshold.null_index, solved })
    })
}

fn nearest(anchors: &[Anchor], node: &Threshold) -> Option<usize> {
    let distance = |index: &usize| (anchors[*index].null_index - node.null_index).abs();
    (0..anchors.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

fn starting_point(anchors: &[Anchor], terms: &[usize], node: &Threshold) -> Vec<f64> {
    let (below, above) =
        anchors.split_at(anchors.partition_point(|a| a.null_index < node.null_index));
    match (below.last(), above.first()) {
        (Some(low), Some(high)) => {
            let share = (node.null_index - low.null_index) / (high.null_index - low.null_index);
            low.solved
                .x
                .iter()
                .zip(&high.solved.x)
                .map(|(low, high)| low + share * (high - low))
                .collect()
        }
        (Some(edge), None) | (None, Some(edge)) => {
            let mut start = edge.solved.x.clone();
            start[INTERCEPT] += node.null_index - edge.null_index;
            start
        }
        (None, None) => node.null_fit().on(terms),
    }
}

fn fit_batch(
    likelihood: &Likelihood,
    terms: &[usize],
    anchors: &[Anchor],
    batch: &[Threshold],
) -> Result<Vec<CdfFit>> {
    let begin = |node: &Threshold| {
        let near = nearest(anchors, node).map(|index| &anchors[index].solved);
        let stepper = near.map_or_else(|| likelihood.ridge_step(), |near| near.stepper.clone());
        Problem {
            needs_all_rows: near.is_some_and(|near| near.needs_all_rows),
            ..Problem::new(node.slice, terms, starting_point(anchors, terms, node), stepper)
        }
    };
    let mut problems = Vec::from_iter(batch.iter().filter(|node| !node.is_degenerate()).map(begin));
    minimize(likelihood, &mut problems, likelihood.settings.tolerance)?;
    let mut solved = problems.into_iter().map(Problem::into_fit);
    let fit = |node: &Threshold| {
        let found = if node.is_degenerate() { None } else { solved.next() };
        found.unwrap_or_else(|| CdfFit { fit: node.null_fit(), converged: true })
    };
    Ok(batch.iter().map(fit).collect())
}
