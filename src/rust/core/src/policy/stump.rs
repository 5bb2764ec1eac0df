//! Rules with at most one split, found from histograms.

use std::ops::{AddAssign, Sub};

/// Rows whose bin of `variable` is at most `bin` go left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub variable: usize,
    pub bin: usize,
}

/// Without a split, both sides have the same action.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stump {
    pub split: Option<Split>,
    /// Whether the left and the right side are nudged.
    pub nudge: [bool; 2],
}

impl Stump {
    pub fn leaf(nudge: bool) -> Self {
        Self { split: None, nudge: [nudge; 2] }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub reward: f64,
    pub weight: f64,
    pub rows: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.reward += other.reward;
        self.weight += other.weight;
        self.rows += other.rows;
    }
}

impl Sub for Tally {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            reward: self.reward - other.reward,
            weight: self.weight - other.weight,
            rows: self.rows - other.rows,
        }
    }
}

/// A stump with the reward and weight of those it nudges.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub stump: Stump,
    pub reward: f64,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub min_leaf: usize,
    pub capacity: f64,
    /// Rewards closer than this tie, and the simpler or lighter rule wins.
    pub tie: f64,
}

/// The stumps on a set of rows that no lighter stump beats, by increasing weight and reward. The
/// first nudges nobody. `tally(variable, bin)` describes the set, whose sum is `total`.
pub(super) fn frontier(
    bin_counts: &[usize],
    tally: impl Fn(usize, usize) -> Tally,
    total: Tally,
    limits: Limits,
) -> Vec<Choice> {
    let mut choices = vec![Choice { stump: Stump::leaf(false), reward: 0.0, weight: 0.0 }];
    if total.reward > limits.tie && total.weight <= limits.capacity {
        choices.push(Choice {
            stump: Stump::leaf(true),
            reward: total.reward,
            weight: total.weight,
        });
    }
    for (variable, &bins) in bin_counts.iter().enumerate() {
        for nudge_left in [true, false] {
            let (mut nudged, mut record) = (Tally::default(), 0.0);
            for step in 0..bins.saturating_sub(1) {
                let (added, bin) =
                    if nudge_left { (step, step) } else { (bins - 1 - step, bins - 2 - step) };
                nudged += tally(variable, added);
                if nudged.weight > limits.capacity || total.rows - nudged.rows < limits.min_leaf {
                    break;
                }
                if nudged.rows >= limits.min_leaf && nudged.reward > record + limits.tie {
                    record = nudged.reward;
                    let stump = Stump {
                        split: Some(Split { variable, bin }),
                        nudge: [nudge_left, !nudge_left],
                    };
                    choices.push(Choice { stump, reward: nudged.reward, weight: nudged.weight });
                }
            }
        }
    }
    choices.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    let mut record = f64::NEG_INFINITY;
    choices.retain(|choice| {
        let improves = choice.reward > record + limits.tie;
        if improves {
            record = choice.reward;
        }
        improves
    });
    choices
}

/// The best choice from each of two frontiers whose weights fit the capacity together.
pub(super) fn best_pair(left: &[Choice], right: &[Choice], capacity: f64) -> [Choice; 2] {
    let mut best = [left[0], right[0]];
    let mut last = right.len() - 1;
    for choice in left {
        while last > 0 && choice.weight + right[last].weight > capacity {
            last -= 1;
        }
        if choice.reward + right[last].reward > best[0].reward + best[1].reward {
            best = [*choice, right[last]];
        }
    }
    best
}
