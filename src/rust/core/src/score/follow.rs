//! Scoring H, the part of following people that is not linear in the CDF; see `ranks`.
//!
//! Its representer at a slice is b'H⁻¹∇, where this H is the slice's Hessian and ∇ the derivative of
//! the mean gain in its coefficients. Times the derivative g of a row's loss in its index, that is
//! both the row's debiasing term and its pull.

use super::family::Family;
use super::model::{CrossFit, Model};
use super::pieces::Predictor;
use super::ranks::{Follow, Ranks};
use crate::linalg::{Panel, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::{Context, Result};

/// A family whose people are followed.
pub(super) struct Following<'a> {
    /// Its position among the families.
    pub family: usize,
    pub follow: &'a Follow<'a>,
    /// Its reported targets that have a point. The others need no debiasing.
    pub debiased: Vec<usize>,
}

impl<'a> Following<'a> {
    pub fn new(family: usize, follow: &'a Follow<'a>) -> Self {
        let debiased = (0..follow.reported).filter(|&t| !follow.points[t].is_empty()).collect();
        Self { family, follow, debiased }
    }
}

impl Predictor<'_> {
    /// Those of a block's `rows` that the `family` moves, by their places in it.
    fn moved_rows(&self, family: &Family, rows: &[usize]) -> Vec<usize> {
        let movement = self.interventions[family.members[0]].movement;
        (0..rows.len()).filter(|&i| movement.step(rows[i]) != 0.0).collect()
    }

    /// Takes H off the `slope` of each target, given the `indices` and their `changes`.
    pub(super) fn add_gains(
        &self,
        following: &Following,
        rows: &[usize],
        [indices, changes]: &[Panel; 2],
        slope: &mut Panel,
    ) {
        let family = &self.families[following.family];
        let mut ranks = Ranks::new(following.follow, self.kernels, self.link);
        for i in self.moved_rows(family, rows) {
            ranks.read(indices, changes, i);
            for (column, points) in family.columns.clone().zip(&following.follow.points) {
                slope.column_mut(column)[i] -= ranks.gain(points);
            }
        }
    }

    /// Per target, the sum over slices of the `gradient` times the representer of its H. It has no
    /// columns if nobody is followed.
    pub(super) fn debias_gains(&self, model: &Model, terms: &Panel, gradient: &Panel) -> Panel {
        let columns = Vec::from_iter(self.followings.iter().flat_map(|following| {
            let first = self.families[following.family].columns.start;
            following.debiased.iter().map(move |t| first + t)
        }));
        let width = if columns.is_empty() { 0 } else { self.count_targets() };
        let [mut sums, mut products] =
            [width, columns.len()].map(|k| Panel::zeros(terms.rows(), k));
        for (k, response) in model.responses.iter().enumerate().filter(|_| width > 0) {
            let directions = Vec::from_iter(response.gains.iter().map(|each| &each.1[..]));
            self.kernels.combine(terms, &directions, &mut products);
            for (&(j, _), product) in response.gains.iter().zip(products.columns_mut()) {
                self.kernels.add_product(
                    1.0,
                    gradient.column(k),
                    product,
                    sums.column_mut(columns[j]),
                );
            }
        }
        sums
    }

    /// For each slice in use, ∇ for each debiased target in turn, over the `rows` that a model saw.
    pub(super) fn gain_derivatives(
        &self,
        context: &Context,
        (split, model): (&CrossFit, &Model),
        rows: &[usize],
    ) -> Result<Vec<f64>> {
        let (terms, kernels) = (model.cdf_terms.len(), self.kernels);
        let count: usize = self.followings.iter().map(|each| each.debiased.len()).sum();
        if count == 0 {
            return Ok(Vec::new());
        }
        let total: f64 = rows.iter().map(|&row| self.weights[row]).sum();
        let (blocks, len) =
            (Vec::from_iter(rows.chunks(BLOCK_ROWS)), self.uses.len() * count * terms);
        let add = |(): &mut (), block: usize, sums: &mut [f64]| {
            let rows = blocks[block];
            let block = model.block(kernels, rows, &split.centers, &self.families);
            let mut first = 0;
            for following in &self.followings {
                let (follow, slopes) = (following.follow, &block.slopes[following.family]);
                let uses = Vec::from_iter(follow.slices.iter().map(|&at| self.use_of(at)));
                let [indices, changes] = [(&block.values, &model.cdf), (slopes, &model.moving_cdf)]
                    .map(|(terms, cdf)| {
                        let mut out = Panel::zeros(rows.len(), uses.len());
                        let own = Vec::from_iter(follow.slices.iter().map(|&at| &cdf[at][..]));
                        kernels.combine(terms, &own, &mut out);
                        out
                    });
                let mut ranks = Ranks::new(follow, kernels, self.link);
                let mut derivatives = [(); 2].map(|()| vec![0.0; uses.len()]);
                for i in self.moved_rows(&self.families[following.family], rows) {
                    let share = self.weights[rows[i]] / total;
                    let now = Vec::from_iter((0..terms).map(|j| block.values.column(j)[i]));
                    let mut after = now.clone();
                    for (position, &j) in model.moving.iter().enumerate() {
                        after[j] += slopes.column(position)[i];
                    }
                    ranks.read(&indices, &changes, i);
                    for (j, &t) in following.debiased.iter().enumerate() {
                        ranks.derivatives(&follow.points[t], &mut derivatives);
                        for (slopes, values) in derivatives.iter().zip([&now, &after]) {
                            for (&slope, k) in
                                slopes.iter().zip(&uses).filter(|pair| *pair.0 != 0.0)
                            {
                                let out = &mut sums[(k * count + first + j) * terms..][..terms];
                                kernels.add_scaled(share * slope, values, out);
                            }
                        }
                    }
                }
                first += following.debiased.len();
            }
            Ok(())
        };
        Sum { items: blocks.len(), cost: BLOCK_ROWS * len, len }.run(context, || (), add)
    }
}
