//! Branch-and-bound on one thread: depth-first plunges, started in best-bound order.

mod assist;
mod base;
mod cutting;
mod frontier;
mod node;
mod plunge;
mod root;

use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Instant;

use pleach_model::knowledge::{Cut, PseudoCost, Restart, Tally};
use pleach_model::node::Node;
use rand::Rng;

use crate::branch::Reliability;
use crate::cuts::Cutter;
use crate::heuristics::Heuristics;
use crate::job::{Epoch, Job, Signals, Stage};
use crate::workspace::Workspace;
use base::Base;
use cutting::NodeCutting;
use frontier::Open;
use node::Payoff;
use plunge::Plunge;
use root::RootPhase;

/// Why [`Search::run`] returned. The frontier is whole at every pause.
#[derive(Clone, Debug, PartialEq)]
pub enum Pause {
    /// No node is left.
    Exhausted,
    /// A signal came, or the nodes allowed are done.
    Interrupted,
    /// The root's LP is solved, which is worth a report.
    FirstBound,
    /// The objective falls without end from the job's incumbent.
    Unbounded,
    /// The search would do better on a new model.
    Restart(Restart),
    Failed(String),
}

/// What a search has done since it was last asked.
#[derive(Clone, Debug)]
pub struct Progress {
    pub nodes: u64,
    /// The objective of the solution that the pruning relied on.
    pub cutoff: f64,
    /// The least bound of what was set aside only because of the gap.
    pub gap_floor: f64,
    pub root_bound: Option<f64>,
    pub pseudo_costs: Vec<(u32, PseudoCost)>,
    pub cuts: Vec<Cut>,
    /// The ids of pooled cuts that entered the LP.
    pub cuts_used: Vec<u64>,
    pub tally: Tally,
}

pub struct Search {
    workspace: Workspace,
    rule: Reliability,
    heuristics: Heuristics,
    cutter: Cutter,
    cutting: NodeCutting,
    queue: BinaryHeap<Open>,
    plunge: Option<Plunge>,
    base: Base,
    root_phase: RootPhase,
    root_bound: Option<f64>,
    /// Whether this thread has run HiGHS's root.
    has_harvested: bool,
    /// Whether the base has changed since a restart was last considered.
    may_restart: bool,
    propagation: Payoff,
    /// Totals since the search began.
    nodes: u64,
    plunges: u64,
    setup_work: u64,
    /// The LP work when the first node of the plunge was solved, and when the heuristics have their next turn.
    first_solved_work: u64,
    next_heuristic_work: u64,
    /// The totals of nodes and pivots at the last report, and the seconds spent running since.
    reported: (u64, u64),
    seconds: f64,
}

impl Search {
    /// Presolves if no other thread has. `None` if stopped. Each thread of a job has its own `stream`.
    pub fn new(job: Arc<Job>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Self> {
        let (stage, seconds) = epoch.stage(&job, &signals)?;
        let seed = pleach_model::knowledge::fingerprint([job.options.seed, stream]);
        let mut search = Self::on(Workspace::new(job, stage, signals, seed));
        search.workspace.tally.spend("presolve", seconds);
        search.seconds = seconds;
        Some(search)
    }

    fn on(workspace: Workspace) -> Self {
        Self {
            rule: Reliability::default(),
            heuristics: Heuristics::new(&workspace),
            cutter: Cutter::new(&workspace.region.problem),
            cutting: NodeCutting::default(),

            has_harvested: false,
            may_restart: false,
            queue: BinaryHeap::new(),
            plunge: None,
            base: Base::default(),
            root_phase: RootPhase::default(),
            root_bound: None,
            propagation: Payoff::default(),
            nodes: 0,
            plunges: 0,
            setup_work: 0,
            first_solved_work: 0,
            next_heuristic_work: 0,
            reported: (0, 0),
            seconds: 0.0,
            workspace,
        }
    }

    /// Identifies the model searched. Nodes and cuts mean the same only to searches that agree on it.
    pub fn fingerprint(&self) -> u64 {
        self.workspace.region.problem.linear.fingerprint()
    }

    pub fn width(&self) -> usize {
        self.workspace.region.problem.width()
    }

    /// The nodes solved since the search began.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// Whether moving a node to another thread costs next to nothing.
    pub fn has_light_nodes(&self) -> bool {
        self.workspace.lp.is_dense()
    }

    /// Solves up to `most_nodes` nodes.
    pub fn run(&mut self, most_nodes: u64) -> Pause {
        let (start, last_node) = (Instant::now(), self.nodes.saturating_add(most_nodes));
        let pause = loop {
            if let Some(fault) = &self.workspace.fault {
                break Pause::Failed(fault.clone());
            }
            if self.plunge.is_none() && self.queue.is_empty() {
                break Pause::Exhausted;
            }
            let Workspace { signals, nesting, .. } = &self.workspace;
            if self.nodes >= last_node || signals.should_stop() || nesting.is_none() && signals.wants_attention() {
                break Pause::Interrupted;
            }
            self.workspace.update_cutoff();
            if let Err(pause) = if self.plunge.is_some() { self.advance() } else { self.start_plunge() } {
                break pause;
            }
        };
        self.seconds += start.elapsed().as_secs_f64();
        pause
    }

    pub fn take_progress(&mut self) -> Progress {
        let workspace = &mut self.workspace;
        let totals = (self.nodes, workspace.lp.effort().pivots);
        let (nodes, pivots) = std::mem::replace(&mut self.reported, totals);
        let mut tally = std::mem::take(&mut workspace.tally);
        tally.pivots += totals.1 - pivots;
        let charged: f64 = tally.seconds.values().sum();
        tally.spend("nodes", (std::mem::take(&mut self.seconds) - charged).max(0.0));
        Progress {
            nodes: totals.0 - nodes,
            cutoff: workspace.cutoff.incumbent,
            gap_floor: workspace.gap_floor,
            root_bound: self.root_bound.take(),
            pseudo_costs: workspace.pseudo_costs.take_unreported(),
            cuts: std::mem::take(&mut workspace.published),
            cuts_used: std::mem::take(&mut self.cutter.pool.used),
            tally,
        }
    }
}

/// Searches a heuristic's sub-problem within limits, and says whether the incumbent improved meanwhile.
pub(crate) fn search_briefly(
    outer: &mut Workspace,
    stage: Arc<Stage>,
    heuristic: &'static str,
    nodes: u64,
    seconds: f64,
) -> bool {
    let mut workspace =
        Workspace::new(Arc::clone(&outer.job), stage, Arc::clone(&outer.signals), outer.random.random());
    workspace.nesting = Some(outer.nesting.map_or((heuristic, 1), |(outermost, depth)| (outermost, depth + 1)));
    let mut search = Search::on(workspace);
    search.add(vec![Node::root()]);
    while search.run(16) == Pause::Interrupted && !outer.signals.should_stop() {
        if search.nodes >= nodes || search.workspace.started.elapsed().as_secs_f64() > seconds {
            break;
        }
    }
    outer.tally.pivots += search.workspace.lp.effort().pivots + search.workspace.tally.pivots;
    outer.improvements += search.workspace.improvements;
    outer.update_cutoff();
    search.workspace.improvements > 0
}
