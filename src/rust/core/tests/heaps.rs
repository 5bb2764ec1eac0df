use ocppe_core::basis::{standardize_terms, Design, Heap, Sample, Shape, Spline, Term, Variable};
use ocppe_core::cdf::{fit_nodes, Likelihood, Link, Outcome, Slice};
use ocppe_core::settings::{Method, Settings};
use ocppe_core::Context;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 2000;
const SETTINGS: Settings = Settings {
    method: Method::Unpenalized,
    link: Link::Logit,
    ridge: 0.16,
    kept_ridge: 0.0,
    penalty_factor: 1.1,
    penalty_level: 0.1,
    lasso_fits: 3,
    riesz_factor: 1.0,
    tolerance: 1e-11,
    selection_tolerance: 1e-11,
    max_iterations: 100,
};

#[test]
fn skipping_the_terms_that_are_constant_in_a_heap_changes_no_result() {
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    let mut column = || Vec::from_iter((0..ROWS).map(|_| generator.random_range(-1.0..1.0)));
    let [x, hidden, noise, spread]: [Vec<f64>; 4] = std::array::from_fn(|_| column());
    let doses = Vec::from_iter(hidden.iter().map(|u| (u - 0.4).max(0.0)));
    let outcome = Vec::from_iter((0..ROWS).map(|i| x[i] * (1.0 + doses[i]) + noise[i].atanh()));
    let weights = Vec::from_iter(spread.iter().map(|u| 1.5 + u));
    let curve = |upper: f64| Variable {
        values: &doses,
        shape: Shape::Curve {
            spline: Spline::cardinal(&[0.0, 0.3, 0.6], 1),
            less: None,
            heap: Some(Heap { lower: f64::NEG_INFINITY, upper }),
        },
        center: 0.2,
        scale: 0.5,
    };
    let control = Variable { values: &x, shape: Shape::Fixed, center: 0.0, scale: 1.0 };
    // The second curve has a smaller heap, so it is not constant in the first one's.
    let design = Design { variables: vec![curve(0.1), control, curve(0.0)] };
    let products = [&[][..], &[0], &[1], &[0, 1], &[1, 1], &[2]].map(Term::product);
    let (context, all) = (Context::default(), Vec::from_iter(0..products.len()));
    let gather = |rows: &[usize]| design.gather_blocks(&context, rows).unwrap();
    let mut rows = Vec::from_iter(0..ROWS);
    let (terms, _) = standardize_terms(&context, &gather(&rows), &products, &weights).unwrap();
    let results = |rows: &[usize], formed: &[usize]| {
        let sample = Sample::new(&context, (&design, gather(rows)), &terms, &weights, rows);
        assert_eq!(Vec::from_iter(sample.strata(&all).map(|own| own.terms.len())), formed);
        let likelihood =
            Likelihood::new(&sample, Outcome { values: &outcome, steps: None }, SETTINGS);
        let nodes = likelihood.thresholds(&[Slice::at(0.2)]).unwrap();
        let fit = fit_nodes(&likelihood, &all, &[], &nodes, 1.0).unwrap().remove(0);
        assert!(fit.converged);
        let grams = [&all[..], &all[1..]].map(|terms| sample.gram(terms).unwrap());
        let own = fit.fit.coefficients.into_iter().chain(sample.leverage(&all).unwrap());
        Vec::from_iter(own.chain(grams.into_iter().flatten()))
    };
    rows.sort_by(|&a, &b| doses[a].total_cmp(&doses[b]));
    let in_full = results(&rows, &[6]);
    rows.reverse();
    let skipped = results(&rows, &[6, 4]);
    assert!(in_full.iter().zip(skipped).all(|(a, b)| (a - b).abs() < 1e-8));
}
