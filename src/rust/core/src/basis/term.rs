//! One term of the basis and its derivative in the treatment.

use std::convert::identity;

use pulp::Simd;

use super::{Slopes, Standardized};
use crate::linalg::simd::{dispatch, fma};
use crate::linalg::{Kernels, Panel};

/// `(product of up to three standardized variables - center) / scale`. With none, the intercept.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    factors: [usize; 3],
    degree: usize,
    pub center: f64,
    pub scale: f64,
    /// How often it really varies, as a share of the rows. A lasso's penalty grows as that falls.
    pub variation: f64,
}

impl Term {
    pub fn product(variables: &[usize]) -> Self {
        let mut factors = [0; 3];
        factors[..variables.len()].copy_from_slice(variables);
        Self { factors, degree: variables.len(), center: 0.0, scale: 1.0, variation: 1.0 }
    }

    pub fn varying(self, variation: f64) -> Self {
        Self { variation, ..self }
    }

    pub fn standardized(self, center: f64, scale: f64) -> Self {
        Self { center, scale, ..self }
    }

    #[inline(always)]
    pub fn factors(&self) -> &[usize] {
        &self.factors[..self.degree]
    }

    pub(super) fn renumbered(&self, position: impl Fn(usize) -> usize) -> Self {
        Self { factors: self.factors.map(position), ..*self }
    }
}

impl Standardized {
    /// Evaluates `terms`, one to a column of `out`.
    pub fn fill(&self, kernels: Kernels, terms: &[Term], out: &mut Panel) {
        out.reshape(self.values.rows(), terms.len());
        dispatch!(kernels, fill(&self.values, terms, out, identity))
    }

    /// As [`Self::fill`], for the squares of the terms.
    pub fn fill_squares(&self, kernels: Kernels, terms: &[Term], out: &mut Panel) {
        out.reshape(self.values.rows(), terms.len());
        dispatch!(kernels, fill(&self.values, terms, out, square))
    }

    /// As [`Self::fill`], for the derivatives in the treatment, or the differences after a change.
    pub fn fill_slopes(&self, kernels: Kernels, slopes: &Slopes, terms: &[Term], out: &mut Panel) {
        match slopes {
            Slopes::Derivatives(slopes) => self.fill_derivatives(kernels, slopes, terms, out),
            Slopes::After(after) => {
                let mut before = Panel::zeros(self.values.rows(), terms.len());
                self.fill(kernels, terms, &mut before);
                after.fill(kernels, terms, out);
                let pairs = before.columns_mut().zip(out.columns_mut());
                pairs.for_each(|(before, out)| kernels.add_scaled(-1.0, before, out));
            }
        }
    }

    fn fill_derivatives(
        &self,
        kernels: Kernels,
        slopes: &[Option<Vec<f64>>],
        terms: &[Term],
        out: &mut Panel,
    ) {
        out.reshape(self.values.rows(), terms.len());
        let values = |factor: usize| self.values.column(factor);
        let mut summand = vec![0.0; self.values.rows()];
        for (term, column) in terms.iter().zip(out.columns_mut()) {
            column.fill(0.0);
            for (position, &factor) in term.factors().iter().enumerate() {
                let Some(slope) = &slopes[factor] else { continue };
                summand.copy_from_slice(slope);
                for (other_position, &other) in term.factors().iter().enumerate() {
                    if other_position != position {
                        kernels.multiply(values(other), &mut summand);
                    }
                }
                kernels.add_scaled(term.scale.recip(), &summand, column);
            }
        }
    }
}

#[inline(always)]
fn square(x: f64) -> f64 {
    x * x
}

#[inline(always)]
fn fill<S: Simd>(
    _: S,
    values: &Panel,
    terms: &[Term],
    out: &mut Panel,
    finish: impl Fn(f64) -> f64,
) {
    let variable = |index: usize| values.column(index);
    for (index, term) in terms.iter().enumerate() {
        let out = out.column_mut(index);
        let gain = term.scale.recip();
        let shift = -term.center * gain;
        match *term.factors() {
            [] => out.fill(1.0),
            [a] => {
                for (out, &a) in out.iter_mut().zip(variable(a)) {
                    *out = finish(fma::<S>(a, gain, shift));
                }
            }
            [a, b] => {
                for ((out, &a), &b) in out.iter_mut().zip(variable(a)).zip(variable(b)) {
                    *out = finish(fma::<S>(a * b, gain, shift));
                }
            }
            [a, b, c, ..] => {
                let factors = variable(a).iter().zip(variable(b)).zip(variable(c));
                for (out, ((&a, &b), &c)) in out.iter_mut().zip(factors) {
                    *out = finish(fma::<S>(a * b * c, gain, shift));
                }
            }
        }
    }
}
