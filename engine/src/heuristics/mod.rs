//! Primal heuristics, each on a budget that follows its success.

mod diving;
mod feasibility_jump;
mod neighbourhood;
mod rounding;
mod scout;
mod start;

pub use scout::Scout;
pub use start::try_start;

use crate::workspace::Workspace;
use diving::{Dive, Rule};
use feasibility_jump::FeasibilityJump;
use neighbourhood::Neighbourhood;
use rounding::Rounding;

/// The share of the time for each kind of neighbourhood search.
const NEIGHBOURHOOD_SHARE: f64 = 0.03;
/// The share of the time for all heuristics together: with an incumbent, and without.
const TOTAL_SHARE: f64 = 0.15;
const TOTAL_SHARE_UNSOLVED: f64 = 0.3;
/// A specialised job gains more from heuristics, and from many short turns more than from a few long ones.
const TOTAL_SHARE_SPECIALISED: f64 = 0.3;
const SHORT_TURN: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    DidNotRun,
    FoundNothing,
    Improved,
}

pub trait Heuristic {
    fn name(&self) -> &'static str;

    /// Whether it has what it needs, such as an incumbent.
    fn applies(&self, _workspace: &Workspace) -> bool {
        true
    }

    /// Called at a node whose LP is solved, on a level of its own that the caller takes back. Solutions go
    /// through [`Workspace::offer`]. It should end within about `seconds`.
    fn run(&mut self, workspace: &mut Workspace, seconds: f64) -> Outcome;
}

struct Account {
    heuristic: Box<dyn Heuristic>,
    /// Its share of the search's time, before successes and failures count.
    share: f64,
    /// The age of the search before which it is too costly to be worth a try.
    earliest: f64,
    seconds: f64,
    calls: u32,
    wins: u32,
}

impl Account {
    fn allowance(&self, elapsed: f64, has_incumbent: bool) -> f64 {
        let success = (f64::from(1 + 3 * self.wins) / (1.0 + 0.2 * f64::from(self.calls))).clamp(0.1, 3.0);
        self.share * elapsed * if has_incumbent { success } else { success.max(2.0) }
    }
}

pub struct Heuristics {
    accounts: Vec<Account>,
    next: usize,
}

impl Heuristics {
    pub fn new(workspace: &Workspace) -> Self {
        let depth = workspace.nesting.map_or(0, |(_, depth)| depth);
        let is_specialised = workspace.job.is_specialised;
        let mut all: Vec<(Box<dyn Heuristic>, f64, f64)> = Vec::new();
        // The general heuristics need the rows to be the whole model.
        let has_own_branching = workspace.job.own_branching().is_some();
        if is_specialised && depth == 0 && !has_own_branching {
            // The cuts bring the LP near to a solution, so these two come first.
            all.push((Box::new(Neighbourhood::Rens), 0.02, 0.0));
            all.push((Box::new(Neighbourhood::Rins), 0.05, 0.0));
        }
        for heuristic in workspace.specialist().filter(|_| depth == 0).map(|own| own.heuristics()).unwrap_or_default() {
            let share = heuristic.share();
            all.push((Box::new(heuristic), share, 0.0));
        }
        let rules = [Rule::PseudoCost, Rule::Guided, Rule::Fractional, Rule::VectorLength, Rule::Locks];
        let dives = if is_specialised && depth == 0 { 2 } else { rules.len() };
        if !has_own_branching {
            all.push((Box::new(Rounding), 0.01, 0.0));
            all.extend(rules.into_iter().take(dives).map(|rule| (Box::new(Dive(rule)) as _, 0.012, 0.0)));
        }
        if depth == 0 && !has_own_branching {
            all.push((Box::new(FeasibilityJump), 0.02, 0.01));
        }
        if depth < 2 && !is_specialised {
            all.extend(
                [Neighbourhood::Rens, Neighbourhood::Rins, Neighbourhood::Mutation]
                    .map(|kind| (Box::new(kind) as _, NEIGHBOURHOOD_SHARE, 0.05)),
            );
        }
        all.retain(|_| {
            workspace.job.options.settings.heuristics && workspace.region.problem.integers().next().is_some()
        });
        let account =
            |(heuristic, share, earliest)| Account { heuristic, share, earliest, seconds: 0.0, calls: 0, wins: 0 };
        Self { accounts: all.into_iter().map(account).collect(), next: 0 }
    }

    /// Runs the next heuristic that is within its budget, with the budgets multiplied by `generosity`.
    /// Returns whether one ran, in which case the LP must be solved again before it is read.
    pub fn run_next(&mut self, workspace: &mut Workspace, generosity: f64) -> bool {
        let elapsed = workspace.started.elapsed().as_secs_f64();
        let is_specialised = workspace.job.is_specialised && workspace.nesting.is_none();
        let total_share = if workspace.cutoff.incumbent.is_finite() { TOTAL_SHARE } else { TOTAL_SHARE_UNSOLVED };
        let total_share = if is_specialised { TOTAL_SHARE_SPECIALISED } else { total_share };
        if self.accounts.iter().map(|account| account.seconds).sum::<f64>() > generosity * total_share * elapsed {
            return false;
        }
        for _ in 0..self.accounts.len() {
            let turn = self.next;
            self.next = (turn + 1) % self.accounts.len();
            let account = &mut self.accounts[turn];
            let allowance = generosity * account.allowance(elapsed, workspace.cutoff.incumbent.is_finite());
            if account.seconds > allowance || elapsed < account.earliest || !account.heuristic.applies(workspace) {
                continue;
            }
            let level = workspace.level();
            workspace.push();
            let seconds = (3.0 * (allowance - account.seconds)).clamp(0.2 * elapsed.min(5.0), 0.5 * elapsed).max(0.01);
            let seconds = if is_specialised { seconds.min(SHORT_TURN + 0.02 * elapsed) } else { seconds };
            let (outcome, spent) = workspace.timed("heuristics", |workspace| account.heuristic.run(workspace, seconds));
            workspace.pop_to(level);
            account.seconds += spent;
            account.wins += u32::from(outcome == Outcome::Improved);
            account.calls += u32::from(outcome != Outcome::DidNotRun);
            return true;
        }
        false
    }
}

/// Offers the LP solution in hand.
fn offer_lp_solution(workspace: &mut Workspace, source: &'static str) -> Outcome {
    workspace.read_values();
    if workspace.offer(source) == crate::job::Offer::Improved { Outcome::Improved } else { Outcome::FoundNothing }
}
