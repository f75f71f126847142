//! The base, which is the LP over the global bounds that every plunge starts from, and the extra work at the root.

use std::sync::atomic::Ordering;

use super::{Pause, Search};
use crate::heuristics::try_start;
use crate::job::{Event, Offer};
use crate::lp::{Basis, Limits, Verdict};

#[derive(Default)]
pub struct Base {
    /// The incumbent for which it was last solved.
    solved_for: Option<f64>,
    /// `None` while its LP has no optimum.
    bound: Option<f64>,
    /// Whether it holds nothing better than the cut-off, so that no node does.
    is_closed: bool,
    pub is_dense: bool,
}

#[derive(Clone, Copy, Default)]
pub enum RootPhase {
    #[default]
    Start,
    Heuristics {
        turns_left: usize,
    },
    Done,
}

impl Search {
    /// Solves the base and fixes what that allows.
    fn solve_base(&mut self) -> Result<(), Pause> {
        let workspace = &mut self.workspace;
        self.base.bound = None;
        for round in 0..4 {
            if self.base.is_closed || workspace.region.has_crossed_limits() || !workspace.propagate() {
                self.base.is_closed = true;
                break;
            }
            match workspace.timed("root LP", |workspace| workspace.solve()).0 {
                Verdict::Solved { bound } => {
                    self.base.bound = Some(bound);
                    let length = workspace.region.domain.trail().len();
                    if round < 3 {
                        workspace.fix_by_reduced_costs(bound);
                    }
                    if workspace.region.domain.trail().len() == length && !workspace.lp.reconsider(&workspace.region) {
                        break;
                    }
                }
                Verdict::Pruned { bound } => {
                    workspace.set_aside(bound);
                    self.base.is_closed = true;
                }
                Verdict::Stopped => return Err(Pause::Interrupted),
                Verdict::Unbounded | Verdict::Failed => break,
            }
        }
        self.base.solved_for = Some(workspace.cutoff.incumbent);
        self.base.is_dense = workspace.lp.is_dense();
        Ok(())
    }

    /// Brings the base up to date with the incumbent. False if that has closed every node.
    pub(super) fn update_base(&mut self) -> Result<bool, Pause> {
        if self.base.solved_for != Some(self.workspace.cutoff.incumbent) {
            self.solve_base()?;
        }
        if self.base.is_closed {
            self.queue.clear();
        }
        Ok(!self.base.is_closed)
    }

    /// Takes one step of the work at the root, which stays in the queue meanwhile. True once it is time to branch.
    pub(super) fn advance_root(&mut self) -> Result<bool, Pause> {
        let is_outermost = self.workspace.nesting.is_none();
        if is_outermost && self.workspace.job.model.is_pure_lp() {
            return self.solve_pure_lp();
        }
        if is_outermost && matches!(self.root_phase, RootPhase::Start) {
            self.introduce();
        }
        let is_open = self.update_base()?;
        let bound =
            if is_open { self.base.bound } else { Some(self.workspace.cutoff.incumbent.min(self.workspace.gap_floor)) };
        self.root_bound = bound.filter(|bound| bound.is_finite());
        if let (Some(mut root), Some(bound)) = (self.queue.peek_mut(), bound) {
            root.node.bound = root.node.bound.max(self.workspace.region.problem.round_bound(bound));
        }
        if !is_open || bound.is_none() {
            self.nodes += u64::from(!is_open);
            self.root_phase = RootPhase::Done;
            return Ok(is_open);
        }
        self.workspace.read_candidates();
        self.root_phase = match self.root_phase {
            RootPhase::Start => {
                // The first bound is worth a report of its own.
                self.workspace.signals.attention.fetch_or(is_outermost, Ordering::Relaxed);
                RootPhase::Heuristics { turns_left: self.heuristics.len().min(3) }
            }
            RootPhase::Heuristics { turns_left: turns @ 1.. } if !self.workspace.candidates.is_empty() => {
                self.heuristics.run_next(&mut self.workspace, 1.0);
                RootPhase::Heuristics { turns_left: turns - 1 }
            }
            _ => RootPhase::Done,
        };
        Ok(matches!(self.root_phase, RootPhase::Done))
    }

    /// Logs what presolve left, and tries the user's start.
    fn introduce(&mut self) {
        let workspace = &mut self.workspace;
        let problem = &workspace.region.problem;
        if workspace.stage.is_presolved() {
            workspace.job.announce(Event::Note(format!(
                "presolved: {} rows, {} columns ({} integer), {} nonzeros",
                problem.height(),
                problem.width(),
                problem.integers().count(),
                problem.linear.matrix.nonzeros()
            )));
        }
        if workspace.stage.epoch == Some(0) {
            workspace.timed("heuristics", |workspace| try_start(&workspace.job, &workspace.signals));
            workspace.update_cutoff();
        }
    }

    /// A pure LP is solved as it stands, without propagation, so that its duals are those of the model.
    fn solve_pure_lp(&mut self) -> Result<bool, Pause> {
        let workspace = &mut self.workspace;
        if workspace.region.has_crossed_limits() || workspace.region.problem.width() == 0 {
            return self.update_base();
        }
        let signals = std::sync::Arc::clone(&workspace.signals);
        let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &signals.stop };
        for strict in [false, true] {
            let (verdict, _) = workspace.timed("root LP", |workspace| match strict {
                false => workspace.lp.solve_by_highs(&workspace.region, limits, &Basis::default()),
                true => workspace.lp.solve_strictly(&workspace.region, limits),
            });
            let bound = match verdict {
                Verdict::Solved { bound } => bound,
                Verdict::Stopped => return Err(Pause::Interrupted),
                _ => break,
            };
            workspace.read_values();
            let is_feasible = workspace.offer("simplex") != Offer::Refused;
            let incumbent = workspace.cutoff.incumbent;
            if is_feasible && incumbent - bound <= crate::tolerance::AGREEMENT * incumbent.abs().max(1.0) {
                let mut duals = vec![0.0; workspace.region.rows.len()];
                let sign = workspace.job.model.sense.sign();
                workspace.lp.certificate.multipliers.iter().for_each(|&(row, dual)| duals[row] = sign * dual);
                workspace.job.announce(Event::Duals(duals));
                workspace.set_aside(bound);
                (self.root_bound, self.nodes) = (Some(bound), self.nodes + 1);
                self.queue.clear();
                return Ok(false);
            }
        }
        // Infeasible and unbounded LPs are proved like any other node.
        self.update_base()
    }

    /// Work for a thread that has no nodes yet. It ends when it has nothing more to try, or on a signal.
    pub fn assist(&mut self, _turn: u32) -> bool {
        let start = std::time::Instant::now();
        while !self.workspace.signals.wants_attention() && !self.workspace.job.model.is_pure_lp() {
            self.workspace.update_cutoff();
            if self.update_base() != Ok(true)
                || self.base.bound.is_none()
                || !self.heuristics.run_next(&mut self.workspace, 20.0)
            {
                break;
            }
        }
        self.seconds += start.elapsed().as_secs_f64();
        false
    }
}
