//! Which controls get a broken line, and with how many pieces.

use std::sync::Arc;

use statrs::function::gamma::gamma_ur;

use super::block::{Block, Hats};
use super::effects::Effects;
use super::regression::Regression;
use super::{less, Scored};
use crate::cdf::Link;
use crate::{parallel, Result};

/// Every control gets a piece for this many rows a control, and one that bends for this many.
const ROWS_A_PIECE: usize = 100;
const ROWS_A_BENT_PIECE: usize = 25;
const FEWEST_PIECES: usize = 3;
const FEWEST_BENT_PIECES: usize = 4;
const MOST_PIECES: usize = 32;
/// On large data the bias of a jump within one piece would outgrow the standard error, so a control
/// that bends gets a further piece for this many rows.
const ROWS_A_FURTHER_PIECE: usize = 400;
const MOST_BENT_PIECES: usize = 128;
const TEST_PIECES: usize = 6;
const TEST_LEVEL: f64 = 0.01;
/// Many pieces take more evidence. Given by chance, they would move an estimate for nothing.
const FREE_LEVEL: f64 = 1e-4;

impl Scored<'_> {
    /// A broken line in z(x) between its quantiles, or a level for each value if they are as few.
    pub(super) fn broken_line(&self, pieces: usize) -> Block<'_> {
        match self.knots(pieces) {
            knots if knots.len() < 2 => Block::Line(self.score()),
            knots => Block::Hats(Arc::new(Hats::new(&self.scores, knots))),
        }
    }

    pub(super) fn knots(&self, pieces: usize) -> Vec<f64> {
        let scores = &self.line.values;
        let (low, high) = (scores[0], scores[scores.len() - 1]);
        let mut knots = if scores.len() <= pieces + 1 {
            scores.clone()
        } else {
            let inner = (1..pieces).map(|j| Link::Probit.quantile(j as f64 / pieces as f64));
            let inner = inner.filter(|&knot| low + 1e-6 < knot && knot < high - 1e-6);
            [low].into_iter().chain(inner).chain([high]).collect()
        };
        knots.dedup();
        knots
    }
}

/// The simplest line that a broken one does not clearly beat.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bend {
    Straight,
    /// One in z(x), as for an amount that acts through its logarithm. It needs few pieces, so it
    /// matters little whether the user took that logarithm.
    InScores,
    Free,
}

/// How each control bends, at the worse of the `residuals` of a regression on straight lines.
pub(super) fn test_bends(
    effects: &Effects,
    controls: &[&Scored],
    clusters: &[usize],
    residuals: [&[f64]; 2],
    free_rows: usize,
) -> Result<Vec<Bend>> {
    let noise = residuals.map(|residual| effects.noise(residual, free_rows));
    let is_large = |statistic: f64, columns: usize, level: f64| {
        let is_testable = columns > 0 && statistic > 0.0 && statistic.is_finite();
        is_testable && gamma_ur(columns as f64 / 2.0, statistic / 2.0) < level
    };
    parallel::map(controls, |control| {
        let with = |block| Regression::new(effects, vec![Block::Line(control.raw()), block]);
        let (broken, mut bend) = (with(control.broken_line(TEST_PIECES))?, Bend::Straight);
        for (j, explained) in broken.explained(residuals)?.into_iter().enumerate() {
            let residual = residuals[j];
            let noise = match control.tested_by(clusters) {
                [] => noise[j],
                clusters => {
                    let bent = less(residual.to_vec(), &broken.fit(residual)?.residual);
                    noise[j].max(effects.score_variance(&bent, residual, clusters) / explained)
                }
            };
            if is_large(explained / noise, broken.rank().saturating_sub(1), TEST_LEVEL) {
                let scored = with(Block::Line(control.score()))?;
                let beyond = (explained - scored.explained(residuals)?[j]) / noise;
                if is_large(beyond, broken.rank().saturating_sub(scored.rank()), FREE_LEVEL) {
                    return Ok(Bend::Free);
                }
                bend = Bend::InScores;
            }
        }
        Ok(bend)
    })
}

/// The pieces of each control. With one, it stays straight.
pub(super) fn count_pieces(controls: &[&Scored], bends: &[Bend], free_rows: usize) -> Vec<usize> {
    let free = bends.iter().filter(|&&bend| bend == Bend::Free).count().max(2);
    let pieces = |(control, bend): (&&Scored, &Bend)| {
        let rows = free_rows.min(control.control.count as usize);
        let for_all = (rows / (ROWS_A_PIECE * bends.len())).min(MOST_PIECES);
        let most = (rows / ROWS_A_FURTHER_PIECE).clamp(MOST_PIECES, MOST_BENT_PIECES);
        match bend {
            Bend::Straight if for_all < FEWEST_PIECES => 1,
            Bend::Straight => for_all,
            Bend::InScores => for_all.max(FEWEST_BENT_PIECES),
            Bend::Free => {
                (rows / (ROWS_A_BENT_PIECE * free)).clamp(FEWEST_BENT_PIECES, most).max(for_all)
            }
        }
    };
    controls.iter().zip(bends).map(pieces).collect()
}
