//! The one search: depth-first plunges, started in best-bound order, over any [`Relaxation`].

mod frontier;
mod plunge;
mod queue;
mod relaxation;

use std::time::Instant;

use pleach_model::node::Node;

use crate::state::{Pause, Progress, TreeSearch};
use plunge::Plunge;
use queue::Queue;
pub use relaxation::{Prepared, Relaxation, Room, Subtree, Visit};

pub struct Tree<R: Relaxation> {
    pub relaxation: R,
    queue: Queue<R::WarmStart>,
    plunge: Option<Plunge<R::Step>>,
    /// A node that waits until all others are done, and the count of nodes when it came. It is held only while this
    /// thread has all those others, and then goes with the next report, so that the coordinator makes it wait.
    held: Option<(Node, u64)>,
    deferred: Vec<Node>,
    /// The nodes solved since the search began, and by the last report.
    nodes: u64,
    reported_nodes: u64,
    /// Spent running since the last report. Only the closing summary looks at it.
    seconds: f64,
}

impl<R: Relaxation> Tree<R> {
    pub fn new(relaxation: R) -> Self {
        Self {
            relaxation,
            queue: Queue::default(),
            plunge: None,
            held: None,
            deferred: Vec::new(),
            nodes: 0,
            reported_nodes: 0,
            seconds: 0.0,
        }
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let result = work(self);
        self.seconds += start.elapsed().as_secs_f64();
        result
    }

    fn queue_held(&mut self) -> bool {
        self.held.take().map(|(node, _)| self.queue.push(node, None)).is_some()
    }

    fn run_until(&mut self, last_node: u64) -> Result<Pause, Pause> {
        while self.plunge.is_some() || !self.queue.is_empty() || self.queue_held() {
            if self.nodes >= last_node || self.relaxation.should_pause() {
                return Ok(Pause::Interrupted);
            }
            if self.plunge.is_some() { self.advance()? } else { self.start_plunge()? }
        }
        self.relaxation.finish()?;
        Ok(Pause::Exhausted)
    }
}

impl<R: Relaxation> TreeSearch for Tree<R> {
    fn fingerprint(&self) -> u64 {
        self.relaxation.fingerprint()
    }

    fn num_cols(&self) -> usize {
        self.relaxation.num_cols()
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }

    fn has_light_nodes(&self) -> bool {
        self.relaxation.has_light_nodes()
    }

    fn add(&mut self, nodes: Vec<Node>) {
        nodes.into_iter().for_each(|node| self.queue.push(node, None));
    }

    fn run(&mut self, most_nodes: u64) -> Pause {
        let last_node = self.nodes.saturating_add(most_nodes);
        self.timed(|tree| tree.run_until(last_node)).unwrap_or_else(|pause| pause)
    }

    fn assist(&mut self, turn: u32) -> bool {
        self.timed(|tree| tree.relaxation.assist(turn))
    }

    fn has_news(&self) -> bool {
        self.relaxation.has_news()
    }

    fn bound(&self) -> f64 {
        self.least_bound()
    }

    fn frontier(&mut self) -> Vec<Node> {
        self.open_nodes()
    }

    fn split(&mut self) -> Vec<Node> {
        let given = self.give_half();
        self.release(given)
    }

    fn shed(&mut self, keep: usize) -> Vec<Node> {
        let given = self.queue.take_worst(keep);
        self.release(given)
    }

    fn clear(&mut self) {
        self.queue.clear();
        self.held = None;
        self.deferred.clear();
        if let Some(plunge) = self.plunge.take() {
            (0..=plunge.frames.len()).for_each(|_| self.relaxation.pop());
        }
    }

    fn take_progress(&mut self) -> Progress {
        let mut progress = self.relaxation.take_progress();
        let claimed: f64 = progress.tally.seconds.values().sum();
        progress.tally.spend(self.relaxation.activity(), (std::mem::take(&mut self.seconds) - claimed).max(0.0));
        progress.nodes = self.nodes - std::mem::replace(&mut self.reported_nodes, self.nodes);
        progress.deferred = std::mem::take(&mut self.deferred);
        progress
    }
}
