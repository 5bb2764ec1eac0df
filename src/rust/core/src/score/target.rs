//! The part of the outcome's distribution that an effect is averaged over.

use crate::cdf::Outcome;
use crate::outcome::kernel;

/// What the fitted CDF, summed over a target's slices, is compared with.
#[derive(Clone, Copy)]
pub enum Observed {
    /// The same sum of the slices' responses.
    Responses,
    /// The integral of 1{Y <= y}, which that sum approximates.
    Interval { from: f64, to: f64 },
    /// 1{Y <= y} at one y.
    Point(f64),
}

/// What the sum of effects is divided by.
#[derive(Clone, Copy)]
pub enum Mass {
    /// The width of a range of quantiles.
    Known(f64),
    /// The share of outcomes between fixed ends, with ties at an end counting half.
    Between { lower: f64, upper: f64 },
    /// The density at a point, which gives the effect on a quantile.
    Density { at: f64, bandwidth: f64 },
}

/// An end that is an estimated quantile, and so adds a term to the score.
#[derive(Clone, Copy)]
pub struct End {
    /// The position of the target that gives a(q) at this quantile.
    pub point: usize,
    pub value: f64,
    pub level: f64,
    /// What turns a(q) into minus the effect on the quantile. It is negative at a lower end.
    pub factor: f64,
    /// How much an outcome equal to the quantile counts as below it.
    pub tie: f64,
}

/// An end whose quantile a whole change takes `from` one value `to` another. It adds the integral
/// between them of its level less 1{Y <= y} to the score.
#[derive(Clone, Copy)]
pub struct Shift {
    pub from: f64,
    pub to: f64,
    /// `None` for an end in the outcome's units, whose level is the mean of 1{Y <= from}.
    pub level: Option<f64>,
    /// Negative at a lower end.
    pub sign: f64,
    /// Whether `from` is a mass point. If not, a row on it counts as half below, as for an [`End`].
    pub is_fixed: bool,
}

impl Shift {
    fn term(&self, outcome: Outcome, row: usize) -> f64 {
        let level = self.level.unwrap_or_else(|| outcome.below(row, self.from, 0.5));
        let is_point = outcome.steps.map_or(true, |steps| steps[row] == 0.0);
        let below = match is_point && !self.is_fixed && outcome.values[row] == self.from {
            true => 0.5 * (self.to - self.from),
            false => outcome.shortfall(row, self.to) - outcome.shortfall(row, self.from),
        };
        self.sign * (level * (self.to - self.from) - below)
    }
}

#[derive(Clone)]
pub struct Target {
    /// The positions of slices, with their weights.
    pub slices: Vec<(usize, f64)>,
    pub observed: Observed,
    pub mass: Mass,
    pub ends: Vec<End>,
    pub shifts: Vec<Shift>,
}

impl Target {
    pub(super) fn shifted(&self, outcome: Outcome, row: usize) -> f64 {
        self.shifts.iter().map(|shift| shift.term(outcome, row)).sum()
    }
}

impl Observed {
    /// The part that does not come from the slices' responses.
    pub(super) fn beside_responses(self, y: f64) -> f64 {
        match self {
            Observed::Responses => 0.0,
            Observed::Interval { from, to } => to - y.max(from).min(to),
            Observed::Point(value) => f64::from(y <= value),
        }
    }
}

impl Mass {
    pub fn of(self, outcome: Outcome, row: usize) -> f64 {
        match self {
            Mass::Known(width) => width,
            Mass::Between { lower, upper } => {
                outcome.below(row, upper, 0.5) - outcome.below(row, lower, 0.5)
            }
            Mass::Density { at, bandwidth } => kernel(outcome.values[row] - at, bandwidth),
        }
    }
}

impl End {
    /// T(τ) / a(q), with the sign that it has in the score.
    pub fn term(&self, outcome: Outcome, row: usize) -> f64 {
        self.factor * (outcome.below(row, self.value, self.tie) - self.level)
    }
}
