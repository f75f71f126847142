//! An infinite network, as its layers and what can be said of those not yet seen.

use std::fmt;

/// With supplies and capacities up to this size, and so many nodes and arcs in a layer, no flow can overflow.
pub const LARGEST_AMOUNT: i64 = 1_000_000_000_000;
pub const LARGEST_LAYER: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Arc {
    pub tail: usize,
    pub head: usize,
    /// Whether the head is in the next layer.
    pub is_onward: bool,
    pub cost: f64,
    pub capacity: i64,
}

/// Some nodes, counted from 0, and the arcs that leave them. What leaves a node, less what enters it, is at most its
/// supply.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layer {
    pub(crate) supplies: Vec<i64>,
    pub(crate) arcs: Vec<Arc>,
}

impl Layer {
    /// A negative supply is a demand.
    pub fn new(supplies: impl Into<Vec<i64>>) -> Self {
        Self { supplies: supplies.into(), arcs: Vec::new() }
    }

    /// Adds an arc within the layer. Its cost is for one unit, after any discount.
    #[must_use]
    pub fn with_arc(mut self, tail: usize, head: usize, cost: f64, capacity: i64) -> Self {
        self.arcs.push(Arc { tail, head, is_onward: false, cost, capacity });
        self
    }

    /// Adds an arc whose head is in the next layer.
    #[must_use]
    pub fn with_onward_arc(mut self, tail: usize, head: usize, cost: f64, capacity: i64) -> Self {
        self.arcs.push(Arc { tail, head, is_onward: true, cost, capacity });
        self
    }

    pub(crate) fn size(&self) -> usize {
        self.supplies.len() + self.arcs.len()
    }

    /// What is wrong with it, other than the heads of its onward arcs.
    pub(crate) fn why_invalid(&self) -> Option<String> {
        if self.size() > LARGEST_LAYER {
            return Some(format!("its nodes and arcs pass the limit of {LARGEST_LAYER}"));
        }
        if let Some(node) = self.supplies.iter().position(|supply| supply.unsigned_abs() > LARGEST_AMOUNT as u64) {
            return Some(format!("the supply of node {node} is above {LARGEST_AMOUNT} in size"));
        }
        self.arcs.iter().enumerate().find_map(|(index, arc)| {
            let cause = if arc.tail.max(if arc.is_onward { 0 } else { arc.head }) >= self.supplies.len() {
                "names a node that the layer does not have".into()
            } else if !(0..=LARGEST_AMOUNT).contains(&arc.capacity) {
                format!("must have a capacity from 0 to {LARGEST_AMOUNT}")
            } else if !(-1e15..1e15).contains(&arc.cost) {
                "must have a cost below 1e15 in size".into()
            } else {
                return None;
            };
            Some(format!("arc {index} {cause}"))
        })
    }
}

/// What is known of a layer together with all the later ones. The bounds are only as true as this.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rest {
    pub(crate) least: f64,
    pub(crate) alone: Option<f64>,
}

impl Rest {
    /// `least` is at most the sum of cost × capacity over those of their arcs whose cost is negative. `alone` is at
    /// least the cost of some feasible flow in them that takes nothing from the earlier layers, if one is known.
    pub fn new(least: f64, alone: Option<f64>) -> Self {
        Self { least, alone }
    }
}

/// Endless layers, counted from 0. The sum of |cost| × capacity over all their arcs must be finite.
pub trait Network {
    /// Each layer is asked for once, in order.
    fn layer(&mut self, index: usize) -> Layer;

    /// About the layers from `index` on.
    fn rest(&mut self, index: usize) -> Rest;
}

/// A layer that cannot be used.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flaw {
    /// Its index.
    pub layer: usize,
    /// What is wrong with it.
    pub cause: String,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "layer {}: {}", self.layer, self.cause)
    }
}

impl std::error::Error for Flaw {}
