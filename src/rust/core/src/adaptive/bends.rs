//! Which controls get a broken line, and with how many pieces.

use statrs::function::gamma::gamma_ur;

use super::block::Block;
use super::effects::Effects;
use super::regression::Regression;
use super::Scored;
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

impl Scored<'_> {
    /// A broken line in z(x) between its quantiles, or a level for each value if they are as few.
    pub(super) fn broken_line(&self, pieces: usize) -> Block<'_> {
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
        if knots.len() < 2 {
            return Block::Line(self.score());
        }
        Block::hats(&self.scores, knots)
    }
}

/// Whether a broken line beats a straight one for each control, in either of the `residuals` of a
/// regression on the straight ones.
pub(super) fn test_bends(
    effects: &Effects,
    controls: &[&Scored],
    residuals: &[Vec<f64>; 2],
    free_rows: usize,
) -> Result<Vec<bool>> {
    let noise = residuals.each_ref().map(|residual| effects.noise(residual, free_rows));
    parallel::map(controls, |control| {
        let blocks = vec![Block::Line(control.raw()), control.broken_line(TEST_PIECES)];
        let regression = Regression::new(effects, blocks)?;
        let freedom = regression.rank().saturating_sub(1) as f64;
        for (residual, noise) in residuals.iter().zip(noise) {
            let statistic = regression.explained(residual)? / noise;
            let is_testable = freedom > 0.0 && statistic > 0.0 && statistic.is_finite();
            if is_testable && gamma_ur(freedom / 2.0, statistic / 2.0) < TEST_LEVEL {
                return Ok(true);
            }
        }
        Ok(false)
    })
}

/// The pieces of each control, given which of them bend. With one, it stays straight.
pub fn count_pieces(bends: &[bool], free_rows: usize) -> Vec<usize> {
    let for_all = (free_rows / (ROWS_A_PIECE * bends.len().max(1))).min(MOST_PIECES);
    let bending = bends.iter().filter(|&&bends| bends).count().max(2);
    let most = (free_rows / ROWS_A_FURTHER_PIECE).clamp(MOST_PIECES, MOST_BENT_PIECES);
    let bent = (free_rows / (ROWS_A_BENT_PIECE * bending)).clamp(FEWEST_BENT_PIECES, most);
    let straight = if for_all < FEWEST_PIECES { 1 } else { for_all };
    bends.iter().map(|&bends| if bends { bent.max(for_all) } else { straight }).collect()
}
