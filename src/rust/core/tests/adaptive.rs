use std::slice::from_ref;

use ndarray::{Array1, Array2};
use ocppe_core::adaptive::{
    capping_line, fit_indices, normal_scores, Candidate, Control, Data, Indices, Responses,
    Treatment,
};
use ocppe_core::basis::{BrokenLine, Located, Spline};
use ocppe_core::cdf::Link;
use ocppe_core::linalg::{as_slices, Cholesky, Pivoting};
use ocppe_core::screen::moments;
use ocppe_core::{Context, Error, Result};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn uniform(seed: u64, rows: usize) -> Vec<f64> {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    (0..rows).map(|_| generator.random_range(-1.0..1.0)).collect()
}

#[test]
fn a_spline_passes_through_its_points_smoothly_and_is_straight_outside() {
    let (knots, values) = ([-1.0, 0.5, 0.7, 4.0], [2.0, -1.0, 0.0, 3.0]);
    let spline = Spline::new(&knots, &values);
    let located = |x: f64| Located::new(&knots, &[x]);
    let at = |x: f64| spline.at(&located(x)).sum::<f64>();
    let slope = |x: f64| spline.slopes(&located(x)).sum::<f64>();
    let bend = |x: f64| (slope(x + 1e-7) - slope(x - 1e-7)) / 2e-7;
    for (knot, value) in knots.into_iter().zip(values) {
        assert!((at(knot) - value).abs() < 1e-12);
        assert!((slope(knot) - (at(knot + 1e-6) - at(knot - 1e-6)) / 2e-6).abs() < 1e-6);
        assert!((bend(knot + 1e-6) - bend(knot - 1e-6)).abs() < 1e-2);
    }
    assert_eq!([bend(-3.0), bend(9.0)], [0.0; 2]);
}

#[test]
fn normal_scores_follow_the_mid_ranks_and_mirror_with_the_sign() {
    let line = normal_scores(&[5.0, 1.0, 1.0, 2.0], &[1.0, 1.0, 1.0, 2.0]);
    for (x, rank) in [(1.0, 0.2), (2.0, 0.6), (5.0, 0.9)] {
        assert!((line.at(&[x])[0] - Link::Probit.quantile(rank)).abs() < 1e-12);
    }
    let values = Vec::from_iter(uniform(1, 5000).iter().map(|x| (3.0 * x).exp()));
    let negated = Vec::from_iter(values.iter().map(|x| -x));
    let [line, mirror] = [&values, &negated].map(|x| normal_scores(x, &[1.0; 5000]));
    assert!(line.knots.len() < 200);
    assert!(line.at(&values).iter().zip(mirror.at(&negated)).all(|(a, b)| (a + b).abs() < 1e-9));
}

#[test]
fn a_broken_line_through_a_parabola_takes_the_highest_of_its_chords() {
    for count in 2..40 {
        let knots = Vec::from_iter((0..count).map(|j| f64::from(j) / f64::from(count) - 0.5));
        let line = BrokenLine { values: knots.iter().map(|x| x * x).collect(), knots };
        let points = [uniform(2, 37), line.knots.clone()].concat();
        for (x, value) in points.iter().zip(line.at(&points)) {
            let chords =
                line.knots.windows(2).map(|ends| (ends[0] + ends[1]) * x - ends[0] * ends[1]);
            assert!((value - chords.fold(f64::MIN, f64::max)).abs() < 1e-12);
        }
    }
}

#[test]
fn the_capping_line_is_flat_beyond_the_given_rows() {
    let line = capping_line(&[9.0, -7.0, 1.0, 2.0, 3.0], 2);
    assert_eq!(line.at(&[9.0, -7.0, 2.0]), [3.0, 1.0, 2.0]);
}

fn indices(
    context: &Context,
    treatment: &[f64],
    columns: &[Vec<f64>],
    effects: &[&[usize]],
    is_dummy: bool,
) -> Result<Indices> {
    with_extras(context, (treatment, &[]), columns, effects, is_dummy)
}

fn with_extras(
    context: &Context,
    (treatment, extras): (&[f64], &[&[f64]]),
    columns: &[Vec<f64>],
    effects: &[&[usize]],
    is_dummy: bool,
) -> Result<Indices> {
    let weights = &vec![1.0; treatment.len()];
    let controls = &Vec::from_iter(columns.iter().enumerate().map(|(group, values)| {
        let found = moments(values, weights);
        Control {
            values,
            center: found.center,
            scale: found.scale,
            is_dummy,
            is_common: !is_dummy,
            group,
            count: treatment.len() as f64,
        }
    }));
    let (outcome, knots) = (&uniform(99, treatment.len()), &[-1.0, 0.0, 1.0]);
    let data = Data {
        outcome,
        treatment: Treatment { doses: treatment, heap: None, steps: &[] },
        knots,
        weights,
        controls,
        effects,
        clusters: &[],
        extras,
        capped_rows: 10,
        max_iterations: 5000,
    };
    fit_indices(context, &data)
}

#[test]
fn three_fixed_effects_are_removed_as_their_dummies_would_be() {
    const ROWS: usize = 1500;
    let counts = [300, 211, 7];
    let groups = counts.map(|count| {
        Vec::from_iter((0..ROWS).map(|i| if count == 300 { i / 5 } else { i % count }))
    });
    let (treatment, control) = (uniform(2, ROWS), uniform(3, ROWS));
    let mut dense = Array2::zeros((ROWS, 1 + counts.iter().sum::<usize>()));
    for i in 0..ROWS {
        dense[[i, 0]] = control[i];
        for (groups, first) in groups.iter().zip([1, 301, 512]) {
            dense[[i, first + groups[i]]] = 1.0;
        }
    }
    let context = Context::default();
    let factor =
        Cholesky::new(&context, dense.t().dot(&dense).view(), Pivoting::InOrder, 1e-9).unwrap();
    let coefficients = factor.solve(&dense.t().dot(&Array1::from(treatment.clone())).to_vec());
    let fitted = dense.dot(&Array1::from(coefficients));
    let effects = groups.each_ref().map(Vec::as_slice);
    let found = indices(&context, &treatment, &[control], &effects, true).unwrap().fitted;
    let center = treatment.iter().sum::<f64>() / ROWS as f64;
    assert!(found.converged);
    assert!(found
        .dose
        .iter()
        .zip(fitted)
        .all(|(found, fitted)| (found + center - fitted).abs() < 1e-6));
}

#[test]
fn a_bend_and_a_product_are_found_on_any_number_of_threads() {
    let columns = Vec::from_iter((4..9).map(|seed| uniform(seed, 6000)));
    let noise = uniform(9, 6000);
    let treatment = Vec::from_iter(
        (0..6000).map(|i| columns[0][i].abs() + columns[2][i] * columns[3][i] + noise[i]),
    );
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| indices(&Context::default(), &treatment, &columns, &[], false)).unwrap()
    };
    let found = on(1).fitted;
    assert!(found.choices.bends.contains(&0));
    assert_eq!(found.choices.selected[0], Candidate::Scores(vec![2, 3]));
    assert_eq!(found.outcome, on(3).fitted.outcome);
    let context = Context::default();
    context.stop();
    assert_eq!(indices(&context, &treatment, &columns, &[], false).err(), Some(Error::Interrupted));
}

#[test]
fn a_product_is_tested_given_one_that_passed_in_the_same_batch() {
    let (columns, noise) = ([uniform(4, 3000), uniform(5, 3000)], uniform(9, 3000));
    // The product of the scores holds all but a tenth of this, so the rest is plain only given it.
    let product = |i: usize| 0.2 * columns[0][i] * columns[1][i] + 0.3 * noise[i];
    let treatment = Vec::from_iter((0..3000).map(product));
    let found = indices(&Context::default(), &treatment, &columns, &[], false).unwrap();
    let both = [Candidate::Scores(vec![0, 1]), Candidate::Values(vec![0, 1])];
    assert_eq!(found.fitted.choices.selected[..2], both);
}

#[test]
fn the_outcomes_scores_follow_its_shape_without_the_samples_ripples() {
    const ROWS: usize = 4000;
    let (context, weights) = (Context::default(), vec![1.0; ROWS]);
    let mut truth =
        Vec::from_iter(uniform(1, ROWS).iter().map(|u| Link::Probit.quantile((u + 1.0) / 2.0)));
    truth.sort_by(f64::total_cmp);
    // The true score rises evenly, so a rise over 150 rows misses it only by ripples.
    let ripple = |scores: &[f64]| {
        let miss = |i: usize| (scores[i + 150] - scores[i]) / (truth[i + 150] - truth[i]) - 1.0;
        (400..ROWS - 550).map(|i| miss(i).powi(2)).sum::<f64>().sqrt()
    };
    for outcome in [truth.clone(), truth.iter().map(|z| (z / 2.0).exp()).collect()] {
        let smooth = Responses::new(
            &context,
            &outcome,
            Treatment { doses: &truth, heap: None, steps: &[] },
            &[-1.0, 1.0],
            &weights,
        )
        .unwrap();
        let line = normal_scores(&outcome, &weights);
        let raw = line.at(&outcome);
        assert!(ripple(&smooth.outcome) < 0.5 * ripple(&raw));
    }
}

#[test]
fn columns_that_share_their_passes_each_get_their_own_residual() {
    const ROWS: usize = 2500;
    let (treatment, control) = (uniform(2, ROWS), uniform(3, ROWS));
    let groups = [Vec::from_iter((0..ROWS).map(|i| i / 50)), (0..ROWS).map(|i| i % 7).collect()];
    let effects = groups.each_ref().map(Vec::as_slice);
    // Each is its own multiple of one column, and a part that the controls' regression holds.
    let noise = uniform(4, ROWS);
    let extra = |k: f64| {
        let part = |i: usize| (k * groups[1][i] as f64).sin() + control[i] / k;
        Vec::from_iter((0..ROWS).map(|i| k * noise[i] + part(i)))
    };
    let extras = Vec::from_iter((1..=7).map(|k| extra(f64::from(k))));
    let given = (&treatment[..], &as_slices(&extras)[..]);
    let found = with_extras(&Context::default(), given, from_ref(&control), &effects, false);
    let residuals = found.unwrap().fitted.residuals;
    assert!(residuals[0].iter().zip(&noise).map(|(r, x)| (r - x).powi(2)).sum::<f64>() < 100.0);
    for (k, residual) in (1..).zip(&residuals) {
        let mut pairs = residual.iter().zip(&residuals[0]);
        assert!(pairs.all(|(own, first)| (own - f64::from(k) * first).abs() < 1e-8));
    }
}
