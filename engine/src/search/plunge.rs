//! A depth-first run from one queued node. The siblings passed on the way wait on a stack, each with the LP of
//! its parent, and go to the queue when the plunge has had its share of work.

use std::rc::Rc;

use pleach_model::node::{Node, Path};

use super::frontier::{Open, flattened};
use super::node::Visit;
use super::{Pause, Search};
use crate::TreeSearch;
use crate::branch::{Child, Decision, Lesson};

/// A plunge gets this many times the work of starting one: with a tableau, with a job's own branching, and otherwise.
const DENSE_MULTIPLE: f64 = 70.0;
const OWN_MULTIPLE: f64 = 10.0;
const SPARSE_MULTIPLE: f64 = 3.0;
/// The memory that the stack's saved LPs may take.
const STACK_BYTES: usize = 64 << 20;
/// A longer path is made into one step, which is cheaper to send and to store.
const MOST_STEPS: usize = 6;
/// Over integer columns with no bounds, a plunge need never come back by itself.
const LONGEST_WALK: usize = 100;

#[derive(Clone, Copy)]
pub struct Subtree {
    /// The step from its parent, until that is on the trail.
    pub decision: Option<Decision>,
    pub lesson: Option<Lesson>,
    pub bound: f64,
    pub estimate: f64,
    pub depth: u32,
}

pub struct Frame {
    /// The length of the trail at the parent.
    pub changes: usize,
    /// `None` once it has been given away.
    pub sibling: Option<Subtree>,
}

pub struct Plunge {
    /// The path of its first node, which accounts for the trail before `first_change`.
    pub path: Path,
    pub first_change: usize,
    pub frames: Vec<Frame>,
    pub current: Subtree,
    /// The work at its start, and once its first node is solved the work at which it ends.
    start_work: u64,
    last_work: Option<u64>,
}

impl Plunge {
    pub fn pending(&self) -> impl Iterator<Item = &Subtree> {
        self.frames.iter().filter_map(|frame| frame.sibling.as_ref())
    }

    pub fn is_at_first_node(&self) -> bool {
        self.last_work.is_none()
    }
}

impl Search {
    /// Takes one step towards plunging from the best queued node.
    pub(super) fn start_plunge(&mut self) -> Result<(), Pause> {
        let is_root = self.queue.peek().is_some_and(|open| open.node.depth == 0);
        if !(if is_root { self.advance_root()? } else { self.update_base()? }) {
            return Ok(());
        }
        self.consider_restart(super::base::FIXED_OTHERWISE)?;
        let Some(Open { node, basis }) = self.queue.pop() else { return Ok(()) };
        let workspace = &mut self.workspace;
        if node.bound > workspace.cutoff.prune {
            workspace.set_aside(node.bound);
            return Ok(());
        }
        let start_work = workspace.lp.effort().work;
        workspace.pseudo_costs.follow(&workspace.stage.board);
        workspace.push();
        let (steps, global_changes): (Vec<_>, _) = (node.path.steps().collect(), workspace.global_changes());
        let mut changes = steps.iter().rev().flat_map(|step| &step.changes);
        if !changes.all(|&change| workspace.assume(workspace.region.problem.rounded(change))) {
            workspace.pop();
            return Ok(());
        }
        if let Some(basis) = basis {
            workspace.resume(&basis);
        }
        let path = if steps.len() > MOST_STEPS {
            flattened(&workspace.region.domain, global_changes)
        } else {
            node.path.clone()
        };
        let Node { bound, estimate, depth, .. } = node;
        let current = Subtree { decision: None, lesson: None, bound, estimate, depth };
        let first_change = workspace.region.domain.trail().len();
        self.plunge = Some(Plunge { path, first_change, frames: Vec::new(), current, start_work, last_work: None });
        Ok(())
    }

    /// Solves the node in hand and moves to the next.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<(), Pause> {
        if let Some(plunge) = self.plunge.as_ref().filter(|_| self.workspace.region.problem.has_open_integers) {
            if self.is_drifting(plunge.current.depth) {
                self.settle()?;
            } else if plunge.frames.len() > LONGEST_WALK + self.workspace.region.problem.width() {
                self.requeue_stack();
            }
        }
        if self.base.is_closed {
            self.clear();
        }
        let Some(plunge) = &mut self.plunge else { return Ok(()) };
        let (mut current, is_first) = (plunge.current, plunge.is_at_first_node());
        let visit = self.visit(&mut current, is_first);
        let Some(plunge) = &mut self.plunge else { return Ok(()) };
        plunge.current = current;
        let visit = visit?;
        self.nodes += 1;
        if is_first {
            self.set_budget();
        }
        match visit {
            Visit::Branch(children) => self.descend(children),
            Visit::Closed => self.backtrack(),
        }
        Ok(())
    }

    /// A plunge gets a multiple of the average cost of starting one. That grows with the tree, to keep the queue short.
    fn set_budget(&mut self) {
        let Some(plunge) = &mut self.plunge else { return };
        let work = self.workspace.lp.effort().work;
        self.plunges += 1;
        self.setup_work +=
            if plunge.current.depth == 0 { 0 } else { self.first_solved_work.saturating_sub(plunge.start_work) };
        let multiple = match (self.workspace.lp.is_dense(), self.workspace.has_own_branching()) {
            (true, _) => DENSE_MULTIPLE,
            (_, true) => OWN_MULTIPLE,
            _ => SPARSE_MULTIPLE,
        } * (1.0 + (self.plunges as f64).sqrt() / 100.0);
        plunge.last_work = Some(work + (multiple * (self.setup_work / self.plunges) as f64) as u64);
    }

    #[inline]
    fn descend(&mut self, children: [Child; 2]) {
        let Some(plunge) = &mut self.plunge else { return };
        let parent = plunge.current;
        let [first, second] = children.map(|child| Subtree {
            decision: Some(child.decision),
            lesson: child.lesson,
            bound: parent.bound,
            estimate: parent.estimate + child.penalty,
            depth: parent.depth + 1,
        });
        plunge.current = first;
        let changes = self.workspace.region.domain.trail().len();
        if plunge.frames.len() * self.workspace.lp.level_bytes(&self.workspace.region) < STACK_BYTES {
            plunge.frames.push(Frame { changes, sibling: Some(second) });
            self.workspace.push();
        } else {
            let mut cursor = (plunge.path.clone(), plunge.first_change);
            let node = self.node_at(&self.path_to(&mut cursor, changes), &second);
            self.queue.push(Open { node, basis: None });
        }
    }

    #[inline]
    fn backtrack(&mut self) {
        let Some(plunge) = &mut self.plunge else { return };
        let workspace = &mut self.workspace;
        while let Some(frame) = plunge.frames.pop() {
            workspace.pop();
            match frame.sibling {
                Some(sibling) if sibling.bound > workspace.cutoff.prune => workspace.set_aside(sibling.bound),
                Some(sibling) => {
                    plunge.current = sibling;
                    let is_spent = plunge.last_work.is_some_and(|last| workspace.lp.effort().work > last);
                    if is_spent && !workspace.signals.is_depth_first() {
                        self.requeue_stack();
                    }
                    return;
                }
                None => {}
            }
        }
        workspace.pop();
        self.plunge = None;
    }

    /// Ends the plunge, moving its nodes to the queue.
    fn requeue_stack(&mut self) {
        let Some(plunge) = self.plunge.take() else { return };
        for (place, node) in self.stacked_nodes(&plunge).into_iter().rev() {
            let workspace = &mut self.workspace;
            // A tableau reaches any node from the base faster than it is rebuilt.
            let basis = (!self.base.is_dense).then(|| {
                workspace.pop_to(place + 1);
                Rc::new(workspace.warm_start())
            });
            self.queue.push(Open { node, basis });
        }
        self.workspace.pop_to(0);
    }
}
