//! Functions of one variable, given by their values at increasing knots.

/// Searches that take their steps together, so that none waits for its own last comparison.
const SEARCHES: usize = 8;

/// `value(piece, x)` for each of `points`. Its piece is the last whose start it has reached, or the first.
pub(crate) fn by_piece<T>(
    starts: &[f64],
    points: &[f64],
    value: impl Fn(usize, f64) -> T,
) -> Vec<T> {
    let mut values = Vec::with_capacity(points.len());
    let mut groups = points.chunks_exact(SEARCHES);
    for points in &mut groups {
        let pieces = search::<SEARCHES>(starts, points);
        values.extend(pieces.into_iter().zip(points).map(|(piece, &x)| value(piece, x)));
    }
    values.extend(groups.remainder().iter().map(|&x| value(search::<1>(starts, &[x])[0], x)));
    values
}

#[inline(always)]
fn search<const N: usize>(starts: &[f64], points: &[f64]) -> [usize; N] {
    let (mut pieces, mut open) = ([0; N], starts.len());
    while open > 1 {
        let half = open / 2;
        for (piece, &x) in pieces.iter_mut().zip(points) {
            *piece += half * usize::from(starts[*piece + half] <= x);
        }
        open -= half;
    }
    pieces
}

/// Sets `values` to zero where their `doses` are at the `floor` or under it.
pub(crate) fn zero_at_floor(values: &mut [f64], doses: &[f64], floor: f64) {
    for (value, &dose) in values.iter_mut().zip(doses) {
        *value = if dose > floor { *value } else { 0.0 };
    }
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
        by_piece(&knots[..knots.len() - 1], points, |j, x| {
            values[j] + (x - knots[j]) / (knots[j + 1] - knots[j]) * (values[j + 1] - values[j])
        })
    }
}

/// The natural cubic spline through two or more points. It is straight beyond its outer knots.
#[derive(Clone, Debug)]
pub struct Spline {
    /// One before the first knot, and one after each.
    pieces: Vec<Cubic>,
    starts: Vec<f64>,
}

/// A polynomial in the distance from `origin`, as a multiple of `unit`, so that no unit overflows it.
#[derive(Clone, Copy, Debug)]
struct Cubic {
    origin: f64,
    per_unit: f64,
    coefficients: [f64; 4],
}

impl Spline {
    pub fn new(knots: &[f64], values: &[f64]) -> Self {
        let last = knots.len() - 1;
        let per_unit = (knots[last] - knots[0]).recip();
        let widths = Vec::from_iter(knots.windows(2).map(|pair| (pair[1] - pair[0]) * per_unit));
        let chords = Vec::from_iter((0..last).map(|j| (values[j + 1] - values[j]) / widths[j]));
        let bends = second_derivatives(&widths, &chords);
        let piece = |j: usize, slope, square, cube| Cubic {
            origin: knots[j],
            per_unit,
            coefficients: [values[j], slope, square, cube],
        };
        let start = |j: usize| chords[j] - widths[j] * (2.0 * bends[j] + bends[j + 1]) / 6.0;
        let inner =
            |j| piece(j, start(j), bends[j] / 2.0, (bends[j + 1] - bends[j]) / (6.0 * widths[j]));
        let end = chords[last - 1] + widths[last - 1] * bends[last - 1] / 6.0;
        let mut pieces = vec![piece(0, start(0), 0.0, 0.0)];
        pieces.extend((0..last).map(inner));
        pieces.push(piece(last, end, 0.0, 0.0));
        Self { pieces, starts: [&[f64::NEG_INFINITY], knots].concat() }
    }

    /// The spline that is one at the knot `j` and zero at the others.
    pub fn cardinal(knots: &[f64], j: usize) -> Self {
        Self::new(knots, &Vec::from_iter((0..knots.len()).map(|k| f64::from(k == j))))
    }

    fn on_pieces(&self, points: &[f64], value: impl Fn(&Cubic, f64) -> f64) -> Vec<f64> {
        by_piece(&self.starts, points, |j, x| {
            let piece = &self.pieces[j];
            value(piece, (x - piece.origin) * piece.per_unit)
        })
    }

    pub fn at(&self, points: &[f64]) -> Vec<f64> {
        self.on_pieces(points, |&Cubic { coefficients: [a, b, c, d], .. }, s| {
            a + s * (b + s * (c + s * d))
        })
    }

    pub fn slopes(&self, points: &[f64]) -> Vec<f64> {
        self.on_pieces(points, |&Cubic { coefficients: [_, b, c, d], per_unit, .. }, s| {
            (b + s * (2.0 * c + 3.0 * s * d)) * per_unit
        })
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
