//! The nodes that wait for a plunge, best first.

use std::collections::BTreeMap;

use pleach_model::node::Node;

/// Among equal nodes the newest comes first, so the order does not depend on what has been taken out.
pub struct Queue<WarmStart> {
    nodes: BTreeMap<(Node, u64), Option<WarmStart>>,
    pushed: u64,
}

impl<WarmStart> Default for Queue<WarmStart> {
    fn default() -> Self {
        Self { nodes: BTreeMap::new(), pushed: 0 }
    }
}

impl<WarmStart> Queue<WarmStart> {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
    }

    pub fn push(&mut self, node: Node, start: Option<WarmStart>) {
        self.pushed += 1;
        self.nodes.insert((node, self.pushed), start);
    }

    pub fn best(&self) -> Option<&Node> {
        self.nodes.keys().next_back().map(|key| &key.0)
    }

    pub fn pop(&mut self) -> Option<(Node, Option<WarmStart>)> {
        self.nodes.pop_last().map(|((node, _), start)| (node, start))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Node> {
        self.nodes.keys().map(|key| &key.0)
    }

    /// Takes in a bound that holds for every node.
    pub fn raise(&mut self, bound: f64) {
        while let Some(best) = self.nodes.last_entry().filter(|best| best.key().0.bound < bound) {
            let ((node, count), start) = best.remove_entry();
            self.nodes.insert((Node { bound, ..node }, count), start);
        }
    }

    /// Drops the worst nodes for as long as their bounds are ruled out.
    pub fn prune(&mut self, mut rules_out: impl FnMut(f64) -> bool) {
        while let Some(worst) = self.nodes.first_entry().filter(|worst| rules_out(worst.key().0.bound)) {
            worst.remove();
        }
    }

    /// Takes out the best node, and every other one after it.
    pub fn take_half(&mut self) -> Vec<Node> {
        let mut is_taken = self.len().is_multiple_of(2);
        let taken = self.nodes.extract_if(.., |_, _| {
            is_taken = !is_taken;
            is_taken
        });
        taken.map(|((node, _), _)| node).collect()
    }

    /// Takes out all but the `keep` best.
    pub fn take_worst(&mut self, keep: usize) -> Vec<Node> {
        (keep..self.len()).filter_map(|_| self.nodes.pop_first()).map(|((node, _), _)| node).collect()
    }
}
