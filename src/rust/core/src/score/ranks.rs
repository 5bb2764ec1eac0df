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
//!
//! H is convex in the gap u - F*(t), so noise in that gap raises it, by its variance over twice the
//! density. Left in, that is half a standard error in the outer tenths of 3,000 rows. A row that
//! its model saw has its part of that by its own squared residual, as in a jackknife. Its influence
//! then makes up for how it drew its own rank toward itself.

use crate::cdf::Link;
use crate::linalg::{padded, Kernels, Panel};

/// The index's slope in the outcome is read over this many nodes to each side.
const SLOPE_REACH: usize = 6;
/// Past this variance of an index, a term of second order no longer describes what it does.
const MOST_VARIANCE: f64 = 4.0;

/// How to follow the people in each target of a whole change.
pub struct Follow<'a> {
    /// The positions of slices that cover the outcome, in order.
    pub slices: Vec<usize>,
    /// Increasing outcomes, between which a row's CDF is straight. A mass point is there twice.
    pub nodes: &'a [f64],
    /// Where each node lies among the `slices`, on the scale of the index.
    pub places: Vec<Place>,
    /// The places among the nodes at which H is wanted.
    pub points: Vec<Place>,
    /// How much an outcome that lies right on each counts as below it.
    pub ties: &'a [f64],
    /// For each target, the points whose H it sums, with their weights.
    pub targets: Vec<Vec<(usize, f64)>>,
    /// How many of the leading targets are estimates. The others only serve their ends.
    pub reported: usize,
}

/// A `share` of the way from the one at `index` to the next.
#[derive(Clone, Copy)]
pub struct Place {
    pub index: usize,
    pub share: f64,
}

impl Place {
    pub(super) fn of(self, value: impl Fn(usize) -> f64) -> f64 {
        value(self.index) + self.share * (value(self.index + 1) - value(self.index))
    }
}

/// What a model says of a block of rows, with a column for each of the follow's slices.
pub(super) struct Indices {
    pub now: Panel,
    pub change: Panel,
}

/// For one row's weight, the variances of those indices now and after the change, and their
/// covariance.
pub(super) struct Noise {
    pub now: Panel,
    pub after: Panel,
    pub shared: Panel,
}

impl Noise {
    /// That of the gap between the row `i` now at the slice `from`, and after the change at `to`.
    fn of_gap(&self, i: usize, from: usize, to: usize) -> f64 {
        let [now, there, after] = [(&self.now, from), (&self.after, from), (&self.after, to)]
            .map(|(panel, slice)| panel.column(slice)[i]);
        let scaled = if there > 0.0 { (after / there).sqrt() } else { 0.0 };
        (now + after - 2.0 * scaled * self.shared.column(from)[i]).max(0.0)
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

    /// Turns to the row `i` of a block.
    pub fn read(&mut self, Indices { now, change }: &Indices, i: usize) {
        let &mut Self { follow, kernels, link, .. } = self;
        self.now.read(follow, kernels, link, |k| now.column(k)[i]);
        self.after.read(follow, kernels, link, |k| now.column(k)[i] + change.column(k)[i]);
    }

    /// H at `point`, and what the `noise` of the row `i` adds to it. A row that the model saw says
    /// how much of it lies `below` the point.
    pub fn gain(&self, point: Place, noise: &Noise, i: usize, below: Option<f64>) -> [f64; 2] {
        let (Follow { nodes, places, slices, .. }, mut gain) = (self.follow, 0.0);
        let rank = self.rank(point);
        let end = self.walk(point, rank, |middle, length| {
            gain += length * (rank - middle.of(|j| self.after.values[j]));
        });
        let [from, to] = [point, end].map(|at| at.of(|j| places[j].of(|k| k as f64)));
        // Rounding the distance keeps a small change within one slice, where its noise cancels.
        let slice = |position: f64| (position as usize).min(slices.len() - 1);
        let variance =
            noise.of_gap(i, slice(from.round()), slice(from.round() + (to - from).round()));
        let square = below.map_or(rank * (1.0 - rank), |below| (below - rank).powi(2));
        let sides = [
            end.index.saturating_sub(SLOPE_REACH - 1),
            (end.index + SLOPE_REACH).min(nodes.len() - 1),
        ];
        let [low, high] = sides.map(|j| places[j].of(|k| self.after.sorted[k].0));
        let rise = (high - low).max(variance.sqrt()).max(f64::MIN_POSITIVE);
        [
            gain,
            0.5 * variance.min(MOST_VARIANCE) * square * (nodes[sides[1]] - nodes[sides[0]]) / rise,
        ]
    }

    /// The derivatives of H in each slice's index, `now` and `after`. That in t vanishes.
    pub fn derivatives(&self, point: Place, [now, after]: &mut [Vec<f64>; 2]) {
        now.fill(0.0);
        after.fill(0.0);
        let mut distance = 0.0;
        self.walk(point, self.rank(point), |middle, length| {
            self.after.add_derivatives(self.follow, middle, -length, after);
            distance += length;
        });
        self.now.add_derivatives(self.follow, point, distance, now);
    }

    fn rank(&self, point: Place) -> f64 {
        point.of(|j| self.now.values[j])
    }

    /// Visits each straight piece of the way from `start` to where F* reaches `rank`, with its middle
    /// and its signed length. Returns the way's end.
    fn walk(&self, start: Place, rank: f64, mut visit: impl FnMut(Place, f64)) -> Place {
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
                _ => return Place { index, share: end },
            };
        }
    }
}
