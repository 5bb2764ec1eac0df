//! Entry points that search for the best rule.

use extendr_api::prelude::*;
use ocppe_core::policy::{best_cells, Split, TreeSearch};

use crate::fields::one_based;
use crate::runtime::{respond, run};

#[extendr]
fn core_best_cells(input: List) -> List {
    respond(&input, |input| {
        let (rewards, weights, capacity) =
            (input.reals("rewards")?, input.reals("weights")?, input.real("capacity")?);
        run(&input, |context| best_cells(context, rewards, weights, capacity))
    })
}

// Each split is its variable and the last bin on its left, or empty.
#[extendr]
fn core_best_tree(input: List) -> List {
    respond(&input, |input| {
        let (bins, rows) =
            (input.position_columns("bins")?, (input.reals("rewards")?, input.reals("weights")?));
        let (depth, min_leaf, capacity) =
            (input.count("depth")?, input.count("min_leaf")?, input.real("capacity")?);
        let tree = run(&input, |context| {
            TreeSearch::new(context, &bins, rows, min_leaf, capacity).best(depth)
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
