//! Forward selection of products of two or three controls, and of the controls themselves when they are many.
//!
//! One pass gives a rough t statistic for every candidate. The leading ones are then residualised in
//! turn and tested exactly.

use super::admission::{admit, Trial};
use super::block::{Block, Scaled};
use super::effects::Effects;
use super::evidence::Evidence;
use super::passes::column_of;
use super::{within_share, Regressions, Scored};
use crate::cdf::Link;
use crate::linalg::{Panel, Part, BLOCK_ROWS};
use crate::parallel::{self, Sum};
use crate::Result;

const FACTOR: f64 = 1.1;
const LEVEL: f64 = 0.1;
const ROWS_A_TERM: usize = 20;
const MOST_TERMS: usize = 200;
const MOST_ROUNDS: usize = 6;
/// The rough statistic ignores what the other columns explain of a candidate, so it can be this much
/// too small.
const ROUGHNESS: f64 = 0.6;

/// What can be added to C. Controls go by their position, and a factor by that of a dummy.
#[derive(Clone, Debug, PartialEq)]
pub enum Candidate {
    /// The product of the normal scores of these controls.
    Scores(Vec<usize>),
    /// That of their values, which is tried once that of the scores is in, or one control by itself.
    Values(Vec<usize>),
    Surface(usize, usize),
    Region(usize, usize),
}

impl Candidate {
    pub(super) fn alone(&self) -> Option<usize> {
        match self {
            Candidate::Values(controls) if controls.len() == 1 => Some(controls[0]),
            _ => None,
        }
    }
}

pub(super) struct Selection<'a, 'b> {
    pub controls: &'a [Scored<'a>],
    /// The controls that may be multiplied in pairs, and in threes.
    pub paired: &'b [usize],
    pub tripled: &'b [usize],
    /// Whether the controls are themselves candidates.
    pub is_wide: bool,
    pub clusters: &'b [usize],
}

impl<'a, 'b> Selection<'a, 'b> {
    /// Adds candidates to `regressions` and to those `chosen`, until none passes.
    pub(super) fn run(
        &self,
        regressions: &mut Regressions<'a>,
        chosen: &mut Vec<Candidate>,
    ) -> Result<()> {
        for _ in 0..MOST_ROUNDS {
            if !self.add_round(regressions, chosen)? {
                break;
            }
        }
        Ok(())
    }

    /// Screens all candidates once, and says whether any was added.
    pub(super) fn add_round(
        &self,
        regressions: &mut Regressions<'a>,
        chosen: &mut Vec<Candidate>,
    ) -> Result<bool> {
        let effects = regressions.on_controls.effects;
        let most = (effects.free_rows() / ROWS_A_TERM).min(MOST_TERMS);
        let mut ranked = self.rough_statistics(effects, regressions.residuals())?;
        let tail = LEVEL / (effects.weights.len() as f64).ln() / (2 * ranked.len().max(1)) as f64;
        let threshold = -FACTOR * Link::Probit.quantile(tail);
        ranked.retain(|(_, size)| *size > ROUGHNESS * threshold);
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let trials = ranked.iter().map(|(factors, _)| self.trials(factors));
        let trials = trials.filter(|trials| !chosen.contains(&trials[0].candidate)).flatten();
        let (trials, room) = (Vec::from_iter(trials), most.saturating_sub(chosen.len()));
        let admitted = admit(regressions, &trials, threshold, room)?;
        chosen.extend(admitted.iter().map(|trial| trial.candidate.clone()));
        if !admitted.is_empty() {
            regressions.refit()?;
        }
        Ok(!admitted.is_empty())
    }

    /// The products of these controls, in the order in which they are tried.
    fn trials(&self, factors: &[Option<usize>]) -> Vec<Trial<'a, 'b>> {
        let (controls, factors) =
            (self.controls, Vec::from_iter(factors.iter().flatten().copied()));
        // A product varies from row to row if any of its controls does.
        let clusters = factors.iter().fold(self.clusters, |c, &j| controls[j].tested_by(c));
        let trial = |candidate, column: fn(&'a Scored<'a>) -> Scaled<'a>, follows| {
            let block = match *factors {
                [j, k] => Block::Product(column(&controls[j]), column(&controls[k])),
                [j, k, l] => Block::Triple([j, k, l].map(|j| column(&controls[j]))),
                _ => Block::Line(column(&controls[factors[0]])),
            };
            Trial { candidate, block, clusters, follows }
        };
        let scores = trial(Candidate::Scores(factors.clone()), Scored::score, false);
        let values = trial(Candidate::Values(factors.clone()), Scored::raw, factors.len() > 1);
        if factors.len() == 1 {
            vec![values]
        } else if factors.iter().all(|&j| controls[j].control.is_dummy) {
            vec![scores]
        } else {
            vec![scores, values]
        }
    }

    /// `|sum(w r p)| / sqrt(sum(w² r² p²))` for each candidate p, at the larger of the residuals r.
    fn rough_statistics(&self, effects: &Effects, residuals: [&[f64]; 2]) -> Result<Vec<Rough>> {
        let mut found = Vec::new();
        if self.is_wide {
            found = parallel::map(self.controls.iter().enumerate(), |(j, control)| {
                let column = column_of(effects, &Block::Line(control.raw()));
                Ok(([Some(j), None, None], effects.robust_statistic(&column, &[], residuals)))
            })?;
        }
        let evidence = Evidence::new(effects);
        let pairs = |among, third| self.rough_pairs(effects, evidence, residuals, among, third);
        found.extend(pairs(self.paired, None)?);
        let triples = parallel::map(2..self.tripled.len(), |last| {
            pairs(&self.tripled[..last], Some(self.tripled[last]))
        })?;
        found.extend(triples.into_iter().flatten());
        Ok(found)
    }

    /// Those of the products of two of `among`, each times the `third` control if there is one.
    fn rough_pairs(
        &self,
        effects: &Effects,
        evidence: Evidence,
        residuals: [&[f64]; 2],
        among: &[usize],
        third: Option<usize>,
    ) -> Result<Vec<Rough>> {
        let (controls, k) = (self.controls, among.len());
        let scores = Vec::from_iter(among.iter().map(|&j| controls[j].score()));
        let sums = pair_sums(effects, &scores, third.map(|l| controls[l].score()), residuals)?;
        let group = |j: usize| controls[j].control.group;
        let pairs = (0..k).flat_map(|a| (0..a).map(move |b| (a, b)));
        let rough = pairs.filter_map(|(a, b)| {
            let groups = [group(among[a]), group(among[b])];
            if groups[0] == groups[1] || third.is_some_and(|l| groups.contains(&group(l))) {
                return None;
            }
            let factors = [Some(among[b]), Some(among[a]), third];
            let persistence = factors.iter().flatten().map(|&j| controls[j].persistence).product();
            let sum = |matrix: usize| sums[matrix * k * k + a * k + b];
            let chi_square = |j| sum(j).powi(2) / sum(j + 1) / within_share(persistence);
            Some((factors, evidence.of([0, 2].map(chi_square)).sqrt()))
        });
        Ok(rough.collect())
    }
}

/// The controls of a product, with its rough statistic.
type Rough = ([Option<usize>; 3], f64);

/// For each residual, times the `third` score if there is one, the lower triangles of `sum(w r z z')`
/// and then of the sum of its squares.
fn pair_sums(
    effects: &Effects,
    scores: &[Scaled],
    third: Option<Scaled>,
    residuals: [&[f64]; 2],
) -> Result<Vec<f64>> {
    let (kernels, n, k) = (effects.context.kernels, effects.weights.len(), scores.len());
    if k < 2 {
        return Ok(Vec::new());
    }
    let cost = BLOCK_ROWS * k * (2 * k + 40);
    let sum = Sum { items: n.div_ceil(BLOCK_ROWS), cost, len: 4 * k * k };
    let scratch = || [(); 3].map(|()| Panel::zeros(BLOCK_ROWS, k));
    sum.run(effects.context, scratch, |[values, squares, weighted], index, total| {
        let rows = index * BLOCK_ROWS..n.min((index + 1) * BLOCK_ROWS);
        for ((score, column), squares) in
            scores.iter().zip(values.columns_mut()).zip(squares.columns_mut())
        {
            column.iter_mut().zip(score.on(&rows)).for_each(|(to, z)| *to = z);
            kernels.product(column, column, squares);
        }
        for (residual, total) in residuals.iter().zip(total.chunks_mut(2 * k * k)) {
            let mut factor = [0.0; BLOCK_ROWS];
            kernels.product(&residual[rows.clone()], &effects.weights[rows.clone()], &mut factor);
            if let Some(third) = third {
                factor.iter_mut().zip(third.on(&rows)).for_each(|(factor, z)| *factor *= z);
            }
            for (j, column) in weighted.columns_mut().enumerate() {
                kernels.product(&factor, values.column(j), column);
            }
            let (plain, squared) = total.split_at_mut(k * k);
            kernels.cross(weighted, values, Part::Lower, plain);
            kernels.square(weighted);
            kernels.cross(weighted, squares, Part::Lower, squared);
        }
        Ok(())
    })
}
