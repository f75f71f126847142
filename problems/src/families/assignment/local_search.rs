//! Mends and polishes an assignment by shifting and swapping items, under a rising penalty on overload.

use pleach_clock::tick;

use super::Assignment;

const MOST_PASSES: usize = 60;
/// A pass tries about this many swaps at most, and the whole search ten times as many.
const MOST_SWAPS: usize = 1_500_000;

/// What an agent holds.
#[derive(Clone, Copy, Default)]
struct Holding {
    used: f64,
    load: f64,
    items: i32,
    /// Its opening, the cost of its load, and its penalty.
    burden: f64,
}

struct Search<'a> {
    problem: &'a Assignment,
    owners: &'a mut [u32],
    holdings: Vec<Holding>,
    /// For a unit of overload.
    penalty: f64,
    least_gain: f64,
}

impl Search<'_> {
    /// An agent's holding after it gives up one item and takes another, and what that costs.
    #[inline]
    fn after(&self, index: usize, given: Option<usize>, taken: Option<usize>) -> (Holding, f64) {
        let (agent, before) = (&self.problem.agents[index], self.holdings[index]);
        let net = |of: &dyn Fn(usize) -> f64| taken.map_or(0.0, of) - given.map_or(0.0, of);
        let (used, load) =
            (before.used + net(&|item| agent.uses[item]), before.load + net(&|item| agent.load_of(item)));
        let items = before.items + i32::from(taken.is_some()) - i32::from(given.is_some());
        let opening = agent.opening.filter(|_| items > 0).unwrap_or(0.0);
        let burden = opening + agent.load_cost(load).min(1e15) + self.penalty * (used - agent.room()).max(0.0);
        (Holding { used, load, items, burden }, net(&|item| agent.costs[item]) + burden - before.burden)
    }

    /// Moves `item` to an agent, in exchange for `other` if there is one, where that gains.
    #[inline]
    fn try_move(&mut self, item: usize, to: usize, other: Option<usize>) -> bool {
        let from = self.owners[item] as usize;
        if from == to {
            return false;
        }
        let ((source, first), (target, second)) =
            (self.after(from, Some(item), other), self.after(to, other, Some(item)));
        let gains = first + second < -self.least_gain;
        if gains {
            (self.holdings[from], self.holdings[to], self.owners[item]) = (source, target, to as u32);
            other.into_iter().for_each(|other| self.owners[other] = from as u32);
        }
        gains
    }

    fn set_penalty(&mut self, penalty: f64) {
        self.penalty = penalty;
        (0..self.holdings.len()).for_each(|agent| self.holdings[agent] = self.after(agent, None, None).0);
    }

    fn fits(&self) -> bool {
        self.holdings.iter().zip(&self.problem.agents).all(|(holding, agent)| holding.used <= agent.room())
    }
}

/// Returns whether the result fits the capacities.
pub fn improve(problem: &Assignment, owners: &mut [u32]) -> bool {
    let (agents, items) = (problem.agents.len(), problem.num_items());
    let mut search =
        Search { problem, owners, holdings: vec![Holding::default(); agents], penalty: 0.0, least_gain: 0.0 };
    let mut size = 1e-100;
    for item in 0..items {
        let agent = search.owners[item] as usize;
        search.holdings[agent] = search.after(agent, None, Some(item)).0;
        size += problem.agents[agent].costs[item].abs();
    }
    size += search.holdings.iter().map(|holding| holding.burden.abs()).filter(|burden| *burden < 1e15).sum::<f64>();
    search.least_gain = 1e-10 * size;
    let rate = size / search.holdings.iter().fold(1e-100, |sum, holding| sum + holding.used);
    search.set_penalty(if search.fits() { 1e6 * rate } else { rate });
    let reach = (items / 2).min(1 + MOST_SWAPS / items);
    for pass in 0..MOST_PASSES.min(10 * MOST_SWAPS / (items * (reach + agents)) + 2) {
        tick(20 * items * (agents + reach));
        let mut has_moved = false;
        for item in 0..items {
            (0..agents).for_each(|to| has_moved |= search.try_move(item, to, None));
            for other in (0..items).cycle().skip((item + pass * reach) % items + 1).take(reach) {
                has_moved |= search.try_move(item, search.owners[other] as usize, Some(other));
            }
        }
        if !search.fits() && search.penalty < 1e4 * rate {
            search.set_penalty(2.0 * search.penalty);
        } else if !has_moved {
            break;
        }
    }
    search.fits()
}
