//! The move M: what an intervention does to a function f of the treatment and the controls.
//!
//! For a velocity v, M f = v df/dD. For a whole change to G, M f = f(G) - f(D). The representer takes
//! M of the terms, and the score M of the CDF.

use crate::linalg::{Kernels, Panel, Part, View};

/// Each slice has a value for every row of the data.
#[derive(Clone, Copy)]
pub enum Move<'a> {
    Along(&'a [f64]),
    To { doses: &'a [f64], from: &'a [f64] },
}

impl<'a> Move<'a> {
    /// Those after a whole change.
    pub fn doses(&self) -> Option<&'a [f64]> {
        match *self {
            Move::Along(_) => None,
            Move::To { doses, .. } => Some(doses),
        }
    }

    /// M D.
    pub fn step(&self, row: usize) -> f64 {
        match self {
            Move::Along(velocity) => velocity[row],
            Move::To { doses, from } => doses[row] - from[row],
        }
    }

    /// The root mean square of M D over `rows`, whose `weights` sum to one.
    pub fn size(&self, rows: &[usize], weights: &[f64], unit: f64) -> f64 {
        let squares = rows.iter().zip(weights).map(|(&row, w)| w * (self.step(row) / unit).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// What its representer adds to the diagonal of Σ w b b'. Terms that are almost collinear in the
    /// data are not so after a whole change, which would then give L extreme values. A change that
    /// moves no row by a `unit` gets that share, so that a tiny one has a nudge's representer.
    pub fn ridge(&self, unit: f64) -> f64 {
        let rows = 0..self.doses().map_or(0, <[f64]>::len);
        (rows.fold(0.0, |far, row| self.step(row).abs().max(far)) / unit).min(1.0)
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
                *value = match each {
                    Move::Along(velocity) => factor * velocity[row],
                    Move::To { .. } => *factor,
                };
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
    pub fn add_sums(&self, slopes: View, total: &mut [f64]) {
        self.kernels.cross_views(slopes, (&self.velocities).into(), Part::All, total);
    }
}
