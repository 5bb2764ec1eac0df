//! The variables that terms are products of.

use super::Term;
use crate::linalg::Panel;

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub values: &'a [f64],
    /// The derivative in the treatment: one value per row, or one for all, or none if it is zero.
    pub slope: Option<&'a [f64]>,
    pub center: f64,
    pub scale: f64,
}

/// The variables of a fit. Any of them may move with the treatment.
pub struct Design<'a> {
    pub variables: Vec<Variable<'a>>,
}

/// Centred and scaled copies of a design's variables on some rows, with zeros as padding.
pub struct Standardized {
    pub(super) values: Panel,
    pub(super) slopes: Vec<Option<Vec<f64>>>,
}

impl<'a> Design<'a> {
    pub fn gather(&self, rows: &[usize]) -> Standardized {
        let mut values = Panel::zeros(rows.len(), self.variables.len());
        let height = values.rows();
        let mut slopes = Vec::with_capacity(self.variables.len());
        for (variable, column) in self.variables.iter().zip(values.columns_mut()) {
            let inverse = variable.scale.recip();
            for (value, &row) in column.iter_mut().zip(rows) {
                *value = (variable.values[row] - variable.center) * inverse;
            }
            slopes.push(variable.slope.map(|slope| {
                let mut column: Vec<f64> = match slope {
                    [constant] => vec![constant * inverse; rows.len()],
                    _ => rows.iter().map(|&row| slope[row] * inverse).collect(),
                };
                column.resize(height, 0.0);
                column
            }));
        }
        Standardized { values, slopes }
    }

    /// The design cut down to what `terms` use, and the terms renumbered to match it.
    pub fn restrict(&self, terms: &[Term]) -> (Design<'a>, Vec<Term>) {
        let mut used: Vec<usize> = terms.iter().flat_map(|t| t.factors()).copied().collect();
        used.sort_unstable();
        used.dedup();
        let variables = used.iter().map(|&index| self.variables[index]).collect();
        let position = |factor: usize| used.partition_point(|&index| index < factor);
        (Design { variables }, terms.iter().map(|term| term.renumbered(position)).collect())
    }
}
