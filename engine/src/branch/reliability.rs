//! Reliability branching (Achterberg, Koch and Martin 2005): pseudo-costs, with strong branching on the columns
//! that have too few observations.

use super::{BranchingRule, Child, Choice, Decision, Lesson, split};
use crate::domain::Reason;
use crate::lp::{Candidate, Status};
use crate::tolerance::floor;
use crate::workspace::Workspace;

/// The most pivots of a probe, which otherwise gets twice those of an average node.
const MOST_PIVOTS: u64 = 100;
/// The same for a specialised job, whose pivots cost more.
const MOST_DEAR_PIVOTS: u64 = 20;
/// The LP work that strong branching may spend on top of its share.
const FREE_WORK: f64 = 1e8;
/// The observations, each way, after which a column is no longer probed.
const RELIABLE: f64 = 8.0;
/// Strong branching stops after this many columns in a row fail to beat the best.
const LOOKAHEAD: u32 = 8;

#[derive(Clone, Copy)]
struct Rated {
    candidate: Candidate,
    fraction: f64,
    gains: [f64; 2],
    score: f64,
}

#[derive(Default)]
pub struct Reliability {
    rated: Vec<Rated>,
    /// The LP work spent on strong branching.
    work: u64,
    calls: u64,
    pivots: u64,
}

/// Unlike `f64::min` and `f64::max`, which treat NaN with care, these are one instruction.
#[inline]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
fn score(gains: [f64; 2], least: f64) -> f64 {
    larger(gains[0], least) * larger(gains[1], least)
}

impl Reliability {
    /// The objective of a child after a few pivots, or `None` if the child is proved to be pruned.
    fn probe(workspace: &mut Workspace, rated: &Rated, way: usize, objective: f64, pivots: u32) -> Option<f64> {
        let Candidate { column, value } = rated.candidate;
        workspace.push();
        let mut reached = None;
        let is_bare = workspace.lp.is_dense() || workspace.job.is_specialised;
        if workspace.assume(split(column, floor(value))[way]) && (is_bare || workspace.propagate()) {
            let status = workspace.estimate(pivots);
            let rise = workspace.lp.answer().objective().min(workspace.cutoff.prune);
            reached = Some(if rise.is_finite() && status != Status::Failed { rise } else { objective });
            if matches!(status, Status::Optimal | Status::PivotLimit | Status::Cutoff) {
                let distance = [rated.fraction, 1.0 - rated.fraction][way];
                workspace.pseudo_costs.learn(Lesson { column, way, distance, parent_objective: objective }, rise);
            }
            if matches!(status, Status::Cutoff | Status::Infeasible) {
                let bound = workspace.lp.prove(&workspace.region, status, workspace.cutoff.prune);
                if bound > workspace.cutoff.prune || bound == f64::INFINITY {
                    workspace.set_aside(bound);
                    reached = None;
                }
            } else if status == Status::Optimal {
                workspace.read_candidates();
                if workspace.candidates.is_empty() {
                    workspace.read_values();
                    workspace.offer("strong branching");
                }
            }
        }
        workspace.pop();
        reached
    }

    /// Replaces guesses by probes, best guess first. Returns a choice if a probe settles the matter.
    fn strong_branch(&mut self, workspace: &mut Workspace, objective: f64, least: f64, enough: f64) -> Option<Choice> {
        let before = workspace.lp.effort();
        let most = if workspace.job.is_specialised { MOST_DEAR_PIVOTS } else { MOST_PIVOTS };
        let pivots = (2 * (before.pivots - self.pivots) / self.calls).clamp(10, most) as u32;
        self.rated.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        let (mut best, mut failures, mut choice) = (0.0, 0, None);
        for rated in &mut self.rated {
            let Candidate { column, value } = rated.candidate;
            if failures >= LOOKAHEAD || workspace.signals.should_stop() {
                rated.score = 0.0;
                continue;
            }
            if workspace.pseudo_costs.observations(column) < enough {
                for way in 0..2 {
                    let Some(reached) = Self::probe(workspace, rated, way, objective, pivots) else {
                        let holds =
                            workspace.region.domain.tighten(split(column, floor(value))[1 - way], Reason::Bound);
                        choice = Some(if holds { Choice::Tightened } else { Choice::Infeasible });
                        break;
                    };
                    rated.gains[way] = reached - objective;
                }
                if choice.is_some() {
                    break;
                }
                rated.score = score(rated.gains, least);
                failures += 1;
            }
            if rated.score > best {
                (best, failures) = (rated.score, 0);
            }
        }
        let after = workspace.lp.effort();
        self.work += after.work - before.work;
        self.pivots += after.pivots - before.pivots;
        choice
    }

    /// The observations that make a column reliable: fewer as strong branching uses up its share of the work.
    fn enough_observations(&self, workspace: &Workspace) -> f64 {
        let allowance = if workspace.nesting.is_some() { 2e6 } else { FREE_WORK };
        let share = self.work as f64 / (allowance + 0.5 * (workspace.lp.effort().work - self.work) as f64);
        if share < 0.5 && !workspace.job.is_specialised {
            RELIABLE
        } else if share < 1.0 {
            2.0
        } else {
            f64::from(u8::from(share < 2.0))
        }
    }
}

impl BranchingRule for Reliability {
    #[inline]
    fn choose(&mut self, workspace: &mut Workspace) -> Choice {
        if workspace.candidates.is_empty() {
            return Choice::Satisfied;
        }
        self.calls += 1;
        let objective = workspace.lp.answer().objective();
        let least = 1e-9 * larger(objective.abs(), 1.0);

        let (mut fewest, mut total_penalty) = (f64::INFINITY, 0.0);

        self.rated.clear();
        for &candidate in &workspace.candidates {
            let fraction = candidate.value - floor(candidate.value);
            let gains = workspace.pseudo_costs.gains(candidate.column, fraction);
            total_penalty += smaller(gains[0], gains[1]);
            fewest = smaller(fewest, workspace.pseudo_costs.observations(candidate.column));
            self.rated.push(Rated { candidate, fraction, gains, score: score(gains, least) });
        }
        if fewest < RELIABLE && self.rated.len() > 1 {
            let enough = self.enough_observations(workspace);
            if fewest < enough
                && let (Some(choice), _) = workspace
                    .timed("strong branching", |workspace| self.strong_branch(workspace, objective, least, enough))
            {
                return choice;
            }
        }

        let best = self.rated[1..]
            .iter()
            .fold(&self.rated[0], |best, rated| if rated.score > best.score { rated } else { best });
        let Candidate { column, value } = best.candidate;
        let changes = split(column, floor(value));
        let others = total_penalty - smaller(best.gains[0], best.gains[1]);
        let child = |way: usize| Child {
            decision: Decision::Bound(changes[way]),
            penalty: others + best.gains[way],
            lesson: Some(Lesson {
                column,
                way,
                distance: [best.fraction, 1.0 - best.fraction][way],
                parent_objective: objective,
            }),
        };
        // Rounding up decides more, so it reaches solutions and leaves sooner.
        Choice::Branch([child(1), child(0)])
    }
}
