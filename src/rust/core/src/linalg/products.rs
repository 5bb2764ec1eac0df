//! Matrix products on panels, tiled so that their sums stay in registers.

use ndarray::Array2;
use pulp::Simd;

use super::simd::{dispatch, fma};
use super::{Kernels, Panel, View};

/// Which entries of a cross-product are needed.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    All,
    /// At least the lower triangle; see [`symmetric_from_lower`].
    Lower,
}

/// Columns of the right factor that are kept in cache while the left one streams past.
const CACHED_COLUMNS: usize = 96;

impl Kernels {
    /// Adds `left' right` to `out`, which is row-major with one row per column of `left`.
    pub fn cross(self, left: &Panel, right: &Panel, part: Part, out: &mut [f64]) {
        self.cross_views(left.into(), right.into(), part, out);
    }

    pub fn cross_views(self, left: View, right: View, part: Part, out: &mut [f64]) {
        assert!(left.rows() == right.rows() && out.len() == left.width() * right.width());
        dispatch!(self, cross(left, right, part, out))
    }

    /// Sets column `t` of `out` to `columns * coefficients[t]`.
    pub fn combine(self, columns: &Panel, coefficients: &[&[f64]], out: &mut Panel) {
        out.reshape(columns.rows(), coefficients.len());
        dispatch!(self, combine(columns, coefficients, out))
    }

    /// For each row, the sum of its squared products with `directions`.
    pub fn squared_lengths(self, columns: &Panel, directions: &[Vec<f64>]) -> Vec<f64> {
        const TILE: usize = 12;
        let mut products = Panel::zeros(columns.rows(), TILE);
        let mut lengths = vec![0.0; columns.rows()];
        for tile in directions.chunks(TILE) {
            self.combine(columns, &super::as_slices(tile), &mut products);
            products.columns_mut().for_each(|x| self.add_product(1.0, x, x, &mut lengths));
        }
        lengths
    }

    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        dispatch!(self, dot(a, b))
    }

    /// `out += factor * x`
    pub fn add_scaled(self, factor: f64, x: &[f64], out: &mut [f64]) {
        dispatch!(self, add_scaled(factor, x, out))
    }

    /// `out += factor * a * b`, row by row.
    pub fn add_product(self, factor: f64, a: &[f64], b: &[f64], out: &mut [f64]) {
        dispatch!(self, add_product(factor, a, b, out))
    }

    /// `out *= x`, row by row.
    pub fn multiply(self, x: &[f64], out: &mut [f64]) {
        dispatch!(self, multiply(x, out))
    }

    /// `out = a * b`, row by row.
    pub fn product(self, a: &[f64], b: &[f64], out: &mut [f64]) {
        dispatch!(self, product(a, b, out))
    }

    /// Sets `out` to `columns`, with each row times its entry in `factors`.
    pub fn scale_rows(self, factors: &[f64], columns: &Panel, out: &mut Panel) {
        out.reshape(columns.rows(), columns.width());
        for (j, column) in out.columns_mut().enumerate() {
            self.product(factors, columns.column(j), column);
        }
    }

    /// Takes the square root of every entry.
    pub fn root(self, values: &mut [f64]) {
        dispatch!(self, root(values))
    }

    /// Squares every entry.
    pub fn square(self, panel: &mut Panel) {
        dispatch!(self, square(panel))
    }
}

/// The symmetric matrix whose lower triangle is that of the row-major `values`.
pub fn symmetric_from_lower(mut values: Vec<f64>, size: usize) -> Array2<f64> {
    for row in 0..size {
        for column in 0..row {
            values[column * size + row] = values[row * size + column];
        }
    }
    Array2::from_shape_vec((size, size), values).expect("callers pass size * size values")
}

#[inline(always)]
fn cross<S: Simd>(simd: S, left: View, right: View, part: Part, out: &mut [f64]) {
    for first in (0..right.width()).step_by(CACHED_COLUMNS) {
        for i in (0..left.width()).step_by(4) {
            let last = right.width().min(first + CACHED_COLUMNS);
            let last = if part == Part::Lower { last.min(i + 4) } else { last };
            for j in (first..last).step_by(3) {
                match left.width() - i {
                    1 => cross_strip::<S, 1>(simd, left, right, (i, j), out),
                    2 => cross_strip::<S, 2>(simd, left, right, (i, j), out),
                    3 => cross_strip::<S, 3>(simd, left, right, (i, j), out),
                    _ => cross_strip::<S, 4>(simd, left, right, (i, j), out),
                }
            }
        }
    }
}

#[inline(always)]
fn cross_strip<S: Simd, const M: usize>(
    simd: S,
    left: View,
    right: View,
    corner: (usize, usize),
    out: &mut [f64],
) {
    match right.width() - corner.1 {
        1 => cross_tile::<S, M, 1>(simd, left, right, corner, out),
        2 => cross_tile::<S, M, 2>(simd, left, right, corner, out),
        _ => cross_tile::<S, M, 3>(simd, left, right, corner, out),
    }
}

#[inline(always)]
fn vector_columns<S: Simd, const N: usize>(
    panel: View<'_>,
    first: usize,
    len: usize,
) -> [&[S::f64s]; N] {
    let mut columns: [&[S::f64s]; N] = [&[]; N];
    for (offset, column) in columns.iter_mut().enumerate() {
        *column = &S::as_simd_f64s(panel.column(first + offset)).0[..len];
    }
    columns
}

#[inline(always)]
fn cross_tile<S: Simd, const M: usize, const N: usize>(
    simd: S,
    left: View,
    right: View,
    (i, j): (usize, usize),
    out: &mut [f64],
) {
    let len = left.rows() / S::F64_LANES;
    let a = vector_columns::<S, M>(left, i, len);
    let b = vector_columns::<S, N>(right, j, len);
    let mut sums = [[simd.splat_f64s(0.0); N]; M];
    for row in 0..len {
        for (sums, a) in sums.iter_mut().zip(a) {
            for (sum, b) in sums.iter_mut().zip(b) {
                *sum = simd.mul_add_e_f64s(a[row], b[row], *sum);
            }
        }
    }
    for (m, sums) in sums.into_iter().enumerate() {
        for (entry, sum) in out[(i + m) * right.width() + j..][..N].iter_mut().zip(sums) {
            *entry += simd.reduce_sum_f64s(sum);
        }
    }
}

#[inline(always)]
fn combine<S: Simd>(simd: S, columns: &Panel, coefficients: &[&[f64]], out: &mut Panel) {
    for (first, tile) in (0..).step_by(6).zip(coefficients.chunks(6)) {
        match tile.len() {
            1 => combine_tile::<S, 1, 4>(simd, columns, tile, first, out),
            2 => combine_tile::<S, 2, 4>(simd, columns, tile, first, out),
            3 => combine_tile::<S, 3, 2>(simd, columns, tile, first, out),
            4 => combine_tile::<S, 4, 2>(simd, columns, tile, first, out),
            5 => combine_tile::<S, 5, 2>(simd, columns, tile, first, out),
            _ => combine_tile::<S, 6, 2>(simd, columns, tile, first, out),
        }
    }
}

/// `N` sets of coefficients, on `HEIGHT` vectors of rows at a time.
#[inline(always)]
fn combine_tile<S: Simd, const N: usize, const HEIGHT: usize>(
    simd: S,
    columns: &Panel,
    coefficients: &[&[f64]],
    first: usize,
    out: &mut Panel,
) {
    let coefficients: [&[f64]; N] = std::array::from_fn(|n| &coefficients[n][..columns.width()]);
    let (storage, stride) = columns.storage();
    let (storage, stride) = (S::as_simd_f64s(storage).0, stride / S::F64_LANES);
    for row in (0..columns.rows() / S::F64_LANES).step_by(HEIGHT) {
        let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; N];
        for (j, column) in (0..columns.width()).zip(storage.chunks_exact(stride)) {
            let values = &column[row..][..HEIGHT];
            for (sums, set) in sums.iter_mut().zip(coefficients) {
                let coefficient = simd.splat_f64s(set[j]);
                for (sum, &value) in sums.iter_mut().zip(values) {
                    *sum = simd.mul_add_e_f64s(coefficient, value, *sum);
                }
            }
        }
        for (n, sums) in sums.iter().enumerate() {
            S::as_mut_simd_f64s(out.column_mut(first + n)).0[row..][..HEIGHT].copy_from_slice(sums);
        }
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    const CHAINS: usize = 4;
    let len = a.len().min(b.len());
    let whole = len - len % (CHAINS * S::F64_LANES);
    let mut sums = [simd.splat_f64s(0.0); CHAINS];
    let (wide_a, wide_b) = (S::as_simd_f64s(&a[..whole]).0, S::as_simd_f64s(&b[..whole]).0);
    for (a, b) in wide_a.chunks_exact(CHAINS).zip(wide_b.chunks_exact(CHAINS)) {
        for chain in 0..CHAINS {
            sums[chain] = simd.mul_add_e_f64s(a[chain], b[chain], sums[chain]);
        }
    }
    let pairs = (simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    let mut total = simd.reduce_sum_f64s(simd.add_f64s(pairs.0, pairs.1));
    for (a, b) in a[whole..len].iter().zip(&b[whole..len]) {
        total += a * b;
    }
    total
}

#[inline(always)]
fn add_scaled<S: Simd>(_: S, factor: f64, x: &[f64], out: &mut [f64]) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = fma::<S>(factor, x, *out);
    }
}

#[inline(always)]
fn add_product<S: Simd>(_: S, factor: f64, a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = fma::<S>(factor * a, b, *out);
    }
}

#[inline(always)]
fn multiply<S: Simd>(_: S, x: &[f64], out: &mut [f64]) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out *= x;
    }
}

#[inline(always)]
fn square<S: Simd>(_: S, panel: &mut Panel) {
    for index in 0..panel.width() {
        for value in panel.column_mut(index) {
            *value *= *value;
        }
    }
}

#[inline(always)]
fn product<S: Simd>(_: S, a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
}

#[inline(always)]
fn root<S: Simd>(_: S, values: &mut [f64]) {
    for value in values {
        *value = value.sqrt();
    }
}
