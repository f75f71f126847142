//! The work at one node: propagate, solve, fix, and branch or close.

use pleach_clock::{Stopwatch, Work};
use pleach_lp::tolerance::{self, floor};
use pleach_lp::{Candidate, Limits, Verdict};
use pleach_model::knowledge::Restart;

use super::LinearRelaxation;
use super::cutting::NodeRounds;
use super::workspace::Workspace;
use crate::branch::{Brancher, Branching, Child, Decision, SideBranching, undecided_side_constraint};
use crate::state::settings::Cutting;
use crate::state::{LARGEST_WHOLE, Offer, Pause, Probe, split};
use crate::tree::{self, Subtree};

/// What the fixing of an integer column by propagation is taken to save.
const NODES_PER_FIXING: f64 = 0.04;
/// Within a plunge, the heuristics get a turn after this much LP work.
const HEURISTIC_INTERVAL: Work = 1_000_000;
/// Strong branching can tighten a column without bounds for ever, a unit at a time.
const MOST_TIGHTENINGS: u32 = 30;

type Visit = tree::Visit<Child>;

/// Whether an optional step saves more work than it costs. One that does not is still tried now and then.
#[derive(Default)]
pub struct Payoff {
    cost: f64,
    saving: f64,
    resting_until: u64,
    tries: u32,
}

impl Payoff {
    const TRIES_PER_VERDICT: u32 = 300;

    #[inline]
    pub fn is_due(&self, nodes: u64) -> bool {
        nodes >= self.resting_until
    }

    #[inline]
    pub fn record(&mut self, nodes: u64, cost: f64, saving: f64) {
        self.cost += cost;
        self.saving += saving;
        self.tries += 1;
        if self.tries == Self::TRIES_PER_VERDICT {
            if self.saving < self.cost {
                self.resting_until = nodes + 10 * u64::from(self.tries) + nodes / 2;
            }
            (self.cost, self.saving, self.tries) = (0.7 * self.cost, 0.7 * self.saving, 0);
        }
    }
}

#[inline]
fn into(children: [impl Into<Child>; 2]) -> Visit {
    Visit::Branch(children.map(Into::into).map(|child| (child, child.penalty)))
}

fn branch_on(column: usize, floor: f64) -> Visit {
    into(split(column, floor).map(Decision::Bound))
}

/// Splits any integer column that is still free, for a node whose LP gives no guidance.
fn branch_blindly(workspace: &Workspace) -> Option<Visit> {
    let (problem, domain) = (&workspace.mip, &workspace.region.domain);
    if let Some(children) = undecided_side_constraint(&workspace.mip, &workspace.region.domain) {
        return Some(into(children));
    }
    let range = |column: usize| domain.upper[column] - domain.lower[column];
    let column =
        problem.integers().filter(|&column| range(column) > 0.0).min_by(|&a, &b| range(a).total_cmp(&range(b)))?;
    let middle = if range(column) < tolerance::HUGE {
        floor(domain.lower[column] + 0.5 * range(column))
    } else {
        workspace.values[column].round()
    };
    let middle = middle.max(domain.lower[column]).min(domain.upper[column] - 1.0);
    (middle.abs() < LARGEST_WHOLE).then(|| branch_on(column, middle))
}

impl LinearRelaxation {
    #[inline]
    fn node_work(&self) -> f64 {
        self.workspace.lp.effort().work as f64 / (self.nodes + 1) as f64
    }

    /// Propagates, unless that has been costing more than it saves. False if the node is closed.
    #[inline]
    fn propagate_node(&mut self) -> bool {
        let is_wanted = self.propagation.is_due(self.nodes) && self.workspace.profile.propagates;
        if !is_wanted && self.workspace.mip.side.is_empty() {
            return true;
        }
        let node_work = self.node_work();
        let workspace = &mut self.workspace;
        let (start, length) = (Stopwatch::start(), workspace.region.domain.trail().len());
        let held = workspace.holds_known_optimum();
        let holds = workspace.propagate();
        let work = start.elapsed();
        workspace.audit(held, holds, "propagation");
        if !holds && workspace.wants_conflicts(node_work) {
            workspace.learn_from_propagation();
        }
        let (problem, trail) = (&workspace.mip, workspace.region.domain.trail());
        let fixings = trail[length..].iter().filter(|entry| problem.is_integer(entry.change.column as usize)).count();
        let nodes_saved = if holds { (NODES_PER_FIXING * fixings as f64).min(1.0) } else { 1.0 };
        self.propagation.record(self.nodes, work as f64, nodes_saved * node_work);
        holds
    }

    /// The first node of a plunge has `solved_at`, for the LP work when its first LP is solved.
    #[inline]
    pub(super) fn solve_node(
        &mut self,
        node: &mut Subtree<Child>,
        mut solved_at: Option<&mut Work>,
    ) -> Result<Visit, Pause> {
        let (workspace, child, is_first) = (&mut self.workspace, node.step.take(), solved_at.is_some());
        pleach_clock::tick(100);
        let holds = match child.map(|child| child.decision) {
            Some(Decision::Bound(change)) => workspace.assume(change),
            Some(decision) => decision.changes(&workspace.mip.clone()).all(|change| workspace.assume(change)),
            None => true,
        };
        if !holds {
            return Ok(Visit::Closed);
        }
        let mut observation = child.and_then(|child| child.observation);
        let (mut is_first_round, mut cut_rounds, mut tightenings) = (true, NodeRounds::default(), 0);
        loop {
            if !self.propagate_node() {
                return Ok(Visit::Closed);
            }
            let workspace = &mut self.workspace;
            let verdict = workspace.solve();
            if let Some(observation) =
                observation.take().filter(|_| matches!(verdict, Verdict::Solved { .. } | Verdict::Pruned { .. }))
            {
                let objective = workspace.objective().min(workspace.cutoff.prune);
                workspace.pseudo_costs.learn(observation, objective);
            }
            if let Some(solved_at) = solved_at.as_mut().filter(|_| is_first_round) {
                **solved_at = workspace.lp.effort().work;
            }
            let bound = match verdict {
                Verdict::Solved { bound } => bound,
                Verdict::Pruned { bound } => return Ok(self.close_by_proof(bound)),
                Verdict::Stopped => return Err(Pause::Interrupted),
                Verdict::Unbounded => return self.visit_unbounded(),
                Verdict::Failed => return self.branch_or_fail("no LP solver gave an answer that could be proved"),
            };
            (node.bound, node.estimate) = (node.bound.max(workspace.mip.round_bound(bound)), bound);
            workspace.read_candidates();
            if workspace.rules_out(bound) {
                return Ok(Visit::Closed);
            }
            if !workspace.candidates.is_empty() {
                match self.fix_by_bound(bound, &mut node.bound) {
                    None => return Ok(Visit::Closed),
                    Some(true) => continue,
                    Some(false) => {}
                }
                if self.workspace.profile.cuts_are_rows && node.depth > 0 && self.tighten_node(bound, &mut cut_rounds)
                    || std::mem::take(&mut is_first_round) && self.cut_or_search(bound, node.depth, is_first)
                {
                    continue;
                }
                if tightenings > MOST_TIGHTENINGS && self.workspace.mip.has_open_integers {
                    let Candidate { column, value } = self.workspace.candidates[0];
                    return Ok(branch_on(column, floor(value)));
                }
            }
            match self.ask_branchers() {
                Branching::Children(children) => return Ok(into(children)),
                Branching::Infeasible => return Ok(Visit::Closed),
                Branching::Tightened => tightenings += 1,
                Branching::Satisfied => return self.visit_integral(bound),
            }
        }
    }

    #[inline]
    fn close_by_proof(&mut self, bound: f64) -> Visit {
        self.workspace.set_aside(bound);
        self.workspace.credit_cuts();
        if self.propagation.is_due(self.nodes) && self.workspace.wants_conflicts(self.node_work()) {
            self.workspace.learn_from_proof(bound);
        }
        Visit::Closed
    }

    /// Fixes what the proof of `bound` allows, which may raise the node's. `None` if that closes the node, and else
    /// whether the LP must be solved again.
    #[inline]
    fn fix_by_bound(&mut self, bound: f64, node_bound: &mut f64) -> Option<bool> {
        let workspace = &mut self.workspace;
        workspace.credit_cuts();
        workspace.fix_by_reduced_costs(bound);
        if workspace.job.plugins.blocks.is_some() {
            let raised = workspace.fix_by_blocks(bound);
            if workspace.rules_out(raised) {
                return None;
            }
            *node_bound = node_bound.max(workspace.mip.round_bound(raised));
        }
        let may_fix_candidates = workspace.job.plugins.blocks.is_some() || workspace.enforcer.is_some();
        let is_fixed = |candidate: &Candidate| workspace.region.domain.is_fixed(candidate.column);
        Some(
            may_fix_candidates && workspace.candidates.iter().any(is_fixed)
                || workspace.lp.reconsider(&workspace.region),
        )
    }

    /// A round of cuts or a heuristic's turn, if one is due. Returns whether the LP must be solved again.
    #[inline]
    fn cut_or_search(&mut self, bound: f64, depth: u32, is_first: bool) -> bool {
        let workspace = &self.workspace;
        // The root has just had both, and a newcomer is wanted for nodes.
        if self.is_newcomer() {
            return false;
        }
        let is_due = is_first || !workspace.lp.is_dense() && depth.is_multiple_of(4);
        let is_asked = workspace.job.options.settings.cutting == Cutting::Tree;
        depth > 0 && !workspace.profile.cuts_are_rows && (is_due || is_asked) && self.cut_node(bound, is_due)
            || (is_first || self.nodes.is_multiple_of(8)) && self.heuristics_are_due() && self.run_heuristic(1.0)
    }

    /// The answer of the first rule that is not satisfied.
    #[inline]
    fn ask_branchers(&mut self) -> Branching {
        let (held, workspace) = (self.workspace.holds_known_optimum(), &mut self.workspace);
        let mut answers = self.branchers.iter_mut().map(|brancher| brancher.branch(workspace));
        let answer = answers.find(|answer| !matches!(answer, Branching::Satisfied)).unwrap_or(Branching::Satisfied);
        workspace.audit(held, !matches!(answer, Branching::Infeasible), "strong branching");
        answer
    }

    fn heuristics_are_due(&mut self) -> bool {
        let work = self.workspace.lp.effort().work;
        let is_due = work >= self.next_heuristic_work;
        if is_due {
            self.next_heuristic_work = work + HEURISTIC_INTERVAL.min(work / 4);
        }
        is_due
    }

    /// The LP solution is integral within tolerance. The node closes only if a checked solution meets its bound.
    #[cold]
    fn visit_integral(&mut self, mut bound: f64) -> Result<Visit, Pause> {
        let workspace = &mut self.workspace;
        let is_leaf = |workspace: &Workspace| {
            workspace.enforcer.is_some()
                || workspace.mip.integers().all(|column| workspace.region.domain.is_fixed(column))
        };
        // The LP as it was solved, then with less tolerance, and at a leaf with none.
        for attempt in 0..if is_leaf(workspace) { 3 } else { 2 } {
            if attempt > 0 && !workspace.lp.is_exact() {
                let limits = Limits { cutoff: workspace.cutoff.prune, pivots: u32::MAX, stop: &workspace.signals.stop };
                match workspace.lp.solve_strictly(&workspace.region, limits, attempt == 2) {
                    Verdict::Solved { bound: strict } => bound = bound.max(strict),
                    Verdict::Pruned { bound } => {
                        workspace.set_aside(bound);
                        return Ok(Visit::Closed);
                    }
                    Verdict::Stopped => return Err(Pause::Interrupted),
                    Verdict::Unbounded if workspace.lp.is_exact() => return self.visit_unbounded(),
                    Verdict::Unbounded | Verdict::Failed => continue,
                }
            }
            workspace.read_values();
            let offer = workspace.offer_values("branching");
            if bound > workspace.cutoff.prune || attempt > 0 && workspace.is_beyond_reach(bound) && is_leaf(workspace) {
                workspace.set_aside(bound);
                return Ok(Visit::Closed);
            }
            let (problem, domain) = (&workspace.mip, &workspace.region.domain);
            // The checker has judged the node's only point.
            let is_judged = !workspace.stage.is_presolved() && workspace.enforcer.is_none();
            if is_judged && is_leaf(workspace) && workspace.job.model.columns.iter().all(|column| column.integer) {
                return Ok(Visit::Closed);
            }
            if offer == Offer::Refused && attempt == 2 && workspace.stage.is_presolved() {
                return Err(Pause::Restart(Restart::WithoutPresolve));
            }
            // A column just off an integer may be what opens a big-M row.
            let inside = problem
                .integers()
                .filter(|&column| (domain.lower[column]..domain.upper[column]).contains(&workspace.values[column]));
            let inside = inside.filter(|&column| workspace.values[column].abs() < LARGEST_WHOLE);
            let offsets =
                inside.map(|column| (column, (workspace.values[column] - workspace.values[column].round()).abs()));
            if let Some((column, _)) = offsets.filter(|&(_, offset)| offset > 1e-12).max_by(|a, b| a.1.total_cmp(&b.1))
            {
                return Ok(branch_on(column, floor(workspace.values[column])));
            }
            if let Branching::Children(children) = (SideBranching { tolerance: 0.0 }).branch(workspace) {
                return Ok(into(children));
            }
        }
        self.branch_or_fail("an LP solution fails the checker, and nothing is left to branch on")
    }

    /// With rational data, a node whose LP is unbounded is itself unbounded as soon as it holds a solution.
    #[cold]
    fn visit_unbounded(&mut self) -> Result<Visit, Pause> {
        let workspace = &mut self.workspace;
        if let Some(children) = undecided_side_constraint(&workspace.mip, &workspace.region.domain) {
            return Ok(into(children));
        }
        // Only a ray of the model as submitted counts.
        if workspace.stage.is_presolved() {
            return Err(Pause::Restart(Restart::WithoutPresolve));
        }
        workspace.read_values();
        workspace.read_candidates();
        let holds_solution = workspace.candidates.is_empty() && workspace.offer_values("branching") != Offer::Refused;
        // Without side constraints, a ray of any node is a ray from every solution.
        if holds_solution || workspace.mip.side.is_empty() && workspace.cutoff.incumbent.is_finite() {
            return Err(Pause::Unbounded);
        }
        match workspace.candidates.first() {
            Some(candidate) => Ok(branch_on(candidate.column, floor(candidate.value))),
            None => self.branch_or_fail("the LP is unbounded, but no feasible point was found"),
        }
    }

    #[cold]
    fn branch_or_fail(&mut self, cause: &str) -> Result<Visit, Pause> {
        match branch_blindly(&self.workspace) {
            Some(visit) => Ok(visit),
            None if self.workspace.stage.is_presolved() => Err(Pause::Restart(Restart::WithoutPresolve)),
            None if self.solve_at_length()? => Ok(Visit::AllClosed { nodes: 1 }),
            None => Err(Pause::Failed(format!("{cause}; the model may be too badly scaled"))),
        }
    }
}
