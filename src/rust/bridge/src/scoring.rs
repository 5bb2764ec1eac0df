//! Entry points that turn fitted models into estimates, influences and bootstrap draws.

use extendr_api::prelude::*;
use ocppe_core::basis::Design;
use ocppe_core::bootstrap::{two_point_draws, TwoPoint};
use ocppe_core::cdf::{Link, Outcome};
use ocppe_core::score::{
    Centers, Correction, CrossFit, Estimates, Groups, Influence, Intervention, Jackknife,
    LinearMap, Memory, Model, Pieces, Predictor, Projection, Pulled, Refit, Reported, Score, Units,
};
use ocppe_core::settings::Method;
use ocppe_core::{Context, Result};

use crate::design::TermTable;
use crate::read::Positions;
use crate::runtime::respond;
use crate::targets::Plan;
use crate::write::{matrix, one_based, stack_blocks};

/// Multiply-adds that the CDF of one row at one slice is worth, apart from its terms.
const SLICE_COST: usize = 50;

record! {
    /// `cdf` has a column of coefficients per slice, and `riesz` one per intervention.
    Fitted<'a> {
        terms: TermTable,
        center: &'a [f64],
        scale: &'a [f64],
        cdf: &'a [f64],
        riesz: &'a [f64],
        bounds: Option<&'a [f64]>,
    }
}

impl<'a> Fitted<'a> {
    fn model(&self, design: &Design<'a>) -> Model<'a> {
        let plain = self.terms.terms.iter().enumerate();
        let terms =
            Vec::from_iter(plain.map(|(j, t)| t.standardized(self.center[j], self.scale[j])));
        let columns = |matrix: &'a [f64]| Vec::from_iter(matrix.chunks(terms.len()));
        let bounds = self.bounds.unwrap_or_default().chunks(2).collect();
        Model::new(design, &terms, &columns(self.cdf), columns(self.riesz), bounds)
    }
}

record! {
    Split<'a> { folds: Option<Positions>, models: Vec<Fitted<'a>>, centers: Option<Means<'a>> }
}

record! {
    Means<'a> { groups: Positions, means: Vec<&'a [f64]> }
}

impl<'a> Split<'a> {
    fn cross_fit(&self, design: &Design<'a>) -> CrossFit<'a> {
        let models = self.models.iter().map(|fitted| fitted.model(design)).collect();
        let centers = self.centers.as_ref().map(|Means { groups, means }| Centers {
            groups: groups.to_vec(),
            means: means.clone(),
        });
        CrossFit { folds: self.folds.as_deref().unwrap_or_default().to_vec(), models, centers }
    }
}

record! {
    Center<'a> { direction: &'a [f64], shift: Positions }
}

record!(@read Projection<'a> { projector, offset });
record!(@read Intervention<'a> { movement, correction, targets, follow });
record!(@read Reported { interventions, targets });

variant!(Correction<'a> {
    "none" => |()| Correction::None,
    "center" => |Center { direction, shift }| Correction::Center { direction, shift: shift[0] },
    "projections" => Correction::Projections,
});

record! {
    Labels { count: usize, labels: Vec<Positions> }
}

impl From<Labels> for Groups {
    fn from(Labels { count, labels }: Labels) -> Self {
        Groups { count, labels: labels.into_iter().map(Vec::from).collect() }
    }
}

record! {
    Draws { multiplier: TwoPoint, draws: usize, seed: u64 }
}

choice!(TwoPoint { "rademacher" => TwoPoint::Rademacher, "mammen" => TwoPoint::Mammen });

record! {
    Map<'a> { count: usize, from: Positions, to: Positions, slopes: &'a [f64] }
}

impl<'a> From<Map<'a>> for LinearMap<'a> {
    fn from(Map { count, from, to, slopes }: Map<'a>) -> Self {
        LinearMap { count, from: from.into(), to: to.into(), slopes }
    }
}

/// A matrix to return beside the estimates, with a column for each statistic.
pub enum Output {
    Covariance,
    Influence,
    Draws(Draws),
}

variant!(Output {
    "covariance" => |()| Output::Covariance,
    "influence" => |()| Output::Influence,
    "draws" => Output::Draws,
});

impl Output {
    /// The matrix in column-major order.
    fn compute(&self, influence: &Influence, units: &Units) -> Result<Vec<f64>> {
        let Score { context, .. } = influence.score;
        match *self {
            Output::Covariance => Ok(influence.covariance(units)?.into_iter().collect()),
            Output::Influence => {
                let [values] = stack_blocks(context, influence.score.count_rows(), |rows| {
                    [influence.rows(rows)]
                })?;
                Ok(values)
            }
            Output::Draws(Draws { multiplier, draws, seed }) => {
                two_point_draws(influence, units, multiplier, draws, seed)
            }
        }
    }

    /// About how many multiply-adds a row takes for each of `width` columns.
    fn cost(&self, width: usize) -> usize {
        match self {
            Output::Covariance | Output::Influence => width,
            Output::Draws(Draws { draws, .. }) => *draws,
        }
    }
}

record!(@read Refit { ridge, leaves_out });

record! {
    /// What it takes to say anything of a row.
    Models<'a> {
        design: Design<'a>,
        interventions: Vec<Intervention<'a>>,
        outcome: Outcome<'a>,
        weights: &'a [f64],
        asked: Option<&'a [f64]>,
        splits: Vec<Split<'a>>,
        plan: Plan<'a>,
        link: Link,
        /// Without it, the score takes the CDF's coefficients as given.
        refit: Option<Refit>,
    }
}

impl Models<'_> {
    /// About how many multiply-adds a row takes.
    fn row_cost(&self) -> usize {
        let sizes = self.splits.iter().flat_map(|split| &split.models).map(|fit| fit.center.len());
        let of_model = |size: usize| SLICE_COST + size * self.refit.map_or(1, |_| size);
        self.interventions.len() * self.plan.slices.lower.len() * sizes.map(of_model).sum::<usize>()
    }

    /// The splits are ready to give the pulls of the first `interventions` on `groups`.
    fn open(
        &self,
        context: &Context,
        interventions: usize,
        groups: &Groups,
    ) -> Result<(Predictor<'_>, Vec<CrossFit<'_>>)> {
        let (rows, Plan { slices, targets }) = ((self.outcome, self.weights), &self.plan);
        let plan = (&slices.each()[..], &targets[..]);
        let predictor = Predictor::new(context.kernels, self.link, rows, plan, &self.interventions)
            .among(self.asked);
        let mut splits =
            Vec::from_iter(self.splits.iter().map(|split| split.cross_fit(&self.design)));
        if let Some(refit) = self.refit {
            for (repeat, split) in splits.iter_mut().enumerate() {
                predictor.measure(
                    context,
                    split,
                    refit,
                    &Pulled { interventions, groups, repeat },
                )?;
            }
        }
        Ok((predictor, splits))
    }
}

record! {
    /// What is wanted of the influences.
    Wanted<'a> {
        output: Output,
        map: Map<'a>,
        extras: Vec<&'a [f64]>,
        clusters: Option<Positions>,
        inflation: Option<&'a [f64]>,
        /// The rows of each cluster that the influences leave out of its own fit.
        jackknifed: Vec<Positions>,
    }
}

impl Wanted<'_> {
    fn compute(self, score: &Score, estimates: &Estimates) -> Result<Vec<f64>> {
        let left_out = Vec::from_iter(self.jackknifed.iter().map(|rows| &rows[..]));
        let jackknife =
            (!left_out.is_empty()).then(|| Jackknife::new(score, &left_out)).transpose()?;
        let influence = Influence {
            score,
            estimates,
            extras: &self.extras,
            map: &self.map.into(),
            inflation: self.inflation,
            jackknife: jackknife.as_ref(),
        };
        let units = Units::new(score.count_rows(), self.clusters.unwrap_or_default().into());
        self.output.compute(&influence, &units)
    }
}

record! {
    ScoreInput<'a> {
        models: Models<'a>,
        reported: Reported,
        method: Method,
        groups: Option<Labels>,
        probes: Vec<&'a [f64]>,
        /// Without it there are estimates alone.
        wanted: Option<Wanted<'a>>,
    }
}

#[extendr]
fn core_score(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: ScoreInput, runtime| {
        let ScoreInput { models, reported, method, groups, probes, wanted } = input;
        let groups = groups.map_or_else(Groups::everyone, Groups::from);
        let width = wanted.as_ref().map_or(0, |wanted| wanted.map.count);
        let pulled = wanted.as_ref().map_or(0, |_| reported.interventions);
        let output_cost = wanted.as_ref().map_or(0, |wanted| width * wanted.output.cost(width));
        let (n, row_cost) = (models.weights.len(), models.row_cost() + output_cost);
        let (estimates, values) = runtime.run_costing(row_cost.saturating_mul(n), |context| {
            let (predictor, repeats) = models.open(context, pulled, &groups)?;
            let second_pass = wanted.as_ref().map_or(0, |_| n);
            let model = &repeats[0].models[0];
            let memory = Memory::new(
                second_pass,
                repeats.len(),
                predictor.width(model),
                model.count_terms(),
            );
            let (repeats, probes) = (&repeats, &probes);
            let score =
                Score { context, predictor, repeats, groups, reported, method, probes, memory };
            let estimates = score.estimate()?;
            let values = wanted.map(|wanted| wanted.compute(&score, &estimates)).transpose()?;
            Ok((estimates, values))
        })?;
        Ok(list!(
            estimate = estimates.debiased,
            plugin = estimates.plug_in,
            shares = estimates.shares,
            probed = estimates.probed,
            output = values.map_or_else(|| Robj::from(()), |all| matrix(&all, all.len() / width))
        ))
    })
}

// For the first split, each row's pieces: matrices with a column per target or per intervention.
// `first` is where each intervention's targets begin.
#[extendr]
fn core_pieces(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |models: Models, runtime| {
        let n = models.weights.len();
        let (outputs, first) = runtime.run(|context| {
            let (predictor, splits) = models.open(context, 0, &Groups::everyone())?;
            let outputs = stack_blocks(context, n, |rows| {
                let Pieces { slope, residual, representer, followed, .. } =
                    predictor.pieces(&splits[0], rows);
                let representer_slope = predictor.representer_slopes(&splits[0], rows);
                [
                    slope,
                    residual,
                    predictor.observed(rows),
                    representer,
                    representer_slope,
                    followed,
                ]
            })?;
            let first = (0..models.interventions.len()).map(|j| predictor.family(j).columns.start);
            Ok((outputs, Vec::from_iter(first)))
        })?;
        let [slope, residual, observed, representer, representer_slope, followed] =
            outputs.map(|values| matrix(&values, n));
        Ok(list!(
            slope = slope,
            residual = residual,
            observed = observed,
            representer = representer,
            representer_slope = representer_slope,
            followed = followed,
            first = one_based(first)
        ))
    })
}

extendr_module! {
    mod scoring;
    fn core_score;
    fn core_pieces;
}
