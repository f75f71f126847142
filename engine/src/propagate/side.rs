//! Deductions from semi-continuous columns, indicators and special ordered sets.

use pleach_lp::{Domain, tolerance};
use pleach_model::node::BoundChange;

use super::propagator::{Deductions, Infeasible, Propagator};
use crate::state::{Mip, zero_changes};

const MOST_PASSES: usize = 8;

pub struct SidePropagator;

fn fix_to_zero(domain: &mut Deductions, column: usize) -> Result<(), Infeasible> {
    zero_changes(column).into_iter().try_for_each(|change| domain.tighten(change, 0))
}

fn excludes_zero(domain: &Domain, column: usize) -> bool {
    domain.lower[column] > tolerance::PROPAGATION || domain.upper[column] < -tolerance::PROPAGATION
}

impl Propagator for SidePropagator {
    fn propagate(&mut self, mip: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
        // One constraint's deduction can wake an earlier one, as when two indicators share a column.
        for _ in 0..MOST_PASSES {
            let length = domain.trail().len();
            pass(mip, domain)?;
            if domain.trail().len() == length {
                break;
            }
        }
        Ok(())
    }
}

fn pass(mip: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
    let side = &mip.side;
    pleach_clock::tick(4 * (side.semis.len() + side.switches.len()));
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
            changes.into_iter().try_for_each(|change| domain.tighten(change, 0))?;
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
            domain.tighten(off, 0)?;
        }
    }
    for set in &side.sets {
        pleach_clock::tick(3 * set.members.len());
        let mut nonzero = (0..set.members.len()).filter(|&place| excludes_zero(domain, set.members[place] as usize));
        let Some(first) = nonzero.next() else { continue };
        let last = nonzero.next_back().unwrap_or(first);
        for (place, &member) in set.members.iter().enumerate() {
            if place.abs_diff(first).max(place.abs_diff(last)) >= set.kind.width() {
                fix_to_zero(domain, member as usize)?;
            }
        }
    }
    Ok(())
}
