//! The contract of a propagator.

use std::ops::Deref;

use pleach_lp::Domain;
use pleach_model::node::BoundChange;

use crate::state::{Mip, Reason};

/// No solution better than the incumbent is left. The number is the propagator's own, for its explanation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infeasible(pub u32);

/// The bounds of a node, which a propagator reads and tightens.
pub struct Deductions<'a> {
    domain: &'a mut Domain,
    by: u32,
}

impl Deref for Deductions<'_> {
    type Target = Domain;

    #[inline]
    fn deref(&self) -> &Domain {
        self.domain
    }
}

impl<'a> Deductions<'a> {
    pub(crate) fn new(domain: &'a mut Domain, by: usize) -> Self {
        Self { domain, by: by as u32 }
    }

    /// `detail` says which of the propagator's constraints implies the change.
    #[inline]
    pub fn tighten(&mut self, change: BoundChange, detail: u32) -> Result<(), Infeasible> {
        let holds = self.domain.tighten(change, Reason::Propagated { by: self.by, detail });
        if holds { Ok(()) } else { Err(Infeasible(detail)) }
    }
}

/// The constraint behind a deduction, in a form that conflict analysis can follow.
pub enum Explanation<'a> {
    /// `Σ values × columns ≤ limit`
    Row { columns: &'a [u32], values: &'a [f64], limit: f64 },
    /// `Σ values × columns ≥ limit`
    RowAtLeast { columns: &'a [u32], values: &'a [f64], limit: f64 },
    /// These bounds cannot all hold.
    Conflict(&'a [BoundChange]),
}

impl<'a> Explanation<'a> {
    /// Either kind of row as `Σ entries ≤ limit`, or else the bounds of the conflict.
    pub(crate) fn as_row(
        &self,
    ) -> Result<(impl Iterator<Item = (usize, f64)> + Clone + use<'a>, f64), &'a [BoundChange]> {
        let (columns, values, sign, limit) = match *self {
            Self::Row { columns, values, limit } => (columns, values, 1.0, limit),
            Self::RowAtLeast { columns, values, limit } => (columns, values, -1.0, -limit),
            Self::Conflict(bounds) => return Err(bounds),
        };
        Ok((columns.iter().zip(values).map(move |(&column, value)| (column as usize, sign * value)), limit))
    }
}

/// Tightens bounds without an LP. Each thread has its own.
///
/// A deduction must hold for every solution within the present bounds that is better than the incumbent, round-off
/// included. Deductions are left out of a node's path, so a propagator must find them again from the same bounds.
pub trait Propagator {
    /// Deduces what follows from the changes on the trail that it has not seen. It ticks the work clock, and may
    /// stop early. It is called again for as long as another propagator finds more.
    fn propagate(&mut self, mip: &Mip, domain: &mut Deductions) -> Result<(), Infeasible>;

    /// The trail is about to be taken back to `length` changes.
    fn undo(&mut self, _domain: &Domain, _length: usize) {}

    /// From now on only points with `cost·x ≤ limit` are wanted.
    fn limit_objective(&mut self, _limit: f64) {}

    /// The constraint with this `detail`. Without one, its deductions stay in a conflict as they are.
    fn explain(&self, _detail: u32) -> Option<Explanation<'_>> {
        None
    }
}
