//! The base: the LP over the global bounds and cuts, which every plunge starts from.

use std::sync::atomic::Ordering;

use pleach_lp::Verdict;
use pleach_model::knowledge::Restart;

use super::LinearRelaxation;
use crate::state::{Pause, Probe, Reason, RootState};

/// The share of the integer columns that must be fixed for a restart: at the end of the root, and at other times.
pub const FIXED_AFTER_ROOT: f64 = 0.2;
pub const FIXED_OTHERWISE: f64 = 0.4;
/// A tableau with fewer free columns than this gains little from presolve.
const FEW_COLUMNS: usize = 200;

#[derive(Default)]
pub struct Base {
    /// The incumbent for which it was last solved.
    pub solved_for: Option<f64>,
    /// `None` while its LP has no optimum.
    pub bound: Option<f64>,
    /// Whether it holds nothing better than the cut-off, so that no node does.
    pub is_closed: bool,
    pub is_dense: bool,
}

impl LinearRelaxation {
    /// Solves the base and fixes what that allows.
    pub(super) fn solve_base(&mut self) -> Result<(), Pause> {
        let workspace = &mut self.workspace;
        (self.base.bound, self.base.solved_for) = (None, None);
        for round in 0..4 {
            let held = workspace.holds_known_optimum();
            let mut bounds = std::mem::take(&mut workspace.propagation.conflicts.global_bounds).into_iter();
            self.base.is_closed = self.base.is_closed
                || workspace.region.has_crossed_limits()
                || !bounds.all(|change| workspace.region.domain.tighten(change, Reason::Bound))
                || !workspace.propagate();
            workspace.audit(held, !self.base.is_closed, "propagation");
            if self.base.is_closed {
                self.base.bound = None;
                break;
            }
            match workspace.timed("root LP", |workspace| workspace.solve()).0 {
                Verdict::Solved { bound } => {
                    self.base.bound = Some(bound);
                    let length = workspace.region.domain.trail().len();
                    if round == 3 {
                        break;
                    }
                    workspace.fix_by_reduced_costs(bound);
                    let raised = workspace.fix_by_blocks(bound);
                    if raised > workspace.cutoff.prune {
                        workspace.set_aside(raised);
                        (self.base.is_closed, self.base.bound) = (true, None);
                        break;
                    }
                    if workspace.region.domain.trail().len() == length && !workspace.lp.reconsider(&workspace.region) {
                        break;
                    }
                }
                Verdict::Pruned { bound } => {
                    workspace.set_aside(bound);
                    (self.base.is_closed, self.base.bound) = (true, None);
                    break;
                }
                Verdict::Stopped => return Err(Pause::Interrupted),
                Verdict::Unbounded | Verdict::Failed => {
                    self.base.bound = None;
                    break;
                }
            }
        }
        self.base.solved_for = Some(workspace.cutoff.incumbent);
        self.base.is_dense = workspace.lp.is_dense();
        Ok(())
    }

    /// Brings the base up to date with the incumbent and the pool. False if that has closed every node.
    pub(super) fn update_base(&mut self) -> Result<bool, Pause> {
        self.separation.follow_global_pool(&mut self.workspace);
        self.workspace.propagation.conflicts.tidy();
        if self.root.state < RootState::Finished {
            self.adopt_root();
        }
        if self.base.solved_for != Some(self.workspace.cutoff.incumbent)
            || !self.workspace.propagation.conflicts.global_bounds.is_empty()
        {
            self.solve_base()?;
            self.may_restart = true;
        }
        self.maintain_cuts()?;
        Ok(!self.base.is_closed)
    }

    /// Proposes a restart if the base has changed, and more than the `needed` share of its integer columns is fixed.
    pub(super) fn consider_restart(&mut self, needed: f64) -> Result<(), Pause> {
        let workspace = &mut self.workspace;

        if !std::mem::take(&mut self.may_restart)
            || !workspace.stage.may_restart
            || self.base.bound.is_none()
            || workspace.signals.keep_tree.load(Ordering::Relaxed)
        {
            return Ok(());
        }
        let (problem, domain) = (&workspace.mip, &workspace.region.domain);
        let fixed = problem.integers().filter(|&column| domain.is_fixed(column)).count();

        if fixed as f64 <= needed * problem.integers().count() as f64
            || workspace.lp.is_dense() && problem.num_cols() - fixed < FEW_COLUMNS
        {
            return Ok(());
        }
        let changes = domain
            .trail()
            .iter()
            .map(|entry| entry.change)
            .filter(|change| problem.is_integer(change.column as usize))
            .collect();
        let is_tight = workspace.tight_cuts();
        let cuts = workspace.cuts.iter().zip(is_tight).filter(|(_, is_tight)| *is_tight);
        Err(Pause::Restart(Restart::Tighten {
            changes,
            cuts: cuts.map(|(held, _)| held.cut.as_ref().clone()).collect(),
        }))
    }
}
