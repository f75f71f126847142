//! A depth-first run from one queued node. The siblings passed on the way wait on a stack, each with the state of
//! its parent, and go to the queue when the plunge has had its share of work.

use pleach_model::node::Path;

use super::Tree;
use super::relaxation::{Prepared, Relaxation, Room, Subtree, Visit};
use crate::state::{Pause, TreeSearch};

pub struct Frame<Step> {
    /// The relaxation's mark at the parent.
    pub mark: usize,
    /// `None` once it has been given away.
    pub sibling: Option<Subtree<Step>>,
}

/// The relaxation has saved one state for its start, and one for each frame.
pub struct Plunge<Step> {
    /// The path of its first node, and the relaxation's mark there.
    pub origin: (Path, usize),
    pub frames: Vec<Frame<Step>>,
    pub current: Subtree<Step>,
}

impl<R: Relaxation> Tree<R> {
    /// Takes one step towards plunging from the best queued node.
    pub(super) fn start_plunge(&mut self) -> Result<(), Pause> {
        self.queue.prune(|bound| self.relaxation.rules_out(bound));
        let Some(next) = self.queue.best() else { return Ok(()) };
        match self.relaxation.prepare(next)? {
            Prepared::Ready { bound } => self.queue.raise(bound),
            Prepared::Unfinished { bound, is_news } => {
                self.queue.raise(bound);
                return if is_news { Err(Pause::FirstBound) } else { Ok(()) };
            }
            Prepared::Replaced { node, deferred } => {
                self.queue.pop();
                self.queue.push(node, None);
                let earlier = deferred.and_then(|later| self.held.replace((later, self.nodes)));
                self.deferred.extend(earlier.map(|(node, _)| node));
                return Ok(());
            }
            Prepared::Closed { nodes } => {
                self.nodes += nodes;
                self.queue.clear();
            }
        }
        let Some((node, start)) = self.queue.pop().filter(|(node, _)| !self.relaxation.rules_out(node.bound)) else {
            return Ok(());
        };
        let entered = self.relaxation.enter(&node, start).inspect_err(|_| self.queue.push(node.clone(), None))?;
        self.plunge = entered.map(|path| Plunge {
            origin: (path, self.relaxation.mark()),
            frames: Vec::new(),
            current: Subtree { step: None, bound: node.bound, estimate: node.estimate, depth: node.depth },
        });
        Ok(())
    }

    /// Solves the node in hand and moves to the next.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<(), Pause> {
        let Some(plunge) = &mut self.plunge else { return Ok(()) };
        match self.relaxation.visit(&mut plunge.current)? {
            Visit::Branch(children) => self.descend(children),
            Visit::Closed => self.backtrack(),
            Visit::Tightened => {}
            Visit::AllClosed { nodes } => {
                self.nodes += nodes;
                self.clear();
                return Ok(());
            }
        }
        self.nodes += 1;
        Ok(())
    }

    #[inline]
    fn descend(&mut self, children: [(R::Step, f64); 2]) {
        let Some(plunge) = &mut self.plunge else { return };
        let Subtree { bound, estimate, depth, .. } = plunge.current;
        let [first, second] = children.map(|(step, penalty)| Subtree {
            step: Some(step),
            bound,
            estimate: estimate + penalty,
            depth: depth + 1,
        });
        plunge.current = first;
        let (mark, room) = (self.relaxation.mark(), self.relaxation.room(plunge.frames.len()));
        if let Room::Queue = room {
            let mut cursor = plunge.origin.clone();
            let node = self.node_at(&mut cursor, mark, &second);
            self.queue.push(node, self.relaxation.warm_start(second.step));
            return;
        }
        plunge.frames.push(Frame { mark, sibling: Some(second) });
        self.relaxation.push();
        if let Room::None = room {
            self.end_plunge();
        }
    }

    #[inline]
    fn backtrack(&mut self) {
        let (Some(plunge), relaxation) = (&mut self.plunge, &mut self.relaxation) else { return };
        while let Some(frame) = plunge.frames.pop() {
            relaxation.pop();
            if let Some(sibling) = frame.sibling.filter(|sibling| !relaxation.rules_out(sibling.bound)) {
                plunge.current = sibling;
                if relaxation.is_plunge_over() && !relaxation.signals().is_depth_first() {
                    self.end_plunge();
                }
                return;
            }
        }
        relaxation.pop();
        self.plunge = None;
    }

    /// Moves the plunge's nodes to the queue, deepest first.
    fn end_plunge(&mut self) {
        let Some(plunge) = self.plunge.take() else { return };
        let mut nodes = self.stacked_nodes(&plunge);
        let subtrees = plunge.frames.into_iter().map(|frame| frame.sibling).chain([Some(plunge.current)]);
        for subtree in subtrees.rev() {
            if let Some((subtree, (_, node))) = subtree.and_then(|subtree| Some((subtree, nodes.pop()?))) {
                self.queue.push(node, self.relaxation.warm_start(subtree.step));
            }
            self.relaxation.pop();
        }
    }
}
