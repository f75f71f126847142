//! Among distinct blocks, branches on whether an item goes to a block.

use pleach_clock::tick;

use super::{BoundedNode, BranchingRule, is_fractional};
use crate::price::Decision;

pub struct Assignment;

impl BranchingRule for Assignment {
    fn candidates(&self, BoundedNode { layout, restrictions, point }: BoundedNode) -> Vec<(Decision, f64)> {
        let (mut candidates, mut pairs) = (Vec::new(), 0);
        for block in 0..layout.shape.num_distinct_blocks() {
            restrictions.allowed_items(block).for_each(|item| {
                let share = f64::from(point.shares[block * layout.shape.items + item]);
                pairs += 1;
                if is_fractional(share) {
                    candidates.push((Decision::Assigned { item: item as u32, block: block as u32 }, share));
                }
            });
        }
        tick(3 * pairs);
        candidates
    }

    fn undecided(&self, BoundedNode { layout, restrictions, point }: BoundedNode) -> Option<Decision> {
        let item = restrictions.free_items().next().filter(|_| !layout.shape.has_identical_blocks())?;
        Some(Decision::Assigned { item: item as u32, block: point.favourites(restrictions)[item].0 })
    }
}
