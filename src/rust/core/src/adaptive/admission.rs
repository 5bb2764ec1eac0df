//! The exact tests of single columns, each given those that passed before it.

use super::block::Block;
use super::pair::Regressions;
use super::passes::column_of;
use super::products::Candidate;
use crate::{parallel, Result};

/// A round ends after this many candidates in a row have failed.
pub(super) const PATIENCE: usize = 3;
/// This many columns share their passes over C, as long as they hold no more than this many values.
const MOST_TOGETHER: usize = 8;
const ROOM: usize = 1 << 21;

pub(super) struct Trial<'a, 'b> {
    pub candidate: Candidate,
    pub block: Block<'a>,
    pub clusters: &'b [usize],
    /// Whether it is tried only if the one before has passed. Then it does not count as a failure.
    pub follows: bool,
}

/// Adds up to `room` of the `trials` to `regressions`, and gives those. They still need a refit.
pub(super) fn admit<'t, 'a, 'b>(
    regressions: &mut Regressions<'a>,
    trials: &'t [Trial<'a, 'b>],
    threshold: f64,
    room: usize,
) -> Result<Vec<&'t Trial<'a, 'b>>> {
    let effects = regressions.on_controls.effects;
    // Removing effects by iteration is too slow to spend on a column that may never be tested.
    let most = if effects.is_direct() { MOST_TOGETHER } else { 1 };
    let (mut admitted, mut failures) = (Vec::new(), 0);
    for batch in trials.chunks((ROOM / effects.weights.len()).clamp(1, most)) {
        let batch = &batch[usize::from(batch[0].follows && failures > 0)..];
        let columns = parallel::map(batch, |trial| Ok(column_of(effects, &trial.block)))?;
        let (mut owns, mut blocks) = (regressions.unexplained(columns)?, Vec::new());
        owns.reverse();
        for trial in batch {
            let Some(own) = owns.pop() else { break };
            if failures == PATIENCE || admitted.len() == room || (trial.follows && failures > 0) {
                continue;
            }
            if regressions.passes(&own, trial.clusters, threshold) {
                regressions.take_out(&own, &mut owns)?;
                blocks.push(trial.block.clone());
                admitted.push(trial);
                failures = 0;
            } else if !trial.follows {
                failures += 1;
            }
        }
        if !blocks.is_empty() {
            regressions.add(&blocks)?;
        }
        if failures == PATIENCE || admitted.len() == room {
            break;
        }
    }
    Ok(admitted)
}
