//! The best set of groups within a budget: a knapsack problem with real weights.

use crate::{Context, Error, Result};

const MAX_STATES: usize = 30_000_000;

#[derive(Clone, Copy)]
struct State {
    weight: f64,
    reward: f64,
    /// The last link of the chain of groups taken.
    chain: Option<usize>,
}

/// Which groups to nudge so that their weight stays within `capacity`.
///
/// Groups are taken in order of reward per weight. Of the partial choices, only those are kept that
/// no lighter one beats and that could still overtake the best so far.
pub fn best_cells(
    context: &Context,
    rewards: &[f64],
    weights: &[f64],
    capacity: f64,
) -> Result<Vec<bool>> {
    let mut order: Vec<usize> =
        (0..rewards.len()).filter(|&g| rewards[g] > 0.0 && weights[g] <= capacity).collect();
    let mut chosen = vec![false; rewards.len()];
    if order.iter().map(|&g| weights[g]).sum::<f64>() <= capacity {
        order.into_iter().for_each(|g| chosen[g] = true);
        return Ok(chosen);
    }
    let rate = |g: usize| rewards[g] / weights[g];
    order.sort_by(|&a, &b| rate(b).total_cmp(&rate(a)));
    let mut links: Vec<(usize, Option<usize>)> = Vec::new();
    let mut best = State { weight: 0.0, reward: 0.0, chain: None };
    let mut states = vec![best];
    for (position, &group) in order.iter().enumerate() {
        context.check()?;
        if links.len() + 2 * states.len() > MAX_STATES {
            return Err(Error::TooManyTies);
        }
        for index in 0..states.len() {
            let State { weight, reward, chain } = states[index];
            if weight + weights[group] <= capacity {
                links.push((group, chain));
                let chain = Some(links.len() - 1);
                states.push(State {
                    weight: weight + weights[group],
                    reward: reward + rewards[group],
                    chain,
                });
            }
        }
        states.sort_by(|a, b| a.weight.total_cmp(&b.weight).then(b.reward.total_cmp(&a.reward)));
        best = states
            .iter()
            .fold(best, |best, &state| if state.reward > best.reward { state } else { best });
        let next_rate = order.get(position + 1).map_or(0.0, |&next| rate(next));
        let mut lighter_best = f64::NEG_INFINITY;
        states.retain(|state| {
            let undominated = state.reward > lighter_best;
            lighter_best = lighter_best.max(state.reward);
            undominated && state.reward + (capacity - state.weight) * next_rate >= best.reward
        });
    }
    let mut chain = best.chain;
    while let Some(link) = chain {
        chosen[links[link].0] = true;
        chain = links[link].1;
    }
    Ok(chosen)
}
