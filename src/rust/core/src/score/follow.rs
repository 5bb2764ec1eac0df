//! Scoring H, the part of following people that is not linear in the CDF; see `ranks`.
//!
//! At a slice with the Hessian A, let ∇ be the derivative of the mean of H in its coefficients. Its
//! representer there is b'A⁻¹∇. Times the derivative of a row's loss in its index, that is both the
//! row's debiasing term and its pull.

use super::model::{Block, CrossFit, Model};
use super::pieces::Predictor;
use super::ranks::{Follow, Indices, Noise, Ranks};
use crate::linalg::{as_slices, Panel, BLOCK_ROWS};
use crate::parallel::Sum;
use crate::{Context, Result};

/// A family whose people are followed.
pub(super) struct Following<'a> {
    /// Its position among the families.
    pub family: usize,
    pub follow: &'a Follow<'a>,
    /// The points that its reported targets use. The others need no debiasing.
    debiased: Vec<usize>,
}

impl<'a> Following<'a> {
    pub fn new(family: usize, follow: &'a Follow<'a>) -> Self {
        let is_used = |point: &usize| {
            follow.targets[..follow.reported].iter().flatten().any(|used| used.0 == *point)
        };
        Self { family, follow, debiased: (0..follow.points.len()).filter(is_used).collect() }
    }

    pub fn zeros(&self, rows: usize) -> Indices {
        let [now, change] = [self.follow.slices.len(); 2].map(|width| Panel::zeros(rows, width));
        Indices { now, change }
    }
}

impl Predictor<'_> {
    /// Those of a block's `rows` that are moved, by their places in it.
    fn moved_rows(&self, following: &Following, rows: &[usize]) -> Vec<usize> {
        let movement = self.interventions[self.families[following.family].members[0]].movement;
        (0..rows.len()).filter(|&i| movement.step(rows[i]) != 0.0).collect()
    }

    /// Adds `factor` times the targets' sums of the columns `at_points` to their columns of `out`.
    fn add_points(&self, following: &Following, factor: f64, at_points: &Panel, out: &mut Panel) {
        let columns = self.families[following.family].columns.clone();
        for (column, points) in columns.zip(&following.follow.targets) {
            for &(point, weight) in points {
                self.kernels.add_scaled(
                    factor * weight,
                    at_points.column(point),
                    out.column_mut(column),
                );
            }
        }
    }

    /// Takes H off the `slope` of each target.
    pub(super) fn add_gains(
        &self,
        following: &Following,
        (model, block, rows): (&Model, &Block, &[usize]),
        indices: &Indices,
        slope: &mut Panel,
    ) {
        let (follow, noise) = (following.follow, self.noise(following, model, block, rows));
        let mut ranks = Ranks::new(follow, self.kernels, self.link);
        let mut gains = Panel::zeros(rows.len(), follow.points.len());
        // In held-out rows, debiasing takes twice the noise's part off again.
        let sign = if model.is_held_out { 1.0 } else { -1.0 };
        for i in self.moved_rows(following, rows) {
            ranks.read(indices, i);
            for (j, (&point, column)) in follow.points.iter().zip(gains.columns_mut()).enumerate() {
                let below =
                    self.outcome.below(rows[i], point.of(|j| follow.nodes[j]), follow.ties[j]);
                let [gain, of_noise] =
                    ranks.gain(point, &noise, i, (!model.is_held_out).then_some(below));
                column[i] = gain + sign * of_noise;
            }
        }
        self.add_points(following, -1.0, &gains, slope);
    }

    /// It is zero at the slices whose fit to noise is negligible.
    fn noise(&self, following: &Following, model: &Model, block: &Block, rows: &[usize]) -> Noise {
        let (kernels, terms, changes) =
            (self.kernels, &block.values, &block.slopes[following.family]);
        let zeros = |width| Panel::zeros(terms.rows(), width);
        let [mut now, mut after, mut shared] = [following.follow.slices.len(); 3].map(zeros);
        let [mut steps, mut moved] = [terms.width(), changes.width()].map(zeros);
        for (k, &position) in following.follow.slices.iter().enumerate() {
            let inverse = &model.responses[self.use_of(position)].inverse;
            if inverse.is_empty() {
                continue;
            }
            let of_moving =
                |&j: &usize| Vec::from_iter(model.moving.iter().map(|&l| inverse[j][l]));
            kernels.combine(terms, &as_slices(inverse), &mut steps);
            kernels.combine(
                changes,
                &as_slices(&Vec::from_iter(model.moving.iter().map(of_moving))),
                &mut moved,
            );
            for j in 0..terms.width() {
                kernels.add_product(1.0, steps.column(j), terms.column(j), now.column_mut(k));
            }
            shared.column_mut(k).copy_from_slice(now.column(k));
            for (l, &j) in model.moving.iter().enumerate() {
                kernels.add_product(1.0, steps.column(j), changes.column(l), shared.column_mut(k));
                kernels.add_product(1.0, moved.column(l), changes.column(l), after.column_mut(k));
            }
            kernels.add_scaled(2.0, shared.column(k), after.column_mut(k));
            kernels.add_scaled(-1.0, now.column(k), after.column_mut(k));
        }
        let shares = self.shares(rows, model.seen_weight);
        for column in [&mut now, &mut after, &mut shared].into_iter().flat_map(Panel::columns_mut) {
            kernels.multiply(&shares, column);
        }
        Noise { now, after, shared }
    }

    /// Per target, the sum over slices of the `gradient` times the representer of its H. It has no
    /// columns if nobody is followed.
    pub(super) fn debias_gains(&self, model: &Model, terms: &Panel, gradient: &Panel) -> Panel {
        let zeros = |width| Panel::zeros(terms.rows(), width);
        let mut sums = zeros(if self.followings.is_empty() { 0 } else { self.count_targets() });
        let mut first = 0;
        for following in &self.followings {
            let [mut at_points, mut products] = [following.follow.points.len(); 2].map(zeros);
            for (k, response) in model.responses.iter().enumerate() {
                let own = following.debiased.iter().zip(&response.gains[first..]);
                let (points, directions): (Vec<usize>, Vec<&[f64]>) = own
                    .filter_map(|(&point, direction)| Some((point, direction.as_deref()?)))
                    .unzip();
                self.kernels.combine(terms, &directions, &mut products);
                for (point, product) in points.into_iter().zip(products.columns_mut()) {
                    self.kernels.add_product(
                        1.0,
                        gradient.column(k),
                        product,
                        at_points.column_mut(point),
                    );
                }
            }
            self.add_points(following, 1.0, &at_points, &mut sums);
            first += following.debiased.len();
        }
        sums
    }

    /// For each slice in use, ∇ for each debiased point in turn, over the `rows` that a model saw.
    pub(super) fn gain_derivatives(
        &self,
        context: &Context,
        (split, model): (&CrossFit, &Model),
        rows: &[usize],
    ) -> Result<Vec<f64>> {
        let count: usize = self.followings.iter().map(|each| each.debiased.len()).sum();
        let (terms, total) =
            (model.cdf_terms.len(), rows.iter().map(|&row| self.weights[row]).sum::<f64>());
        let blocks = Vec::from_iter(rows.chunks(BLOCK_ROWS).filter(|_| count > 0));
        let add = |(): &mut (), index: usize, sums: &mut [f64]| {
            let rows = blocks[index];
            let block = model.block(self.kernels, rows, &split.centers, &self.families);
            let mut first = 0;
            for following in &self.followings {
                self.visit_derivatives(following, (model, &block, rows), |k, j, slope, values| {
                    let out = &mut sums[(k * count + first + j) * terms..][..terms];
                    self.kernels.add_scaled(slope / total, values, out);
                });
                first += following.debiased.len();
            }
            Ok(())
        };
        let len = self.uses.len() * count * terms;
        Sum { items: blocks.len(), cost: BLOCK_ROWS * len, len }.run(context, || (), add)
    }

    /// Visits each slice in use and debiased point, with the weighted derivative of a row's H in an
    /// index there, and the terms of that index.
    fn visit_derivatives(
        &self,
        following: &Following,
        (model, block, rows): (&Model, &Block, &[usize]),
        mut visit: impl FnMut(usize, usize, f64, &[f64]),
    ) {
        let (follow, changes) = (following.follow, &block.slopes[following.family]);
        let uses = Vec::from_iter(follow.slices.iter().map(|&position| self.use_of(position)));
        let (all, moving): (Vec<&[f64]>, Vec<&[f64]>) =
            follow.slices.iter().map(|&k| (&model.cdf[k][..], &model.moving_cdf[k][..])).unzip();
        let mut indices = following.zeros(rows.len());
        self.kernels.combine(&block.values, &all, &mut indices.now);
        self.kernels.combine(changes, &moving, &mut indices.change);
        let mut ranks = Ranks::new(follow, self.kernels, self.link);
        let mut derivatives = [(); 2].map(|()| vec![0.0; uses.len()]);
        for i in self.moved_rows(following, rows) {
            let now = Vec::from_iter((0..block.values.width()).map(|j| block.values.column(j)[i]));
            let mut after = now.clone();
            model.moving.iter().enumerate().for_each(|(l, &j)| after[j] += changes.column(l)[i]);
            ranks.read(&indices, i);
            for (j, &point) in following.debiased.iter().enumerate() {
                ranks.derivatives(follow.points[point], &mut derivatives);
                for (slopes, values) in derivatives.iter().zip([&now, &after]) {
                    for (slope, &k) in slopes.iter().zip(&uses).filter(|pair| *pair.0 != 0.0) {
                        visit(k, j, self.weights[rows[i]] * slope, values);
                    }
                }
            }
        }
    }
}
