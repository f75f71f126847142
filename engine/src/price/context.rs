//! What both ways of bounding, the fixing and the heuristics work with: the pricer, the cut-off and the
//! Lagrangian bound.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pleach_model::knowledge::{Tally, fingerprint};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::{Agents, Effort, JobSet, PriceJob, Priced, Pricer, Request, Restrictions, Sets, Shape, Use};
use crate::state::Cutoff;
use crate::state::ObjectiveStep;
use crate::state::{Board, Signals};

/// Allowance for round-off in a bound, relative to the total size of its terms.
const ROUND_OFF: f64 = 1e-13;

/// Work that is dear to take up again goes on for this long, though a report is wanted.
const LEAST_TURN: Duration = Duration::from_millis(400);

/// How the bounding of a node ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bounded {
    /// The bound rules the node out; it is infinite for a node without solutions.
    Pruned(f64),
    /// It is time to branch, by the shares.
    Open(f64),
    /// A signal came. The bound holds, and the work can go on from where it is.
    Paused(f64),
}

/// A fractional solution, exact from the master and an average from the ascent.
#[derive(Default)]
pub struct Shares {
    /// For distinct agents: by agent and job, and by agent whether it is open.
    pub pairs: Vec<f32>,
    pub open: Vec<f32>,
    /// From the master only.
    pub columns: Vec<(Arc<JobSet>, f64)>,
}

impl Shares {
    pub fn reset(&mut self, shape: &Shape) {
        let agents = if shape.has_identical_agents() { 0 } else { shape.blocks() };
        for (list, length) in [(&mut self.pairs, agents * shape.jobs), (&mut self.open, agents)] {
            list.clear();
            list.resize(length, 0.0);
        }
        self.columns.clear();
    }

    /// The agent with the largest share of each job, and that share.
    pub fn favourites(&self, restrictions: &Restrictions) -> Vec<(u32, f32)> {
        let jobs = restrictions.owners().len();
        let favourite = |job: usize| {
            let agents = (0..self.open.len()).filter(|&agent| restrictions.allows(agent, job));
            let shares = agents.map(|agent| (agent as u32, self.pairs[agent * jobs + job]));
            shares.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((restrictions.owners()[job], 1.0))
        };
        (0..jobs).map(favourite).collect()
    }
}

pub struct Context {
    pub job: Arc<PriceJob>,
    pub board: Arc<Board>,
    pub signals: Arc<Signals>,
    pub shape: Shape,
    pub grid: Option<ObjectiveStep>,
    pub pricer: Box<dyn Pricer>,
    sets: Sets,
    pub shares: Shares,
    pub cutoff: Cutoff,
    /// Above this bound, what a node holds belongs to a later tree.
    pub target: f64,
    /// The least bound of what was set aside only because of the gap.
    pub gap_floor: f64,
    /// The heuristic on whose behalf nodes are being solved.
    pub heuristic: Option<&'static str>,
    pub improvements: u32,
    pub random: SmallRng,
    pub tally: Tally,
    /// When the search last went back to work.
    pub resumed: Instant,
}

impl Context {
    pub fn new(job: Arc<PriceJob>, board: Arc<Board>, signals: Arc<Signals>, stream: u64) -> Self {
        let shape = job.shape;
        Self {
            grid: shape.step.map(|step| ObjectiveStep { origin: 0.0, step }),
            pricer: Arc::clone(&job.partition).pricer(),
            sets: Sets::default(),
            shares: Shares::default(),
            cutoff: Cutoff::new(None, f64::INFINITY, 0.0),
            target: f64::INFINITY,
            gap_floor: f64::INFINITY,
            heuristic: None,
            improvements: 0,
            random: SmallRng::seed_from_u64(fingerprint([job.options.seed, stream])),
            tally: Tally::default(),
            resumed: Instant::now(),
            shape,
            job,
            board,
            signals,
        }
    }

    pub fn is_overdue(&self) -> bool {
        self.signals.wants_attention() && self.resumed.elapsed() > LEAST_TURN
    }

    pub fn unrestricted(&self) -> Restrictions {
        Restrictions::new(&self.shape, |agent| self.job.partition.opening(agent).is_some())
    }

    #[inline]
    pub fn update_cutoff(&mut self) {
        let incumbent = self.job.incumbent.objective();
        if incumbent < self.cutoff.incumbent {
            self.cutoff = Cutoff::new(self.grid, incumbent, self.job.options.gap);
        }
    }

    /// Above this bound, a node has no solution at all.
    pub fn ceiling(&self) -> f64 {
        self.shape.ceiling + 1e-6 * self.shape.ceiling.abs().max(1.0)
    }

    /// A greater bound rules a node out.
    #[inline]
    pub fn limit(&self) -> f64 {
        self.cutoff.prune.min(self.target).min(self.ceiling())
    }

    pub fn round_up(&self, bound: f64) -> f64 {
        self.grid.map_or(bound, |grid| grid.round_up(bound))
    }

    /// Whether what has this bound can be left out. If only the gap allows that, the job's bound must know.
    #[inline]
    pub fn rules_out(&mut self, bound: f64) -> bool {
        let is_out = bound > self.limit();
        if is_out && bound <= self.cutoff.exact.min(self.target).min(self.ceiling()) && self.heuristic.is_none() {
            self.gap_floor = self.gap_floor.min(self.round_up(bound));
        }
        is_out
    }

    pub fn request<'a>(signals: &'a Signals, multipliers: &'a [f64], effort: Effort) -> Request<'a> {
        Request { multipliers, cost_weight: 1.0, effort, wanted: 1, stop: &signals.stop }
    }

    /// Prices every agent, and returns `Σ multipliers − Σ profits`, or minus infinity if a profit is not proved.
    /// `visit` gets each agent's sets, and whether it would open. With a cost weight of zero, a positive value
    /// proves that there is no solution.
    #[inline]
    pub fn lagrangian(
        &mut self,
        restrictions: &Restrictions,
        request: Request,
        free_sum: f64,
        mut visit: impl FnMut(usize, &Sets, bool),
    ) -> f64 {
        let (mut profits, mut size) = (0.0, free_sum.abs());
        for agent in (0..self.shape.blocks()).filter(|&agent| restrictions.use_of(agent) != Use::Closed) {
            self.sets.clear();
            let may_close = restrictions.use_of(agent) == Use::Optional || self.shape.has_identical_agents();
            let profit = match self.pricer.price(agent, request, &mut self.sets) {
                Priced::AtMost(profit) => profit,
                Priced::Unproved => f64::INFINITY,
                Priced::NoSet if may_close => f64::NEG_INFINITY,
                Priced::NoSet => return f64::INFINITY,
            };
            let opens = !may_close || profit > 0.0;
            visit(agent, &self.sets, opens);
            if opens {
                profits += profit;
                size += profit.abs();
            }
        }
        let Agents::Identical { most, least_cost } = self.shape.agents else {
            return free_sum - profits - Self::round_off(size);
        };
        let taken = restrictions.taken();
        let taken_cost: f64 = taken.iter().map(|column| self.job.partition.cost(0, &column.jobs)).sum();
        let mut bound = free_sum - most.saturating_sub(taken.len()).max(1) as f64 * profits;
        // Scaled down this far, the multipliers leave no set a profit (Farley 1990).
        if request.cost_weight * least_cost > 0.0 && profits.is_finite() {
            bound = bound.max(free_sum / (1.0 + profits / least_cost));
        }
        request.cost_weight * taken_cost + bound - Self::round_off(size * (most as f64).sqrt())
    }

    pub fn round_off(size: f64) -> f64 {
        ROUND_OFF * size
    }

    /// Checks a solution, and makes it the incumbent if it is better. Returns whether it was.
    pub fn offer(&mut self, owners: &[u32], source: &'static str) -> bool {
        let values: Vec<f64> = owners.iter().copied().map(f64::from).collect();
        let Ok(solution) = self.job.partition.check(&values) else { return false };
        self.board.offer_guide(self.job.sense.sign() * solution.objective(), &values);
        let has_improved = self.job.incumbent.offer(solution, None, self.heuristic.unwrap_or(source));
        self.improvements += u32::from(has_improved);
        self.update_cutoff();
        has_improved
    }

    /// Offers the solution that these columns make, if they cover every job.
    pub fn offer_columns<'a>(&mut self, columns: impl Iterator<Item = &'a JobSet>, source: &'static str) -> bool {
        let mut owners = vec![u32::MAX; self.shape.jobs];
        for (ordinal, column) in columns.enumerate() {
            let owner = match self.shape.agents {
                Agents::Distinct(_) => column.agent,
                Agents::Identical { .. } => self.job.partition.label(&column.jobs, ordinal as u32),
            };
            column.jobs.iter().for_each(|&job| owners[job as usize] = owner);
        }
        !owners.contains(&u32::MAX) && self.offer(&owners, source)
    }

    /// The incumbent's value for each job.
    pub fn guide(&self) -> Option<Vec<u32>> {
        self.board.guide().map(|values| values.iter().map(|&value| value as u32).collect())
    }

    /// The nonempty columns of a solution.
    pub fn columns_of(&self, owners: &[u32]) -> Vec<JobSet> {
        let mut jobs = Vec::from_iter(0..owners.len() as u32);
        jobs.sort_by_key(|&job| owners[job as usize]);
        let agent = |jobs: &[u32]| if self.shape.has_identical_agents() { 0 } else { owners[jobs[0] as usize] };
        let sets = jobs.chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]);
        sets.map(|jobs| JobSet { agent: agent(jobs), jobs: jobs.to_vec() }).collect()
    }
}
