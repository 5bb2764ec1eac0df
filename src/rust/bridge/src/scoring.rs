//! Entry points that turn fitted models into estimates, influences and bootstrap draws.

use extendr_api::prelude::*;
use ocppe_core::basis::{Design, Move};
use ocppe_core::bootstrap::{two_point_draws, TwoPoint};
use ocppe_core::cdf::Link;
use ocppe_core::score::{
    Centers, Correction, CrossFit, Groups, Influence, Intervention, Memory, Model, Predictor,
    Projection, Reported, Score, Units,
};
use ocppe_core::settings::Method;
use ocppe_core::Result;

use crate::design::TermTable;
use crate::read::Positions;
use crate::runtime::respond;
use crate::targets::Plan;
use crate::write::{matrix, stack_blocks};

/// Multiply-adds that the CDF of one row at one node is worth, apart from its terms.
const NODE_COST: usize = 50;

record! {
    /// `cdf` has a column of coefficients per node, and `riesz` one per intervention.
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
        let columns = |matrix: &'a [f64]| matrix.chunks(terms.len()).collect();
        let bounds = self.bounds.unwrap_or_default().chunks(2).collect();
        Model::new(design, &terms, columns(self.cdf), columns(self.riesz), bounds)
    }
}

record! {
    Split<'a> { folds: Option<Positions>, models: Vec<Fitted<'a>>, centers: Option<Means<'a>> }
}

record! {
    Means<'a> { groups: Positions, means: Vec<&'a [f64]> }
}

impl<'a> Split<'a> {
    fn cross_fit(self, design: &Design<'a>) -> CrossFit<'a> {
        let models = self.models.iter().map(|fitted| fitted.model(design)).collect();
        let centers =
            self.centers.map(|Means { groups, means }| Centers { groups: groups.into(), means });
        CrossFit { folds: self.folds.unwrap_or_default().into(), models, centers }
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
        let Score { context, weights, .. } = influence.score;
        match *self {
            Output::Covariance => Ok(influence.covariance(units)?.into_iter().collect()),
            Output::Influence => {
                let [values] = stack_blocks(context, weights.len(), |rows| [influence.rows(rows)])?;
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

record! {
    ScoreInput<'a> {
        design: Design<'a>,
        outcome: &'a [f64],
        weights: &'a [f64],
        clusters: Option<Positions>,
        splits: Vec<Split<'a>>,
        plan: Plan<'a>,
        interventions: Vec<Intervention<'a>>,
        reported: Reported,
        method: Method,
        link: Link,
        groups: Option<Labels>,
        extras: Vec<&'a [f64]>,
        inflation: Option<&'a [f64]>,
        probes: Vec<&'a [f64]>,
        output: Output,
    }
}

#[extendr]
fn core_score(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: ScoreInput, runtime| {
        let ScoreInput { outcome, weights, reported, method, link, inflation, .. } = input;
        let (interventions, extras, output) = (&input.interventions, &input.extras, &input.output);
        let repeats = Vec::from_iter(input.splits.into_iter().map(|s| s.cross_fit(&input.design)));
        let targets = input.plan.targets();
        let groups = input.groups.map_or_else(Groups::everyone, Groups::from);
        let clusters = input.clusters.unwrap_or_default().into();
        let width = reported.targets * reported.interventions * groups.count + extras.len();
        let nodes: usize = targets.iter().map(|target| target.nodes.len()).sum();
        let terms = repeats.iter().flat_map(|split| &split.models).map(Model::size).sum::<usize>();
        let row_cost = nodes * (terms + NODE_COST * repeats.len()) + width * output.cost(width);
        let n = weights.len();
        let (estimates, values) = runtime.run_costing(row_cost.saturating_mul(n), |context| {
            let score = Score {
                context,
                predictor: Predictor::new(context.kernels, link, outcome, &targets),
                repeats: &repeats,
                weights,
                interventions,
                groups,
                reported,
                method,
                probes: &input.probes,
                memory: Memory::new(n, repeats.len(), 2 * targets.len() + interventions.len()),
            };
            let estimates = score.estimate()?;
            let influence = Influence { score: &score, estimates: &estimates, extras, inflation };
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
    PiecesInput<'a> {
        design: Design<'a>,
        outcome: &'a [f64],
        split: Split<'a>,
        moves: Vec<Move<'a>>,
        plan: Plan<'a>,
        link: Link,
    }
}

// For one split, each row's pieces: matrices with a column per target or per intervention.
#[extendr]
fn core_pieces(input: Robj, runtime: Robj) -> List {
    respond(
        &input,
        &runtime,
        |PiecesInput { design, outcome, split, moves, plan, link }, runtime| {
            let (split, targets) = (split.cross_fit(&design), plan.targets());
            let outputs = runtime.run(|context| {
                let predictor = Predictor::new(context.kernels, link, outcome, &targets);
                stack_blocks(context, outcome.len(), |rows| {
                    let pieces = predictor.pieces(&split, rows);
                    let [moved, moved_representer] = predictor.moved(&split, &moves, rows, &pieces);
                    [moved, pieces.residual, pieces.representer, moved_representer]
                })
            })?;
            let [moved, residual, representer, moved_representer] =
                outputs.map(|values| matrix(&values, outcome.len()));
            Ok(list!(
                moved = moved,
                residual = residual,
                representer = representer,
                moved_representer = moved_representer
            ))
        },
    )
}

extendr_module! {
    mod scoring;
    fn core_score;
    fn core_pieces;
}
