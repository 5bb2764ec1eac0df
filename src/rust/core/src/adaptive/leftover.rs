//! Confounding that C has left, sought in another way than C was chosen.
//!
//! C looks at one residual at a time, and mostly at pairs of controls. Here three controls at a time
//! make a grid, and confounding shows as cells in which both residuals are off zero. One more grid
//! is that of the indices m and g, which shows a threshold in a combination of many controls.

use super::axis::Axis;
use super::block::{Block, Scaled};
use super::effects::Effects;
use super::grid::{Grid, Parts, Row};
use super::regression::Regression;
use crate::{parallel, Result};

/// The grids are those of this many axes, on about this many rows.
const MOST_AXES: usize = 9;
const MOST_ROWS: usize = 30_000;
/// C has taken the broad shapes, so the cells must be small.
const ROWS_A_CELL: f64 = 6.0;
/// Each index is cut into parts of this many standard deviations, and this many on either side.
const INDEX_PARTS: (f64, f64) = (0.25, 10.0);

/// The grid that shows most.
#[derive(Default)]
pub struct Leftover {
    /// The positions of its controls, or of the most relevant for that of the indices.
    /// There are none if no two controls make a grid.
    pub controls: Vec<usize>,
    pub z: f64,
    /// The bias that it accounts for, in standard errors. The true one is larger.
    pub bias: f64,
    /// How many grids were searched.
    pub grids: usize,
}

/// `axes` come with the most relevant first. `indices` are m and g, whose squares and cubes the basis
/// adjusts for. The rows of each of `units`, if there are any, may depend on each other.
pub(super) fn search(
    effects: &Effects,
    axes: &[Axis],
    residuals: [&[f64]; 2],
    [m, g]: [Scaled; 2],
    units: &[usize],
) -> Result<Leftover> {
    let (context, weights) = (effects.context, effects.weights);
    let grids = grids_of(axes.len().min(MOST_AXES));
    if grids.is_empty() {
        return Ok(Leftover::default());
    }
    let pooled = Effects::new(context, &[], weights, 0);
    let squares = [(m, m), (m, g), (g, g)].map(|(a, b)| Block::Product(a, b));
    let powers = squares.into_iter().chain([[m; 3], [g; 3]].map(Block::Triple));
    let powers = Regression::new(&pooled, powers.collect())?;
    let (of_t, of_y) = (powers.fit(residuals[0])?.residual, powers.fit(residuals[1])?.residual);
    let unit = |row: usize| *units.get(row).unwrap_or(&row);
    let mut order = thinned(&of_y);
    order.sort_by_key(|&row| unit(row));
    let rows = Vec::from_iter(order.iter().map(|&row| {
        let weight = weights[row];
        Row { weight, residuals: [weight * of_t[row], weight * of_y[row]], unit: unit(row) }
    }));
    let side = (rows.len() as f64 / ROWS_A_CELL).powf(1.0 / grids[0].len() as f64).ceil() as usize;
    let parts =
        Vec::from_iter(axes.iter().take(MOST_AXES).map(|axis| parts_of(axis, side, &order)));
    let of_indices = [m, g].map(|index| index_parts(index, &order));
    let grid = |j: usize| match grids.get(j) {
        Some(sides) => Grid::new(sides.iter().map(|&side| &parts[side]), &rows),
        None => Grid::new(of_indices.iter(), &rows),
    };
    let found = parallel::map(0..=grids.len(), |j| context.check().map(|()| grid(j).rough_z()))?;
    let best = (0..found.len()).fold(0, |best, j| if found[j] > found[best] { j } else { best });
    let shown = grid(best);
    let error = effects.score_variance(&of_t, &of_y, units).sqrt().max(f64::MIN_POSITIVE);
    let bias = shown.total().abs() * weights.len() as f64 / rows.len() as f64 / error;
    let named = grids.get(best).unwrap_or(&grids[0]);
    let mut controls = Vec::from_iter(named.iter().map(|&j| axes[j].position));
    controls.sort_unstable();
    Ok(Leftover { controls, z: found[best].min(shown.z_by_unit(&rows)), bias, grids: found.len() })
}

/// The rows to search, evenly spaced in the size of a `residual`, so that their order does not matter.
fn thinned(residual: &[f64]) -> Vec<usize> {
    let step = residual.len().div_ceil(MOST_ROWS);
    let mut rows = Vec::from_iter(residual.iter().map(|r| r.abs().to_bits()).zip(0..));
    if step > 1 {
        parallel::sort(&mut rows);
    }
    rows.into_iter().step_by(step).map(|(_, row)| row).collect()
}

/// Every three out of `count`, or the only two.
fn grids_of(count: usize) -> Vec<Vec<usize>> {
    if count == 2 {
        return vec![vec![0, 1]];
    }
    let pairs = |l: usize| (0..l).flat_map(move |k| (0..k).map(move |j| vec![j, k, l]));
    (0..count).flat_map(pairs).collect()
}

/// Each level of a factor is a part, and any other axis has at `most` this many.
fn parts_of(axis: &Axis, most: usize, rows: &[usize]) -> Parts {
    let count = if axis.is_ordered { axis.len().min(most) } else { axis.len() };
    let part = |&row: &usize| (2 * usize::from(axis.bins[row]) + 1) * count / (2 * axis.len());
    (count, rows.iter().map(|row| part(row) as u8).collect())
}

fn index_parts(index: Scaled, rows: &[usize]) -> Parts {
    let (width, reach) = INDEX_PARTS;
    let part = |&row: &usize| ((index.at(row) / width).round().clamp(-reach, reach) + reach) as u8;
    (2 * reach as usize + 1, rows.iter().map(part).collect())
}
