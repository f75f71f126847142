//! Deductions from semi-continuous columns, indicators and special ordered sets.

use pleach_lp::{Domain, tolerance};
use pleach_model::node::BoundChange;
use pleach_model::{Sos, Sparse};

use super::propagator::{Deductions, Infeasible, Propagator};
use crate::state::{Mip, Semi, SideConstraints, Switch, zero_changes};

#[derive(Clone, Copy)]
enum Constraint<'a> {
    Semi(&'a Semi),
    Switch(&'a Switch),
    Set(&'a Sos),
}

/// They are numbered in this order: semi-continuous columns, indicators, sets.
fn constraint(side: &SideConstraints, number: usize) -> Constraint<'_> {
    match number.checked_sub(side.semis.len()) {
        None => Constraint::Semi(&side.semis[number]),
        Some(number) if number < side.switches.len() => Constraint::Switch(&side.switches[number]),
        Some(number) => Constraint::Set(&side.sets[number - side.switches.len()]),
    }
}

/// The columns of the side constraint behind a deduction's `detail`.
pub fn side_columns(side: &SideConstraints, detail: u32) -> impl Iterator<Item = usize> + Clone {
    let (few, members) = match constraint(side, detail as usize) {
        Constraint::Semi(semi) => ([Some(semi.column), None], &[][..]),
        Constraint::Switch(switch) => ([Some(switch.column), Some(switch.slack)], &[][..]),
        Constraint::Set(set) => ([None, None], &set.members[..]),
    };
    few.into_iter().flatten().chain(members.iter().map(|&member| member as usize))
}

pub struct SidePropagator {
    /// For each column, the constraints that it is in.
    watchers: Sparse,
    count: u32,
    /// `None` until all of them have been looked at.
    changes_seen: Option<usize>,
    /// For each call that deduced something: the length of the trail after it, and what had been seen before it.
    /// A side constraint is in no LP, so a deduction that is taken back must be found again.
    calls: Vec<(usize, Option<usize>)>,
}

impl SidePropagator {
    pub fn new(mip: &Mip) -> Self {
        let side = &mip.side;
        let count = (side.semis.len() + side.switches.len() + side.sets.len()) as u32;
        let mut columns = Sparse::default();
        (0..count).for_each(|number| columns.push(side_columns(side, number).map(|column| (column, 1.0))));
        pleach_clock::tick(20 * columns.nonzeros() + 2 * mip.num_cols());
        Self { watchers: columns.transposed(mip.num_cols()), count, changes_seen: None, calls: Vec::new() }
    }

    fn catch_up(&self, side: &SideConstraints, domain: &mut Deductions) -> Result<(), Infeasible> {
        let mut next = self.changes_seen.unwrap_or(domain.trail().len());
        if self.changes_seen.is_none() {
            (0..self.count).try_for_each(|number| enforce(side, number, domain))?;
        }
        while let Some(entry) = domain.trail().get(next) {
            let column = entry.change.column as usize;
            pleach_clock::tick(3);
            for &number in self.watchers.slices(column).0 {
                // Only a member that cannot be zero tells a set anything.
                if excludes_zero(domain, column) || !matches!(constraint(side, number as usize), Constraint::Set(_)) {
                    enforce(side, number, domain)?;
                }
            }
            next += 1;
        }
        Ok(())
    }
}

impl Propagator for SidePropagator {
    fn undo(&mut self, _: &Domain, length: usize) {
        while let Some((_, seen_before)) = self.calls.pop_if(|call| call.0 > length) {
            self.changes_seen = seen_before;
        }
        self.changes_seen = self.changes_seen.map(|seen| seen.min(length));
    }

    fn propagate(&mut self, mip: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
        let length = domain.trail().len();
        self.catch_up(&mip.side, domain)?;
        if domain.trail().len() > length {
            self.calls.push((domain.trail().len(), self.changes_seen));
        }
        self.changes_seen = Some(domain.trail().len());
        Ok(())
    }
}

fn excludes_zero(domain: &Domain, column: usize) -> bool {
    domain.lower[column] > tolerance::PROPAGATION || domain.upper[column] < -tolerance::PROPAGATION
}

fn enforce(side: &SideConstraints, number: u32, domain: &mut Deductions) -> Result<(), Infeasible> {
    let fix_to_zero = |domain: &mut Deductions, column: usize| {
        zero_changes(column).into_iter().try_for_each(|change| domain.tighten(change, number))
    };
    pleach_clock::tick(6);
    match constraint(side, number as usize) {
        Constraint::Semi(&Semi { column, lower, upper }) => {
            if domain.upper[column] < lower - tolerance::PROPAGATION
                || domain.lower[column] > upper + tolerance::PROPAGATION
            {
                fix_to_zero(domain, column)?;
            } else if excludes_zero(domain, column) {
                let changes = [
                    BoundChange::at_least(column, lower.min(domain.upper[column])),
                    BoundChange::at_most(column, upper.max(domain.lower[column])),
                ];
                changes.into_iter().try_for_each(|change| domain.tighten(change, number))?;
            }
        }
        Constraint::Switch(&Switch { column, value, slack }) => {
            if domain.is_fixed(column) && domain.lower[column] == value {
                fix_to_zero(domain, slack)?;
            } else if excludes_zero(domain, slack) {
                let off =
                    if value == 0.0 { BoundChange::at_least(column, 1.0) } else { BoundChange::at_most(column, 0.0) };
                domain.tighten(off, number)?;
            }
        }
        Constraint::Set(set) => {
            pleach_clock::tick(3 * set.members.len());
            let mut nonzero =
                (0..set.members.len()).filter(|&place| excludes_zero(domain, set.members[place] as usize));
            let Some(first) = nonzero.next() else { return Ok(()) };
            let last = nonzero.next_back().unwrap_or(first);
            for (place, &member) in set.members.iter().enumerate() {
                if place.abs_diff(first).max(place.abs_diff(last)) >= set.kind.width() {
                    fix_to_zero(domain, member as usize)?;
                }
            }
        }
    }
    Ok(())
}
