//! The contract between the search and a family's pricing problem.

use std::sync::atomic::AtomicBool;

use super::Restrictions;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effort {
    /// Any good sets will do.
    Quick,
    /// The profit must be proved, and the first set should come within this much of it.
    Within(f64),
}

/// A set's profit is the sum of its free jobs' multipliers, less `cost_weight` times its whole cost.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub multipliers: &'a [f64],
    /// One, or zero in Farkas pricing. A set that the agent cannot take stays out either way.
    pub cost_weight: f64,
    pub effort: Effort,
    /// How many sets are worth returning.
    pub wanted: usize,
    pub stop: &'a AtomicBool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Priced {
    /// It is proved that the restrictions leave the agent no set.
    NoSet,
    /// No set has a greater profit. Only this answer yields a bound.
    AtMost(f64),
    /// Nothing is proved, whether or not sets were found.
    Unproved,
}

/// Upper bounds on an agent's profit with a free job forced into its set, and forced out.
#[derive(Clone, Copy, Debug)]
pub struct Forced {
    pub job: u32,
    pub with: f64,
    pub without: f64,
}

/// Sets of free jobs, best first, each in any order. The jobs that an agent already has are left out.
#[derive(Clone, Debug, Default)]
pub struct Sets {
    jobs: Vec<u32>,
    ends: Vec<usize>,
}

impl Sets {
    pub fn clear(&mut self) {
        self.jobs.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn push(&mut self, jobs: impl IntoIterator<Item = u32>) {
        self.jobs.extend(jobs);
        self.ends.push(self.jobs.len());
    }

    #[inline]
    pub fn first(&self) -> &[u32] {
        &self.jobs[..self.ends.first().copied().unwrap_or(0)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.ends.iter().scan(0, |start, &end| Some(&self.jobs[std::mem::replace(start, end)..end]))
    }
}

/// Finds each agent's most profitable set. Each thread has its own.
pub trait Pricer {
    /// Every later answer honours these restrictions.
    fn restrict(&mut self, restrictions: &Restrictions);

    /// Adds to `sets`, which comes empty. An agent that may stay closed is priced as if open.
    fn price(&mut self, agent: usize, request: Request, sets: &mut Sets) -> Priced;

    /// Proves the profit, and adds to `forced` each free job about which more can be said. A pricer that has no
    /// cheap way leaves this as it is.
    fn price_forcing(&mut self, agent: usize, request: Request, _forced: &mut Vec<Forced>) -> Priced {
        self.price(agent, request, &mut Sets::default())
    }
}
