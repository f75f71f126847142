//! Assignment of items to agents with a capacity, an opening cost and a cost of their load. Three families are
//! special cases of it: generalized assignment, its nonlinear form, and single-source facility location.

mod check;
mod compact;
mod greedy;
mod local_search;
mod partition;
mod pricer;
mod solution;
mod weights;

use std::sync::Arc;

use pleach_model::Sense;
use serde_json::Value;

pub use greedy::greedy;
pub use weights::Multipliers;

use crate::algorithms::knapsack::{most_within, tolerant};
use crate::algorithms::load_cost::{Curve, LoadCost};

#[derive(Clone)]
pub struct Load {
    /// What each item adds.
    pub amounts: Vec<f64>,
    pub cost: Arc<dyn LoadCost>,
    /// The same cost, if a file can state it.
    pub curve: Option<Curve>,
}

/// Its lists have one entry for each item.
#[derive(Clone, Default)]
pub struct Agent {
    /// Those of a minimisation.
    pub costs: Vec<f64>,
    /// Neither these nor the capacity are negative.
    pub uses: Vec<f64>,
    pub capacity: f64,
    /// Paid if it has any item. It is not negative, and an agent with it has no load.
    pub opening: Option<f64>,
    pub load: Option<Load>,
}

impl Agent {
    /// The capacity, with room for round-off.
    fn room(&self) -> f64 {
        tolerant(self.capacity)
    }

    /// No set of items that fits has a load outside this range.
    pub(crate) fn range_of(&self, amounts: &[f64]) -> (f64, f64) {
        let most = |sign: f64| {
            most_within(amounts.iter().zip(&self.uses).map(|(load, &used)| (sign * load, used)), self.room())
        };
        (-most(-1.0), most(1.0))
    }

    fn load_of(&self, item: usize) -> f64 {
        self.load.as_ref().map_or(0.0, |load| load.amounts[item])
    }

    fn load_cost(&self, load: f64) -> f64 {
        self.load.as_ref().map_or(0.0, |own| own.cost.value(load))
    }
}

/// How a family speaks of its instances.
pub struct Vocabulary {
    pub family: &'static str,
    pub title: &'static str,
    pub item: &'static str,
    pub agent: &'static str,
    pub agents: &'static str,
    pub to_json: fn(&Assignment) -> Value,
}

/// It has at least one agent and one item.
#[derive(Clone)]
pub struct Assignment {
    pub vocabulary: &'static Vocabulary,
    pub sense: Sense,
    pub agents: Vec<Agent>,
}

impl Assignment {
    pub fn num_items(&self) -> usize {
        self.agents[0].costs.len()
    }

    /// A JSON list with an entry for each agent.
    pub(crate) fn by_agent(&self, entry: impl Fn(&Agent) -> Value) -> Value {
        self.agents.iter().map(entry).collect()
    }
}
