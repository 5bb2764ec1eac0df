//! A control with its normal scores.

use super::block::Scaled;
use super::effects::Effects;
use super::{normal_scores, Control};
use crate::basis::BrokenLine;
use crate::screen::{moments, Moments};

pub(super) struct Scored<'a> {
    pub control: &'a Control<'a>,
    pub line: BrokenLine,
    pub scores: Vec<f64>,
    pub moments: Moments,
    /// How much of it the main fixed effect explains; see [`within_share`].
    pub persistence: f64,
}

impl<'a> Scored<'a> {
    pub fn new(control: &'a Control, effects: &Effects) -> Self {
        let line = normal_scores(control.values, effects.weights);
        let scores = line.at(control.values);
        let moments = moments(&scores, effects.weights);
        let persistence = effects.persistence(&scores, moments.scale.powi(2));
        Self { control, line, moments, scores, persistence }
    }

    /// The `clusters` if they share its values, so that a test of it must allow for them, or none.
    pub fn tested_by<'c>(&self, clusters: &'c [usize]) -> &'c [usize] {
        if self.control.count < self.scores.len() as f64 {
            clusters
        } else {
            &[]
        }
    }

    pub fn raw(&self) -> Scaled<'_> {
        Scaled::new(self.control.values, self.control.center, self.control.scale)
    }

    /// Once standardized, a dummy is its own score, which spares a pass one column.
    pub fn score(&self) -> Scaled<'_> {
        if self.control.is_dummy {
            return self.raw();
        }
        Scaled::new(&self.scores, self.moments.center, self.moments.scale.max(f64::EPSILON))
    }
}

/// The share of a product's variance that fixed effects leave, from the product of its controls'
/// `persistence`. A rough statistic takes all of that variance for noise, and is too small by as much.
pub(super) fn within_share(persistence: f64) -> f64 {
    (1.0 - persistence).max(0.02)
}
