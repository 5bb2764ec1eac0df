//! The two penalties on the likelihood, each with its own way to take a Newton step.
//!
//! A Hessian costs many gradients, so both keep an old one and mend it with BFGS updates.

use std::sync::Arc;

use ndarray::{aview1, Array2};

use crate::lasso::{largest, violation, Quadratic};
use crate::linalg::{Cholesky, Kernels, Pivoting};
use crate::{Context, Result};

const SINGULAR: f64 = 1e-13;

/// Gradients passed in are those of the likelihood alone.
pub(super) trait Stepper: Send {
    fn penalty(&self, x: &[f64]) -> f64;
    fn violation(&self, x: &[f64], gradient: &[f64]) -> f64;
    fn has_hessian(&self) -> bool;
    fn set_hessian(&mut self, context: &Context, hessian: Array2<f64>) -> Result<()>;
    /// Takes in that moving by `step` changed the gradient by `change`.
    fn learn(&mut self, kernels: Kernels, step: Vec<f64>, change: Vec<f64>);
    /// The point that minimises the quadratic model around `x`.
    fn propose(&self, context: &Context, x: &[f64], gradient: &[f64]) -> Result<Vec<f64>>;
}

/// A ridge on all coefficients but the first, the intercept.
#[derive(Clone)]
pub(super) struct RidgeStep {
    ridge: f64,
    /// Shared, so that neighbouring thresholds can start from the same one.
    factor: Option<Arc<Cholesky>>,
    updates: Vec<Update>,
}

#[derive(Clone)]
struct Update {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

impl RidgeStep {
    pub fn new(ridge: f64) -> Self {
        Self { ridge, factor: None, updates: Vec::new() }
    }

    fn with_ridge(&self, x: &[f64], gradient: &[f64]) -> Vec<f64> {
        let mut total = gradient.to_vec();
        total.iter_mut().zip(x).skip(1).for_each(|(g, x)| *g += self.ridge * x);
        total
    }
}

impl Stepper for RidgeStep {
    fn penalty(&self, x: &[f64]) -> f64 {
        0.5 * self.ridge * x[1..].iter().map(|x| x * x).sum::<f64>()
    }

    fn violation(&self, x: &[f64], gradient: &[f64]) -> f64 {
        largest(self.with_ridge(x, gradient).into_iter().map(f64::abs))
    }

    fn has_hessian(&self) -> bool {
        self.factor.is_some()
    }

    fn set_hessian(&mut self, context: &Context, mut hessian: Array2<f64>) -> Result<()> {
        hessian.diag_mut().iter_mut().skip(1).for_each(|h| *h += self.ridge);
        let factor = Cholesky::new(context, hessian.view(), Pivoting::Largest, SINGULAR)?;
        self.factor = Some(Arc::new(factor));
        self.updates.clear();
        Ok(())
    }

    fn learn(&mut self, kernels: Kernels, step: Vec<f64>, change: Vec<f64>) {
        let change = self.with_ridge(&step, &change);
        let curvature = kernels.dot(&step, &change);
        if curvature > 0.0 {
            self.updates.push(Update { step, change, curvature });
        }
    }

    /// The two-loop recursion of limited-memory BFGS, around the factored Hessian.
    fn propose(&self, context: &Context, x: &[f64], gradient: &[f64]) -> Result<Vec<f64>> {
        let kernels = context.kernels;
        let mut direction = self.with_ridge(x, gradient);
        let mut weights = Vec::with_capacity(self.updates.len());
        for update in self.updates.iter().rev() {
            let weight = kernels.dot(&update.step, &direction) / update.curvature;
            kernels.add_scaled(-weight, &update.change, &mut direction);
            weights.push(weight);
        }
        if let Some(factor) = &self.factor {
            direction = factor.solve(&direction);
        }
        for (update, weight) in self.updates.iter().zip(weights.into_iter().rev()) {
            let back = kernels.dot(&update.change, &direction) / update.curvature;
            kernels.add_scaled(weight - back, &update.step, &mut direction);
        }
        Ok(x.iter().zip(direction).map(|(x, d)| x - d).collect())
    }
}

/// The lasso's penalty, minimised by proximal Newton steps. Slopes without it get a ridge.
pub(super) struct LassoStep<'a> {
    penalties: &'a [f64],
    ridge: f64,
    tolerance: f64,
    hessian: Array2<f64>,
}

impl<'a> LassoStep<'a> {
    pub fn new(penalties: &'a [f64], ridge: f64, tolerance: f64) -> Self {
        Self { penalties, ridge, tolerance, hessian: Array2::zeros((0, 0)) }
    }

    fn ridged(&self) -> impl Iterator<Item = usize> + 'a {
        let penalties = self.penalties;
        (1..penalties.len()).filter(move |&j| penalties[j] == 0.0)
    }

    fn with_ridge(&self, x: &[f64], gradient: &[f64]) -> Vec<f64> {
        let mut total = gradient.to_vec();
        self.ridged().for_each(|j| total[j] += self.ridge * x[j]);
        total
    }
}

impl Stepper for LassoStep<'_> {
    fn penalty(&self, x: &[f64]) -> f64 {
        let lasso: f64 = x.iter().zip(self.penalties).map(|(x, penalty)| penalty * x.abs()).sum();
        lasso + 0.5 * self.ridge * self.ridged().map(|j| x[j] * x[j]).sum::<f64>()
    }

    fn violation(&self, x: &[f64], gradient: &[f64]) -> f64 {
        violation(x, &self.with_ridge(x, gradient), self.penalties)
    }

    fn has_hessian(&self) -> bool {
        !self.hessian.is_empty()
    }

    fn set_hessian(&mut self, _: &Context, hessian: Array2<f64>) -> Result<()> {
        self.hessian = hessian;
        self.ridged().for_each(|j| self.hessian[[j, j]] += self.ridge);
        Ok(())
    }

    fn learn(&mut self, kernels: Kernels, step: Vec<f64>, change: Vec<f64>) {
        let change = self.with_ridge(&step, &change);
        let expected = self.hessian.dot(&aview1(&step)).to_vec();
        let (seen, modelled) = (kernels.dot(&step, &change), kernels.dot(&step, &expected));
        if seen > 0.0 && modelled > 0.0 {
            for ((i, j), entry) in self.hessian.indexed_iter_mut() {
                *entry += change[i] * change[j] / seen - expected[i] * expected[j] / modelled;
            }
        }
    }

    fn propose(&self, context: &Context, x: &[f64], gradient: &[f64]) -> Result<Vec<f64>> {
        let model = Quadratic {
            hessian: self.hessian.view(),
            penalties: self.penalties,
            tolerance: 0.1 * self.tolerance,
        };
        // An unfinished inner solve still descends, and the caller checks the true conditions.
        let mut target = x.to_vec();
        model.minimize(context, &mut target, self.with_ridge(x, gradient))?;
        Ok(target)
    }
}
