//! The exact best decision tree of depth one or two.
//!
//! Without a binding budget the two sides of the root are independent, and a segment tree gives
//! each side's best split as the root's cut sweeps along: p^2 n log n steps in all. A budget ties
//! the sides together, and costs the square of the number of cut points.

use super::prefix_tree::PrefixTree;
use super::stump::{best_pair, frontier, Choice, Limits, Tally};
use super::{Split, Stump};
use crate::{parallel, Context, Result};

/// Rewards that differ by less than this share of their absolute sum differ by rounding alone.
const TIE: f64 = 1e-13;

/// Without a root split, the first branch is the whole rule.
#[derive(Clone, Copy, Debug)]
pub struct Tree {
    pub root: Option<Split>,
    pub branches: [Stump; 2],
    pub reward: f64,
    pub weight: f64,
}

pub struct TreeSearch<'a> {
    context: &'a Context,
    /// Per variable, each row's bin.
    bins: &'a [Vec<usize>],
    bin_counts: Vec<usize>,
    rewards: &'a [f64],
    weights: &'a [f64],
    limits: Limits,
}

/// Tallies by variable and bin, with their sum.
struct Histogram {
    tallies: Vec<Vec<Tally>>,
    total: Tally,
}

impl<'a> TreeSearch<'a> {
    pub fn new(
        context: &'a Context,
        bins: &'a [Vec<usize>],
        (rewards, weights): (&'a [f64], &'a [f64]),
        min_leaf: usize,
        capacity: f64,
    ) -> Self {
        let bin_counts =
            bins.iter().map(|bins| bins.iter().max().map_or(1, |top| top + 1)).collect();
        let tie = TIE * rewards.iter().map(|reward| reward.abs()).sum::<f64>();
        let limits = Limits { min_leaf: min_leaf.max(1), capacity, tie };
        Self { context, bins, bin_counts, rewards, weights, limits }
    }

    pub fn best(&self, depth: usize) -> Result<Tree> {
        let all = self.histogram(0..self.rewards.len());
        let choices =
            frontier(&self.bin_counts, |v, bin| all.tallies[v][bin], all.total, self.limits);
        let Choice { stump, reward, weight } = choices[choices.len() - 1];
        let shallow = Tree { root: None, branches: [stump; 2], reward, weight };
        if depth == 1 {
            return Ok(shallow);
        }
        let roots = self.each_variable(|variable| self.best_free_root(variable))?;
        let Some((root, _)) = self.first_best(roots, |root| root.1) else { return Ok(shallow) };
        let left = self.histogram(
            (0..self.rewards.len()).filter(|&i| self.bins[root.variable][i] <= root.bin),
        );
        let free =
            self.complete(root, &left, &all, Limits { capacity: f64::INFINITY, ..self.limits });
        let mut trees = vec![shallow];
        if free.weight <= self.limits.capacity {
            trees.push(free);
        } else {
            trees.extend(self.each_variable(|variable| self.best_within_budget(variable, &all))?);
        }
        Ok(self.first_best(trees, |tree| tree.reward).unwrap_or(shallow))
    }

    fn each_variable<T: Send>(
        &self,
        search: impl Fn(usize) -> Result<Option<T>> + Sync + Send,
    ) -> Result<Vec<T>> {
        Ok(parallel::map(0..self.bins.len(), search)?.into_iter().flatten().collect())
    }

    fn first_best<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        reward: impl Fn(&T) -> f64,
    ) -> Option<T> {
        let tie = self.limits.tie;
        items
            .into_iter()
            .reduce(|best, item| if reward(&item) > reward(&best) + tie { item } else { best })
    }

    fn histogram(&self, rows: impl Iterator<Item = usize>) -> Histogram {
        let tallies = self.bin_counts.iter().map(|&bins| vec![Tally::default(); bins]).collect();
        let mut histogram = Histogram { tallies, total: Tally::default() };
        rows.for_each(|row| self.add(row, &mut histogram));
        histogram
    }

    fn add(&self, row: usize, histogram: &mut Histogram) {
        let tally = Tally { reward: self.rewards[row], weight: self.weights[row], rows: 1 };
        histogram.total += tally;
        for (tallies, bins) in histogram.tallies.iter_mut().zip(self.bins) {
            tallies[bins[row]] += tally;
        }
    }

    /// The rows in order of `variable`, and each admissible cut with the number of rows to its left.
    fn cuts(&self, variable: usize) -> (Vec<usize>, Vec<(Split, usize)>) {
        let (bins, min_leaf) = (&self.bins[variable], self.limits.min_leaf);
        let mut order = Vec::from_iter(0..bins.len());
        order.sort_by_key(|&row| bins[row]);
        let cuts = (min_leaf..(bins.len() + 1).saturating_sub(min_leaf))
            .filter(|&end| bins[order[end - 1]] != bins[order[end]])
            .map(|end| (Split { variable, bin: bins[order[end - 1]] }, end))
            .collect();
        (order, cuts)
    }

    fn best_free_root(&self, variable: usize) -> Result<Option<(Split, f64)>> {
        let (mut order, cuts) = self.cuts(variable);
        let left = self.best_rewards(&order, cuts.iter().map(|cut| cut.1))?;
        order.reverse();
        let right = self.best_rewards(&order, cuts.iter().rev().map(|cut| order.len() - cut.1))?;
        let rewards =
            left.into_iter().zip(right.into_iter().rev()).map(|(left, right)| left + right);
        Ok(self.first_best(cuts.iter().map(|cut| cut.0).zip(rewards), |root| root.1))
    }

    /// For each of the increasing `ends`, the best stump's reward on `order[..end]`.
    fn best_rewards(&self, order: &[usize], ends: impl Iterator<Item = usize>) -> Result<Vec<f64>> {
        let ends: Vec<usize> = ends.collect();
        let rewards: Vec<f64> = order.iter().map(|&row| self.rewards[row]).collect();
        let mut best = vec![0.0; ends.len()];
        for (bins, &count) in self.bins.iter().zip(&self.bin_counts) {
            let bins: Vec<usize> = order.iter().map(|&row| bins[row]).collect();
            let (mut tree, mut first) = (PrefixTree::new(count), 0);
            for (&end, best) in ends.iter().zip(&mut best) {
                self.context.check()?;
                tree.insert((first..end).map(|position| (bins[position], rewards[position])));
                tree.improve(self.limits.min_leaf, best);
                first = end;
            }
        }
        Ok(best)
    }

    fn best_within_budget(&self, variable: usize, all: &Histogram) -> Result<Option<Tree>> {
        let (order, cuts) = self.cuts(variable);
        let (mut left, mut first) = (self.histogram(0..0), 0);
        let mut trees = Vec::with_capacity(cuts.len());
        for (root, end) in cuts {
            self.context.check()?;
            order[first..end].iter().for_each(|&row| self.add(row, &mut left));
            trees.push(self.complete(root, &left, all, self.limits));
            first = end;
        }
        Ok(self.first_best(trees, |tree| tree.reward))
    }

    /// The best tree with this root, whose left side holds the rows of `left`.
    fn complete(&self, root: Split, left: &Histogram, all: &Histogram, limits: Limits) -> Tree {
        let on_left = frontier(&self.bin_counts, |v, bin| left.tallies[v][bin], left.total, limits);
        let rest = |v: usize, bin: usize| all.tallies[v][bin] - left.tallies[v][bin];
        let on_right = frontier(&self.bin_counts, rest, all.total - left.total, limits);
        let [a, b] = best_pair(&on_left, &on_right, limits.capacity);
        Tree {
            root: Some(root),
            branches: [a.stump, b.stump],
            reward: a.reward + b.reward,
            weight: a.weight + b.weight,
        }
    }
}
