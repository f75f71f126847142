//! The work at one node: propagate, solve, fix, and branch or close.

use super::cutting::NodeRounds;
use super::plunge::Subtree;
use super::{Pause, Search};
use crate::branch::{BranchingRule, Child, Choice, Decision, SideBranching, split, undecided_side_constraint};
use crate::job::Offer;
use crate::lp::{Candidate, Limits, Verdict};
use crate::problem::LARGEST_WHOLE;
use crate::region::Region;
use crate::settings::Cutting;
use crate::tolerance::{self, floor};
use crate::workspace::Workspace;
use pleach_model::knowledge::Restart;

/// What the fixing of an integer column by propagation is taken to save.
const NODES_PER_FIXING: f64 = 0.04;
/// Within a plunge, the heuristics get a turn after this much LP work.
const HEURISTIC_INTERVAL: u64 = 1_000_000;
/// Strong branching can tighten a column without bounds for ever, a unit at a time.
const MOST_TIGHTENINGS: u32 = 30;

pub enum Visit {
    Closed,
    Branch([Child; 2]),
}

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

fn branch_on(column: usize, floor: f64) -> Visit {
    Visit::Branch(split(column, floor).map(|change| Decision::Bound(change).into()))
}

/// Splits any integer column that is still free, for a node whose LP gives no guidance.
fn branch_blindly(workspace: &Workspace) -> Option<Visit> {
    let (problem, domain) = (&workspace.region.problem, &workspace.region.domain);
    if let Some(children) = undecided_side_constraint(&workspace.region) {
        return Some(Visit::Branch(children.map(Into::into)));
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

impl Search {
    #[inline]
    fn node_work(&self) -> f64 {
        self.workspace.lp.effort().work as f64 / (self.nodes + 1) as f64
    }

    /// Propagates, unless that has been costing more than it saves. False if the node is closed.
    #[inline]
    fn propagate_node(&mut self) -> bool {
        // Bounds on a specialised job's continuous columns decide little, and cost pivots.
        let is_wanted = self.propagation.is_due(self.nodes) && !self.workspace.job.is_specialised;
        if !is_wanted && self.workspace.region.problem.side.is_empty() {
            return true;
        }
        let node_work = self.node_work();
        let workspace = &mut self.workspace;
        let (work, length) =
            (workspace.propagator.work + workspace.conflicts.work, workspace.region.domain.trail().len());
        let held = workspace.holds_known_optimum();
        let holds = workspace.propagate();
        workspace.audit(held, holds, "propagation");
        if !holds && workspace.wants_conflicts(node_work) {
            workspace.learn_from_propagation();
        }
        let (problem, trail) = (&workspace.region.problem, workspace.region.domain.trail());
        let fixings = trail[length..].iter().filter(|entry| problem.is_integer(entry.change.column as usize)).count();
        let nodes_saved = if holds { (NODES_PER_FIXING * fixings as f64).min(1.0) } else { 1.0 };

        self.propagation.record(
            self.nodes,
            (workspace.propagator.work + workspace.conflicts.work - work) as f64,
            nodes_saved * node_work,
        );
        holds
    }

    #[inline]
    pub(super) fn visit(&mut self, node: &mut Subtree, is_first: bool) -> Result<Visit, Pause> {
        let workspace = &mut self.workspace;
        let holds = match node.decision.take() {
            Some(Decision::Bound(change)) => workspace.assume(change),
            Some(decision) => {
                decision.changes(&workspace.region.problem.clone()).all(|change| workspace.assume(change))
            }
            None => true,
        };
        if !holds {
            return Ok(Visit::Closed);
        }
        let (mut is_first_round, mut cut_rounds, mut tightenings) = (true, NodeRounds::default(), 0);
        loop {
            if !self.propagate_node() {
                return Ok(Visit::Closed);
            }
            let workspace = &mut self.workspace;
            let verdict = workspace.solve();
            if let Some(lesson) =
                node.lesson.take().filter(|_| matches!(verdict, Verdict::Solved { .. } | Verdict::Pruned { .. }))
            {
                let objective = workspace.lp.answer().objective();
                let objective = objective.min(workspace.cutoff.prune);
                workspace.pseudo_costs.learn(lesson, objective);
            }
            if is_first && is_first_round {
                self.first_solved_work = workspace.lp.effort().work;
            }
            let bound = match verdict {
                Verdict::Solved { bound } => bound,
                Verdict::Pruned { bound } => {
                    workspace.set_aside(bound);
                    workspace.credit_cuts();
                    if self.propagation.is_due(self.nodes) && self.workspace.wants_conflicts(self.node_work()) {
                        self.workspace.learn_from_proof(bound);
                    }
                    return Ok(Visit::Closed);
                }
                Verdict::Stopped => return Err(Pause::Interrupted),
                Verdict::Unbounded => return self.visit_unbounded(),
                Verdict::Failed => return self.branch_or_fail("no LP solver gave an answer that could be proved"),
            };
            (node.bound, node.estimate) = (node.bound.max(workspace.region.problem.round_bound(bound)), bound);
            workspace.read_candidates();
            if bound > workspace.cutoff.prune {
                workspace.set_aside(bound);
                return Ok(Visit::Closed);
            }
            if workspace.candidates.is_empty() {
                return match (SideBranching { tolerance: 0.1 * tolerance::INTEGRALITY }).choose(workspace) {
                    Choice::Branch(children) => Ok(Visit::Branch(children)),
                    _ => self.visit_integral(bound),
                };
            }
            workspace.credit_cuts();
            workspace.fix_by_reduced_costs(bound);
            if workspace.job.specialist.is_some() {
                let raised = workspace.fix_by_blocks(bound);
                if raised > workspace.cutoff.prune {
                    workspace.set_aside(raised);
                    return Ok(Visit::Closed);
                }
                node.bound = node.bound.max(workspace.region.problem.round_bound(raised));
                let domain = &workspace.region.domain;
                if workspace.candidates.iter().any(|candidate| domain.is_fixed(candidate.column)) {
                    continue;
                }
            }
            if workspace.lp.reconsider(&workspace.region) {
                continue;
            }
            let has_own_branching = workspace.has_own_branching();
            if has_own_branching && node.depth > 0 && self.tighten_node(bound, &mut cut_rounds) {
                continue;
            }
            let workspace = &mut self.workspace;
            if std::mem::take(&mut is_first_round) {
                let is_light = workspace.lp.is_dense();
                let is_due = is_first || !is_light && node.depth.is_multiple_of(4);
                let is_asked = workspace.job.options.settings.cutting == Cutting::Tree;
                if node.depth > 0 && !has_own_branching && (is_due || is_asked) && self.cut_node(bound, is_due) {
                    continue;
                }
                if (is_first || self.nodes.is_multiple_of(8))
                    && self.heuristics_are_due()
                    && self.heuristics.run_next(&mut self.workspace, 1.0)
                {
                    continue;
                }
            }
            if tightenings > MOST_TIGHTENINGS && self.workspace.region.problem.has_open_integers {
                let Candidate { column, value } = self.workspace.candidates[0];
                return Ok(branch_on(column, floor(value)));
            }
            let held = self.workspace.holds_known_optimum();
            let choice = self.rule.choose(&mut self.workspace);
            self.workspace.audit(held, !matches!(choice, Choice::Infeasible), "strong branching");
            match choice {
                Choice::Branch(children) => return Ok(Visit::Branch(children)),
                Choice::Infeasible => return Ok(Visit::Closed),
                Choice::Tightened | Choice::Satisfied => tightenings += 1,
            }
        }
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
            let Region { problem, domain, .. } = &workspace.region;
            workspace.has_own_branching() || problem.integers().all(|column| domain.is_fixed(column))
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
            let offer = workspace.offer("branching");
            if bound > workspace.cutoff.prune || attempt > 0 && workspace.is_beyond_reach(bound) && is_leaf(workspace) {
                workspace.set_aside(bound);
                return Ok(Visit::Closed);
            }
            let (problem, domain) = (&workspace.region.problem, &workspace.region.domain);
            // The checker has judged the node's only point.
            let is_judged = !workspace.stage.is_presolved() && !workspace.has_own_branching();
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
            if let Choice::Branch(children) = (SideBranching { tolerance: 0.0 }).choose(workspace) {
                return Ok(Visit::Branch(children));
            }
        }
        self.branch_or_fail("an LP solution fails the checker, and nothing is left to branch on")
    }

    /// With rational data, a node whose LP is unbounded is itself unbounded as soon as it holds a solution.
    #[cold]
    fn visit_unbounded(&mut self) -> Result<Visit, Pause> {
        let workspace = &mut self.workspace;
        // Only a ray of the model as submitted counts.
        if workspace.stage.is_presolved() {
            return Err(Pause::Restart(Restart::WithoutPresolve));
        }
        if let Some(children) = undecided_side_constraint(&workspace.region) {
            return Ok(Visit::Branch(children.map(Into::into)));
        }
        workspace.read_values();
        workspace.read_candidates();
        let holds_solution = workspace.candidates.is_empty() && workspace.offer("branching") != Offer::Refused;
        // Without side constraints, a ray of any node is a ray from every solution.
        if holds_solution || workspace.region.problem.side.is_empty() && workspace.cutoff.incumbent.is_finite() {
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
            None if self.settle_at_length()? => Ok(Visit::Closed),
            None => Err(Pause::Failed(format!("{cause}; the model may be too badly scaled"))),
        }
    }
}
