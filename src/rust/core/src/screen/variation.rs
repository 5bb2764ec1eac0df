//! How often a variable really varies, in data that comes in clusters.

use crate::outcome::rank_key;
use crate::{parallel, Context, Result};

/// [`count_one`] for each of `columns`.
pub fn count_values(context: &Context, columns: &[&[f64]], clusters: &[usize]) -> Result<Vec<f64>> {
    parallel::map(columns, |values| context.check().map(|()| count_one(values, clusters)))
}

/// The number of independent values: the rows for a variable of each row, the clusters for one that is
/// constant within them, and their cells for one that a state sets each year. It follows from how
/// much more often two rows share a value when they share a cluster.
fn count_one(values: &[f64], clusters: &[usize]) -> f64 {
    let keys = values.iter().map(|value| rank_key(value + 0.0));
    if !has_ties(keys.clone().collect()) {
        return values.len() as f64;
    }
    let mut rows = Vec::from_iter(keys.zip(clusters.iter().copied()));
    parallel::sort(&mut rows);
    let mut sizes = vec![0; clusters.iter().max().map_or(0, |last| last + 1)];
    clusters.iter().for_each(|&cluster| sizes[cluster] += 1);
    let pairs = |count: usize| count as f64 * (count as f64 - 1.0);
    let in_cluster: f64 = sizes.iter().map(|&size| pairs(size)).sum();
    let in_value: f64 = rows.chunk_by(|a, b| a.0 == b.0).map(|run| pairs(run.len())).sum();
    let in_both: f64 = rows.chunk_by(|a, b| a == b).map(|run| pairs(run.len())).sum();
    let by_chance = (in_value - in_both) / (pairs(rows.len()) - in_cluster);
    let excess = (in_both / in_cluster - by_chance) / (1.0 - by_chance);
    // Without two rows in any cluster the excess is undefined, and `min` passes over it.
    (rows.len() as f64).min(sizes.len() as f64 / if excess < 0.0 { 0.0 } else { excess })
}

/// Keys by themselves sort twice as fast.
fn has_ties(mut keys: Vec<i64>) -> bool {
    parallel::sort(&mut keys);
    keys.windows(2).any(|pair| pair[0] == pair[1])
}
