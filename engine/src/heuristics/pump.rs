//! The feasibility pump: it rounds an LP solution, finds the LP solution nearest to that, and goes on until they meet.
//! Rounding is by fix-and-propagate, and the true objective fades from the distance as the rounds go by.

use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};
use pleach_lp::tolerance::is_fractional;
use pleach_lp::{Backend, Basis, Limits, Linear, Problem, Region, Solver, Status};
use rand::Rng;
use rand::rngs::SmallRng;

use super::fix_propagate::{FixAndPropagate, Outcome, Plan};
use super::heuristic::{Heuristic, HeuristicProbe};
use super::walk::Walk;
use super::without_lp::size;
use crate::state::Mip;

/// The true objective's weight is multiplied by this in each round.
const FADING: f64 = 0.7;
/// After this many rounds that come no nearer, it starts again from a node's solution.
const PATIENCE: u32 = 20;
/// What rounding may spend on backtracking, for each nonzero, row and column.
const BACKTRACKING: Work = 100;
/// When a round comes no nearer, up to this many of the columns that the LP disagrees on most are rounded the other way.
const MOST_FLIPS: usize = 30;
/// Between two looks at the budget.
const PIVOTS_PER_STEP: u32 = 1000;

/// What lasts from one turn to the next. It holds no LP.
struct Run {
    /// The last LP solution, and its basis.
    point: Vec<f64>,
    basis: Basis,
    /// What the LP is to come near, and whether it has yet to.
    rounded: Vec<f64>,
    is_projecting: bool,
    objective_weight: f64,
    distance: f64,
    least_distance: f64,
    is_stuck: bool,
    stalls: u32,
}

#[derive(Default)]
pub struct Pump(Option<Run>);

impl Run {
    fn new(probe: &mut dyn HeuristicProbe) -> Self {
        probe.read_values();
        let (mut basis, num_rows) = (probe.basis(), probe.mip().num_rows());
        basis.tight_rows.retain(|&(row, _)| (row as usize) < num_rows);
        Self {
            point: probe.values().to_vec(),
            basis,
            rounded: Vec::new(),
            is_projecting: false,
            objective_weight: 1.0,
            distance: f64::INFINITY,
            least_distance: f64::INFINITY,
            is_stuck: false,
            stalls: 0,
        }
    }

    fn plan(&self, mip: &Mip, random: &mut SmallRng) -> Plan {
        let mut plan = Plan::near(mip, &self.point, random);
        if self.is_stuck {
            let miss = |column: usize| self.point[column] - self.rounded[column];
            let mut flipped: Vec<usize> = mip.integers().filter(|&column| miss(column).abs() > 1e-6).collect();
            flipped.sort_by(|&a, &b| miss(b).abs().total_cmp(&miss(a).abs()));
            flipped.retain(|_| random.random_bool(0.7));
            flipped.truncate(MOST_FLIPS);
            flipped.iter().for_each(|&column| plan.targets[column] = self.rounded[column] + miss(column).signum());
            plan.put_first(&flipped);
        }
        plan
    }

    /// False if the run is over.
    fn round(&mut self, probe: &mut dyn HeuristicProbe, source: &'static str) -> bool {
        let (mip, domain, start) = (Arc::clone(probe.mip()), probe.global_domain(), Stopwatch::start());
        let plan = self.plan(&mip, probe.random());
        let mut fixing = FixAndPropagate::new(&mip, &domain, plan, f64::INFINITY);
        let is_consistent = loop {
            if start.elapsed() > BACKTRACKING * size(&mip) {
                fixing.give_up();
            }
            match fixing.step() {
                Outcome::Unfinished if !probe.should_stop() => {}
                Outcome::Fixed { is_consistent } => break is_consistent,
                _ => return false,
            }
        };
        self.rounded = fixing.point().to_vec();
        // Whether the continuous columns can be made to fit, the next LP will tell.
        if is_consistent && Walk::new(&mip, &domain, &self.rounded).is_feasible() {
            probe.offer(&self.rounded, source);
        }
        self.objective_weight *= FADING;
        self.is_projecting = true;
        true
    }

    /// The LP of the distance. A general integer column is kept on the side of its target where it is.
    fn distance_lp(&self, probe: &dyn HeuristicProbe) -> Linear {
        let (mip, domain) = (probe.mip(), probe.global_domain());
        pleach_clock::tick(40 * size(mip) as usize);
        let mut linear = Linear { lower: domain.lower.to_vec(), upper: domain.upper.to_vec(), ..mip.linear.clone() };
        let norm = linear.cost.iter().map(|cost| cost * cost).sum::<f64>().sqrt().max(1e-9);
        let weight = if self.objective_weight > 0.01 { self.objective_weight } else { 0.0 };
        let scale = weight * (mip.integers().count() as f64).sqrt() / norm;
        linear.cost.iter_mut().for_each(|cost| *cost *= scale);
        for column in mip.integers() {
            let (lower, upper) = (&mut linear.lower[column], &mut linear.upper[column]);
            let target = self.rounded[column].max(*lower).min(*upper);
            let is_above = target == *lower || target < *upper && self.point[column] >= target;
            *(if is_above { lower } else { upper }) = target;
            linear.cost[column] += if is_above { 1.0 - weight } else { weight - 1.0 };
        }
        linear
    }

    /// Moves to the nearest LP solution, or as far as `budget` allows. False if the run is over.
    fn project(&mut self, probe: &mut dyn HeuristicProbe, budget: Work, source: &'static str) -> bool {
        let (mip, signals, start) = (Arc::clone(probe.mip()), Arc::clone(probe.signals()), Stopwatch::start());
        let region = Region::new(Arc::new(Problem::new(self.distance_lp(probe))));
        let mut lp = Solver::new(&region, Backend::Auto);
        lp.load(&region, &self.basis);
        let limits = Limits { cutoff: f64::INFINITY, pivots: PIVOTS_PER_STEP, stop: &signals.stop };
        let mut status = lp.estimate(&region, limits);
        while status == Status::PivotLimit && start.elapsed() < budget {
            status = lp.estimate(&region, limits);
        }
        if !matches!(status, Status::Optimal | Status::PivotLimit) {
            return false;
        }
        self.basis = lp.answer().basis(&region);
        if status == Status::Optimal {
            lp.answer().write_values(&region, &mut self.point);
            self.measure(&mip);
            if !mip.integers().any(|column| is_fractional(self.point[column])) {
                probe.offer(&self.point, source);
                return false;
            }
        }
        self.stalls < PATIENCE
    }

    fn measure(&mut self, mip: &Mip) {
        let distance: f64 = mip.integers().map(|column| (self.point[column] - self.rounded[column]).abs()).sum();
        self.is_stuck = (distance - self.distance).abs() < 0.01 * distance;
        self.stalls = if distance < 0.95 * self.least_distance { 0 } else { self.stalls + 1 };
        (self.distance, self.least_distance, self.is_projecting) = (distance, self.least_distance.min(distance), false);
    }
}

impl Heuristic for Pump {
    fn name(&self) -> &'static str {
        "feasibility pump"
    }

    fn applies(&self, probe: &dyn HeuristicProbe) -> bool {
        probe.cutoff().incumbent.is_infinite()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let (start, mut run) = (Stopwatch::start(), self.0.take().unwrap_or_else(|| Run::new(probe)));
        while start.elapsed() < budget {
            let goes_on = match run.is_projecting {
                true => run.project(probe, budget, self.name()),
                false => run.round(probe, self.name()),
            };
            probe.update_cutoff();
            if !goes_on || !self.applies(probe) {
                return true;
            }
        }
        self.0 = Some(run);
        true
    }
}
