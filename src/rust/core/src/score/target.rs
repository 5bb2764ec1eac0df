//! The part of the outcome's distribution that an effect is averaged over.

use crate::outcome::kernel;

#[derive(Clone, Copy)]
pub enum Span {
    Interval { from: f64, to: f64 },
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
    /// The position of the point target at this quantile.
    pub point: usize,
    pub value: f64,
    pub level: f64,
    /// One over the density, negative at the lower end.
    pub factor: f64,
    /// How much an outcome equal to the quantile counts as below it.
    pub tie: f64,
}

#[derive(Clone)]
pub struct Target {
    /// Nodes of the CDF with their quadrature weights.
    pub nodes: Vec<(usize, f64)>,
    pub span: Span,
    pub mass: Mass,
    pub ends: Vec<End>,
}

fn rank(y: f64, value: f64, tie: f64) -> f64 {
    f64::from(y < value) + tie * f64::from(y == value)
}

impl Span {
    /// What the integral of the CDF over the span predicts: the same integral of 1{Y <= y}.
    pub fn observed(self, y: f64) -> f64 {
        match self {
            Span::Interval { from, to } => to - y.max(from).min(to),
            Span::Point(value) => f64::from(y <= value),
        }
    }
}

impl Mass {
    pub fn of(self, y: f64) -> f64 {
        match self {
            Mass::Known(width) => width,
            Mass::Between { lower, upper } => rank(y, upper, 0.5) - rank(y, lower, 0.5),
            Mass::Density { at, bandwidth } => kernel(y - at, bandwidth),
        }
    }
}

impl End {
    /// T(τ) / a(q) = (1{Y < q} + tie * 1{Y = q} - τ) / f(q), with the sign that it has in the score.
    pub fn term(&self, y: f64) -> f64 {
        self.factor * (rank(y, self.value, self.tie) - self.level)
    }
}
