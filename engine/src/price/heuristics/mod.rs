//! Primal heuristics of branch-and-price, each on a budget that follows its success.

mod diving;
mod neighbourhood;
mod restricted_master;
mod start;

use std::time::Instant;

pub use start::complete_start;

use super::context::Shares;
use super::solver::{Solver, State};

/// The heuristics' share of the time, and what recent success adds to it.
const LEAST_SHARE: f64 = 0.04;
const EARNED_SHARE: f64 = 0.2;
const FADING: f64 = 0.95;
/// The seconds that the tree has to itself, in which an easy problem is finished.
const HEAD_START: f64 = 0.01;

/// The solved root, from which every heuristic sets out.
pub struct Root {
    pub state: State,
    pub shares: Shares,
}

/// It looks for solutions and offers them to the context. Nothing that it rules out counts as proved.
trait Heuristic {
    fn name(&self) -> &'static str;

    /// False if it cannot run now.
    fn run(&mut self, solver: &mut Solver, root: &Root) -> bool;
}

struct Entry {
    heuristic: Box<dyn Heuristic>,
    seconds: f64,
    /// Its successes, fading with each run.
    credit: f64,
}

pub struct Heuristics(Vec<Entry>);

impl Heuristics {
    pub fn new() -> Self {
        let all: [Box<dyn Heuristic>; 3] = [
            Box::new(diving::Dive::default()),
            Box::new(neighbourhood::Neighbourhood::default()),
            Box::new(restricted_master::RestrictedMaster::default()),
        ];
        Self(all.into_iter().map(|heuristic| Entry { heuristic, seconds: 0.0, credit: 1.0 }).collect())
    }

    /// Whether they have had less than their share of a search that has run this long.
    pub fn are_due(&self, seconds: f64) -> bool {
        let credit: f64 = self.0.iter().map(|entry| entry.credit).fold(0.0, f64::max);
        let share = LEAST_SHARE + EARNED_SHARE * credit.min(1.0);
        self.0.iter().map(|entry| entry.seconds).sum::<f64>() < share * (seconds - HEAD_START)
    }

    /// Runs the one that has had least time for its success. False if none can run.
    pub fn run_next(&mut self, solver: &mut Solver, root: &Root) -> bool {
        let debt = |entry: &Entry| entry.seconds / (0.05 + entry.credit);
        self.0.sort_by(|a, b| debt(a).total_cmp(&debt(b)));
        self.0.iter_mut().any(|entry| {
            let (start, name) = (Instant::now(), entry.heuristic.name());
            let (has_run, has_improved) = solver.on_behalf_of(name, |solver| entry.heuristic.run(solver, root));
            let seconds = start.elapsed().as_secs_f64();
            entry.seconds += seconds;
            entry.credit = FADING * entry.credit + f64::from(u8::from(has_improved));
            solver.context.tally.spend(name, seconds);
            has_run
        })
    }
}

impl Solver {
    /// Runs `work` free of the tree's target, and says also whether it improved the incumbent.
    pub(super) fn on_behalf_of<T>(&mut self, heuristic: &'static str, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let context = &mut self.context;
        let (target, before) = (std::mem::replace(&mut context.target, f64::INFINITY), context.improvements);
        context.heuristic = Some(heuristic);
        context.update_cutoff();
        let result = work(self);
        (self.context.target, self.context.heuristic) = (target, None);
        (result, self.context.improvements > before)
    }
}
