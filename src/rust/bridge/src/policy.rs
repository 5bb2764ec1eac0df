//! Entry points that search for the best rule.

use extendr_api::prelude::*;
use ocppe_core::policy::{best_cells, Split, TreeSearch};

use crate::read::Positions;
use crate::runtime::respond;
use crate::write::one_based;

record! {
    CellsInput<'a> { rewards: &'a [f64], weights: &'a [f64], capacity: f64 }
}

#[extendr]
fn core_best_cells(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |CellsInput { rewards, weights, capacity }, runtime| {
        runtime.run(|context| best_cells(context, rewards, weights, capacity))
    })
}

record! {
    TreeInput<'a> {
        bins: Vec<Positions>,
        rewards: &'a [f64],
        weights: &'a [f64],
        depth: usize,
        min_leaf: usize,
        capacity: f64,
    }
}

// Each split is its variable and the last bin on its left, or empty.
#[extendr]
fn core_best_tree(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |input: TreeInput, runtime| {
        let TreeInput { bins, rewards, weights, depth, min_leaf, capacity } = input;
        let bins = Vec::from_iter(bins.into_iter().map(Vec::from));
        let tree = runtime.run(|context| {
            TreeSearch::new(context, &bins, (rewards, weights), min_leaf, capacity).best(depth)
        })?;
        let split =
            |split: Option<Split>| one_based(split.into_iter().flat_map(|s| [s.variable, s.bin]));
        let branches = tree
            .branches
            .map(|stump| list!(split = split(stump.split), nudge = stump.nudge.to_vec()));
        Ok(list!(
            root = split(tree.root),
            branches = List::from_values(branches),
            reward = tree.reward
        ))
    })
}

extendr_module! {
    mod policy;
    fn core_best_cells;
    fn core_best_tree;
}
