//! What a workspace learns that outlasts a node: conflicts and global bounds, and their way to other threads.

use pleach_model::knowledge::Cut;
use pleach_model::node::BoundChange;

use super::Workspace;
use crate::propagate::{as_cut, opposite};
use crate::state::Reason;

/// What a deduction from a conflict is taken to save.
const NODES_PER_HIT: f64 = 0.3;
/// Longer conflicts stay on the thread that found them.
const LONGEST_SHARED: usize = 4;
const MOST_PER_REPORT: usize = 5000;

impl Workspace {
    /// Sends a globally valid cut to the global pool with the next report.
    pub fn publish(&mut self, cut: Cut) {
        if self.nesting.is_none() && self.job.options.settings.pool && self.published.len() < MOST_PER_REPORT {
            self.published.push(cut);
        }
    }

    /// Tightens a bound of the base for every thread. False if that leaves no value.
    #[must_use]
    pub fn fix_globally(&mut self, change: BoundChange, step: &str) -> bool {
        let held = self.holds_known_optimum();
        let holds = self.region.domain.tighten(change, Reason::Bound);
        self.audit(held, holds, step);
        let problem = &self.mip;
        if let Some(cut) = as_cut(&[opposite(change, problem)], problem) {
            self.publish(cut);
        }
        holds
    }

    /// Whether analysis is within its budget, which grows with the deductions that conflicts have made.
    #[inline]
    pub fn wants_conflicts(&self, node_work: f64) -> bool {
        let allowance = 1e6
            + 0.02 * self.lp.effort().work as f64
            + NODES_PER_HIT * node_work * self.propagation.conflicts.hits as f64;
        let is_wanted = self.job.options.settings.conflicts && self.job.rows_are_whole_model();
        is_wanted && (self.propagation.conflict_work() as f64) < allowance
    }

    /// Learns from the propagation that has just failed.
    pub fn learn_from_propagation(&mut self) {
        let global_changes = self.global_changes();
        let conflict = self.propagation.analyse_failure(&self.mip, &self.region.domain, global_changes);
        self.store_conflict(conflict);
    }

    /// Learns from the certificate that has just proved `bound`, unless it rests on a local cut.
    pub fn learn_from_proof(&mut self, bound: f64) {
        let (problem, domain, certificate) = (&self.mip, &self.region.domain, &self.lp.certificate);
        let is_local = |row: usize| row.checked_sub(problem.num_rows()).is_some_and(|cut| self.cuts[cut].is_local);
        if bound <= self.cutoff.exact && bound.is_finite()
            || !certificate.is_current
            || certificate.multipliers.iter().any(|&(row, _)| is_local(row))
        {
            return;
        }
        let limit = if bound.is_finite() { self.cutoff.exact } else { 1e-6 * certificate.row_part.abs().max(1.0) }
            - certificate.row_part;
        let global_changes = self.global_changes();
        let conflict =
            self.propagation.analyse_proof(problem, domain, global_changes, &certificate.reduced_costs, limit);
        self.store_conflict(conflict);
    }

    fn store_conflict(&mut self, conflict: Option<Vec<BoundChange>>) {
        let Some(bounds) = conflict else { return };
        self.audit_conflict(&bounds);
        let shared = (bounds.len() <= LONGEST_SHARED).then(|| as_cut(&bounds, &self.mip)).flatten();
        if self.propagation.conflicts.add(bounds, &self.mip) {
            self.tally.count_cuts("conflict", 1);
            shared.into_iter().for_each(|cut| self.publish(cut));
        }
    }
}
