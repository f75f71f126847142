//! The portfolio of heuristics that need no LP. Its members take turns, and each round allows them twice the work.

use pleach_clock::{Stopwatch, Work};

use super::attempt::{Allowance, Attempt, Repair};
use super::fix_propagate::{Order, Plan, Strategy, Value};
use super::heuristic::{Heuristic, HeuristicProbe};
use super::walk::Weighting;
use crate::state::{Heuristics, Mip};

/// What a member may spend in the first round, for each nonzero, row and column.
const FIRST_ALLOWANCE: Work = 100;
/// With an incumbent, it is exhausted after this many attempts in a row have not improved on it.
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

/// The members once there is one.
const IMPROVERS: [(Start, Repair); 4] = [
    (fixing(Order::Cost, Value::Cheap), Repair::TightMoves),
    (Start::Incumbent, Repair::TightMoves),
    (fixing(Order::Cliques, Value::Cheap), Repair::TightMoves),
    (Start::Incumbent, Repair::TightMoves),
];

/// Only one attempt is held at a time, and one that has run out of budget goes on at the next call.
pub struct WithoutLp {
    stream: usize,
    attempt: Option<Attempt>,
    /// Whether the present attempt began without an incumbent.
    is_finding: bool,
    /// The attempts begun without an incumbent, and with one.
    turns: [usize; 2],
    failures: u32,
}

/// The nonzeros, rows and columns, which a pass over the model touches.
pub fn size(mip: &Mip) -> Work {
    (mip.linear.matrix.nonzeros() + mip.num_rows() + mip.num_cols()) as Work
}

impl WithoutLp {
    /// Threads with different `stream`s start with different members.
    pub fn new(stream: u32) -> Self {
        Self { stream: stream as usize, attempt: None, is_finding: true, turns: [0; 2], failures: 0 }
    }

    pub fn is_exhausted(&self) -> bool {
        self.failures >= PATIENCE
    }

    /// Searches the global domain for about `budget`. It neither solves nor reads the probe's LP.
    pub fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) {
        let start = Stopwatch::start();
        while !self.is_exhausted() && start.elapsed() < budget && !probe.should_stop() {
            probe.update_cutoff();
            let has_incumbent = probe.cutoff().incumbent.is_finite();
            // Another search has found what this one was looking for.
            self.attempt.take_if(|attempt| self.is_finding && has_incumbent && !attempt.has_improved);
            let Some(mut attempt) = self.attempt.take().or_else(|| self.begin(probe, has_incumbent)) else {
                self.failures = PATIENCE;
                return;
            };
            attempt.run(probe, budget.saturating_sub(start.elapsed()));
            if attempt.is_over() {
                self.failures = if attempt.has_improved || self.is_finding { 0 } else { self.failures + 1 };
            } else {
                self.attempt = Some(attempt);
            }
        }
    }

    /// `None` if the problem is not for these heuristics.
    fn begin(&mut self, probe: &mut dyn HeuristicProbe, has_incumbent: bool) -> Option<Attempt> {
        let mip = probe.mip().clone();
        pleach_clock::tick(1000 + 3 * mip.num_cols());
        let has_crossed_bounds = mip.linear.lower.iter().zip(&mip.linear.upper).any(|(lower, upper)| lower > upper);
        if probe.profile().heuristics == Heuristics::None || mip.integers().next().is_none() || has_crossed_bounds {
            return None;
        }
        let members = if has_incumbent { &IMPROVERS[..] } else { &FINDERS[..] };
        let turn = self.turns[usize::from(has_incumbent)];
        self.turns[usize::from(has_incumbent)] += 1;
        self.is_finding = !has_incumbent;
        let (start, repair) = members[(turn + 3 * self.stream) % members.len()];
        let work = (FIRST_ALLOWANCE * size(&mip)) << (turn / members.len()).min(20);
        let allowance = Allowance { backtracking: work, repair: work, improvement: work };
        Some(match start {
            Start::Fixing(strategy) => {
                let plan = Plan::new(&mip, strategy, probe.random());
                Attempt::by_fixing(probe, plan, f64::INFINITY, repair, allowance)
            }
            Start::Zero | Start::Incumbent => {
                let guide = probe.guide().filter(|_| has_incumbent);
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

    fn applies(&self, _: &dyn HeuristicProbe) -> bool {
        !self.is_exhausted()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        WithoutLp::run(self, probe, budget);
        true
    }
}
