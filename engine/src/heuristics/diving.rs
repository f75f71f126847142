//! Diving: round one column, solve again, and go on, with one step of backtracking.

use std::time::Instant;

use rand::Rng;

use super::{Heuristic, Outcome, offer_lp_solution};
use crate::branch::split;
use crate::lp::{Candidate, Status};
use crate::tolerance::floor;
use crate::workspace::Workspace;

const PIVOTS_PER_STEP: u32 = 2000;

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
    fn rate(&self, workspace: &Workspace, guide: Option<&[f64]>, candidate: Candidate) -> (usize, f64) {
        let (problem, Candidate { column, value }) = (&workspace.region.problem, candidate);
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
                let gains = workspace.pseudo_costs.gains(column, fraction);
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

    fn applies(&self, workspace: &Workspace) -> bool {
        self.0 != Rule::Guided || workspace.guide().is_some()
    }

    fn run(&mut self, workspace: &mut Workspace, seconds: f64) -> Outcome {
        let guide = workspace.guide();
        let start = Instant::now();
        // A dive cut short is wasted, so it may run well over.
        while start.elapsed().as_secs_f64() < 4.0 * seconds {
            workspace.read_candidates();
            let mut best = None;
            for place in 0..workspace.candidates.len() {
                let candidate = workspace.candidates[place];
                let (way, rank) = self.rate(workspace, guide.as_deref(), candidate);
                let rank = rank * workspace.random.random_range(0.98..1.02);
                if best.is_none_or(|(_, _, least)| rank < least) {
                    best = Some((candidate, way, rank));
                }
            }
            let Some((Candidate { column, value }, way, _)) = best else {
                return offer_lp_solution(workspace, self.name());
            };
            let step = |workspace: &mut Workspace, way: usize| {
                workspace.assume(split(column, floor(value))[way])
                    && workspace.propagate()
                    && workspace.estimate(PIVOTS_PER_STEP) == Status::Optimal
            };
            workspace.push();
            if step(workspace, way) {
                workspace.commit();
            } else {
                workspace.pop();
                if !step(workspace, 1 - way) {
                    break;
                }
            }
        }
        Outcome::FoundNothing
    }
}
