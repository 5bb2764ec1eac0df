//! How the treatment is nudged, and for whom.

use super::ranks::Follow;
use super::target::Target;
use crate::basis::Move;

pub struct Intervention<'a> {
    pub movement: Move<'a>,
    pub correction: Correction<'a>,
    /// A whole change may have its own, in the place of the plan's.
    pub targets: Option<Vec<Target>>,
    /// With it, those are for the people now in each range.
    pub follow: Option<Follow<'a>>,
}

/// What the score owes to a velocity that was itself estimated.
pub enum Correction<'a> {
    None,
    /// An estimated centre adds `direction` times the effect of the intervention `shift`.
    Center {
        direction: &'a [f64],
        shift: usize,
    },
    /// A target distribution adds these.
    Projections(Vec<Projection<'a>>),
}

/// Adds `offset * mean(projector * S)` to Γ. The mean is one coefficient of a regression of the
/// slope S on functions of the treatment.
pub struct Projection<'a> {
    pub projector: &'a [f64],
    pub offset: &'a [f64],
}

impl Intervention<'_> {
    pub(super) fn projections(&self) -> &[Projection<'_>] {
        match &self.correction {
            Correction::Projections(projections) => projections,
            Correction::None | Correction::Center { .. } => &[],
        }
    }
}

/// A partition of the rows. Each group gets the effect of nudging it alone.
pub struct Groups {
    pub count: usize,
    /// Each row's group, per repeat; empty when all rows form one group.
    pub labels: Vec<Vec<usize>>,
}

impl Groups {
    pub fn everyone() -> Self {
        Self { count: 1, labels: Vec::new() }
    }

    /// For each group, the `values` of the rows with its label, and zero for the others.
    pub(super) fn split(&self, labels: &[usize], values: &[f64]) -> Vec<Vec<f64>> {
        let mut parts = vec![vec![0.0; labels.len()]; self.count];
        for (i, (&label, &value)) in labels.iter().zip(values).enumerate() {
            parts[label][i] = value;
        }
        parts
    }

    pub(super) fn of(&self, repeat: usize, rows: &[usize]) -> Vec<usize> {
        match self.labels.get(repeat) {
            Some(labels) => rows.iter().map(|&row| labels[row]).collect(),
            None => vec![0; rows.len()],
        }
    }
}
