//! Reading a plan into the targets of the score.

use ocppe_core::plan::{interpolate, trapezoid};
use ocppe_core::score::{End, Mass, Span, Target};

use crate::read::Positions;

record! {
    Plan<'a> {
        nodes: &'a [f64],
        lattice: &'a [f64],
        ranges: Vec<Range>,
        points: Vec<Point>,
        ends: Ends<'a>,
    }
}

record! {
    Range { from: f64, to: f64, mass: Mass }
}

record! {
    Point { at: f64, mass: Mass }
}

record! {
    /// A column per field of [`End`], with the range that each belongs to.
    Ends<'a> { range: Positions, point: Positions, level: &'a [f64], factor: &'a [f64], tie: f64 }
}

record! {
    Between { lower: f64, upper: f64 }
}

record! {
    Density { at: f64, bandwidth: f64 }
}

variant!(Mass {
    "known" => Mass::Known,
    "between" => |Between { lower, upper }| Mass::Between { lower, upper },
    "density" => |Density { at, bandwidth }| Mass::Density { at, bandwidth },
});

impl Plan<'_> {
    /// The ranges and then the points.
    pub fn targets(&self) -> Vec<Target> {
        let Plan { nodes, lattice, ranges, points, ends } = self;
        let mut targets = Vec::from_iter(ranges.iter().map(|&Range { from, to, mass }| Target {
            nodes: trapezoid(nodes, lattice, (from, to)),
            span: Span::Interval { from, to },
            mass,
            ends: Vec::new(),
        }));
        for (j, (&range, &point)) in ends.range.iter().zip(ends.point.iter()).enumerate() {
            targets[range].ends.push(End {
                point: ranges.len() + point,
                value: points[point].at,
                level: ends.level[j],
                factor: ends.factor[j],
                tie: ends.tie,
            });
        }
        targets.extend(points.iter().map(|&Point { at, mass }| Target {
            nodes: interpolate(nodes, at),
            span: Span::Point(at),
            mass,
            ends: Vec::new(),
        }));
        targets
    }
}
