//! What branching and fixing have settled at a node, and how a decision travels.

use pleach_model::node::{BoundChange, Side};

use super::{JobSet, Shape};
use pleach_lp::vector::set_bits;

const FREE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// The agent may stay closed.
    Optional,
    Open,
    Closed,
}

/// Something that a branching makes true in one child and false in the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Decision {
    Assigned {
        job: u32,
        agent: u32,
    },
    Open {
        agent: u32,
    },
    /// Two jobs share a set (Ryan and Foster 1981).
    Together(u32, u32),
}

impl Decision {
    /// A node's path has one column for each job, then one for each agent, and last one for the objective.
    pub(super) fn width(shape: &Shape) -> usize {
        shape.jobs + shape.blocks() + 1
    }

    pub(super) fn column(self, shape: &Shape) -> usize {
        match self {
            Self::Assigned { job, .. } | Self::Together(job, _) => job as usize,
            Self::Open { agent } => shape.jobs + agent as usize,
        }
    }

    /// The value names the agent or the other job, and the side says whether the decision holds.
    pub(super) fn encode(self, holds: bool, shape: &Shape) -> BoundChange {
        let value = match self {
            Self::Assigned { agent: partner, .. } | Self::Together(_, partner) => f64::from(partner),
            Self::Open { .. } => 0.0,
        };
        BoundChange { column: self.column(shape) as u32, side: if holds { Side::Lower } else { Side::Upper }, value }
    }

    pub(super) fn decode(change: BoundChange, shape: &Shape) -> Option<(Self, bool)> {
        let partner = |count: usize| (0.0..count as f64).contains(&change.value).then_some(change.value as u32);
        let decision = match (change.column as usize).checked_sub(shape.jobs) {
            Some(agent) if agent < shape.blocks() => Self::Open { agent: agent as u32 },
            Some(_) => return None,
            None if shape.has_identical_agents() => Self::Together(change.column, partner(shape.jobs)?),
            None => Self::Assigned { job: change.column, agent: partner(shape.blocks())? },
        };
        Some((decision, change.side == Side::Lower))
    }
}

/// A method that returns false has found that no solution is left, and the value is then of no further use.
#[derive(Clone, Debug)]
pub struct Restrictions {
    /// For each agent, one bit for each free job that it may take.
    allowed: Vec<u64>,
    words: usize,
    owners: Vec<u32>,
    /// How many agents may take each free job, and how many jobs each agent has.
    choices: Vec<u32>,
    counts: Vec<u32>,
    uses: Vec<Use>,
    free: usize,
    are_identical: bool,
    /// Among identical agents: pairs of jobs, each with whether it must share a set or must not.
    pairs: Vec<(u32, u32, bool)>,
    /// Among identical agents: whole sets that a heuristic has settled on.
    taken: Vec<JobSet>,
}

impl Restrictions {
    pub fn new(shape: &Shape, may_close: impl Fn(usize) -> bool) -> Self {
        let (jobs, agents, words) = (shape.jobs, shape.blocks(), shape.jobs.div_ceil(64));
        let line = (0..words).map(|word| u64::MAX >> (64 * (word + 1)).saturating_sub(jobs));
        let are_identical = shape.has_identical_agents();
        let mut restrictions = Self {
            allowed: (0..agents).flat_map(|_| line.clone()).collect(),
            words,
            owners: vec![FREE; jobs],
            choices: vec![agents as u32; jobs],
            counts: vec![0; agents],
            uses: (0..agents).map(|agent| if may_close(agent) { Use::Optional } else { Use::Open }).collect(),
            free: jobs,
            are_identical,
            pairs: Vec::new(),
            taken: Vec::new(),
        };
        if agents == 1 && !are_identical {
            (0..jobs).for_each(|job| restrictions.settle(0, job));
        }
        restrictions
    }

    /// The agent that has a job. Among identical agents, a job with an owner is no part of any set.
    #[inline]
    pub fn owner(&self, job: usize) -> Option<usize> {
        (self.owners[job] != FREE).then_some(self.owners[job] as usize)
    }

    pub(super) fn owners(&self) -> &[u32] {
        &self.owners
    }

    pub fn free_count(&self) -> usize {
        self.free
    }

    pub fn free_jobs(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.owners.len()).filter(|&job| self.owners[job] == FREE)
    }

    /// Whether the job is free, and the agent may take it.
    #[inline]
    pub fn allows(&self, agent: usize, job: usize) -> bool {
        self.allowed[agent * self.words + job / 64] >> (job % 64) & 1 == 1
    }

    #[inline]
    pub fn allowed_jobs(&self, agent: usize) -> impl Iterator<Item = usize> {
        let line = &self.allowed[agent * self.words..][..self.words];
        line.iter().enumerate().flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit))
    }

    #[inline]
    pub fn use_of(&self, agent: usize) -> Use {
        self.uses[agent]
    }

    pub(super) fn taken(&self) -> &[JobSet] {
        &self.taken
    }

    /// The pairs of jobs that must not share a set.
    pub fn apart(&self) -> impl Iterator<Item = (usize, usize)> {
        self.pairs.iter().filter(|pair| !pair.2).map(|&(first, second, _)| (first as usize, second as usize))
    }

    /// For each job, whether a pair names it.
    pub fn paired_jobs(&self) -> Vec<bool> {
        let mut is_paired = vec![false; self.owners.len()];
        self.pairs.iter().flat_map(|pair| [pair.0, pair.1]).for_each(|job| is_paired[job as usize] = true);
        is_paired
    }

    /// For each job, the least job with which it must share a set.
    pub fn leaders(&self) -> Vec<usize> {
        let mut leaders = Vec::from_iter(0..self.owners.len());
        for &(first, second, _) in self.pairs.iter().filter(|pair| pair.2) {
            let [first, second] = [first, second].map(|job| {
                let mut job = job as usize;
                while leaders[job] != job {
                    (leaders[job], job) = (leaders[leaders[job]], leaders[job]);
                }
                job
            });
            leaders[first.max(second)] = first.min(second);
        }
        for job in 0..leaders.len() {
            leaders[job] = leaders[leaders[job]];
        }
        leaders
    }

    #[must_use]
    pub fn decide(&mut self, decision: Decision, holds: bool) -> bool {
        match (decision, holds) {
            (Decision::Assigned { job, agent }, true) => self.assign(agent as usize, job as usize),
            (Decision::Assigned { job, agent }, false) => self.bar(agent as usize, job as usize),
            (Decision::Open { agent }, true) => {
                std::mem::replace(&mut self.uses[agent as usize], Use::Open) != Use::Closed
            }
            (Decision::Open { agent }, false) => {
                let (agent, jobs) = (agent as usize, 0..self.owners.len());
                std::mem::replace(&mut self.uses[agent], Use::Closed) != Use::Open
                    && jobs.into_iter().all(|job| self.bar(agent, job))
            }
            (Decision::Together(first, second), _) => {
                self.pairs.push((first, second, holds));
                let leaders = self.leaders();
                self.apart().all(|(first, second)| leaders[first] != leaders[second])
            }
        }
    }

    fn settle(&mut self, agent: usize, job: usize) {
        self.allowed[job / 64..].iter_mut().step_by(self.words).for_each(|bits| *bits &= !(1 << (job % 64)));
        (self.owners[job], self.uses[agent]) = (agent as u32, Use::Open);
        self.counts[agent] += 1;
        self.free -= 1;
    }

    #[must_use]
    pub(super) fn assign(&mut self, agent: usize, job: usize) -> bool {
        if self.allows(agent, job) {
            self.settle(agent, job);
        }
        self.owner(job) == Some(agent)
    }

    #[must_use]
    pub(super) fn bar(&mut self, agent: usize, job: usize) -> bool {
        if self.allows(agent, job) {
            self.allowed[agent * self.words + job / 64] &= !(1 << (job % 64));
            self.choices[job] -= 1;
            if self.choices[job] == 1
                && let Some(last) = (0..self.uses.len()).find(|&other| self.allows(other, job))
            {
                self.settle(last, job);
            }
        }
        self.owner(job) != Some(agent)
    }

    /// Settles on a column that [`Self::admits`] passes.
    #[must_use]
    pub(super) fn take(&mut self, column: &JobSet) -> bool {
        if self.are_identical {
            self.taken.push(column.clone());
        }
        column.jobs.iter().all(|&job| self.assign(column.agent as usize, job as usize))
    }

    /// Whether a set, in increasing order, keeps every pair together or apart as it must be.
    pub fn keeps_pairs(&self, jobs: &[u32]) -> bool {
        self.pairs.iter().all(|(first, second, is_together)| {
            let [first, second] = [first, second].map(|job| jobs.binary_search(job).is_ok());
            if *is_together { first == second } else { !(first && second) }
        })
    }

    pub fn admits(&self, column: &JobSet) -> bool {
        let (agent, jobs) = (column.agent as usize, column.jobs.iter().map(|&job| job as usize));
        if self.are_identical {
            return jobs.into_iter().all(|job| self.owners[job] == FREE) && self.keeps_pairs(&column.jobs);
        }
        self.uses[agent] != Use::Closed
            && jobs.clone().all(|job| self.allows(agent, job) || self.owners[job] == column.agent)
            && jobs.filter(|&job| self.owners[job] == column.agent).count() == self.counts[agent] as usize
    }

    /// Whether a whole solution is still possible, with its unused agents closed.
    pub(super) fn holds_solution(&self, owners: &[u32]) -> bool {
        if self.are_identical {
            return self
                .pairs
                .iter()
                .all(|&(a, b, is_together)| (owners[a as usize] == owners[b as usize]) == is_together);
        }
        owners.iter().enumerate().all(|(job, &agent)| self.owners[job] == agent || self.allows(agent as usize, job))
    }
}
