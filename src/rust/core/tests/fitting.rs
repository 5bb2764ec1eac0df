use ndarray::Array2;
use ocppe_core::basis::{standardize_terms, Design, Move, Sample, Shape, Sparse, Term, Variable};
use ocppe_core::bootstrap::normal_draws;
use ocppe_core::cdf::{Link, Outcome, Slice};
use ocppe_core::folds::draw_folds;
use ocppe_core::nuisance::{fit_nuisance, Nuisance, Task};
use ocppe_core::outcome::{quantile, Distribution};
use ocppe_core::screen::{count_values, monotone_in, summarize};
use ocppe_core::settings::{Method, Settings};
use ocppe_core::{Context, Error, Result};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 20_000;
/// The position of the product of variables 1 and 2 among the terms of `fit`.
const PRODUCT: usize = 14;

/// Fits Y = D + 2 X1 X2 + logistic noise on six uniform variables and their products.
fn fit(context: &Context, method: Method, nodes: &[f64]) -> Result<Nuisance> {
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    let mut column = || Vec::from_iter((0..ROWS).map(|_| generator.random_range(-1.0..1.0)));
    let (columns, noise): (Vec<Vec<f64>>, Vec<f64>) =
        ((0..6).map(|_| column()).collect(), column());
    let outcome = Vec::from_iter(
        (0..ROWS)
            .map(|i| columns[0][i] + 2.0 * columns[1][i] * columns[2][i] + 2.0 * noise[i].atanh()),
    );
    let ones = vec![1.0; ROWS];
    let variables = columns.iter().enumerate().map(|(j, values)| Variable {
        values,
        shape: if j == 0 { Shape::Sloped(&ones[..1]) } else { Shape::Fixed },
        center: 0.0,
        scale: 1.0,
    });
    let design = Design { variables: variables.collect() };
    let mut terms = vec![Term::product(&[])];
    terms.extend((0..6).map(|a| Term::product(&[a])));
    terms.extend((0..6).flat_map(|a| (a..6).map(move |b| Term::product(&[a, b]))));
    let rows = Vec::from_iter(0..ROWS);
    let blocks = design.gather_blocks(context, &rows)?;
    let (terms, _) = standardize_terms(context, &blocks, &terms, &ones)?;
    let settings = Settings {
        method,
        link: Link::Logit,
        ridge: 0.16,
        kept_ridge: 0.0,
        selection_tolerance: 1e-9,
        penalty_factor: 1.1,
        penalty_level: 0.1,
        lasso_fits: 3,
        riesz_factor: 1.0,
        tolerance: 1e-8,
        max_iterations: 100,
    };
    let task = Task {
        outcome: Outcome { values: &outcome, steps: None },
        moves: &[Move::Along(&ones)],
        treatment_scale: 1.0,
        kept: &[0, 1],
        anchors: &[-1.0, 1.0].map(Slice::at),
        slices: &Vec::from_iter(nodes.iter().copied().map(Slice::at)),
        settings,
    };
    fit_nuisance(&Sample::new(context, (&design, blocks), &terms, &ones, &rows), &task, 1.0)
}

#[test]
fn selection_finds_the_true_terms_and_their_coefficients() {
    for method in [Method::Pooled, Method::Paper] {
        let context = Context::default();
        for node in fit(&context, method, &[-0.5, 0.0, 2.0]).unwrap().cdf {
            assert!(node.converged);
            assert_eq!(node.fit.terms, [0, 1, PRODUCT]);
            // Per standard deviation, which is 1 / sqrt(3) and 1 / 3; the standard errors are 0.02.
            assert!((node.fit.coefficients[1] + 3_f64.sqrt().recip()).abs() < 0.07);
            assert!((node.fit.coefficients[2] + 2.0 / 3.0).abs() < 0.07);
        }
        assert!(context.progress() > 0.99);
    }
}

#[test]
fn a_threshold_beyond_the_data_has_a_flat_cdf() {
    let nodes = fit(&Context::default(), Method::Pooled, &[-1e3, 1e3]).unwrap().cdf;
    for (node, expected) in nodes.iter().zip([0.0, 1.0]) {
        let mut index = node.fit.coefficients.clone();
        Link::Logit.cdf(Context::default().kernels, &mut index, &mut [0.0]);
        assert_eq!(node.fit.terms, [0]);
        assert!((index[0] - expected).abs() < 1e-16);
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let coefficients = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let found =
            pool.install(|| fit(&Context::default(), Method::Unpenalized, &[-2.0, 0.3])).unwrap();
        Vec::from_iter(found.cdf.into_iter().map(|node| node.fit.coefficients))
    };
    assert_eq!(coefficients(1), coefficients(3));
}

#[test]
fn a_stopped_context_interrupts_the_fit() {
    let context = Context::default();
    context.stop();
    assert_eq!(fit(&context, Method::Pooled, &[0.0]).err(), Some(Error::Interrupted));
}

#[test]
fn weighted_quantiles_equal_those_of_repeated_rows() {
    let Distribution { values, cumulative, .. } =
        Distribution::new(&[3.0, 1.0, 2.0, 1.0], &[5.0, 1.0, 2.0, 2.0]);
    let repeated = [1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 3.0, 3.0, 3.0];
    for (rank, expected) in repeated.into_iter().enumerate() {
        assert_eq!(quantile(&values, &cumulative, (rank + 1) as f64 * 0.1), expected);
    }
}

#[test]
fn a_distribution_orders_values_of_any_sign_and_size_with_or_without_weights() {
    let distinct = [-1e300, -2.0, -1e-310, 0.0, 1e-310, 0.5, 1e300];
    // So many that threads share the sort, and with zeros of both signs.
    let values =
        (0..280_000).map(|row| distinct[row * 3 % 7] * [1.0, -1.0][usize::from(row % 14 == 1)]);
    let values = Vec::from_iter(values);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for weight in [1.0, 0.25] {
        let found = pool.install(|| Distribution::new(&values, &vec![weight; values.len()]));
        assert_eq!(found.values, distinct);
        assert_eq!(found.cumulative, Vec::from_iter((1..=7).map(|j| f64::from(j) / 7.0)));
    }
}

#[test]
fn folds_are_even_and_differ_between_repeats() {
    let folds = draw_folds(&[1; 103], 5, 9, 0);
    assert!((0..5).all(|fold| (20..=21).contains(&folds.iter().filter(|&&f| f == fold).count())));
    assert_ne!(folds, draw_folds(&[1; 103], 5, 9, 1));
}

#[test]
fn screening_tells_sparse_variables_and_functions_of_another() {
    let sparse = summarize(&[7.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0], &[1.0; 7]);
    assert_eq!((sparse.is_dummy, sparse.minority_rows), (false, 2));
    let columns: [&[f64]; 3] =
        [&[9.0, 1.0, 1.0, 4.0], &[0.0, 1.0, 1.0, 1.0], &[9.0, 1.0, 2.0, 4.0]];
    assert_eq!(monotone_in(&[3.0, 1.0, 1.0, 2.0], &columns), [true, true, false]);
}

#[test]
fn sums_over_all_terms_equal_those_of_the_formed_basis() {
    const HEIGHT: usize = 300;
    let mut generator = ChaCha8Rng::seed_from_u64(2);
    let mut column = || Vec::from_iter((0..HEIGHT).map(|_| generator.random_range(0.5..2.0)));
    let columns: Vec<Vec<f64>> = (0..7).map(|_| column()).collect();
    let residuals: Vec<Vec<f64>> = (0..9).map(|_| column()).collect();
    let variable = |values| Variable { values, shape: Shape::Fixed, center: 0.0, scale: 1.0 };
    let design = Design { variables: columns.iter().map(|x| variable(&x[..])).collect() };
    let mut factors = vec![vec![]];
    for degree in 0..3 {
        let shorter = Vec::from_iter(factors.iter().filter(|f| f.len() == degree).cloned());
        for head in shorter {
            factors.extend((*head.last().unwrap_or(&0)..7).map(|j| [&head[..], &[j]].concat()));
        }
    }
    let products = Vec::from_iter(factors.iter().map(|factors| Term::product(factors)));
    let (context, rows) = (Context::default(), Vec::from_iter(0..HEIGHT));
    for weights in [column(), vec![3.0; HEIGHT]] {
        let total: f64 = weights.iter().sum();
        let mean = |value: &dyn Fn(usize) -> f64| {
            rows.iter().map(|&i| weights[i] / total * value(i)).sum::<f64>()
        };
        let gather = |rows: &[usize]| design.gather_blocks(&context, rows).unwrap();
        let all = gather(&Vec::from_iter(0..weights.len()));
        let (terms, _) = standardize_terms(&context, &all, &products, &weights).unwrap();
        let sample = Sample::new(&context, (&design, gather(&rows)), &terms, &weights, &rows);
        let squares = sample.weighted_squares().unwrap();
        let sums =
            [(1, false), (2, false), (4, false), (9, false), (4, true)].map(|(count, squared)| {
                let set = |fit: usize, block: std::ops::Range<usize>, out: &mut [f64]| {
                    out.copy_from_slice(&sample.gather(&residuals[fit])[block]);
                };
                let sums =
                    sample.correlate(&vec![&Sparse::default(); count], squared, set).unwrap();
                (sums, 1 + i32::from(squared))
            });
        for (j, factors) in factors.iter().enumerate().skip(1) {
            let product = |i: usize| factors.iter().map(|&v| columns[v][i]).product::<f64>();
            let center = mean(&product);
            let scale = mean(&|i| (product(i) - center).powi(2)).sqrt();
            let term = |i: usize| (product(i) - center) / scale;
            assert!((squares[j] - mean(&|i| weights[i] / total * term(i).powi(2))).abs() < 1e-12);
            for (sums, power) in &sums {
                for (found, residual) in sums.iter().zip(&residuals) {
                    let sum: f64 = rows.iter().map(|&i| (term(i) * residual[i]).powi(*power)).sum();
                    assert!(
                        (found[j] - sum).abs() < 1e-9,
                        "{factors:?}: {} is not {sum}",
                        found[j]
                    );
                }
            }
        }
    }
}

#[test]
fn normal_draws_follow_the_normal_cdf_and_are_uncorrelated() {
    const DRAWS: usize = 50_000;
    let values = normal_draws(&Context::default(), Array2::eye(2).view(), DRAWS, 1).unwrap();
    let within_noise = |found: f64, expected: f64, variance: f64| {
        (found / DRAWS as f64 - expected).abs() < 4.0 * (variance / DRAWS as f64).sqrt()
    };
    let (first, second) = values.split_at(DRAWS);
    for level in [0.001, 0.025, 0.3, 0.5, 0.9, 0.995] {
        let below = first.iter().filter(|&&x| x < Link::Probit.quantile(level)).count();
        assert!(within_noise(below as f64, level, level * (1.0 - level)), "at {level}");
    }
    assert!(within_noise(first.iter().zip(second).map(|(a, b)| a * b).sum(), 0.0, 1.0));
    assert!(within_noise(first.windows(2).map(|pair| pair[0] * pair[1]).sum(), 0.0, 1.0));
}

#[test]
fn a_variable_has_as_many_values_as_the_units_that_set_it() {
    let clusters = Vec::from_iter((0..6000).map(|row| row / 200));
    let column = |value: fn(usize) -> usize| Vec::from_iter((0..6000).map(|row| value(row) as f64));
    let columns = [|row| row / 200, |row| row / 200 % 2, |row| row / 50, |row| row, |row| row % 7]
        .map(column);
    let counts =
        count_values(&Context::default(), &columns.each_ref().map(Vec::as_slice), &clusters);
    for (found, expected) in counts.unwrap().into_iter().zip([30.0, 30.0, 120.0, 6000.0, 6000.0]) {
        assert!((found / expected - 1.0).abs() < 0.02, "{found} is not {expected}");
    }
}

#[test]
fn a_whole_change_moves_each_term_by_its_difference() {
    const HEIGHT: usize = 300;
    let mut generator = ChaCha8Rng::seed_from_u64(3);
    let mut column = || Vec::from_iter((0..HEIGHT).map(|_| generator.random_range(0.5..2.0)));
    let (dose, control, after) = (column(), column(), column());
    let design = |dose| {
        let variable = |values, shape| Variable { values, shape, center: 0.0, scale: 1.0 };
        let variables =
            vec![variable(dose, Shape::Sloped(&[1.0])), variable(&control, Shape::Fixed)];
        Design { variables }
    };
    let terms = [&[][..], &[1], &[0, 0], &[0, 1]].map(Term::product);
    let (context, rows, now) = (Context::default(), Vec::from_iter(0..HEIGHT), design(&dose));
    let blocks = now.gather_blocks(&context, &rows).unwrap();
    let sample = Sample::new(&context, (&now, blocks), &terms, &[1.0; HEIGHT], &rows);
    let steps = Vec::from_iter(rows.iter().map(|&i| after[i] - dose[i]));
    let moves = [Move::To { doses: &after, from: &dose }, Move::Along(&steps)];
    let mean = |value: &dyn Fn(usize) -> f64| (0..HEIGHT).map(value).sum::<f64>() / HEIGHT as f64;
    let product = mean(&|i| steps[i] * control[i]);
    let expected = [
        [0.0, 0.0, mean(&|i| after[i].powi(2) - dose[i].powi(2)), product],
        [0.0, 0.0, mean(&|i| 2.0 * dose[i] * steps[i]), product],
    ];
    let found = sample.mean_moves(&moves).unwrap().concat();
    assert!(found.iter().zip(expected.concat()).all(|(a, b)| (a - b).abs() < 1e-12));
}
