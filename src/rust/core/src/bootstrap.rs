//! The multiplier bootstrap. Draws come back column-major, a column per estimate.

use ndarray::ArrayView2;
use rand::RngCore;

use crate::linalg::{Cholesky, Panel, Part, Pivoting, BLOCK_ROWS};
use crate::random::{stream, Purpose};
use crate::score::{Influence, Units};
use crate::{parallel, Context, Result};

/// Estimates with less than this share of their variance left are combinations of the others.
const DEPENDENT: f64 = 1e-13;
/// Draws made at once, few enough for their multipliers to stay in cache.
const DRAW_TILE: usize = 48;

/// Multipliers that take two values, with mean zero and variance one.
#[derive(Clone, Copy, Debug)]
pub enum TwoPoint {
    Rademacher,
    Mammen,
}

impl TwoPoint {
    pub fn fill(self, generator: &mut impl RngCore, out: &mut [f64]) {
        match self {
            TwoPoint::Rademacher => {
                for chunk in out.chunks_mut(64) {
                    let bits = generator.next_u64();
                    for (bit, value) in chunk.iter_mut().enumerate() {
                        *value = if bits >> bit & 1 == 0 { -1.0 } else { 1.0 };
                    }
                }
            }
            TwoPoint::Mammen => {
                let root = 5_f64.sqrt();
                let cut = ((root + 1.0) / (2.0 * root) * 2_f64.powi(32)) as u32;
                for value in out {
                    *value =
                        0.5 + if generator.next_u32() < cut { -0.5 * root } else { 0.5 * root };
                }
            }
        }
    }
}

/// Marsaglia's polar method.
fn normal_pair(generator: &mut impl RngCore) -> [f64; 2] {
    loop {
        let point = [(); 2].map(|()| f64::from(generator.next_u32()) / 2_f64.powi(31) - 1.0);
        let square = point[0] * point[0] + point[1] * point[1];
        if square > 0.0 && square < 1.0 {
            let stretch = (-2.0 * square.ln() / square).sqrt();
            return point.map(|x| x * stretch);
        }
    }
}

/// With normal multipliers the draws are exactly normal with the estimates' covariance, so they
/// come from a factor of it at no cost in the number of rows.
pub fn normal_draws(
    context: &Context,
    covariance: ArrayView2<f64>,
    draws: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let factor = Cholesky::new(context, covariance, Pivoting::Largest, DEPENDENT)?;
    let loadings: Vec<&[f64]> =
        (0..covariance.nrows()).map(|estimate| factor.row(estimate)).collect();
    let blocks = parallel::map((0..draws).step_by(BLOCK_ROWS), |first| {
        context.check()?;
        let mut generator = stream(seed, Purpose::Bootstrap, first / BLOCK_ROWS);
        let mut normals = Panel::zeros(BLOCK_ROWS, factor.pivots().len());
        for pair in normals.columns_mut().flat_map(|column| column.chunks_exact_mut(2)) {
            pair.copy_from_slice(&normal_pair(&mut generator));
        }
        let mut out = Panel::zeros(BLOCK_ROWS, loadings.len());
        context.kernels.combine(&normals, &loadings, &mut out);
        Ok((BLOCK_ROWS.min(draws - first), out))
    })?;
    let mut values = Vec::with_capacity(draws * loadings.len());
    for estimate in 0..loadings.len() {
        blocks.iter().for_each(|(used, block)| values.extend(&block.column(estimate)[..*used]));
    }
    Ok(values)
}

/// Each estimate's bootstrap standard error, and each draw's largest error in units of `errors`.
/// Estimates whose error is zero or missing do not count toward the largest.
pub fn summarize_draws(values: &[f64], draws: usize, errors: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut largest = vec![0.0; draws];
    let mut spreads = Vec::with_capacity(errors.len());
    for (column, &error) in values.chunks(draws).zip(errors) {
        if error > 0.0 {
            largest.iter_mut().zip(column).for_each(|(top, x)| *top = (x.abs() / error).max(*top));
        }
        let spread = (column.iter().map(|x| x * x).sum::<f64>() / draws as f64).sqrt();
        spreads.push(if error.is_nan() { error } else { spread });
    }
    (spreads, largest)
}

/// Draws with one two-point multiplier per unit.
pub fn two_point_draws(
    influence: &Influence,
    units: &Units,
    multiplier: TwoPoint,
    draws: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let (width, context) = (influence.width(), influence.score.context);
    let by_draw = influence.sum_units(
        units,
        (draws * width, draws * (width + 8)),
        |batch, values, total| {
            let mut generator = stream(seed, Purpose::Bootstrap, batch);
            let mut multipliers = Panel::zeros(values.rows(), DRAW_TILE);
            for total in total.chunks_mut(DRAW_TILE * width) {
                multipliers.reshape(values.rows(), total.len() / width);
                multipliers
                    .columns_mut()
                    .for_each(|column| multiplier.fill(&mut generator, column));
                context.kernels.cross(&multipliers, values, Part::All, total);
            }
        },
    )?;
    Ok((0..width).flat_map(|estimate| by_draw[estimate..].iter().step_by(width)).copied().collect())
}
