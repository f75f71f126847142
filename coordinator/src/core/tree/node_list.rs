//! Checked nodes, kept as they travel. That form is compact, and a report or a save need not rebuild it.

use std::ops::Range;

use pleach_model::node::{Node, Rank};
use pleach_proto::{Malformed, v1};
use prost::Message;

use crate::store::Record;

#[derive(Default)]
pub struct NodeList {
    wire: v1::Nodes,
    /// Where each step's changes start.
    starts: Vec<u32>,
}

impl NodeList {
    pub fn new(wire: v1::Nodes, num_cols: usize) -> Result<Self, Malformed> {
        wire.check(num_cols)?;
        let starts = wire.step_lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length)));
        Ok(Self { starts: starts.collect(), wire })
    }

    pub fn root(bound: f64) -> Self {
        Self { wire: v1::Nodes::encode(&[Node { bound, ..Node::root() }]), starts: Vec::new() }
    }

    pub fn wire(&self) -> &v1::Nodes {
        &self.wire
    }

    pub fn len(&self) -> usize {
        self.wire.node_steps.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn rank(&self, node: usize) -> Rank {
        let v1::Nodes { node_bounds, node_estimates, node_depths, .. } = &self.wire;
        Rank { bound: node_bounds[node], estimate: node_estimates[node], depth: node_depths[node] }
    }

    pub fn least_bound(&self) -> f64 {
        self.wire.node_bounds.iter().fold(f64::INFINITY, |least, &bound| least.min(bound))
    }

    /// These nodes' share of the tree, if every branching halved it: the sum of 2^-depth.
    pub fn weight(&self, nodes: Range<usize>) -> f64 {
        let weight = |&depth: &u32| 1u64.checked_shl(depth).map_or(0.0, |parts| 1.0 / parts as f64);
        self.wire.node_depths[nodes].iter().map(weight).sum()
    }

    /// Copies some nodes of another list, with the steps that lead to them.
    pub fn append(&mut self, source: &Self, nodes: impl IntoIterator<Item = usize>) {
        let (from, none) = (&source.wire, v1::BoundChanges::default());
        // Each step's number here, or 0 until it is copied.
        let (mut numbers, mut new_steps) = (vec![0; source.starts.len() + 1], Vec::new());
        let (given, changes) = (from.changes.as_ref().unwrap_or(&none), self.wire.changes.get_or_insert_default());
        for node in nodes {
            let mut step = from.node_steps[node];
            while step != 0 && numbers[step as usize] == 0 {
                new_steps.push(step);
                step = from.step_parents[step as usize - 1];
            }
            let mut number = numbers[step as usize];
            while let Some(step) = new_steps.pop() {
                let (start, length) = (source.starts[step as usize - 1], from.step_lengths[step as usize - 1]);
                let range = start as usize..(start + length) as usize;
                self.starts.push(changes.bounds.len() as u32);
                changes.bounds.extend_from_slice(&given.bounds[range.clone()]);
                changes.values.extend_from_slice(&given.values[range]);
                self.wire.step_parents.push(number);
                self.wire.step_lengths.push(length);
                number = self.starts.len() as u32;
                numbers[step as usize] = number;
            }
            self.wire.node_steps.push(number);
            self.wire.node_bounds.push(from.node_bounds[node]);
            self.wire.node_estimates.push(from.node_estimates[node]);
            self.wire.node_depths.push(from.node_depths[node]);
        }
    }

    /// All of its nodes in another order, which needs no step to be renumbered.
    pub fn reordered(&self, order: &[usize]) -> Self {
        fn pick<T: Copy>(values: &[T], order: &[usize]) -> Vec<T> {
            order.iter().map(|&node| values[node]).collect()
        }
        let wire = v1::Nodes {
            step_parents: self.wire.step_parents.clone(),
            step_lengths: self.wire.step_lengths.clone(),
            changes: self.wire.changes.clone(),
            node_steps: pick(&self.wire.node_steps, order),
            node_bounds: pick(&self.wire.node_bounds, order),
            node_estimates: pick(&self.wire.node_estimates, order),
            node_depths: pick(&self.wire.node_depths, order),
        };
        Self { wire, starts: self.starts.clone() }
    }

    /// Some of its nodes, in a list with no spare room.
    pub fn select(&self, nodes: impl IntoIterator<Item = usize>) -> Self {
        let mut list = Self::default();
        list.append(self, nodes);
        Self { wire: list.wire.clone(), starts: list.starts.clone() }
    }
}

impl Record for NodeList {
    fn to_bytes(&self) -> Vec<u8> {
        self.wire.encode_to_vec()
    }

    fn size(&self) -> usize {
        const FIXED: usize = 600;
        let changes = self.wire.changes.as_ref().map_or(0, |changes| changes.bounds.len());
        FIXED + 24 * self.len() + 12 * (self.starts.len() + changes)
    }
}
