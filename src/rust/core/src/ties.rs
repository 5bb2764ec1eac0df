//! Ties in the outcome. One that comes from counting or rounding stands for a step of values, and is
//! spread evenly over that step.

use crate::{Context, Result};

/// A value's peers have at least this share of its rows.
const PEER: f64 = 0.5;
/// A heap without a peer is spread until it has passed this many times its own weight.
const LONE_REACH: f64 = 3.0;

/// The distinct values of a sample, in increasing order.
pub struct Cells<'a> {
    pub values: &'a [f64],
    /// Each one's share of the weight.
    pub shares: &'a [f64],
    pub rows: &'a [f64],
    /// The increasing positions of those that are mass points unless they have a peer nearby.
    pub sticky: &'a [usize],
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

impl Cells<'_> {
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
