//! Open nodes of a search tree, as the engine and the coordinator both hold them.

use std::cmp::Ordering;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Lower,
    Upper,
}

/// Tightens one bound of one column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundChange {
    pub column: u32,
    pub side: Side,
    pub value: f64,
}

impl BoundChange {
    pub fn at_least(column: usize, value: f64) -> Self {
        Self { column: column as u32, side: Side::Lower, value }
    }

    pub fn at_most(column: usize, value: f64) -> Self {
        Self { column: column as u32, side: Side::Upper, value }
    }
}

/// The bound changes from the root to a node. Nodes share the steps they have in common.
#[derive(Clone, Debug, Default)]
pub struct Path(Option<Arc<Step>>);

#[derive(Debug)]
pub struct Step {
    pub parent: Path,
    pub changes: Box<[BoundChange]>,
}

impl Path {
    pub fn then(&self, changes: impl Into<Box<[BoundChange]>>) -> Self {
        Self(Some(Arc::new(Step { parent: self.clone(), changes: changes.into() })))
    }

    /// From the node back to the root.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        std::iter::successors(self.0.as_deref(), |step| step.parent.0.as_deref())
    }

    pub fn changes(&self) -> impl Iterator<Item = BoundChange> {
        self.steps().flat_map(|step| step.changes.iter().copied())
    }
}

impl Drop for Step {
    /// Unlinks ancestors in a loop, since recursion would overflow the stack on a deep path.
    fn drop(&mut self) {
        let mut next = self.parent.0.take();
        while let Some(mut step) = next.and_then(Arc::into_inner) {
            next = step.parent.0.take();
        }
    }
}

/// A node's place in the order of search. The least is searched first.
#[derive(Clone, Copy, Debug)]
pub struct Rank {
    pub bound: f64,
    pub estimate: f64,
    pub depth: u32,
}

impl Ord for Rank {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound
            .total_cmp(&other.bound)
            .then(self.estimate.total_cmp(&other.estimate))
            .then(other.depth.cmp(&self.depth))
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rank {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Rank {}

/// An unexplored subtree. Values are in the sense of minimisation, with the offset.
#[derive(Clone, Debug)]
pub struct Node {
    pub path: Path,
    /// No solution in the subtree is better.
    pub bound: f64,
    /// A guess at the subtree's best solution.
    pub estimate: f64,
    pub depth: u32,
}

impl Node {
    #[inline]
    pub fn rank(&self) -> Rank {
        Rank { bound: self.bound, estimate: self.estimate, depth: self.depth }
    }

    pub fn root() -> Self {
        Self { path: Path::default(), bound: f64::NEG_INFINITY, estimate: f64::NEG_INFINITY, depth: 0 }
    }
}

/// The greatest node is the one to search first, as `BinaryHeap` expects.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank().cmp(&self.rank())
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_very_deep_path_drops_without_recursion() {
        let path = (0..1_000_000).fold(Path::default(), |path, i| path.then([BoundChange::at_least(0, f64::from(i))]));
        assert_eq!(path.changes().count(), 1_000_000);
    }
}
