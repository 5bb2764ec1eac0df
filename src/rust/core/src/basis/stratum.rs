//! Where the treatment is in its heap, every term in its curve is constant. A pass over those rows
//! forms the others alone, and takes these as multiples of the intercept.

use std::ops::Range;

use super::{Design, Term, INTERCEPT};

/// Some blocks of rows, and what a list of terms comes to on them.
pub struct Stratum {
    pub blocks: Range<usize>,
    /// The terms to form.
    pub terms: Vec<Term>,
    /// For each term of the list, the position of one of those and the multiple that it is of it.
    pub sources: Vec<(usize, f64)>,
}

impl Stratum {
    pub(super) fn whole(blocks: Range<usize>, terms: &[Term]) -> Self {
        let sources = (0..terms.len()).map(|position| (position, 1.0)).collect();
        Self { blocks, terms: terms.to_vec(), sources }
    }

    /// For `blocks` in the heap of the `design`.
    pub(super) fn heaped(blocks: Range<usize>, terms: &[Term], design: &Design) -> Self {
        let has_intercept = terms.first().is_some_and(|first| first.factors().is_empty());
        let mut formed = Vec::new();
        let source = |term: &Term| {
            if has_intercept && term.factors().iter().any(|&j| design.is_cleared(j)) {
                return (INTERCEPT, -term.center / term.scale);
            }
            formed.push(*term);
            (formed.len() - 1, 1.0)
        };
        let sources = terms.iter().map(source).collect();
        Self { blocks, terms: formed, sources }
    }

    /// The coefficients on its own terms that give the same index as these.
    pub fn fold(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut folded = vec![0.0; self.terms.len()];
        for (&(position, multiple), coefficient) in self.sources.iter().zip(coefficients) {
            folded[position] += multiple * coefficient;
        }
        folded
    }
}
