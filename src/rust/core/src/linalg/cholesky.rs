//! A Cholesky factor that sets collinear columns aside.

use ndarray::{Array2, ArrayView2};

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
    factor: Vec<f64>,
    size: usize,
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
        let empty =
            Self { factor: Vec::new(), size: 0, pivots: Vec::new(), kernels: context.kernels };
        empty.grown(context, matrix, pivoting, tolerance)
    }

    /// The factor of a `matrix` that has this one's as its leading block. Those columns stay as they are.
    pub fn grown(
        &self,
        context: &Context,
        matrix: ArrayView2<f64>,
        pivoting: Pivoting,
        tolerance: f64,
    ) -> Result<Self> {
        let (size, kernels) = (matrix.nrows(), self.kernels);
        let diagonal = matrix.diag().to_vec();
        let mut unexplained = diagonal.clone();
        let mut open: Vec<usize> = (self.size..size).filter(|&j| diagonal[j] > 0.0).collect();
        let mut factor = vec![0.0; size * size];
        let mut pivots = self.pivots.clone();
        for j in 0..self.size {
            factor[j * size..][..pivots.len()].copy_from_slice(self.row(j));
        }
        for (rank, &pivot) in pivots.iter().enumerate() {
            context.check()?;
            let pivot_row = self.row(pivot);
            for &j in &open {
                let row = &mut factor[j * size..][..=rank];
                row[rank] =
                    (matrix[[pivot, j]] - kernels.dot(&row[..rank], pivot_row)) / pivot_row[rank];
                unexplained[j] -= row[rank] * row[rank];
            }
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
                return Ok(Self { factor, size, pivots, kernels });
            };
            let (pivot, rank) = (open.remove(position), pivots.len());
            let root = unexplained[pivot].sqrt();
            let pivot_row = factor[pivot * size..][..rank].to_vec();
            factor[pivot * size + rank] = root;
            for &j in &open {
                let row = &mut factor[j * size..][..=rank];
                row[rank] = (matrix[[pivot, j]] - kernels.dot(&row[..rank], &pivot_row)) / root;
                unexplained[j] -= row[rank] * row[rank];
            }
            pivots.push(pivot);
        }
    }

    /// The columns that were kept.
    pub fn pivots(&self) -> &[usize] {
        &self.pivots
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.factor[index * self.size..][..self.pivots.len()]
    }

    /// Solves `matrix * x = right` on the kept columns, with zeros for the others.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut work = Vec::with_capacity(self.pivots.len());
        for (step, &pivot) in self.pivots.iter().enumerate() {
            let row = self.row(pivot);
            work.push((right[pivot] - self.kernels.dot(&row[..step], &work)) / row[step]);
        }
        let mut solution = vec![0.0; self.size];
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
            let (row, mut direction) = (self.row(pivot), vec![0.0; self.size]);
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
        let shape = (indices.len(), indices.len());
        let part = Array2::from_shape_fn(shape, |(i, j)| matrix[[indices[i], indices[j]]]);
        Self::new(context, part.view(), pivoting, tolerance)
    }
}
