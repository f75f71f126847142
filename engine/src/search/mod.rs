//! Branch-and-bound on one thread: depth-first plunges, started in best-bound order.

mod assist;
mod base;
mod cutting;
mod frontier;
mod last_resort;
mod node;
mod plunge;
mod root;

use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use pleach_model::Model;
use pleach_model::node::Node;
use rand::Rng;

use crate::branch::Reliability;
use crate::cuts::Cutter;
use crate::heuristics::Heuristics;
use crate::job::{Epoch, Event, Job, Options, Signals, Stage, lock};
use crate::workspace::Workspace;
use crate::{Pause, Progress, TreeSearch};
use base::Base;
use cutting::NodeCutting;
use frontier::Open;
use last_resort::Drift;
use node::Payoff;
use plunge::Plunge;
use root::RootPhase;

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
    drift: Drift,
    /// Whether it was given the root, and has yet to run out of nodes.
    had_root: bool,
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
            drift: Drift::default(),
            had_root: false,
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
}

impl TreeSearch for Search {
    fn fingerprint(&self) -> u64 {
        self.workspace.region.problem.linear.fingerprint()
    }

    fn width(&self) -> usize {
        self.workspace.region.problem.width()
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }

    fn has_light_nodes(&self) -> bool {
        self.workspace.lp.is_dense()
    }

    fn add(&mut self, nodes: Vec<Node>) {
        self.had_root |= nodes.iter().any(|node| node.depth == 0);
        self.queue.extend(nodes.into_iter().map(|node| Open { node, basis: None }));
    }

    fn assist(&mut self, turn: u32) -> bool {
        self.take_assisting_step(turn)
    }

    fn has_news(&self) -> bool {
        !self.workspace.published.is_empty()
    }

    fn bound(&self) -> f64 {
        self.least_bound()
    }

    fn frontier(&mut self) -> Vec<Node> {
        self.open_nodes()
    }

    fn split(&mut self) -> Vec<Node> {
        self.give_half()
    }

    fn shed(&mut self, keep: usize) -> Vec<Node> {
        self.give_worst(keep)
    }

    fn clear(&mut self) {
        self.queue.clear();
        self.plunge = None;
        self.workspace.pop_to(0);
    }

    fn run(&mut self, most_nodes: u64) -> Pause {
        let (start, last_node) = (Instant::now(), self.nodes.saturating_add(most_nodes));
        let pause = loop {
            if let Some(fault) = &self.workspace.fault {
                break Pause::Failed(fault.clone());
            }
            if self.plunge.is_none() && self.queue.is_empty() {
                if std::mem::take(&mut self.had_root) {
                    self.look_within_tolerance();
                }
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

    fn take_progress(&mut self) -> Progress {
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
            ..Progress::default()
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
    let (outermost, depth) = outer.nesting.unwrap_or((heuristic, 0));
    workspace.nest(outermost, depth + 1);
    let search = run_briefly(workspace, nodes, seconds);
    outer.tally.pivots += search.workspace.lp.effort().pivots + search.workspace.tally.pivots;
    outer.improvements += search.workspace.improvements;
    outer.update_cutoff();
    search.workspace.improvements > 0
}

fn run_briefly(workspace: Workspace, nodes: u64, seconds: f64) -> Search {
    let mut search = Search::on(workspace);
    search.add(vec![Node::root()]);
    while search.run(16) == Pause::Interrupted && !search.workspace.signals.should_stop() {
        if search.nodes >= nodes || search.workspace.started.elapsed().as_secs_f64() > seconds {
            break;
        }
    }
    search
}

/// The best solution below `incumbent` that a short search of a separate model finds.
pub(crate) fn solve_briefly(
    model: Model,
    incumbent: f64,
    signals: &Arc<Signals>,
    nodes: u64,
    seconds: f64,
) -> Option<Vec<f64>> {
    let best = Arc::new(Mutex::new(None));
    let found = Arc::clone(&best);
    let job = Arc::new(Job::new(model, Options::default(), move |event| {
        if let Event::Solution { solution, .. } = event {
            *lock(&found) = Some(solution.values().to_vec());
        }
    }));
    job.incumbent.lower_to(incumbent);
    let mut workspace = Workspace::new(Arc::clone(&job), Arc::clone(job.original()), Arc::clone(signals), 0);
    workspace.nest("restricted master", 2);
    run_briefly(workspace, nodes, seconds);
    lock(&best).take()
}
