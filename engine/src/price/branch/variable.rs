//! Branches on an integer variable of a distinct block. The pricer keeps the bound, so the master gains no row.

use super::{BoundedNode, BranchingRule, is_fractional};
use crate::price::{Decision, Variable};

pub struct IntegerVariable;

impl BranchingRule for IntegerVariable {
    fn candidates(&self, BoundedNode { layout, restrictions, point }: BoundedNode) -> Vec<(Decision, f64)> {
        if layout.has_only_items() {
            return Vec::new();
        }
        let values = point.originals(layout).split_off(layout.first_further());
        let candidate = |((variable, value), place): ((&Variable, f64), u32)| {
            let (below, share) = (value.floor(), value - value.floor());
            let splits = restrictions.can_split(variable) && (variable.lower..variable.upper).contains(&below);
            let decision = Decision::AtLeast { variable: place, value: below as i64 + 1 };
            (splits && is_fractional(share)).then_some((decision, share))
        };
        restrictions.variables().iter().zip(values).zip(0..).filter_map(candidate).collect()
    }

    fn undecided(&self, BoundedNode { restrictions, .. }: BoundedNode) -> Option<Decision> {
        let (variable, place) =
            restrictions.variables().iter().zip(0..).find(|(each, _)| restrictions.can_split(each))?;
        Some(Decision::AtLeast { variable: place, value: variable.lower.midpoint(variable.upper).floor() as i64 + 1 })
    }
}
