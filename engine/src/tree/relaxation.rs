//! What the tree needs of whatever bounds its nodes.

use std::ops::Range;

use pleach_model::node::{BoundChange, Node, Path};

use crate::state::{Pause, Progress, Signals};

/// A node of the plunge in hand. Its path is worked out only if it leaves the plunge.
#[derive(Clone, Copy)]
pub struct Subtree<Step> {
    /// What sets it apart from its parent, until the relaxation has taken that in.
    pub step: Option<Step>,
    pub bound: f64,
    pub estimate: f64,
    pub depth: u32,
}

/// How far the work before a plunge has come. A bound holds for every open node.
pub enum Prepared {
    Ready {
        bound: f64,
    },
    /// Another step is wanted. With `is_news`, the bound is worth a report first.
    Unfinished {
        bound: f64,
        is_news: bool,
    },
    /// The next node is covered by `node`, and by `deferred`, which waits until all others are done.
    Replaced {
        node: Node,
        deferred: Option<Node>,
    },
    /// No open node holds a better solution. Finding that out counted as this many nodes.
    Closed {
        nodes: u64,
    },
}

pub enum Visit<Step> {
    Closed,
    /// Two children that together cover the node, the more promising first, each with a guess at how much worse than
    /// the parent's estimate it is.
    Branch([(Step, f64); 2]),
    /// It stays in hand, to be visited again, and this visit counts as a node.
    Tightened,
    /// No open node holds a better solution. Finding that out counted as this many nodes.
    AllClosed {
        nodes: u64,
    },
}

/// Where the second child of a branching waits.
pub enum Room {
    /// On the stack, with its parent's state saved.
    Stack,
    /// In the queue, while the plunge goes on.
    Queue,
    /// In the queue, with all the others: the plunge ends.
    None,
}

/// Bounds nodes, and chooses how to split them. It holds the state of one node, and a stack of its ancestors' states.
///
/// Nothing is closed on a failure or a guess. A call that returns a [`Pause`] leaves its node open, and is repeated.
/// For a search to repeat exactly, only the work clock may steer it, and never the moment at which a report is wanted.
///
/// The defaults suit a relaxation that never branches. One that does must keep the stack, from `enter` to `changes`.
pub trait Relaxation {
    /// A typed branching decision, with whatever else a child inherits.
    type Step;
    /// What lets a queued node take up near where its parent ended. It stays on this thread.
    type WarmStart;

    /// Identifies the model. Paths and cuts mean the same only to relaxations that agree on it.
    fn fingerprint(&self) -> u64;

    /// How many columns a path can name.
    fn num_cols(&self) -> usize;

    /// Whether moving a node to another thread costs next to nothing.
    fn has_light_nodes(&self) -> bool {
        false
    }

    fn signals(&self) -> &Signals;

    /// Whether to hand control back before the next node.
    fn should_pause(&self) -> bool {
        self.signals().wants_attention() || self.signals().should_stop()
    }

    /// Whether what has this bound can be left out, given the latest incumbent. If only the gap allows that, the
    /// relaxation remembers the bound for its progress.
    fn rules_out(&mut self, bound: f64) -> bool;

    /// Takes one step of the work that comes before a plunge from `next`, such as a round of cuts at the root.
    fn prepare(&mut self, next: &Node) -> Result<Prepared, Pause> {
        Ok(Prepared::Ready { bound: next.bound })
    }

    /// Saves the base state, as `push` does, and moves to a queued node. Returns the path from which the plunge's own
    /// are to go on. `None`, with nothing saved, if the node turns out to be empty.
    fn enter(&mut self, node: &Node, _start: Option<Self::WarmStart>) -> Result<Option<Path>, Pause> {
        self.push();
        Ok(Some(node.path.clone()))
    }

    /// Takes in the node's step, and raises its bound as far as it can.
    fn visit(&mut self, node: &mut Subtree<Self::Step>) -> Result<Visit<Self::Step>, Pause>;

    /// For a branching with this many siblings on the stack.
    fn room(&self, _waiting: usize) -> Room {
        Room::Stack
    }

    fn push(&mut self) {}

    fn pop(&mut self) {}

    /// Whether the plunge has had its share of the work, so that a backtrack should go to the queue.
    fn is_plunge_over(&self) -> bool {
        false
    }

    /// For a node that leaves the plunge with this step, called in the state of its parent.
    fn warm_start(&mut self, _step: Option<Self::Step>) -> Option<Self::WarmStart> {
        None
    }

    /// How many changes lead to the present state.
    fn mark(&self) -> usize {
        0
    }

    /// Those between two marks that a path should hold.
    fn changes(&self, _marks: Range<usize>) -> Vec<BoundChange> {
        Vec::new()
    }

    /// The step as it travels and is stored.
    fn encode(&self, step: &Self::Step) -> Vec<BoundChange>;

    /// Called when no node is left, for a last word.
    fn finish(&mut self) -> Result<(), Pause> {
        Ok(())
    }

    /// Takes one step of what a thread does without nodes, and says whether another is wanted. `turn` counts such
    /// threads within the epoch.
    fn assist(&mut self, _turn: u32) -> bool {
        false
    }

    /// Whether it has found something that other threads should have soon.
    fn has_news(&self) -> bool {
        false
    }

    /// The name in the closing summary of the time that no other activity has claimed.
    fn activity(&self) -> &'static str {
        "nodes"
    }

    /// All but the count of nodes, the deferred ones, and the seconds that no activity has claimed.
    fn take_progress(&mut self) -> Progress;
}
