//! The node solver under the tree. Each child carries its whole state, so the stack holds only decisions.

use std::sync::Arc;
use std::time::Duration;

use pleach_clock::Stopwatch;
use pleach_model::knowledge::fingerprint;
use pleach_model::node::{BoundChange, Node, Path};

use super::PricedJob;
use super::audit::KnownOptimum;
use super::context::{Bounded, Context};
use super::root::{self, Root};
use super::scheduler::Scheduler;
use super::solver::{Child, Solved, Solver, State};
use super::targets::{Range, Targets};
use crate::price::Decision;
use crate::state::{Board, Pause, Progress, Signals};
use crate::tree::{Prepared, Relaxation, Subtree, Visit};

/// How often a thread without nodes looks for the root's multipliers.
const POLLING: Duration = Duration::from_micros(500);

pub struct PricedRelaxation {
    solver: Solver,
    scheduler: Scheduler,
    targets: Targets,
    known_optimum: Option<KnownOptimum>,
    root: Option<Root>,
    /// The node in hand once it is entered or paused, which is the root until that is bounded.
    state: Option<State>,
    /// The decisions down to the node in hand, how many there were at each push, and the costs that its tree holds.
    decisions: Vec<(Decision, bool)>,
    marks: Vec<usize>,
    range: Range,
    nodes: u64,
    searched: Stopwatch,
    /// For the next report.
    root_bound: Option<f64>,
    multipliers: Vec<f64>,
}

impl PricedRelaxation {
    pub fn new(job: Arc<PricedJob>, board: Arc<Board>, signals: Arc<Signals>, stream: u64) -> Self {
        let seed = fingerprint([job.options.seed, stream]);
        Self {
            known_optimum: KnownOptimum::of(&job),
            solver: Solver::new(Context::new(job, board, signals), fingerprint([seed])),
            scheduler: Scheduler::new(seed),
            targets: Targets::default(),
            root: None,
            state: None,
            decisions: Vec::new(),
            marks: Vec::new(),
            range: Range::ALL,
            nodes: 0,
            searched: Stopwatch::start(),
            root_bound: None,
            multipliers: Vec::new(),
        }
    }

    /// Bounds the root for one turn.
    fn advance_root(&mut self) -> Result<Prepared, Pause> {
        let is_first = self.solver.context.board.multipliers().is_none();
        let state = self.state.get_or_insert_with(|| root::first_state(&mut self.solver));
        if !self.solver.context.job.options.settings.search {
            return Err(Pause::without_search());
        }
        (self.solver.context.target, self.solver.context.turn) = (f64::INFINITY, Stopwatch::start());
        let bounded = self.solver.bound_and_cut(state, true);
        let context = &mut self.solver.context;
        let (bound, shown) = (context.round_up(state.bound), state.bound.min(context.cutoff.incumbent));
        self.known_optimum.iter().try_for_each(|known| known.check_bound(context, bound))?;
        self.root_bound = (shown <= context.ceiling() && shown.is_finite()).then_some(shown);
        let Some(state) = self.state.take_if(|_| !matches!(bounded, Bounded::Paused(_))) else {
            return Ok(Prepared::Unfinished { bound, is_news: false });
        };
        if is_first {
            self.multipliers = state.multipliers[..context.shape.items].to_vec();
            context.board.post_multipliers(&self.multipliers);
        }
        self.solver.root_bound = state.bound;
        self.root = Some(Root::new(state, std::mem::take(&mut context.point)));
        Ok(match bounded {
            Bounded::Pruned(_) => Prepared::Closed { nodes: u64::from(is_first) },
            _ => Prepared::Unfinished { bound, is_news: is_first },
        })
    }

    fn run_heuristic(&mut self) -> bool {
        let Some(root) = self.root.as_ref().filter(|_| self.solver.context.job.options.settings.heuristics) else {
            return false;
        };
        self.scheduler.run_next(&mut self.solver, root, self.searched.elapsed())
    }

    /// The known optimum, if it lies under the node in hand.
    fn watched(&self) -> Option<&KnownOptimum> {
        self.known_optimum.as_ref().filter(|known| known.is_under(&self.decisions, self.range))
    }

    fn close(&self, step: &str) -> Result<Visit<Child>, Pause> {
        self.watched().iter().try_for_each(|known| known.lose(&self.solver.context, step))?;
        Ok(Visit::Closed)
    }

    fn raise(&self, node: &mut Subtree<Child>, bound: f64) -> Result<(), Pause> {
        (node.bound, node.estimate) = (node.bound.max(self.solver.context.round_up(bound)), bound);
        self.watched().iter().try_for_each(|known| known.check_bound(&self.solver.context, node.bound))
    }
}

impl Relaxation for PricedRelaxation {
    type Step = Child;
    type WarmStart = Box<State>;

    fn fingerprint(&self) -> u64 {
        let layout = &self.solver.context.job.layout;
        let further = (!layout.has_only_items()).then_some(layout.linking.variables.len());
        fingerprint(
            [layout.shape.items, layout.shape.num_blocks()].into_iter().chain(further).map(|count| count as u64),
        )
    }

    fn num_cols(&self) -> usize {
        Decision::num_indices(&self.solver.context.job.layout)
    }

    fn signals(&self) -> &Signals {
        &self.solver.context.signals
    }

    /// Open nodes may belong to different trees, so no target counts here.
    fn rules_out(&mut self, bound: f64) -> bool {
        self.solver.context.target = f64::INFINITY;
        self.solver.context.update_cutoff();
        self.solver.context.rules_out(bound)
    }

    fn prepare(&mut self, next: &Node) -> Result<Prepared, Pause> {
        let Some(root) = &self.root else { return self.advance_root() };
        let bound = self.solver.context.round_up(root.state.bound);
        if next.bound < bound {
            return Ok(Prepared::Unfinished { bound, is_news: false });
        }
        if next.depth > 0 {
            return Ok(Prepared::Ready { bound });
        }
        self.solver.context.target = f64::INFINITY;
        let (node, deferred) = self.targets.begin_tree(&self.solver, next, self.nodes);
        Ok(Prepared::Replaced { node, deferred })
    }

    fn enter(&mut self, node: &Node, start: Option<Box<State>>) -> Result<Option<Path>, Pause> {
        let context = &self.solver.context;
        let changes =
            node.path.changes().filter(|change| change.column as usize != Decision::objective_index(&context.shape));
        let decisions: Option<_> = changes.map(|change| Decision::decode(change, &context.job.layout)).collect();
        self.decisions =
            decisions.ok_or_else(|| Pause::Failed("a node holds a decision that this problem does not have".into()))?;
        (self.range, self.state) = (Range::of(node, &context.shape), start.map(|state| *state));
        self.push();
        Ok(Some(node.path.clone()))
    }

    fn visit(&mut self, node: &mut Subtree<Child>) -> Result<Visit<Child>, Pause> {
        self.solver.pseudo_costs.follow(&self.solver.context.board);
        if self.nodes > 1 && self.scheduler.is_due(self.searched.elapsed()) {
            self.run_heuristic();
        }
        let context = &mut self.solver.context;
        context.update_cutoff();
        (context.target, context.turn) = (self.range.target, Stopwatch::start());
        self.nodes += 1;
        let state = match node.step.take() {
            Some(Child { decision, holds, state }) => {
                self.decisions.push((decision, holds));
                state.map(|state| *state)
            }
            None => self.state.take().or_else(|| self.root.as_mut()?.descendant(&mut self.solver, &self.decisions)),
        };
        let Some(state) = state else { return self.close("reduced-cost fixing") };
        if let Some(known) = self.watched().filter(|known| !known.is_kept_by(&state.restrictions)) {
            known.lose(&self.solver.context, "reduced-cost fixing")?;
        }
        if self.solver.context.rules_out(node.bound) {
            return self.close("its parent's bound");
        }
        match self.solver.solve(state) {
            Solved::Closed(step) => self.close(step),
            Solved::Stuck => Err(Pause::Failed("a node is still open though every decision in it is made".into())),
            Solved::Paused(state) => {
                self.raise(node, state.bound)?;
                (self.state, self.nodes) = (Some(*state), self.nodes - 1);
                Err(Pause::Interrupted)
            }
            Solved::Branched { bound, children } => {
                self.raise(node, bound)?;
                Ok(Visit::Branch(children.map(|child| (child, 0.0))))
            }
        }
    }

    fn push(&mut self) {
        self.marks.push(self.decisions.len());
    }

    fn pop(&mut self) {
        self.decisions.truncate(self.marks.pop().unwrap_or(0));
    }

    /// Ascent stays depth-first. The master's nodes are dear, so after a dead end it goes to the least bound.
    fn is_plunge_over(&self) -> bool {
        self.solver.master.is_some()
    }

    fn warm_start(&mut self, step: Option<Child>) -> Option<Box<State>> {
        step?.state
    }

    fn mark(&self) -> usize {
        self.decisions.len()
    }

    fn changes(&self, marks: std::ops::Range<usize>) -> Vec<BoundChange> {
        self.decisions[marks]
            .iter()
            .map(|&(decision, holds)| decision.encode(holds, &self.solver.context.shape))
            .collect()
    }

    fn encode(&self, child: &Child) -> Vec<BoundChange> {
        vec![child.decision.encode(child.holds, &self.solver.context.shape)]
    }

    fn assist(&mut self, _turn: u32) -> bool {
        // Heuristics set out from the root's multipliers, which another thread is finding.
        if self.root.is_none() && self.solver.context.board.multipliers().is_none() {
            std::thread::sleep(POLLING);
            return !self.should_pause();
        }
        !self.should_pause() && if self.root.is_none() { self.advance_root().is_ok() } else { self.run_heuristic() }
    }

    fn take_progress(&mut self) -> Progress {
        let Solver { context, master, pseudo_costs, .. } = &mut self.solver;
        let mut tally = std::mem::take(&mut context.tally);
        tally.pivots += master.as_mut().map_or(0, |master| master.take_pivots());
        Progress {
            cutoff: context.cutoff.incumbent,
            gap_floor: context.gap_floor,
            root_bound: self.root_bound.take(),
            pseudo_costs: pseudo_costs.take_unreported(),
            columns: master.as_mut().map(|master| master.take_published()).unwrap_or_default(),
            multipliers: std::mem::take(&mut self.multipliers),
            tally,
            ..Progress::default()
        }
    }
}
