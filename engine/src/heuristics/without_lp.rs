//! The portfolio of heuristics that need no LP. Its members take turns, and each round allows them twice the work.
//! Until there is an incumbent, half of the work goes to far longer runs of fix-and-propagate, which learn as they go.

use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};
use pleach_lp::Linear;

use super::attempt::{Allowance, Attempt, Repair};
use super::fix_propagate::{Order, Plan, Strategy, Value};
use super::heuristic::{Heuristic, HeuristicProbe};
use super::walk::Weighting;
use crate::state::{Heuristics, Mip};

/// What a member may spend in the first round, for each nonzero, row and column.
const FIRST_ALLOWANCE: Work = 100;
const MOST_DOUBLINGS: usize = 16;
/// A long run may backtrack for this many first allowances, and for twice as long as those before it took.
const LONG_RUN: Work = 32;
/// The long runs begin after this many first allowances.
const HEAD_START: Work = 8;
/// A turn at a node is shared among about this many first allowances. Shorter runs were tried before the root's LP.
const ALLOWANCES_PER_TURN: Work = 32;
/// It is exhausted after this many attempts in a row have not improved on an incumbent, or have found the domain empty.
const PATIENCE: u32 = 8;

#[derive(Clone, Copy, Debug)]
enum Start {
    /// Each column as near to zero as it can be.
    Zero,
    Fixing(Strategy),
    Incumbent,
}

const STEADY: Repair = Repair::Jumps(Weighting { growth: 1.0, is_scaled: true });
const FADING: Repair = Repair::Jumps(Weighting { growth: 1.02, is_scaled: true });
const UNSCALED: Repair = Repair::Jumps(Weighting { growth: 1.0, is_scaled: false });

const fn fixing(order: Order, value: Value) -> Start {
    Start::Fixing(Strategy(order, value))
}

/// The members while there is no incumbent.
const FINDERS: [(Start, Repair); 10] = [
    (fixing(Order::Cliques, Value::Loose), STEADY),
    (Start::Zero, STEADY),
    (fixing(Order::Given, Value::Cheap), Repair::TightMoves),
    (fixing(Order::Locks, Value::Loose), FADING),
    (Start::Zero, Repair::TightMoves),
    (fixing(Order::Given, Value::Up), UNSCALED),
    (fixing(Order::Given, Value::Down), STEADY),
    (Start::Zero, FADING),
    (fixing(Order::Random, Value::Dear), Repair::TightMoves),
    (fixing(Order::Cliques, Value::Random), FADING),
];

const LONG_RUNS: [(Start, Repair); 4] = [
    (fixing(Order::Given, Value::Cheap), Repair::TightMoves),
    (fixing(Order::Cliques, Value::Loose), STEADY),
    (fixing(Order::Given, Value::Down), STEADY),
    (fixing(Order::Locks, Value::Loose), Repair::TightMoves),
];

/// The members once there is one.
const IMPROVERS: [(Start, Repair); 4] = [
    (fixing(Order::Cost, Value::Cheap), Repair::TightMoves),
    (Start::Incumbent, Repair::TightMoves),
    (fixing(Order::Cliques, Value::Cheap), Repair::TightMoves),
    (Start::Incumbent, Repair::TightMoves),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Finders,
    LongRuns,
    Improvers,
}

/// Members that take turns. An attempt that has run out of budget goes on at the next call.
#[derive(Default)]
struct Lane {
    attempt: Option<Attempt>,
    turns: usize,
    spent: Work,
}

/// It holds at most two attempts, and none once it is exhausted.
pub struct WithoutLp {
    stream: usize,
    /// One for each [`Kind`].
    lanes: [Lane; 3],
    failures: u32,
    /// For the search of a first solution.
    least_allowance: Work,
}

/// The nonzeros, rows and columns, which a pass over the model touches.
pub fn size(mip: &Mip) -> Work {
    (mip.linear.matrix.nonzeros() + mip.num_rows() + mip.num_cols()) as Work
}

impl WithoutLp {
    /// Threads with different `stream`s start with different members.
    pub fn new(stream: u32) -> Self {
        Self { stream: stream as usize, lanes: Default::default(), failures: 0, least_allowance: 0 }
    }

    pub fn is_exhausted(&self) -> bool {
        self.failures >= PATIENCE
    }

    /// Searches the global domain for about `budget`. It neither solves nor reads the probe's LP.
    pub fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) {
        let start = Stopwatch::start();
        while !self.is_exhausted() && start.elapsed() < budget && !probe.should_stop() {
            let kind = self.next_kind(probe);
            let (turn, paused) = (Stopwatch::start(), self.lanes[kind as usize].attempt.take());
            let Some(mut attempt) = paused.or_else(|| self.begin(probe, kind)) else {
                self.failures = PATIENCE;
                return;
            };
            let slice = budget.saturating_sub(start.elapsed()).min(FIRST_ALLOWANCE * size(probe.mip()));
            attempt.run(probe, slice);
            if attempt.is_over() && (kind == Kind::Improvers || attempt.is_refuted) {
                self.failures = if attempt.has_improved { 0 } else { self.failures + 1 };
            }
            let lane = &mut self.lanes[kind as usize];
            lane.spent += turn.elapsed();
            lane.attempt = Some(attempt).filter(|attempt| !attempt.is_over());
        }
    }

    fn next_kind(&mut self, probe: &mut dyn HeuristicProbe) -> Kind {
        probe.update_cutoff();
        let [finders, long_runs, improvers] = &mut self.lanes;
        if probe.cutoff().incumbent.is_infinite() {
            let is_due = finders.spent > long_runs.spent + HEAD_START * FIRST_ALLOWANCE * size(probe.mip());
            return if is_due { Kind::LongRuns } else { Kind::Finders };
        }
        // The attempt that found the incumbent goes on to improve it.
        for attempt in [finders.attempt.take(), long_runs.attempt.take()] {
            improvers.attempt = attempt.filter(|attempt| attempt.has_improved).or(improvers.attempt.take());
        }
        Kind::Improvers
    }

    /// `None` if the problem is not for these heuristics.
    fn begin(&mut self, probe: &mut dyn HeuristicProbe, kind: Kind) -> Option<Attempt> {
        let mip = Arc::clone(probe.mip());
        pleach_clock::tick(1000 + 3 * (mip.num_cols() + mip.num_rows()));
        let is_crossed = |lower: &[f64], upper: &[f64]| lower.iter().zip(upper).any(|(lower, upper)| lower > upper);
        let Linear { lower, upper, row_lower, row_upper, integer, .. } = &mip.linear;
        let is_empty = is_crossed(lower, upper) || is_crossed(row_lower, row_upper);
        if probe.profile().heuristics == Heuristics::None || !integer.contains(&true) || is_empty {
            return None;
        }
        let Lane { turns: turn, spent, .. } = self.lanes[kind as usize];
        self.lanes[kind as usize].turns += 1;
        let first = (FIRST_ALLOWANCE * size(&mip)).max(if kind == Kind::Improvers { 1 } else { self.least_allowance });
        let (members, doublings, backtracking) = match kind {
            Kind::Finders => (&FINDERS[..], turn / FINDERS.len(), 1),
            Kind::LongRuns => (&LONG_RUNS[..], 0, LONG_RUN + 2 * spent / first),
            Kind::Improvers => (&IMPROVERS[..], turn / IMPROVERS.len(), 1),
        };
        let (start, repair) = members[(turn + 3 * self.stream) % members.len()];
        let work = first << doublings.min(MOST_DOUBLINGS);
        let allowance = Allowance { backtracking: backtracking * work, repair: work, improvement: work };
        Some(match start {
            Start::Fixing(strategy) => {
                let mut plan = Plan::new(&mip, strategy, probe.random());
                if turn >= members.len() || self.stream >= members.len() {
                    plan.shake(&mip, probe.random());
                }
                Attempt::by_fixing(probe, plan, repair, allowance)
            }
            Start::Zero | Start::Incumbent => {
                let guide = probe.guide().filter(|_| kind == Kind::Improvers);
                let point = guide.unwrap_or_else(|| vec![0.0; mip.num_cols()].into());
                Attempt::from_point(probe, &point, repair, Allowance { repair: 2 * work, ..allowance })
            }
        })
    }
}

impl Heuristic for WithoutLp {
    fn name(&self) -> &'static str {
        "local search"
    }

    fn urgency(&self) -> f64 {
        15.0
    }

    fn applies(&self, _: &dyn HeuristicProbe) -> bool {
        !self.is_exhausted()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        if self.least_allowance == 0 {
            self.least_allowance = budget / ALLOWANCES_PER_TURN;
        }
        WithoutLp::run(self, probe, budget);
        true
    }
}
