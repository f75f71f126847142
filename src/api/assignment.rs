//! Nonlinear generalized assignment with any cost of an agent's load (Sharkey 2008).
//!
//! ```
//! use pleach::assignment::{Agent, Problem};
//! use pleach::load_cost::OnWholeLoads;
//!
//! let trucks = || OnWholeLoads(|pallets| 5.0 * (pallets as f64 / 3.0).ceil());
//! let problem = Problem::new([
//!     Agent::new([1.0, 2.0, 6.0], [1.0; 3], 3.0).with_load([2.0, 1.0, 1.0], trucks()),
//!     Agent::new([7.0, 6.0, 2.0], [1.0; 3], 3.0).with_load([2.0, 1.0, 1.0], trucks()),
//! ])?;
//! let outcome = problem.solve(&pleach::Options::default())?;
//! assert_eq!((outcome.objective, outcome.values), (Some(15.0), vec![0.0, 0.0, 1.0]));
//! # Ok::<(), pleach::Error>(())
//! ```

use std::sync::Arc;

use pleach_model::check::Checker;
use pleach_problems::Registry;
use pleach_problems::algorithms::load_cost::LoadCost;
pub use pleach_problems::families::assignment::Multipliers;
use pleach_problems::families::assignment::{self, Assignment, Load};
use pleach_problems::families::nonlinear_gap;
use pleach_proto::model::Packed;

use crate::{Error, Options, Outcome};

/// Something that takes jobs. Each of its lists has one entry for each job.
#[derive(Clone)]
pub struct Agent(assignment::Agent);

impl Agent {
    /// What each job costs with this agent, and what it uses of the capacity.
    pub fn new(costs: impl Into<Vec<f64>>, uses: impl Into<Vec<f64>>, capacity: f64) -> Self {
        Self(assignment::Agent { costs: costs.into(), uses: uses.into(), capacity, ..assignment::Agent::default() })
    }

    /// The agent also pays `cost` for the sum of its jobs' `amounts`.
    pub fn with_load(self, amounts: impl Into<Vec<f64>>, cost: impl LoadCost + 'static) -> Self {
        let load = Load { amounts: amounts.into(), cost: Arc::new(cost), curve: None };
        Self(assignment::Agent { load: Some(load), ..self.0 })
    }

    fn why_invalid(&self, jobs: usize) -> Option<String> {
        let assignment::Agent { costs, uses, capacity, load, .. } = &self.0;
        let lists =
            [("costs", costs), ("uses", uses)].into_iter().chain(load.as_ref().map(|load| ("amounts", &load.amounts)));
        for (name, list) in lists {
            if list.len() != jobs {
                return Some(format!("{} {name} for {jobs} jobs", list.len()));
            }
            if let Some(value) = list.iter().find(|value| !(-1e15..1e15).contains(*value)) {
                return Some(format!("{value} among its {name}, which must be below 1e15 in size"));
            }
        }
        let negative = uses.iter().chain([capacity]).find(|value| !(0.0..f64::INFINITY).contains(*value));
        negative.map(|value| format!("the use or capacity {value}, which must be finite and not negative"))
    }
}

/// Give each job to one agent, within the capacities, at the least cost.
#[derive(Clone)]
pub struct Problem(Arc<Assignment>);

/// What the dual-weighted greedy finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Greedy {
    /// The cost of the assignment.
    pub objective: f64,
    /// Each job's agent.
    pub agents: Vec<usize>,
    /// Each agent's multipliers in the continuous relaxation, whose capacities were tightened if the greedy needed that.
    pub multipliers: Vec<Multipliers>,
}

impl Problem {
    /// Refuses lists of different lengths, a negative use or capacity, and a problem without agents or jobs.
    pub fn new(agents: impl IntoIterator<Item = Agent>) -> Result<Self, Error> {
        let agents = Vec::from_iter(agents);
        let jobs = agents.first().map_or(0, |agent| agent.0.costs.len());
        if jobs == 0 {
            return Err(Error::Input("there must be an agent and a job".into()));
        }
        match agents.iter().enumerate().find_map(|(index, agent)| Some((index, agent.why_invalid(jobs)?))) {
            Some((index, why_invalid)) => Err(Error::Input(format!("agent {index} has {why_invalid}"))),
            None => Ok(Self(Arc::new(nonlinear_gap::instance(agents.into_iter().map(|agent| agent.0).collect())))),
        }
    }

    /// Solves by branch-and-price on this machine, like [`solve`](crate::solve). The values are each job's agent.
    pub fn solve(&self, options: &Options) -> Result<Outcome, Error> {
        super::run(Packed::of_family(Registry::HELD, String::new()), Registry::holding(self.0.clone()), options)
    }

    /// A quick answer without a search. `None` if the greedy fails, which does not prove that there is no solution.
    pub fn greedy(&self) -> Option<Greedy> {
        let (owners, multipliers) = assignment::greedy(&self.0)?;
        let solution = self.0.check(&owners.iter().copied().map(f64::from).collect::<Vec<_>>()).ok()?;
        Some(Greedy {
            objective: solution.objective(),
            agents: owners.into_iter().map(|agent| agent as usize).collect(),
            multipliers,
        })
    }
}
