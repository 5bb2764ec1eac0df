//! The move M: what an intervention does to a function f of the treatment and the controls.
//!
//! For a velocity v, M f = v df/dD. For a whole change to G, M f = f(G) - f(D). The representer takes
//! M of the terms, and the score M of the CDF.

use super::Design;
use crate::linalg::{Kernels, Panel, Part};

#[derive(Clone)]
pub struct Move<'a> {
    /// M D, for each row of the data.
    pub velocity: &'a [f64],
    /// For a whole change, the variables after it.
    pub to: Option<Design<'a>>,
}

impl<'a> Move<'a> {
    pub fn along(velocity: &'a [f64]) -> Self {
        Self { velocity, to: None }
    }

    /// The root mean square of M D over `rows`, whose `weights` sum to one.
    pub fn size(&self, rows: &[usize], weights: &[f64], unit: f64) -> f64 {
        let squares =
            rows.iter().zip(weights).map(|(&row, w)| w * (self.velocity[row] / unit).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// What its representer adds to the diagonal of Σ w b b'. Terms that are almost collinear in the
    /// data are not so after a whole change, which would then give L extreme values. A change that
    /// moves no row by a `unit` gets that share, so that a tiny one has a nudge's representer.
    pub fn ridge(&self, unit: f64) -> f64 {
        let farthest = || self.velocity.iter().fold(0.0, |far, step| step.abs().max(far));
        self.to.as_ref().map_or(0.0, |_| (farthest() / unit).min(1.0))
    }
}

/// Some moves on a block of rows. Functions are given to it by their slopes in the treatment, or for
/// a whole change by their differences.
pub struct Moves {
    kernels: Kernels,
    velocities: Panel,
}

impl Moves {
    /// Each of `moves` under each of `factors`, which run fastest. A factor says how much each row
    /// counts, such as its weight or whether it is in a group.
    pub fn on(kernels: Kernels, moves: &[Move], rows: &[usize], factors: &[&[f64]]) -> Self {
        let mut velocities = Panel::zeros(rows.len(), moves.len() * factors.len());
        let pairs =
            moves.iter().flat_map(|each| factors.iter().map(move |&factors| (each, factors)));
        for ((each, factors), column) in pairs.zip(velocities.columns_mut()) {
            for ((value, &row), factor) in column.iter_mut().zip(rows).zip(factors) {
                *value = if each.to.is_some() { *factor } else { factor * each.velocity[row] };
            }
        }
        Self { kernels, velocities }
    }

    /// What multiplies a slope to give M f: a column for each move under each factor.
    pub fn velocities(&self) -> &Panel {
        &self.velocities
    }

    /// Adds `factor * M f` to `out`, row by row, for the move at `index`.
    pub fn add_rows(&self, index: usize, factor: f64, slope: &[f64], out: &mut [f64]) {
        self.kernels.add_product(factor, self.velocities.column(index), slope, out);
    }

    /// Adds the sum of M f over the rows to `total`, where the moves run within each function.
    pub fn add_sums(&self, slopes: &Panel, total: &mut [f64]) {
        self.kernels.cross(slopes, &self.velocities, Part::All, total);
    }
}
