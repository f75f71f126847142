//! Branch-and-cut: the relaxation that bounds a node by an LP, with the plug-ins that tighten it.

mod assist;
mod base;
mod cutting;
mod first_lp;
mod highs_root;
mod last_resort;
mod node;
mod paths;
mod pure_lp;
mod root;
mod root_start;
mod separation;
mod start;
mod sub_mip;
#[cfg(test)]
mod tests;
pub mod workspace;

use std::ops::Range;
use std::sync::Arc;

use pleach_clock::Work;
use pleach_model::knowledge::{TreeOrigin, fingerprint};
use pleach_model::node::{BoundChange, Node, Path};

use crate::branch::{self, Brancher, Child};
use crate::heuristics::{self, Schedule, WithoutLp};
use crate::job::{Epoch, Job, Searchable};
use crate::state::{Heuristics, Pause, Probe, Progress, Signals, TreeSearch};
use crate::tree::{Prepared, Relaxation, Room, Subtree, Tree, Visit};
use assist::Assisting;
use base::Base;
use cutting::NodeCutting;
#[cfg(test)]
pub use highs_root::highs_root_cuts;
use last_resort::Drift;
use node::Payoff;
use root::RootPhase;
use root_start::RootExchange;
use separation::Separation;
pub use sub_mip::solve_briefly;
use workspace::{WarmStart, Workspace};

/// With a tableau, a plunge gets this many times the work of starting one.
const DENSE_PLUNGE_MULTIPLE: f64 = 70.0;
/// The memory that the stack's saved LPs may take: with a tableau, and without, where a queued node keeps its basis.
const STACK_BYTES: (usize, usize) = (64 << 20, 12 << 20);
/// Over integer columns with no bounds, a plunge need never come back by itself.
const LONGEST_WALK: usize = 100;

/// The LP work that plunges get: a multiple of the average cost of starting one.
#[derive(Default)]
struct PlungeBudget {
    plunges: u64,
    setup_work: Work,
    /// The LP work when the present plunge began. Once its first LP is solved, that at which it ends.
    start: Work,
    end: Option<Work>,
}

pub struct LinearRelaxation {
    workspace: Workspace,
    branchers: Vec<Box<dyn Brancher>>,
    heuristics: Schedule,
    /// Until the root's LP is solved.
    without_lp: Option<WithoutLp>,
    separation: Separation,
    cutting: NodeCutting,
    propagation: Payoff,
    drift: Drift,
    budget: PlungeBudget,
    base: Base,
    root_phase: RootPhase,
    root_bound: Option<f64>,
    root: RootExchange,
    assisting: Assisting,
    /// Whether the base has changed since a restart was last considered.
    may_restart: bool,
    /// Whether it was given the root, and has yet to run out of nodes.
    had_root: bool,
    /// The nodes visited since the search began.
    nodes: u64,
    /// The LP work at which the heuristics have their next turn.
    next_heuristic_work: Work,
    reported_pivots: u64,
}

impl Searchable for Job {
    fn incumbent(&self) -> f64 {
        self.incumbent.objective()
    }

    fn accept(&self, values: &[f64], _: &Epoch) -> Option<f64> {
        self.take_solution(values)
    }

    fn doubt(&self, tree: &TreeOrigin) -> Option<&'static str> {
        self.doubt_about(tree)
    }

    fn search(self: Arc<Self>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Box<dyn TreeSearch>> {
        let (stage, seconds) = epoch.stage(&self, &signals)?;
        let seed = fingerprint([self.options.seed, stream]);
        let mut workspace = Workspace::new(self, stage, signals, seed, None);
        workspace.tally.spend("presolve", seconds);
        let is_wanted = workspace.job.options.settings.heuristics
            && workspace.profile.heuristics == Heuristics::All
            && workspace.mip.integers().next().is_some();
        // Streams count from 1, which the root's thread has.
        let without_lp = is_wanted.then(|| WithoutLp::new(stream.saturating_sub(1) as u32));
        Some(Box::new(Tree::new(LinearRelaxation { without_lp, ..LinearRelaxation::new(workspace) })))
    }
}

impl LinearRelaxation {
    fn new(workspace: Workspace) -> Self {
        let (own, depth) = (workspace.own_plugins(), workspace.nesting.map_or(0, |(_, depth)| depth));
        let own_heuristics = own.iter().filter(|_| depth == 0).flat_map(|own| &own.heuristics).map(|make| make());
        let mut heuristics = heuristics::list(workspace.profile.heuristics, depth, own_heuristics.collect());
        heuristics.retain(|_| workspace.job.options.settings.heuristics && workspace.mip.integers().next().is_some());
        Self {
            branchers: own.iter().flat_map(|own| &own.branchers).map(|make| make()).chain(branch::general()).collect(),
            heuristics: Schedule::new(heuristics),
            without_lp: None,
            separation: Separation::new(&workspace),
            cutting: NodeCutting::default(),
            propagation: Payoff::default(),
            drift: Drift::default(),
            budget: PlungeBudget::default(),
            base: Base::default(),
            root_phase: RootPhase::default(),
            root_bound: None,
            root: RootExchange::default(),
            assisting: Assisting::default(),
            may_restart: false,
            had_root: false,
            nodes: 0,
            next_heuristic_work: 0,
            reported_pivots: 0,
            workspace,
        }
    }

    /// Runs the next heuristic that is within its budget, with the budgets multiplied by `generosity`.
    /// Returns whether one ran, in which case the LP must be solved again before it is read.
    fn run_heuristic(&mut self, generosity: f64) -> bool {
        let workspace = &mut self.workspace;
        let Some(turn) = self.heuristics.next_turn(workspace, workspace.clock.elapsed(), generosity) else {
            return false;
        };
        turn.take(|heuristic, budget| {
            let (level, improvements) = (workspace.level(), workspace.improvements);
            workspace.push();
            let (has_tried, _) = workspace.timed("heuristics", |workspace| heuristic.run(workspace, budget));
            workspace.pop_to(level);
            (has_tried, workspace.improvements > improvements)
        });
        true
    }

    /// Sets the plunge's budget, given the LP work when its first node was solved. The multiple grows with the tree,
    /// to keep the queue short.
    fn set_plunge_budget(&mut self, solved_at: Work, is_root: bool) {
        let (budget, Workspace { lp, profile, .. }) = (&mut self.budget, &self.workspace);
        budget.plunges += 1;
        budget.setup_work += if is_root { 0 } else { solved_at.saturating_sub(budget.start) };
        let multiple = if lp.is_dense() { DENSE_PLUNGE_MULTIPLE } else { profile.plunge_multiple };
        let multiple = multiple * (1.0 + (budget.plunges as f64).sqrt() / 100.0);
        budget.end = Some(lp.effort().work + (multiple * (budget.setup_work / budget.plunges) as f64) as Work);
    }
}

impl Relaxation for LinearRelaxation {
    type Step = Child;
    type WarmStart = Box<WarmStart>;

    fn fingerprint(&self) -> u64 {
        self.workspace.mip.linear.fingerprint()
    }

    fn num_cols(&self) -> usize {
        self.workspace.mip.num_cols()
    }

    fn has_light_nodes(&self) -> bool {
        self.workspace.lp.is_dense()
    }

    #[inline]
    fn signals(&self) -> &Signals {
        &self.workspace.signals
    }

    #[inline]
    fn should_pause(&self) -> bool {
        let Workspace { signals, nesting, clock, most_work, .. } = &self.workspace;
        signals.should_stop()
            || if nesting.is_none() { signals.wants_attention() } else { clock.elapsed() > *most_work }
    }

    #[inline]
    fn rules_out(&mut self, bound: f64) -> bool {
        self.workspace.update_cutoff();
        self.workspace.rules_out(bound)
    }

    fn prepare(&mut self, next: &Node) -> Result<Prepared, Pause> {
        self.workspace.check_audit()?;
        self.had_root |= next.depth == 0;
        self.without_lp.take_if(|_| next.depth > 0);
        let prepared = if next.depth == 0 { self.advance_root()? } else { self.prepare_like_any_node()? };
        if let Prepared::Ready { .. } = prepared {
            self.consider_restart(base::FIXED_OTHERWISE)?;
        }
        Ok(prepared)
    }

    fn enter(&mut self, node: &Node, start: Option<Self::WarmStart>) -> Result<Option<Path>, Pause> {
        let workspace = &mut self.workspace;
        (self.budget.start, self.budget.end) = (workspace.lp.effort().work, None);
        workspace.pseudo_costs.follow(&workspace.stage.board);
        workspace.push();
        let path = paths::follow(workspace, &node.path);
        match (&path, start) {
            (None, _) => workspace.pop(),
            (_, Some(start)) => workspace.resume(&start),
            _ => {}
        }
        Ok(path)
    }

    #[inline]
    fn visit(&mut self, node: &mut Subtree<Child>) -> Result<Visit<Child>, Pause> {
        self.workspace.check_audit()?;
        self.workspace.update_cutoff();
        if self.workspace.mip.has_open_integers && self.is_drifting(node.depth) && self.solve_by_other_means()? {
            return Ok(Visit::AllClosed { nodes: 1 });
        }
        let (is_first, mut solved_at) = (self.budget.end.is_none(), 0);
        let visit = self.solve_node(node, is_first.then_some(&mut solved_at))?;
        self.nodes += 1;
        if is_first {
            self.set_plunge_budget(solved_at, node.depth == 0);
        }
        Ok(visit)
    }

    #[inline]
    fn room(&self, waiting: usize) -> Room {
        let Workspace { mip, lp, region, .. } = &self.workspace;
        if mip.has_open_integers && waiting > LONGEST_WALK + mip.num_cols() {
            Room::None
        } else if waiting * lp.level_bytes(region) < if lp.is_dense() { STACK_BYTES.0 } else { STACK_BYTES.1 } {
            Room::Stack
        } else {
            Room::Queue
        }
    }

    #[inline]
    fn push(&mut self) {
        self.workspace.push();
    }

    #[inline]
    fn pop(&mut self) {
        self.workspace.pop();
    }

    #[inline]
    fn is_plunge_over(&self) -> bool {
        self.budget.end.is_some_and(|end| self.workspace.lp.effort().work > end)
    }

    fn warm_start(&mut self, _: Option<Child>) -> Option<Self::WarmStart> {
        // A tableau reaches any node from the base faster than it is rebuilt.
        (!self.base.is_dense).then(|| Box::new(self.workspace.warm_start()))
    }

    #[inline]
    fn mark(&self) -> usize {
        self.workspace.region.domain.trail().len()
    }

    fn changes(&self, marks: Range<usize>) -> Vec<BoundChange> {
        paths::lasting_changes(&self.workspace.region.domain.trail()[marks])
    }

    fn encode(&self, child: &Child) -> Vec<BoundChange> {
        child.decision.changes(&self.workspace.mip).collect()
    }

    fn finish(&mut self) -> Result<(), Pause> {
        if std::mem::take(&mut self.had_root) {
            self.look_within_tolerance();
        }
        self.workspace.check_audit()
    }

    fn assist(&mut self, turn: u32) -> bool {
        self.take_assisting_step(turn)
    }

    fn has_news(&self) -> bool {
        !self.workspace.published.is_empty() || self.root.unreported.is_some()
    }

    fn take_progress(&mut self) -> Progress {
        let workspace = &mut self.workspace;
        let (mut tally, pivots) = (std::mem::take(&mut workspace.tally), workspace.lp.effort().pivots);
        tally.pivots += pivots - std::mem::replace(&mut self.reported_pivots, pivots);
        Progress {
            cutoff: workspace.cutoff.incumbent,
            gap_floor: workspace.gap_floor,
            root_bound: self.root_bound.take(),
            root: self.root.unreported.take(),
            pseudo_costs: workspace.pseudo_costs.take_unreported(),
            cuts: std::mem::take(&mut workspace.published),
            cuts_used: std::mem::take(&mut self.separation.pool.used),
            tally,
            ..Progress::default()
        }
    }
}
