//! The order in which the columns of C are chosen: lines, bends, products, and then what else acts
//! together.

use super::axis::{members_of_axes, Axis};
use super::bends::{self, Bend};
use super::block::Block;
use super::effects::Effects;
use super::pair::Regressions;
use super::passes::correlate_each;
use super::products::{Candidate, Selection};
use super::surfaces::Surfaces;
use super::{Responses, Scored};
use crate::screen::moments;
use crate::{parallel, Result};

/// Past this many controls, only the most relevant are multiplied in pairs.
const MOST_PAIRED: usize = 200;
/// The same for surfaces and regions, where a factor counts once, and for products of three.
const MOST_COMBINED: usize = 40;
const MOST_ROUNDS: usize = 4;
/// The search is repeated while a round takes this share off a residual's sum of squares. With less,
/// it would see what it saw before.
const NOTABLE_SHARE: f64 = 0.01;

/// What C was given. Controls go by their position.
#[derive(Clone)]
pub struct Choices {
    /// Whether the controls were too many to enter without selection.
    pub is_wide: bool,
    pub bends: Vec<usize>,
    /// The pieces of each control's line.
    pub pieces: Vec<usize>,
    /// The controls whose products of two were candidates.
    pub multiplied: Vec<usize>,
    pub selected: Vec<Candidate>,
}

/// The controls, and which of them each search takes.
pub(super) struct Candidates<'a> {
    controls: &'a [Scored<'a>],
    paired: Vec<usize>,
    tripled: Vec<usize>,
    /// The most relevant come first.
    pub axes: Vec<Axis<'a>>,
}

impl<'a> Candidates<'a> {
    pub fn new(effects: &Effects, responses: &Responses, controls: &'a [Scored]) -> Result<Self> {
        let common = Vec::from_iter((0..controls.len()).filter(|&j| controls[j].control.is_common));
        let relevance = relevance(effects, responses, controls)?;
        let of_axis =
            |members: &Vec<usize>| members.iter().fold(0.0, |top, &j| relevance[j].max(top));
        let axes = leading(members_of_axes(controls, &common), MOST_COMBINED, of_axis);
        let axis = |members: Vec<usize>| {
            effects.context.check().map(|()| Axis::new(controls, &members, effects.weights))
        };
        let [paired, tripled] = [MOST_PAIRED, MOST_COMBINED].map(|count| {
            let mut positions = leading(common.clone(), count, |&j| relevance[j]);
            positions.sort_unstable();
            positions
        });
        Ok(Self { controls, paired, tripled, axes: parallel::map(axes, axis)? })
    }

    pub fn choose(
        &'a self,
        effects: &'a Effects,
        responses: &'a Responses,
        clusters: &[usize],
    ) -> Result<(Regressions<'a>, Choices)> {
        let controls = self.controls;
        let is_wide = controls.len() > effects.free_rows() / 2;
        let alone = Selection { controls, paired: &[], tripled: &[], is_wide, clusters };
        let mut linear = Vec::from_iter(if is_wide { 0..0 } else { 0..controls.len() });
        let lines = Vec::from_iter(linear.iter().map(|&j| Block::Line(controls[j].raw())));
        let (mut regressions, mut selected) =
            (Regressions::new(effects, responses, &lines)?, vec![]);
        alone.run(&mut regressions, &mut selected)?;
        linear.extend(selected.iter().filter_map(Candidate::alone));
        linear.retain(|&j| !controls[j].control.is_dummy);
        let (bends, pieces) = self.add_bends(&mut regressions, &linear, clusters)?;
        effects.context.advance(0.3);
        let mut products = Vec::new();
        Selection { paired: &self.paired, ..alone }.run(&mut regressions, &mut products)?;
        effects.context.advance(0.1);
        selected.append(&mut products);
        selected.extend(self.add_together(&mut regressions, clusters)?);
        effects.context.advance(0.2);
        let multiplied = self.paired.clone();
        Ok((regressions, Choices { is_wide, bends, pieces, multiplied, selected }))
    }

    /// Gives those of the `curved` controls that were found to bend, and the pieces of every control.
    fn add_bends(
        &self,
        regressions: &mut Regressions<'a>,
        curved: &[usize],
        clusters: &[usize],
    ) -> Result<(Vec<usize>, Vec<usize>)> {
        let (controls, effects) = (self.controls, regressions.on_controls.effects);
        let tested = Vec::from_iter(curved.iter().map(|&j| &controls[j]));
        let (residuals, free_rows) = (regressions.residuals(), regressions.free_rows());
        let bends = bends::test_bends(effects, &tested, clusters, residuals, free_rows)?;
        let mut pieces = vec![1; controls.len()];
        let counts = bends::count_pieces(&tested, &bends, effects.free_rows());
        curved.iter().zip(counts).for_each(|(&j, count)| pieces[j] = count);
        let broken = curved.iter().filter(|&&j| pieces[j] > 1);
        let broken = parallel::map(broken, |&j| Ok(controls[j].broken_line(pieces[j])))?;
        if !broken.is_empty() {
            regressions.add(&broken)?;
            regressions.refit()?;
        }
        let bent = curved.iter().zip(bends).filter(|pair| pair.1 != Bend::Straight);
        Ok((bent.map(|pair| *pair.0).collect(), pieces))
    }

    /// Products of three, surfaces and regions, in turns.
    fn add_together(
        &'a self,
        regressions: &mut Regressions<'a>,
        clusters: &[usize],
    ) -> Result<Vec<Candidate>> {
        let (controls, effects) = (self.controls, regressions.on_controls.effects);
        let triples =
            Selection { controls, paired: &[], tripled: &self.tripled, is_wide: false, clusters };
        let mut surfaces = Surfaces::new(&self.axes, clusters, effects);
        let mut chosen = Vec::new();
        let sizes = |regressions: &Regressions| {
            regressions.residuals().map(|residual| effects.noise(residual, regressions.free_rows()))
        };
        for _ in 0..MOST_ROUNDS {
            let before = sizes(regressions);
            surfaces.add_round(regressions)?;
            triples.add_round(regressions, &mut chosen)?;
            let after = sizes(regressions);
            if (0..2).all(|j| after[j] >= (1.0 - NOTABLE_SHARE) * before[j]) {
                break;
            }
        }
        chosen.append(&mut surfaces.chosen);
        Ok(chosen)
    }
}

/// The `count` items of the highest `rank`, from the highest down.
fn leading<T>(mut items: Vec<T>, count: usize, rank: impl Fn(&T) -> f64) -> Vec<T> {
    items.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    items.truncate(count);
    items
}

/// How much each control's score and its square say of either response or its square. A control that
/// acts only together with another still shows in the response's spread.
fn relevance(effects: &Effects, responses: &Responses, controls: &[Scored]) -> Result<Vec<f64>> {
    let standard = |mut values: Vec<f64>| {
        let found = moments(&values, effects.weights);
        values.iter_mut().for_each(|x| *x = (*x - found.center) / found.scale.max(1e-6));
        values
    };
    let with_square = |values: Vec<f64>| [standard(values.iter().map(|x| x * x).collect()), values];
    let targets =
        [&responses.treatment, &responses.outcome].map(|y| with_square(standard(y.clone())));
    let targets = Vec::from_iter(targets.iter().flatten().map(Vec::as_slice));
    parallel::map(controls, |control| {
        let (score, rows) = (control.score(), 0..effects.weights.len());
        let columns = [Block::Line(score), Block::Product(score, score)];
        // A score has variance one, and so its square has the mean one.
        let excess = score.on(&rows).zip(effects.weights).map(|(z, w)| w * (z * z - 1.0).powi(2));
        let spread = (excess.sum::<f64>() / effects.total()).sqrt().max(1e-6);
        let sums = correlate_each(effects, &columns, &targets)?;
        let said = |sums: &[f64]| sums[0].powi(2) + (sums[1] / spread).powi(2);
        Ok(sums.chunks(2).map(said).fold(0.0, f64::max))
    })
}
