//! The responses that the CDF is fitted to: the mean of 1{Y <= y} over a slice of the outcome.

use pulp::Simd;

use crate::linalg::simd::dispatch;
use crate::linalg::{padded, Kernels, BLOCK_ROWS};

/// The values of y from `lower` to `upper`. If the two are equal, it is a single threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    pub lower: f64,
    pub upper: f64,
}

impl Slice {
    pub fn at(threshold: f64) -> Self {
        Self { lower: threshold, upper: threshold }
    }
}

/// The outcome of each row of the data.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    pub values: &'a [f64],
    /// Each value is spread evenly over a step of this width around it. `None` means all are zero.
    pub steps: Option<&'a [f64]>,
}

impl Outcome<'_> {
    /// The share of a row that lies below `value`. An unspread row at that value counts `tie`.
    #[inline]
    pub fn below(self, row: usize, value: f64, tie: f64) -> f64 {
        let y = self.values[row];
        match self.steps.map(|steps| steps[row]) {
            Some(step) if step > 0.0 => ((value - y) / step + 0.5).clamp(0.0, 1.0),
            _ => f64::from(y < value) + tie * f64::from(y == value),
        }
    }

    /// The integral of that share up to `value`.
    #[inline]
    pub fn shortfall(self, row: usize, value: f64) -> f64 {
        let gap = value - self.values[row];
        match self.steps.map(|steps| steps[row]) {
            Some(step) if gap.abs() < 0.5 * step => (gap + 0.5 * step).powi(2) / (2.0 * step),
            _ => gap.max(0.0),
        }
    }

    pub fn gather(self, rows: &[usize]) -> Responses {
        let mut values = Vec::from_iter(rows.iter().map(|&row| self.values[row]));
        values.resize(padded(rows.len()), 0.0);
        let spread = |rows: &[usize]| {
            let steps = self.steps.filter(|steps| rows.iter().any(|&row| steps[row] > 0.0))?;
            let steps = Vec::from_iter(rows.iter().map(|&row| steps[row]));
            let gain = |&step: &f64| if step > 0.0 { 0.5 / step } else { 0.0 };
            Some(Spread { gains: steps.iter().map(gain).collect(), steps })
        };
        Responses { values, spreads: rows.chunks(BLOCK_ROWS).map(spread).collect() }
    }
}

/// The outcomes of some rows, padded, from which each slice's response follows.
pub struct Responses {
    values: Vec<f64>,
    /// For each block in which some row is spread.
    spreads: Vec<Option<Spread>>,
}

struct Spread {
    steps: Vec<f64>,
    /// One over twice the step, or zero.
    gains: Vec<f64>,
}

impl Responses {
    /// Sets `out` to the response W of `slice`, for the block that starts at the row `first`.
    pub fn fill(&self, kernels: Kernels, slice: Slice, first: usize, out: &mut [f64]) {
        dispatch!(kernels, fill(self, slice, first, out))
    }
}

#[inline(always)]
fn fill<S: Simd>(_: S, responses: &Responses, slice: Slice, first: usize, out: &mut [f64]) {
    let (Slice { lower, upper }, values) = (slice, &responses.values[first..]);
    let gain = (upper - lower).recip();
    if !gain.is_finite() {
        return out.iter_mut().zip(values).for_each(|(out, &y)| *out = f64::from(y <= upper));
    }
    let within = |share: f64| share.clamp(0.0, 1.0);
    out.iter_mut().zip(values).for_each(|(out, &y)| *out = within((upper - y) * gain));
    let Some(Some(Spread { steps, gains })) = responses.spreads.get(first / BLOCK_ROWS) else {
        return;
    };
    let spreads = steps.iter().zip(gains);
    for ((out, &y), (&step, &step_gain)) in out.iter_mut().zip(values).zip(spreads) {
        // Spreading y rounds off the corner of (end - y)+, by this much over twice the step.
        let rounding = |end: f64| (0.5 * step - (end - y).abs()).max(0.0).powi(2);
        *out = within(*out + (rounding(upper) - rounding(lower)) * step_gain * gain);
    }
}
