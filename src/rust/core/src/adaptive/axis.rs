//! A control as the searches of pairs see it: in a few bins. A factor's dummies make one axis.

use std::borrow::Cow;

use super::block::Hats;
use super::Scored;
use crate::cdf::Link;

/// The number is odd, so that the middle bin holds the median and the bins mirror with the sign.
pub(super) const BINS: usize = 25;
/// A score this close to the edge of a bin lies on it, and goes toward the middle.
const TIE: f64 = 1e-7;
/// An ordered axis is screened by the polynomials in its rank up to this degree.
const DEGREE: usize = 3;

pub(super) struct Axis<'a> {
    /// The position of its control, or of the factor's first dummy.
    pub position: usize,
    pub control: &'a Scored<'a>,
    pub is_ordered: bool,
    /// The normal scores, or the numbers of a factor's levels.
    values: Cow<'a, [f64]>,
    /// Each row's bin. None is empty.
    pub bins: Vec<u8>,
    /// Functions of the bin: orthogonal polynomials, or a dummy for each level.
    pub shapes: Vec<Vec<f64>>,
    /// See [`Scored::persistence`].
    pub persistence: f64,
}

impl<'a> Axis<'a> {
    /// The axis of the `members` of `controls`: one, or the dummies of a factor.
    pub fn new(controls: &'a [Scored<'a>], members: &[usize], weights: &[f64]) -> Self {
        let (control, is_ordered) = (&controls[members[0]], members.len() == 1);
        let mut bins = if is_ordered { ordered_bins(control) } else { levels(controls, members) };
        let shares = drop_empty(&mut bins, weights);
        let (values, shapes) = if is_ordered {
            (Cow::Borrowed(&control.scores[..]), polynomials(&shares))
        } else {
            let dummy = |level| (0..shares.len()).map(|bin| f64::from(bin == level)).collect();
            (
                bins.iter().map(|&bin| f64::from(bin)).collect(),
                (0..shares.len()).map(dummy).collect(),
            )
        };
        let persistence = members.iter().map(|&j| controls[j].persistence).sum::<f64>();
        let persistence = persistence / members.len() as f64;
        Self { position: members[0], control, is_ordered, values, bins, shapes, persistence }
    }

    /// How many bins it has.
    pub fn len(&self) -> usize {
        self.shapes.first().map_or(1, Vec::len)
    }

    /// How many of its shapes can differ from a constant.
    pub fn freedom(&self) -> usize {
        self.shapes.len().min(self.len() - 1)
    }

    /// The knots of a broken line with up to this many `pieces`. A factor has one for each level.
    pub fn knots(&self, pieces: usize) -> Vec<f64> {
        match self.is_ordered {
            true => self.control.knots(pieces),
            false => (0..self.len()).map(|level| level as f64).collect(),
        }
    }

    pub fn hats(&self, knots: Vec<f64>) -> Hats<'_> {
        Hats::new(&self.values, knots)
    }
}

/// The positions of the controls that make each axis, out of the `candidates`.
pub(super) fn members_of_axes(controls: &[Scored], candidates: &[usize]) -> Vec<Vec<usize>> {
    let group = |&j: &usize| controls[j].control.group;
    let mut sorted = candidates.to_vec();
    sorted.sort_by_key(group);
    let axes = sorted.chunk_by(|a, b| group(a) == group(b)).flat_map(|members| {
        let is_factor =
            members.len() < BINS && members.iter().all(|&j| controls[j].control.is_dummy);
        members.chunks(if is_factor { members.len() } else { 1 }).map(<[usize]>::to_vec)
    });
    axes.collect()
}

/// A bin for each value if they are few, or else equal shares of the weight.
fn ordered_bins(control: &Scored) -> Vec<u8> {
    let distinct = &control.line.knots;
    if distinct.len() <= BINS {
        let bin = |x: &f64| distinct.partition_point(|value| value < x) as u8;
        return control.control.values.iter().map(bin).collect();
    }
    const HALF: usize = BINS / 2;
    let edges: [f64; HALF] =
        std::array::from_fn(|j| Link::Probit.quantile((HALF + 1 + j) as f64 / BINS as f64) + TIE);
    let bin = |&z: &f64| {
        let outward = edges.iter().filter(|&&edge| edge < z.abs()).count();
        (if z < 0.0 { HALF - outward } else { HALF + outward }) as u8
    };
    control.scores.iter().map(bin).collect()
}

/// Levels that are too rare to be `members` share the last bin.
fn levels(controls: &[Scored], members: &[usize]) -> Vec<u8> {
    let mut bins = vec![members.len() as u8; controls[members[0]].scores.len()];
    for (level, &j) in members.iter().enumerate() {
        let rows = bins.iter_mut().zip(controls[j].control.values);
        rows.filter(|(_, &value)| value != 0.0).for_each(|(bin, _)| *bin = level as u8);
    }
    bins
}

/// Numbers the bins without gaps, and gives each one's share of the weight.
fn drop_empty(bins: &mut [u8], weights: &[f64]) -> Vec<f64> {
    let mut totals = [0.0; BINS];
    bins.iter().zip(weights).for_each(|(&bin, weight)| totals[usize::from(bin)] += weight);
    let numbers: [u8; BINS] =
        std::array::from_fn(|bin| totals[..bin].iter().filter(|&&total| total > 0.0).count() as u8);
    bins.iter_mut().for_each(|bin| *bin = numbers[usize::from(*bin)]);
    totals.iter().filter(|&&total| total > 0.0).map(|total| total / weights.len() as f64).collect()
}

/// The orthonormal polynomials in the mid-rank of bins with these `shares`, without the constant.
fn polynomials(shares: &[f64]) -> Vec<Vec<f64>> {
    let inner =
        |a: &[f64], b: &[f64]| (0..shares.len()).map(|j| shares[j] * a[j] * b[j]).sum::<f64>();
    let rank = |j: usize| shares[..j].iter().sum::<f64>() + shares[j] / 2.0 - 0.5;
    let mut found = vec![vec![1.0; shares.len()]];
    for degree in 0..DEGREE.min(shares.len() - 1) {
        let mut next = Vec::from_iter(found[degree].iter().enumerate().map(|(j, x)| x * rank(j)));
        for earlier in &found {
            let loading = inner(&next, earlier);
            next.iter_mut().zip(earlier).for_each(|(x, earlier)| *x -= loading * earlier);
        }
        let length = inner(&next, &next).sqrt().max(f64::MIN_POSITIVE);
        found.push(next.iter().map(|x| x / length).collect());
    }
    found.split_off(1)
}
