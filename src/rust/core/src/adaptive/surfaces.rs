//! Forward selection of surfaces and regions in pairs of controls.
//!
//! One histogram a pair gives rough statistics for both. The leading pairs are then tested exactly,
//! each by the one column that its histogram points to.

use std::sync::Arc;

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::admission::PATIENCE;
use super::axis::Axis;
use super::block::Block;
use super::effects::Effects;
use super::evidence::Evidence;
use super::histogram::{Histogram, RowSums};
use super::pair::Regressions;
use super::products::Candidate;
use super::region;
use crate::{parallel, Result};

/// The chance that any pair gets a surface that it does not need, for each residual.
const LEVEL: f64 = 0.02;
const REGION_CHI_SQUARE: f64 = 30.0;
/// A surface hides a jump without removing it, so a pair that gets one first gets weaker regions.
const WEAK_REGION_CHI_SQUARE: f64 = 12.0;
const MOST_REGIONS: usize = 4;
/// A rough chi-square can be this much too small.
const ROUGHNESS: f64 = 0.8;
/// The pieces along each side of a surface, at this many rows. They are more than a test could
/// justify, since what a surface misses is bias, and grow with the fourth root of the rows.
const PIECES: (f64, f64) = (8.0, 3000.0);
const MOST_PIECES: f64 = 16.0;
/// A control that clusters share has a piece for this many of its values.
const VALUES_A_PIECE: f64 = 25.0;
const ROWS_A_COLUMN: usize = 6;
const MOST_COLUMNS: usize = 1000;

pub(super) struct Surfaces<'a, 'b> {
    pairs: Vec<[&'a Axis<'a>; 2]>,
    clusters: &'b [usize],
    /// How many more columns may be added.
    room: usize,
    /// The pieces along a side.
    side: f64,
    evidence: Evidence,
    pub chosen: Vec<Candidate>,
}

impl<'a, 'b> Surfaces<'a, 'b> {
    pub fn new(axes: &'a [Axis<'a>], clusters: &'b [usize], effects: &Effects) -> Self {
        let free_rows = effects.free_rows();
        let pairs = (0..axes.len()).flat_map(|k| (0..k).map(move |j| [&axes[j], &axes[k]]));
        let is_pair = |[a, b]: &[&Axis; 2]| {
            a.control.control.group != b.control.control.group && a.freedom() * b.freedom() > 0
        };
        Self {
            pairs: pairs.filter(is_pair).collect(),
            clusters,
            room: (free_rows / ROWS_A_COLUMN).min(MOST_COLUMNS),
            side: (PIECES.0 * (free_rows as f64 / PIECES.1).powf(0.25)).min(MOST_PIECES),
            evidence: Evidence::new(effects),
            chosen: Vec::new(),
        }
    }

    /// Screens all pairs once, and adds to `regressions` what passes.
    pub fn add_round(&mut self, regressions: &mut Regressions<'a>) -> Result<()> {
        let effects = regressions.on_controls.effects;
        let rows = RowSums::of(regressions);
        let mut critical = std::collections::BTreeMap::new();
        for &pair in &self.pairs {
            critical.entry(freedom(pair)).or_insert_with(|| self.critical(pair));
        }
        let mut leads = parallel::map(&self.pairs, |&pair| {
            effects.context.check()?;
            let histogram = Histogram::new(pair, rows, self.evidence);
            let surface = histogram.best_surface().1 / ROUGHNESS - critical[&freedom(pair)];
            let region = histogram.best_region().1 / ROUGHNESS - REGION_CHI_SQUARE;
            Ok((pair, if self.has_surface(pair) { region } else { region.max(surface) }))
        })?;
        leads.retain(|lead| lead.1 > 0.0);
        // Years of school and a dummy for a degree can lead to the very same region. Rounding must not
        // choose between them, so the last digits do not count and the finer pair goes first.
        leads.sort_by(|a, b| {
            (b.1 as f32).total_cmp(&(a.1 as f32)).then(freedom(b.0).cmp(&freedom(a.0)))
        });
        let mut failures = 0;
        for (pair, _) in leads {
            let before = self.chosen.len();
            failures += usize::from(self.try_pair(pair, regressions)?);
            if self.chosen.len() > before {
                failures = 0;
            }
            if failures == PATIENCE {
                break;
            }
        }
        Ok(())
    }

    /// Gives a pair its regions and its surface. Says whether it still looked promising.
    fn try_pair(
        &mut self,
        pair: [&'a Axis<'a>; 2],
        regressions: &mut Regressions<'a>,
    ) -> Result<bool> {
        let weights = regressions.on_controls.effects.weights;
        let mut histogram = Histogram::new(pair, RowSums::of(regressions), self.evidence);
        let (residual, statistic) = histogram.best_surface();
        let (critical, knots) = (self.critical(pair), self.surface_knots(pair));
        let width = knots[0].len() * knots[1].len();
        let may_get_surface =
            !self.has_surface(pair) && width <= self.room && statistic > ROUGHNESS * critical;
        let gets_surface = may_get_surface && {
            let direction = histogram.surface_direction(residual);
            self.passes(pair, regressions, direction, critical)?
        };
        let needed = if gets_surface { WEAK_REGION_CHI_SQUARE } else { REGION_CHI_SQUARE };
        let reserved = if gets_surface { width } else { 0 };
        let mut was_tested = may_get_surface;
        for _ in 0..MOST_REGIONS {
            let (last, statistic) = histogram.best_region();
            if statistic < ROUGHNESS * needed || self.room < reserved + 4 {
                break;
            }
            was_tested = true;
            let corners = region::corners(pair, last, RowSums::of(regressions));
            if !self.passes(pair, regressions, region::contrast(&corners, weights), needed)? {
                break;
            }
            let candidate = Candidate::Region(pair[0].position, pair[1].position);
            self.add(regressions, Block::Corners(corners.into()), candidate)?;
            histogram = Histogram::new(pair, RowSums::of(regressions), self.evidence);
        }
        if gets_surface {
            let [first, second] = knots;
            let surface = Block::Surface(Arc::new([pair[0].hats(first), pair[1].hats(second)]));
            self.add(regressions, surface, Candidate::Surface(pair[0].position, pair[1].position))?;
        }
        Ok(was_tested)
    }

    fn passes(
        &self,
        [a, b]: [&Axis; 2],
        regressions: &Regressions,
        column: Vec<f64>,
        chi_square: f64,
    ) -> Result<bool> {
        let clusters = a.control.tested_by(b.control.tested_by(self.clusters));
        let own = regressions.unexplained(vec![column])?;
        Ok(regressions.passes(&own[0], clusters, chi_square.sqrt()))
    }

    fn add(
        &mut self,
        regressions: &mut Regressions<'a>,
        block: Block<'a>,
        candidate: Candidate,
    ) -> Result<()> {
        self.room -= block.width();
        self.chosen.push(candidate);
        regressions.add(&[block])?;
        regressions.refit()
    }

    fn has_surface(&self, [a, b]: [&Axis; 2]) -> bool {
        self.chosen.contains(&Candidate::Surface(a.position, b.position))
    }

    fn critical(&self, pair: [&Axis; 2]) -> f64 {
        let level = 1.0 - LEVEL / self.pairs.len() as f64;
        ChiSquared::new(freedom(pair) as f64).map_or(f64::INFINITY, |law| law.inverse_cdf(level))
    }

    /// A side with few values leaves its share of the columns to the other, up to twice the pieces.
    fn surface_knots(&self, pair: [&Axis; 2]) -> [Vec<f64>; 2] {
        let knots = |axis: &Axis, pieces: f64| {
            let most = axis.control.control.count / VALUES_A_PIECE;
            axis.knots(pieces.min(most).round().max(1.0) as usize)
        };
        [0, 1].map(|j| {
            let across = knots(pair[1 - j], self.side).len() as f64;
            let pieces = ((self.side + 1.0).powi(2) / across - 1.0).min(2.0 * self.side).max(3.0);
            knots(pair[j], pieces)
        })
    }
}

fn freedom([a, b]: [&Axis; 2]) -> usize {
    a.freedom() * b.freedom()
}
