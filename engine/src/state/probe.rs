//! What a branching rule or a heuristic may do at a node.

use std::sync::Arc;

use pleach_lp::{Basis, Candidate, Domain, Status};
use pleach_model::node::BoundChange;

use super::cutoff::Cutoff;
use super::incumbent::Offer;
use super::mip::Mip;
use super::profile::Profile;
use super::pseudo_costs::PseudoCosts;
use super::signals::Signals;

/// A node whose LP is solved, in which bounds can be tried and taken back. Nothing done through it is a proof.
pub trait Probe {
    fn mip(&self) -> &Arc<Mip>;

    fn domain(&self) -> &Domain;

    fn cutoff(&self) -> Cutoff;

    /// Takes in an incumbent that another thread has found.
    fn update_cutoff(&mut self) {}

    fn profile(&self) -> &Profile;

    fn pseudo_costs(&self) -> &PseudoCosts;

    fn signals(&self) -> &Arc<Signals>;

    fn should_stop(&self) -> bool {
        self.signals().should_stop()
    }

    /// Saves the bounds and the LP.
    fn push(&mut self);

    /// Goes back to the last `push`.
    fn pop(&mut self);

    /// Forgets the last `push`, and keeps the present state.
    fn commit(&mut self);

    /// Tightens a bound. False, changing nothing, if that would leave no value.
    #[must_use]
    fn assume(&mut self, change: BoundChange) -> bool;

    /// False if no solution better than the incumbent is left.
    #[must_use]
    fn propagate(&mut self) -> bool;

    /// Takes the trail back to `length` changes. The LP must not have been solved since it had that many.
    fn undo(&mut self, length: usize);

    /// Solves the LP with at most this many pivots.
    fn estimate(&mut self, pivots: u32) -> Status;

    /// The objective that the last solve reached.
    fn objective(&mut self) -> f64;

    /// The last solve's basis, to start a similar LP from. It may be empty.
    fn basis(&mut self) -> Basis {
        Basis::default()
    }

    /// Reads the last solve's point, which [`Self::values`] then gives.
    fn read_values(&mut self);

    fn values(&self) -> &[f64];

    /// Reads what could be branched on at the last solve's point, which [`Self::candidates`] then gives.
    fn read_candidates(&mut self);

    fn candidates(&self) -> &[Candidate];

    /// Offers the last solve's point as a solution. It is checked, so it need not be one.
    fn offer_lp_solution(&mut self, source: &'static str) -> Offer;

    /// False if the value is outside the column's bounds.
    #[must_use]
    fn fix(&mut self, column: usize, value: f64) -> bool {
        self.assume(BoundChange::at_least(column, value)) && self.assume(BoundChange::at_most(column, value))
    }
}

/// `x ≤ floor` and `x ≥ floor + 1`.
pub fn split(column: usize, floor: f64) -> [BoundChange; 2] {
    [BoundChange::at_most(column, floor), BoundChange::at_least(column, floor + 1.0)]
}
