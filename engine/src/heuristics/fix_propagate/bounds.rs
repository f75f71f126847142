//! A domain of the heuristic's own, with its propagators and its levels of decisions. No LP follows it.

use std::sync::Arc;

use pleach_lp::Domain;
use pleach_model::node::BoundChange;

use crate::propagate::{Conflicts, Deductions, Explanation, Infeasible, Propagator, RowPropagator, SidePropagator};
use crate::state::{Mip, Reason};

const ROWS: u32 = 0;
const CONFLICTS: u32 = 1;
const SIDE: u32 = 2;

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

    /// `Err` has the constraint that cannot be met.
    pub fn propagate(&mut self) -> Result<(), Constraint> {
        let Self { mip, domain, rows, conflicts, side, .. } = self;
        let run = |propagator: &mut dyn Propagator, by: u32, domain: &mut Domain| {
            let result = propagator.propagate(mip, &mut Deductions::new(domain, by as usize));
            result.map_err(|Infeasible(detail)| Constraint { by, detail })
        };
        loop {
            run(rows, ROWS, domain)?;
            let length = domain.trail().len();
            run(conflicts, CONFLICTS, domain)?;
            side.as_mut().map_or(Ok(()), |side| run(side, SIDE, domain))?;
            if domain.trail().len() == length {
                return Ok(());
            }
        }
    }

    /// Keeps the first `level` decisions, of which there are more.
    pub fn backtrack(&mut self, level: usize) {
        let length = self.decisions[level];
        self.rows.undo(&self.domain, length);
        self.conflicts.undo(&self.domain, length);
        self.side.iter_mut().for_each(|side| side.undo(&self.domain, length));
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

    /// From now on, propagation goes past the rows that cannot be met, and forgets what was learnt.
    pub fn overlook_failures(&mut self) {
        self.rows.overlook_failures();
        self.conflicts = Conflicts::default();
    }

    /// Leaves the side constraints to whoever repairs the point.
    pub fn drop_side_constraints(&mut self) {
        self.side = None;
    }

    /// `None` for a side constraint.
    pub fn explain(&self, Constraint { by, detail }: Constraint) -> Option<Explanation<'_>> {
        match by {
            ROWS => self.rows.explain(detail),
            CONFLICTS => self.conflicts.explain(detail),
            _ => None,
        }
    }

    /// How many decisions there are up to this place on the trail.
    pub fn level_of(&self, place: usize) -> usize {
        self.decisions.partition_point(|&decision| decision <= place)
    }
}
