use ocppe_core::cdf::{Outcome, Slice};
use ocppe_core::linalg::BLOCK_ROWS;
use ocppe_core::ties::{Cells, Tied};
use ocppe_core::Context;

fn with_cells<T>(
    (values, rows): (&[f64], &[f64]),
    sticky: &[usize],
    read: impl FnOnce(&Cells, Vec<f64>) -> T,
) -> T {
    let shares = Vec::from_iter(rows.iter().map(|count| count / rows.iter().sum::<f64>()));
    let (values, rows, sticky) = (values.to_vec(), rows.to_vec(), sticky.to_vec());
    let cells = Cells { values, shares, rows, sticky, mass_share: 0.05 };
    read(&cells, cells.steps(&Context::default()).unwrap())
}

const STRAYED: (&[f64], &[f64]) =
    (&[0.0, 0.3, 2.0, 2.1, 4.0, 6.0], &[60.0, 1.0, 90.0, 1.0, 70.0, 40.0]);

#[test]
fn a_rounded_value_gets_its_unit_whatever_lies_between() {
    with_cells(STRAYED, &[0, 2, 4, 5], |_, steps| {
        assert_eq!(steps, [2.0, 0.0, 2.0, 0.0, 2.0, 2.0])
    });
}

#[test]
fn a_floor_stays_on_a_fine_scale_and_is_spread_on_a_coarse_one() {
    let values = Vec::from_iter((0..41).map(f64::from));
    let mut rows = vec![10.0; 41];
    rows[0] = 400.0;
    with_cells((&values, &rows), &[0], |_, steps| assert_eq!(steps[..3], [0.0, 1.0, 1.0]));
    with_cells((&values[..4], &rows[..4]), &[0], |_, steps| assert_eq!(steps, [1.0; 4]));
}

#[test]
fn a_light_heap_without_a_peer_reaches_past_three_times_its_rows() {
    let values = Vec::from_iter((0..1000).map(f64::from));
    let mut rows = vec![1.0; 1000];
    rows[500] = 5.0;
    with_cells((&values, &rows), &[], |_, steps| assert_eq!(steps[499..502], [0.0, 16.0, 0.0]));
}

#[test]
fn values_that_differ_by_rounding_share_a_cell_and_its_step() {
    let outcome = Tied {
        values: &[11.0, 13.0 - 1e-13, 13.0, 15.0],
        cumulative: &[0.25, 0.375, 0.5, 1.0],
        other: None,
        rows: &[2.0, 3.0, 4.0, 8.0],
        scale: 1.0,
        origin: 11.0,
        sticky: &[],
        mass_share: 1.0,
    };
    let spread = outcome.spread(&Context::default()).unwrap();
    assert_eq!(spread.steps, [(0, 2.0), (1, 2.0), (2, 2.0), (3, 2.0)]);
    assert_eq!(spread.cdf.knots, [-1.0, 1.0, 3.0, 5.0]);
    assert_eq!(spread.cdf.after, [0.0, 0.25, 0.5, 1.0]);
}

#[test]
fn the_spread_cdf_is_the_mean_of_the_rows_own() {
    with_cells(STRAYED, &[], |cells, steps| {
        let (cdf, outcome) =
            (cells.spread(&steps), Outcome { values: STRAYED.0, steps: Some(&steps) });
        assert_eq!(cdf.knots, [-1.0, 0.3, 1.0, 2.1, 3.0, 5.0, 7.0]);
        for (j, &knot) in cdf.knots.iter().enumerate() {
            for (tie, found) in [(0.0, cdf.before[j]), (1.0, cdf.after[j])] {
                let each = (0..6).map(|row| cells.shares[row] * outcome.below(row, knot, tie));
                assert!((found - each.sum::<f64>()).abs() < 1e-14);
            }
        }
    });
}

#[test]
fn a_response_is_the_mean_over_its_slice_of_the_share_below() {
    const POINTS: usize = 100_000;
    let values = [-3.0, 0.1, 0.1, 0.45, 0.9, 1.0, 5.0];
    let outcome = Outcome { values: &values, steps: Some(&[1.0, 0.0, 1.0, 4.0, 0.1, 0.5, 1.0]) };
    let responses = outcome.gather(&Vec::from_iter(0..values.len()));
    for (lower, upper) in [(0.0, 1.0), (0.2, 0.3), (-9.0, 9.0)] {
        let mut found = [0.0; 7];
        responses.fill(Context::default().kernels, Slice { lower, upper }, 0, &mut found);
        for (row, found) in found.into_iter().enumerate() {
            let at = |j: usize| lower + (upper - lower) * (j as f64 + 0.5) / POINTS as f64;
            let sum: f64 = (0..POINTS).map(|j| outcome.below(row, at(j), 1.0)).sum();
            assert!((found - sum / POINTS as f64).abs() < 1e-5);
        }
    }
}

#[test]
fn a_row_is_spread_in_whichever_block_it_lies() {
    let rows = Vec::from_iter(0..3 * BLOCK_ROWS);
    let steps = Vec::from_iter(rows.iter().map(|&row| f64::from(row == BLOCK_ROWS + 5)));
    let responses = Outcome { values: &[0.0; 3 * BLOCK_ROWS], steps: Some(&steps) }.gather(&rows);
    for first in (0..rows.len()).step_by(BLOCK_ROWS) {
        let mut found = [0.0; BLOCK_ROWS];
        let slice = Slice { lower: 0.0, upper: 0.5 };
        responses.fill(Context::default().kernels, slice, first, &mut found);
        assert!(found.iter().zip(&steps[first..]).all(|(w, step)| *w == 1.0 - step / 4.0));
    }
}
