//! Normal scores z(x): the normal quantile of the weighted mid-rank.
//!
//! They are kept as a broken line through a few hundred of their values, so that a saved fit needs
//! no copy of the column and no later sort. The line mirrors exactly when x changes sign.

use crate::basis::BrokenLine;
use crate::cdf::Link;
use crate::outcome::Distribution;

/// The line has a knot on each side of every multiple of this step in z.
const STEP: f64 = 0.1;
const FARTHEST_STEP: i32 = 60;
/// Up to this many distinct values are all knots.
const ALL_VALUES: usize = 130;
/// How far in z a smoothed score looks to either side.
const SMOOTHING_REACH: f64 = 1.0;
/// A mid-rank this close to a level counts as lying on it.
const TIE: f64 = 1e-10;

/// `values` must not all be equal.
pub fn normal_scores(values: &[f64], weights: &[f64]) -> BrokenLine {
    let Distribution { values, cumulative: mut ranks, .. } = Distribution::new(values, weights);
    let mut below = 0.0;
    for rank in &mut ranks {
        (*rank, below) = ((below + *rank) / 2.0, *rank);
    }
    let chosen = choose_knots(&ranks);
    // A row of next to no weight would get an infinite score.
    let score = |&j: &usize| Link::Probit.quantile(ranks[j].clamp(1e-9, 1.0 - 1e-9));
    BrokenLine {
        knots: chosen.iter().map(|&j| values[j]).collect(),
        values: chosen.iter().map(score).collect(),
    }
}

/// The line without the sample's own ripples: at each knot, the fit of a straight one to the knots
/// around it.
pub fn smoothed(line: &BrokenLine) -> BrokenLine {
    let points = || line.knots.iter().zip(&line.values);
    let local_fit = |(&knot, &score): (&f64, &f64)| {
        let mut sums = [0.0; 5];
        for (x, z) in points().map(|(x, z)| (x - knot, z - score)) {
            let weight = (1.0 - (z / SMOOTHING_REACH).powi(2)).max(0.0).powi(2);
            sums.iter_mut()
                .zip([1.0, x, z, x * x, x * z])
                .for_each(|(sum, term)| *sum += weight * term);
        }
        let [_, x, z, square, product] = sums.map(|sum| sum / sums[0]);
        let variance = square - x * x;
        score + z - if variance > 0.0 { x * (product - x * z) / variance } else { 0.0 }
    };
    BrokenLine { knots: line.knots.clone(), values: points().map(local_fit).collect() }
}

fn choose_knots(ranks: &[f64]) -> Vec<usize> {
    let last = ranks.len() - 1;
    if last < ALL_VALUES {
        return (0..=last).collect();
    }
    let mut chosen = vec![0, last];
    for step in -FARTHEST_STEP..=FARTHEST_STEP {
        let level = Link::Probit.probability(f64::from(step) * STEP);
        chosen.push(ranks.partition_point(|&rank| rank <= level + TIE).saturating_sub(1));
        chosen.push(ranks.partition_point(|&rank| rank < level - TIE).min(last));
    }
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}

/// The line that caps `values` at the `rows`-th lowest and highest of them.
pub fn capping_line(values: &[f64], rows: usize) -> BrokenLine {
    let mut values = values.to_vec();
    let (inward, last) = (rows.min(values.len() / 2).max(1) - 1, values.len() - 1);
    let mut at = |rank: usize| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
    let (low, high) = (at(inward), at(last - inward));
    match high > low {
        true => BrokenLine {
            knots: vec![low - 1.0, low, high, high + 1.0],
            values: vec![low, low, high, high],
        },
        false => BrokenLine { knots: vec![low, low + 1.0], values: vec![low, low] },
    }
}
