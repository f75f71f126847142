//! Reliability branching (Achterberg, Koch and Martin 2005): pseudo-costs, with strong branching on the columns
//! that have too few observations.

use pleach_lp::tolerance::floor;
use pleach_lp::{Candidate, Status};

use super::brancher::{BranchProbe, Brancher, Branching, Child, Decision};
use crate::state::{BranchObservation, Timer, split};

/// The LP work that strong branching may spend on top of its share.
const FREE_WORK: f64 = 1e8;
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
    fn try_child(probe: &mut dyn BranchProbe, rated: &Rated, way: usize, objective: f64, pivots: u32) -> Option<f64> {
        let Candidate { column, value } = rated.candidate;
        probe.push();
        let mut reached = None;
        let is_bare = probe.has_light_lp() || !probe.profile().propagates;
        if probe.assume(split(column, floor(value))[way]) && (is_bare || probe.propagate()) {
            let status = probe.estimate(pivots);
            let rise = probe.objective().min(probe.cutoff().prune);
            reached = Some(if rise.is_finite() && status != Status::Failed { rise } else { objective });
            if matches!(status, Status::Optimal | Status::PivotLimit | Status::Cutoff) {
                let distance = [rated.fraction, 1.0 - rated.fraction][way];
                probe.observe(BranchObservation { column, way, distance, parent_objective: objective }, rise);
            }
            if matches!(status, Status::Cutoff | Status::Infeasible) && probe.proves_pruned(status) {
                reached = None;
            } else if status == Status::Optimal {
                probe.read_candidates();
                if probe.candidates().is_empty() {
                    probe.offer_lp_solution("strong branching");
                }
            }
        }
        probe.pop();
        reached
    }

    /// Replaces guesses by probes, best guess first. Returns a choice if a probe settles the matter.
    fn strong_branch(
        &mut self,
        probe: &mut dyn BranchProbe,
        objective: f64,
        least: f64,
        enough: f64,
    ) -> Option<Branching> {
        let before = probe.lp_effort();
        // A probe gets twice the pivots of an average node.
        let most = probe.profile().probe_pivots;
        let pivots = (2 * (before.pivots - self.pivots) / self.calls).clamp(10, most) as u32;
        self.rated.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        let (mut best, mut failures, mut choice) = (0.0, 0, None);
        for rated in &mut self.rated {
            let Candidate { column, value } = rated.candidate;
            if failures >= LOOKAHEAD || probe.should_stop() {
                rated.score = 0.0;
                continue;
            }
            if probe.pseudo_costs().observations(column) < enough {
                for way in 0..2 {
                    let Some(reached) = Self::try_child(probe, rated, way, objective, pivots) else {
                        let holds = probe.tighten(split(column, floor(value))[1 - way]);
                        choice = Some(if holds { Branching::Tightened } else { Branching::Infeasible });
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
        let after = probe.lp_effort();
        self.work += after.work - before.work;
        self.pivots += after.pivots - before.pivots;
        choice
    }

    /// The observations that make a column reliable: fewer as strong branching uses up its share of the work.
    fn enough_observations(&self, probe: &dyn BranchProbe) -> f64 {
        let allowance = if probe.is_nested() { 2e6 } else { FREE_WORK };
        let share = self.work as f64 / (allowance + 0.5 * (probe.lp_effort().work - self.work) as f64);
        if share < 0.5 {
            probe.profile().reliability
        } else if share < 1.0 {
            2.0
        } else {
            f64::from(u8::from(share < 2.0))
        }
    }
}

impl Brancher for Reliability {
    #[inline]
    fn branch(&mut self, probe: &mut dyn BranchProbe) -> Branching {
        if probe.candidates().is_empty() {
            return Branching::Satisfied;
        }
        self.calls += 1;
        let objective = probe.objective();
        let least = 1e-9 * larger(objective.abs(), 1.0);

        let (mut fewest, mut total_penalty) = (f64::INFINITY, 0.0);

        self.rated.clear();
        let pseudo_costs = probe.pseudo_costs();
        for &candidate in probe.candidates() {
            let fraction = candidate.value - floor(candidate.value);
            let gains = pseudo_costs.gains(candidate.column, fraction);
            total_penalty += smaller(gains[0], gains[1]);
            fewest = smaller(fewest, pseudo_costs.observations(candidate.column));
            self.rated.push(Rated { candidate, fraction, gains, score: score(gains, least) });
        }
        if fewest < probe.profile().reliability && self.rated.len() > 1 {
            let enough = self.enough_observations(probe);
            if fewest < enough {
                let timer = Timer::start();
                let settled = self.strong_branch(probe, objective, least, enough);
                probe.charge(timer, "strong branching");
                if let Some(branching) = settled {
                    return branching;
                }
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
            observation: Some(BranchObservation {
                column,
                way,
                distance: [best.fraction, 1.0 - best.fraction][way],
                parent_objective: objective,
            }),
        };
        // Rounding up decides more, so it reaches solutions and leaves sooner.
        Branching::Children([child(1), child(0)])
    }
}
