//! The moves that act on the CDF in one way, with their targets.
//!
//! All velocities multiply one derivative, and so form one family. Each whole change is a family by
//! itself: it takes a difference, and its targets depend on where it takes the quantiles.

use std::ops::Range;

use super::intervention::Intervention;
use super::target::Target;
use crate::cdf::Link;
use crate::linalg::{Kernels, BLOCK_ROWS};

pub struct Family<'a> {
    /// Those after the whole change.
    pub(super) doses: Option<&'a [f64]>,
    /// The positions of its interventions.
    pub(super) members: Vec<usize>,
    pub(super) targets: &'a [Target],
    /// Where its targets lie among those of all families.
    pub columns: Range<usize>,
}

/// An intervention without targets of its own has the `shared` ones.
pub(super) fn families<'a>(
    interventions: &'a [Intervention<'a>],
    shared: &'a [Target],
) -> Vec<Family<'a>> {
    let mut families: Vec<Family> = Vec::new();
    for (index, Intervention { movement, targets, .. }) in interventions.iter().enumerate() {
        let doses = movement.doses();
        if let Some(nudges) = families.iter_mut().find(|family| doses.or(family.doses).is_none()) {
            nudges.members.push(index);
            continue;
        }
        let targets = targets.as_deref().unwrap_or(shared);
        let first = families.last().map_or(0, |last| last.columns.end);
        let columns = first..first + targets.len();
        families.push(Family { doses, members: vec![index], targets, columns });
    }
    families
}

/// A slice's index on some rows, with a function of it and the derivative of that.
pub(super) struct Linked<'a> {
    pub index: &'a [f64],
    pub value: &'a [f64],
    pub derivative: &'a [f64],
}

impl Family<'_> {
    /// Turns the `slope` of the index into that of the CDF.
    pub(super) fn link_slope(&self, kernels: Kernels, link: Link, cdf: &Linked, slope: &mut [f64]) {
        if self.doses.is_none() {
            return kernels.multiply(cdf.derivative, slope);
        }
        kernels.add_scaled(1.0, cdf.index, slope);
        link.cdf(kernels, slope, &mut [0.0; BLOCK_ROWS][..cdf.index.len()]);
        kernels.add_scaled(-1.0, cdf.value, slope);
    }

    /// From the `slope` of the index, the factors of b and of its slope in the slope of λ b, where
    /// λ is the `density`.
    pub(super) fn link_density(
        &self,
        kernels: Kernels,
        link: Link,
        density: &Linked,
        slope: &mut [f64],
        [of_value, of_slope]: &mut [Vec<f64>; 2],
    ) {
        if self.doses.is_none() {
            of_slope.copy_from_slice(density.value);
            return kernels.product(slope, density.derivative, of_value);
        }
        kernels.add_scaled(1.0, density.index, slope);
        link.derivatives(kernels, slope, of_slope, of_value);
        of_value.copy_from_slice(of_slope);
        kernels.add_scaled(-1.0, density.value, of_value);
    }
}
