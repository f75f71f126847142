//! The extra work at the root.

use pleach_clock::Work;
use pleach_lp::{Basis, Limits, Verdict};
use std::sync::Arc;

use super::LinearRelaxation;
use super::base::{FIXED_AFTER_ROOT, FIXED_OTHERWISE};
use super::cutting::RootRounds;
use super::start::try_start;
use crate::state::{Event, Offer, Pause, Presolve, Probe};
use crate::tree::Prepared;

#[derive(Default)]
pub enum RootPhase {
    #[default]
    Start,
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
        let is_first = matches!(self.root_phase, RootPhase::Start);
        if is_outermost && is_first {
            self.introduce();
            if !self.workspace.job.options.settings.search {
                return Err(Pause::without_search());
            }
        }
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
            return Ok(Prepared::Unfinished { bound: rounded, is_news: is_first && is_outermost });
        }
        self.may_restart = true;
        let is_overdue =
            self.workspace.profile.presolve == Presolve::AfterRootCuts && self.workspace.stage.epoch == Some(0);
        self.consider_restart(if is_overdue { -1.0 } else { FIXED_AFTER_ROOT })?;
        Ok(Prepared::Ready { bound: rounded })
    }

    /// Does what is due in this phase at a root with this bound, and returns the next phase.
    fn work_on_root(&mut self, phase: RootPhase, bound: f64) -> Result<RootPhase, Pause> {
        self.workspace.read_candidates();
        let (is_fractional, profile) = (!self.workspace.candidates.is_empty(), self.workspace.profile);
        let cuts_are_on = self.workspace.job.options.settings.root_cuts;
        Ok(match phase {
            RootPhase::Start => {
                RootPhase::FirstHeuristics { turns_left: if cuts_are_on { profile.turns_before_cuts } else { 2 } }
            }
            RootPhase::FirstHeuristics { turns_left: turns @ 1.. } if is_fractional => {
                self.run_heuristic(1.0);
                RootPhase::FirstHeuristics { turns_left: turns - 1 }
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
            workspace.job.incumbent.announce(Event::Note(format!(
                "presolved: {} rows, {} columns ({} integer), {} nonzeros",
                problem.num_rows(),
                problem.num_cols(),
                problem.integers().count(),
                problem.linear.matrix.nonzeros()
            )));
        }
        if workspace.stage.epoch == Some(0) {
            if workspace.job.is_kept_from_presolve() {
                workspace.job.note("not presolved: the model's numbers are too large, small or far apart".into());
            }
            workspace.timed("heuristics", |workspace| try_start(&workspace.job, &workspace.signals));
            workspace.job.plugins.notes.iter().for_each(|note| workspace.job.note(note.clone()));
            for mut heuristic in self.heuristics.take_before_lp() {
                workspace.timed("heuristics", |workspace| heuristic.run(workspace, Work::MAX));
            }
            workspace.update_cutoff();
        }
    }

    /// A pure LP is solved as it stands, without propagation, so that its duals are those of the model.
    fn solve_pure_lp(&mut self) -> Result<Prepared, Pause> {
        let workspace = &mut self.workspace;
        if workspace.region.has_crossed_limits() || workspace.mip.num_cols() == 0 {
            return self.prepare_like_any_node();
        }
        let signals = Arc::clone(&workspace.signals);
        let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &signals.stop };
        for attempt in 0..3 {
            let (verdict, _) = workspace.timed("root LP", |workspace| match attempt {
                0 => workspace.lp.solve_by_highs(&workspace.region, limits, &Basis::default()),
                _ => workspace.lp.solve_strictly(&workspace.region, limits, attempt == 2),
            });
            let bound = match verdict {
                Verdict::Solved { bound } => bound,
                Verdict::Stopped => return Err(Pause::Interrupted),
                Verdict::Failed => continue,
                _ => break,
            };
            workspace.read_values();
            let is_feasible = workspace.offer_values("simplex") != Offer::Refused;
            if is_feasible && workspace.is_beyond_reach(bound) {
                let mut duals = vec![0.0; workspace.region.rows.len()];
                let sign = workspace.job.model.sense.sign();
                workspace.lp.certificate.multipliers.iter().for_each(|&(row, dual)| duals[row] = sign * dual);
                workspace.job.incumbent.announce(Event::Duals(duals));
                workspace.set_aside(bound);
                self.root_bound = Some(bound);
                return Ok(Prepared::Closed { nodes: 1 });
            }
        }
        // Infeasible and unbounded LPs are proved like any other node.
        self.prepare_like_any_node()
    }

    pub(super) fn prepare_like_any_node(&mut self) -> Result<Prepared, Pause> {
        Ok(if self.update_base()? {
            Prepared::Ready { bound: f64::NEG_INFINITY }
        } else {
            Prepared::Closed { nodes: 0 }
        })
    }
}
