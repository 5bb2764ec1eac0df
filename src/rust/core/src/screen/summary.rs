//! One variable's centre, scale and kind.

use std::ops::Add;

/// Values that differ by less than this share of their size differ by rounding alone.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Strays hold at most this share of the rows, and lie this many spans of the rest away from it.
const STRAY_SHARE: f64 = 0.05;
const STRAY_DISTANCE: f64 = 5.0;

pub struct Summary {
    pub center: f64,
    /// The weighted standard deviation; zero for a constant.
    pub scale: f64,
    pub is_dummy: bool,
    /// The rows that differ from the commonest value, counted up to half of all rows.
    pub minority_rows: usize,
    pub strays: Option<Strays>,
}

/// A few values far from all others, such as a code for missing values.
pub struct Strays {
    pub rows: usize,
    pub farthest: f64,
    /// The lowest and the highest of the other values.
    pub rest: [f64; 2],
}

/// Reduces `value(x, weight)` with `combine`, in four chains that the processor runs side by side.
fn reduce(
    (values, weights): (&[f64], &[f64]),
    start: f64,
    value: impl Fn(f64, f64) -> f64,
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    let mut chains = [start; 4];
    let (values, weights) = (values.chunks_exact(4), weights.chunks_exact(4));
    let rest = values.remainder().iter().zip(weights.remainder()).map(|(&x, &w)| value(x, w));
    for (values, weights) in values.zip(weights) {
        for ((chain, &x), &w) in chains.iter_mut().zip(values).zip(weights) {
            *chain = combine(*chain, value(x, w));
        }
    }
    chains.into_iter().chain(rest).fold(start, combine)
}

#[derive(Clone, Copy)]
pub struct Moments {
    pub center: f64,
    pub scale: f64,
}

/// The weighted mean and standard deviation of values of moderate size.
pub fn moments(values: &[f64], weights: &[f64]) -> Moments {
    moments_of((values, weights), |x| x)
}

fn moments_of(data: (&[f64], &[f64]), value: impl Fn(f64) -> f64) -> Moments {
    let total = reduce(data, 0.0, |_, w| w, f64::add);
    let center = reduce(data, 0.0, |x, w| w * value(x), f64::add) / total;
    let squares = reduce(data, 0.0, |x, w| w * (value(x) - center).powi(2), f64::add);
    Moments { center, scale: (squares / total).sqrt() }
}

pub fn summarize(values: &[f64], weights: &[f64]) -> Summary {
    let data = (values, weights);
    let low = reduce(data, f64::INFINITY, |x, _| x, |a, b| if b < a { b } else { a });
    let high = reduce(data, f64::NEG_INFINITY, |x, _| x, |a, b| if b > a { b } else { a });
    let span = high - low;
    if span <= (ROUNDING * low.abs().max(high.abs())).max(f64::MIN_POSITIVE) {
        return Summary {
            center: low,
            scale: 0.0,
            is_dummy: false,
            minority_rows: 0,
            strays: None,
        };
    }
    // Working on (x - low) / span keeps huge origins and tiny units from losing digits.
    let gain = span.recip();
    let unit = moments_of(data, |x| (x - low) * gain);
    Summary {
        center: low + span * unit.center,
        scale: span * unit.scale,
        is_dummy: values.iter().all(|&x| x == low || x == high),
        minority_rows: minority_rows(values),
        strays: strays(values, low, high),
    }
}

/// So wide a gap holds the middle of the whole span, which spares a sort.
fn strays(values: &[f64], low: f64, high: f64) -> Option<Strays> {
    let middle = low / 2.0 + high / 2.0;
    let above = values.iter().filter(|&&x| x > middle).count();
    let rows = above.min(values.len() - above);
    if rows as f64 > STRAY_SHARE * values.len() as f64 {
        return None;
    }
    let before = values.iter().copied().filter(|&x| x <= middle).fold(low, f64::max);
    let after = values.iter().copied().filter(|&x| x > middle).fold(high, f64::min);
    let (farthest, rest) = if rows == above { (high, [low, before]) } else { (low, [after, high]) };
    let span = rest[1] - rest[0];
    (span > 0.0 && after - before > STRAY_DISTANCE * span).then_some(Strays {
        rows,
        farthest,
        rest,
    })
}

/// Boyer and Moore's vote finds a value that holds a majority, if any does.
fn minority_rows(values: &[f64]) -> usize {
    let (leader, _) = values.iter().fold((f64::NAN, 0), |(leader, lead), &x| match lead {
        0 => (x, 1),
        _ => (leader, if x == leader { lead + 1 } else { lead - 1 }),
    });
    values.iter().filter(|&&x| x != leader).count().min(values.len().div_ceil(2))
}
