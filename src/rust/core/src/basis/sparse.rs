//! Sets of terms, which are always in increasing order, and coefficients on them.

#[derive(Clone, Debug, Default)]
pub struct Sparse {
    pub terms: Vec<usize>,
    pub coefficients: Vec<f64>,
}

impl Sparse {
    /// The coefficients on `terms`, zero where this has none.
    pub fn on(&self, terms: &[usize]) -> Vec<f64> {
        align(&self.terms, &self.coefficients, terms)
    }
}

/// From `values` on the terms `from` to values on the terms `to`, with zeros for new ones.
pub fn align(from: &[usize], values: &[f64], to: &[usize]) -> Vec<f64> {
    to.iter().map(|term| from.binary_search(term).map_or(0.0, |i| values[i])).collect()
}

pub fn union<'a>(sets: impl IntoIterator<Item = &'a [usize]>) -> Vec<usize> {
    let mut terms = Vec::new();
    for set in sets {
        if set != terms {
            terms.extend(set);
            terms.sort_unstable();
            terms.dedup();
        }
    }
    terms
}
