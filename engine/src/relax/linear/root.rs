//! The extra work at the root.

use pleach_clock::Work;

use super::LinearRelaxation;
use super::base::{FIXED_AFTER_ROOT, FIXED_OTHERWISE};
use super::cutting::RootRounds;
use super::first_lp::LpLog;
use super::start::try_start;
use crate::state::settings::Presolver;
use crate::state::{Pause, Presolve, Probe, RootState};
use crate::tree::Prepared;

/// The further turns that the heuristics get before the cuts while there is no solution.
const TURNS_FOR_A_SOLUTION: usize = 4;

#[derive(Default)]
pub enum RootPhase {
    #[default]
    Start,
    FirstLp(LpLog),
    /// The first LP has ended.
    Bounded,
    /// A first solution lets the cuts be judged against the gap.
    FirstHeuristics {
        turns_left: usize,
    },
    Cutting(RootRounds),
    LastHeuristics {
        turns_left: usize,
    },
    Done,
}

impl LinearRelaxation {
    /// Takes one step of the work at the root, which stays in the queue meanwhile.
    pub(super) fn advance_root(&mut self) -> Result<Prepared, Pause> {
        let is_outermost = self.workspace.nesting.is_none();
        if is_outermost && self.workspace.job.model.is_pure_lp() {
            return self.solve_pure_lp();
        }
        if is_outermost && matches!(self.root_phase, RootPhase::Start) {
            self.introduce();
            if !self.workspace.job.options.settings.search {
                return Err(Pause::without_search());
            }
            self.search_before_lp();
            self.root_phase = RootPhase::FirstLp(LpLog::default());
        }
        if let RootPhase::FirstLp(log) = &self.root_phase {
            if !self.advance_first_lp(&log.clone())? {
                return Ok(Prepared::Unfinished { bound: f64::NEG_INFINITY, is_news: false });
            }
            self.root_phase = RootPhase::Bounded;
        }
        let is_first = matches!(self.root_phase, RootPhase::Bounded);
        let is_open = self.update_base()?;
        let workspace = &self.workspace;
        let bound = if is_open { self.base.bound } else { Some(workspace.cutoff.incumbent.min(workspace.gap_floor)) };
        self.root_bound = bound.filter(|bound| bound.is_finite());
        let Some(bound) = bound.filter(|_| is_open) else {
            self.root_phase = RootPhase::Done;
            return Ok(if is_open {
                Prepared::Ready { bound: f64::NEG_INFINITY }
            } else {
                Prepared::Closed { nodes: 1 }
            });
        };
        self.consider_restart(FIXED_OTHERWISE)?;
        let (phase, rounded) =
            (std::mem::replace(&mut self.root_phase, RootPhase::Done), self.workspace.mip.round_bound(bound));
        self.root_phase = self.work_on_root(phase, bound)?;
        if !matches!(self.root_phase, RootPhase::Done) {
            return Ok(Prepared::Unfinished { bound: rounded, is_news: is_first });
        }
        self.may_restart = true;
        let is_overdue =
            self.workspace.profile.presolve == Presolve::AfterRootCuts && self.workspace.stage.epoch == Some(0);
        self.consider_restart(if is_overdue { -1.0 } else { FIXED_AFTER_ROOT })?;
        self.share_root(RootState::Finished);
        Ok(Prepared::Ready { bound: rounded })
    }

    /// Does what is due in this phase at a root with this bound, and returns the next phase.
    fn work_on_root(&mut self, phase: RootPhase, bound: f64) -> Result<RootPhase, Pause> {
        self.workspace.read_candidates();
        let (is_fractional, profile) = (!self.workspace.candidates.is_empty(), self.workspace.profile);
        let cuts_are_on = self.workspace.job.options.settings.root_cuts;
        let lacks_solution = self.workspace.nesting.is_none() && self.workspace.cutoff.incumbent.is_infinite();
        Ok(match phase {
            RootPhase::Start | RootPhase::Bounded => {
                let turns = if cuts_are_on { profile.turns_before_cuts } else { 2 };
                RootPhase::FirstHeuristics {
                    turns_left: turns + TURNS_FOR_A_SOLUTION * usize::from(turns > 0 && lacks_solution),
                }
            }
            RootPhase::FirstHeuristics { turns_left: turns @ 1.. } if is_fractional => {
                self.run_heuristic(1.0);
                let has_first = lacks_solution && self.workspace.cutoff.incumbent.is_finite();
                RootPhase::FirstHeuristics { turns_left: if has_first { (turns - 1).min(1) } else { turns - 1 } }
            }
            RootPhase::FirstHeuristics { .. } if is_fractional && cuts_are_on => {
                RootPhase::Cutting(self.begin_root_rounds(bound))
            }
            RootPhase::Cutting(mut rounds) => {
                // Where cuts stand in for rows, the rounds may be most of a large job.
                let has_searched = profile.cuts_are_rows && self.run_heuristic(1.5);
                if has_searched || is_fractional && self.root_round(&mut rounds)? {
                    RootPhase::Cutting(rounds)
                } else {
                    self.judge_root_cuts(&rounds)?;
                    RootPhase::LastHeuristics { turns_left: 4 }
                }
            }
            RootPhase::LastHeuristics { turns_left: turns @ 1.. } if is_fractional => {
                self.run_heuristic(profile.generosity_after_cuts);
                RootPhase::LastHeuristics { turns_left: turns - 1 }
            }
            _ => RootPhase::Done,
        })
    }

    /// Logs what presolve left, and tries the user's start and the heuristics that need no LP.
    fn introduce(&mut self) {
        let workspace = &mut self.workspace;
        let problem = &workspace.mip;
        if workspace.stage.is_presolved() {
            workspace.job.report_activity(format!(
                "presolved: {} rows, {} columns ({} integer), {} nonzeros",
                problem.num_rows(),
                problem.num_cols(),
                problem.integers().count(),
                problem.linear.matrix.nonzeros()
            ));
        }
        workspace.update_cutoff();
        workspace.audit_presolve();
        if workspace.stage.epoch == Some(0) {
            if workspace.job.options.settings.presolve == Presolver::Highs && !workspace.job.original().suits_highs() {
                workspace
                    .job
                    .note("not presolved: HiGHS takes only rows and columns, with numbers of moderate size".into());
            }
            workspace.timed("heuristics", |workspace| try_start(&workspace.job, &workspace.signals));
            workspace.job.plugins.notes.iter().for_each(|note| workspace.job.note(note.clone()));
            for mut heuristic in self.heuristics.take_before_lp() {
                workspace.timed("heuristics", |workspace| heuristic.run(workspace, Work::MAX));
            }
            workspace.update_cutoff();
        }
    }

    pub(super) fn prepare_like_any_node(&mut self) -> Result<Prepared, Pause> {
        Ok(if self.update_base()? {
            Prepared::Ready { bound: f64::NEG_INFINITY }
        } else {
            Prepared::Closed { nodes: 0 }
        })
    }
}
