//! Solves one node: bounds it, fixes what the bound allows, and chooses its branching.

use std::rc::Rc;
use std::time::Instant;

use super::ascent::{Ascent, Pace};
use super::branching::{self, Candidate};
use super::context::{Bounded, Context};
use super::fixing::Fixer;
use super::master::{Basis, Master};
use super::{Decision, JobSet, Pricing, Restrictions};
use crate::state::settings::Bounding;
use crate::state::{BranchObservation, PseudoCosts};

/// The steps of ascent at a node.
pub const NODE_STEPS: u32 = 20;
/// The most candidates that strong branching tries, and how many in a row may bring nothing.
const MASTER_PROBES: usize = 8;
const ASCENT_PROBES: usize = 16;
const IDLE_PROBES: u32 = 6;
/// Ascent tries candidates only where the subtree looks deeper than this.
const LEAST_LEVELS: f64 = 8.0;

/// A node as the thread that solves it holds it.
#[derive(Clone)]
pub struct State {
    pub restrictions: Restrictions,
    pub multipliers: Vec<f64>,
    /// The bound of its parent, or its own once it has one. It is not rounded.
    pub bound: f64,
    pub pace: Pace,
    pub basis: Option<Rc<Basis>>,
    pub lesson: Option<BranchObservation>,
}

impl State {
    pub fn new(restrictions: Restrictions, multipliers: Vec<f64>, pace: Pace) -> Self {
        Self { restrictions, multipliers, bound: f64::NEG_INFINITY, pace, basis: None, lesson: None }
    }
}

/// The decision that a child adds, whether it holds there, and the child.
pub type Child = (Decision, bool, State);

pub enum Solved {
    /// Nothing is left of the node, because of the step named.
    Closed(&'static str),
    /// The children that may hold a solution, the most promising last.
    Branched(Vec<Child>),
    Paused(Box<State>),
}

pub struct Solver {
    pub context: Context,
    pub ascent: Ascent,
    /// Without one, nodes are bounded by ascent.
    pub master: Option<Master>,
    fixer: Fixer,
    pub pseudo_costs: PseudoCosts,
    /// The bound of the root, against which a node's distance from the limit is judged.
    pub root_bound: f64,
    /// Seconds spent on the master's nodes, and on its probes.
    master_seconds: [f64; 2],
}

impl Solver {
    pub fn new(context: Context) -> Self {
        let wants_master = match context.job.options.settings.bounding {
            Bounding::Auto => context.shape.pricing != Pricing::Cheap,
            Bounding::Master => true,
            Bounding::Ascent => false,
        };
        Self {
            master: (wants_master || context.shape.has_identical_agents()).then(|| Master::new(&context)),
            ascent: Ascent::default(),
            fixer: Fixer::default(),
            pseudo_costs: PseudoCosts::new(Decision::width(&context.shape)),
            root_bound: f64::NEG_INFINITY,
            master_seconds: [0.0; 2],
            context,
        }
    }

    /// How far each agent's profit may be overstated, at little loss to pruning and fixing.
    fn tolerance(&self, bound: f64) -> f64 {
        let room = self.context.limit()
            - self.root_bound.max(bound.min(self.context.limit()) - self.context.shape.step.unwrap_or(0.0));
        let room = room.min(self.context.shape.step.unwrap_or(1e-4 * bound.abs()));
        if bound.is_finite() { 0.02 * room.max(0.0) / self.context.shape.blocks() as f64 } else { 0.0 }
    }

    /// Leaves the shares of the node in the context.
    pub fn bound(&mut self, state: &mut State) -> Bounded {
        let (tolerance, context) = (self.tolerance(state.bound), &mut self.context);
        let State { restrictions, multipliers, pace, basis, .. } = state;
        context.update_cutoff();
        context.pricer.restrict(restrictions);
        let bounded = match &mut self.master {
            Some(master) => {
                let start = Instant::now();
                master.enter(context, restrictions, multipliers, basis.as_ref());
                let bounded = master.bound(context, restrictions, multipliers);
                *basis = (!matches!(bounded, Bounded::Pruned(_))).then(|| master.save());
                self.master_seconds[0] += start.elapsed().as_secs_f64();
                bounded
            }
            None => self.ascent.climb(context, restrictions, multipliers, pace, tolerance),
        };
        let (Bounded::Pruned(bound) | Bounded::Open(bound) | Bounded::Paused(bound)) = bounded;
        if let Some(lesson) = state.lesson.take_if(|_| !matches!(bounded, Bounded::Paused(_))) {
            self.pseudo_costs.learn(lesson, bound.min(context.limit()));
        }
        state.bound = state.bound.max(bound);
        bounded
    }

    /// Fixes by the node's multipliers. `None` if nothing is left, and else how much was fixed.
    pub fn fix(&mut self, state: &mut State) -> Option<usize> {
        if self.context.shape.has_identical_agents() {
            return Some(0);
        }
        let tolerance = self.tolerance(state.bound);
        match self.fixer.fix(&mut self.context, &mut state.restrictions, &state.multipliers, tolerance) {
            (Bounded::Pruned(_), _) => None,
            (_, count) => Some(count),
        }
    }

    pub fn solve(&mut self, mut state: State) -> Solved {
        match self.bound(&mut state) {
            Bounded::Pruned(_) => return Solved::Closed("bounding"),
            Bounded::Paused(_) => return Solved::Paused(Box::new(state)),
            Bounded::Open(_) => {}
        }
        if self.fix(&mut state).is_none() {
            return Solved::Closed("reduced-cost fixing");
        }
        let most = self.probes_worth_making(&state);
        let candidates = branching::candidates(
            &self.context,
            &state.restrictions,
            &self.pseudo_costs,
            &state.multipliers,
            most.max(1),
        );
        let Some(&first) = candidates.first() else {
            self.offer_leaf(&state.restrictions);
            return Solved::Closed("the check of a leaf");
        };
        let chosen = if candidates.len() > 1 { self.strongest(&state, &candidates) } else { first };
        let children = [(false, state.clone()), (true, state)].into_iter();
        let children =
            children.filter_map(|(holds, state)| Some((chosen.decision, holds, self.child(state, chosen, holds)?)));
        Solved::Branched(children.collect())
    }

    fn child(&self, mut state: State, candidate: Candidate, holds: bool) -> Option<State> {
        let lesson = BranchObservation {
            column: candidate.decision.column(&self.context.shape),
            way: usize::from(holds),
            distance: if holds { 1.0 - candidate.share } else { candidate.share },
            parent_objective: state.bound,
        };
        (state.pace, state.lesson) = (Pace::node(NODE_STEPS), state.bound.is_finite().then_some(lesson));
        state.restrictions.decide(candidate.decision, holds).then_some(state)
    }

    fn offer_leaf(&mut self, restrictions: &Restrictions) {
        if !self.context.shape.has_identical_agents() {
            self.context.offer(restrictions.owners(), "branching");
            return;
        }
        let leaders: Vec<u32> = restrictions.leaders().into_iter().map(|leader| leader as u32).collect();
        let is_free = |set: &JobSet| restrictions.owner(set.jobs[0] as usize).is_none();
        let sets = self.context.columns_of(&leaders);
        self.context.offer_columns(sets.iter().filter(|set| is_free(set)).chain(restrictions.taken()), "branching");
    }

    /// Strong branching pays where the subtree is large, which is where the bound is still far from the limit.
    fn probes_worth_making(&self, state: &State) -> usize {
        let context = &self.context;
        if context.heuristic.is_some() || !state.bound.is_finite() {
            return 0;
        }
        if self.master.is_some() {
            // Where every set costs the same, branching seldom moves the bound.
            let moves_bound = context.shape.pricing == Pricing::Listed || !context.shape.has_identical_agents();
            let [nodes, probes] = self.master_seconds;
            return if moves_bound && probes < nodes { MASTER_PROBES } else { 0 };
        }
        let gains = self.pseudo_costs.typical_gain();
        let levels = (context.limit() - state.bound) / gains;
        if levels > LEAST_LEVELS { (levels as usize).min(ASCENT_PROBES) } else { 0 }
    }

    /// Tries the candidates in order, until a few in a row have brought nothing better.
    fn strongest(&mut self, state: &State, candidates: &[Candidate]) -> Candidate {
        let (start, tolerance) = (Instant::now(), self.tolerance(state.bound));
        let (mut best, mut idle) = (Candidate { score: f64::NEG_INFINITY, ..candidates[0] }, 0);
        for &candidate in candidates {
            let gains = [false, true].map(|holds| {
                let limit = self.context.limit();
                let Some(mut child) = self.child(state.clone(), candidate, holds) else { return limit - state.bound };
                let bound = match (&mut self.master, &state.basis) {
                    (Some(master), Some(basis)) => master.probe(&self.context, basis, &child.restrictions),
                    _ => {
                        self.context.pricer.restrict(&child.restrictions);
                        let pace = &mut Pace::node(NODE_STEPS);
                        let (Bounded::Pruned(bound) | Bounded::Open(bound) | Bounded::Paused(bound)) = self
                            .ascent
                            .climb(&mut self.context, &child.restrictions, &mut child.multipliers, pace, tolerance);
                        bound
                    }
                };
                child.lesson.into_iter().for_each(|lesson| self.pseudo_costs.learn(lesson, bound.min(limit)));
                (bound.min(limit) - state.bound).max(0.0)
            });
            let score = branching::score(gains);
            idle = if score > best.score { 0 } else { idle + 1 };
            if score > best.score {
                best = Candidate { score, ..candidate };
            }
            if idle >= IDLE_PROBES || self.context.signals.should_stop() {
                break;
            }
        }
        self.master_seconds[1] += start.elapsed().as_secs_f64();
        best
    }

    /// Searches depth-first for a heuristic. Returns whether it finished within `most_nodes`.
    pub fn explore(&mut self, state: State, most_nodes: u32) -> bool {
        let mut stack = vec![state];
        for _ in 0..most_nodes {
            let Some(state) = stack.pop() else { break };
            match self.solve(state) {
                Solved::Closed(_) => {}
                Solved::Branched(children) => stack.extend(children.into_iter().map(|(_, _, child)| child)),
                Solved::Paused(_) => return false,
            }
            if self.context.is_overdue() {
                break;
            }
        }
        stack.is_empty()
    }
}
