//! Forward selection of products of two controls, and of the controls themselves when they are many.
//!
//! One pass gives a rough t statistic for every candidate. The leading ones are then residualised in
//! turn and tested exactly.

use super::block::{Block, Scaled};
use super::effects::Effects;
use super::passes::combine;
use super::{Regressions, Scored};
use crate::cdf::Link;
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::Result;

const FACTOR: f64 = 1.1;
const LEVEL: f64 = 0.1;
const ROWS_A_TERM: usize = 20;
const MOST_TERMS: usize = 200;
const MOST_ROUNDS: usize = 6;
/// The rough statistic ignores what the other columns explain of a candidate, so it can be this much
/// too small.
const ROUGHNESS: f64 = 0.6;
/// A round ends after this many candidates in a row have failed.
const PATIENCE: usize = 3;

/// Controls go by their position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Candidate {
    Alone(usize),
    /// The product of the normal scores.
    Scores(usize, usize),
    /// The product of the values, which is tried once that of the scores is in.
    Values(usize, usize),
}

impl Candidate {
    pub(super) fn alone(&self) -> Option<usize> {
        match *self {
            Candidate::Alone(j) => Some(j),
            Candidate::Scores(..) | Candidate::Values(..) => None,
        }
    }

    fn follower(self) -> Option<Candidate> {
        match self {
            Candidate::Scores(j, k) => Some(Candidate::Values(j, k)),
            Candidate::Alone(_) | Candidate::Values(..) => None,
        }
    }
}

pub(super) struct Selection<'a, 'b> {
    pub controls: &'a [Scored<'a>],
    /// The controls that may be multiplied.
    pub multiplied: &'b [usize],
    /// Whether the controls are themselves candidates.
    pub is_wide: bool,
    pub clusters: &'b [usize],
}

impl<'a, 'b> Selection<'a, 'b> {
    /// Adds the chosen candidates to `regressions`, and returns them.
    pub(super) fn run(&self, regressions: &mut Regressions<'a>) -> Result<Vec<Candidate>> {
        let effects = regressions.on_controls.effects;
        let most = (effects.free_rows() / ROWS_A_TERM).min(MOST_TERMS);
        let mut chosen = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let mut residuals = regressions.residuals();
            let mut ranked = self.rough_statistics(effects, &residuals)?;
            let tail =
                LEVEL / (effects.weights.len() as f64).ln() / (2 * ranked.len().max(1)) as f64;
            let threshold = -FACTOR * Link::Probit.quantile(tail);
            ranked.retain(|(new, size)| *size > ROUGHNESS * threshold && !chosen.contains(new));
            ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
            let (before, mut failures) = (chosen.len(), 0);
            for (candidate, _) in ranked {
                failures += 1;
                for candidate in [Some(candidate), candidate.follower()].into_iter().flatten() {
                    let block = self.block(candidate);
                    if chosen.len() >= most
                        || !admit(
                            regressions,
                            block,
                            self.tested_by(candidate),
                            &mut residuals,
                            threshold,
                        )?
                    {
                        break;
                    }
                    chosen.push(candidate);
                    failures = 0;
                }
                if failures == PATIENCE {
                    break;
                }
            }
            if chosen.len() == before {
                break;
            }
            regressions.refit()?;
        }
        Ok(chosen)
    }

    /// A product varies from row to row if either of its controls does.
    fn tested_by(&self, candidate: Candidate) -> &'b [usize] {
        let (j, k) = match candidate {
            Candidate::Alone(j) => (j, j),
            Candidate::Scores(j, k) | Candidate::Values(j, k) => (j, k),
        };
        self.controls[j].tested_by(self.controls[k].tested_by(self.clusters))
    }

    fn block(&self, candidate: Candidate) -> Block<'a> {
        let controls = self.controls;
        match candidate {
            Candidate::Alone(j) => Block::Line(controls[j].raw()),
            Candidate::Scores(j, k) => Block::Product(controls[j].score(), controls[k].score()),
            Candidate::Values(j, k) => Block::Product(controls[j].raw(), controls[k].raw()),
        }
    }

    /// `|sum(w r p)| / sqrt(sum(w² r² p²))` for each candidate p, at the larger of the residuals r.
    fn rough_statistics(
        &self,
        effects: &Effects,
        residuals: &[Vec<f64>; 2],
    ) -> Result<Vec<(Candidate, f64)>> {
        let mut found = Vec::new();
        if self.is_wide {
            found = parallel::map(self.controls.iter().enumerate(), |(j, control)| {
                let column = combine(effects, &[Block::Line(control.raw())], &[1.0])?;
                Ok((Candidate::Alone(j), robust_statistic(effects, &column, &[], residuals)))
            })?;
        }
        let scores = Vec::from_iter(self.multiplied.iter().map(|&j| self.controls[j].score()));
        let (sums, k) = (pair_sums(effects, &scores, residuals)?, scores.len());
        for (a, &j) in self.multiplied.iter().enumerate() {
            for (b, &other) in self.multiplied[..a].iter().enumerate() {
                if self.controls[j].control.group != self.controls[other].control.group {
                    let sum = |matrix: usize| sums[matrix * k * k + a * k + b];
                    let size = [0, 2].map(|first| sum(first).abs() / sum(first + 1).sqrt());
                    found.push((Candidate::Scores(other, j), size[0].max(size[1])));
                }
            }
        }
        Ok(found)
    }
}

/// For each residual, the lower triangles of `sum(w r z z')` and then of the sum of its squares.
fn pair_sums(effects: &Effects, scores: &[Scaled], residuals: &[Vec<f64>; 2]) -> Result<Vec<f64>> {
    let (kernels, n, k) = (effects.context.kernels, effects.weights.len(), scores.len());
    if k < 2 {
        return Ok(Vec::new());
    }
    let cost = BLOCK_ROWS * k * (2 * k + 40);
    let sum = Sum { items: n.div_ceil(BLOCK_ROWS), cost, len: 4 * k * k };
    let scratch = || [(); 3].map(|()| Panel::zeros(BLOCK_ROWS, k));
    sum.run(effects.context, scratch, |[values, squares, weighted], index, total| {
        let rows = index * BLOCK_ROWS..n.min((index + 1) * BLOCK_ROWS);
        for ((score, column), squares) in
            scores.iter().zip(values.columns_mut()).zip(squares.columns_mut())
        {
            column.iter_mut().zip(score.on(rows.clone())).for_each(|(to, z)| *to = z);
            kernels.product(column, column, squares);
        }
        for (residual, total) in residuals.iter().zip(total.chunks_mut(2 * k * k)) {
            let mut factor = [0.0; BLOCK_ROWS];
            kernels.product(&residual[rows.clone()], &effects.weights[rows.clone()], &mut factor);
            for (j, column) in weighted.columns_mut().enumerate() {
                kernels.product(&factor, values.column(j), column);
            }
            let (plain, squared) = total.split_at_mut(k * k);
            kernels.cross(weighted, values, Part::Lower, plain);
            kernels.square(weighted);
            kernels.cross(weighted, squares, Part::Lower, squared);
        }
        Ok(())
    })
}

fn robust_statistic(
    effects: &Effects,
    column: &[f64],
    clusters: &[usize],
    residuals: &[Vec<f64>; 2],
) -> f64 {
    let sizes = residuals.iter().map(|residual| {
        effects.inner(column, residual).abs()
            / effects.score_variance(column, residual, clusters).sqrt()
    });
    sizes.fold(0.0, f64::max)
}

/// Adds `block` if its exact statistic passes, and then takes it out of the `residuals` too.
fn admit<'a>(
    regressions: &mut Regressions<'a>,
    block: Block<'a>,
    clusters: &[usize],
    residuals: &mut [Vec<f64>; 2],
    threshold: f64,
) -> Result<bool> {
    let effects = regressions.on_controls.effects;
    let column = combine(effects, std::slice::from_ref(&block), &[1.0])?;
    let own = regressions.on_controls.fit(&column)?.residual;
    let size = effects.inner(&own, &own);
    // Residuals are smaller than the noise by the share of the rows that the regression has used up.
    let kept = regressions.free_rows() as f64 / column.len() as f64;
    let passes = size > 1e-8 * effects.inner(&column, &column)
        && robust_statistic(effects, &own, clusters, residuals) * kept.sqrt() > threshold;
    if passes {
        regressions.add(block, &column)?;
        for residual in residuals {
            let coefficient = effects.inner(&own, residual) / size;
            effects.context.kernels.add_scaled(-coefficient, &own, residual);
        }
    }
    Ok(passes)
}
