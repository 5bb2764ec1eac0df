//! Entry points for the adaptive basis.

use extendr_api::prelude::*;
use ocppe_core::adaptive::{
    fit_indices, Candidate, Choices, Control, Data, Indices, Responses, Treatment,
};
use ocppe_core::basis::BrokenLine;
use ocppe_core::screen::Moments;

use crate::read::Positions;
use crate::runtime::{discard, respond};
use crate::write::one_based;

record!(@read Control<'a> { values, center, scale, is_dummy, is_common, group, count });

record!(@read Treatment<'a> { doses, heap, steps });

record! {
    Observed<'a> {
        outcome: &'a [f64],
        treatment: Treatment<'a>,
        knots: &'a [f64],
        weights: &'a [f64],
    }
}

// t(D) and z(Y), with t at the knots.
#[extendr]
fn core_responses(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Observed { outcome, treatment, knots, weights }, runtime| {
        let found =
            runtime.run(|context| Responses::new(context, outcome, treatment, knots, weights))?;
        Ok(list!(treatment = found.treatment, outcome = found.outcome, curve = found.curve))
    })
}

record! {
    IndicesInput<'a> {
        observed: Observed<'a>,
        controls: Vec<Control<'a>>,
        effects: Vec<Positions>,
        clusters: Option<Positions>,
        extras: Vec<&'a [f64]>,
        capped_rows: usize,
        max_iterations: usize,
    }
}

fn write_moments(moments: &[Moments]) -> List {
    let centers = Vec::from_iter(moments.iter().map(|each| each.center));
    list!(center = centers, scale = Vec::from_iter(moments.iter().map(|each| each.scale)))
}

fn write_lines(lines: &[(BrokenLine, Moments)]) -> List {
    let moments = Vec::from_iter(lines.iter().map(|pair| pair.1));
    let lines = lines.iter().map(|(line, _)| list!(knots = &line.knots, values = &line.values));
    list!(lines = List::from_values(lines), moments = write_moments(&moments))
}

/// Each selected term has a kind, and the positions of its controls.
fn write_choices(Choices { is_wide, bends, pieces, multiplied, selected }: Choices) -> List {
    let selected = selected.into_iter().map(|candidate| match candidate {
        Candidate::Scores(controls) | Candidate::Values(controls) => ("product", controls),
        Candidate::Surface(j, k) => ("surface", vec![j, k]),
        Candidate::Region(j, k) => ("region", vec![j, k]),
    });
    let (kinds, controls): (Vec<_>, Vec<_>) = selected.unzip();
    list!(
        is_wide = is_wide,
        bends = one_based(bends),
        pieces = Vec::from_iter(pieces.into_iter().map(|count| count as i32)),
        multiplied = one_based(multiplied),
        kinds = kinds,
        selected = List::from_values(controls.into_iter().map(one_based))
    )
}

fn write_indices(Indices { fitted, caps, scores, leftover, modifiers }: &Indices) -> List {
    list!(
        indices = list!(m = &fitted.treatment, m_d = &fitted.dose, g = &fitted.outcome),
        curve = &fitted.curve,
        curve_moments = write_moments(&fitted.curve_moments),
        scores = write_lines(scores),
        caps = write_lines(caps),
        leverage = &fitted.leverage,
        residuals = List::from_values(&fitted.residuals),
        choices = write_choices(fitted.choices.clone()),
        leftover = list!(
            controls = one_based(leftover.controls.iter().copied()),
            z = leftover.z,
            bias = leftover.bias,
            grids = leftover.grids as i32
        ),
        modifiers = one_based(modifiers.iter().copied()),
        converged = fitted.converged
    )
}

#[extendr]
fn core_indices(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: IndicesInput, runtime| {
        let Observed { outcome, treatment, knots, weights } = input.observed;
        let effects = &Vec::from_iter(input.effects.iter().map(|groups| &groups[..]));
        let (controls, extras, max_iterations) =
            (&input.controls, &input.extras, input.max_iterations);
        let data = Data {
            outcome,
            treatment,
            knots,
            weights,
            controls,
            effects,
            clusters: input.clusters.as_deref().unwrap_or_default(),
            extras,
            capped_rows: input.capped_rows,
            max_iterations,
        };
        let found = runtime.run(|context| fit_indices(context, &data))?;
        let written = write_indices(&found);
        discard(found);
        Ok(written)
    })
}

extendr_module! {
    mod adaptive;
    fn core_responses;
    fn core_indices;
}
