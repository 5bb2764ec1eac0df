//! Controls that change the response to the treatment, or the treatment's spread.
//!
//! Where one does both, a regression weighs its people unequally, and the indices cannot mend that.

use super::effects::Effects;
use super::evidence::Evidence;
use super::scored::Scored;
use crate::{parallel, Result};

/// The t statistics that pass, for the response and for the spread.
const PASSING: [f64; 2] = [3.3, 3.6];
/// Each costs three terms that no lasso may drop.
const MOST: usize = 4;

/// Their positions, with the strongest first. `u` is the treatment's residual and `e` the outcome's.
/// The rows of each of `units`, if there are any, may depend on each other.
pub(super) fn search(
    effects: &Effects,
    controls: &[Scored],
    [u, e]: [&[f64]; 2],
    units: &[usize],
) -> Result<Vec<usize>> {
    let variance = effects.inner(u, u) / u.len() as f64;
    let squares = Vec::from_iter(u.iter().map(|u| u * u));
    let excess = Vec::from_iter(squares.iter().map(|square| square - variance));
    let by_chance = (2.0 * (controls.len() as f64).ln()).sqrt();
    let evidence = Evidence::new(effects);
    let strengths = parallel::map_costing(12 * u.len() * controls.len(), controls, |control| {
        effects.context.check()?;
        let z = &control.scores;
        // Centred so that u z has nothing of u, whose own slope is fitted.
        let center = effects.inner(&squares, z) / (variance * u.len() as f64);
        let product = Vec::from_iter(u.iter().zip(z).map(|(u, z)| u * (z - center)));
        let centred = Vec::from_iter(z.iter().map(|z| z - control.moments.center));
        let sizes = [(&product, e), (&centred, &excess[..])]
            .map(|(column, residual)| effects.robust_statistic(column, units, [residual]));
        let passes = sizes.iter().zip(PASSING).any(|(&size, least)| size > least.max(by_chance));
        let counts = passes && control.control.is_common;
        Ok(if counts { evidence.of(sizes.map(|size| size * size)) } else { 0.0 })
    })?;
    let mut found = Vec::from_iter((0..controls.len()).filter(|&j| strengths[j] > 0.0));
    found.sort_by(|&a, &b| strengths[b].total_cmp(&strengths[a]));
    found.truncate(MOST);
    Ok(found)
}
