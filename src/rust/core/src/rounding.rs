//! Values that differ by rounding error alone.

use crate::outcome::{from_rank_key, rank_key};
use crate::parallel;

/// The error, as a share of the mean distance from the median.
const ERROR: f64 = 1e-8;

/// Several different values that all lie within the error of each other.
pub struct Run {
    pub lower: f64,
    pub upper: f64,
    pub median: f64,
}

pub struct Rounding {
    pub error: f64,
    /// In order. A longer chain of close values is a dense part of the data, and no run.
    pub runs: Vec<Run>,
    /// The position of each value that is in a run, with that of the run.
    pub members: Vec<(usize, usize)>,
}

impl Rounding {
    /// There must be some `values`.
    pub fn new(values: &[f64]) -> Self {
        let mut keys = Vec::from_iter(values.iter().map(|&value| rank_key(value)));
        parallel::sort(&mut keys);
        let center = span(&keys).median;
        let distances = keys.iter().map(|&key| (from_rank_key(key) - center).abs());
        let error = ERROR * distances.sum::<f64>() / values.len() as f64;
        let chains = keys.chunk_by(|&a, &b| from_rank_key(b) - from_rank_key(a) <= error);
        let is_run = |run: &Run| run.upper > run.lower && run.upper - run.lower <= error;
        let runs = Vec::from_iter(chains.map(span).filter(is_run));
        let member = |(position, &value): (usize, &f64)| {
            let next = runs.partition_point(|run| run.upper < value);
            runs.get(next).filter(|run| run.lower <= value).map(|_| (position, next))
        };
        let members = values.iter().enumerate().filter_map(member).collect();
        Self { error, runs, members }
    }
}

fn span(sorted: &[i64]) -> Run {
    let last = sorted.len() - 1;
    let [lower, below, above, upper] =
        [0, last / 2, last.div_ceil(2), last].map(|j| from_rank_key(sorted[j]));
    Run { lower, upper, median: below / 2.0 + above / 2.0 }
}
