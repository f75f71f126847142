//! Bounds a node by column generation. The LP only steers: the bound is always the Lagrangian one.

mod lp;
mod reserve;
mod smoothing;

use std::rc::Rc;
use std::sync::Arc;

pub use lp::{Basis, Column};

use super::context::{Bounded, Context};
use super::{Agents, Effort, JobSet, Pricing, Request, Restrictions};
use lp::MasterLp;
use pleach_lp::highs::Outcome;
use reserve::{Reserve, costed};
use smoothing::Smoothing;

/// A dear pricer is exact in at least one of this many rounds.
const EXACT_TURN: u32 = 4;
const PROBE_PIVOTS: u32 = 40;

/// A column enters the LP if its reduced cost is below minus this, relative to a cost of size one.
const ATTRACTIVE: f64 = 1e-9;
/// With a ray whose largest entry is one, a greater value proves infeasibility.
const FARKAS_PROOF: f64 = 1e-6;
const MOST_PER_REPORT: usize = 2000;

/// What one round of pricing found.
struct Round {
    value: f64,
    columns: Vec<Column>,
    /// For each job, one less how often the best sets hold it.
    gradient: Vec<f64>,
}

pub struct Master {
    lp: MasterLp,
    reserve: Reserve,
    smoothing: Smoothing,
    /// The basis last saved, while the LP still stands at it.
    standing: Option<Rc<Basis>>,
    /// For the global pool, with the next report.
    pub published: Vec<JobSet>,
}

impl Master {
    pub fn new(context: &Context) -> Self {
        Self {
            lp: MasterLp::new(context.shape),
            reserve: Reserve::default(),
            smoothing: Smoothing::new(context.shape.pricing != Pricing::Listed),
            standing: None,
            published: Vec::new(),
        }
    }

    pub fn take_pivots(&mut self) -> u64 {
        std::mem::take(&mut self.lp.pivots)
    }

    /// Every column that this thread knows.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.lp.columns().chain(self.reserve.columns().filter(|column| !self.lp.holds(column.id)))
    }

    pub fn remember(&mut self, context: &Context, sets: Vec<JobSet>) {
        let columns = sets.into_iter().filter_map(|set| costed(context, Arc::new(set)));
        columns.filter(|column| !self.lp.holds(column.id)).for_each(|column| self.reserve.add(column));
    }

    pub fn save(&mut self) -> Rc<Basis> {
        Rc::clone(self.standing.get_or_insert_with(|| Rc::new(self.lp.basis())))
    }

    /// Sets the LP up for a node. Without a basis, it starts from the known columns that fit, cheapest first.
    pub fn enter(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &[f64],
        basis: Option<&Rc<Basis>>,
    ) {
        self.reserve.follow(context, |id| self.lp.holds(id));
        match (basis, self.standing.take()) {
            (Some(basis), Some(standing)) if Rc::ptr_eq(basis, &standing) => {}
            (Some(basis), _) => self.lp.restore(basis),
            (None, _) => {
                self.remember(context, context.guide().map_or(Vec::new(), |owners| context.columns_of(&owners)));
                let lp = &self.lp;
                let rank = |column: &Column| {
                    restrictions.admits(&column.set).then(|| column.cost - lp.worth(&column.set, multipliers))
                };
                let columns = self.reserve.take(self.capacity() * 2 / 3, rank);
                self.add(context, columns);
            }
        }
        self.lp.restrict(restrictions);
    }

    fn capacity(&self) -> usize {
        200 + 5 * self.lp.height()
    }

    fn add(&mut self, context: &mut Context, mut columns: Vec<Column>) -> bool {
        for column in columns.iter_mut().filter(|column| !self.lp.holds(column.id)) {
            context.tally.columns_from_pool += u64::from(std::mem::take(&mut column.is_foreign));
        }
        self.lp.add(columns) > 0
    }

    /// The column's reduced cost, if that would bring it into the LP.
    fn attraction(lp: &MasterLp, column: &Column, cost_weight: f64) -> Option<f64> {
        let cost = cost_weight * column.cost;
        let reduced = cost - lp.worth(&column.set, &lp.duals);
        (reduced < -ATTRACTIVE * cost.abs().max(1.0) && !lp.holds(column.id)).then_some(reduced)
    }

    fn price(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &[f64],
        cost_weight: f64,
        effort: Effort,
    ) -> Round {
        let (signals, shape) = (Arc::clone(&context.signals), context.shape);
        let wanted = match (shape.pricing, shape.agents) {
            (Pricing::Listed, _) => 20 + shape.jobs / 4,
            (_, Agents::Identical { .. }) => 5 + shape.jobs / 10,
            (_, Agents::Distinct(_)) => 2,
        };
        let request = Request { cost_weight, wanted, ..Context::request(&signals, multipliers, effort) };
        let mut owned = vec![Vec::new(); shape.blocks()];
        let mut gradient = vec![0.0; shape.jobs];
        for (job, slope) in gradient.iter_mut().enumerate() {
            match restrictions.owner(job) {
                Some(agent) if !shape.has_identical_agents() => owned[agent].push(job as u32),
                Some(_) => {}
                None => *slope = 1.0,
            }
        }
        let sum = restrictions.free_jobs().map(|job| multipliers[job]).sum();
        let copies = if shape.has_identical_agents() { self.lp.values.iter().sum() } else { 1.0 };
        let mut found = Vec::new();
        let value = context.lagrangian(restrictions, request, sum, |agent, sets, opens| {
            sets.first().iter().filter(|_| opens).for_each(|&job| gradient[job as usize] -= copies);
            found.extend(sets.iter().map(|free| {
                let mut jobs = [&owned[agent], free].concat();
                jobs.sort_unstable();
                JobSet { agent: agent as u32, jobs }
            }));
        });
        let columns = found.into_iter().filter_map(|set| costed(context, Arc::new(set))).collect();
        Round { value, columns, gradient }
    }

    /// Adds the priced columns that the LP wants. Returns whether there were any.
    fn add_attractive(&mut self, context: &mut Context, mut columns: Vec<Column>, cost_weight: f64) -> bool {
        columns.retain(|column| Self::attraction(&self.lp, column, cost_weight).is_some());
        context.tally.columns_priced += columns.len() as u64;
        self.add(context, columns)
    }

    fn add_from_reserve(&mut self, context: &mut Context, restrictions: &Restrictions, cost_weight: f64) -> bool {
        let lp = &self.lp;
        let rank =
            |column: &Column| Self::attraction(lp, column, cost_weight).filter(|_| restrictions.admits(&column.set));
        let columns = self.reserve.take(10 + lp.height() / 4, rank);
        self.add(context, columns)
    }

    /// Improves `centre`, the best multipliers known, and leaves the LP's solution in the shares. The pricer and
    /// the LP must have the restrictions.
    pub fn bound(&mut self, context: &mut Context, restrictions: &Restrictions, centre: &mut [f64]) -> Bounded {
        const EXACT: Effort = Effort::Within(0.0);
        let (jobs, is_listed) = (context.shape.jobs, context.shape.pricing == Pricing::Listed);
        let taken: f64 = restrictions.taken().iter().map(|set| context.job.partition.cost(0, &set.jobs)).sum();
        let first = self.price(context, restrictions, centre, 1.0, EXACT);
        let mut best = first.value;
        first
            .columns
            .into_iter()
            .filter(|column| !self.lp.holds(column.id))
            .for_each(|column| self.reserve.add(column));
        self.standing = None;
        context.shares.reset(&context.shape);
        for round in 0u32.. {
            if context.rules_out(best) {
                return Bounded::Pruned(best);
            }
            if context.signals.should_stop() || round > 20 && context.is_overdue() {
                return Bounded::Paused(best);
            }
            match self.lp.solve(context, u32::MAX) {
                Outcome::Optimal => {}
                Outcome::Infeasible => {
                    let has_old = self.add_from_reserve(context, restrictions, 0.0);
                    let ray = self.lp.duals[..jobs].to_vec();
                    let Round { value, columns, .. } = self.price(context, restrictions, &ray, 0.0, EXACT);
                    if value > FARKAS_PROOF {
                        return Bounded::Pruned(f64::INFINITY);
                    }
                    if self.add_attractive(context, columns, 0.0) || has_old || context.signals.should_stop() {
                        continue;
                    }
                    return Bounded::Open(best);
                }
                Outcome::Interrupted => return Bounded::Paused(best),
                // Nothing is pruned on a failure: the node is branched on without shares.
                _ => return Bounded::Open(best),
            }
            self.read_solution(context, restrictions);
            let objective = taken + self.lp.objective;
            if context.round_up(best) >= objective - 1e-9 * objective.abs().max(1.0) {
                break;
            }
            self.lp.age(self.capacity()).into_iter().filter(|_| !is_listed).for_each(|column| self.reserve.add(column));

            let duals = self.lp.duals[..jobs].to_vec();
            let mut has_added = !is_listed && self.add_from_reserve(context, restrictions, 1.0);
            for misses in 0.. {
                let weight = self.smoothing.weight(misses);
                let point: Vec<f64> =
                    duals.iter().zip(&*centre).map(|(dual, old)| dual + weight * (old - dual)).collect();
                // Only exact pricing moves the bound and the centre, so it has a regular turn.
                if context.shape.pricing == Pricing::Dear && misses == 0 && round % EXACT_TURN != 0 {
                    let quick = self.price(context, restrictions, &point, 1.0, Effort::Quick);
                    if self.add_attractive(context, quick.columns, 1.0) {
                        has_added = true;
                        break;
                    }
                }
                let Round { value, columns, gradient } = self.price(context, restrictions, &point, 1.0, EXACT);
                if misses == 0 {
                    self.smoothing.learn((0..jobs).map(|job| gradient[job] * (duals[job] - centre[job])).sum());
                }
                if value > best {
                    best = value;
                    centre.copy_from_slice(&point);
                }
                has_added |= self.add_attractive(context, columns, 1.0);
                if has_added || weight == 0.0 || best > context.limit() {
                    break;
                }
            }
            if !has_added && !context.signals.should_stop() {
                break;
            }
        }
        self.publish(context);
        if context.rules_out(best) { Bounded::Pruned(best) } else { Bounded::Open(best) }
    }

    fn read_solution(&mut self, context: &mut Context, restrictions: &Restrictions) {
        let (shares, jobs) = (&mut context.shares, context.shape.jobs);
        shares.reset(&context.shape);
        for (column, value) in self.lp.support() {
            shares.columns.push((Arc::clone(&column.set), value));
            let agent = column.set.agent as usize;
            if let Some(open) = shares.open.get_mut(agent) {
                *open += value as f32;
                column.set.jobs.iter().for_each(|&job| shares.pairs[agent * jobs + job as usize] += value as f32);
            }
        }
        if shares.columns.iter().all(|&(_, value)| !(1e-6..1.0 - 1e-6).contains(&value)) {
            let whole: Vec<_> = shares.columns.iter().filter(|(_, value)| *value > 0.5).cloned().collect();
            context.offer_columns(whole.iter().map(|(set, _)| &**set).chain(restrictions.taken()), "master");
        }
    }

    /// The columns of a node's last solution are those most likely to serve its neighbours.
    fn publish(&mut self, context: &Context) {
        let room = if context.job.options.settings.pool { MOST_PER_REPORT - self.published.len() } else { 0 };
        for (column, _) in self.lp.support().filter(|(column, _)| !column.is_shared).take(room) {
            column.is_shared = true;
            self.published.push(JobSet::clone(&column.set));
        }
    }

    /// How much the LP's objective rises under tighter restrictions, with no pricing and few pivots. The LP must
    /// be entered again afterwards.
    pub fn probe(&mut self, context: &Context, basis: &Rc<Basis>, restrictions: &Restrictions) -> f64 {
        if self.standing.take().is_none_or(|standing| !Rc::ptr_eq(basis, &standing)) {
            self.lp.restore(basis);
        }
        self.lp.restrict(restrictions);
        match self.lp.solve(context, PROBE_PIVOTS) {
            Outcome::Optimal | Outcome::IterationLimit => self.lp.objective,
            _ => context.limit(),
        }
    }
}
