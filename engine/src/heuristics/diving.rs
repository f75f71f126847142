//! Diving: round one column, solve again, and go on, with one step of backtracking.

use pleach_clock::{Stopwatch, Work};
use pleach_lp::tolerance::floor;
use pleach_lp::{Candidate, Status};
use rand::Rng;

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
        let guide = probe.guide();
        let start = Stopwatch::start();
        // A dive cut short is wasted, so it may run well over.
        while start.elapsed() < 4 * budget {
            probe.read_candidates();
            pleach_clock::tick(15 * probe.candidates().len());
            let mut best = None;
            for place in 0..probe.candidates().len() {
                let candidate = probe.candidates()[place];
                let (way, rank) = self.rate(probe, guide.as_deref(), candidate);
                let rank = rank * probe.random().random_range(0.98..1.02);
                if best.is_none_or(|(_, _, least)| rank < least) {
                    best = Some((candidate, way, rank));
                }
            }
            let Some((Candidate { column, value }, way, _)) = best else {
                probe.offer_lp_solution(self.name());
                break;
            };
            let step = |probe: &mut dyn HeuristicProbe, way: usize| {
                probe.assume(split(column, floor(value))[way])
                    && probe.propagate()
                    && probe.estimate(PIVOTS_PER_STEP) == Status::Optimal
            };
            probe.push();
            if step(probe, way) {
                probe.commit();
            } else {
                probe.pop();
                if !step(probe, 1 - way) {
                    break;
                }
            }
        }
        true
    }
}
