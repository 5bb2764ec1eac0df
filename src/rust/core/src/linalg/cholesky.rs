//! A Cholesky factor that sets collinear columns aside.

use ndarray::ArrayView2;

use super::Kernels;
use crate::{Context, Result};

#[derive(Clone, Copy)]
pub enum Pivoting {
    /// Keep earlier columns in preference to later ones, as `lm` does.
    InOrder,
    /// Take the least explained column next, which is the stable choice.
    Largest,
}

/// Near ties go to the earlier column, so that rounding cannot change the order of the pivots.
const TIE: f64 = 1e-6;

/// `matrix = factor * factor'` up to the tolerance, where only the first `rank` entries of each
/// row of `factor` are used, and the rows `pivots` form a lower triangle.
pub struct Cholesky {
    factor: Vec<Vec<f64>>,
    pivots: Vec<usize>,
    kernels: Kernels,
}

impl Cholesky {
    /// A column is set aside once less than `tolerance` of its diagonal is left unexplained.
    pub fn new(
        context: &Context,
        matrix: ArrayView2<f64>,
        pivoting: Pivoting,
        tolerance: f64,
    ) -> Result<Self> {
        Self::of_entries(context, (matrix.nrows(), |i, j| matrix[[i, j]]), pivoting, tolerance)
    }

    /// The same for a `matrix` that is given by its size and its entries.
    pub fn of_entries(
        context: &Context,
        matrix: (usize, impl Fn(usize, usize) -> f64),
        pivoting: Pivoting,
        tolerance: f64,
    ) -> Result<Self> {
        let mut factor = Self::empty(context);
        factor.grow(context, matrix, pivoting, tolerance)?;
        Ok(factor)
    }

    pub fn empty(context: &Context) -> Self {
        Self { factor: Vec::new(), pivots: Vec::new(), kernels: context.kernels }
    }

    /// Becomes the factor of a matrix of that `size`, with those `entries`, whose leading block is
    /// the present one. Its columns stay as they are.
    pub fn grow(
        &mut self,
        context: &Context,
        (size, entries): (usize, impl Fn(usize, usize) -> f64),
        pivoting: Pivoting,
        tolerance: f64,
    ) -> Result<()> {
        let Self { factor, pivots, kernels } = self;
        let diagonal = Vec::from_iter((0..size).map(|j| entries(j, j)));
        let mut unexplained = diagonal.clone();
        let mut open: Vec<usize> = (factor.len()..size).filter(|&j| diagonal[j] > 0.0).collect();
        factor.resize(size, Vec::new());
        factor.iter_mut().for_each(|row| row.resize(size, 0.0));
        // Fills the column `rank` of the `open` rows.
        let eliminate = |factor: &mut [Vec<f64>], open: &[usize], left: &mut [f64], rank, pivot| {
            let pivot_row: Vec<f64> = std::mem::take(&mut factor[pivot]);
            for &j in open {
                let row = &mut factor[j][..=rank];
                row[rank] =
                    (entries(pivot, j) - kernels.dot(&row[..rank], &pivot_row)) / pivot_row[rank];
                left[j] -= row[rank] * row[rank];
            }
            factor[pivot] = pivot_row;
        };
        for (rank, &pivot) in pivots.iter().enumerate() {
            context.check()?;
            eliminate(factor, &open, &mut unexplained, rank, pivot);
        }
        loop {
            context.check()?;
            let share = |j: usize| unexplained[j] / diagonal[j];
            let floor = match pivoting {
                Pivoting::InOrder => 0.0,
                Pivoting::Largest => {
                    open.iter().fold(0.0, |top, &j| share(j).max(top)) * (1.0 - TIE)
                }
            };
            let Some(position) = open.iter().position(|&j| share(j) > tolerance.max(floor)) else {
                return Ok(());
            };
            let (pivot, rank) = (open.remove(position), pivots.len());
            factor[pivot][rank] = unexplained[pivot].sqrt();
            eliminate(factor, &open, &mut unexplained, rank, pivot);
            pivots.push(pivot);
        }
    }

    /// The columns that were kept.
    pub fn pivots(&self) -> &[usize] {
        &self.pivots
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.factor[index][..self.pivots.len()]
    }

    /// Solves `matrix * x = right` on the kept columns, with zeros for the others.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut work = Vec::with_capacity(self.pivots.len());
        for (step, &pivot) in self.pivots.iter().enumerate() {
            let row = self.row(pivot);
            work.push((right[pivot] - self.kernels.dot(&row[..step], &work)) / row[step]);
        }
        let mut solution = vec![0.0; self.factor.len()];
        for (step, &pivot) in self.pivots.iter().enumerate().rev() {
            let row = self.row(pivot);
            solution[pivot] = work[step] / row[step];
            self.kernels.add_scaled(-solution[pivot], &row[..step], &mut work[..step]);
        }
        solution
    }

    /// For each kept column in turn, the combination of it and the earlier ones that has length one
    /// under `matrix` and is orthogonal to those before: the rows of the factor's inverse.
    pub fn orthonormal(&self, context: &Context) -> Result<Vec<Vec<f64>>> {
        let mut directions: Vec<Vec<f64>> = Vec::with_capacity(self.pivots.len());
        for (step, &pivot) in self.pivots.iter().enumerate() {
            context.check()?;
            let (row, mut direction) = (self.row(pivot), vec![0.0; self.factor.len()]);
            direction[pivot] = row[step].recip();
            for (earlier, loading) in directions.iter().zip(row) {
                self.kernels.add_scaled(-loading / row[step], earlier, &mut direction);
            }
            directions.push(direction);
        }
        Ok(directions)
    }

    /// Factors the rows and columns `indices` of `matrix`.
    pub fn of_submatrix(
        context: &Context,
        matrix: ArrayView2<f64>,
        indices: &[usize],
        pivoting: Pivoting,
        tolerance: f64,
    ) -> Result<Self> {
        let entries = |i: usize, j: usize| matrix[[indices[i], indices[j]]];
        Self::of_entries(context, (indices.len(), entries), pivoting, tolerance)
    }
}
