//! The root's first LP, which may take long: it shows its progress, and takes turns with the search for a solution.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pleach_clock::{MILLISECOND, Work};

use super::LinearRelaxation;
use super::workspace::life_watcher;
use crate::state::{Pause, RootState};

/// The search without an LP gets this much work for each nonzero and column before the LP begins.
const FIRST_TURN_PER_ENTRY: Work = 150;
/// While there is no solution, the LP's turns are at least this long, and twice as long as that search's.
const SHORTEST_LP_TURN: Work = 100 * MILLISECOND;
/// Lines of progress come a fifth of the LP's age apart, and no closer than this.
const SHORTEST_LOG_INTERVAL: Duration = Duration::from_secs(1);

/// When the LP began, and when its next line is due. Real time steers only the log.
#[derive(Clone)]
pub struct LpLog {
    start: Instant,
    due: Rc<Cell<Duration>>,
}

impl Default for LpLog {
    fn default() -> Self {
        Self { start: Instant::now(), due: Rc::new(Cell::new(SHORTEST_LOG_INTERVAL)) }
    }
}

impl LpLog {
    fn take_turn(&self) -> bool {
        let age = self.start.elapsed();
        let is_due = age >= self.due.get();
        if is_due {
            self.due.set(age + SHORTEST_LOG_INTERVAL.max(age / 5));
        }
        is_due
    }
}

impl LinearRelaxation {
    /// Whether the heuristics that need no LP have anything left to try.
    pub(super) fn can_search_without_lp(&self) -> bool {
        self.without_lp.as_ref().is_some_and(|search| !search.is_exhausted())
    }

    pub(super) fn search_without_lp(&mut self, budget: Work) {
        if let Some(search) = &mut self.without_lp {
            self.workspace.timed("heuristics", |workspace| search.run(workspace, budget));
            self.workspace.update_cutoff();
            self.workspace.signals.show_life();
        }
    }

    pub(super) fn search_before_lp(&mut self) {
        let problem = &self.workspace.mip;
        if self.workspace.cutoff.incumbent.is_infinite() {
            self.search_without_lp(
                FIRST_TURN_PER_ENTRY * (problem.linear.matrix.nonzeros() + problem.num_cols()) as Work,
            );
        }
    }

    /// Runs `solve`, whose LPs are logged, and are stopped when the work clock reaches `end` or once another thread has a basis.
    pub(super) fn watched<T>(&mut self, log: &LpLog, end: Work, solve: impl FnOnce(&mut Self) -> T) -> T {
        let workspace = &mut self.workspace;
        let (job, signals) = (Arc::clone(&workspace.job), Arc::clone(&workspace.signals));
        let (board, log) = (Arc::clone(&workspace.stage.board), log.clone());
        let has_basis = self.root.state > RootState::Unsolved;
        workspace.lp.watch(Some(Box::new(move |pivots, objective| {
            signals.show_life();
            if log.take_turn() {
                let objective =
                    if objective.is_finite() { format!(", objective {}", job.shown(objective)) } else { String::new() };
                job.report_activity(format!("root LP: {pivots} iterations{objective}"));
            }
            pleach_clock::now() < end && (has_basis || board.root_beyond(RootState::Unsolved).is_none())
        })));
        let outcome = solve(self);
        self.workspace.lp.watch(Some(life_watcher(&self.workspace.signals)));
        outcome
    }

    pub(super) fn log_solved_lp(&self, bound: f64) {
        let (job, pivots) = (&self.workspace.job, self.workspace.lp.effort().pivots);
        let whence = if self.root.is_adopted { " from another thread's basis" } else { "" };
        job.report_activity(format!("root LP solved{whence}: {pivots} iterations, objective {}", job.shown(bound)));
    }

    /// Gives the first LP a turn, and says whether it has ended.
    pub(super) fn advance_first_lp(&mut self, log: &LpLog) -> Result<bool, Pause> {
        let seeks_solution =
            |this: &Self| this.workspace.cutoff.incumbent.is_infinite() && this.can_search_without_lp();
        let turn =
            if seeks_solution(self) { SHORTEST_LP_TURN.max(self.workspace.clock.elapsed() / 8) } else { Work::MAX };
        let end = pleach_clock::now().saturating_add(turn);
        match self.watched(log, end, Self::update_base) {
            Err(Pause::Interrupted) if !self.workspace.signals.should_stop() => {
                self.workspace.update_cutoff();
                if pleach_clock::now() >= end && seeks_solution(self) {
                    self.search_without_lp(turn / 2);
                }
                return Ok(false);
            }
            outcome => outcome?,
        };
        self.base.bound.into_iter().for_each(|bound| self.log_solved_lp(bound));
        self.share_root(RootState::Solved);
        // From here on the schedule has these heuristics, and their state is large.
        self.without_lp = None;
        Ok(true)
    }
}
