//! The open nodes of a search, as the coordinator sees them.

use pleach_model::node::{BoundChange, Node, Path};

use super::Tree;
use super::plunge::Plunge;
use super::relaxation::{Relaxation, Subtree};

/// While a node is held, the others are not shared until they have proved to be more work than this many nodes.
const LEAST_WORTH_SHARING: u64 = 30;

fn extended(path: &Path, changes: Vec<BoundChange>) -> Path {
    if changes.is_empty() { path.clone() } else { path.then(changes) }
}

impl<R: Relaxation> Tree<R> {
    pub(super) fn least_bound(&self) -> f64 {
        let stacked = self.plunge.iter().flat_map(|plunge| {
            plunge.frames.iter().filter_map(|frame| frame.sibling.as_ref()).chain([&plunge.current])
        });
        stacked
            .map(|subtree| subtree.bound)
            .chain(self.queue.best().into_iter().chain(self.held_node()).map(|node| node.bound))
            .fold(f64::INFINITY, f64::min)
    }

    /// The node of a subtree whose parent has this `mark`. `cursor` is an earlier path and mark, and moves there.
    pub(super) fn node_at(&self, cursor: &mut (Path, usize), mark: usize, subtree: &Subtree<R::Step>) -> Node {
        *cursor = (extended(&cursor.0, self.relaxation.changes(cursor.1..mark)), mark);
        let own = subtree.step.as_ref().map(|step| self.relaxation.encode(step)).unwrap_or_default();
        Node { path: extended(&cursor.0, own), bound: subtree.bound, estimate: subtree.estimate, depth: subtree.depth }
    }

    /// Each sibling that waits on the stack, with its place there; then the node in hand.
    pub(super) fn stacked_nodes(&self, plunge: &Plunge<R::Step>) -> Vec<(usize, Node)> {
        let siblings = plunge.frames.iter().map(|frame| (frame.mark, frame.sibling.as_ref()));
        let subtrees = siblings.chain([(self.relaxation.mark(), Some(&plunge.current))]).enumerate();
        let mut cursor = plunge.origin.clone();
        subtrees
            .filter_map(|(place, (mark, subtree))| Some((place, self.node_at(&mut cursor, mark, subtree?))))
            .collect()
    }

    pub(super) fn open_nodes(&mut self) -> Vec<Node> {
        self.queue.prune(|bound| self.relaxation.rules_out(bound));
        let stacked = self.plunge.iter().flat_map(|plunge| self.stacked_nodes(plunge)).map(|(_, node)| node);
        self.queue.iter().chain(self.held_node()).cloned().chain(stacked).collect()
    }

    fn held_node(&self) -> Option<&Node> {
        self.held.as_ref().map(|(node, _)| node)
    }

    /// Passes on nodes that are given away, after which this thread cannot tell when the held node's turn has come.
    pub(super) fn release(&mut self, given: Vec<Node>) -> Vec<Node> {
        self.deferred.extend(self.held.take_if(|_| !given.is_empty()).map(|(node, _)| node));
        given
    }

    /// Gives up about half of the work: every other queued node, or else the shallowest on the stack.
    pub(super) fn give_half(&mut self) -> Vec<Node> {
        if self.held.as_ref().is_some_and(|(_, since)| self.nodes - since < LEAST_WORTH_SHARING) {
            return Vec::new();
        }
        self.queue.prune(|bound| self.relaxation.rules_out(bound));
        if self.queue.len() + usize::from(self.plunge.is_some()) >= 2 {
            return self.queue.take_half();
        }
        let Some(mut plunge) = self.plunge.take() else { return Vec::new() };
        let (place, shallowest) = self.stacked_nodes(&plunge).swap_remove(0);
        let given = plunge.frames.get_mut(place).and_then(|frame| frame.sibling.take()).map(|_| shallowest);
        self.plunge = Some(plunge);
        Vec::from_iter(given)
    }
}
