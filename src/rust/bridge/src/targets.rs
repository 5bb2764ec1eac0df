//! Reading a plan, which R keeps as columns, into the targets of the score.

use ocppe_core::plan::{node_of, trapezoid};
use ocppe_core::score::{End, Mass, Span, Target};
use ocppe_core::Result;

use crate::fields::Fields;

/// The plan's ranges and then its points.
pub fn read_targets(plan: &Fields) -> Result<Vec<Target>> {
    let (nodes, points) = (plan.reals("nodes")?, plan.optional_reals("points")?);
    let mut targets = if plan.has("ranges") { read_ranges(plan)? } else { Vec::new() };
    if plan.has("ends") {
        let ends = plan.child("ends")?;
        let (tie, first_point) = (ends.real("tie")?, targets.len());
        let places = ends.positions("range")?.into_iter().zip(ends.positions("point")?);
        for ((range, point), (level, factor)) in places.zip(ends.pairs("level", "factor")?) {
            let end = End { point: first_point + point, value: points[point], level, factor, tie };
            targets[range].ends.push(end);
        }
    }
    let bandwidth = plan.optional_reals("bandwidth")?.first();
    targets.extend(points.iter().map(|&at| Target {
        nodes: vec![(node_of(nodes, at), 1.0)],
        span: Span::Point(at),
        mass: bandwidth.map_or(Mass::Known(1.0), |&bandwidth| Mass::Density { at, bandwidth }),
        ends: Vec::new(),
    }));
    Ok(targets)
}

fn read_ranges(plan: &Fields) -> Result<Vec<Target>> {
    let (nodes, lattice) = (plan.reals("nodes")?, plan.reals("lattice")?);
    let ranges = plan.child("ranges")?;
    let masses = ranges.reals("width")?.iter().zip(ranges.pairs("lower", "upper")?);
    let target = |((from, to), (&width, (lower, upper))): (_, (&f64, _))| Target {
        nodes: trapezoid(nodes, lattice, (from, to)),
        span: Span::Interval { from, to },
        mass: if width.is_nan() { Mass::Between { lower, upper } } else { Mass::Known(width) },
        ends: Vec::new(),
    };
    Ok(ranges.pairs("from", "to")?.into_iter().zip(masses).map(target).collect())
}
