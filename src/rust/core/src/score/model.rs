//! The fitted models, and their terms on a block of rows.

use super::family::Family;
use crate::basis::{Design, Standardized, Term, INTERCEPT};
use crate::linalg::{Kernels, Panel};

/// How one slice's coefficients respond to a row; see `coefficients`.
pub(super) struct Response {
    /// H⁻¹ by rows. Empty where the fit to noise is negligible, or nothing needs it.
    pub inverse: Vec<Vec<f64>>,
    /// H⁻¹ ∇, for each group within each intervention.
    pub directions: Vec<Vec<f64>>,
    /// The same for each debiased point of followed people, unless it is zero; see `follow`.
    pub gains: Vec<Option<Vec<f64>>>,
}

/// A fitted CDF and representers.
pub struct Model<'a> {
    pub(super) design: Design<'a>,
    terms: Vec<Term>,
    /// Coefficients on `terms`, one vector per intervention.
    pub(super) riesz: Vec<&'a [f64]>,
    /// The lowest and highest value of each representer, or none.
    bounds: Vec<&'a [f64]>,
    /// The terms that the CDF uses at some slice, and its coefficients on them at each.
    pub(super) cdf_terms: Vec<Term>,
    pub(super) cdf: Vec<Vec<f64>>,
    /// The positions of those that depend on the treatment, and the coefficients on them.
    pub(super) moving: Vec<usize>,
    pub(super) moving_cdf: Vec<Vec<f64>>,
    /// For each slice in use, how its coefficients respond to a row. Empty unless it was measured.
    pub(super) responses: Vec<Response>,
    /// Once that is measured, the weight of the rows that it saw.
    pub(super) seen_weight: f64,
    /// Whether it is asked only about rows that it did not see.
    pub(super) is_held_out: bool,
}

/// A model's terms on some rows.
pub(super) struct Block {
    pub variables: Standardized,
    /// The CDF's terms.
    pub values: Panel,
    /// Per family, the slopes of those that move, or their differences after a whole change.
    pub slopes: Vec<Panel>,
    /// Per intervention, L.
    pub representer: Panel,
}

fn picked<T: Copy>(values: &[T], positions: &[usize]) -> Vec<T> {
    positions.iter().map(|&j| values[j]).collect()
}

impl<'a> Model<'a> {
    /// `cdf` has coefficients on `terms` for each slice, and `riesz` for each intervention.
    pub fn new(
        design: &Design<'a>,
        terms: &[Term],
        cdf: &[&[f64]],
        riesz: Vec<&'a [f64]>,
        bounds: Vec<&'a [f64]>,
    ) -> Self {
        let (design, terms) = design.restrict(terms);
        let is_used = |&j: &usize| j == INTERCEPT || cdf.iter().any(|slice| slice[j] != 0.0);
        let used = Vec::from_iter((0..terms.len()).filter(is_used));
        let cdf_terms = picked(&terms, &used);
        let cdf = Vec::from_iter(cdf.iter().map(|slice| picked(slice, &used)));
        let moving = Vec::from_iter((0..used.len()).filter(|&j| design.moves(&cdf_terms[j])));
        let moving_cdf = cdf.iter().map(|slice| picked(slice, &moving)).collect();
        Self {
            design,
            terms,
            riesz,
            bounds,
            cdf_terms,
            cdf,
            moving,
            moving_cdf,
            responses: Vec::new(),
            seen_weight: 0.0,
            is_held_out: false,
        }
    }

    /// How many the CDF uses.
    pub fn count_terms(&self) -> usize {
        self.cdf_terms.len()
    }

    /// The CDF's terms alone.
    pub(super) fn values(&self, kernels: Kernels, rows: &[usize]) -> Panel {
        let mut values = Panel::zeros(rows.len(), self.cdf_terms.len());
        self.design.gather(rows).fill(kernels, &self.cdf_terms, &mut values);
        values
    }

    pub(super) fn block(
        &self,
        kernels: Kernels,
        rows: &[usize],
        centers: &Option<Centers>,
        families: &[Family],
    ) -> Block {
        let widths = [self.terms.len(), self.riesz.len()];
        let [mut values, mut representer] = widths.map(|k| Panel::zeros(rows.len(), k));
        let variables = self.design.gather(rows);
        variables.fill(kernels, &self.terms, &mut values);
        kernels.combine(&values, &self.riesz, &mut representer);
        for (column, bounds) in representer.columns_mut().zip(&self.bounds) {
            column.iter_mut().for_each(|value| *value = value.max(bounds[0]).min(bounds[1]));
        }
        if let Some(Centers { groups, means }) = centers {
            for (column, means) in representer.columns_mut().zip(means) {
                column.iter_mut().zip(rows).for_each(|(value, &row)| *value -= means[groups[row]]);
            }
        }
        variables.fill(kernels, &self.cdf_terms, &mut values);
        let moving = picked(&self.cdf_terms, &self.moving);
        let slopes_of = |family: &Family| {
            let mut slopes = Panel::zeros(rows.len(), moving.len());
            let of_variables = self.design.slopes(rows, &variables, family.doses);
            variables.fill_slopes(kernels, &of_variables, &moving, &mut slopes);
            slopes
        };
        let slopes = families.iter().map(slopes_of).collect();
        Block { variables, values, slopes, representer }
    }

    /// The slope of each representer, in the way of its own family.
    pub(super) fn representer_slopes(
        &self,
        kernels: Kernels,
        rows: &[usize],
        families: &[Family],
    ) -> Panel {
        let widths = [self.terms.len(), 1, self.riesz.len()];
        let [mut slopes, mut sum, mut sums] = widths.map(|width| Panel::zeros(rows.len(), width));
        let variables = self.design.gather(rows);
        for family in families {
            let of_variables = self.design.slopes(rows, &variables, family.doses);
            variables.fill_slopes(kernels, &of_variables, &self.terms, &mut slopes);
            for &j in &family.members {
                kernels.combine(&slopes, &[self.riesz[j]], &mut sum);
                sums.column_mut(j).copy_from_slice(sum.column(0));
            }
        }
        sums
    }
}

/// One split of the rows into folds, with the model that did not see each fold.
pub struct CrossFit<'a> {
    /// Empty when a single model serves all rows.
    pub folds: Vec<usize>,
    pub models: Vec<Model<'a>>,
    pub centers: Option<Centers<'a>>,
}

/// What to subtract from the representers, so that they average zero within each group.
pub struct Centers<'a> {
    pub groups: Vec<usize>,
    /// A value per group, for each representer.
    pub means: Vec<&'a [f64]>,
}

impl CrossFit<'_> {
    /// Whether the model for `fold` was fitted on `row`.
    pub(super) fn has_seen(&self, fold: usize, row: usize) -> bool {
        self.folds.get(row) != Some(&fold)
    }

    /// Panels over `rows`, which `compute` gives for each fold's part of them.
    pub(super) fn by_fold<const N: usize>(
        &self,
        rows: &[usize],
        compute: impl Fn(&Model, &[usize]) -> [Panel; N],
    ) -> [Panel; N] {
        if self.folds.is_empty() {
            return compute(&self.models[0], rows);
        }
        let mut all = [(); N].map(|()| None);
        for (fold, model) in self.models.iter().enumerate() {
            let (positions, held_out): (Vec<usize>, Vec<usize>) =
                rows.iter().enumerate().filter(|&(_, &row)| self.folds[row] == fold).unzip();
            if positions.is_empty() {
                continue;
            }
            for (to, mut from) in all.iter_mut().zip(compute(model, &held_out)) {
                let to = to.get_or_insert_with(|| Panel::zeros(rows.len(), from.width()));
                for (to, from) in to.columns_mut().zip(from.columns_mut()) {
                    positions.iter().zip(from).for_each(|(&position, value)| to[position] = *value);
                }
            }
        }
        all.map(|panel| panel.unwrap_or_else(|| Panel::zeros(0, 0)))
    }
}
