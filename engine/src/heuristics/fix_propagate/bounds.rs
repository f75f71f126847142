//! A domain of the heuristic's own, with its propagators and its levels of decisions. No LP follows it.

use std::sync::Arc;

use foldhash::HashMap;
use pleach_lp::Domain;
use pleach_model::node::BoundChange;

use super::proofs::{Proof, Proofs};
use crate::propagate::{
    Conflicts, Deductions, Explanation, Infeasible, Propagator, RowPropagator, SidePropagator, watched_line,
};
use crate::state::{Mip, Reason};

const ROWS: u32 = 0;
const CONFLICTS: u32 = 1;
const SIDE: u32 = 2;
const PROOF: u32 = 3;
/// A bound that one decision changes this often is taken to creep round a cycle of rows that cannot all be met.
const MOST_CHANGES: u32 = 20;
/// Between two looks for such a bound.
const SLICE: u64 = 3000;
/// With more changes on the trail for each column, propagation is made coarse to save memory.
const CHANGES_PER_COLUMN: usize = 10;
const FEW_CHANGES: usize = 500_000;

/// A constraint, as the propagator that holds it and that propagator's own number for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub by: u32,
    pub detail: u32,
}

impl Constraint {
    pub fn is_row(self) -> bool {
        self.by == ROWS
    }
}

pub struct Bounds {
    pub mip: Arc<Mip>,
    pub domain: Domain,
    pub rows: RowPropagator,
    pub conflicts: Conflicts,
    side: Option<SidePropagator>,
    proofs: Option<Proofs>,
    /// The place on the trail of each decision.
    pub decisions: Vec<usize>,
}

impl Bounds {
    pub fn new(mip: &Arc<Mip>, domain: &Domain, least_shrinkage: f64) -> Self {
        Self {
            mip: Arc::clone(mip),
            domain: Domain::new(&domain.lower, &domain.upper),
            rows: RowPropagator::new(mip, &domain.lower, &domain.upper, least_shrinkage),
            conflicts: Conflicts::default(),
            side: (!mip.side.is_empty()).then(|| SidePropagator::new(mip)),
            proofs: None,
            decisions: Vec::new(),
        }
    }

    /// Opens a level. The change must leave its column a value.
    pub fn decide(&mut self, change: BoundChange) {
        let length = self.domain.trail().len();
        if self.domain.tighten(change, Reason::Branching) && self.domain.trail().len() > length {
            self.decisions.push(length);
        }
    }

    /// `Err` has the constraint that cannot be met. Then it must be overlooked, or a decision taken back.
    pub fn propagate(&mut self) -> Result<(), Constraint> {
        loop {
            self.propagate_rows()?;
            let Self { mip, domain, conflicts, side, proofs, .. } = self;
            let length = domain.trail().len();
            let mut run = |propagator: &mut dyn Propagator, mip: &Mip, by: u32| {
                let result = propagator.propagate(mip, &mut Deductions::new(domain, by as usize));
                result.map_err(|Infeasible(detail)| Constraint { by, detail })
            };
            run(conflicts, mip, CONFLICTS)?;
            proofs.as_mut().map_or(Ok(()), |Proofs { mip, rows }| run(rows, mip, PROOF))?;
            side.as_mut().map_or(Ok(()), |side| run(side, mip, SIDE))?;
            if domain.trail().len() == length {
                return Ok(());
            }
        }
    }

    fn propagate_rows(&mut self) -> Result<(), Constraint> {
        let mut changes = None;
        loop {
            let length = self.domain.trail().len();
            let result = self.rows.run(&self.mip, &mut Deductions::new(&mut self.domain, ROWS as usize), SLICE);
            let trail = self.domain.trail();
            // A search that ranges over the whole model misses the cache far more than a plunge does.
            pleach_clock::tick(50 * (trail.len() - length));
            if trail.len() > FEW_CHANGES + CHANGES_PER_COLUMN * self.mip.num_cols() {
                self.rows.coarsen();
            }
            if result.map_err(|Infeasible(detail)| Constraint { by: ROWS, detail })? {
                return Ok(());
            }
            let changes: &mut HashMap<usize, u32> = changes.get_or_insert_default();
            let mut new = trail[length..].iter().filter(|entry| !self.mip.is_binary(entry.change.column as usize));
            let creeping = new.find(|entry| {
                let count = changes.entry(watched_line(entry.change)).or_default();
                *count += 1;
                *count >= MOST_CHANGES
            });
            match creeping.map(Reason::of) {
                Some(Reason::Propagated { by, detail }) if !self.decisions.is_empty() => {
                    return Err(Constraint { by, detail });
                }
                Some(_) => {
                    self.rows.clear_queue();
                    return Ok(());
                }
                None => {}
            }
        }
    }

    /// Keeps the first `level` decisions, of which there are more.
    pub fn backtrack(&mut self, level: usize) {
        let length = self.decisions[level];
        self.rows.clear_queue();
        self.rows.undo(&self.domain, length);
        self.conflicts.undo(&self.domain, length);
        self.side.iter_mut().for_each(|side| side.undo(&self.domain, length));
        self.proofs.iter_mut().for_each(|proofs| proofs.rows.undo(&self.domain, length));
        self.domain.undo(length);
        self.decisions.truncate(level);
    }

    /// With no decision made: applies the bounds that were learnt, and forgets conflicts if there are too many.
    /// False if no point is left.
    #[must_use]
    pub fn start_afresh(&mut self) -> bool {
        self.conflicts.tidy();
        self.conflicts.global_bounds.drain(..).all(|change| self.domain.tighten(change, Reason::Bound))
    }

    /// Leaves a constraint that has failed to whoever repairs the point.
    pub fn overlook(&mut self, Constraint { by, detail }: Constraint) {
        match by {
            ROWS => self.rows.overlook(detail),
            CONFLICTS => self.conflicts = Conflicts::default(),
            PROOF => self.proofs = None,
            _ => self.side = None,
        }
    }

    pub fn add_proof(&mut self, proof: Proof) -> Constraint {
        let proofs = Proofs::extended(self.proofs.take(), proof, &self.mip, &self.domain);
        Constraint { by: PROOF, detail: self.proofs.insert(proofs).last() }
    }

    /// `None` for a side constraint.
    pub fn explain(&self, Constraint { by, detail }: Constraint) -> Option<Explanation<'_>> {
        match by {
            ROWS => self.rows.explain(detail),
            CONFLICTS => self.conflicts.explain(detail),
            PROOF => self.proofs.as_ref()?.rows.explain(detail),
            _ => None,
        }
    }

    /// How many decisions there are up to this place on the trail.
    pub fn level_of(&self, place: usize) -> usize {
        self.decisions.partition_point(|&decision| decision <= place)
    }
}
