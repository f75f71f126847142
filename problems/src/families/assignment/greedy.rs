//! The dual-weighted greedy heuristic (Sharkey 2008, chapter 4).

use pleach_clock::tick;

use super::Assignment;
use super::weights::{Multipliers, multipliers};

/// The shares of each capacity for which multipliers are tried, until the greedy finishes.
const USABLE: [f64; 5] = [1.0, 0.99, 0.97, 0.92, 0.8];

/// An item's lightest and second lightest weights among the agents with room for it, and the lightest agent.
pub fn lightest(problem: &Assignment, at: &[Multipliers], rooms: &[f64], item: usize) -> ([f64; 2], usize) {
    tick(5 * problem.agents.len());
    let fitting = problem.agents.iter().enumerate().filter(|&(index, agent)| agent.uses[item] <= rooms[index]);
    fitting.fold(([f64::INFINITY; 2], 0), |([first, second], chosen), (index, agent)| {
        let weight = at[index].weigh(agent, item);
        // Equal agents tie on every item, so the one with more room takes it.
        match weight < first || weight == first && rooms[index] > rooms[chosen] {
            true => ([weight, first], index),
            false => ([first, second.min(weight)], chosen),
        }
    })
}

/// Places the items in order of regret. Returns their agents, and whether all had room: an item that finds none
/// overloads the agent that it overloads least.
pub fn place(problem: &Assignment, at: &[Multipliers]) -> (Vec<u32>, bool) {
    let mut rooms: Vec<f64> = problem.agents.iter().map(|agent| agent.room()).collect();
    let rank = |waiting: &mut Vec<(f64, usize, usize)>, rooms: &[f64]| {
        for (regret, agent, item) in waiting.iter_mut() {
            let ([first, second], lightest) = lightest(problem, at, rooms, *item);
            (*regret, *agent) = (if first.is_finite() { second - first } else { -1.0 }, lightest);
        }
        waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
    };
    let mut waiting: Vec<_> = (0..problem.num_items()).map(|item| (0.0, 0, item)).collect();
    rank(&mut waiting, &rooms);
    let (mut owners, mut all_fit) = (vec![0; problem.num_items()], true);
    while let Some(&(regret, mut agent, item)) = waiting.last() {
        let excess = |agent: usize| problem.agents[agent].uses[item] - rooms[agent];
        if regret < 0.0 {
            agent = (0..rooms.len()).min_by(|&a, &b| excess(a).total_cmp(&excess(b))).unwrap_or(agent);
            all_fit = false;
        } else if regret == 0.0 {
            agent = Some(lightest(problem, at, &rooms, item))
                .filter(|found| found.0[0].is_finite())
                .map_or(agent, |found| found.1);
        }
        if regret >= 0.0 && excess(agent) > 0.0 {
            rank(&mut waiting, &rooms);
            continue;
        }
        rooms[agent] -= problem.agents[agent].uses[item];
        owners[item] = agent as u32;
        waiting.pop();
    }
    (owners, all_fit)
}

/// The multipliers for ever smaller shares of the capacities, starting with the whole.
pub fn ever_tighter(problem: &Assignment) -> impl Iterator<Item = Vec<Multipliers>> {
    USABLE.into_iter().map(|usable| multipliers(problem, usable))
}

/// Each item's agent, and the multipliers behind that. `None` if the greedy fails, which does not prove infeasibility.
pub fn greedy(problem: &Assignment) -> Option<(Vec<u32>, Vec<Multipliers>)> {
    ever_tighter(problem).find_map(|at| {
        let (owners, all_fit) = place(problem, &at);
        all_fit.then_some((owners, at))
    })
}
