//! The open nodes of a job: queued, deferred, suspect or leased. Together they cover all that is unexplored.

mod node_list;
mod queue;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

pub use node_list::NodeList;
pub use queue::Queue;

use super::command::WorkerId;
use crate::store::{JobId, Table, Write};

pub struct Lease {
    pub worker: WorkerId,
    /// The frontier of its last report.
    nodes: Arc<NodeList>,
    pub bound: f64,
    pub reports: u64,
    /// When it was granted, or last reported progress.
    pub advanced: Duration,
    /// How many more nodes it may solve under the job's node limit.
    pub allowance: u64,
    /// It has no nodes, and runs heuristics.
    pub is_assist: bool,
    /// It was granted to the only slot of its job.
    pub is_alone: bool,
    pub is_asked_to_split: bool,
    pub is_recalled: bool,
    /// The workers that have been lost in a row on these nodes without solving one.
    pub losses: Vec<Loss>,
    /// Another lease of the same nodes. Whichever first gets on with them ends the other.
    pub rival: Option<u64>,
    /// Whether it is the later of two rivals, and so adds nothing to the cover.
    pub is_copy: bool,
    is_stored: bool,
    is_changed: bool,
}

impl Lease {
    pub fn new(worker: WorkerId, nodes: Arc<NodeList>, allowance: u64, now: Duration) -> Self {
        Self {
            worker,
            bound: nodes.least_bound(),
            reports: 0,
            advanced: now,
            allowance,
            is_assist: nodes.is_empty(),
            is_alone: false,
            is_asked_to_split: false,
            is_recalled: false,
            losses: Vec::new(),
            rival: None,
            is_copy: false,
            is_stored: false,
            is_changed: true,
            nodes,
        }
    }

    pub fn nodes(&self) -> &Arc<NodeList> {
        &self.nodes
    }

    pub fn replace_nodes(&mut self, nodes: NodeList) {
        (self.bound, self.nodes, self.is_changed) = (nodes.least_bound(), Arc::new(nodes), true);
    }
}

/// The nodes of a lease whose worker died. They stay together until it is clear whether they were the cause.
pub struct Suspect {
    pub nodes: Arc<NodeList>,
    /// Never empty.
    pub losses: Vec<Loss>,
}

/// A worker whose connection closed. It counts as dead unless its process connects again.
#[derive(Clone)]
pub struct Loss {
    pub process: u64,
    pub name: String,
    pub at: Duration,
    /// Whether it said so itself.
    pub is_out_of_memory: bool,
}

pub struct Tree {
    pub queue: Queue,
    /// They join the queue when no other node is left.
    pub deferred: Vec<NodeList>,
    pub suspects: Vec<Suspect>,
    leases: BTreeMap<u64, Lease>,
    /// Leases that have ended and left a stored copy.
    ended: Vec<u64>,
}

impl Tree {
    /// The `stored` leases are those of an earlier coordinator, whose nodes are queued.
    pub fn new(mut queue: Queue, stored: Vec<(u64, NodeList)>) -> Self {
        stored.iter().for_each(|(_, nodes)| queue.push(nodes));
        let ended = stored.into_iter().map(|(serial, _)| serial).collect();
        Self { queue, deferred: Vec::new(), suspects: Vec::new(), leases: BTreeMap::new(), ended }
    }

    fn waiting(&self) -> impl Iterator<Item = &NodeList> {
        self.deferred.iter().chain(self.suspects.iter().map(|suspect| &*suspect.nodes))
    }

    fn originals(&self) -> impl Iterator<Item = &Lease> {
        self.leases.values().filter(|lease| !lease.is_copy)
    }

    /// The open nodes outside the queue.
    pub fn unqueued(&self) -> impl Iterator<Item = &NodeList> {
        self.waiting().chain(self.originals().map(|lease| &*lease.nodes))
    }

    /// No solution that was left out, or is still to be found, is better than this.
    pub fn bound(&self) -> f64 {
        let bounds = self.waiting().map(NodeList::least_bound).chain(self.originals().map(|lease| lease.bound));
        bounds.fold(self.queue.bound(), f64::min)
    }

    pub fn open(&self) -> usize {
        self.queue.len() + self.unqueued().map(NodeList::len).sum::<usize>()
    }

    /// The open nodes' share of the tree.
    pub fn weight(&self) -> f64 {
        self.queue.weight() + self.unqueued().map(|nodes| nodes.weight(0..nodes.len())).sum::<f64>()
    }

    pub fn set_aside(&mut self, bound: f64) {
        self.queue.floor = self.queue.floor.min(bound);
    }

    pub fn resume_deferred(&mut self) {
        if !self.deferred.is_empty() && self.open() == self.deferred.iter().map(NodeList::len).sum() {
            std::mem::take(&mut self.deferred).iter().for_each(|nodes| self.queue.push(nodes));
        }
    }

    pub fn add_lease(&mut self, serial: u64, lease: Lease) {
        self.leases.insert(serial, lease);
    }

    /// Ends a lease. Its rival covers its nodes if it has one, and otherwise they wait for another lease.
    pub fn end_lease(&mut self, serial: u64) -> Option<Lease> {
        let lease = self.leases.remove(&serial)?;
        self.ended.extend(lease.is_stored.then_some(serial));
        match lease.rival.and_then(|rival| self.leases.get_mut(&rival)) {
            Some(rival) => {
                (rival.rival, rival.is_copy) = (None, false);
                if lease.losses.len() > rival.losses.len() {
                    rival.losses.clone_from(&lease.losses);
                }
            }
            None if !lease.losses.is_empty() && !lease.nodes.is_empty() => {
                self.suspects.push(Suspect { nodes: Arc::clone(&lease.nodes), losses: lease.losses.clone() })
            }
            None => self.queue.push(&lease.nodes),
        }
        Some(lease)
    }

    /// Clears the nodes of the death of a process that has shown itself alive.
    pub fn forget_losses_of(&mut self, process: u64) {
        let leased = self.leases.values_mut().map(|lease| &mut lease.losses);
        let lists = leased.chain(self.suspects.iter_mut().map(|suspect| &mut suspect.losses));
        lists.for_each(|losses| losses.retain(|loss| loss.process != process));
        let cleared = self.suspects.extract_if(.., |suspect| suspect.losses.is_empty());
        cleared.for_each(|suspect| self.queue.push(&suspect.nodes));
    }

    /// Replaces every node by a new root with this bound, which also covers all that was pruned. No lease may be left.
    pub fn start_over(&mut self, bound: f64) {
        self.queue.floor = f64::INFINITY;
        self.queue.clear();
        self.deferred.clear();
        self.suspects.clear();
        self.queue.push(&NodeList::root(bound));
    }

    pub fn leases(&self) -> impl DoubleEndedIterator<Item = (u64, &Lease)> + ExactSizeIterator {
        self.leases.iter().map(|(&serial, lease)| (serial, lease))
    }

    /// The serials of the leases that pass a test, oldest first.
    pub fn leases_where(&self, test: impl Fn(&Lease) -> bool) -> Vec<u64> {
        self.leases().filter(|(_, lease)| test(lease)).map(|(serial, _)| serial).collect()
    }

    pub fn lease(&self, serial: u64) -> Option<&Lease> {
        self.leases.get(&serial)
    }

    pub fn lease_mut(&mut self, serial: u64) -> Option<&mut Lease> {
        self.leases.get_mut(&serial)
    }

    /// Writes what has changed of the queue and the leases.
    pub fn save(&mut self, job: JobId, writes: &mut Vec<Write>) {
        self.queue.save(job, writes);
        // First, since a new coordinator uses the same serials again.
        writes.extend(self.ended.drain(..).map(|serial| Write::Delete(Table::Leases.at(job, serial))));
        for (&serial, lease) in &mut self.leases {
            if lease.is_changed && !lease.is_copy && !lease.is_assist {
                (lease.is_stored, lease.is_changed) = (true, false);
                writes.push(Write::Put(Table::Leases.at(job, serial), lease.nodes.clone()));
            }
        }
    }
}
