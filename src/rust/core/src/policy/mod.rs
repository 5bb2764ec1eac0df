//! Exact searches for the rule with the largest sum of rewards among those it nudges.

mod knapsack;
mod prefix_tree;
mod stump;
mod tree;

pub use knapsack::best_cells;
pub use stump::{Split, Stump};
pub use tree::{Tree, TreeSearch};
