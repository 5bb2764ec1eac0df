//! Functions of one variable, given by their values at increasing knots.

use crate::linalg::BLOCK_ROWS;

/// For each of `points`, the piece between `knots` that holds it or is nearest to it. One search
/// would wait on each of its comparisons, so a block of points takes each halving together.
pub(crate) fn pieces_of(knots: &[f64], points: &[f64]) -> Vec<u32> {
    let mut inner = knots[1..knots.len() - 1].to_vec();
    inner.resize((knots.len() - 1).next_power_of_two(), f64::NAN);
    let mut pieces = vec![0; points.len()];
    for (pieces, points) in pieces.chunks_mut(BLOCK_ROWS).zip(points.chunks(BLOCK_ROWS)) {
        // Each halving gives the next binary digit of a piece, which takes no branch.
        for digit in (0..inner.len().ilog2()).rev() {
            let middles = &inner[(1 << digit) - 1..];
            for (piece, &x) in pieces.iter_mut().zip(points) {
                *piece = 2 * *piece + u32::from(middles[(*piece as usize) << (digit + 1)] <= x);
            }
        }
    }
    pieces
}

/// Joins two or more points by straight lines.
#[derive(Clone, Debug)]
pub struct BrokenLine {
    pub knots: Vec<f64>,
    pub values: Vec<f64>,
}

impl BrokenLine {
    pub fn at(&self, points: &[f64]) -> Vec<f64> {
        let Self { knots, values } = self;
        let value = |(&x, piece): (&f64, u32)| {
            let j = piece as usize;
            values[j] + (x - knots[j]) / (knots[j + 1] - knots[j]) * (values[j + 1] - values[j])
        };
        points.iter().zip(pieces_of(knots, points)).map(value).collect()
    }
}

/// The natural cubic spline through two or more points. It is straight beyond its outer knots.
#[derive(Clone, Debug)]
pub struct Spline {
    knots: Vec<f64>,
    /// One before the first knot, and one after each. Each is a polynomial in a point's distance.
    pieces: Vec<[f64; 4]>,
}

/// Where some points lie among knots. All splines on those knots can share it.
pub struct Located {
    /// Each point's piece, and its distance from that piece's knot as a share of the knots' span, so
    /// that no unit overflows it.
    places: Vec<(usize, f64)>,
}

impl Spline {
    pub fn new(knots: &[f64], values: &[f64]) -> Self {
        let last = knots.len() - 1;
        let per_unit = per_span(knots);
        let widths = Vec::from_iter(knots.windows(2).map(|pair| (pair[1] - pair[0]) * per_unit));
        let chords = Vec::from_iter((0..last).map(|j| (values[j + 1] - values[j]) / widths[j]));
        let bends = second_derivatives(&widths, &chords);
        let piece = |j: usize, slope, square, cube| [values[j], slope, square, cube];
        let start = |j: usize| chords[j] - widths[j] * (2.0 * bends[j] + bends[j + 1]) / 6.0;
        let inner =
            |j| piece(j, start(j), bends[j] / 2.0, (bends[j + 1] - bends[j]) / (6.0 * widths[j]));
        let end = chords[last - 1] + widths[last - 1] * bends[last - 1] / 6.0;
        let mut pieces = vec![piece(0, start(0), 0.0, 0.0)];
        pieces.extend((0..last).map(inner));
        pieces.push(piece(last, end, 0.0, 0.0));
        Self { knots: knots.to_vec(), pieces }
    }

    /// The spline that is one at the knot `j` and zero at the others.
    pub fn cardinal(knots: &[f64], j: usize) -> Self {
        Self::new(knots, &Vec::from_iter((0..knots.len()).map(|k| f64::from(k == j))))
    }

    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    pub fn at<'a>(&'a self, points: &'a Located) -> impl Iterator<Item = f64> + 'a {
        points.places.iter().map(|&(piece, s)| {
            let [a, b, c, d] = self.pieces[piece];
            a + s * (b + s * (c + s * d))
        })
    }

    pub fn slopes<'a>(&'a self, points: &'a Located) -> impl Iterator<Item = f64> + 'a {
        let per_unit = per_span(&self.knots);
        points.places.iter().map(move |&(piece, s)| {
            let [_, b, c, d] = self.pieces[piece];
            (b + s * (2.0 * c + 3.0 * s * d)) * per_unit
        })
    }
}

impl Located {
    pub fn new(knots: &[f64], points: &[f64]) -> Self {
        let per_unit = per_span(knots);
        let place = |&x: &f64| {
            let piece = knots.partition_point(|&knot| knot <= x);
            (piece, (x - knots[piece.saturating_sub(1)]) * per_unit)
        };
        Self { places: points.iter().map(place).collect() }
    }
}

fn per_span(knots: &[f64]) -> f64 {
    (knots[knots.len() - 1] - knots[0]).recip()
}

/// The doses from `lower` to `upper`, which count as one value that lies off the curve. For a floor
/// or a ceiling, one end is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heap {
    pub lower: f64,
    pub upper: f64,
}

impl Heap {
    pub(crate) fn holds(self, dose: f64) -> bool {
        self.lower <= dose && dose <= self.upper
    }

    /// Sets `values` to zero where their `doses` are in the heap.
    pub(crate) fn clear(self, values: &mut [f64], doses: &[f64]) {
        for (value, &dose) in values.iter_mut().zip(doses) {
            *value = if self.holds(dose) { 0.0 } else { *value };
        }
    }
}

/// Solves the tridiagonal system that makes the slopes meet. The outer two are zero.
fn second_derivatives(widths: &[f64], chords: &[f64]) -> Vec<f64> {
    let mut bends = vec![0.0; widths.len() + 1];
    let mut ratios = bends.clone();
    for j in 1..widths.len() {
        let pivot = 2.0 * (widths[j - 1] + widths[j]) - widths[j - 1] * ratios[j - 1];
        ratios[j] = widths[j] / pivot;
        bends[j] = (6.0 * (chords[j] - chords[j - 1]) - widths[j - 1] * bends[j - 1]) / pivot;
    }
    for j in (1..widths.len()).rev() {
        bends[j] -= ratios[j] * bends[j + 1];
    }
    bends
}
