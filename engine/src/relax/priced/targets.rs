//! Rising targets, after Posta, Ferland and Michelon (2012).
//!
//! Fixing is strongest under a tight limit, so the ascent first looks only for solutions that cost at most a target
//! just above the bound. This is a branching on the objective: its other child, the root again with the target as
//! its bound, is deferred until the tree is finished.

use pleach_model::node::{BoundChange, Node, Path, Side};

use super::solver::Solver;
use crate::price::{Decision, Shape};

/// After a tree of fewer nodes, the target may rise faster.
const SMALL_TREE: u64 = 30;
/// How the target's distance from the root's bound grows from one tree to the next.
const GROWTH: f64 = 1.2;
const FAST_GROWTH: f64 = 1.6;

/// A tree holds the solutions that cost more than its floor, and at most its target.
#[derive(Clone, Copy)]
pub struct Range {
    pub floor: f64,
    pub target: f64,
}

impl Range {
    pub const ALL: Self = Self { floor: f64::NEG_INFINITY, target: f64::INFINITY };

    pub fn of(node: &Node, shape: &Shape) -> Self {
        let index = Decision::objective_index(shape);
        let on = |side: Side| node.path.changes().find(|change| change.column as usize == index && change.side == side);
        let value = |side, default| on(side).map_or(default, |change| change.value);
        Self { floor: value(Side::Lower, Self::ALL.floor), target: value(Side::Upper, Self::ALL.target) }
    }
}

#[derive(Default)]
pub struct Targets {
    /// The target of the last tree that this thread began, and its count of nodes then.
    last: Option<(f64, u64)>,
}

/// The next target and the least cost above it, unless the incumbent is about as near.
fn next_target(solver: &Solver, bound: f64, growth: f64) -> Option<(f64, f64)> {
    let (context, floor) = (&solver.context, solver.root_bound);
    let room = context.limit() - floor;
    // With no end in sight, the targets of an infeasible problem would rise for ever.
    if solver.master.is_some() || !room.is_finite() {
        return None;
    }
    let first = (0.01 * room).min(1e-4 * floor.abs().max(1.0)).max(1e-6 * floor.abs().max(1.0));
    let aim = floor + (growth * (bound - floor - context.shape.step.unwrap_or(0.0))).max(first);
    let (target, next) = context.step.map_or((aim, aim), |step| {
        let last = (step.step * (aim / step.step).floor()).max(step.round_up(bound));
        (last + 2.0 * step.margin(last), last + step.step)
    });
    (1.1 * (target - floor) < room && next > bound).then_some((target, next))
}

impl Targets {
    /// The first node of a root's tree, and the root of the next tree if there is to be one. The solver must have no
    /// target, and `nodes` counts those that it has solved.
    pub fn begin_tree(&mut self, solver: &Solver, root: &Node, nodes: u64) -> (Node, Option<Node>) {
        let floor = Range::of(root, &solver.context.shape).floor;
        let was_small = self.last.take().is_some_and(|(target, first)| target == floor && nodes - first < SMALL_TREE);
        let first = Node { depth: 1, ..root.clone() };
        let Some((target, next)) = next_target(solver, root.bound, if was_small { FAST_GROWTH } else { GROWTH }) else {
            return (first, None);
        };
        self.last = Some((target, nodes));
        let index = Decision::objective_index(&solver.context.shape);
        let above = Path::default().then([BoundChange::at_least(index, target)]);
        let later = Node { path: above, bound: next, estimate: next, depth: 0 };
        (Node { path: root.path.then([BoundChange::at_most(index, target)]), ..first }, Some(later))
    }
}
