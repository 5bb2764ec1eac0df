use ndarray::{Array1, Array2};
use ocppe_core::cdf::Link;
use ocppe_core::lasso::{violation, Quadratic};
use ocppe_core::linalg::{symmetric_from_lower, Cholesky, Kernels, Panel, Part, Pivoting};
use ocppe_core::Context;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn both_kernels() -> [Kernels; 2] {
    [Kernels::detect(), Kernels::portable()]
}

fn random_matrix(seed: usize, rows: usize, columns: usize) -> Array2<f64> {
    let mut generator = ChaCha8Rng::seed_from_u64(seed as u64);
    Array2::from_shape_fn((rows, columns), |_| generator.random_range(-1.0..1.0))
}

fn panel(matrix: &Array2<f64>) -> Panel {
    let mut panel = Panel::zeros(matrix.nrows(), matrix.ncols());
    matrix.indexed_iter().for_each(|((i, j), &value)| panel.column_mut(j)[i] = value);
    panel
}

fn assert_close<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
) {
    let (found, expected) = (Vec::from_iter(found), Vec::from_iter(expected));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        assert!((found - expected).abs() < 1e-10, "{found} is not {expected}");
    }
}

#[test]
fn products_equal_ndarrays_for_every_tile_shape() {
    for kernels in both_kernels() {
        for (m, n) in (1..9).flat_map(|m| (1..8).map(move |n| (m, n))).chain([(101, 99)]) {
            let (a, b) = (random_matrix(m, 37, m), random_matrix(n + 100, 37, n));
            let mut cross = vec![0.0; m * n];
            kernels.cross(&panel(&a), &panel(&b), Part::All, &mut cross);
            assert_close(&cross, &a.t().dot(&b));

            let mut lower = vec![0.0; m * m];
            kernels.cross(&panel(&a), &panel(&a), Part::Lower, &mut lower);
            assert_close(&symmetric_from_lower(lower, m), &a.t().dot(&a));

            let mut combined = Panel::zeros(37, n);
            let coefficients = random_matrix(7, n, m);
            let sets: Vec<&[f64]> = coefficients.as_slice().unwrap().chunks(m).collect();
            kernels.combine(&panel(&a), &sets, &mut combined);
            assert_close((0..n).flat_map(|j| &combined.column(j)[..37]), &coefficients.dot(&a.t()));
        }
    }
}

#[test]
fn the_logistic_function_equals_libms() {
    for kernels in both_kernels() {
        let points: Vec<f64> = (0..256).map(|i| (f64::from(i) - 127.7) * 0.31).collect();
        let (mut cdf, mut density) = (points.clone(), vec![0.0; 256]);
        Link::Logit.cdf(kernels, &mut cdf, &mut density);
        for ((x, cdf), density) in points.iter().zip(cdf).zip(density) {
            assert!((cdf * (1.0 + (-x).exp()) - 1.0).abs() < 1e-13);
            assert!((density * (2.0 + 2.0 * x.cosh()) - 1.0).abs() < 1e-13);
        }
    }
}

#[test]
fn scores_and_curvatures_are_derivatives_of_the_loss() {
    let kernels = Kernels::detect();
    for link in [Link::Logit, Link::Probit] {
        for (index, y) in [-35.0, -4.0, -0.3, 0.2, 6.0, 31.0]
            .into_iter()
            .flat_map(|x| [(x, 0.0), (x, 0.3), (x, 1.0)])
        {
            let at = |index: f64| {
                let mut score = [index];
                (link.score(kernels, &mut score, &[y], &[1.0]), score[0])
            };
            let (above, below, mut curvature) = (at(index + 1e-3), at(index - 1e-3), [index]);
            link.curvature(kernels, &mut curvature, &[y]);
            let mut gradient = [index];
            link.gradient(kernels, &mut gradient, &[y], &[1.0]);
            assert!((gradient[0] - at(index).1).abs() < 1e-14);
            assert!(((above.0 - below.0) / 2e-3 - at(index).1).abs() < 1e-5, "{link:?} at {index}");
            assert!(
                ((above.1 - below.1) / 2e-3 - curvature[0]).abs() < 1e-5,
                "{link:?} at {index}"
            );
        }
    }
}

#[test]
fn cholesky_sets_collinear_columns_aside_and_still_solves() {
    let mut x = random_matrix(1, 50, 8);
    let sum = &x.column(0) + &x.column(2);
    x.column_mut(5).assign(&sum);
    let gram = x.t().dot(&x);
    let right = gram.dot(&Array1::linspace(1.0, 2.0, 8));
    for pivoting in [Pivoting::InOrder, Pivoting::Largest] {
        let factor = Cholesky::new(&Context::default(), gram.view(), pivoting, 1e-10).unwrap();
        assert_eq!(factor.pivots().len(), 7);
        assert_close(&gram.dot(&Array1::from(factor.solve(right.as_slice().unwrap()))), &right);
        if matches!(pivoting, Pivoting::InOrder) {
            assert_eq!(factor.pivots(), [0, 1, 2, 3, 4, 6, 7]);
        }
    }
}

#[test]
fn the_quadratic_lasso_is_optimal_with_more_terms_than_rows_and_copies() {
    for seed in 0..30 {
        let mut x = random_matrix(seed, 12, 25) + random_matrix(seed + 50, 12, 1);
        let copy = x.column(1).to_owned();
        x.column_mut(2).assign(&copy);
        let (hessian, target) =
            (x.t().dot(&x), x.t().dot(&random_matrix(seed + 99, 12, 1).column(0)));
        let mut penalties = vec![0.2; 25];
        penalties[0] = 0.0;
        let mut solution = vec![0.0; 25];
        let problem =
            Quadratic { hessian: hessian.view(), penalties: &penalties, tolerance: 1e-10 };
        assert!(problem.minimize(&Context::default(), &mut solution, (-&target).to_vec()).unwrap());
        let gradient = hessian.dot(&Array1::from(solution.clone())) - &target;
        assert!(violation(&solution, &gradient.to_vec(), &penalties) < 1e-9);
    }
}

#[test]
fn a_gradient_that_is_not_a_number_never_counts_as_optimal() {
    assert_eq!(violation(&[0.0, 1.0], &[f64::NAN, -1.0], &[1.0, 1.0]), f64::INFINITY);
}

#[test]
fn a_grown_factor_is_that_of_the_whole_matrix() {
    let context = Context::default();
    // The third and the sixth columns repeat the first.
    let column = |j: usize| if j % 3 == 2 { 0 } else { j };
    let x = Array2::from_shape_fn((20, 7), |(i, j)| {
        ((i * i + 1) as f64 * (column(j) + 1) as f64).sin()
    });
    let gram = x.t().dot(&x);
    let factor = |matrix| Cholesky::new(&context, matrix, Pivoting::InOrder, 1e-9).unwrap();
    let (whole, mut grown) = (factor(gram.view()), factor(gram.slice(ndarray::s![..4, ..4])));
    grown.grow(&context, (7, |i, j| gram[[i, j]]), Pivoting::InOrder, 1e-9).unwrap();
    assert_eq!(grown.pivots(), [0, 1, 3, 4, 6]);
    assert_eq!(grown.solve(&[1.0; 7]), whole.solve(&[1.0; 7]));
}
