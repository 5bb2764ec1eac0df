//! The adaptive basis's indices: what all controls together say about the treatment and the outcome.
//!
//! The controls' regression C holds every control, a broken line in each, the fixed effects, and the
//! products, surfaces and regions that pass a test. Then m and m_D are the fits of t(D) and of D on C, and g is the part
//! owed to C in the regression of z(Y) on S(D) and C.

mod axis;
mod bends;
mod block;
mod choice;
mod effects;
mod evidence;
mod gram;
mod grid;
mod histogram;
mod leftover;
mod pair;
mod passes;
mod products;
mod region;
mod regression;
mod responses;
mod scored;
mod scores;
mod surfaces;

pub use choice::Choices;
pub use leftover::Leftover;
pub use products::Candidate;
pub use responses::Responses;
pub use scores::{capping_line, normal_scores};

use crate::basis::BrokenLine;
use crate::screen::{moments, Moments};
use crate::{parallel, Context, Result};
use block::Scaled;
use choice::Candidates;
use effects::Effects;
use pair::Regressions;
use scored::{within_share, Scored};

/// A control that varies.
pub struct Control<'a> {
    pub values: &'a [f64],
    pub center: f64,
    pub scale: f64,
    pub is_dummy: bool,
    /// Whether it is off its commonest value in enough rows to carry products.
    pub is_common: bool,
    /// Controls of one group, such as the dummies of a factor, are not multiplied together.
    pub group: usize,
    /// How often it really varies: the rows, or fewer if clusters share its values.
    pub count: f64,
}

pub struct Data<'a> {
    pub outcome: &'a [f64],
    pub treatment: &'a [f64],
    /// The lowest dose, if so many rows have it that being above it has an effect of its own.
    pub floor: Option<f64>,
    pub knots: &'a [f64],
    /// Sampling weights that average one.
    pub weights: &'a [f64],
    pub controls: &'a [Control<'a>],
    /// For each fixed effect the rows' groups, numbered from zero without gaps.
    pub effects: &'a [&'a [usize]],
    /// Each row's cluster, numbered in the same way. Empty without clusters.
    pub clusters: &'a [usize],
    /// Further columns, whose residuals on C are wanted.
    pub extras: &'a [&'a [f64]],
    /// How many rows at each end of m and of g are capped in products.
    pub capped_rows: usize,
    /// The most steps in removing the fixed effects from one column.
    pub max_iterations: usize,
}

pub struct Indices {
    /// m
    pub treatment: Vec<f64>,
    /// m_D, less the treatment's mean.
    pub dose: Vec<f64>,
    /// g
    pub outcome: Vec<f64>,
    /// The lines that cap m and g, with the moments of the result.
    pub caps: Vec<(BrokenLine, Moments)>,
    /// t(D) at the knots.
    pub curve: Vec<f64>,
    /// Of each column of S, and of t and u = t - m.
    pub curve_moments: Vec<Moments>,
    /// z(x) for each control, with its moments.
    pub scores: Vec<(BrokenLine, Moments)>,
    /// Each row's leverage in C, apart from the fixed effects.
    pub leverage: Vec<f64>,
    /// Those of the extras.
    pub residuals: Vec<Vec<f64>>,
    pub choices: Choices,
    pub leftover: Leftover,
    /// Whether the fixed effects were fully removed.
    pub converged: bool,
}

fn less(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn fit_indices(context: &Context, data: &Data) -> Result<Indices> {
    let Data { outcome, treatment, knots, weights, .. } = *data;
    let effects = Effects::new(context, data.effects, weights, data.max_iterations);
    let score = |control| context.check().map(|()| Scored::new(control, &effects));
    let (responses, controls) = parallel::join(
        || Responses::new(context, outcome, (treatment, data.floor), knots, weights),
        || parallel::map(data.controls, score),
    );
    let (responses, controls) = (responses?, controls?);
    context.advance(0.3);
    let candidates = Candidates::new(&effects, &responses, &controls)?;
    let (regressions, choices) = candidates.choose(&effects, &responses, data.clusters)?;
    // A distant origin would take the digits of the fit.
    let center = moments(treatment, weights).center;
    let treatment = &Vec::from_iter(treatment.iter().map(|d| d - center));
    let (dose, leverage) = parallel::join(
        || regressions.on_controls.fit(treatment),
        || regressions.on_controls.leverage(),
    );
    let (dose, leverage) = (dose?, leverage?);
    let Regressions { treatment: of_t, outcome: of_y, .. } = &regressions;
    let curves = responses.spline.iter().chain([&responses.treatment, &of_t.residual]);
    context.advance(0.1);
    let m = less(&responses.treatment, &of_t.residual);
    let g = regressions.outcome_index(treatment, &dose.residual)?;
    let capped = parallel::map([&m, &g], |index| {
        let line = capping_line(index, data.capped_rows);
        let values = line.at(index);
        Ok((line, moments(&values, weights), values))
    })?;
    let scaled = [&capped[0], &capped[1]]
        .map(|(_, found, values)| Scaled::new(values, found.center, found.scale.max(f64::EPSILON)));
    let units = if data.clusters.is_empty() { effects.main_groups() } else { data.clusters };
    let residuals = [&of_t.residual[..], &of_y.residual];
    let leftover = leftover::search(&effects, &candidates.axes, residuals, scaled, units)?;
    Ok(Indices {
        treatment: m,
        dose: less(treatment, &dose.residual),
        outcome: g,
        caps: capped.into_iter().map(|(line, found, _)| (line, found)).collect(),
        curve: responses.curve.clone(),
        curve_moments: parallel::map(curves, |column| Ok(moments(column, weights)))?,
        scores: controls.iter().map(|control| (control.line.clone(), control.moments)).collect(),
        leverage,
        residuals: parallel::map(data.extras, |x| Ok(regressions.on_controls.fit(x)?.residual))?,
        choices,
        leftover,
        converged: of_t.converged && of_y.converged && dose.converged,
    })
}
