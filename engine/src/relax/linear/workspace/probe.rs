//! The workspace as branching rules and heuristics see it.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_lp::{Basis, Candidate, Domain, Effort, Limits, Status};
use pleach_model::node::BoundChange;

use super::{Mark, Workspace};
use crate::branch::BranchProbe;
use crate::state::{BranchObservation, Cutoff, Mip, Offer, Probe, Profile, PseudoCosts, Reason, Signals, Timer};

impl Probe for Workspace {
    #[inline]
    fn mip(&self) -> &Arc<Mip> {
        &self.mip
    }

    #[inline]
    fn domain(&self) -> &Domain {
        &self.region.domain
    }

    fn cutoff(&self) -> Cutoff {
        self.cutoff
    }

    fn update_cutoff(&mut self) {
        Workspace::update_cutoff(self);
    }

    fn profile(&self) -> &Profile {
        &self.profile
    }

    fn pseudo_costs(&self) -> &PseudoCosts {
        &self.pseudo_costs
    }

    fn signals(&self) -> &Arc<Signals> {
        &self.signals
    }

    #[inline]
    fn push(&mut self) {
        self.lp.push(&self.region);
        let (changes, rows) = (self.region.domain.trail().len(), self.region.rows.len());
        self.marks.push(Mark { changes, rows, decisions_seen: self.decisions_seen });
    }

    #[inline]
    fn pop(&mut self) {
        if let Some(Mark { changes, rows, decisions_seen }) = self.marks.pop() {
            self.undo(changes);
            self.decisions_seen = decisions_seen;
            self.region.rows.truncate(rows);
            self.cuts.truncate(rows - self.mip.num_rows());
            self.lp.pop();
        }
    }

    fn commit(&mut self) {
        self.marks.pop();
        self.lp.commit();
    }

    #[inline]
    fn assume(&mut self, change: BoundChange) -> bool {
        self.region.domain.tighten(change, Reason::Branching)
    }

    fn propagate(&mut self) -> bool {
        self.propagation.run(&self.mip, &mut self.region.domain)
    }

    #[inline]
    fn undo(&mut self, length: usize) {
        self.propagation.undo(&mut self.region.domain, length);
    }

    #[inline]
    fn estimate(&mut self, pivots: u32) -> Status {
        if !self.follow_decisions() {
            return Status::Failed;
        }
        let status =
            self.lp.estimate(&self.region, Limits { cutoff: self.cutoff.prune, pivots, stop: &self.signals.stop });
        if status == Status::Optimal && self.objective() > self.cutoff.prune { Status::Cutoff } else { status }
    }

    #[inline]
    fn objective(&mut self) -> f64 {
        self.lp.answer().objective()
    }

    fn basis(&mut self) -> Basis {
        self.lp.answer().basis(&self.region)
    }

    fn read_values(&mut self) {
        pleach_clock::tick(self.values.len());
        self.lp.answer().write_values(&self.region, &mut self.values);
    }

    fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    fn read_candidates(&mut self) {
        if self.enforcer.is_some() {
            self.read_enforcers_candidates();
        } else {
            self.lp.answer().fractional(&self.region, &mut self.candidates);
        }
        pleach_clock::tick(30 + 8 * self.candidates.len());
    }

    fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    fn offer_lp_solution(&mut self, source: &'static str) -> Offer {
        self.read_values();
        self.offer_values(source)
    }
}

impl BranchProbe for Workspace {
    fn lp_effort(&self) -> Effort {
        self.lp.effort()
    }

    fn has_light_lp(&self) -> bool {
        self.lp.is_dense()
    }

    fn is_nested(&self) -> bool {
        self.nesting.is_some()
    }

    fn observe(&mut self, observation: BranchObservation, objective: f64) {
        self.pseudo_costs.learn(observation, objective);
    }

    fn proves_pruned(&mut self, status: Status) -> bool {
        let bound = self.lp.prove(&self.region, status, self.cutoff.prune);
        self.rules_out(bound) || bound == f64::INFINITY
    }

    fn tighten(&mut self, change: BoundChange) -> bool {
        self.region.domain.tighten(change, Reason::Bound)
    }

    fn charge(&mut self, timer: Timer, activity: &str) -> Work {
        timer.charge(&mut self.tally, activity)
    }
}
