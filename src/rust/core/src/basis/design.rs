//! The variables that terms are products of.

use super::{zero_at_floor, BrokenLine, Spline, Term};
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
        let (x, center, gain) = (gathered(self.values, rows), self.center, self.scale.recip());
        let standard = |value: f64| (value - center) * gain;
        match &self.shape {
            Shape::Fixed | Shape::Sloped(_) => set(out, &x, standard),
            Shape::Scores(line) => set(out, &line.at(&x), standard),
            Shape::Curve { spline, less, floor } => {
                let mut values = spline.at(&x);
                if let Some(less) = less {
                    values.iter_mut().zip(rows).for_each(|(value, &row)| *value -= less[row]);
                }
                set(out, &values, standard);
                zero_at_floor(out, &x, *floor);
            }
        }
    }

    fn slopes(&self, rows: &[usize]) -> Option<Vec<f64>> {
        let mut slopes = match &self.shape {
            Shape::Fixed | Shape::Scores(_) => return None,
            Shape::Sloped([constant]) => vec![*constant; rows.len()],
            Shape::Sloped(slopes) => gathered(slopes, rows),
            Shape::Curve { spline, floor, .. } => {
                let x = gathered(self.values, rows);
                let mut slopes = spline.slopes(&x);
                zero_at_floor(&mut slopes, &x, *floor);
                slopes
            }
        };
        let gain = self.scale.recip();
        slopes.iter_mut().for_each(|slope| *slope *= gain);
        slopes.resize(padded(rows.len()), 0.0);
        Some(slopes)
    }
}

fn gathered(values: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&row| values[row]).collect()
}

fn set(out: &mut [f64], values: &[f64], change: impl Fn(f64) -> f64) {
    out.iter_mut().zip(values).for_each(|(out, &value)| *out = change(value));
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
