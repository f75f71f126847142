//! The branch-and-price tree on one thread.

mod audit;
mod frontier;
mod root;
mod targets;

use std::sync::Arc;
use std::time::Instant;

use pleach_model::node::Node;

use super::ascent::Pace;
use super::context::Context;
use super::heuristics::{Heuristics, Root};
use super::solver::{NODE_STEPS, Solved, Solver, State};
use super::{Decision, PriceJob, Restrictions};
use crate::state::{Board, Signals};
use crate::state::{Pause, Progress, TreeSearch};
use targets::Targets;

/// An open node. One that came from elsewhere has no state until its turn.
struct Open {
    node: Node,
    /// The limit of its tree; see `targets`.
    target: f64,
    state: Option<State>,
}

pub struct PriceSearch {
    solver: Solver,
    heuristics: Heuristics,
    /// The last is the next, except that after a dead end the master goes to the least bound.
    stack: Vec<Open>,
    is_plunging: bool,
    targets: Targets,
    root: Option<Root>,
    /// The root while it is being solved.
    unfinished_root: Option<State>,
    /// What the root's multipliers fix under a limit, and that limit. `None` within if they leave nothing.
    base: Option<(f64, Option<Restrictions>)>,
    /// For the next report.
    root_bound: Option<f64>,
    multipliers: Vec<f64>,
    nodes: u64,
    reported_nodes: u64,
    /// Spent running: in all, and since the last report.
    seconds: [f64; 2],
}

impl PriceSearch {
    pub fn new(job: Arc<PriceJob>, board: Arc<Board>, signals: Arc<Signals>, stream: u64) -> Self {
        Self {
            solver: Solver::new(Context::new(job, board, signals, stream)),
            heuristics: Heuristics::new(),
            stack: Vec::new(),
            is_plunging: false,
            targets: Targets::default(),
            root: None,
            unfinished_root: None,
            base: None,
            root_bound: None,
            multipliers: Vec::new(),
            nodes: 0,
            reported_nodes: 0,
            seconds: [0.0; 2],
        }
    }

    fn next_open(&mut self) -> Option<Open> {
        if self.solver.master.is_some() && !self.is_plunging && !self.solver.context.signals.is_depth_first() {
            let best = (0..self.stack.len()).max_by_key(|&place| &self.stack[place].node)?;
            return Some(self.stack.remove(best));
        }
        self.stack.pop()
    }

    /// The state of a node from its decisions alone. `None` if it has no solution below the limit.
    fn rebuild(&mut self, node: &Node) -> Result<Option<State>, Pause> {
        let (Some(root), limit) = (&self.root, self.solver.context.limit()) else { return Ok(None) };
        if self.base.as_ref().is_none_or(|(known, _)| *known != limit) {
            let mut state = root.state.clone();
            self.solver.context.pricer.restrict(&state.restrictions);
            self.base = Some((limit, self.solver.fix(&mut state).map(|_| state.restrictions)));
        }
        let Some((_, Some(mut restrictions))) = self.base.clone() else { return Ok(None) };
        for decision in targets::decisions_of(node, self.solver.context.shape) {
            let unknown = || Pause::Failed("a node holds a decision that this problem does not have".into());
            let (decision, holds) = decision.ok_or_else(unknown)?;
            if !restrictions.decide(decision, holds) {
                return Ok(None);
            }
        }
        // It sets out from the root's multipliers, not its parent's.
        let pace = Pace::node(4 * NODE_STEPS);
        let basis = root.state.basis.clone().filter(|_| node.depth <= 1);
        Ok(Some(State { restrictions, pace, basis, lesson: None, ..root.state.clone() }))
    }

    fn step(&mut self) -> Result<(), Pause> {
        if self.root.is_none() {
            return self.advance_root();
        }
        let Some(Open { node, target, state }) = self.next_open() else { return Ok(()) };
        let watched = self.watched_optimum(&node);
        let context = &mut self.solver.context;
        context.update_cutoff();
        (context.target, self.is_plunging) = (target, false);
        if context.rules_out(node.bound) {
            return self.audit(watched, "its parent's bound");
        }
        if node.depth == 0 {
            self.begin_tree(node);
            return Ok(());
        }
        self.nodes += 1;
        let state = if state.is_some() { state } else { self.rebuild(&node)? };
        let Some(state) = state else { return self.audit(watched, "reduced-cost fixing at the root") };
        let bound = |context: &Context, state: &State| node.bound.max(context.round_up(state.bound));
        match self.solver.solve(state) {
            Solved::Closed(step) => self.audit(watched, step),
            Solved::Paused(state) => {
                let node = Node { bound: bound(&self.solver.context, &state), ..node };
                self.stack.push(Open { node, target, state: Some(*state) });
                (self.nodes, self.is_plunging) = (self.nodes - 1, true);
                Ok(())
            }
            Solved::Branched(children) => {
                let is_held =
                    |owners: &Vec<u32>| children.iter().any(|child| child.2.restrictions.holds_solution(owners));
                self.audit(watched.filter(|owners| !is_held(owners)), "reduced-cost fixing")?;
                let context = &self.solver.context;
                self.is_plunging = !children.is_empty();
                self.stack.extend(children.into_iter().map(|(decision, holds, state)| {
                    let path = node.path.then([decision.encode(holds, &context.shape)]);
                    let node =
                        Node { path, bound: bound(context, &state), estimate: state.bound, depth: node.depth + 1 };
                    Open { node, target, state: Some(state) }
                }));
                Ok(())
            }
        }
    }

    fn run_heuristic(&mut self) -> bool {
        let is_wanted = self.solver.context.job.options.settings.heuristics;
        self.root.as_ref().is_some_and(|root| is_wanted && self.heuristics.run_next(&mut self.solver, root))
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.solver.context.resumed = Instant::now();
        let result = work(self);
        let seconds = self.solver.context.resumed.elapsed().as_secs_f64();
        self.seconds = self.seconds.map(|total| total + seconds);
        result
    }
}

impl TreeSearch for PriceSearch {
    fn fingerprint(&self) -> u64 {
        let shape = &self.solver.context.shape;
        pleach_model::knowledge::fingerprint([shape.jobs as u64, shape.blocks() as u64])
    }

    fn width(&self) -> usize {
        Decision::width(&self.solver.context.shape)
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }

    fn has_light_nodes(&self) -> bool {
        false
    }

    fn add(&mut self, nodes: Vec<Node>) {
        self.receive(nodes);
    }

    fn run(&mut self, most_nodes: u64) -> Pause {
        let last_node = self.nodes.saturating_add(most_nodes);
        self.solver.pseudo_costs.follow(&self.solver.context.board);
        self.timed(|search| {
            loop {
                if search.stack.is_empty() && !search.resume_deferred() {
                    return Pause::Exhausted;
                }
                let context = &search.solver.context;
                if search.nodes >= last_node || context.signals.should_stop() || context.signals.wants_attention() {
                    return Pause::Interrupted;
                }
                let seconds = search.seconds[0] + context.resumed.elapsed().as_secs_f64();
                if search.nodes > 1 && search.heuristics.are_due(seconds) {
                    search.run_heuristic();
                }
                if let Err(pause) = search.step() {
                    return pause;
                }
            }
        })
    }

    fn assist(&mut self, _turn: u32) -> bool {
        self.timed(|search| {
            let signals = Arc::clone(&search.solver.context.signals);
            let goes_on = || !signals.wants_attention() && !signals.should_stop();
            // Heuristics set out from the root's multipliers, which another thread is finding.
            if search.root.is_none() && search.solver.context.board.multipliers().is_none() {
                std::thread::sleep(std::time::Duration::from_micros(500));
                return goes_on();
            }
            goes_on()
                && if search.root.is_none() {
                    search.advance_root() != Err(Pause::Exhausted)
                } else {
                    search.run_heuristic()
                }
        })
    }

    fn has_news(&self) -> bool {
        false
    }

    fn bound(&self) -> f64 {
        self.stack.iter().fold(f64::INFINITY, |least, open| least.min(open.node.bound))
    }

    fn frontier(&mut self) -> Vec<Node> {
        self.stack.iter().map(|open| open.node.clone()).chain(self.targets.held.clone()).collect()
    }

    fn split(&mut self) -> Vec<Node> {
        self.give_half()
    }

    fn shed(&mut self, keep: usize) -> Vec<Node> {
        self.give_worst(keep)
    }

    fn clear(&mut self) {
        self.stack.clear();
        self.targets.held = None;
        self.targets.deferred.clear();
    }

    fn take_progress(&mut self) -> Progress {
        let Solver { context, master, pseudo_costs, .. } = &mut self.solver;
        let mut tally = std::mem::take(&mut context.tally);
        tally.pivots += master.as_mut().map_or(0, |master| master.take_pivots());

        let charged: f64 = tally.seconds.values().sum();
        tally.spend("nodes", (std::mem::take(&mut self.seconds[1]) - charged).max(0.0));
        Progress {
            nodes: self.nodes - std::mem::replace(&mut self.reported_nodes, self.nodes),
            cutoff: context.cutoff.incumbent,
            gap_floor: context.gap_floor,
            root_bound: self.root_bound.take(),
            pseudo_costs: pseudo_costs.take_unreported(),
            columns: master.as_mut().map(|master| std::mem::take(&mut master.published)).unwrap_or_default(),
            multipliers: std::mem::take(&mut self.multipliers),
            deferred: std::mem::take(&mut self.targets.deferred),
            tally,
            ..Progress::default()
        }
    }
}
