//! Which columns are worth a test.
//!
//! Leaving a column out biases an estimate by the product of its two t statistics over the root of
//! the rows, in standard errors. On large data many columns are significant in one residual and
//! nothing in the other. They would cost time and remove no bias.

use super::effects::Effects;

/// A t statistic under this may be chance.
const CHANCE: f64 = 2.0;
/// With that in one residual and this share of the other's variance, the bias is a tenth of a
/// standard error.
const SLIGHT_SHARE: f64 = 1.0 / 400.0;

#[derive(Clone, Copy)]
pub(super) struct Evidence {
    /// The chi-square of a column that explains the slight share.
    slight: f64,
}

impl Evidence {
    pub fn new(effects: &Effects) -> Self {
        let weights = effects.weights;
        let effective = (weights.len() as f64).powi(2) / weights.iter().map(|w| w * w).sum::<f64>();
        Self { slight: SLIGHT_SHARE * effective.min(effects.free_rows() as f64) }
    }

    /// The larger of a column's chi-squares in the two residuals, or zero if it is harmless.
    pub fn of(self, [a, b]: [f64; 2]) -> f64 {
        if a.min(b) < CHANCE * CHANCE && a.max(b) < self.slight {
            0.0
        } else {
            a.max(b)
        }
    }
}
