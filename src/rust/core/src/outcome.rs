//! The outcome's own distribution: quantiles, shares and density.

use std::f64::consts::PI;

use crate::{parallel, Context, Result};

/// A cumulative share this close to a level reaches it, so that 0.15 and 3 * 0.05 agree.
const LEVEL_TOLERANCE: f64 = 1e-10;
/// Bandwidths beyond which the Gaussian kernel is below rounding error.
const KERNEL_REACH: f64 = 8.5;

/// A weighted sample, reduced to its distinct values.
pub struct Distribution {
    pub values: Vec<f64>,
    /// The share of the weight at or below each value.
    pub cumulative: Vec<f64>,
    /// The number of rows at or below each value.
    pub rows: Vec<f64>,
}

impl Distribution {
    pub fn new(values: &[f64], weights: &[f64]) -> Self {
        // Whole numbers sort fastest, and twice as fast again without a weight in tow.
        if weights.iter().all(|&weight| weight == 1.0) {
            let mut rows = Vec::from_iter(values.iter().map(|&value| rank_key(value)));
            parallel::sort(&mut rows);
            return Self::from_sorted(&rows, |&key| (from_rank_key(key), 1.0));
        }
        let keys = |(&value, &weight)| (rank_key(value), rank_key(weight));
        let mut rows = Vec::from_iter(values.iter().zip(weights).map(keys));
        parallel::sort(&mut rows);
        Self::from_sorted(&rows, |&(value, weight)| (from_rank_key(value), from_rank_key(weight)))
    }

    /// `read` gives a row's value and weight.
    fn from_sorted<T>(sorted: &[T], read: impl Fn(&T) -> (f64, f64)) -> Self {
        let runs = || sorted.chunk_by(|a, b| read(a).0 == read(b).0);
        let count = runs().count();
        let [values, cumulative, rows] = [(); 3].map(|()| Vec::with_capacity(count));
        let mut result = Self { values, cumulative, rows };
        let (mut weight, mut rows) = (0.0, 0.0);
        for tied in runs() {
            weight += tied.iter().map(|row| read(row).1).sum::<f64>();
            rows += tied.len() as f64;
            result.values.push(read(&tied[0]).0);
            result.cumulative.push(weight);
            result.rows.push(rows);
        }
        result.cumulative.iter_mut().for_each(|share| *share /= weight);
        result
    }
}

/// A whole number that sorts as `value` does.
pub(crate) fn rank_key(value: f64) -> i64 {
    reflect_negative(value.to_bits() as i64)
}

pub(crate) fn from_rank_key(key: i64) -> f64 {
    f64::from_bits(reflect_negative(key) as u64)
}

fn reflect_negative(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

/// The smallest of the increasing `values` whose `cumulative` share reaches `level`.
pub fn quantile(values: &[f64], cumulative: &[f64], level: f64) -> f64 {
    let last = values.len() - 1;
    let position = cumulative.partition_point(|&share| share < level - LEVEL_TOLERANCE);
    values[if level >= 1.0 { last } else { position.min(last) }]
}

pub fn kernel(distance: f64, bandwidth: f64) -> f64 {
    let z = distance / bandwidth;
    (-0.5 * z * z).exp() / (bandwidth * (2.0 * PI).sqrt())
}

/// The Gaussian kernel estimate of the density at each of `points`, with a bandwidth for each.
pub fn density(
    context: &Context,
    (values, cumulative): (&[f64], &[f64]),
    bandwidths: &[f64],
    points: &[f64],
) -> Result<Vec<f64>> {
    let at = |(&point, &bandwidth): (&f64, &f64)| {
        context.check()?;
        let first = values.partition_point(|&value| value < point - KERNEL_REACH * bandwidth);
        let end = values.partition_point(|&value| value <= point + KERNEL_REACH * bandwidth);
        let share = |i: usize| cumulative[i] - if i == 0 { 0.0 } else { cumulative[i - 1] };
        Ok((first..end).map(|i| share(i) * kernel(values[i] - point, bandwidth)).sum())
    };
    parallel::map(points.iter().zip(bandwidths), at)
}
