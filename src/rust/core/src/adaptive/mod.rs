//! The adaptive basis's indices: what all controls together say about the treatment and the outcome.
//!
//! The controls' regression C holds every control, a broken line in each, the fixed effects, and the
//! products, surfaces and regions that pass a test. Then m and m_D are the fits of t(D) and of D on C, and g is the part
//! owed to C in the regression of z(Y) on S(D) and C.

mod admission;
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
mod modifiers;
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
pub use responses::{Responses, Treatment};
pub use scores::{capping_line, normal_scores};

use crate::basis::BrokenLine;
use crate::screen::{moments, Moments};
use crate::{parallel, Context, Result};
use block::Scaled;
use choice::Candidates;
use effects::Effects;
use pair::Regressions;
use passes::LANES;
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
    pub treatment: Treatment<'a>,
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
    pub fitted: Fitted,
    /// The lines that cap m and g, with the moments of the result.
    pub caps: Vec<(BrokenLine, Moments)>,
    /// z(x) for each control, with its moments.
    pub scores: Vec<(BrokenLine, Moments)>,
    pub leftover: Leftover,
    /// The positions of the controls that change the response or the treatment's spread.
    pub modifiers: Vec<usize>,
}

/// What the regressions on C give.
pub struct Fitted {
    /// m
    pub treatment: Vec<f64>,
    /// m_D, less the treatment's mean.
    pub dose: Vec<f64>,
    /// g
    pub outcome: Vec<f64>,
    /// t(D) at the knots.
    pub curve: Vec<f64>,
    /// Of each of the curves in S, and of t and u = t - m.
    pub curve_moments: Vec<Moments>,
    /// Each row's leverage in C, apart from the fixed effects.
    pub leverage: Vec<f64>,
    /// Those of the extras.
    pub residuals: Vec<Vec<f64>>,
    pub choices: Choices,
    /// Whether the fixed effects were fully removed.
    pub converged: bool,
}

fn less(mut a: Vec<f64>, b: &[f64]) -> Vec<f64> {
    a.iter_mut().zip(b).for_each(|(a, b)| *a -= b);
    a
}

pub fn fit_indices(context: &Context, data: &Data) -> Result<Indices> {
    let Data { outcome, treatment, knots, weights, .. } = *data;
    let effects = Effects::new(context, data.effects, weights, data.max_iterations);
    let score = |control| context.check().map(|()| Scored::new(control, &effects));
    let (responses, controls) = parallel::join(
        || Responses::new(context, outcome, treatment, knots, weights),
        || parallel::map(data.controls, score),
    );
    let (responses, controls) = (responses?, controls?);
    context.advance(0.3);
    let candidates = Candidates::new(&effects, &responses, &controls)?;
    let (fitted, [of_t, of_y]) = regress(&effects, responses, &candidates, data)?;
    context.advance(0.1);
    let capped = parallel::map([&fitted.treatment, &fitted.outcome], |index| {
        let line = capping_line(index, data.capped_rows);
        let values = line.at(index);
        Ok((line, moments(&values, weights), values))
    })?;
    let scaled = [&capped[0], &capped[1]]
        .map(|(_, found, values)| Scaled::new(values, found.center, found.scale.max(f64::EPSILON)));
    let units = if data.clusters.is_empty() { effects.main_groups() } else { data.clusters };
    Ok(Indices {
        leftover: leftover::search(&effects, &candidates.axes, [&of_t, &of_y], scaled, units)?,
        modifiers: modifiers::search(&effects, &controls, [&of_t, &of_y], units)?,
        caps: capped.into_iter().map(|(line, found, _)| (line, found)).collect(),
        scores: controls.iter().map(|control| (control.line.clone(), control.moments)).collect(),
        fitted,
    })
}

/// Chooses C and fits it, and gives the residuals of t and of z(Y) too. The `responses` end here,
/// since they take much memory.
fn regress(
    effects: &Effects,
    responses: Responses,
    candidates: &Candidates,
    data: &Data,
) -> Result<(Fitted, [Vec<f64>; 2])> {
    let (regressions, choices) = candidates.choose(effects, &responses, data.clusters)?;
    // A distant origin would take the digits of the fit.
    let center = moments(data.treatment.doses, data.weights).center;
    let centred = || data.treatment.doses.iter().map(|d| d - center);
    let both = vec![centred().collect(), responses.outcome.clone()];
    let mut fits = regressions.on_controls.fit_each(both)?;
    let (mut dose, straight) = (fits.remove(0), fits.remove(0).residual);
    let outcome = regressions.outcome_index(centred(), &dose.residual, straight)?;
    dose.residual.iter_mut().zip(centred()).for_each(|(left, whole)| *left = whole - *left);
    let Regressions { on_controls, treatment: of_t, outcome: of_y, .. } = regressions;
    let curves = responses.spline[..data.knots.len() - 1]
        .iter()
        .chain([&responses.treatment, &of_t.residual]);
    let curve_moments = parallel::map(curves, |column| Ok(moments(column, data.weights)))?;
    let mut residuals = Vec::new();
    for extras in data.extras.chunks(LANES) {
        let fits = on_controls.fit_each(extras.iter().map(|x| x.to_vec()).collect())?;
        residuals.extend(fits.into_iter().map(|fit| fit.residual));
    }
    let fitted = Fitted {
        converged: of_t.converged && of_y.converged && dose.converged,
        dose: dose.residual,
        outcome,
        curve_moments,
        residuals,
        leverage: on_controls.leverage()?,
        choices,
        treatment: less(responses.treatment, &of_t.residual),
        curve: responses.curve,
    };
    Ok((fitted, [of_t.residual, of_y.residual]))
}
