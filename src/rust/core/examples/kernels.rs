//! Times the hand-written kernels against ndarray's products and the standard `exp`, on one block of
//! rows and the default basis's usual number of terms. It prints CSV; `make bench` stores that.

use std::hint::black_box;
use std::time::Instant;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ShapeBuilder};
use ocppe_core::cdf::Link;
use ocppe_core::linalg::{Kernels, Panel, Part, BLOCK_ROWS};

const TERMS: usize = 32;
const NODES: usize = 4;
const TURNS: usize = 15;
const CALLS: u32 = 2000;

fn microseconds(work: &mut impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..CALLS).for_each(|_| work());
    start.elapsed().as_secs_f64() * 1e6 / f64::from(CALLS)
}

fn compare(name: &str, mut own: impl FnMut(), mut standard: impl FnMut()) {
    let turns = [(); TURNS].map(|()| [microseconds(&mut own), microseconds(&mut standard)]);
    let [own, standard] = [0, 1].map(|side| {
        let mut times = turns.map(|turn| turn[side]);
        times.sort_by(f64::total_cmp);
        times[TURNS / 2]
    });
    println!("{name},{own:.2},{standard:.2}");
}

/// The same values in both layouts.
fn columns(count: usize) -> (Panel, Array2<f64>) {
    let array = Array2::from_shape_fn((BLOCK_ROWS, count).f(), |(i, j)| ((i * 7 + j) as f64).sin());
    let mut panel = Panel::zeros(BLOCK_ROWS, count);
    for (to, from) in panel.columns_mut().zip(array.columns()) {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
    }
    (panel, array)
}

fn main() {
    let kernels = Kernels::detect();
    let ((terms, term_array), (mut nodes, mut node_array)) = (columns(TERMS), columns(NODES));
    println!("kernel,own,standard");
    for (name, (right, array), part) in
        [("gradients", columns(NODES), Part::All), ("hessian", columns(TERMS), Part::Lower)]
    {
        let mut sums = vec![0.0; TERMS * right.width()];
        let mut sum_array = Array2::zeros((TERMS, right.width()));
        compare(
            name,
            || kernels.cross(&terms, &right, part, black_box(&mut sums)),
            || general_mat_mul(1.0, &term_array.t(), &array, 1.0, black_box(&mut sum_array)),
        );
    }
    let (coefficients, coefficient_array) = ([0.1; TERMS], Array2::from_elem((TERMS, NODES), 0.1));
    compare(
        "indices",
        || kernels.combine(&terms, &[&coefficients[..]; NODES], black_box(&mut nodes)),
        || general_mat_mul(1.0, &term_array, &coefficient_array, 0.0, black_box(&mut node_array)),
    );
    let [mut index, mut density, mut plain, mut plain_density] = [[0.0; BLOCK_ROWS]; 4];
    compare(
        "logistic",
        || {
            index.copy_from_slice(terms.column(0));
            Link::Logit.cdf(kernels, black_box(&mut index), black_box(&mut density));
        },
        || {
            for ((x, cdf), density) in
                terms.column(0).iter().zip(&mut plain).zip(&mut plain_density)
            {
                *cdf = (1.0 + (-x).exp()).recip();
                *density = *cdf * (1.0 - *cdf);
            }
            black_box((&mut plain, &mut plain_density));
        },
    );
}
