//! Runs a thread's propagators until none finds more, and learns conflicts from what fails.

use pleach_lp::Domain;
use pleach_model::node::BoundChange;

use super::analysis::{Analysis, Cause, Sources};
use super::conflicts::Conflicts;
use super::propagator::{Deductions, Infeasible, Propagator};
use crate::state::Mip;

const MOST_PASSES: usize = 100;

pub struct Propagation {
    propagators: Vec<Box<dyn Propagator>>,
    /// It runs after the others, as the propagator at the next place.
    pub conflicts: Conflicts,
    analysis: Analysis,
    /// The propagator that last failed, and its detail.
    failure: Option<(u32, u32)>,
}

impl Propagation {
    pub fn new(propagators: Vec<Box<dyn Propagator>>) -> Self {
        Self { propagators, conflicts: Conflicts::default(), analysis: Analysis::default(), failure: None }
    }

    /// False if no solution better than the incumbent is left.
    #[must_use]
    pub fn run(&mut self, mip: &Mip, domain: &mut Domain) -> bool {
        let count = self.propagators.len() + 1;
        // How many in a row have nothing more to do. The one that last deduced something has seen its own changes.
        let mut idle = 0;
        for by in (0..count).cycle().take(MOST_PASSES * count) {
            let (length, deductions) = (domain.trail().len(), &mut Deductions::new(domain, by));
            let result = match self.propagators.get_mut(by) {
                Some(propagator) => propagator.propagate(mip, deductions),
                None => self.conflicts.propagate(mip, deductions),
            };
            self.failure = result.err().map(|Infeasible(detail)| (by as u32, detail));
            idle = if domain.trail().len() == length { idle + 1 } else { 1 };
            if self.failure.is_some() || idle == count {
                break;
            }
        }
        self.failure.is_none()
    }

    /// Takes the domain back to `length` changes.
    #[inline]
    pub fn undo(&mut self, domain: &mut Domain, length: usize) {
        self.propagators.iter_mut().for_each(|propagator| propagator.undo(domain, length));
        self.conflicts.undo(domain, length);
        domain.undo(length);
    }

    pub fn limit_objective(&mut self, limit: f64) {
        self.propagators.iter_mut().for_each(|propagator| propagator.limit_objective(limit));
    }

    /// What conflicts have cost so far, to find and to propagate.
    pub fn conflict_work(&self) -> u64 {
        self.analysis.work + self.conflicts.work
    }

    fn analyse(&mut self, mip: &Mip, domain: &Domain, global_changes: usize, cause: Cause) -> Option<Vec<BoundChange>> {
        let Self { propagators, conflicts, analysis, .. } = self;
        let explain = |by: u32, detail: u32| match propagators.get(by as usize) {
            Some(propagator) => propagator.explain(detail),
            None => conflicts.explain(detail),
        };
        analysis.run(&Sources { problem: mip, domain, global_changes, explain: &explain }, cause)
    }

    /// Few bounds that are enough for the failure of the last run. The first `global_changes` hold everywhere.
    pub fn analyse_failure(&mut self, mip: &Mip, domain: &Domain, global_changes: usize) -> Option<Vec<BoundChange>> {
        let (by, detail) = self.failure.take()?;
        self.analyse(mip, domain, global_changes, Cause::Propagator { by, detail })
    }

    /// The same, for a proof that no point of the domain has `Σ coefficients·x ≤ limit`.
    pub fn analyse_proof(
        &mut self,
        mip: &Mip,
        domain: &Domain,
        global_changes: usize,
        coefficients: &[f64],
        limit: f64,
    ) -> Option<Vec<BoundChange>> {
        self.analyse(mip, domain, global_changes, Cause::Proof { coefficients, limit })
    }
}
