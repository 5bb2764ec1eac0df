//! The score's closed forms, against refits.

use ndarray::{Array1, Array2};
use ocppe_core::basis::{Design, Heap, Move, Sample, Shape, Spline, Term, Variable};
use ocppe_core::cdf::{Link, Outcome, Slice};
use ocppe_core::linalg::{Cholesky, Pivoting};
use ocppe_core::nuisance::{fit_nuisance, Task};
use ocppe_core::score::{
    Correction, CrossFit, Groups, Influence, Intervention, Jackknife, LinearMap, Mass, Memory,
    Model, Observed, Predictor, Pulled, Refit, Reported, Score, Target, Units,
};
use ocppe_core::settings::{Method, Settings};
use ocppe_core::Context;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 400;
const RIDGE: f64 = 0.16;
const SLICES: [Slice; 2] = [Slice { lower: -1.0, upper: 0.0 }, Slice { lower: 0.0, upper: 1.5 }];
const AS_FITTED: Refit = Refit { ridge: RIDGE, leaves_out: false };
const LEFT_OUT: Refit = Refit { ridge: RIDGE, leaves_out: true };

/// Half of the treatment is a heap at zero, so no representer is exact.
struct Data {
    link: Link,
    is_whole: bool,
    /// Whether the design knows of that heap.
    knows_heap: bool,
    treatment: Vec<f64>,
    control: Vec<f64>,
    outcome: Vec<f64>,
    velocity: Vec<f64>,
    changed: Vec<f64>,
    weights: Vec<f64>,
    terms: Vec<Term>,
}

struct Coefficients {
    cdf: Vec<Vec<f64>>,
    riesz: Vec<f64>,
}

fn averaging_one(weights: &[f64]) -> Vec<f64> {
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    weights.iter().map(|weight| weight / mean).collect()
}

/// Each link, under a nudge and under a whole change.
fn cases() -> impl Iterator<Item = Data> {
    [Link::Logit, Link::Probit]
        .into_iter()
        .flat_map(|link| [false, true].map(|is_whole| Data { is_whole, ..Data::new(link) }))
}

impl Data {
    fn new(link: Link) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(1);
        let mut column = || Vec::from_iter((0..ROWS).map(|_| generator.random_range(-1.0..1.0)));
        let [dose, control, noise, weights]: [Vec<f64>; 4] = [(); 4].map(|()| column());
        let treatment = Vec::from_iter((0..ROWS).map(|i| 2.0 * dose[i] * (i % 2) as f64));
        let outcome = (0..ROWS).map(|i| treatment[i] + control[i] + noise[i].atanh()).collect();
        // Enough terms for these rows that leaving one out matters.
        let products: [&[usize]; 7] = [&[], &[0], &[1], &[0, 0], &[0, 1], &[1, 1], &[0, 1, 1]];
        Self {
            link,
            is_whole: false,
            knows_heap: false,
            changed: treatment.iter().map(|dose| dose / 2.0 + 0.5).collect(),
            velocity: control.iter().map(|x| 1.0 + x / 2.0).collect(),
            weights: averaging_one(&Vec::from_iter(weights.iter().map(|w| 2.0 + w))),
            terms: products.map(Term::product).to_vec(),
            treatment,
            control,
            outcome,
        }
    }

    fn design(&self) -> Design<'_> {
        let variable = |values, shape| Variable { values, shape, center: 0.0, scale: 1.0 };
        let (spline, heap) =
            (Spline::new(&[0.0, 1.0], &[0.0, 1.0]), Heap { lower: 0.0, upper: 0.0 });
        let shape = match self.knows_heap {
            true => Shape::Curve { spline, less: None, heap: Some(heap) },
            false => Shape::Sloped(&[1.0]),
        };
        let treatment = variable(&self.treatment[..], shape);
        Design { variables: vec![treatment, variable(&self.control[..], Shape::Fixed)] }
    }

    fn movement(&self) -> Move<'_> {
        match self.is_whole {
            true => Move::To { doses: &self.changed, from: &self.treatment },
            false => Move::Along(&self.velocity),
        }
    }

    fn outcome(&self) -> Outcome<'_> {
        Outcome { values: &self.outcome, steps: None }
    }

    /// The prior stays that of all rows, against `weights` that need not average one.
    fn fit(&self, weights: &[f64]) -> Coefficients {
        let (context, design) = (Context::default(), self.design());
        let rows = Vec::from_iter(0..ROWS);
        let settings = Settings {
            method: Method::Unpenalized,
            link: self.link,
            ridge: RIDGE * ROWS as f64 / weights.iter().sum::<f64>(),
            kept_ridge: 0.0,
            selection_tolerance: 1e-9,
            penalty_factor: 1.1,
            penalty_level: 0.1,
            lasso_fits: 3,
            riesz_factor: 1.0,
            tolerance: 1e-12,
            max_iterations: 200,
        };
        let task = Task {
            outcome: self.outcome(),
            moves: &[self.movement()],
            treatment_scale: 1.0,
            kept: &[0, 1],
            anchors: &SLICES,
            slices: &SLICES,
            settings,
        };
        let blocks = design.gather_blocks(&context, &rows).unwrap();
        let sample = Sample::new(&context, (&design, blocks), &self.terms, weights, &rows);
        let mut found = fit_nuisance(&sample, &task, 1.0).unwrap();
        assert!(found.cdf.iter().all(|slice| slice.converged));
        let cdf = found.cdf.into_iter().map(|slice| slice.fit.coefficients).collect();
        Coefficients { cdf, riesz: found.representers.remove(0).fit.coefficients }
    }

    fn fit_with(&self, row: usize, factor: f64) -> (Coefficients, Vec<f64>) {
        let mut weights = self.weights.clone();
        weights[row] *= factor;
        (self.fit(&weights), weights)
    }

    /// Calls `read` on the score of one range over both slices, for two groups of rows.
    fn score<T>(
        &self,
        fitted: &Coefficients,
        weights: &[f64],
        refit: Option<Refit>,
        read: impl FnOnce(&Influence) -> T,
    ) -> T {
        self.score_moves(&[self.movement()], fitted, weights, refit, read)
    }

    /// The same for several moves, which share one representer.
    fn score_moves<T>(
        &self,
        moves: &[Move],
        fitted: &Coefficients,
        weights: &[f64],
        refit: Option<Refit>,
        read: impl FnOnce(&Influence) -> T,
    ) -> T {
        let (context, design, weights) =
            (Context::default(), self.design(), averaging_one(weights));
        let targets = [Target {
            shifts: Vec::new(),
            slices: vec![(0, 1.0), (1, 1.5)],
            observed: Observed::Responses,
            mass: Mass::Between { lower: -1.0, upper: 1.5 },
            ends: Vec::new(),
        }];
        let rows = (self.outcome(), &weights[..]);
        let plain = |&movement| Intervention {
            movement,
            correction: Correction::None,
            targets: None,
            follow: None,
        };
        let interventions = Vec::from_iter(moves.iter().map(plain));
        let predictor =
            Predictor::new(context.kernels, self.link, rows, (&SLICES, &targets), &interventions);
        let cdf = Vec::from_iter(fitted.cdf.iter().map(Vec::as_slice));
        let model =
            Model::new(&design, &self.terms, &cdf, vec![&fitted.riesz; moves.len()], Vec::new());
        let mut split = CrossFit { folds: Vec::new(), models: vec![model], centers: None };
        let labels = self.control.iter().map(|&x| usize::from(x > 0.3)).collect();
        let groups = Groups { count: 2, labels: vec![labels] };
        if let Some(refit) = refit {
            let pulled = Pulled { interventions: moves.len(), groups: &groups, repeat: 0 };
            predictor.measure(&context, &mut split, refit, &pulled).unwrap();
        }
        let score = Score {
            context: &context,
            predictor,
            repeats: &[split],
            groups,
            reported: Reported { interventions: moves.len(), targets: 1 },
            method: Method::Pooled,
            probes: &[],
            memory: Memory::new(ROWS, 1, 8, 4),
        };
        let (estimates, count) = (score.estimate().unwrap(), 2 * moves.len());
        let each = Vec::from_iter(0..count);
        read(&Influence {
            score: &score,
            estimates: &estimates,
            extras: &[],
            map: &LinearMap { count, from: each.clone(), to: each, slopes: &vec![1.0; count] },
            inflation: None,
            jackknife: None,
        })
    }

    /// One row's slope and residual.
    fn pieces(&self, fitted: &Coefficients, refit: Option<Refit>, row: usize) -> [f64; 2] {
        self.score(fitted, &self.weights, refit, |Influence { score, .. }| {
            let pieces = score.predictor.pieces(&score.repeats[0], &[row]);
            [pieces.slope.column(0)[0], pieces.residual.column(0)[0]]
        })
    }
}

#[test]
fn a_row_left_out_in_one_step_is_close_to_a_refit_without_it() {
    for data in cases() {
        let fitted = data.fit(&data.weights);
        let [mut step_misses, mut own_misses] = [[0.0; 2]; 2];
        for row in 0..60 {
            let refitted = data.pieces(&data.fit_with(row, 0.0).0, None, row);
            let [stepped, own] =
                [Some(LEFT_OUT), None].map(|refit| data.pieces(&fitted, refit, row));
            for j in 0..2 {
                step_misses[j] += (stepped[j] - refitted[j]).abs();
                own_misses[j] += (own[j] - refitted[j]).abs();
            }
        }
        // Without its denominator the step misses by the leverage, which averages 3% here.
        for (step, own) in step_misses.into_iter().zip(own_misses) {
            assert!(step < 0.015 * own, "{:?}: {step} of {own}", data.link);
        }
    }
}

#[test]
fn the_influence_is_the_derivative_in_a_rows_weight() {
    const STEP: f64 = 1e-3;
    for data in cases() {
        let (fitted, mut miss_as_given) = (data.fit(&data.weights), 0.0_f64);
        for row in 0..12 {
            let [up, down] = [1.0 + STEP, 1.0 - STEP].map(|factor| {
                let (refitted, weights) = data.fit_with(row, factor);
                let refitted = Coefficients { riesz: fitted.riesz.clone(), ..refitted };
                data.score(&refitted, &weights, None, |found| found.estimates.debiased.clone())
            });
            let [followed, as_given] = [Some(AS_FITTED), None]
                .map(|refit| data.score(&fitted, &data.weights, refit, |found| found.rows(&[row])));
            for group in 0..2 {
                let derivative = ROWS as f64 * (up[group] - down[group]) / (2.0 * STEP);
                let found = followed.column(group)[0];
                assert!((found - derivative).abs() < 1e-5, "{found} is not {derivative}");
                miss_as_given = miss_as_given.max((as_given.column(group)[0] - derivative).abs());
            }
        }
        assert!(miss_as_given > 0.1, "{miss_as_given}");
    }
}

#[test]
fn moves_that_are_scored_together_give_what_each_gives_alone() {
    let data = Data::new(Link::Logit);
    let (fitted, zeros) = (data.fit(&data.weights), [0.0; ROWS]);
    let to = |doses| Move::To { doses, from: &data.treatment };
    let moves =
        [to(&data.changed), Move::Along(&data.velocity), to(&zeros), Move::Along(&data.control)];
    let columns = |moves: &[Move]| {
        data.score_moves(moves, &fitted, &data.weights, Some(LEFT_OUT), |influence| {
            let rows = influence.rows(&Vec::from_iter(0..64));
            let estimates = influence.estimates.debiased.iter().enumerate();
            Vec::from_iter(estimates.flat_map(|(j, &value)| [&[value], rows.column(j)].concat()))
        })
    };
    let (together, alone) = (columns(&moves), Vec::from_iter(moves.chunks(1).flat_map(columns)));
    assert_eq!(together.len(), alone.len());
    assert!(together.iter().zip(alone).all(|(a, b)| (a - b).abs() < 1e-10));
}

#[test]
fn the_covariance_is_that_of_the_clusters_sums() {
    const CLUSTERS: usize = 7;
    let data = Data::new(Link::Logit);
    data.score(&data.fit(&data.weights), &data.weights, Some(LEFT_OUT), |influence| {
        let mut sums = [[0.0; 2]; CLUSTERS];
        for row in 0..ROWS {
            let own = influence.rows(&[row]);
            (0..2).for_each(|j| sums[row % CLUSTERS][j] += own.column(j)[0] / ROWS as f64);
        }
        let units = Units::new(ROWS, (0..ROWS).map(|row| row % CLUSTERS).collect());
        for ((j, k), found) in influence.covariance(&units).unwrap().indexed_iter() {
            let expected = sums.iter().map(|sum| sum[j] * sum[k]).sum::<f64>() * 7.0 / 6.0;
            assert!((found - expected).abs() < 1e-12);
        }
    });
}

#[test]
fn a_jackknifed_residual_is_that_of_least_squares_without_its_cluster() {
    let data = Data::new(Link::Logit);
    let cluster = Vec::from_iter((0..ROWS).filter(|&row| data.treatment[row] > 1.3));
    let terms = |row: usize| {
        let (d, x) = (data.treatment[row], data.control[row]);
        Array1::from(vec![1.0, d, x, d * d, d * x, x * x, d * x * x])
    };
    // Without a prior the residuals are orthogonal to the terms, as those of least squares are.
    let without_prior = Vec::from_iter(data.weights.iter().map(|weight| 1e12 * weight));
    data.score(
        &data.fit(&without_prior),
        &data.weights,
        Some(AS_FITTED),
        |Influence { score, .. }| {
            let pieces = |rows: &[usize]| score.predictor.pieces(&score.repeats[0], rows);
            let (mut gram, mut moments) = (Array2::zeros((7, 7)), Array1::zeros(7));
            for row in (0..ROWS).filter(|row| !cluster.contains(row)) {
                let (b, weight) = (terms(row), data.weights[row]);
                gram += &Array2::from_shape_fn((7, 7), |(j, k)| weight * b[j] * b[k]);
                moments.scaled_add(weight * pieces(&[row]).residual.column(0)[0], &b);
            }
            let factor =
                Cholesky::new(score.context, gram.view(), Pivoting::InOrder, 1e-12).unwrap();
            let others = Array1::from(factor.solve(&moments.to_vec()));
            let jackknife = Jackknife::new(score, &[&cluster]).unwrap();
            for row in 0..ROWS {
                let own = pieces(&[row]);
                let fitted = if cluster.contains(&row) { terms(row).dot(&others) } else { 0.0 };
                let [found, ..] = jackknife.residuals(score, &[row], &own);
                assert!((found.column(0)[0] - (own.residual.column(0)[0] - fitted)).abs() < 1e-8);
            }
            assert!(others.dot(&others) > 1e-4);
        },
    );
}

#[test]
fn skipping_the_terms_that_are_constant_in_the_heap_changes_no_influence() {
    let mut data = Data { is_whole: true, ..Data::new(Link::Logit) };
    data.terms[1..].iter_mut().for_each(|term| *term = term.standardized(0.3, 0.8));
    let (fitted, rows) = (data.fit(&data.weights), Vec::from_iter(0..200));
    let [in_full, skipped] = [false, true].map(|knows_heap| {
        data.knows_heap = knows_heap;
        data.score(&fitted, &data.weights, Some(LEFT_OUT), |influence| influence.rows(&rows))
    });
    for group in 0..2 {
        let mut pairs = in_full.column(group).iter().zip(skipped.column(group));
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9));
    }
}
