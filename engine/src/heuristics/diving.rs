//! Diving: round one column, solve again, and go on, with one step of backtracking. A dive that would not end
//! within its budget rounds several columns for each LP.

use pleach_clock::{Stopwatch, Work};
use pleach_lp::tolerance::floor;
use pleach_lp::{Candidate, Status};
use pleach_model::node::BoundChange;
use rand::Rng;

use super::guided::fix_near_lp_solution;
use super::heuristic::{Heuristic, HeuristicProbe};
use super::steps::PIVOTS_PER_STEP;
use crate::state::split;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// The column nearest to an integer.
    Fractional,
    /// The column whose pseudo-costs most clearly favour one way.
    PseudoCost,
    /// The column nearest to its value in the incumbent.
    Guided,
    /// The column that costs least for each row it is in, which suits covering and partitioning.
    VectorLength,
    /// The column whose rounding can break the fewest rows.
    Locks,
}

pub struct Dive(pub Rule);

impl Dive {
    /// The way to round a candidate (1 for up), and its rank: the least goes first.
    fn rate(&self, probe: &dyn HeuristicProbe, guide: Option<&[f64]>, candidate: Candidate) -> (usize, f64) {
        let (problem, Candidate { column, value }) = (probe.mip(), candidate);
        let fraction = value - floor(value);
        let distances = [fraction, 1.0 - fraction];
        let nearest = usize::from(fraction > 0.5);
        match self.0 {
            Rule::Fractional => (nearest, distances[nearest].max(0.01)),
            Rule::Guided => {
                let target = guide.map_or(value, |guide| guide[column]);
                (usize::from(target > value), (target - value).abs())
            }
            Rule::PseudoCost => {
                let gains = probe.pseudo_costs().gains(column, fraction);
                let way = if (0.3..0.7).contains(&fraction) { usize::from(gains[1] < gains[0]) } else { nearest };
                (way, -distances[1 - way].sqrt() * (1.0 + gains[1 - way]) / (1.0 + gains[way]))
            }
            Rule::VectorLength => {
                let cost = problem.linear.cost[column];
                let way = usize::from(cost >= 0.0);
                (way, distances[way] * (cost.abs() + 1e-6) / (problem.by_column.line(column).len() + 1) as f64)
            }
            Rule::Locks => {
                let [down, up] = problem.locks[column];
                let way = if down == up { nearest } else { usize::from(up < down) };
                (way, f64::from(down.min(up)) + distances[way])
            }
        }
    }
}

impl Heuristic for Dive {
    fn name(&self) -> &'static str {
        if self.0 == Rule::Guided { "guided diving" } else { "diving" }
    }

    fn applies(&self, probe: &dyn HeuristicProbe) -> bool {
        self.0 != Rule::Guided || probe.guide().is_some()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let (guide, start, mut ranked) = (probe.guide(), Stopwatch::start(), Vec::new());
        // A dive cut short is wasted, so it may run well over.
        let most_work = 4 * budget;
        for steps in 0.. {
            probe.read_candidates();
            pleach_clock::tick(15 * probe.candidates().len());
            ranked.clear();
            for place in 0..probe.candidates().len() {
                let candidate = probe.candidates()[place];
                let (way, rank) = self.rate(probe, guide.as_deref(), candidate);
                let ways = split(candidate.column, floor(candidate.value));
                ranked.push((rank * probe.random().random_range(0.98..1.02), [ways[way], ways[1 - way]]));
            }
            if ranked.is_empty() {
                probe.offer_lp_solution(self.name());
                return true;
            }
            let Some(left) = most_work.checked_sub(start.elapsed()) else { break };
            let steps_left = left / (start.elapsed() / (steps + 1)).max(1);
            let count = (ranked.len() / (steps_left as usize + 1)).min(ranked.len() / 4).max(1);
            ranked.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
            ranked[..count].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let [first, second] = ranked[0].1;
            let is_rounded = count > 1 && try_step(probe, first, ranked[1..count].iter().map(|entry| entry.1[0]))
                || try_step(probe, first, [])
                || try_step(probe, second, []);
            if !is_rounded {
                break;
            }
        }
        // Where the dive ended, much is whole already.
        if probe.cutoff().incumbent.is_infinite() && probe.estimate(PIVOTS_PER_STEP) == Status::Optimal {
            fix_near_lp_solution(probe, start.elapsed().min(budget) / 2);
        }
        true
    }
}

/// Makes a change, and those of `others` that propagation allows, and solves the LP. If that fails, nothing is changed.
fn try_step(
    probe: &mut dyn HeuristicProbe,
    change: BoundChange,
    others: impl IntoIterator<Item = BoundChange>,
) -> bool {
    probe.push();
    let holds = probe.assume(change) && probe.propagate();
    for other in others.into_iter().filter(|_| holds) {
        let length = probe.domain().trail().len();
        if !(probe.assume(other) && probe.propagate()) {
            probe.undo(length);
        }
    }
    let is_solved = holds && probe.estimate(PIVOTS_PER_STEP) == Status::Optimal;
    if is_solved {
        probe.commit()
    } else {
        probe.pop()
    }
    is_solved
}
