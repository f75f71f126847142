//! Deductions from semi-continuous columns, indicators and special ordered sets.

use pleach_model::node::BoundChange;

use crate::domain::{Domain, Reason};
use crate::problem::SideConstraints;
use crate::tolerance;

pub fn zero_changes(column: usize) -> [BoundChange; 2] {
    [BoundChange::at_most(column, 0.0), BoundChange::at_least(column, 0.0)]
}

fn fix_to_zero(domain: &mut Domain, column: usize) -> Option<()> {
    zero_changes(column).into_iter().all(|change| domain.tighten(change, Reason::Bound)).then_some(())
}

fn excludes_zero(domain: &Domain, column: usize) -> bool {
    domain.lower[column] > tolerance::PROPAGATION || domain.upper[column] < -tolerance::PROPAGATION
}

/// One pass over the constraints. `None` if one of them cannot be met.
pub fn run(side: &SideConstraints, domain: &mut Domain) -> Option<()> {
    for semi in &side.semis {
        let column = semi.column;
        if domain.upper[column] < semi.lower - tolerance::PROPAGATION
            || domain.lower[column] > semi.upper + tolerance::PROPAGATION
        {
            fix_to_zero(domain, column)?;
        } else if excludes_zero(domain, column) {
            let changes = [
                BoundChange::at_least(column, semi.lower.min(domain.upper[column])),
                BoundChange::at_most(column, semi.upper.max(domain.lower[column])),
            ];
            changes.into_iter().all(|change| domain.tighten(change, Reason::Bound)).then_some(())?;
        }
    }
    for switch in &side.switches {
        if domain.is_fixed(switch.column) && domain.lower[switch.column] == switch.value {
            fix_to_zero(domain, switch.slack)?;
        } else if excludes_zero(domain, switch.slack) {
            let off = if switch.value == 0.0 {
                BoundChange::at_least(switch.column, 1.0)
            } else {
                BoundChange::at_most(switch.column, 0.0)
            };
            domain.tighten(off, Reason::Bound).then_some(())?;
        }
    }
    for set in &side.sets {
        let mut nonzero = (0..set.members.len()).filter(|&place| excludes_zero(domain, set.members[place] as usize));
        let Some(first) = nonzero.next() else { continue };
        let last = nonzero.next_back().unwrap_or(first);
        for (place, &member) in set.members.iter().enumerate() {
            if place.abs_diff(first).max(place.abs_diff(last)) >= set.kind.width() {
                fix_to_zero(domain, member as usize)?;
            }
        }
    }
    Some(())
}
