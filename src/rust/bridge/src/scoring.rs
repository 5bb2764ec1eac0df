//! Entry points that turn fitted models into estimates, influences and bootstrap draws.

use extendr_api::prelude::*;
use ocppe_core::basis::{Design, Move};
use ocppe_core::bootstrap::{two_point_draws, TwoPoint};
use ocppe_core::cdf::{Link, Outcome};
use ocppe_core::score::{
    Centers, Correction, CrossFit, Groups, Influence, Intervention, Jackknife, Memory, Model,
    Predictor, Projection, Pulled, Refit, Reported, Score, Units,
};
use ocppe_core::settings::Method;
use ocppe_core::{Context, Result};

use crate::design::TermTable;
use crate::read::Positions;
use crate::runtime::respond;
use crate::targets::Plan;
use crate::write::{matrix, stack_blocks};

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
    fn model(&self, designs: (&Design<'a>, Option<&Design<'a>>)) -> Model<'a> {
        let plain = self.terms.terms.iter().enumerate();
        let terms =
            Vec::from_iter(plain.map(|(j, t)| t.standardized(self.center[j], self.scale[j])));
        let columns = |matrix: &'a [f64]| Vec::from_iter(matrix.chunks(terms.len()));
        let bounds = self.bounds.unwrap_or_default().chunks(2).collect();
        Model::new(designs, &terms, &columns(self.cdf), columns(self.riesz), bounds)
    }
}

record! {
    Split<'a> { folds: Option<Positions>, models: Vec<Fitted<'a>>, centers: Option<Means<'a>> }
}

record! {
    Means<'a> { groups: Positions, means: Vec<&'a [f64]> }
}

impl<'a> Split<'a> {
    fn cross_fit(&self, designs: (&Design<'a>, Option<&Design<'a>>)) -> CrossFit<'a> {
        let models = self.models.iter().map(|fitted| fitted.model(designs)).collect();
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
record!(@read Intervention<'a> { movement, correction });
record!(@read Reported { interventions, targets });

variant!(Correction<'a> {
    "none" => |()| Correction::None,
    "center" => |Center { direction, shift }| Correction::Center { direction, shift: shift[0] },
    "projections" => Correction::Projections,
});

record! {
    Labels { count: usize, labels: Vec<Positions>, cost: f64 }
}

impl From<Labels> for Groups {
    fn from(Labels { count, labels, cost }: Labels) -> Self {
        Groups { count, labels: labels.into_iter().map(Vec::from).collect(), cost }
    }
}

record! {
    Draws { multiplier: TwoPoint, draws: usize, seed: u64 }
}

choice!(TwoPoint { "rademacher" => TwoPoint::Rademacher, "mammen" => TwoPoint::Mammen });

/// The matrix to return beside the estimates. It has a column for each of them, and for each extra.
pub enum Output {
    Nothing,
    Covariance,
    Influence,
    Draws(Draws),
}

variant!(Output {
    "nothing" => |()| Output::Nothing,
    "covariance" => |()| Output::Covariance,
    "influence" => |()| Output::Influence,
    "draws" => Output::Draws,
});

impl Output {
    /// The matrix in column-major order.
    fn compute(&self, influence: &Influence, units: &Units) -> Result<Vec<f64>> {
        let Score { context, .. } = influence.score;
        match *self {
            Output::Nothing => Ok(Vec::new()),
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
            Output::Nothing => 0,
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
        /// The design after the whole change, if the one move is that.
        to: Option<Design<'a>>,
        outcome: Outcome<'a>,
        weights: &'a [f64],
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
        self.plan.slices.lower.len() * sizes.map(of_model).sum::<usize>()
    }

    /// The splits are ready to give the pulls of `moves` on `groups`.
    fn open(
        &self,
        context: &Context,
        moves: &[Move],
        groups: &Groups,
    ) -> Result<(Predictor<'_>, Vec<CrossFit<'_>>)> {
        let (rows, Plan { slices, targets }) = ((self.outcome, self.weights), &self.plan);
        let predictor = Predictor::new(context.kernels, self.link, rows, &slices.each(), targets);
        let designs = (&self.design, self.to.as_ref());
        let mut splits = Vec::from_iter(self.splits.iter().map(|split| split.cross_fit(designs)));
        if let Some(refit) = self.refit {
            for (repeat, split) in splits.iter_mut().enumerate() {
                predictor.measure(context, split, refit, &Pulled { moves, groups, repeat })?;
            }
        }
        Ok((predictor, splits))
    }
}

record! {
    ScoreInput<'a> {
        models: Models<'a>,
        clusters: Option<Positions>,
        interventions: Vec<Intervention<'a>>,
        reported: Reported,
        method: Method,
        groups: Option<Labels>,
        extras: Vec<&'a [f64]>,
        inflation: Option<&'a [f64]>,
        /// The rows of each cluster that the influences leave out of its own fit.
        jackknifed: Vec<Positions>,
        probes: Vec<&'a [f64]>,
        output: Output,
    }
}

#[extendr]
fn core_score(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: ScoreInput, runtime| {
        let ScoreInput { models, reported, method, inflation, .. } = input;
        let (interventions, extras, output) = (&input.interventions, &input.extras, &input.output);
        let moves = Vec::from_iter(
            interventions[..reported.interventions].iter().map(|i| i.movement.clone()),
        );
        let groups = input.groups.map_or_else(Groups::everyone, Groups::from);
        let clusters = input.clusters.unwrap_or_default().into();
        let width = reported.targets * reported.interventions * groups.count + extras.len();
        let (n, row_cost) = (models.weights.len(), models.row_cost() + width * output.cost(width));
        let (estimates, values) = runtime.run_costing(row_cost.saturating_mul(n), |context| {
            let (predictor, repeats) = models.open(context, &moves, &groups)?;
            let memory = Memory::new(n, repeats.len(), predictor.width(&repeats[0].models[0]));
            let score = Score {
                context,
                predictor,
                repeats: &repeats,
                interventions,
                groups,
                reported,
                method,
                probes: &input.probes,
                memory,
            };
            let estimates = score.estimate()?;
            let left_out = Vec::from_iter(input.jackknifed.iter().map(|rows| &rows[..]));
            let jackknife =
                (!left_out.is_empty()).then(|| Jackknife::new(&score, &left_out)).transpose()?;
            let influence = Influence {
                score: &score,
                estimates: &estimates,
                extras,
                inflation,
                jackknife: jackknife.as_ref(),
            };
            let values = output.compute(&influence, &Units::new(n, clusters))?;
            Ok((estimates, values))
        })?;
        Ok(list!(
            estimate = estimates.debiased,
            plugin = estimates.plug_in,
            shares = estimates.shares,
            probed = estimates.probed,
            output = matrix(&values, values.len() / width)
        ))
    })
}

record! {
    PiecesInput<'a> { models: Models<'a>, moves: Vec<Move<'a>> }
}

// For the first split, each row's pieces: matrices with a column per target or per move.
#[extendr]
fn core_pieces(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |PiecesInput { models, moves }, runtime| {
        let n = models.weights.len();
        let outputs = runtime.run(|context| {
            let (predictor, splits) = models.open(context, &[], &Groups::everyone())?;
            stack_blocks(context, n, |rows| {
                let pieces = predictor.pieces(&splits[0], rows);
                let [moved, moved_representer] = predictor.moved(&splits[0], &moves, rows, &pieces);
                let observed = predictor.observed(rows);
                [moved, pieces.residual, observed, pieces.representer, moved_representer]
            })
        })?;
        let [moved, residual, observed, representer, moved_representer] =
            outputs.map(|values| matrix(&values, n));
        Ok(list!(
            moved = moved,
            residual = residual,
            observed = observed,
            representer = representer,
            moved_representer = moved_representer
        ))
    })
}

extendr_module! {
    mod scoring;
    fn core_score;
    fn core_pieces;
}
