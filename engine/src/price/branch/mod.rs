//! The branching rules of branch-and-price. A new one is a file here, and a line in [`RULES`].

mod assignment;
mod opening;
mod ryan_foster;
mod variable;

use super::{Decision, Layout, Point, Restrictions};

/// In the order in which they are asked. The first that has candidates is used.
pub const RULES: &[&dyn BranchingRule] =
    &[&opening::Opening, &assignment::Assignment, &ryan_foster::RyanFoster, &variable::IntegerVariable];

/// A share nearer than this to zero or one is not worth a branching.
const LEAST_SHARE: f64 = 1e-4;

fn is_fractional(share: f64) -> bool {
    (LEAST_SHARE..1.0 - LEAST_SHARE).contains(&share)
}

/// What a rule sees of a bounded node.
#[derive(Clone, Copy)]
pub struct BoundedNode<'a> {
    pub layout: &'a Layout,
    pub restrictions: &'a Restrictions,
    pub point: &'a Point,
}

/// Proposes decisions; the caller ranks them, by pseudo-costs and by strong branching. Both children of a decision must
/// be tighter than the node, and the order of the proposals may depend on the node alone.
pub trait BranchingRule {
    /// The decisions that the point leaves in doubt, each with how far it holds there, between zero and one.
    fn candidates(&self, node: BoundedNode) -> Vec<(Decision, f64)>;

    /// Any decision of its kind that the restrictions leave open, for a node whose point gives no lead.
    fn undecided(&self, node: BoundedNode) -> Option<Decision>;
}
