//! The logistic function in loops that the compiler can vectorise, which libm's calls prevent.

use std::f64::consts::{LN_2, LOG2_E};

use pulp::Simd;

use crate::linalg::simd::fma;
use crate::linalg::BLOCK_ROWS;

/// Beyond this a probability is 0 or 1 to double precision. Stopping here avoids slow subnormals.
pub const SATURATED: f64 = 40.0;

/// The sum of `coefficients[k] x^k` for `k < N`, with `N` even, in two independent chains.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    for pair in (0..N / 2 - 1).rev() {
        even = fma::<S>(even, square, coefficients[2 * pair]);
        odd = fma::<S>(odd, square, coefficients[2 * pair + 1]);
    }
    fma::<S>(odd, x, even)
}

/// `exp(-min(|x|, SATURATED))`, to a relative error of 1e-14.
#[inline(always)]
pub fn decay<S: Simd>(x: f64) -> f64 {
    // Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const TAYLOR: [f64; 12] = [
        1.0,
        1.0,
        1.0 / 2.0,
        1.0 / 6.0,
        1.0 / 24.0,
        1.0 / 120.0,
        1.0 / 720.0,
        1.0 / 5_040.0,
        1.0 / 40_320.0,
        1.0 / 362_880.0,
        1.0 / 3_628_800.0,
        1.0 / 39_916_800.0,
    ];
    let size = if x.abs() > SATURATED { SATURATED } else { x.abs() };
    let rounded = fma::<S>(size, -LOG2_E, ROUNDER);
    let remainder = fma::<S>(rounded - ROUNDER, -LN_2, -size);
    let mantissa = polynomial::<S, 12>(remainder, TAYLOR);
    f64::from_bits(mantissa.to_bits().wrapping_add(rounded.to_bits() << 52))
}

/// The [`decay`] of each index. Two short loops overlap better in the processor than one long one.
#[inline(always)]
fn decay_all<S: Simd>(index: &[f64], odds: &mut [f64]) {
    for (odds, &index) in odds.iter_mut().zip(index) {
        *odds = decay::<S>(index);
    }
}

/// Replaces each index by its CDF and sets `density` to the CDF's derivative there.
#[inline(always)]
pub fn cdf<S: Simd>(_: S, index: &mut [f64], density: &mut [f64]) {
    decay_all::<S>(index, density);
    for (index, density) in index.iter_mut().zip(density) {
        let odds = *density;
        let larger = 1.0 / (1.0 + odds);
        let smaller = odds * larger;
        *index = if *index >= 0.0 { larger } else { smaller };
        *density = larger * smaller;
    }
}

/// F - W, from the larger and the smaller of F and 1 - F, so that the tails keep their digits.
#[inline(always)]
fn miss(index: f64, response: f64, larger: f64, smaller: f64) -> f64 {
    let (below, above) = if index >= 0.0 { (larger, smaller) } else { (smaller, larger) };
    (1.0 - response) * below - response * above
}

/// Replaces each index of a block by `weight * (F - response)`.
#[inline(always)]
pub fn residual<S: Simd>(_: S, index: &mut [f64], response: &[f64], weights: &[f64]) {
    let mut odds = [0.0; BLOCK_ROWS];
    decay_all::<S>(index, &mut odds);
    for (((index, &odds), &response), &weight) in
        index.iter_mut().zip(&odds).zip(response).zip(weights)
    {
        *index = weight * miss(*index, response, 1.0, odds) / (1.0 + odds);
    }
}

/// As [`residual`], and sets `loss` to the negative log-likelihood. The loss is good to 1e-9 only:
/// it guards the line search and nothing else.
#[inline(always)]
pub fn score<S: Simd>(
    _: S,
    index: &mut [f64],
    response: &[f64],
    weights: &[f64],
    loss: &mut [f64; BLOCK_ROWS],
) {
    // log(1 + e) = 2 atanh(s) with s = e / (2 + e), which is at most a third.
    const ATANH: [f64; 8] =
        [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0];
    decay_all::<S>(index, loss);
    for (((index, loss), &response), &weight) in
        index.iter_mut().zip(loss).zip(response).zip(weights)
    {
        let odds = *loss;
        let inverse = 1.0 / ((1.0 + odds) * (2.0 + odds));
        let larger = (2.0 + odds) * inverse;
        let ratio = odds * (1.0 + odds) * inverse;
        let excess = *index * (f64::from(*index > 0.0) - response);
        *loss = fma::<S>(ratio, polynomial::<S, 8>(ratio * ratio, ATANH), excess);
        *index = weight * miss(*index, response, larger, odds * larger);
    }
}
