//! Where the conditional CDF is fitted, and the weights that integrate it over a range.

use crate::outcome::quantile;

/// Thresholds in the outcome's units. Each list is increasing, without repeats.
pub struct Grid {
    /// Where the pooled method selects.
    pub anchors: Vec<f64>,
    /// Where the CDF may be fitted inside a range.
    pub lattice: Vec<f64>,
    /// The ends of all ranges.
    pub ends: Vec<f64>,
    /// Where the CDF is fitted.
    pub nodes: Vec<f64>,
}

/// How the CDF is found at the end of a range.
#[derive(Clone, Copy, Debug)]
pub enum Ends {
    /// It is fitted there.
    Fitted,
    /// It is interpolated between the lattice's points, which must span the outcome. Adjacent ranges
    /// then add up wherever they meet.
    Interpolated,
}

impl Grid {
    pub fn new(
        (values, cumulative): (&[f64], &[f64]),
        anchor_levels: &[f64],
        lattice_levels: &[f64],
        ranges: &[(f64, f64)],
        at_ends: Ends,
    ) -> Self {
        let at =
            |levels: &[f64]| increasing(levels.iter().map(|&l| quantile(values, cumulative, l)));
        let lattice = at(lattice_levels);
        let ends = increasing(ranges.iter().flat_map(|&(from, to)| [from, to]));
        let for_ends: Vec<f64> = match at_ends {
            Ends::Fitted => ends.clone(),
            Ends::Interpolated => ends
                .iter()
                .flat_map(|&end| interpolate(&lattice, end))
                .map(|(j, _)| lattice[j])
                .collect(),
        };
        let is_inside = |&y: &f64| ranges.iter().any(|&(from, to)| from < y && y < to);
        let nodes = increasing(lattice.iter().copied().filter(is_inside).chain(for_ends));
        Self { anchors: at(anchor_levels), lattice, ends, nodes }
    }
}

fn increasing(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

/// The node at `value`, or else its two neighbours, with their weights in a straight line.
pub fn interpolate(nodes: &[f64], value: f64) -> Vec<(usize, f64)> {
    let above = nodes.partition_point(|&node| node < value);
    if nodes[above] == value {
        return vec![(above, 1.0)];
    }
    let share = (value - nodes[above - 1]) / (nodes[above] - nodes[above - 1]);
    vec![(above - 1, 1.0 - share), (above, share)]
}

/// The trapezoid rule for a range, as nodes with their weights. It uses the range's own ends and
/// the lattice, never another range's ends, so that ranges do not affect each other.
pub fn trapezoid(nodes: &[f64], lattice: &[f64], (from, to): (f64, f64)) -> Vec<(usize, f64)> {
    let inside = lattice.iter().copied().filter(|&y| from < y && y < to);
    let knots = increasing(inside.chain([from, to]));
    let weigh = |(j, &knot): (usize, &f64)| {
        let (before, after) = (knots[j.saturating_sub(1)], knots[(j + 1).min(knots.len() - 1)]);
        let width = (after - before) / 2.0;
        interpolate(nodes, knot).into_iter().map(move |(node, share)| (node, share * width))
    };
    knots.iter().enumerate().flat_map(weigh).collect()
}
