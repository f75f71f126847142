//! Branches on whether a block opens, which matters more than any one item.

use super::{BoundedNode, BranchingRule};
use crate::price::{Decision, Use};

/// Nearer than this to zero or one, the items are the better choice.
const LEAST_SHARE: f64 = 0.03;

pub struct Opening;

fn optional_blocks(node: BoundedNode) -> impl Iterator<Item = usize> {
    (0..node.layout.shape.num_distinct_blocks()).filter(move |&block| node.restrictions.use_of(block) == Use::Optional)
}

impl BranchingRule for Opening {
    fn candidates(&self, node: BoundedNode) -> Vec<(Decision, f64)> {
        let candidate = |block: usize| (Decision::Open { block: block as u32 }, f64::from(node.point.open[block]));
        optional_blocks(node)
            .map(candidate)
            .filter(|(_, share)| (LEAST_SHARE..1.0 - LEAST_SHARE).contains(share))
            .collect()
    }

    /// A block that has only items is open just when it has one, so the other rules settle that.
    fn undecided(&self, node: BoundedNode) -> Option<Decision> {
        let block = optional_blocks(node).find(|&block| !node.layout.further(block).is_empty())?;
        Some(Decision::Open { block: block as u32 })
    }
}
