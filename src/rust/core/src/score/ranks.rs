//! What it adds to a whole change's effect that each person keeps their rank.
//!
//! Let a row have the CDF F, and F* at its new dose. Someone like it, now at q, has the rank
//! u = F(q) and moves to the t at which F*(t) = u. The mean gain of all those at or under q is
//!
//! ```text
//! G(q) = the integral of F - F* up to q, plus H(q)
//! H(q) = the integral of u - F* from q to t
//! ```
//!
//! The first part is linear, and is scored as any target is. This is the second. It is zero for a
//! row that does not move, and of second order for one that moves little.

use crate::cdf::Link;
use crate::linalg::{padded, Kernels, Panel};

/// How to follow the people in each target of a whole change.
pub struct Follow<'a> {
    /// The positions of slices that cover the outcome, in order.
    pub slices: Vec<usize>,
    /// Increasing outcomes, between which a row's CDF is straight. A mass point is there twice.
    pub nodes: &'a [f64],
    /// Where each node lies among the `slices`, on the scale of the index.
    pub places: Vec<Place>,
    /// For each target, the points whose H it sums.
    pub points: Vec<Vec<Point>>,
    /// How many of the leading targets are estimates. The others only serve their ends.
    pub reported: usize,
}

/// A `share` of the way from the one at `index` to the next.
#[derive(Clone, Copy)]
pub struct Place {
    pub index: usize,
    pub share: f64,
}

pub struct Point {
    /// Among the nodes.
    pub place: Place,
    pub weight: f64,
}

impl Place {
    fn of(self, value: impl Fn(usize) -> f64) -> f64 {
        value(self.index) + self.share * (value(self.index + 1) - value(self.index))
    }
}

/// One row's CDF at the nodes.
struct RowCdf {
    /// Each slice's index, with the slice. Slices are fitted apart and may cross, so it is sorted.
    sorted: Vec<(f64, usize)>,
    values: Vec<f64>,
    densities: Vec<f64>,
}

impl RowCdf {
    fn new(follow: &Follow) -> Self {
        let zeros = vec![0.0; padded(follow.nodes.len())];
        Self { sorted: Vec::new(), values: zeros.clone(), densities: zeros }
    }

    fn read(
        &mut self,
        follow: &Follow,
        kernels: Kernels,
        link: Link,
        index: impl Fn(usize) -> f64,
    ) {
        self.sorted.clear();
        self.sorted.extend((0..follow.slices.len()).map(|k| (index(k), k)));
        self.sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (value, place) in self.values.iter_mut().zip(&follow.places) {
            *value = place.of(|k| self.sorted[k].0);
        }
        link.cdf(kernels, &mut self.values, &mut self.densities);
    }

    /// Adds `factor` times the derivatives of the CDF at `place` in each slice's index to `out`.
    fn add_derivatives(&self, follow: &Follow, place: Place, factor: f64, out: &mut [f64]) {
        for (node, part) in [(place.index, 1.0 - place.share), (place.index + 1, place.share)] {
            let (Place { index, share }, slope) =
                (follow.places[node], factor * part * self.densities[node]);
            out[self.sorted[index].1] += slope * (1.0 - share);
            out[self.sorted[index + 1].1] += slope * share;
        }
    }
}

/// One row's CDFs, now and after the change.
pub(super) struct Ranks<'a> {
    follow: &'a Follow<'a>,
    kernels: Kernels,
    link: Link,
    now: RowCdf,
    after: RowCdf,
}

impl<'a> Ranks<'a> {
    pub fn new(follow: &'a Follow<'a>, kernels: Kernels, link: Link) -> Self {
        Self { follow, kernels, link, now: RowCdf::new(follow), after: RowCdf::new(follow) }
    }

    /// Turns to the row `i` of a block. The panels have a column for each of the follow's slices.
    pub fn read(&mut self, indices: &Panel, changes: &Panel, i: usize) {
        let &mut Self { follow, kernels, link, .. } = self;
        self.now.read(follow, kernels, link, |k| indices.column(k)[i]);
        self.after.read(follow, kernels, link, |k| indices.column(k)[i] + changes.column(k)[i]);
    }

    /// The sum of H over `points`.
    pub fn gain(&self, points: &[Point]) -> f64 {
        let mut gain = 0.0;
        for point in points {
            let rank = self.rank(point);
            self.walk(point.place, rank, |middle, length| {
                gain += point.weight * length * (rank - middle.of(|j| self.after.values[j]));
            });
        }
        gain
    }

    /// Its derivatives in each slice's index, `now` and `after`. Those in t vanish.
    pub fn derivatives(&self, points: &[Point], [now, after]: &mut [Vec<f64>; 2]) {
        now.fill(0.0);
        after.fill(0.0);
        for point in points {
            let mut distance = 0.0;
            self.walk(point.place, self.rank(point), |middle, length| {
                self.after.add_derivatives(self.follow, middle, -point.weight * length, after);
                distance += length;
            });
            self.now.add_derivatives(self.follow, point.place, point.weight * distance, now);
        }
    }

    fn rank(&self, point: &Point) -> f64 {
        point.place.of(|j| self.now.values[j])
    }

    /// Visits each straight piece of the way from `start` to where F* reaches `rank`, with its middle
    /// and its signed length.
    fn walk(&self, start: Place, rank: f64, mut visit: impl FnMut(Place, f64)) {
        let (nodes, values) = (self.follow.nodes, &self.after.values);
        let rises = rank > start.of(|j| values[j]);
        let Place { mut index, mut share } = start;
        loop {
            let (low, high) = (values[index], values[index + 1]);
            let passes = if rises { high < rank } else { low > rank };
            let end = match (passes, high > low) {
                (true, _) => f64::from(rises),
                (false, true) => (rank - low) / (high - low),
                (false, false) => share,
            };
            let middle = Place { index, share: 0.5 * (share + end) };
            visit(middle, (end - share) * (nodes[index + 1] - nodes[index]));
            (index, share) = match (passes, rises) {
                (true, true) if index + 2 < nodes.len() => (index + 1, 0.0),
                (true, false) if index > 0 => (index - 1, 1.0),
                _ => return,
            };
        }
    }
}
