//! Chooses among the rules' candidates, by pseudo-costs and by strong branching.

use pleach_clock::{Stopwatch, tick};

use super::ascent::StepRule;
use super::solver::{NODE_STEPS, Solver, State};
use crate::price::branch::{BoundedNode, RULES};
use crate::price::{Decision, Pricing};
use crate::state::BranchObservation;

/// The most candidates that strong branching tries, and how many in a row may bring nothing.
const MASTER_PROBES: usize = 8;
const ASCENT_PROBES: usize = 16;
const IDLE_PROBES: u32 = 6;
/// Ascent tries candidates only where the subtree looks deeper than this.
const LEAST_LEVELS: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub decision: Decision,
    /// How far the decision holds in the fractional solution.
    share: f64,
    score: f64,
}

/// The product rule, for the rises of the bound in the two children.
fn score([down, up]: [f64; 2]) -> f64 {
    let floor = 1e-9 + 0.01 * (down + up);
    down.max(floor) * up.max(floor)
}

impl Solver {
    /// `None` only when every decision is made.
    pub fn choose_branching(&mut self, state: &State) -> Option<Candidate> {
        let candidates = self.candidates(state, self.probes_worth_making(state).max(1));
        if candidates.len() > 1 { Some(self.strongest(state, &candidates)) } else { candidates.first().copied() }
    }

    /// `None` if the decision leaves no solution.
    pub fn child(&self, mut state: State, candidate: Candidate, holds: bool) -> Option<State> {
        tick(300 + 2 * state.multipliers.len());
        let observation = BranchObservation {
            column: candidate.decision.index(&self.context.shape),
            way: usize::from(holds),
            distance: if holds { 1.0 - candidate.share } else { candidate.share },
            parent_objective: state.bound,
        };
        state.step_rule = StepRule::node(NODE_STEPS);
        state.observation = state.bound.is_finite().then_some(observation);
        state.restrictions.decide(candidate.decision, holds).then_some(state)
    }

    /// The `most` best, best first.
    fn candidates(&self, state: &State, most: usize) -> Vec<Candidate> {
        let context = &self.context;
        let node =
            BoundedNode { layout: &context.job.layout, restrictions: &state.restrictions, point: &context.point };
        let Some(proposed) = RULES.iter().map(|rule| rule.candidates(node)).find(|list| !list.is_empty()) else {
            let undecided = RULES.iter().find_map(|rule| rule.undecided(node));
            return Vec::from_iter(undecided.map(|decision| Candidate { decision, share: 0.5, score: 0.0 }));
        };
        tick(25 * proposed.len());
        let rank = |(decision, share): (Decision, f64)| {
            let score = match decision {
                // Ascent on whole costs prunes most children outright, which teaches pseudo-costs little.
                Decision::Assigned { item, .. } if context.step.is_some() && context.point.columns.is_empty() => {
                    share * (1.0 - share) * state.multipliers[item as usize].abs()
                }
                _ => score(self.pseudo_costs.gains(decision.index(&context.shape), share)),
            };
            Candidate { decision, share, score }
        };
        let mut candidates: Vec<_> = proposed.into_iter().map(rank).collect();
        if candidates.len() > most {
            candidates.select_nth_unstable_by(most, |a, b| b.score.total_cmp(&a.score));
            candidates.truncate(most);
        }
        candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        candidates
    }

    /// Strong branching pays where the subtree is large, which is where the bound is still far from the limit.
    fn probes_worth_making(&self, state: &State) -> usize {
        let context = &self.context;
        if context.heuristic.is_some() || !state.bound.is_finite() {
            return 0;
        }
        if self.master.is_some() {
            // Where every column costs the same, branching seldom moves the bound.
            let moves_bound = context.shape.pricing == Pricing::Listed || !context.shape.has_identical_blocks();
            return if moves_bound && self.probing_work < self.master_work { MASTER_PROBES } else { 0 };
        }
        let levels = (context.limit() - state.bound) / self.pseudo_costs.typical_gain();
        if levels > LEAST_LEVELS { (levels as usize).min(ASCENT_PROBES) } else { 0 }
    }

    /// How much the bound seems to rise in a child.
    fn gain(&mut self, state: &State, candidate: Candidate, holds: bool, tolerance: f64) -> f64 {
        let limit = self.context.limit();
        let Some(mut child) = self.child(state.clone(), candidate, holds) else { return limit - state.bound };
        let State { restrictions, multipliers, step_rule, .. } = &mut child;
        let bound = match (&mut self.master, &state.basis) {
            (Some(master), Some(basis)) => master.probe(&self.context, basis, restrictions),
            _ => {
                self.context.pricer.restrict(restrictions);
                self.ascent.climb(&mut self.context, restrictions, multipliers, step_rule, tolerance).bound()
            }
        };
        child.observation.into_iter().for_each(|observation| self.pseudo_costs.learn(observation, bound.min(limit)));
        (bound.min(limit) - state.bound).max(0.0)
    }

    /// Tries the candidates in order, until a few in a row have brought nothing better.
    fn strongest(&mut self, state: &State, candidates: &[Candidate]) -> Candidate {
        let (start, tolerance) = (Stopwatch::start(), self.tolerance(state.bound));
        let (mut best, mut idle) = (Candidate { score: f64::NEG_INFINITY, ..candidates[0] }, 0);
        for &candidate in candidates {
            let score = score([false, true].map(|holds| self.gain(state, candidate, holds, tolerance)));
            idle = if score > best.score { 0 } else { idle + 1 };
            if score > best.score {
                best = Candidate { score, ..candidate };
            }
            if idle >= IDLE_PROBES || self.context.signals.should_stop() {
                break;
            }
        }
        self.probing_work += start.elapsed();
        best
    }
}
