//! The adaptive basis's indices: what all controls together say about the treatment and the outcome.
//!
//! The controls' regression C holds every control, a broken line in each, the fixed effects, and the
//! products that pass a test. Then m and m_D are the fits of t(D) and of D on C, and g is the part
//! owed to C in the regression of z(Y) on S(D) and C.

mod bends;
mod block;
mod effects;
mod gram;
mod pair;
mod passes;
mod products;
mod regression;
mod responses;
mod scores;

pub use products::Candidate;
pub use responses::Responses;
pub use scores::{capping_line, normal_scores};

use crate::basis::BrokenLine;
use crate::screen::{moments, Moments};
use crate::{parallel, Context, Result};
use bends::Bend;
use block::{Block, Scaled};
use effects::Effects;
use pair::Regressions;
use products::Selection;

/// Past this many controls, only those most correlated with a response are multiplied.
const MOST_MULTIPLIED: usize = 200;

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
    /// Whether the fixed effects were fully removed.
    pub converged: bool,
}

/// What C was given. Controls go by their position.
pub struct Choices {
    /// Whether the controls were too many to enter without selection.
    pub is_wide: bool,
    pub bends: Vec<usize>,
    /// The pieces of each control's line.
    pub pieces: Vec<usize>,
    /// The controls whose products were candidates.
    pub multiplied: Vec<usize>,
    pub selected: Vec<Candidate>,
}

/// A control with its normal scores.
struct Scored<'a> {
    control: &'a Control<'a>,
    line: BrokenLine,
    scores: Vec<f64>,
    moments: Moments,
}

impl<'a> Scored<'a> {
    fn new(control: &'a Control, weights: &[f64]) -> Self {
        let line = normal_scores(control.values, weights);
        let scores = Vec::from_iter(control.values.iter().map(|&x| line.at(x)));
        Self { control, line, moments: moments(&scores, weights), scores }
    }

    /// The `clusters` if they share its values, so that a test of it must allow for them, or none.
    fn tested_by<'c>(&self, clusters: &'c [usize]) -> &'c [usize] {
        if self.control.count < self.scores.len() as f64 {
            clusters
        } else {
            &[]
        }
    }

    fn raw(&self) -> Scaled<'a> {
        Scaled::new(self.control.values, self.control.center, self.control.scale)
    }

    fn score(&self) -> Scaled<'_> {
        Scaled::new(&self.scores, self.moments.center, self.moments.scale.max(f64::EPSILON))
    }
}

fn less(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn fit_indices(context: &Context, data: &Data) -> Result<Indices> {
    let Data { outcome, treatment, knots, weights, .. } = *data;
    let score = |control| context.check().map(|()| Scored::new(control, weights));
    let (responses, controls) = parallel::join(
        || Responses::new(context, outcome, treatment, knots, weights),
        || parallel::map(data.controls, score),
    );
    let (responses, controls) = (responses?, controls?);
    context.advance(0.3);
    let effects = Effects::new(context, data.effects, weights, data.max_iterations);
    let (regressions, choices) = choose_columns(&effects, &responses, &controls, data.clusters)?;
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
    let caps = parallel::map([&m, &g], |index| {
        let line = capping_line(index, data.capped_rows);
        let capped = Vec::from_iter(index.iter().map(|&x| line.at(x)));
        Ok((line, moments(&capped, weights)))
    })?;
    Ok(Indices {
        treatment: m,
        dose: less(treatment, &dose.residual),
        outcome: g,
        caps,
        curve: responses.curve.clone(),
        curve_moments: parallel::map(curves, |column| Ok(moments(column, weights)))?,
        scores: controls.iter().map(|control| (control.line.clone(), control.moments)).collect(),
        leverage,
        residuals: parallel::map(data.extras, |x| Ok(regressions.on_controls.fit(x)?.residual))?,
        choices,
        converged: of_t.converged && of_y.converged && dose.converged,
    })
}

fn choose_columns<'a>(
    effects: &'a Effects,
    responses: &'a Responses,
    controls: &'a [Scored],
    clusters: &[usize],
) -> Result<(Regressions<'a>, Choices)> {
    let is_wide = controls.len() > effects.free_rows() / 2;
    let multiplied = most_relevant(effects, responses, controls);
    let select = |regressions: &mut Regressions<'a>, multiplied: &[usize]| {
        Selection { controls, multiplied, is_wide, clusters }.run(regressions)
    };
    let mut linear = Vec::from_iter(if is_wide { 0..0 } else { 0..controls.len() });
    let lines =
        |linear: &[usize]| Vec::from_iter(linear.iter().map(|&j| Block::Line(controls[j].raw())));
    let mut regressions = Regressions::new(effects, responses, &lines(&linear))?;
    let mut selected = select(&mut regressions, &[])?;
    linear.extend(selected.iter().filter_map(Candidate::alone));
    let curved = Vec::from_iter(linear.iter().copied().filter(|&j| !controls[j].control.is_dummy));
    let tested = Vec::from_iter(curved.iter().map(|&j| &controls[j]));
    let bends = bends::test_bends(
        effects,
        &tested,
        clusters,
        &regressions.residuals(),
        regressions.free_rows(),
    )?;
    effects.context.advance(0.2);
    let mut pieces = vec![1; controls.len()];
    let counts = bends::count_pieces(&tested, &bends, effects.free_rows());
    curved.iter().zip(counts).for_each(|(&j, count)| pieces[j] = count);
    let broken = curved.iter().filter(|&&j| pieces[j] > 1);
    let broken = parallel::map(broken, |&j| Ok(controls[j].broken_line(pieces[j])))?;
    if !broken.is_empty() {
        regressions = Regressions::new(effects, responses, &[lines(&linear), broken].concat())?;
    }
    effects.context.advance(0.2);
    selected.extend(select(&mut regressions, &multiplied)?);
    effects.context.advance(0.2);
    let bends = curved
        .iter()
        .zip(bends)
        .filter(|pair| pair.1 != Bend::Straight)
        .map(|pair| *pair.0)
        .collect();
    Ok((regressions, Choices { is_wide, bends, pieces, multiplied, selected }))
}

/// The controls that may be multiplied, in increasing order.
fn most_relevant(effects: &Effects, responses: &Responses, controls: &[Scored]) -> Vec<usize> {
    let mut common = Vec::from_iter((0..controls.len()).filter(|&j| controls[j].control.is_common));
    if common.len() > MOST_MULTIPLIED {
        let relevance = Vec::from_iter(controls.iter().map(|control| {
            let score = control.score();
            let column = Vec::from_iter(score.on(0..control.scores.len()));
            let with = |response: &[f64]| effects.inner(&column, response).abs();
            with(&responses.treatment).max(with(&responses.outcome))
        }));
        common.sort_by(|&a, &b| relevance[b].total_cmp(&relevance[a]));
        common.truncate(MOST_MULTIPLIED);
        common.sort_unstable();
    }
    common
}
