//! The open nodes of a search, as the coordinator sees them.

use pleach_model::node::{BoundChange, Node, Path};

use super::Tree;
use super::plunge::Plunge;
use super::relaxation::{Relaxation, Subtree};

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
            .chain(self.queue.best().map(|node| node.bound))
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
        self.queue.iter().cloned().chain(stacked).collect()
    }

    /// Gives up about half of the work: every other queued node, or else the shallowest on the stack.
    pub(super) fn give_half(&mut self) -> Vec<Node> {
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
