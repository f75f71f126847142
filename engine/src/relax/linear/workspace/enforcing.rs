//! The job's enforcer at a node: what the decisions imply, and what it would decide next.

use std::sync::Arc;

use pleach_model::knowledge::Cut;
use pleach_model::node::BoundChange;

use super::Workspace;
use crate::branch::{Consequences, Enforcer};
use crate::separate::HeldCut;
use crate::state::{Probe, Reason};

/// A plan is checked only if it promises to gain this much of the objective.
const LEAST_GAIN: f64 = 1e-11;

impl Workspace {
    /// Adds the bounds and local rows of the decisions made since the last call. False if they leave no point.
    #[must_use]
    #[inline]
    pub(super) fn follow_decisions(&mut self) -> bool {
        self.enforcer.clone().is_none_or(|enforcer| self.follow(&*enforcer))
    }

    fn follow(&mut self, enforcer: &dyn Enforcer) -> bool {
        let unseen = &self.region.domain.trail()[self.decisions_seen..];
        let mut decided: Vec<usize> = unseen.iter().map(|entry| entry.change.column as usize).collect();
        decided.retain(|column| enforcer.columns().contains(column));
        decided.sort_unstable();
        decided.dedup();
        for column in decided {
            let (domain, mut found) = (&mut self.region.domain, Consequences::default());
            enforcer.follow(column, domain.lower[column], domain.upper[column], &mut found);
            if !found.zeros.iter().all(|&zero| domain.tighten(BoundChange::at_most(zero, 0.0), Reason::Implied)) {
                return false;
            }
            found.rows.into_iter().for_each(|(terms, upper)| self.add_local_row(terms, upper));
        }
        self.decisions_seen = self.region.domain.trail().len();
        true
    }

    fn add_local_row(&mut self, mut terms: Vec<(usize, f64)>, upper: f64) {
        terms.sort_unstable_by_key(|&(column, _)| column);
        let (columns, values) = terms.into_iter().map(|(column, value)| (column as u32, value)).unzip();
        let held = HeldCut::new(Arc::new(Cut { columns, values, upper, is_conflict: false }), true, None);
        // A warm start may have brought it already.
        if !self.cuts.iter().any(|other| other.id == held.id && other.cut == held.cut) {
            self.add_cut(held);
        }
    }

    /// Reads its candidates, and offers the plan that the LP solution stands for.
    pub(super) fn read_enforcers_candidates(&mut self) {
        self.read_values();
        self.candidates.clear();
        let Some(enforcer) = &self.enforcer else { return };
        let domain = &self.region.domain;
        pleach_clock::tick(8 * self.values.len());
        let cost = enforcer.inspect(&self.values, &domain.lower, &domain.upper, &mut self.candidates);
        if cost + LEAST_GAIN * cost.abs() < self.job.incumbent.objective() {
            self.offer_values("a node's plan");
        }
    }
}
