//! A damped Newton method that advances several thresholds in step, so they share each pass.

use super::likelihood::{Evaluation, Likelihood, Trial, LINK_COST};
use super::steps::Stepper;
use super::{CdfFit, Slice};
use crate::basis::Sparse;
use crate::lasso::largest;
use crate::{parallel, Result};

const ARMIJO: f64 = 1e-4;
/// Changes of the objective below this are rounding.
const NOISE: f64 = 1e-12;
const BACKTRACK: f64 = 0.3;
const SHORTEST_STEP: f64 = 1e-12;
/// Terms have variance one, so a longer move than this only reflects a flat Hessian.
const LONGEST_MOVE: f64 = 8.0;
/// Over a move this short, the mean of the two gradients gives the change in the loss.
const SHORT_MOVE: f64 = 0.03;
/// The Hessian is good enough while each step cuts the violation to this share.
const GOOD_PROGRESS: f64 = 0.15;
const MAX_PATIENCE: usize = 100;
/// Only the first Hessians may come from a part of the rows. A start without terms takes about four.
const ROUGH_HESSIANS: usize = 6;

pub(super) struct Problem<'a, S> {
    pub slice: Slice,
    pub terms: &'a [usize],
    pub x: Vec<f64>,
    pub stepper: S,
    pub converged: bool,
    /// Whether its Hessians need all rows. A part of them can miss a rare term, and then it points
    /// to steps that are far too long.
    pub needs_all_rows: bool,
}

impl<'a, S> Problem<'a, S> {
    pub fn new(slice: Slice, terms: &'a [usize], start: Vec<f64>, stepper: S) -> Self {
        Self { slice, terms, x: start, stepper, converged: false, needs_all_rows: false }
    }

    /// See [`Likelihood::stride`].
    pub fn stride(&self, likelihood: &Likelihood) -> usize {
        if self.needs_all_rows {
            1
        } else {
            likelihood.stride(&self.x)
        }
    }

    pub fn into_fit(self) -> CdfFit {
        let fit = Sparse { terms: self.terms.to_vec(), coefficients: self.x };
        CdfFit { fit, converged: self.converged }
    }
}

struct Search<'a, 'b, S> {
    problem: &'b mut Problem<'a, S>,
    at: Evaluation,
    violation: f64,
    target: Vec<f64>,
    /// The share of the way to `target` to try next; `None` when a new target is due.
    length: Option<f64>,
    /// Passes since the Hessian was computed.
    age: usize,
    /// The share of the violation that the last step left.
    progress: f64,
    renewals: usize,
    /// That of the next Hessian.
    stride: usize,
}

impl<'a, S: Stepper> Search<'a, '_, S> {
    /// Renews the Hessian once the passes spent on a poor one would have paid for it.
    fn needs_hessian(&self) -> bool {
        let size = self.problem.terms.len();
        let patience =
            (size * size / 2 / (3 * size + LINK_COST) / self.stride + 1).min(MAX_PATIENCE);
        let is_poor = self.age >= patience && self.progress > GOOD_PROGRESS;
        self.length.is_none() && (is_poor || !self.problem.stepper.has_hessian())
    }

    /// About how many multiply-adds the next trial takes to choose.
    fn cost(&self, rows: usize) -> usize {
        let square = self.problem.terms.len().pow(2);
        if self.needs_hessian() {
            rows * (square + 2 * LINK_COST) / self.stride
        } else {
            20 * square
        }
    }

    fn next_trial(&mut self, likelihood: &Likelihood) -> Result<Trial<'a>> {
        let renew = self.needs_hessian();
        let (context, problem) = (likelihood.sample.context, &mut *self.problem);
        let length = match self.length {
            Some(length) => length,
            None => {
                if renew {
                    let hessian = likelihood.hessian(
                        problem.terms,
                        problem.slice,
                        &problem.x,
                        self.stride,
                    )?;
                    problem.stepper.set_hessian(context, hessian)?;
                    (self.age, self.renewals) = (0, self.renewals + 1);
                }
                self.target = problem.stepper.propose(context, &problem.x, &self.at.gradient)?;
                (LONGEST_MOVE / distance(&self.target, &problem.x)).min(1.0)
            }
        };
        self.length = Some(length);
        if self.stride > 1 && (length < 1.0 || self.renewals == ROUGH_HESSIANS) {
            (problem.needs_all_rows, self.stride, self.age) = (true, 1, MAX_PATIENCE + 1);
        }
        let toward = problem.x.iter().zip(&self.target);
        let x: Vec<f64> = toward.map(|(x, target)| x + length * (target - x)).collect();
        Ok(Trial {
            slice: problem.slice,
            terms: problem.terms,
            needs_loss: distance(&x, &problem.x) > SHORT_MOVE,
            x,
        })
    }

    fn judge(&mut self, likelihood: &Likelihood, trial: Trial, mut found: Evaluation) {
        let Trial { x: trial, needs_loss, .. } = trial;
        let (kernels, problem) = (likelihood.sample.context.kernels, &mut *self.problem);
        let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect();
        let step: Vec<f64> = difference(&trial, &problem.x);
        let penalty_change = problem.stepper.penalty(&trial) - problem.stepper.penalty(&problem.x);
        let promised = (kernels.dot(&step, &self.at.gradient) + penalty_change).min(0.0);
        if !needs_loss {
            let slopes =
                kernels.dot(&step, &self.at.gradient) + kernels.dot(&step, &found.gradient);
            found.loss = self.at.loss + 0.5 * slopes;
        }
        self.age += 1;
        if found.loss - self.at.loss + penalty_change <= ARMIJO * promised + NOISE {
            problem.stepper.learn(kernels, step, difference(&found.gradient, &self.at.gradient));
            let violation = problem.stepper.violation(&trial, &found.gradient);
            self.progress = violation / self.violation;
            (problem.x, self.at, self.violation, self.length) = (trial, found, violation, None);
        } else {
            self.length = self.length.map(|length| length * BACKTRACK);
        }
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    largest(a.iter().zip(b).map(|(a, b)| (a - b).abs()))
}

/// Minimises each problem over its terms, and records whether its optimality conditions hold.
pub(super) fn minimize<'a, S: Stepper>(
    likelihood: &Likelihood,
    problems: &mut [Problem<'a, S>],
    tolerance: f64,
) -> Result<()> {
    if problems.is_empty() {
        return Ok(());
    }
    let start = |problem: &Problem<'a, S>| Trial {
        slice: problem.slice,
        terms: problem.terms,
        x: problem.x.clone(),
        needs_loss: true,
    };
    let evaluations = likelihood.evaluate(&Vec::from_iter(problems.iter().map(start)))?;
    let mut open: Vec<Search<S>> = problems
        .iter_mut()
        .zip(evaluations)
        .map(|(problem, at)| {
            let violation = problem.stepper.violation(&problem.x, &at.gradient);
            Search {
                stride: problem.stride(likelihood),
                renewals: 0,
                problem,
                at,
                violation,
                target: Vec::new(),
                length: None,
                age: 0,
                progress: 0.0,
            }
        })
        .collect();
    for iteration in 0..=likelihood.settings.max_iterations {
        open.retain_mut(|search| {
            search.problem.converged = search.violation <= tolerance;
            !search.problem.converged && search.length.unwrap_or(1.0) > SHORTEST_STEP
        });
        if open.is_empty() || iteration == likelihood.settings.max_iterations {
            break;
        }
        let cost = open.iter().map(|search| search.cost(likelihood.sample.weights.len())).sum();
        let trials =
            parallel::map_costing(cost, &mut open, |search| search.next_trial(likelihood))?;
        let evaluations = likelihood.evaluate(&trials)?;
        for ((search, trial), found) in open.iter_mut().zip(trials).zip(evaluations) {
            search.judge(likelihood, trial, found);
        }
    }
    Ok(())
}
