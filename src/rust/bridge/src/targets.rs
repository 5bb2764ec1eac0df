//! Reading a plan: the slices at which the CDF is fitted, and the targets of the score.

use extendr_api::prelude::*;
use ocppe_core::cdf::{Outcome, Slice};
use ocppe_core::score::{End, Follow, Mass, Observed, Place, Shift, Target};

use crate::error::Result;
use crate::read::{Positions, Read};

record!(@read Outcome<'a> { values, steps });

record! {
    Slices<'a> { lower: &'a [f64], upper: &'a [f64] }
}

impl Slices<'_> {
    pub fn each(&self) -> Vec<Slice> {
        self.lower.iter().zip(self.upper).map(|(&lower, &upper)| Slice { lower, upper }).collect()
    }
}

record! {
    Plan<'a> { slices: Slices<'a>, targets: Vec<Target> }
}

record! {
    Written<'a> {
        slices: Positions,
        weights: &'a [f64],
        observed: Observed,
        mass: Mass,
        ends: Ends<'a>,
        shifts: Vec<Shift>,
    }
}

record!(@read Shift { from, to, level, sign, is_fixed });

record! {
    /// A column per field of [`End`].
    Ends<'a> { point: Positions, value: &'a [f64], level: &'a [f64], factor: &'a [f64], tie: f64 }
}

impl Read<'_> for Target {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        let Written { slices, weights, observed, mass, ends, shifts } = Written::read(value, name)?;
        let end = |(j, &point): (usize, &usize)| End {
            point,
            value: ends.value[j],
            level: ends.level[j],
            factor: ends.factor[j],
            tie: ends.tie,
        };
        Ok(Target {
            slices: slices.iter().copied().zip(weights.iter().copied()).collect(),
            observed,
            mass,
            ends: ends.point.iter().enumerate().map(end).collect(),
            shifts,
        })
    }
}

record! {
    Interval { from: f64, to: f64 }
}

variant!(Observed {
    "responses" => |()| Observed::Responses,
    "interval" => |Interval { from, to }| Observed::Interval { from, to },
    "point" => Observed::Point,
});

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

record! {
    /// A column per field of [`Place`].
    Places<'a> { index: Positions, share: &'a [f64] }
}

impl Places<'_> {
    fn each(&self) -> impl Iterator<Item = Place> + '_ {
        self.index.iter().zip(self.share).map(|(&index, &share)| Place { index, share })
    }
}

record! {
    Points<'a> { points: Positions, weights: &'a [f64] }
}

record! {
    Followed<'a> {
        slices: Positions,
        nodes: &'a [f64],
        places: Places<'a>,
        points: Places<'a>,
        ties: &'a [f64],
        targets: Vec<Points<'a>>,
        reported: usize,
    }
}

impl<'a> Read<'a> for Follow<'a> {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        let Followed { slices, nodes, places, points, ties, targets, reported } =
            Followed::read(value, name)?;
        let of_target =
            |each: &Points| each.points.iter().copied().zip(each.weights.iter().copied()).collect();
        let [places, points] = [places, points].map(|places| places.each().collect());
        let targets = targets.iter().map(of_target).collect();
        Ok(Follow { slices: slices.into(), nodes, places, points, ties, targets, reported })
    }
}
