//! Functions of one variable, given by their values at increasing knots.

/// The piece, out of those between `knots`, that holds `x` or is nearest to it.
#[inline]
pub(crate) fn piece_of(knots: &[f64], x: f64) -> usize {
    knots[1..knots.len() - 1].partition_point(|&knot| knot <= x)
}

/// Joins two or more points by straight lines.
#[derive(Clone, Debug)]
pub struct BrokenLine {
    pub knots: Vec<f64>,
    pub values: Vec<f64>,
}

impl BrokenLine {
    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        let j = piece_of(&self.knots, x);
        let share = (x - self.knots[j]) / (self.knots[j + 1] - self.knots[j]);
        self.values[j] + share * (self.values[j + 1] - self.values[j])
    }
}

/// The natural cubic spline through two or more points. It is straight beyond its outer knots.
#[derive(Clone, Debug)]
pub struct Spline {
    knots: Vec<f64>,
    /// One before the first knot, and one after each.
    pieces: Vec<Cubic>,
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
        Self { knots: knots.to_vec(), pieces }
    }

    /// The spline that is one at the knot `j` and zero at the others.
    pub fn cardinal(knots: &[f64], j: usize) -> Self {
        Self::new(knots, &Vec::from_iter((0..knots.len()).map(|k| f64::from(k == j))))
    }

    #[inline]
    fn locate(&self, x: f64) -> (&Cubic, f64) {
        let piece = &self.pieces[self.knots.iter().filter(|&&knot| knot <= x).count()];
        (piece, (x - piece.origin) * piece.per_unit)
    }

    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        let (&Cubic { coefficients: [a, b, c, d], .. }, s) = self.locate(x);
        a + s * (b + s * (c + s * d))
    }

    #[inline]
    pub fn slope(&self, x: f64) -> f64 {
        let (&Cubic { coefficients: [_, b, c, d], per_unit, .. }, s) = self.locate(x);
        (b + s * (2.0 * c + 3.0 * s * d)) * per_unit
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
