//! Lassos over many terms: solve on a few, check on all, and repeat.

use super::violation;
use crate::basis::Sparse;
use crate::Result;

const MAX_ROUNDS: usize = 60;
const MIN_GROWTH: usize = 8;
/// Terms this close to their bound join the working set early, which often saves a full check.
const NEAR_BOUND: f64 = 0.85;

/// A lasso on the terms of its `start` alone, with a penalty for each of them.
pub struct Restricted<'a> {
    pub id: usize,
    pub start: &'a Sparse,
    pub penalties: Vec<f64>,
}

/// A family of convex losses over the same terms, told apart by an `id`.
pub trait SmoothLoss: Sync {
    /// The minimiser of each problem, and whether it was reached.
    fn minimize(&self, problems: &[Restricted]) -> Result<Vec<(Vec<f64>, bool)>>;
    /// The gradients over all terms. One call covers all lassos, so they share a pass.
    fn gradients(&self, ids: &[usize], fits: &[&Sparse]) -> Result<Vec<Vec<f64>>>;
    fn tolerance(&self, id: usize) -> f64;
    /// Whether the gradient at the start picks a good first working set. If not, the unpenalised
    /// terms are fitted before the first look.
    fn looks_first(&self) -> bool;
}

pub struct Lasso {
    pub id: usize,
    /// One per term; zero for the unpenalised.
    pub penalties: Vec<f64>,
    /// After a solve, the non-zero and the unpenalised terms.
    pub fit: Sparse,
    pub converged: bool,
    /// From the latest check. It does not depend on the penalties, so it guides the next solve.
    gradient: Vec<f64>,
    /// Whether the fit has stayed where it was at that check.
    is_checked: bool,
}

impl Lasso {
    /// `start` must hold every unpenalised term.
    pub fn new(id: usize, penalties: Vec<f64>, start: Sparse) -> Self {
        Self {
            id,
            penalties,
            fit: start,
            converged: false,
            gradient: Vec::new(),
            is_checked: false,
        }
    }

    fn grow(&mut self) {
        let pressure = |j: usize| self.gradient[j].abs() / self.penalties[j];
        let mut candidates: Vec<usize> = (0..self.gradient.len())
            .filter(|&j| pressure(j) > NEAR_BOUND && self.fit.terms.binary_search(&j).is_err())
            .collect();
        candidates.sort_by(|&a, &b| pressure(b).total_cmp(&pressure(a)));
        candidates.truncate(MIN_GROWTH.max(self.fit.terms.len()));
        candidates.extend(&self.fit.terms);
        candidates.sort_unstable();
        self.fit = Sparse { coefficients: self.fit.on(&candidates), terms: candidates };
    }

    fn restricted(&self) -> Restricted<'_> {
        let penalties = self.fit.terms.iter().map(|&j| self.penalties[j]).collect();
        Restricted { id: self.id, start: &self.fit, penalties }
    }

    fn is_optimal(&self, tolerance: f64) -> bool {
        let mut coefficients = vec![0.0; self.penalties.len()];
        for (&term, &coefficient) in self.fit.terms.iter().zip(&self.fit.coefficients) {
            coefficients[term] = coefficient;
        }
        // The check sums in another order than the solver did, so it needs a little room.
        violation(&coefficients, &self.gradient, &self.penalties) <= 2.0 * tolerance
    }

    fn drop_zeros(&mut self) {
        let pairs = self.fit.terms.iter().copied().zip(self.fit.coefficients.iter().copied());
        let (terms, coefficients) =
            pairs.filter(|&(term, value)| value != 0.0 || self.penalties[term] == 0.0).unzip();
        self.fit = Sparse { terms, coefficients };
    }
}

fn update_gradients(loss: &impl SmoothLoss, lassos: &mut [&mut Lasso]) -> Result<()> {
    let ids: Vec<usize> = lassos.iter().map(|lasso| lasso.id).collect();
    let fits: Vec<&Sparse> = lassos.iter().map(|lasso| &lasso.fit).collect();
    let gradients = loss.gradients(&ids, &fits)?;
    for (lasso, gradient) in lassos.iter_mut().zip(gradients) {
        (lasso.gradient, lasso.is_checked) = (gradient, true);
    }
    Ok(())
}

/// Solves the lassos side by side. Each ends converged only if its conditions hold on all terms.
pub fn solve_lassos(loss: &impl SmoothLoss, lassos: &mut [&mut Lasso]) -> Result<()> {
    let mut open: Vec<&mut Lasso> = lassos.iter_mut().map(|lasso| &mut **lasso).collect();
    if open.iter().any(|lasso| lasso.gradient.is_empty()) && loss.looks_first() {
        update_gradients(loss, &mut open)?;
    }
    for _ in 0..MAX_ROUNDS {
        open.iter_mut().for_each(|lasso| lasso.grow());
        let solutions =
            loss.minimize(&Vec::from_iter(open.iter().map(|lasso| lasso.restricted())))?;
        for (lasso, solution) in open.iter_mut().zip(solutions) {
            lasso.is_checked &= solution.0 == lasso.fit.coefficients;
            (lasso.fit.coefficients, lasso.converged) = solution;
        }
        open.retain(|lasso| lasso.converged);
        if open.is_empty() {
            break;
        }
        // New penalties often leave a solution as it was, and then its gradient too.
        if open.iter().any(|lasso| !lasso.is_checked) {
            update_gradients(loss, &mut open)?;
        }
        for lasso in &mut open {
            lasso.converged = lasso.is_optimal(loss.tolerance(lasso.id));
        }
        open.retain(|lasso| !lasso.converged);
    }
    lassos.iter_mut().for_each(|lasso| lasso.drop_zeros());
    Ok(())
}
