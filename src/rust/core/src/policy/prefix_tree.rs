//! A segment tree that knows the best split of a growing set of rows in logarithmic time.

#[derive(Clone, Copy, Default)]
struct Node {
    sum: f64,
    /// The extremes of the running sum at the ends of this node's bins.
    highest: f64,
    lowest: f64,
    rows: usize,
}

pub(super) struct PrefixTree {
    /// Node `i` has the children `2i` and `2i + 1`; the bins start at `leaves`.
    nodes: Vec<Node>,
    leaves: usize,
}

impl PrefixTree {
    pub fn new(bins: usize) -> Self {
        let leaves = bins.next_power_of_two();
        Self { nodes: vec![Node::default(); 2 * leaves], leaves }
    }

    /// Adds rows, each a bin and a reward.
    pub fn insert(&mut self, rows: impl ExactSizeIterator<Item = (usize, f64)>) {
        let rebuild = rows.len() * self.leaves.ilog2() as usize > self.leaves;
        for (bin, reward) in rows {
            let mut index = self.leaves + bin;
            let Node { sum, rows, .. } = self.nodes[index];
            let sum = sum + reward;
            self.nodes[index] = Node { sum, highest: sum, lowest: sum, rows: rows + 1 };
            while !rebuild && index > 1 {
                index /= 2;
                self.join(index);
            }
        }
        if rebuild {
            (1..self.leaves).rev().for_each(|index| self.join(index));
        }
    }

    #[inline]
    fn join(&mut self, index: usize) {
        let (left, right) = (self.nodes[2 * index], self.nodes[2 * index + 1]);
        let (high, low) = (left.sum + right.highest, left.sum + right.lowest);
        self.nodes[index] = Node {
            sum: left.sum + right.sum,
            highest: if high > left.highest { high } else { left.highest },
            lowest: if low < left.lowest { low } else { left.lowest },
            rows: left.rows + right.rows,
        };
    }

    /// Raises `best` to the largest reward of nudging everyone, or one side of a split that leaves
    /// `min_leaf` rows on both.
    pub fn improve(&self, min_leaf: usize, best: &mut f64) {
        *best = best.max(self.nodes[1].sum);
        self.descend(1, (0.0, 0), min_leaf, best);
    }

    fn descend(&self, index: usize, (sum, rows): (f64, usize), min_leaf: usize, best: &mut f64) {
        let (node, root) = (self.nodes[index], self.nodes[1]);
        let bound = (sum + node.highest).max(root.sum - sum - node.lowest);
        let is_leaf = index >= self.leaves;
        // The rows to the left of a split inside this node lie between these two.
        let (fewest, most) = (if is_leaf { rows + node.rows } else { rows }, rows + node.rows);
        if bound <= *best || most < min_leaf || fewest + min_leaf > root.rows {
            return;
        }
        if fewest >= min_leaf && most + min_leaf <= root.rows {
            *best = bound;
        } else {
            let left = self.nodes[2 * index];
            self.descend(2 * index, (sum, rows), min_leaf, best);
            self.descend(2 * index + 1, (sum + left.sum, rows + left.rows), min_leaf, best);
        }
    }
}
