//! Entry points that turn fitted models into estimates, influences and bootstrap draws.

use extendr_api::prelude::*;
use ndarray::ArrayView2;
use ocppe_core::basis::Design;
use ocppe_core::bootstrap::{normal_draws, summarize_draws, two_point_draws, TwoPoint};
use ocppe_core::linalg::{Panel, BLOCK_ROWS};
use ocppe_core::score::{
    Correction, CrossFit, Groups, Influence, Intervention, Memory, Model, Predictor, Score, Units,
};
use ocppe_core::{Context, Error, Result};

use crate::fields::{matrix, Fields};
use crate::fitting::{read_link, read_terms};
use crate::runtime::{respond, run, run_costing};
use crate::targets::read_targets;
use crate::variables::read_design;

/// Multiply-adds that one normal draw is worth.
const NORMAL_COST: usize = 80;
/// The same for the CDF of one row at one node, apart from its terms.
const NODE_COST: usize = 50;

fn read_split<'a>(split: Fields<'a>, design: &Design<'a>) -> Result<CrossFit<'a>> {
    let models = split.children("models", |model| {
        let moments = model.reals("center")?.iter().zip(model.reals("scale")?);
        let terms = Vec::from_iter(
            read_terms(&model).iter().zip(moments).map(|(t, (&c, &s))| t.standardized(c, s)),
        );
        let columns = |name| Ok(model.reals(name)?.chunks(terms.len()).collect());
        Ok(Model::new(design, &terms, columns("cdf")?, columns("riesz")?))
    })?;
    Ok(CrossFit { folds: split.positions("folds")?, models })
}

fn read_intervention(intervention: Fields) -> Result<Intervention> {
    let correction = if intervention.has("shift") {
        Correction::Center {
            direction: intervention.reals("direction")?,
            shift: intervention.count("shift")? - 1,
        }
    } else if intervention.has("projectors") {
        let (projectors, offsets) =
            (intervention.columns("projectors")?, intervention.columns("offsets")?);
        Correction::Projection { projectors, offsets }
    } else {
        Correction::None
    };
    Ok(Intervention { velocity: intervention.reals("velocity")?, correction })
}

fn read_groups(input: &Fields) -> Result<Groups> {
    if !input.has("groups") {
        return Ok(Groups::everyone());
    }
    let groups = input.child("groups")?;
    Ok(Groups {
        count: groups.count("count")?,
        labels: groups.position_columns("labels")?,
        cost: groups.real("cost")?,
    })
}

/// Calls `visit` on blocks of rows, with their first row.
fn each_block(
    context: &Context,
    rows: usize,
    mut visit: impl FnMut(usize, &[usize]),
) -> Result<()> {
    for first in (0..rows).step_by(BLOCK_ROWS) {
        context.check()?;
        visit(first, &Vec::from_iter(first..rows.min(first + BLOCK_ROWS)));
    }
    Ok(())
}

/// Copies a block into a column-major matrix of height `rows`, from row `first` on.
fn place(block: &Panel, first: usize, rows: usize, out: &mut Vec<f64>) {
    out.resize(rows * block.width(), 0.0);
    for (index, column) in out.chunks_mut(rows).enumerate() {
        column[first..].iter_mut().zip(block.column(index)).for_each(|(to, from)| *to = *from);
    }
}

// The estimates, with the `output` "covariance", "influence", "rademacher" or "mammen".
#[extendr]
fn core_score(input: List) -> List {
    respond(&input, |input| {
        let (design, weights, outcome) =
            (read_design(&input)?, input.reals("weights")?, input.reals("outcome")?);
        let repeats = input.children("splits", |split| read_split(split, &design))?;
        let targets = read_targets(&input.child("plan")?)?;
        let interventions = input.children("interventions", read_intervention)?;
        let reported = (input.count("reported_interventions")?, input.count("reported_targets")?);
        let (groups, extras, clusters) =
            (read_groups(&input)?, input.columns("extras")?, input.positions("clusters")?);
        let settings = input.child("settings")?;
        let (link, debiased_ends) = (read_link(&settings)?, settings.text("method")? != "paper");
        let (output, draws, seed) =
            (input.text("output")?, settings.count("bootstrap")?, input.real("seed")? as u64);
        let width = targets.len() * interventions.len() * groups.count + extras.len();
        let nodes: usize = targets.iter().map(|target| target.nodes.len()).sum();
        let terms = repeats.iter().flat_map(|split| &split.models).map(Model::size).sum::<usize>();
        let drawn = if matches!(&*output, "rademacher" | "mammen") { draws } else { width };
        let row_cost = nodes * (terms + NODE_COST * repeats.len()) + width * drawn;
        let cost = row_cost.saturating_mul(weights.len());
        let (estimates, values, height) = run_costing(&input, cost, |context| {
            let predictor = Predictor::new(context.kernels, link, outcome, &targets);
            let (repeats, interventions) = (&repeats[..], &interventions[..]);
            let score = Score {
                context,
                predictor,
                repeats,
                weights,
                interventions,
                groups,
                reported,
                debiased_ends,
                memory: Memory::new(
                    weights.len(),
                    repeats.len(),
                    2 * targets.len() + interventions.len(),
                ),
            };
            let estimates = score.estimate()?;
            let influence = Influence { score: &score, estimates: &estimates, extras: &extras };
            let (n, units) = (weights.len(), Units::new(weights.len(), clusters));
            let (values, height) = match output.as_str() {
                "rademacher" => {
                    (two_point_draws(&influence, &units, TwoPoint::Rademacher, draws, seed)?, draws)
                }
                "mammen" => {
                    (two_point_draws(&influence, &units, TwoPoint::Mammen, draws, seed)?, draws)
                }
                "influence" => {
                    let mut values = Vec::new();
                    each_block(context, n, |first, rows| {
                        place(&influence.rows(rows), first, n, &mut values)
                    })?;
                    (values, n)
                }
                _ => (influence.covariance(&units)?.into_raw_vec_and_offset().0, influence.width()),
            };
            Ok((estimates, values, height))
        })?;
        Ok(list!(
            estimate = estimates.debiased,
            plugin = estimates.plug_in,
            shares = estimates.shares,
            output = matrix(&values, height)
        ))
    })
}

// For one split, each row's pieces: matrices with a column per target or per intervention.
#[extendr]
fn core_pieces(input: List) -> List {
    respond(&input, |input| {
        let (design, outcome) = (read_design(&input)?, input.reals("outcome")?);
        let (split, targets) =
            (read_split(input.child("split")?, &design)?, read_targets(&input.child("plan")?)?);
        let (link, n) = (read_link(&input.child("settings")?)?, outcome.len());
        let outputs = run(&input, |context| {
            let predictor = Predictor::new(context.kernels, link, outcome, &targets);
            let mut outputs: [Vec<f64>; 4] = Default::default();
            each_block(context, n, |first, rows| {
                let pieces = predictor.pieces(&split, rows);
                let slopes = predictor.representer_slopes(&split, rows);
                for (block, out) in [pieces.slope, pieces.residual, pieces.representer, slopes]
                    .iter()
                    .zip(&mut outputs)
                {
                    place(block, first, n, out);
                }
            })?;
            Ok(outputs)
        })?;
        let [slope, residual, representer, representer_slope] =
            outputs.map(|values| matrix(&values, n));
        Ok(list!(
            slope = slope,
            residual = residual,
            representer = representer,
            representer_slope = representer_slope
        ))
    })
}

#[extendr]
fn core_normal_draws(input: List) -> List {
    respond(&input, |input| {
        let (size, draws, seed) =
            (input.count("size")?, input.count("draws")?, input.real("seed")? as u64);
        let covariance = ArrayView2::from_shape((size, size), input.reals("covariance")?)
            .map_err(|error| Error::Invalid(error.to_string()))?;
        let cost = (draws + size) * size * (size + NORMAL_COST);
        let values =
            run_costing(&input, cost, |context| normal_draws(context, covariance, draws, seed))?;
        Ok(matrix(&values, draws))
    })
}

#[extendr]
fn core_summarize_draws(input: List) -> List {
    respond(&input, |input| {
        let (errors, largest) =
            summarize_draws(input.reals("values")?, input.count("draws")?, input.reals("errors")?);
        Ok(list!(errors = errors, largest = largest))
    })
}

extendr_module! {
    mod scoring;
    fn core_score;
    fn core_pieces;
    fn core_normal_draws;
    fn core_summarize_draws;
}
