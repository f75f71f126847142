//! A specialist's way to propose cuts.

use rand::rngs::SmallRng;

use super::Proposal;
use super::draft::Draft;
use super::point::Point;
use crate::job::Signals;
use crate::region::Region;

pub struct CutRequest<'a> {
    /// The LP solution.
    pub values: &'a [f64],
    /// Whether the cuts are for the whole tree, and so worth more effort.
    pub is_root: bool,
    pub random: &'a mut SmallRng,
    pub signals: &'a Signals,
    pub(super) region: &'a Region,
    pub(super) point: &'a Point,
    pub(super) draft: &'a mut Draft,
    pub(super) proposals: &'a mut Vec<Proposal>,
}

impl CutRequest<'_> {
    /// The column's bounds at this node.
    pub fn bounds(&self, column: usize) -> (f64, f64) {
        (self.region.domain.lower[column], self.region.domain.upper[column])
    }

    /// Like [`Self::add`], for a cut that holds only within this node's bounds.
    pub fn add_local(&mut self, kind: &'static str, terms: &[(usize, f64)], upper: f64) -> bool {
        self.draft.is_local = true;
        self.add(kind, terms, upper)
    }

    /// Proposes `Σ coefficient × column ≤ upper`, where a column may repeat. False if it is unsafe or hardly broken.
    pub fn add(&mut self, kind: &'static str, terms: &[(usize, f64)], upper: f64) -> bool {
        terms.iter().for_each(|&(column, coefficient)| self.draft.add(column, coefficient));
        self.draft.upper = upper;
        self.draft.finish(self.region, self.point, kind).map(|proposal| self.proposals.push(proposal)).is_some()
    }
}
