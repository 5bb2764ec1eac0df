use ocppe_core::policy::{best_cells, Split, Tree, TreeSearch};
use ocppe_core::Context;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Even seeds give whole numbers, and so many ties.
fn rewards_and_weights(
    generator: &mut ChaCha8Rng,
    seed: u64,
    count: usize,
) -> (Vec<f64>, Vec<f64>) {
    let mut draw = |low: f64, high: f64| {
        let value = generator.random_range(low..high);
        if seed % 2 == 0 {
            value.round()
        } else {
            value
        }
    };
    (0..count).map(|_| (draw(-3.0, 3.5), draw(0.6, 3.0))).unzip()
}

fn total(values: &[f64], chosen: impl Fn(usize) -> bool) -> f64 {
    (0..values.len()).filter(|&i| chosen(i)).map(|i| values[i]).sum()
}

#[test]
fn the_budgeted_cell_search_equals_brute_force() {
    for seed in 0..300 {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        let (rewards, weights) = rewards_and_weights(&mut generator, seed, 11);
        let capacity = f64::from(generator.random_range(0..14));
        let best = (0..1 << 11)
            .filter(|set| total(&weights, |g| set >> g & 1 == 1) <= capacity)
            .map(|set| total(&rewards, |g| set >> g & 1 == 1))
            .fold(0.0, f64::max);
        let chosen = best_cells(&Context::default(), &rewards, &weights, capacity).unwrap();
        assert!(total(&weights, |g| chosen[g]) <= capacity);
        assert!((total(&rewards, |g| chosen[g]) - best).abs() < 1e-12, "seed {seed}");
    }
}

/// Every set of `rows` that some tree of at most this depth nudges, as bit masks.
fn all_rules(bins: &[Vec<usize>], rows: u32, depth: usize, min_leaf: usize) -> Vec<u32> {
    let mut rules = vec![0, rows];
    for column in bins.iter().filter(|_| depth > 0) {
        for cut in 0..*column.iter().max().unwrap() {
            let left =
                rows & (0..column.len()).map(|i| u32::from(column[i] <= cut) << i).sum::<u32>();
            let right = rows & !left;
            if left.count_ones().min(right.count_ones()) as usize >= min_leaf {
                let on_right = all_rules(bins, right, depth - 1, min_leaf);
                for a in all_rules(bins, left, depth - 1, min_leaf) {
                    rules.extend(on_right.iter().map(|b| a | b));
                }
            }
        }
    }
    rules
}

fn leaf_of(tree: &Tree, bins: &[Vec<usize>], row: usize) -> (usize, usize) {
    let side =
        |split: Option<Split>| split.map_or(0, |s| usize::from(bins[s.variable][row] > s.bin));
    let branch = side(tree.root);
    (branch, side(tree.branches[branch].split))
}

#[test]
fn the_tree_search_equals_brute_force() {
    const ROWS: usize = 22;
    let context = Context::default();
    for seed in 0..400 {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        let (rewards, weights) = rewards_and_weights(&mut generator, seed, ROWS);
        let bins = [2, 5, 16]
            .map(|count| Vec::from_iter((0..ROWS).map(|_| generator.random_range(0..count))));
        let (depth, min_leaf) =
            (generator.random_range(1..3), [1, 2, 4, 6, 12][generator.random_range(0..5)]);
        let capacity = [f64::INFINITY, 0.0, 7.0, 15.0][generator.random_range(0..4)];
        let best = all_rules(&bins, (1 << ROWS) - 1, depth, min_leaf)
            .into_iter()
            .filter(|set| total(&weights, |i| set >> i & 1 == 1) <= capacity)
            .map(|set| total(&rewards, |i| set >> i & 1 == 1))
            .fold(0.0, f64::max);

        let tree = TreeSearch::new(&context, &bins, (&rewards, &weights), min_leaf, capacity)
            .best(depth)
            .unwrap();
        let leaves: Vec<_> = (0..ROWS).map(|row| leaf_of(&tree, &bins, row)).collect();
        let nudged = |row: usize| tree.branches[leaves[row].0].nudge[leaves[row].1];
        assert!((total(&rewards, nudged) - best).abs() < 1e-10, "seed {seed}");
        assert!(total(&weights, nudged) <= capacity);
        assert!(leaves
            .iter()
            .all(|leaf| leaves.iter().filter(|&other| other == leaf).count() >= min_leaf));
    }
}
