//! The open nodes of a job, queued, deferred or leased. Together they cover all that is unexplored.

use std::collections::{BTreeMap, BinaryHeap};

use pleach_model::node::Node;

use super::WorkerId;

pub struct Lease {
    pub worker: WorkerId,
    /// The frontier of its last report.
    nodes: Vec<Node>,
    pub bound: f64,
    pub reports: u64,
    /// How many more nodes it may solve under the job's node limit.
    pub allowance: u64,
    /// It has no nodes, and runs heuristics.
    pub is_assist: bool,
    pub is_asked_to_split: bool,
}

fn least_bound(nodes: &[Node]) -> f64 {
    nodes.iter().fold(f64::INFINITY, |least, node| least.min(node.bound))
}

impl Lease {
    pub fn new(worker: WorkerId, nodes: Vec<Node>, allowance: u64) -> Self {
        let (bound, is_assist) = (least_bound(&nodes), nodes.is_empty());
        Self { worker, nodes, bound, reports: 0, allowance, is_assist, is_asked_to_split: false }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn replace_nodes(&mut self, nodes: Vec<Node>) {
        (self.bound, self.nodes) = (least_bound(&nodes), nodes);
    }
}

/// How many leases of each kind a worker holds.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub searches: u32,
    pub assists: u32,
}

impl Load {
    pub fn all(self) -> u32 {
        self.searches + self.assists
    }

    fn of_kind(&mut self, lease: &Lease) -> &mut u32 {
        if lease.is_assist { &mut self.assists } else { &mut self.searches }
    }
}

pub struct Tree {
    queue: BinaryHeap<Node>,
    /// They join the queue when no other node is left.
    deferred: Vec<Node>,
    leases: BTreeMap<u64, Lease>,
    loads: BTreeMap<WorkerId, Load>,
    /// Nodes with this bound or more hold nothing that the gap lets count as better.
    cutoff: f64,
    /// The least bound of what was pruned, where that may be below the incumbent.
    floor: f64,
}

impl Tree {
    pub fn new() -> Self {
        let queue = BinaryHeap::from([Node::root()]);
        Self {
            queue,
            deferred: Vec::new(),
            leases: BTreeMap::new(),
            loads: BTreeMap::new(),
            cutoff: f64::INFINITY,
            floor: f64::INFINITY,
        }
    }

    /// No solution that was left out, or is still to be found, is better than this.
    pub fn bound(&self) -> f64 {
        let queued = self.queue.peek().map_or(f64::INFINITY, |node| node.bound);
        self.leases
            .values()
            .fold(queued.min(least_bound(&self.deferred)).min(self.floor), |least, lease| least.min(lease.bound))
    }

    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    pub fn open(&self) -> usize {
        self.queue.len() + self.deferred.len() + self.leases.values().map(|lease| lease.nodes.len()).sum::<usize>()
    }

    #[cfg(test)]
    pub fn open_nodes(&self) -> impl Iterator<Item = &Node> {
        self.queue.iter().chain(&self.deferred).chain(self.leases.values().flat_map(|lease| &lease.nodes))
    }

    pub fn set_aside(&mut self, bound: f64) {
        self.floor = self.floor.min(bound);
    }

    pub fn enqueue(&mut self, nodes: Vec<Node>) {
        for node in nodes {
            if node.bound >= self.cutoff { self.set_aside(node.bound) } else { self.queue.push(node) }
        }
    }

    pub fn defer(&mut self, nodes: Vec<Node>) {
        self.deferred.extend(nodes);
    }

    pub fn resume_deferred(&mut self) {
        if !self.deferred.is_empty() && self.open() == self.deferred.len() {
            let nodes = std::mem::take(&mut self.deferred);
            self.enqueue(nodes);
        }
    }

    pub fn lower_cutoff(&mut self, cutoff: f64) {
        self.cutoff = cutoff;
        let nodes = std::mem::take(&mut self.queue).into_vec();
        self.enqueue(nodes);
    }

    /// Removes the best queued nodes, which the caller must lease at once.
    pub fn take(&mut self, count: usize) -> Vec<Node> {
        std::iter::from_fn(|| self.queue.pop()).take(count).collect()
    }

    pub fn grant(&mut self, serial: u64, lease: Lease) {
        *self.loads.entry(lease.worker).or_default().of_kind(&lease) += 1;
        self.leases.insert(serial, lease);
    }

    /// Ends a lease and requeues its nodes. Returns how many it had.
    pub fn end_lease(&mut self, serial: u64) -> usize {
        let Some(lease) = self.leases.remove(&serial) else { return 0 };
        *self.loads.entry(lease.worker).or_default().of_kind(&lease) -= 1;
        self.loads.retain(|&worker, load| worker != lease.worker || load.all() > 0);
        let count = lease.nodes.len();
        self.enqueue(lease.nodes);
        count
    }

    /// Replaces every node and lease by a new root with the present bound.
    pub fn start_over(&mut self) {
        let bound = self.bound();
        self.leases.clear();
        self.loads.clear();
        self.queue.clear();
        self.deferred.clear();
        self.enqueue(vec![Node { bound, ..Node::root() }]);
    }

    pub fn load(&self, worker: WorkerId) -> Load {
        self.loads.get(&worker).copied().unwrap_or_default()
    }

    pub fn leases(&self) -> impl Iterator<Item = (u64, &Lease)> {
        self.leases.iter().map(|(&serial, lease)| (serial, lease))
    }

    pub fn lease_mut(&mut self, serial: u64) -> Option<&mut Lease> {
        self.leases.get_mut(&serial)
    }
}
