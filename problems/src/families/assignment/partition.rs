//! An assignment as the engine sees it, with the way that each agent is priced.

use std::sync::Arc;

use pleach_clock::tick;
use pleach_engine::common_step;
use pleach_engine::price::{Blocks, Offer, Partition, Pricer, Pricing, Shape, Start};
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::pricer::KnapsackPricer;
use super::{Agent, Assignment, greedy, local_search};
use crate::algorithms::knapsack::Table;

/// The cost of each whole load, in the units of `loads`.
pub struct Tabulated {
    pub loads: Vec<u32>,
    pub costs: Vec<f64>,
    /// From each load on, the least that one more unit adds to the cost.
    pub least_rises: Vec<f64>,
}

/// An agent's uses and capacity as whole numbers, if they can be.
pub struct Scaled {
    pub weights: Vec<f64>,
    pub capacity: f64,
    pub is_whole: bool,
    /// Absent if the agent has no load, or one that only branch-and-bound can price.
    pub tabulated: Option<Tabulated>,
}

/// The values as whole multiples of a step, and that step.
fn in_steps(values: &[f64]) -> Option<(Vec<f64>, f64)> {
    let step = if values.iter().all(|&value| value == 0.0) { 1.0 } else { common_step(values.iter().copied())? };
    Some((values.iter().map(|value| (value / step).round()).collect(), step))
}

impl Scaled {
    fn new(agent: &Agent) -> Self {
        let room = agent.room().min(crate::algorithms::knapsack::tolerant(agent.uses.iter().sum()));
        let mut scaled = match in_steps(&agent.uses) {
            Some((weights, step)) => Self { weights, capacity: (room / step).floor(), is_whole: true, tabulated: None },
            None => Self { weights: agent.uses.clone(), capacity: room, is_whole: false, tabulated: None },
        };
        scaled.tabulated = scaled.tabulate(agent);
        scaled
    }

    fn tabulate(&mut self, agent: &Agent) -> Option<Tabulated> {
        let load =
            agent.load.as_ref().filter(|load| self.is_whole && load.amounts.iter().all(|&amount| amount >= 0.0))?;
        let (loads, step) = in_steps(&load.amounts)?;
        let count = (agent.range_of(&load.amounts).1 / step + 1e-6).floor() + 1.0;
        // Where the load is the use, the loads that are tabulated already keep to the capacity.
        let is_use = loads == self.weights;
        let (count, capacity) = if is_use { (count.min(self.capacity + 1.0), 0.0) } else { (count, self.capacity) };
        if Table::cells(loads.len(), capacity, count) > Table::MOST_CELLS {
            return None;
        }
        if is_use {
            (self.weights, self.capacity) = (vec![0.0; loads.len()], 0.0);
        }
        let costs: Vec<f64> = (0..count as u32).map(|units| load.cost.value(step * f64::from(units))).collect();
        let mut least_rises = vec![f64::MAX; costs.len()];
        for at in (1..costs.len()).rev() {
            least_rises[at - 1] =
                least_rises[at].min(if costs[at].is_finite() { costs[at] - costs[at - 1] } else { f64::MAX });
        }
        Some(Tabulated { loads: loads.into_iter().map(|units| units.min(count) as u32).collect(), costs, least_rises })
    }
}

pub struct Prepared {
    pub problem: Arc<Assignment>,
    pub scaled: Vec<Scaled>,
}

impl Prepared {
    pub fn new(problem: Arc<Assignment>) -> Self {
        Self { scaled: problem.agents.iter().map(Scaled::new).collect(), problem }
    }
}

impl Checker for Prepared {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.problem.check(values)
    }

    fn outline(&self) -> Outline {
        self.problem.outline()
    }
}

impl Partition for Prepared {
    fn shape(&self) -> Shape {
        let (agents, items) = (self.problem.agents.iter().zip(&self.scaled), self.problem.num_items());
        let is_tabulated = agents.clone().all(|(agent, scaled)| agent.load.is_none() || scaled.tabulated.is_some());
        let load_costs = |scaled: &'_ Scaled| {
            scaled
                .tabulated
                .iter()
                .flat_map(|table| &table.costs)
                .copied()
                .filter(|cost| cost.is_finite())
                .collect::<Vec<_>>()
        };
        let terms = agents
            .clone()
            .flat_map(|(agent, scaled)| agent.costs.iter().copied().chain(agent.opening).chain(load_costs(scaled)));
        let dearest_load = |(agent, scaled): (&Agent, &Scaled)| match (&agent.load, &scaled.tabulated) {
            (Some(load), None) => {
                let (low, high) = agent.range_of(&load.amounts);
                load.curve.as_ref().map_or(f64::INFINITY, |curve| curve.ceiling(low, high))
            }
            _ => load_costs(scaled).into_iter().fold(agent.opening.unwrap_or(0.0), f64::max),
        };
        let dearest =
            |item: usize| agents.clone().fold(f64::NEG_INFINITY, |most, (agent, _)| most.max(agent.costs[item]));
        Shape {
            items,
            blocks: Blocks::Distinct(agents.len()),
            step: is_tabulated.then(|| common_step(terms)).flatten(),
            ceiling: (0..items).map(dearest).chain(agents.clone().map(dearest_load)).sum(),
            pricing: if is_tabulated { Pricing::Cheap } else { Pricing::Dear },
        }
    }

    fn opening(&self, agent: usize) -> Option<f64> {
        self.problem.agents[agent].opening
    }

    fn cost(&self, agent: usize, items: &[u32]) -> f64 {
        tick(20 + 4 * items.len());
        let agent = &self.problem.agents[agent];
        let sum = |of: &dyn Fn(usize) -> f64| items.iter().map(|&item| of(item as usize)).sum::<f64>();
        if sum(&|item| agent.uses[item]) > crate::algorithms::knapsack::lenient(agent.room()) {
            return f64::INFINITY;
        }
        agent.opening.unwrap_or(0.0)
            + sum(&|item| agent.costs[item])
            + agent.load_cost(sum(&|item| agent.load_of(item)))
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        Box::new(KnapsackPricer::new(self))
    }

    fn start(&self, offer: Offer) -> Start {
        let (problem, mut start) = (&*self.problem, Start::default());
        let rooms: Vec<f64> = problem.agents.iter().map(Agent::room).collect();
        for at in greedy::ever_tighter(problem) {
            if start.multipliers.is_empty() {
                let weights = (0..problem.num_items()).map(|item| greedy::lightest(problem, &at, &rooms, item).0[0]);
                start.multipliers = weights.map(|weight| if weight.is_finite() { weight } else { 0.0 }).collect();
            }
            let (mut owners, all_fit) = greedy::place(problem, &at);
            if all_fit {
                offer(&owners, "greedy");
            }
            if self.improve(&mut owners) {
                offer(&owners, "local search");
                break;
            }
        }
        start
    }

    fn improve(&self, owners: &mut [u32]) -> bool {
        local_search::improve(&self.problem, owners)
    }
}
