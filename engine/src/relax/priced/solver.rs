//! Solves one node: bounds it, cuts, fixes what the bound allows, and branches.

use std::rc::Rc;
use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};

use super::ascent::{Ascent, StepRule};
use super::context::{Bounded, Context};
use super::cutting::Cutter;
use super::fixing::Fixer;
use super::master::{Basis, Master};
use crate::price::{Column, Decision, Pricing, Restrictions, Use};
use crate::state::settings::Bounding;
use crate::state::{BranchObservation, PseudoCosts};

/// The steps of ascent at a node.
pub const NODE_STEPS: u32 = 20;

/// A node as the thread that solves it holds it.
#[derive(Clone)]
pub struct State {
    pub restrictions: Restrictions,
    /// For each item, then for each row and cut that there was when it was last bounded.
    pub multipliers: Vec<f64>,
    /// The bound of its parent, or its own once it has one. It is not rounded.
    pub bound: f64,
    pub step_rule: StepRule,
    pub basis: Option<Rc<Basis>>,
    pub observation: Option<BranchObservation>,
}

impl State {
    pub fn new(restrictions: Restrictions, multipliers: Vec<f64>, step_rule: StepRule) -> Self {
        Self { restrictions, multipliers, bound: f64::NEG_INFINITY, step_rule, basis: None, observation: None }
    }
}

pub struct Child {
    pub decision: Decision,
    pub holds: bool,
    /// `None` if the decision leaves no solution.
    pub state: Option<Box<State>>,
}

pub enum Solved {
    /// Nothing is left of the node, because of the step named.
    Closed(&'static str),
    /// Its bound, and its children, the more promising first.
    Branched {
        bound: f64,
        children: [Child; 2],
    },
    Paused(Box<State>),
    /// Its bound does not rule it out, and no rule can split it.
    Stuck,
}

pub struct Solver {
    pub context: Context,
    pub ascent: Ascent,
    /// Without one, nodes are bounded by ascent.
    pub master: Option<Master>,
    pub cutter: Cutter,
    fixer: Fixer,
    pub pseudo_costs: PseudoCosts,
    /// The bound of the root, against which a node's distance from the limit is judged.
    pub root_bound: f64,
    /// Spent on the master's nodes, and on strong branching.
    pub master_work: Work,
    pub probing_work: Work,
}

impl Solver {
    pub fn new(context: Context, seed: u64) -> Self {
        let (job, cutter) = (&context.job, Cutter::new(Arc::clone(&context.job.problem).separators(), seed));
        let wants_master = match job.options.settings.bounding {
            Bounding::Auto => context.shape.pricing != Pricing::Cheap || cutter.has_separators(),
            Bounding::Master => true,
            Bounding::Ascent => false,
        };
        let allows_ascent =
            job.layout.has_only_items() && context.rows.is_empty() && !context.shape.has_identical_blocks();
        Self {
            master: (wants_master || !allows_ascent).then(|| Master::new(&context)),
            ascent: Ascent::default(),
            cutter,
            fixer: Fixer::default(),
            pseudo_costs: PseudoCosts::new(Decision::num_indices(&job.layout)),
            root_bound: f64::NEG_INFINITY,
            master_work: 0,
            probing_work: 0,
            context,
        }
    }

    /// How far each block's profit may be overstated, at little loss to pruning and fixing.
    pub fn tolerance(&self, bound: f64) -> f64 {
        let room = self.context.limit()
            - self.root_bound.max(bound.min(self.context.limit()) - self.context.shape.step.unwrap_or(0.0));
        let room = room.min(self.context.shape.step.unwrap_or(1e-4 * bound.abs()));
        if bound.is_finite() { 0.02 * room.max(0.0) / self.context.shape.num_blocks() as f64 } else { 0.0 }
    }

    /// Leaves the node's point in the context.
    pub fn bound(&mut self, state: &mut State) -> Bounded {
        let (tolerance, context) = (self.tolerance(state.bound), &mut self.context);
        let State { restrictions, multipliers, step_rule, basis, .. } = state;
        multipliers.resize(context.num_multipliers(), 0.0);
        context.update_cutoff();
        context.pricer.restrict(restrictions);
        let bounded = match &mut self.master {
            Some(master) => {
                let start = Stopwatch::start();
                master.enter(context, restrictions, multipliers, basis.as_ref());
                let bounded = master.bound(context, restrictions, multipliers);
                *basis = (!matches!(bounded, Bounded::Pruned(_))).then(|| master.save());
                self.master_work += start.elapsed();
                bounded
            }
            None => self.ascent.climb(context, restrictions, multipliers, step_rule, tolerance),
        };
        if let Some(observation) = state.observation.take_if(|_| !matches!(bounded, Bounded::Paused(_))) {
            self.pseudo_costs.learn(observation, bounded.bound().min(context.limit()));
        }
        state.bound = state.bound.max(bounded.bound());
        bounded
    }

    /// Fixes by the node's multipliers. False if nothing is left.
    pub fn fix(&mut self, state: &mut State) -> bool {
        if self.context.shape.has_identical_blocks() {
            return true;
        }
        let tolerance = self.tolerance(state.bound);
        state.multipliers.resize(self.context.num_multipliers(), 0.0);
        self.fixer.fix(&mut self.context, &mut state.restrictions, &state.multipliers, tolerance)
    }

    pub fn solve(&mut self, mut state: State) -> Solved {
        match self.bound_and_cut(&mut state, false) {
            Bounded::Pruned(_) => return Solved::Closed("bounding"),
            Bounded::Paused(_) => return Solved::Paused(Box::new(state)),
            Bounded::Open(_) => {}
        }
        if !self.fix(&mut state) {
            return Solved::Closed("reduced-cost fixing");
        }
        let Some(chosen) = self.choose_branching(&state) else {
            let Some(columns) = self.only_solution(&state.restrictions) else { return Solved::Stuck };
            self.context.offer_whole(&columns, "branching");
            return Solved::Closed("the check of a leaf");
        };
        let child = |(holds, state)| Child {
            decision: chosen.decision,
            holds,
            state: self.child(state, chosen, holds).map(Box::new),
        };
        Solved::Branched { bound: state.bound, children: [(true, state.clone()), (false, state)].map(child) }
    }

    /// The columns of a node at which every decision is made. `None` if that still leaves a variable free.
    fn only_solution(&self, restrictions: &Restrictions) -> Option<Vec<Column>> {
        let shape = &self.context.shape;
        if restrictions.variables().iter().any(|variable| variable.lower < variable.upper) {
            return None;
        }
        let with_variables = |block: usize, items: &[u32]| {
            let further = (shape.items..).zip(restrictions.variables_of(block).iter().map(|variable| variable.lower));
            Column::new(block, items.iter().map(|&item| (item as usize, 1.0)).chain(further), &[])
        };
        if shape.has_identical_blocks() {
            let leaders = Vec::from_iter(restrictions.leaders().into_iter().map(|leader| leader as u32));
            let sets = Column::of_owners(shape, &leaders).into_iter();
            let free = sets.filter(|set| restrictions.owner(set.variables()[0] as usize).is_none());
            let columns = free.map(|set| with_variables(0, set.variables()));
            return Some(columns.chain(restrictions.taken().iter().cloned()).collect());
        }
        let mut sets = vec![Vec::new(); shape.num_blocks()];
        restrictions.owners().iter().zip(0..).for_each(|(&block, item)| sets[block as usize].push(item));
        let open = sets.iter().enumerate().filter(|&(block, _)| restrictions.use_of(block) == Use::Open);
        Some(open.map(|(block, items)| with_variables(block, items)).collect())
    }

    /// Searches depth-first for a heuristic. Returns whether it finished within `most_nodes`.
    pub fn explore(&mut self, state: State, most_nodes: u32) -> bool {
        let mut stack = vec![state];
        for _ in 0..most_nodes {
            let Some(state) = stack.pop() else { break };
            match self.solve(state) {
                Solved::Closed(_) | Solved::Stuck => {}
                Solved::Branched { children, .. } => {
                    stack.extend(children.into_iter().rev().filter_map(|child| Some(*child.state?)))
                }
                Solved::Paused(_) => return false,
            }
            if self.context.is_turn_over() {
                break;
            }
        }
        stack.is_empty()
    }

    /// Runs `work` free of the tree's target, and says also whether it improved the incumbent.
    pub fn on_behalf_of<T>(&mut self, heuristic: &'static str, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let context = &mut self.context;
        let (target, before) = (std::mem::replace(&mut context.target, f64::INFINITY), context.improvements);
        (context.heuristic, context.turn) = (Some(heuristic), Stopwatch::start());
        context.update_cutoff();
        let result = work(self);
        (self.context.target, self.context.heuristic) = (target, None);
        (result, self.context.improvements > before)
    }
}
