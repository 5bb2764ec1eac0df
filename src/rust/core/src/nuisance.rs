//! The three methods: which terms the CDF and the representer use, and how they are fitted.

use crate::basis::{union, Move, Sample, Sparse, COLLINEAR};
use crate::cdf::{
    fit_nodes, mark_separated, select_terms, CdfFit, Likelihood, Outcome, Slice, Threshold,
};
use crate::linalg::{Cholesky, Pivoting};
use crate::riesz::{Representer, Riesz};
use crate::settings::{Method, Settings};
use crate::{parallel, Result};

pub struct Task<'a> {
    pub outcome: Outcome<'a>,
    pub moves: &'a [Move<'a>],
    pub treatment_scale: f64,
    /// The increasing positions of the terms that the basis keeps, the intercept first.
    pub kept: &'a [usize],
    /// The increasing slices at which the pooled method selects.
    pub anchors: &'a [Slice],
    /// The slices at which the CDF is wanted, with neighbours next to each other.
    pub slices: &'a [Slice],
    pub settings: Settings,
}

pub struct Nuisance {
    /// One per slice.
    pub cdf: Vec<CdfFit>,
    /// One per move.
    pub representers: Vec<Representer>,
    /// Whether each selection that is not itself a node converged.
    pub selections: Vec<bool>,
}

impl Nuisance {
    /// The terms that the CDF uses at some node, in increasing order.
    pub fn cdf_terms(&self) -> Vec<usize> {
        union(self.cdf.iter().map(|node| &node.fit.terms[..]))
    }

    /// Every term that some fit uses, in increasing order.
    pub fn terms(&self) -> Vec<usize> {
        let cdf = self.cdf.iter().map(|node| &node.fit.terms[..]);
        union(cdf.chain(self.representers.iter().map(|representer| &representer.fit.terms[..])))
    }
}

/// Fits the CDF and the representers on `sample`. `work` is its share of the progress bar.
pub fn fit_nuisance(sample: &Sample, task: &Task, work: f64) -> Result<Nuisance> {
    let likelihood = Likelihood::new(sample, task.outcome, task.settings);
    let riesz = Riesz::new(sample, task.moves, task.treatment_scale, task.settings)?;
    let nodes = likelihood.thresholds(task.slices)?;
    let mut anchors = likelihood.thresholds(task.anchors)?;
    anchors.retain(|anchor| !anchor.is_degenerate());
    let unpenalized = task.settings.method.unpenalized(task.kept);
    let mut nuisance = match task.settings.method {
        Method::Pooled => pooled(&likelihood, &riesz, unpenalized, &anchors, &nodes, work),
        Method::Paper => Ok(Nuisance {
            cdf: select_terms(&likelihood, &nodes, unpenalized, true, work)?,
            representers: riesz.lasso(unpenalized)?,
            selections: Vec::new(),
        }),
        Method::Unpenalized => {
            let gram = sample.gram(&Vec::from_iter(0..sample.terms.len()))?;
            let factor = Cholesky::new(sample.context, gram.view(), Pivoting::InOrder, COLLINEAR)?;
            let terms = union([factor.pivots()]);
            let starts: Vec<_> =
                anchors.iter().map(|anchor| (*anchor, anchor.null_fit())).collect();
            Ok(Nuisance {
                cdf: fit_nodes(&likelihood, &terms, &starts, &nodes, work)?,
                representers: riesz.solve(&terms, &Vec::from_iter(0..task.moves.len()))?,
                selections: Vec::new(),
            })
        }
    }?;
    if task.settings.ridge == 0.0 {
        mark_separated(&likelihood, &nodes, &mut nuisance.cdf)?;
    }
    Ok(nuisance)
}

fn pooled(
    likelihood: &Likelihood,
    riesz: &Riesz,
    unpenalized: &[usize],
    anchors: &[Threshold],
    nodes: &[Threshold],
    work: f64,
) -> Result<Nuisance> {
    let select = || select_terms(likelihood, anchors, unpenalized, false, 0.6 * work);
    let (selected, lassos) = parallel::join(select, || riesz.lasso(unpenalized));
    let (selected, lassos) = (selected?, lassos?);
    let terms = union(selected.iter().map(|anchor| &anchor.fit.terms[..]).chain([unpenalized]));
    let selections = selected.iter().map(|anchor| anchor.converged).collect();
    let starts: Vec<(Threshold, Sparse)> =
        anchors.iter().copied().zip(selected.into_iter().map(|anchor| anchor.fit)).collect();
    let refit_representers = || {
        let sets = Vec::from_iter(lassos.iter().map(|lasso| union([&lasso.fit.terms[..], &terms])));
        let mut representers = riesz.solve_each(&sets)?;
        for (refit, lasso) in representers.iter_mut().zip(&lassos) {
            refit.converged &= lasso.converged;
        }
        Ok(representers)
    };
    let (cdf, representers) = parallel::join(
        || fit_nodes(likelihood, &terms, &starts, nodes, 0.4 * work),
        refit_representers,
    );
    Ok(Nuisance { cdf: cdf?, representers: representers?, selections })
}
