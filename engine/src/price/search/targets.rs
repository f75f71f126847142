//! Rising targets, after Posta, Ferland and Michelon (2012).
//!
//! Fixing is strongest under a tight limit, so the ascent first looks only for solutions that cost at most a target
//! just above the bound. This is a branching on the objective: its other child, the root again with the target as
//! its bound, is deferred until the tree is finished.

use pleach_model::node::{BoundChange, Node, Path, Side};

use super::{Open, PriceSearch};
use crate::price::{Decision, Shape};

/// After a tree of fewer nodes, the target may rise faster.
const SMALL_TREE: u64 = 30;
/// How the target's distance from the root's bound grows from one tree to the next.
const GROWTH: f64 = 1.2;
const FAST_GROWTH: f64 = 1.6;

#[derive(Default)]
pub struct Targets {
    /// The root of the next tree, while this thread holds all of the present one.
    pub held: Option<Node>,
    /// The same for the next report, once the present tree has been shared.
    pub deferred: Vec<Node>,
    /// The node count when the present tree began, and whether the last one was small.
    first_node: u64,
    was_small: bool,
}

/// The variable that stands for the objective in a node's path.
fn objective_column(shape: &Shape) -> usize {
    Decision::width(shape) - 1
}

/// The node's tree holds the solutions that cost more than the first of these, and at most the second.
pub fn range_of(node: &Node, shape: &Shape) -> (f64, f64) {
    let on = |side: Side| {
        let mut changes = node.path.changes();
        changes.find(|change| change.column as usize == objective_column(shape) && change.side == side)
    };
    let value = |side, default| on(side).map_or(default, |change| change.value);
    (value(Side::Lower, f64::NEG_INFINITY), value(Side::Upper, f64::INFINITY))
}

/// The rest of the node's path. `None` stands for a decision that this problem does not have.
pub fn decisions_of(node: &Node, shape: Shape) -> impl Iterator<Item = Option<(Decision, bool)>> {
    let changes = node.path.changes().filter(move |change| change.column as usize != objective_column(&shape));
    changes.map(move |change| Decision::decode(change, &shape))
}

impl PriceSearch {
    /// The next target and the least cost above it, unless the incumbent is about as near.
    fn next_target(&mut self, bound: f64) -> Option<(f64, f64)> {
        let (context, floor) = (&self.solver.context, self.solver.root_bound);
        let room = context.limit() - floor;
        // With no end in sight, the targets of an infeasible problem would rise for ever.
        if self.solver.master.is_some() || !room.is_finite() {
            return None;
        }
        let growth = if std::mem::take(&mut self.targets.was_small) { FAST_GROWTH } else { GROWTH };
        let first = (0.01 * room).min(1e-4 * floor.abs().max(1.0)).max(1e-6 * floor.abs().max(1.0));
        let aim = floor + (growth * (bound - floor - context.shape.step.unwrap_or(0.0))).max(first);
        let (target, next) = context.grid.map_or((aim, aim), |grid| {
            let last = (grid.step * (aim / grid.step).floor()).max(grid.round_up(bound));
            (last + 2.0 * grid.margin(last), last + grid.step)
        });
        (1.1 * (target - floor) < room && next > bound).then_some((target, next))
    }

    /// Starts a tree from a root.
    pub(super) fn begin_tree(&mut self, root: Node) {
        let (mut path, mut target) = (root.path.clone(), f64::INFINITY);
        if let Some((limit, next)) = self.next_target(root.bound) {
            let column = objective_column(&self.solver.context.shape);
            (path, target) = (path.then([BoundChange::at_most(column, limit)]), limit);
            let above = Path::default().then([BoundChange::at_least(column, limit)]);
            let later = self.targets.held.replace(Node { path: above, bound: next, estimate: next, depth: 0 });
            self.targets.deferred.extend(later);
        }
        self.targets.first_node = self.nodes;
        self.stack.push(Open { node: Node { path, depth: 1, ..root }, target, state: None });
    }

    /// Goes on to the next tree, if this thread has finished the last one alone.
    pub(super) fn resume_deferred(&mut self) -> bool {
        let Some(node) = self.targets.held.take() else { return false };
        self.targets.was_small = self.nodes - self.targets.first_node < SMALL_TREE;
        self.stack.push(Open { node, target: f64::INFINITY, state: None });
        true
    }

    /// Whether the present tree is too young to be worth sharing.
    pub(super) fn is_tree_young(&self) -> bool {
        self.targets.held.is_some() && self.nodes - self.targets.first_node < SMALL_TREE
    }
}
