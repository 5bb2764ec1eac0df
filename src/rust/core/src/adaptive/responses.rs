//! What the controls are asked to predict: the treatment made symmetric, and the outcome's ranks.

use super::block::{Block, Scaled};
use super::effects::Effects;
use super::regression::Regression;
use super::scores::{normal_scores, smoothed};
use crate::basis::{Heap, Located, Spline};
use crate::{parallel, Context, Result};

#[derive(Clone, Copy)]
pub struct Treatment<'a> {
    pub doses: &'a [f64],
    /// The floor or ceiling, if so many rows have it that leaving it has an effect of its own.
    pub heap: Option<Heap>,
    /// Further doses with an effect of their own.
    pub steps: &'a [f64],
}

pub struct Responses {
    /// S(D): the treatment as a share of the way between the outer knots, and then for each inner
    /// knot the natural spline that is one there and zero at the others. With a heap, these are
    /// zero in it, and a further column says which rows are not. Last is a dummy for each step.
    pub spline: Vec<Vec<f64>>,
    /// t(D) at the knots. It is the fit of z(D) on S, up to a constant.
    pub curve: Vec<f64>,
    /// t(D)
    pub treatment: Vec<f64>,
    /// z(Y)
    pub outcome: Vec<f64>,
}

impl Responses {
    /// There must be at least two increasing `knots`.
    pub fn new(
        context: &Context,
        outcome: &[f64],
        Treatment { doses: treatment, heap, steps }: Treatment,
        knots: &[f64],
        weights: &[f64],
    ) -> Result<Self> {
        let last = knots.len() - 1;
        let shares =
            Vec::from_iter(knots.iter().map(|x| (x - knots[0]) / (knots[last] - knots[0])));
        // In a short panel g holds each row's own outcome, so ripples in z(Y) would pass into the
        // estimates, unseen by their standard errors.
        let (outcome, ranks) = parallel::join(
            || smoothed(&normal_scores(outcome, weights)).at(outcome),
            || normal_scores(treatment, weights).at(treatment),
        );
        let located = Located::new(knots, treatment);
        let column = |spline: Spline| {
            let mut values = Vec::from_iter(spline.at(&located));
            if let Some(heap) = heap {
                heap.clear(&mut values, treatment);
            }
            context.check().map(|()| values)
        };
        let inner = (1..last).map(|j| Spline::cardinal(knots, j));
        let others = heap.map(|_| Spline::new(knots, &vec![1.0; knots.len()]));
        let splines = [Spline::new(knots, &shares)].into_iter().chain(inner).chain(others);
        let mut spline = parallel::map(splines, column)?;
        let effects = Effects::new(context, &[], weights, 0);
        let fit = Regression::new(&effects, lines(&spline))?.fit(&ranks)?;
        let own = |j: usize| if j == 0 || j == last { 0.0 } else { fit.coefficients[j] };
        let jump = heap.map_or(0.0, |_| fit.coefficients[last]);
        let curve =
            Vec::from_iter((0..=last).map(|j| fit.coefficients[0] * shares[j] + own(j) + jump));
        let dummy = |&step: &f64| treatment.iter().map(|&dose| f64::from(dose == step)).collect();
        spline.extend(steps.iter().map(dummy));
        let treatment = column(Spline::new(knots, &curve))?;
        Ok(Self { spline, curve, treatment, outcome })
    }
}

pub(super) fn lines(columns: &[Vec<f64>]) -> Vec<Block<'_>> {
    columns.iter().map(|column| Block::Line(Scaled::new(column, 0.0, 1.0))).collect()
}
