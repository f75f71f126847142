//! The extra work at the root.

use std::sync::Arc;

use super::base::{FIXED_AFTER_ROOT, FIXED_OTHERWISE};
use super::cutting::RootRounds;
use super::{Pause, Search};

use crate::heuristics::try_start;
use crate::job::{Event, Offer};
use crate::lp::{Basis, Limits, Verdict};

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

impl Search {
    /// Takes one step of the work at the root, which stays in the queue meanwhile. True once it is time to branch.
    pub(super) fn advance_root(&mut self) -> Result<bool, Pause> {
        let is_outermost = self.workspace.nesting.is_none();
        if is_outermost && self.workspace.job.model.is_pure_lp() {
            return self.solve_pure_lp();
        }
        if is_outermost && matches!(self.root_phase, RootPhase::Start) {
            self.introduce();
            if !self.workspace.job.options.settings.search {
                return Err(Pause::without_search());
            }
        }
        let is_open = self.update_base()?;
        let workspace = &mut self.workspace;
        let bound = if is_open { self.base.bound } else { Some(workspace.cutoff.incumbent.min(workspace.gap_floor)) };
        self.root_bound = bound.filter(|bound| bound.is_finite());
        let Some(bound) = bound.filter(|_| is_open) else {
            self.nodes += u64::from(!is_open);
            self.root_phase = RootPhase::Done;
            return Ok(is_open);
        };
        if let Some(mut root) = self.queue.peek_mut() {
            root.node.bound = root.node.bound.max(workspace.region.problem.round_bound(bound));
        }
        self.consider_restart(FIXED_OTHERWISE)?;
        let workspace = &mut self.workspace;
        workspace.read_candidates();
        let (is_fractional, cuts_are_on) = (!workspace.candidates.is_empty(), workspace.job.options.settings.root_cuts);
        self.root_phase = match std::mem::replace(&mut self.root_phase, RootPhase::Done) {
            RootPhase::Start => {
                // Without a specialist's cuts, the LP is a poor guide.
                let waits = is_outermost && workspace.job.is_specialised && cuts_are_on;
                self.root_phase = RootPhase::FirstHeuristics { turns_left: if waits { 0 } else { 2 } };
                return if is_outermost { Err(Pause::FirstBound) } else { Ok(false) };
            }
            RootPhase::FirstHeuristics { turns_left: turns @ 1.. } if is_fractional => {
                self.heuristics.run_next(workspace, 1.0);
                RootPhase::FirstHeuristics { turns_left: turns - 1 }
            }
            RootPhase::FirstHeuristics { .. } if is_fractional && cuts_are_on => {
                RootPhase::Cutting(self.begin_root_rounds(bound))
            }
            RootPhase::Cutting(mut rounds) => {
                // Where cuts stand in for rows, the rounds may be most of a large job.
                let has_searched = workspace.has_own_branching() && self.heuristics.run_next(workspace, 1.5);
                if has_searched || is_fractional && self.root_round(&mut rounds)? {
                    RootPhase::Cutting(rounds)
                } else {
                    self.judge_root_cuts(&rounds)?;
                    RootPhase::LastHeuristics { turns_left: 4 }
                }
            }
            RootPhase::LastHeuristics { turns_left: turns @ 1.. } if is_fractional => {
                self.heuristics
                    .run_next(workspace, if workspace.job.is_specialised && is_outermost { 3.0 } else { 2.0 });
                RootPhase::LastHeuristics { turns_left: turns - 1 }
            }
            _ => {
                self.may_restart = true;
                // Presolve has been waiting for the specialist's cuts.
                let is_overdue = workspace.specialist().is_some() && workspace.stage.epoch == Some(0);
                return self.consider_restart(if is_overdue { -1.0 } else { FIXED_AFTER_ROOT }).map(|()| true);
            }
        };
        Ok(false)
    }

    /// Logs what presolve left, and tries the user's start.
    fn introduce(&mut self) {
        let workspace = &mut self.workspace;
        let problem = &workspace.region.problem;
        if workspace.stage.is_presolved() {
            workspace.job.incumbent.announce(Event::Note(format!(
                "presolved: {} rows, {} columns ({} integer), {} nonzeros",
                problem.height(),
                problem.width(),
                problem.integers().count(),
                problem.linear.matrix.nonzeros()
            )));
        }
        if workspace.stage.epoch == Some(0) {
            workspace.timed("heuristics", |workspace| try_start(&workspace.job, &workspace.signals));
            let (job, signals) = (Arc::clone(&workspace.job), Arc::clone(&workspace.signals));
            if let Some(specialist) = &job.specialist {
                specialist.notes().into_iter().for_each(|note| job.note(note));
                if job.options.settings.heuristics {
                    workspace.timed("heuristics", |workspace| {
                        specialist.first_solutions(&|| signals.should_stop(), &mut |point, source| {
                            workspace.values[..point.len()].copy_from_slice(point);
                            workspace.offer(source);
                        });
                    });
                }
            }
            workspace.update_cutoff();
        }
    }

    /// A pure LP is solved as it stands, without propagation, so that its duals are those of the model.
    fn solve_pure_lp(&mut self) -> Result<bool, Pause> {
        let workspace = &mut self.workspace;
        if workspace.region.has_crossed_limits() || workspace.region.problem.width() == 0 {
            return self.update_base();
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
            let is_feasible = workspace.offer("simplex") != Offer::Refused;
            if is_feasible && workspace.is_beyond_reach(bound) {
                let mut duals = vec![0.0; workspace.region.rows.len()];
                let sign = workspace.job.model.sense.sign();
                workspace.lp.certificate.multipliers.iter().for_each(|&(row, dual)| duals[row] = sign * dual);
                workspace.job.incumbent.announce(Event::Duals(duals));
                workspace.set_aside(bound);
                (self.root_bound, self.nodes) = (Some(bound), self.nodes + 1);
                self.queue.clear();
                return Ok(false);
            }
        }
        // Infeasible and unbounded LPs are proved like any other node.
        self.update_base()
    }
}
