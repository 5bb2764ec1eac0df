//! The variables that terms are products of.

use super::{BrokenLine, Spline, Term};
use crate::linalg::{padded, Panel, BLOCK_ROWS};
use crate::{parallel, Context, Result};

/// How a variable follows from its column, and how it moves with the treatment.
#[derive(Clone)]
pub enum Shape<'a> {
    /// The column itself, which does not move.
    Fixed,
    /// The column itself, with this derivative: one value per row, or one for all.
    Sloped(&'a [f64]),
    /// This function of the column, which does not move.
    Scores(BrokenLine),
    /// This function of the column, which is the treatment, `less` another that does not move.
    /// Where the treatment is at its `floor` or under it, the standardized variable is zero.
    Curve { spline: Spline, less: Option<&'a [f64]>, floor: f64 },
}

#[derive(Clone)]
pub struct Variable<'a> {
    pub values: &'a [f64],
    pub shape: Shape<'a>,
    pub center: f64,
    pub scale: f64,
}

impl Variable<'_> {
    pub fn moves(&self) -> bool {
        match self.shape {
            Shape::Fixed | Shape::Scores(_) => false,
            Shape::Sloped(_) | Shape::Curve { .. } => true,
        }
    }

    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        let (x, center, gain) = (self.values, self.center, self.scale.recip());
        let standard = |value: f64| (value - center) * gain;
        match &self.shape {
            Shape::Fixed | Shape::Sloped(_) => set(out, rows, |row| standard(x[row])),
            Shape::Scores(line) => set(out, rows, |row| standard(line.at(x[row]))),
            Shape::Curve { spline, less, floor } => set(out, rows, |row| match x[row] > *floor {
                true => standard(spline.at(x[row]) - less.map_or(0.0, |less| less[row])),
                false => 0.0,
            }),
        }
    }

    fn slopes(&self, rows: &[usize]) -> Option<Vec<f64>> {
        let gain = self.scale.recip();
        let column = |slope: &dyn Fn(usize) -> f64| {
            let mut out = vec![0.0; padded(rows.len())];
            set(&mut out, rows, |row| slope(row) * gain);
            Some(out)
        };
        match &self.shape {
            Shape::Fixed | Shape::Scores(_) => None,
            Shape::Sloped([constant]) => column(&|_| *constant),
            Shape::Sloped(slopes) => column(&|row| slopes[row]),
            Shape::Curve { spline, floor, .. } => column(&|row| match self.values[row] {
                x if x > *floor => spline.slope(x),
                _ => 0.0,
            }),
        }
    }
}

fn set(out: &mut [f64], rows: &[usize], value: impl Fn(usize) -> f64) {
    out.iter_mut().zip(rows).for_each(|(out, &row)| *out = value(row));
}

/// The variables of a fit. Any of them may move with the treatment.
#[derive(Clone)]
pub struct Design<'a> {
    pub variables: Vec<Variable<'a>>,
}

/// Centred and scaled copies of a design's variables on some rows, with zeros as padding.
pub struct Standardized {
    pub(super) values: Panel,
}

/// How those respond to the treatment.
pub enum Slopes {
    /// The derivative of each variable that moves.
    Derivatives(Vec<Option<Vec<f64>>>),
    /// All of them after a whole change.
    After(Standardized),
}

impl<'a> Design<'a> {
    pub fn gather(&self, rows: &[usize]) -> Standardized {
        let mut values = Panel::zeros(rows.len(), self.variables.len());
        for (variable, column) in self.variables.iter().zip(values.columns_mut()) {
            variable.fill(rows, column);
        }
        Standardized { values }
    }

    /// The same block by block, so that a pass reads memory in order.
    pub fn gather_blocks(&self, context: &Context, rows: &[usize]) -> Result<Vec<Standardized>> {
        let cost = 8 * rows.len() * self.variables.len();
        parallel::map_costing(cost, rows.chunks(BLOCK_ROWS), |rows| {
            context.check().map(|()| self.gather(rows))
        })
    }

    /// `now` are the variables on `rows`, and `to` is the design after a whole change.
    pub fn slopes(&self, rows: &[usize], now: &Standardized, to: Option<&Design>) -> Slopes {
        let Some(to) = to else {
            return Slopes::Derivatives(self.variables.iter().map(|v| v.slopes(rows)).collect());
        };
        let mut values = Panel::zeros(rows.len(), to.variables.len());
        for (j, (variable, column)) in to.variables.iter().zip(values.columns_mut()).enumerate() {
            match variable.moves() {
                true => variable.fill(rows, column),
                false => column.copy_from_slice(now.values.column(j)),
            }
        }
        Slopes::After(Standardized { values })
    }

    pub fn moves(&self, term: &Term) -> bool {
        term.factors().iter().any(|&factor| self.variables[factor].moves())
    }

    /// The design cut down to what `terms` use, and the terms renumbered to match it.
    pub fn restrict(&self, terms: &[Term]) -> (Design<'a>, Vec<Term>) {
        let mut used: Vec<usize> = terms.iter().flat_map(|t| t.factors()).copied().collect();
        used.sort_unstable();
        used.dedup();
        let variables = used.iter().map(|&index| self.variables[index].clone()).collect();
        let position = |factor: usize| used.partition_point(|&index| index < factor);
        (Design { variables }, terms.iter().map(|term| term.renumbered(position)).collect())
    }
}
