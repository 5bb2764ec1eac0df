//! The lasso with a small, dense quadratic loss.

use ndarray::ArrayView2;

use super::violation;
use crate::linalg::{Cholesky, Pivoting};
use crate::{Context, Result};

const MAX_ROUNDS: usize = 200;
const SWEEPS_PER_ROUND: usize = 3;
const SINGULAR: f64 = 1e-12;

pub struct Quadratic<'a> {
    pub hessian: ArrayView2<'a, f64>,
    pub penalties: &'a [f64],
    pub tolerance: f64,
}

impl Quadratic<'_> {
    /// Moves `x`, where the smooth part has `gradient`, to the minimum, and says if it got there.
    /// Coordinate descent finds the signs; an exact solve on them copes with correlated terms.
    pub fn minimize(
        &self,
        context: &Context,
        x: &mut [f64],
        mut gradient: Vec<f64>,
    ) -> Result<bool> {
        for _ in 0..MAX_ROUNDS {
            for _ in 0..SWEEPS_PER_ROUND {
                self.sweep(x, &mut gradient);
            }
            while !self.step_on_signs(context, x, &mut gradient)? {}
            if violation(x, &gradient, self.penalties) <= self.tolerance {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn set(&self, j: usize, value: f64, x: &mut [f64], gradient: &mut [f64]) {
        let change = value - x[j];
        if change != 0.0 {
            x[j] = value;
            gradient.iter_mut().zip(self.hessian.row(j)).for_each(|(g, h)| *g += change * h);
        }
    }

    fn sweep(&self, x: &mut [f64], gradient: &mut [f64]) {
        for j in 0..x.len() {
            let (curvature, penalty) = (self.hessian[[j, j]], self.penalties[j]);
            let pull = curvature * x[j] - gradient[j];
            // The copy of an active term sits exactly on its bound; rounding must not let it in.
            let stays_out = x[j] == 0.0 && pull.abs() <= penalty + self.tolerance;
            if curvature > 0.0 && !stays_out {
                let shrunk = (pull.abs() - penalty).max(0.0).copysign(pull);
                self.set(j, shrunk / curvature, x, gradient);
            }
        }
    }

    /// Heads for the minimum with the present signs. False if a coefficient hit zero on the way.
    fn step_on_signs(
        &self,
        context: &Context,
        x: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<bool> {
        let active: Vec<usize> =
            (0..x.len()).filter(|&j| x[j] != 0.0 || self.penalties[j] == 0.0).collect();
        let descent: Vec<f64> =
            active.iter().map(|&j| -gradient[j] - self.penalties[j] * x[j].signum()).collect();
        let step =
            Cholesky::of_submatrix(context, self.hessian, &active, Pivoting::Largest, SINGULAR)?
                .solve(&descent);
        let crossing = active
            .iter()
            .zip(&step)
            .filter(|&(&j, &step)| self.penalties[j] > 0.0 && x[j] * (x[j] + step) < 0.0)
            .map(|(&j, &step)| (j, -x[j] / step))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let length = crossing.map_or(1.0, |(_, length)| length);
        for (&j, &step) in active.iter().zip(&step) {
            let hits_zero = crossing.is_some_and(|(first, _)| first == j);
            self.set(j, if hits_zero { 0.0 } else { x[j] + length * step }, x, gradient);
        }
        Ok(crossing.is_none())
    }
}
