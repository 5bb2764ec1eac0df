//! The variables that terms are products of.

use super::{BrokenLine, Heap, Located, Spline, Term};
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
    /// Where the treatment is in the `heap`, the standardized variable is zero.
    Curve { spline: Spline, less: Option<&'a [f64]>, heap: Option<Heap> },
}

#[derive(Clone)]
pub struct Variable<'a> {
    pub values: &'a [f64],
    pub shape: Shape<'a>,
    pub center: f64,
    pub scale: f64,
}

impl<'a> Variable<'a> {
    /// The doses, and their heap in which it is zero.
    fn heap(&self) -> Option<(&'a [f64], Heap)> {
        match self.shape {
            Shape::Curve { heap, .. } => heap.map(|heap| (self.values, heap)),
            _ => None,
        }
    }

    pub fn moves(&self) -> bool {
        match self.shape {
            Shape::Fixed | Shape::Scores(_) => false,
            Shape::Sloped(_) | Shape::Curve { .. } => true,
        }
    }

    /// `column` is the variable's own, or other doses in its place.
    fn fill<'v>(&'v self, column: &'v [f64], block: &mut Block<'v>, out: &mut [f64]) {
        let (rows, center, gain) = (block.rows, self.center, self.scale.recip());
        let standard = |value: f64| (value - center) * gain;
        match &self.shape {
            Shape::Fixed | Shape::Sloped(_) => set(out, on(column, rows).map(standard)),
            Shape::Scores(line) => {
                let values = line.at(&Vec::from_iter(on(column, rows)));
                set(out, values.into_iter().map(standard));
            }
            Shape::Curve { spline, less, heap } => {
                let Doses { values, located, .. } = block.doses(column, spline);
                let curve = spline.at(located);
                match less {
                    Some(less) => set(out, curve.zip(on(less, rows)).map(|(a, b)| standard(a - b))),
                    None => set(out, curve.map(standard)),
                }
                if let Some(heap) = heap {
                    heap.clear(out, values);
                }
            }
        }
    }

    fn slopes<'v>(&'v self, block: &mut Block<'v>) -> Option<Vec<f64>> {
        let (rows, gain) = (block.rows, self.scale.recip());
        let mut out = self.moves().then(|| vec![0.0; padded(rows.len())])?;
        match &self.shape {
            Shape::Fixed | Shape::Scores(_) => {}
            Shape::Sloped([constant]) => out[..rows.len()].fill(constant * gain),
            Shape::Sloped(slopes) => set(&mut out, on(slopes, rows).map(|slope| slope * gain)),
            Shape::Curve { spline, heap, .. } => {
                let Doses { values, located, .. } = block.doses(self.values, spline);
                set(&mut out, spline.slopes(located).map(|slope| slope * gain));
                if let Some(heap) = heap {
                    heap.clear(&mut out, values);
                }
            }
        }
        Some(out)
    }
}

fn on<'a>(values: &'a [f64], rows: &'a [usize]) -> impl Iterator<Item = f64> + 'a {
    rows.iter().map(|&row| values[row])
}

fn set(out: &mut [f64], values: impl Iterator<Item = f64>) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out = value);
}

/// Some rows, with the doses of the latest curve on them, which the next is likely to share.
struct Block<'a> {
    rows: &'a [usize],
    latest: Option<Doses<'a>>,
}

struct Doses<'a> {
    column: &'a [f64],
    knots: &'a [f64],
    values: Vec<f64>,
    located: Located,
}

impl<'a> Block<'a> {
    fn new(rows: &'a [usize]) -> Self {
        Self { rows, latest: None }
    }

    fn doses(&mut self, column: &'a [f64], spline: &'a Spline) -> &Doses<'a> {
        let knots = spline.knots();
        self.latest.take_if(|last| !std::ptr::eq(last.column, column) || last.knots != knots);
        self.latest.get_or_insert_with(|| {
            let values = Vec::from_iter(on(column, self.rows));
            Doses { column, knots, located: Located::new(knots, &values), values }
        })
    }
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
        let block = &mut Block::new(rows);
        for (variable, column) in self.variables.iter().zip(values.columns_mut()) {
            variable.fill(variable.values, block, column);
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

    /// `now` are the variables on `rows`. For a whole change to `doses`, each variable that moves
    /// must have the treatment as its column.
    pub fn slopes(&self, rows: &[usize], now: &Standardized, doses: Option<&[f64]>) -> Slopes {
        let block = &mut Block::new(rows);
        let Some(doses) = doses else {
            return Slopes::Derivatives(self.variables.iter().map(|v| v.slopes(block)).collect());
        };
        let mut values = Panel::zeros(rows.len(), self.variables.len());
        for (j, (variable, column)) in self.variables.iter().zip(values.columns_mut()).enumerate() {
            match variable.moves() {
                true => variable.fill(doses, block, column),
                false => column.copy_from_slice(now.values.column(j)),
            }
        }
        Slopes::After(Standardized { values })
    }

    /// Whether a row lies in the first heap that any variable has.
    pub(super) fn is_heaped(&self) -> impl Fn(usize) -> bool + 'a {
        let first = self.variables.iter().find_map(Variable::heap);
        move |row| first.is_some_and(|(doses, heap)| heap.holds(doses[row]))
    }

    /// The `rows` with those last, so that passes can skip the terms that are constant there.
    pub fn heap_last(&self, rows: impl Iterator<Item = usize>) -> Vec<usize> {
        let is_heaped = self.is_heaped();
        let (mut heaped, mut others): (Vec<_>, Vec<_>) = rows.partition(|&row| is_heaped(row));
        others.append(&mut heaped);
        others
    }

    /// Whether a `variable` is zero in those rows.
    pub(super) fn is_cleared(&self, variable: usize) -> bool {
        let first = self.variables.iter().find_map(Variable::heap);
        let both = first.zip(self.variables[variable].heap());
        both.is_some_and(|(a, b)| std::ptr::eq(a.0, b.0) && a.1 == b.1)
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
