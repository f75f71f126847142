//! The queued nodes, as sorted batches that are merged as they are taken.
//!
//! A batch never changes, so it is stored once, and afterwards only its small head is. A stored batch can be
//! dropped from memory ("cold") and read again when its turn nears.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use pleach_model::node::Rank;

use super::node_list::NodeList;
use crate::store::records::BatchHead;
use crate::store::{JobId, Record, Table, Write};

const BATCH_NODES: usize = 1024;
/// A batch of at least this many nodes is copied into a new one when three quarters of them have gone.
const LEAST_REPACKED: usize = 16;

struct Batch {
    head: BatchHead,
    /// `None` while it is cold.
    nodes: Option<Arc<NodeList>>,
    is_stored: bool,
}

impl Batch {
    fn rank(&self) -> Rank {
        Rank { bound: self.head.bound, estimate: self.head.estimate, depth: self.head.depth }
    }

    fn open(&self) -> std::ops::Range<usize> {
        self.head.first as usize..self.head.end as usize
    }
}

/// Batches in order of their first open nodes, and their totals.
#[derive(Default)]
struct Tier {
    order: BTreeSet<(Rank, u64)>,
    nodes: usize,
    bytes: usize,
    weight: f64,
}

impl Tier {
    fn bound(&self) -> f64 {
        self.order.first().map_or(f64::INFINITY, |(rank, _)| rank.bound)
    }
}

pub struct Queue {
    batches: BTreeMap<u64, Batch>,
    hot: Tier,
    cold: Tier,
    next_id: u64,
    /// The batches that differ from their stored copies, or that have gone and left one.
    changed: BTreeSet<u64>,
    unstored_bytes: usize,
    /// Nodes with this bound or more hold nothing that the gap lets count as better.
    cutoff: f64,
    /// The least bound of what was pruned, where that may be below the incumbent.
    pub floor: f64,
}

impl Queue {
    /// A queue whose batches are all cold.
    pub fn new(stored: Vec<(u64, BatchHead)>, floor: f64) -> Self {
        let mut queue = Self {
            batches: BTreeMap::new(),
            hot: Tier::default(),
            cold: Tier::default(),
            next_id: stored.last().map_or(0, |(id, _)| id + 1),
            changed: BTreeSet::new(),
            unstored_bytes: 0,
            cutoff: f64::INFINITY,
            floor,
        };
        stored.into_iter().for_each(|(id, head)| queue.insert(id, Batch { head, nodes: None, is_stored: true }));
        queue
    }

    pub fn bound(&self) -> f64 {
        self.open_bound().min(self.floor)
    }

    /// The least bound of its nodes, without what was pruned.
    pub fn open_bound(&self) -> f64 {
        self.hot.bound().min(self.cold.bound())
    }

    pub fn len(&self) -> usize {
        self.hot.nodes + self.cold.nodes
    }

    pub fn weight(&self) -> f64 {
        self.hot.weight + self.cold.weight
    }

    /// How many nodes can be taken now.
    pub fn ready(&self) -> usize {
        self.hot.nodes
    }

    pub fn hot_bytes(&self) -> usize {
        self.hot.bytes
    }

    pub fn bytes(&self) -> usize {
        self.hot.bytes + self.cold.bytes
    }

    pub fn unstored_bytes(&self) -> usize {
        self.unstored_bytes
    }

    fn insert(&mut self, id: u64, batch: Batch) {
        let tier = if batch.nodes.is_some() { &mut self.hot } else { &mut self.cold };
        tier.order.insert((batch.rank(), id));
        tier.nodes += batch.open().len();
        tier.bytes += batch.head.bytes as usize;
        tier.weight += batch.head.weight;
        self.unstored_bytes += if batch.is_stored { 0 } else { batch.head.bytes as usize };
        self.batches.insert(id, batch);
    }

    fn remove(&mut self, id: u64) -> Option<Batch> {
        let batch = self.batches.remove(&id)?;
        let tier = if batch.nodes.is_some() { &mut self.hot } else { &mut self.cold };
        tier.order.remove(&(batch.rank(), id));
        tier.nodes -= batch.open().len();
        tier.bytes -= batch.head.bytes as usize;
        tier.weight -= batch.head.weight;
        self.unstored_bytes -= if batch.is_stored { 0 } else { batch.head.bytes as usize };
        Some(batch)
    }

    /// Notes that a removed batch will not come back.
    fn discard(&mut self, id: u64, batch: &Batch) {
        _ = if batch.is_stored { self.changed.insert(id) } else { self.changed.remove(&id) };
    }

    pub fn push(&mut self, nodes: &NodeList) {
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_unstable_by_key(|&node| nodes.rank(node));
        let kept = order.partition_point(|&node| nodes.rank(node).bound < self.cutoff);
        self.floor = order.get(kept).map_or(self.floor, |&pruned| self.floor.min(nodes.rank(pruned).bound));
        for chunk in order[..kept].chunks(BATCH_NODES) {
            let is_whole = chunk.len() == nodes.len();
            self.add_batch(if is_whole { nodes.reordered(chunk) } else { nodes.select(chunk.iter().copied()) });
        }
    }

    fn add_batch(&mut self, nodes: NodeList) {
        let Rank { bound, estimate, depth } = nodes.rank(0);
        let (end, bytes, weight) = (nodes.len() as u32, nodes.size() as u64, nodes.weight(0..nodes.len()));
        let head = BatchHead { first: 0, end, bound, estimate, depth, bytes, weight };
        self.changed.insert(self.next_id);
        self.insert(self.next_id, Batch { head, nodes: Some(Arc::new(nodes)), is_stored: false });
        self.next_id += 1;
    }

    /// Puts back a removed batch, without the nodes that the cut-off prunes.
    fn put_back(&mut self, id: u64, mut batch: Batch) {
        let Some(nodes) = batch.nodes.clone() else {
            if batch.head.bound < self.cutoff {
                return self.insert(id, batch);
            }
            self.floor = self.floor.min(batch.head.bound);
            return self.discard(id, &batch);
        };
        let bounds = &nodes.wire().node_bounds[batch.open()];
        let kept = bounds.partition_point(|&bound| bound < self.cutoff);
        self.floor = bounds.get(kept).map_or(self.floor, |&pruned| self.floor.min(pruned));
        batch.head.weight -= nodes.weight(batch.open().start + kept..batch.open().end);
        batch.head.end = batch.head.first + kept as u32;
        if kept == 0 {
            self.discard(id, &batch);
        } else if nodes.len() >= LEAST_REPACKED && 4 * kept <= nodes.len() {
            self.discard(id, &batch);
            self.add_batch(nodes.select(batch.open()));
        } else {
            Rank { bound: batch.head.bound, estimate: batch.head.estimate, depth: batch.head.depth } =
                nodes.rank(batch.head.first as usize);
            self.insert(id, batch);
        }
    }

    pub fn lower_cutoff(&mut self, cutoff: f64) {
        self.cutoff = cutoff;
        let is_touched = |batch: &Batch| {
            let last = batch.nodes.as_ref().map(|nodes| nodes.rank(batch.open().end - 1).bound);
            last.unwrap_or(batch.head.bound) >= cutoff
        };
        let touched: Vec<u64> = self.batches.iter().filter(|(_, batch)| is_touched(batch)).map(|(&id, _)| id).collect();
        for id in touched {
            if let Some(batch) = self.remove(id) {
                self.put_back(id, batch);
            }
        }
    }

    /// Removes the best nodes of the best batches in memory, which the caller must lease at once.
    pub fn take(&mut self, count: usize, most_batches: usize) -> NodeList {
        // Each batch drawn on, with its first node taken; and the rank of each one's next node.
        let (mut drawn, mut next) = (Vec::<(u64, usize, Batch)>::new(), BTreeSet::<(Rank, usize)>::new());
        for _ in 0..count {
            let is_next = |rank: &Rank| drawn.len() < most_batches && next.first().is_none_or(|(best, _)| rank < best);
            let untouched = self.hot.order.first().filter(|(rank, _)| is_next(rank));
            let place = match untouched.copied().and_then(|(_, id)| Some((id, self.remove(id)?))) {
                Some((id, batch)) => {
                    drawn.push((id, batch.open().start, batch));
                    drawn.len() - 1
                }
                None => match next.pop_first() {
                    Some((_, place)) => place,
                    None => break,
                },
            };
            let batch = &mut drawn[place].2;
            batch.head.first += 1;
            next.extend(batch.nodes.as_ref().zip(batch.open().next()).map(|(nodes, node)| (nodes.rank(node), place)));
        }
        let mut taken = NodeList::default();
        for (id, first, mut batch) in drawn {
            if let Some(nodes) = &batch.nodes {
                taken.append(nodes, first..batch.open().start);
                batch.head.weight -= nodes.weight(first..batch.open().start);
            }
            self.changed.insert(id);
            self.put_back(id, batch);
        }
        taken
    }

    pub fn clear(&mut self) {
        while let Some((id, batch)) = self.batches.keys().next().copied().and_then(|id| Some((id, self.remove(id)?))) {
            self.discard(id, &batch);
        }
    }

    /// Drops the worst stored batches from memory until it holds at most `budget` bytes.
    pub fn cool(&mut self, budget: usize) {
        let mut excess = self.hot.bytes.saturating_sub(budget);
        let stored = self.hot.order.iter().rev().filter(|(_, id)| self.batches[id].is_stored);
        let chosen = stored.map_while(|&(_, id)| {
            let is_needed = excess > 0;
            excess = excess.saturating_sub(self.batches[&id].head.bytes as usize);
            is_needed.then_some(id)
        });
        for id in chosen.collect::<Vec<_>>() {
            if let Some(batch) = self.remove(id) {
                self.insert(id, Batch { nodes: None, ..batch });
            }
        }
    }

    /// The best cold batches, or only those that should go before every node in memory.
    pub fn best_cold(&self, only_if_overdue: bool) -> impl Iterator<Item = (u64, usize)> {
        let limit = if only_if_overdue { self.hot.bound() } else { f64::INFINITY };
        let wanted = self.cold.order.iter().take_while(move |(rank, _)| rank.bound < limit);
        wanted.map(|&(_, id)| (id, self.batches[&id].head.bytes as usize))
    }

    /// Takes in a batch that was read, if it is still wanted. False if it is not the batch that was stored.
    pub fn warm(&mut self, id: u64, nodes: Option<NodeList>) -> bool {
        let Some(cold) = self.batches.get(&id).filter(|batch| batch.nodes.is_none()) else { return true };
        let Some(nodes) = nodes.filter(|nodes| nodes.len() >= cold.open().end) else { return false };
        if let Some(mut batch) = self.remove(id) {
            batch.head.weight = nodes.weight(batch.open());
            self.put_back(id, Batch { nodes: Some(Arc::new(nodes)), ..batch });
        }
        true
    }

    /// Writes what has changed since the last time.
    pub fn save(&mut self, job: JobId, writes: &mut Vec<Write>) {
        for id in std::mem::take(&mut self.changed) {
            let Some(batch) = self.batches.get_mut(&id) else {
                writes.extend([Table::Batches, Table::Heads].map(|table| Write::Delete(table.at(job, id))));
                continue;
            };
            if let Some(nodes) = batch.nodes.clone().filter(|_| !batch.is_stored) {
                writes.push(Write::Put(Table::Batches.at(job, id), nodes));
            }
            batch.is_stored = true;
            writes.push(Write::put(Table::Heads.at(job, id), batch.head));
        }
        self.unstored_bytes = 0;
    }

    /// Each batch's id, its nodes unless it is cold, and which of them are open.
    pub fn batches(&self) -> impl Iterator<Item = (u64, Option<&NodeList>, std::ops::Range<usize>)> {
        self.batches.iter().map(|(&id, batch)| (id, batch.nodes.as_deref(), batch.open()))
    }
}

#[cfg(test)]
mod tests {
    use pleach_model::node::{BoundChange, Node, Path};
    use pleach_proto::v1;
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn nodes_leave_in_the_order_of_a_sorted_list_with_their_own_paths() {
        let (mut random, mut queue) = (SmallRng::seed_from_u64(1), Queue::new(Vec::new(), f64::INFINITY));
        let (mut sorted, mut cutoff) = (Vec::new(), 1.0);
        let depth = |bound: f64| (1000.0 * bound) as u32 % 20;
        for _ in 0..100 {
            let shared = Path::default().then([BoundChange::at_least(0, 0.0)]);
            let path = |bound| shared.then([BoundChange::at_most(0, bound)]);
            let node = |bound| Node { path: path(bound), bound, depth: depth(bound), ..Node::root() };
            let nodes: Vec<Node> = (0..random.random_range(0..1200)).map(|_| node(random.random())).collect();
            queue.push(&NodeList::new(v1::Nodes::encode(&nodes), 1).unwrap());
            cutoff -= 0.001;
            queue.lower_cutoff(cutoff);
            sorted.extend(nodes.iter().map(|node| node.bound));
            sorted.retain(|&bound| bound < cutoff);
            sorted.sort_by(f64::total_cmp);

            let count = random.random_range(0..1000);
            let mut taken = queue.take(count, usize::MAX).wire().decode(1).unwrap();
            taken.sort_by(|a, b| b.cmp(a));
            let paths = taken.iter().map(|node| Vec::from_iter(node.path.changes().map(|change| change.value)));
            assert!(paths.eq(sorted.drain(..count.min(sorted.len())).map(|bound| [bound, 0.0])));
            assert_eq!(queue.len(), sorted.len());
            assert_eq!(queue.weight(), sorted.iter().map(|&bound| 0.5f64.powi(depth(bound) as i32)).sum::<f64>());
        }
    }
}
