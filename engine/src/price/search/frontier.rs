//! Nodes that come from the coordinator, and nodes that go back to it.

use pleach_model::node::Node;

use super::targets::range_of;
use super::{Open, PriceSearch};

impl PriceSearch {
    pub(super) fn receive(&mut self, mut nodes: Vec<Node>) {
        let shape = self.solver.context.shape;
        nodes.sort_unstable();
        self.is_plunging = false;
        self.stack.extend(nodes.into_iter().map(|node| {
            let target = range_of(&node, &shape).1;
            Open { node, target, state: None }
        }));
    }

    fn give(&mut self, mut is_given: impl FnMut(usize) -> bool) -> Vec<Node> {
        let mut places = 0..;
        let given = self.stack.extract_if(.., |_| places.next().is_some_and(&mut is_given));
        let given: Vec<_> = given.map(|open| open.node).collect();
        if !given.is_empty() {
            self.targets.deferred.extend(self.targets.held.take());
        }
        given
    }

    /// Depth-first, the shallowest node is about half of the work. Best-first, every other node is.
    pub(super) fn give_half(&mut self) -> Vec<Node> {
        let (count, is_depth_first) = (self.stack.len(), self.solver.master.is_none());
        if count < 2 || self.is_tree_young() {
            return Vec::new();
        }
        let received = self.stack.iter().filter(|open| open.state.is_none()).count();
        let spread = if is_depth_first { received.max(1) } else { count }.min(count - 1);
        self.give(|place| place < spread && place % 2 == 0)
    }

    /// Gives up all but the `keep` nodes with the least bounds, and the next one.
    pub(super) fn give_worst(&mut self, keep: usize) -> Vec<Node> {
        let count = self.stack.len();
        if count <= keep + 1 {
            return Vec::new();
        }
        let mut places = Vec::from_iter(0..count - 1);
        places.sort_unstable_by_key(|&place| &self.stack[place].node);
        places.truncate(count - 1 - keep);
        places.sort_unstable();
        self.give(|place| places.binary_search(&place).is_ok())
    }
}
