//! Without a ridge, terms that separate the outcome leave the likelihood with no maximum.
//!
//! Its gradient still falls below any tolerance, at coefficients that depend on the solver's path.
//! What gives such a fit away is that a further Newton step would not be short.

use super::likelihood::Trial;
use super::steps::Stepper;
use super::{CdfFit, Likelihood, Threshold};
use crate::lasso::largest;
use crate::{parallel, Result};

/// A step on standardized terms, as a multiple of the tolerance's square root.
const LONG_STEP: f64 = 10.0;

/// Marks the fits at `nodes` that have no maximum as not converged.
pub fn mark_separated(
    likelihood: &Likelihood,
    nodes: &[Threshold],
    fits: &mut [CdfFit],
) -> Result<()> {
    let context = likelihood.sample.context;
    let open = nodes.iter().zip(fits).filter(|(node, fit)| fit.converged && !node.is_degenerate());
    parallel::map(open, |(node, CdfFit { fit, converged })| {
        let (slice, terms, x) = (node.slice, &fit.terms[..], &fit.coefficients);
        let mut stepper = likelihood.ridge_step();
        stepper.set_hessian(context, likelihood.hessian(terms, slice, x, 1)?)?;
        let trial = Trial { slice, terms, x: x.clone(), needs_loss: false };
        let target = stepper.propose(context, x, &likelihood.evaluate(&[trial])?[0].gradient)?;
        let step = largest(target.iter().zip(x).map(|(to, from)| (to - from).abs()));
        *converged = step <= LONG_STEP * likelihood.settings.tolerance.sqrt();
        Ok(())
    })?;
    Ok(())
}
