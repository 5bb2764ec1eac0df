//! Ties in the outcome. One that comes from counting or rounding stands for a step of values, and is
//! spread evenly over that step.

use crate::{Context, Result};

/// A value's peers have at least this share of its rows.
const PEER: f64 = 0.5;
/// A heap without a peer is spread until it has passed this many times its own weight.
const LONE_REACH: f64 = 3.0;
/// Values this close, relative to their size and to the outcome's spread, differ by rounding alone.
const ROUNDING_ERROR: f64 = 1e-10;

/// An outcome, as in [`crate::outcome::Distribution`].
pub struct Tied<'a> {
    pub values: &'a [f64],
    pub cumulative: &'a [f64],
    /// The same under other weights, if their CDF is wanted too.
    pub other: Option<&'a [f64]>,
    pub rows: &'a [f64],
    /// How widely it is spread.
    pub scale: f64,
    /// What its cells are measured from.
    pub origin: f64,
    /// The increasing positions of its heavy values and caps.
    pub sticky: &'a [usize],
    pub mass_share: f64,
}

pub struct Spread {
    pub cdf: SpreadCdf,
    /// That under the other weights, with the same steps and knots.
    pub other: Option<SpreadCdf>,
    /// The position of each value that is spread, with its step.
    pub steps: Vec<(usize, f64)>,
    /// The cells of the sticky values that stay mass points.
    pub fixed: Vec<f64>,
}

impl Tied<'_> {
    pub fn spread(&self, context: &Context) -> Result<Spread> {
        let lasts = self.last_in_cells();
        let cell = |position: usize| lasts.partition_point(|&last| last < position);
        let sticky = self.sticky.iter().map(|&j| cell(j)).collect();
        let cells = self.cells(self.cumulative, &lasts, sticky);
        let steps = cells.steps(context)?;
        let members = |k: usize| k.checked_sub(1).map_or(0, |k| lasts[k] + 1)..=lasts[k];
        let spread = steps.iter().enumerate().filter(|&(_, &step)| step > 0.0);
        let fixed = cells.sticky.iter().filter(|&&k| steps[k] == 0.0);
        Ok(Spread {
            cdf: cells.spread(&steps),
            other: self.other.map(|other| self.cells(other, &lasts, Vec::new()).spread(&steps)),
            steps: spread.flat_map(|(k, &step)| members(k).map(move |j| (j, step))).collect(),
            fixed: fixed.map(|&k| cells.values[k]).collect(),
        })
    }

    /// A value that differs from the next only by rounding joins it in one cell.
    fn last_in_cells(&self) -> Vec<usize> {
        let is_last = |&j: &usize| {
            self.values.get(j + 1).map_or(true, |next| {
                next - self.values[j] > ROUNDING_ERROR * self.scale.min(next.abs())
            })
        };
        (0..self.values.len()).filter(is_last).collect()
    }

    fn cells(&self, cumulative: &[f64], lasts: &[usize], sticky: Vec<usize>) -> Cells {
        let jumps = |totals: &[f64]| {
            let before = |k: usize| k.checked_sub(1).map_or(0.0, |k| totals[lasts[k]]);
            Vec::from_iter((0..lasts.len()).map(|k| totals[lasts[k]] - before(k)))
        };
        // The two values of a binary outcome bound its one slice, so they count as untied.
        let rows = if self.values.len() == 2 { vec![1.0; lasts.len()] } else { jumps(self.rows) };
        let values = lasts.iter().map(|&j| self.values[j] - self.origin).collect();
        Cells { values, shares: jumps(cumulative), rows, sticky, mass_share: self.mass_share }
    }
}

/// The distinct values of a sample, in increasing order.
pub struct Cells {
    pub values: Vec<f64>,
    /// Each one's share of the weight.
    pub shares: Vec<f64>,
    pub rows: Vec<f64>,
    /// The ordered positions of those that are mass points unless they have a peer nearby.
    pub sticky: Vec<usize>,
    /// The share of the weight above which a value holds much.
    pub mass_share: f64,
}

/// The CDF of the spread outcome. It is straight between its knots, and may jump at each.
#[derive(Default)]
pub struct SpreadCdf {
    pub knots: Vec<f64>,
    pub before: Vec<f64>,
    pub after: Vec<f64>,
}

impl Cells {
    /// Each value's step: the distance to its nearest peer, whatever lies between. So a rounded
    /// outcome gets its unit, also if only some rows are rounded. A row alone and a mass point get 0.
    pub fn steps(&self, context: &Context) -> Result<Vec<f64>> {
        let step = |j: usize| match self.rows[j] > 1.0 {
            true => context.check().map(|()| self.step(j)),
            false => Ok(0.0),
        };
        (0..self.values.len()).map(step).collect()
    }

    fn step(&self, j: usize) -> f64 {
        let sides = [self.reach(j, (0..j).rev()), self.reach(j, j + 1..self.values.len())];
        let may_stay = self.sticky.binary_search(&j).is_ok();
        let reached = sides.into_iter().flatten().filter(|&(_, is_peer)| is_peer || !may_stay);
        reached.map(|(distance, _)| distance).reduce(f64::min).unwrap_or(0.0)
    }

    /// How far it is from the value `j` along `others` to a peer, or else to where the search ends.
    fn reach(&self, j: usize, others: impl Iterator<Item = usize>) -> Option<(f64, bool)> {
        let (mut passed, most) = (0.0, (LONE_REACH * self.shares[j]).min(self.mass_share));
        for (count, k) in others.enumerate() {
            // On a coarse scale, such as a count that is mostly zero, the very next value holds much.
            let is_coarse = count == 0 && self.shares[k] > self.mass_share * (1.0 - self.shares[j]);
            let is_peer = is_coarse || self.rows[k] >= PEER * self.rows[j];
            passed += self.shares[k];
            // The margin keeps rounding from deciding where equal weights meet the limit exactly.
            if is_peer || passed > most * (1.0 + 1e-6) {
                return Some(((self.values[k] - self.values[j]).abs(), is_peer));
            }
        }
        None
    }

    pub fn spread(&self, steps: &[f64]) -> SpreadCdf {
        let ends = |j: usize| [-0.5, 0.5].map(|side| self.values[j] + side * steps[j]);
        let mut events = Vec::with_capacity(steps.len());
        for j in 0..steps.len() {
            let [lower, upper] = ends(j);
            events.push((lower, j));
            events.extend((upper > lower).then_some((upper, j)));
        }
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut cdf, mut open, mut closed) = (SpreadCdf::default(), Vec::new(), 0.0);
        for events in events.chunk_by(|a, b| a.0 == b.0) {
            let knot = events[0].0;
            let part = |&j: &usize| {
                let [lower, upper] = ends(j);
                self.shares[j] * (knot - lower) / (upper - lower)
            };
            // Rounding must not let the CDF fall.
            let last = cdf.after.last().copied().unwrap_or(0.0);
            let before = last.max(closed + open.iter().map(part).sum::<f64>());
            let mut jump = 0.0;
            for &(_, j) in events {
                match ends(j) {
                    [_, upper] if upper > knot => open.push(j),
                    [lower, _] => {
                        open.retain(|&other| other != j);
                        closed += self.shares[j];
                        jump += f64::from(lower == knot) * self.shares[j];
                    }
                }
            }
            cdf.knots.push(knot);
            cdf.before.push(before);
            cdf.after.push(before + jump);
        }
        cdf
    }
}
