//! The multipliers of the continuous relaxation, which weigh each pair for the greedy (Sharkey 2008, section 4.2).

use pleach_clock::tick;

use super::{Agent, Assignment};
use crate::algorithms::convex_simplex::{self, Pivots, Program};

/// The convex simplex method is dense, so it gets tableaus of no more entries than this.
const MOST_TABLEAU_ENTRIES: usize = 40_000;
const ASCENT_STEPS: usize = 200;
/// The ascent looks at no more pairs than this in all.
const MOST_PAIRS: usize = 100_000_000;

/// An agent's multipliers. An item weighs `cost + capacity × use − load × its load` with that agent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Multipliers {
    /// λ, which is not negative.
    pub capacity: f64,
    /// γ, which is negative where more load costs more.
    pub load: f64,
}

impl Multipliers {
    #[inline]
    pub(crate) fn weigh(self, agent: &Agent, item: usize) -> f64 {
        agent.costs[item] + self.capacity * agent.uses[item] - self.load * agent.load_of(item)
    }
}

/// Solves the relaxation itself, if it is small and every cost of load is smooth and convex.
fn by_convex_simplex(problem: &Assignment, usable: f64) -> Option<Vec<Multipliers>> {
    let (agents, items) = (problem.agents.len(), problem.num_items());
    let loads: Vec<_> = problem.agents.iter().map(|agent| agent.load.as_ref()).collect::<Option<_>>()?;
    let (num_cols, num_rows) = (agents * (items + 1), items + 2 * agents);
    if num_cols * num_rows > MOST_TABLEAU_ENTRIES || loads.iter().any(|load| load.cost.convex_slope(0.0).is_none()) {
        return None;
    }
    let row = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
        let mut row = vec![0.0; num_cols];
        entries.for_each(|(column, value)| row[column] = value);
        row
    };
    // Each agent's columns are its items and then its slack.
    let own = |agent: usize, list: &[f64], slack: f64| {
        row(&mut (agent * (items + 1)..).zip(list.iter().copied().chain([slack])))
    };
    let assignments =
        (0..items).map(|item| (row(&mut (0..agents).map(|agent| (agent * (items + 1) + item, 1.0))), 1.0));
    let capacities =
        problem.agents.iter().enumerate().map(|(index, agent)| (own(index, &agent.uses, 1.0), usable * agent.capacity));
    let gradient = |at: &[f64]| {
        loads.iter().zip(at).map(|(load, &at)| load.cost.convex_slope(at).unwrap_or(0.0)).collect::<Vec<_>>()
    };
    let program = Program {
        costs: &problem.agents.iter().flat_map(|agent| agent.costs.iter().copied().chain([0.0])).collect::<Vec<_>>(),
        equations: &assignments.chain(capacities).collect::<Vec<_>>(),
        loads: &loads.iter().enumerate().map(|(index, load)| own(index, &load.amounts, 0.0)).collect::<Vec<_>>(),
        gradient: &gradient,
    };
    let point = convex_simplex::solve(&program, Pivots::Generalised, 50 * num_rows).ok()?;
    let slacks = point.reduced_costs.iter().skip(items).step_by(items + 1);
    Some(
        slacks
            .zip(gradient(&point.loads))
            .map(|(slack, slope)| Multipliers { capacity: slack.max(0.0), load: -slope })
            .collect(),
    )
}

/// The dual function L (corrected 4-22) and a supergradient. An opening cost counts by its convex envelope.
fn dual(problem: &Assignment, ranges: &[(f64, f64)], usable: f64, at: &[Multipliers]) -> (f64, Vec<Multipliers>) {
    tick(2 * problem.agents.len() * problem.num_items());
    let mut lightest = vec![(f64::INFINITY, 0); problem.num_items()];
    for (index, (agent, own)) in problem.agents.iter().zip(at).enumerate() {
        for (item, lightest) in lightest.iter_mut().enumerate() {
            let weight = own.weigh(agent, item);
            *lightest = if weight < lightest.0 { (weight, index) } else { *lightest };
        }
    }
    let (mut value, mut slopes) = (0.0, vec![Multipliers::default(); at.len()]);
    for (item, (weight, index)) in lightest.into_iter().enumerate() {
        value += weight;
        slopes[index].capacity += problem.agents[index].uses[item];
        slopes[index].load -= problem.agents[index].load_of(item);
    }
    for (((agent, own), slope), &(low, high)) in problem.agents.iter().zip(at).zip(&mut slopes).zip(ranges) {
        let balance = agent.opening.unwrap_or(0.0) - own.capacity * usable * agent.capacity;
        if balance <= 0.0 {
            value += balance;
            slope.capacity -= usable * agent.capacity;
        }
        if own.capacity == 0.0 {
            slope.capacity = slope.capacity.max(0.0);
        }
        if let Some((gain, load)) = agent.load.as_ref().map(|load| load.cost.best(-own.load, low, high)) {
            value -= gain;
            slope.load += load;
        }
    }
    (value, slopes)
}

/// Maximises L by supergradient steps towards a level that comes nearer when it proves too high (Polyak 1969).
fn by_ascent(problem: &Assignment, usable: f64) -> Vec<Multipliers> {
    let (agents, items) = (&problem.agents, problem.num_items());
    let ranges: Vec<_> = agents
        .iter()
        .map(|agent| agent.load.as_ref().map_or((0.0, 0.0), |load| agent.range_of(&load.amounts)))
        .collect();
    let inverse_size = |list: &[f64]| 1.0 / list.iter().fold(1e-100, |sum, value| sum + value * value);
    let scale = |agent: &Agent| {
        (inverse_size(&agent.uses), agent.load.as_ref().map_or(0.0, |load| inverse_size(&load.amounts)))
    };
    let scales: Vec<_> = agents.iter().map(scale).collect();
    let spread = |item: usize| {
        let costs = agents.iter().map(|agent| agent.costs[item]);
        costs.clone().sum::<f64>() / agents.len() as f64 - costs.fold(f64::INFINITY, f64::min)
    };
    let fixed =
        |(agent, range): (&Agent, &(f64, f64))| agent.opening.unwrap_or(0.0) + agent.load_cost(range.1).abs().min(1e15);
    let extras = agents.iter().zip(&ranges).map(fixed).filter(|cost| *cost < 1e15);
    let mut target_gain = 0.3 * (0..items).map(spread).chain(extras).sum::<f64>() + 1e-9;
    let mut at = vec![Multipliers::default(); agents.len()];
    let (mut best, mut failures) = ((f64::NEG_INFINITY, at.clone()), 0);
    for _ in 0..ASCENT_STEPS.min(1 + MOST_PAIRS / (agents.len() * items)) {
        let (value, slopes) = dual(problem, &ranges, usable, &at);
        let norm: f64 = slopes
            .iter()
            .zip(&scales)
            .map(|(slope, scale)| scale.0 * slope.capacity.powi(2) + scale.1 * slope.load.powi(2))
            .sum();
        if value > best.0 {
            (best, failures) = ((value, at.clone()), 0);
        } else if failures == 4 {
            (target_gain, failures) = (0.5 * target_gain, 0);
        } else {
            failures += 1;
        }
        if norm == 0.0 || !value.is_finite() {
            break;
        }
        let length = (best.0 + target_gain - value) / norm;
        for ((own, slope), scale) in at.iter_mut().zip(slopes).zip(&scales) {
            own.capacity = (own.capacity + length * scale.0 * slope.capacity).max(0.0);
            own.load += length * scale.1 * slope.load;
        }
    }
    best.1
}

/// The multipliers when only the share `usable` of each capacity may be used.
pub fn multipliers(problem: &Assignment, usable: f64) -> Vec<Multipliers> {
    by_convex_simplex(problem, usable).unwrap_or_else(|| by_ascent(problem, usable))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::worked_example;

    #[test]
    fn both_methods_reach_the_worked_example() {
        let problem = worked_example();
        let exact = by_convex_simplex(&problem, 1.0).unwrap();
        let listed = exact.iter().flat_map(|own| [own.capacity, own.load]);
        assert!(listed.zip([1.5, -3.5, 0.0, -2.5]).all(|(found, known)| (found - known).abs() < 1e-7), "{exact:?}");
        let value = |at: &[Multipliers]| dual(&problem, &[(0.0, 6.0); 2], 1.0, at).0;
        assert!((value(&exact) - 17.25).abs() < 1e-7);
        assert!((17.2..17.2501).contains(&value(&by_ascent(&problem, 1.0))));
    }
}
