//! Reading a basis: its variables and its table of terms.

use extendr_api::prelude::*;
use ocppe_core::basis::{BrokenLine, Design, Heap, Move, Shape, Spline, Term, Variable};

use crate::error::Result;
use crate::read::Read;

record!(@read Variable<'a> { values, shape, center, scale });

record!(@read Heap { lower, upper });

record! {
    Doses<'a> { doses: &'a [f64], from: &'a [f64] }
}

variant!(Move<'a> {
    "along" => Move::Along,
    "to" => |Doses { doses, from }| Move::To { doses, from },
});

record! {
    Points<'a> { knots: &'a [f64], values: &'a [f64] }
}

record! {
    Curve<'a> { knots: &'a [f64], values: &'a [f64], less: Option<&'a [f64]>, heap: Option<Heap> }
}

variant!(Shape<'a> {
    "fixed" => |()| Shape::Fixed,
    "sloped" => Shape::Sloped,
    "scores" => |Points { knots, values }| {
        Shape::Scores(BrokenLine { knots: knots.to_vec(), values: values.to_vec() })
    },
    "curve" => |Curve { knots, values, less, heap }| {
        Shape::Curve { spline: Spline::new(knots, values), less, heap }
    },
});

impl<'a> Read<'a> for Design<'a> {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        Ok(Design { variables: Read::read(value, name)? })
    }
}

/// In R, a column per term with the positions of its three variables, or zeros for fewer.
pub struct TermTable {
    pub terms: Vec<Term>,
}

impl Read<'_> for TermTable {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        let term = |factors: &[i32]| {
            let positions = factors.iter().filter(|&&f| f > 0).map(|&f| f as usize - 1);
            Term::product(&Vec::from_iter(positions))
        };
        Ok(Self { terms: <&[i32]>::read(value, name)?.chunks_exact(3).map(term).collect() })
    }
}
