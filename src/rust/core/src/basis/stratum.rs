//! Where the treatment is in its heap, every term in its curve is constant. A pass over those rows
//! forms the others alone, and takes these as multiples of the intercept.

use std::ops::Range;

use super::{Design, Term, INTERCEPT};
use crate::linalg::BLOCK_ROWS;

/// Some blocks of rows, and what a list of terms comes to on them.
pub struct Stratum {
    pub blocks: Range<usize>,
    /// The terms to form.
    pub terms: Vec<Term>,
    /// For each term of the list, the position of one of those and the multiple that it is of it.
    pub sources: Vec<(usize, f64)>,
}

/// The blocks of some rows before those that hold only rows in the heap, and those.
pub struct Strata([Range<usize>; 2]);

impl Strata {
    /// Rows in the heap should come last; see [`Design::heap_last`].
    pub fn new(design: &Design, rows: &[usize]) -> Self {
        let is_heaped = design.is_heaped();
        let others = rows.iter().rposition(|&row| !is_heaped(row)).map_or(0, |last| last + 1);
        let [first, end] = [others, rows.len()].map(|count| count.div_ceil(BLOCK_ROWS));
        Self([0..first, first..end])
    }

    /// Each that has rows, with what `terms` come to on it.
    pub fn of(&self, design: &Design, terms: &[Term]) -> impl Iterator<Item = Stratum> {
        let [others, heaped] = self.0.clone();
        let both = [Stratum::whole(others, terms), Stratum::heaped(heaped, terms, design)];
        both.into_iter().filter(|stratum| !stratum.blocks.is_empty())
    }
}

impl Stratum {
    fn whole(blocks: Range<usize>, terms: &[Term]) -> Self {
        let sources = (0..terms.len()).map(|position| (position, 1.0)).collect();
        Self { blocks, terms: terms.to_vec(), sources }
    }

    /// For `blocks` in the heap of the `design`.
    fn heaped(blocks: Range<usize>, terms: &[Term], design: &Design) -> Self {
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

    /// The cross-product of two terms of the list, from the `lower` triangle of its own.
    pub fn unfold(&self, lower: &[f64], i: usize, j: usize) -> f64 {
        let [(a, first), (b, second)] = [self.sources[i], self.sources[j]];
        first * second * lower[a.max(b) * self.terms.len() + a.min(b)]
    }
}
