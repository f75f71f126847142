//! The open nodes of a search, as the coordinator sees them.

use std::cmp::Ordering;
use std::rc::Rc;

use pleach_model::node::{BoundChange, Node, Path, Side};

use super::Search;
use super::plunge::{Plunge, Subtree};
use crate::domain::{Domain, Entry, Reason};
use crate::workspace::WarmStart;

/// A path keeps proved bounds only in steps with at most this many, since they cost memory and can be found again.
const MOST_PROVED: usize = 24;

/// A queued node, with a basis near its optimum if it was made here.
pub struct Open {
    pub node: Node,
    pub basis: Option<Rc<WarmStart>>,
}

impl Ord for Open {
    fn cmp(&self, other: &Self) -> Ordering {
        self.node.cmp(&other.node)
    }
}

impl PartialOrd for Open {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl Eq for Open {}

/// One step to the domain from its first `length` changes, without the bounds that later ones replaced.
pub fn flattened(domain: &Domain, length: usize) -> Path {
    let is_current = |change: &BoundChange| {
        change.value == if change.side == Side::Lower { &domain.lower } else { &domain.upper }[change.column as usize]
    };
    let entries = domain.trail()[length..].iter().filter(|entry| entry.reason != Reason::Implied);
    Path::default().then(entries.map(|entry| entry.change).filter(is_current).collect::<Vec<_>>())
}

fn extended(path: &Path, entries: &[Entry]) -> Path {
    let keeps_proved = entries.iter().filter(|entry| entry.reason == Reason::Bound).count() <= MOST_PROVED;
    let kept = entries
        .iter()
        .filter(|entry| entry.reason == Reason::Branching || keeps_proved && entry.reason == Reason::Bound);
    let changes: Vec<BoundChange> = kept.map(|entry| entry.change).collect();
    if changes.is_empty() { path.clone() } else { path.then(changes) }
}

impl Search {
    pub(super) fn least_bound(&self) -> f64 {
        let queued = self.queue.peek().map_or(f64::INFINITY, |open| open.node.bound);
        self.plunge.as_ref().map_or(queued, |plunge| {
            plunge.pending().fold(plunge.current.bound, |least, sibling| least.min(sibling.bound)).min(queued)
        })
    }

    /// The path to the first `length` changes on the trail. `cursor` is the last such path and its length.
    pub(super) fn path_to(&self, cursor: &mut (Path, usize), length: usize) -> Path {
        *cursor = (extended(&cursor.0, &self.workspace.region.domain.trail()[cursor.1..length]), length);
        cursor.0.clone()
    }

    pub(super) fn node_at(&self, parent: &Path, subtree: &Subtree) -> Node {
        let changes: Vec<_> = subtree
            .decision
            .into_iter()
            .flat_map(|decision| decision.changes(&self.workspace.region.problem))
            .collect();
        let path = if changes.is_empty() { parent.clone() } else { parent.then(changes) };
        Node { path, bound: subtree.bound, estimate: subtree.estimate, depth: subtree.depth }
    }

    /// Each sibling that waits on the stack, with its place there; then the node in hand.
    pub(super) fn stacked_nodes(&self, plunge: &Plunge) -> Vec<(usize, Node)> {
        let mut cursor = (plunge.path.clone(), plunge.first_change);
        let mut nodes = Vec::with_capacity(plunge.frames.len() + 1);
        for (place, frame) in plunge.frames.iter().enumerate() {
            if let Some(sibling) = &frame.sibling {
                nodes.push((place, self.node_at(&self.path_to(&mut cursor, frame.changes), sibling)));
            }
        }
        let path = self.path_to(&mut cursor, self.workspace.region.domain.trail().len());
        nodes.push((plunge.frames.len(), self.node_at(&path, &plunge.current)));
        nodes
    }

    pub(super) fn open_nodes(&mut self) -> Vec<Node> {
        self.drop_pruned();
        let stacked = self.plunge.iter().flat_map(|plunge| self.stacked_nodes(plunge)).map(|(_, node)| node);
        self.queue.iter().map(|open| open.node.clone()).chain(stacked).collect()
    }

    fn drop_pruned(&mut self) {
        let workspace = &mut self.workspace;
        self.queue.retain(|open| {
            let is_pruned = open.node.bound > workspace.cutoff.prune;
            if is_pruned {
                workspace.set_aside(open.node.bound);
            }
            !is_pruned
        });
    }

    /// Gives up about half of the work: every other queued node, or else the shallowest on the stack.
    pub(super) fn give_half(&mut self) -> Vec<Node> {
        self.drop_pruned();
        if self.queue.len() + usize::from(self.plunge.is_some()) >= 2 {
            let ranked = std::mem::take(&mut self.queue).into_sorted_vec().into_iter().rev().enumerate();
            let (given, kept): (Vec<_>, Vec<_>) = ranked.partition(|(rank, _)| rank % 2 == 0);
            self.queue = kept.into_iter().map(|(_, open)| open).collect();
            return given.into_iter().map(|(_, open)| open.node).collect();
        }
        let Some(mut plunge) = self.plunge.take() else { return Vec::new() };
        let shallowest = self.stacked_nodes(&plunge).swap_remove(0);
        let given = plunge.frames.get_mut(shallowest.0).and_then(|frame| frame.sibling.take()).map(|_| shallowest.1);
        self.plunge = Some(plunge);
        Vec::from_iter(given)
    }

    pub(super) fn give_worst(&mut self, keep: usize) -> Vec<Node> {
        if self.queue.len() <= keep {
            return Vec::new();
        }
        let mut ranked = std::mem::take(&mut self.queue).into_sorted_vec();
        self.queue = ranked.split_off(ranked.len() - keep).into();
        ranked.into_iter().map(|open| open.node).collect()
    }
}
