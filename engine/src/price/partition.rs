//! Set partitioning, as a decomposition with no variables but its items and no further rows.

use std::sync::Arc;

use foldhash::HashMap;
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::{Column, Decision, Decomposition, Pricer, Shape, Start};

/// Takes a solution and the name of what found it.
pub type Offer<'a> = &'a mut dyn FnMut(&[u32], &'static str);

/// A set-partitioning problem, whose costs are those of a minimisation. A solution has one value for each item:
/// its block or, among identical blocks, the label of its set.
pub trait Partition: Checker {
    fn shape(&self) -> Shape;

    /// `Some` if the block may stay closed at no cost. The amount, not negative, is then part of every set's cost.
    fn opening(&self, _block: usize) -> Option<f64> {
        None
    }

    /// The cost of a set of items in increasing order; infinite if the block cannot take it.
    fn cost(&self, block: usize, items: &[u32]) -> f64;

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer>;

    /// Finds first solutions and multipliers, quickly.
    fn start(&self, offer: Offer) -> Start;

    /// Among identical blocks, the label of a set that is the `ordinal`-th of its solution.
    fn label(&self, _items: &[u32], ordinal: u32) -> u32 {
        ordinal
    }

    /// Tries to make a good solution of `owners`, which may overload blocks. False if it gives up.
    fn improve(&self, _owners: &mut [u32]) -> bool {
        false
    }
}

pub struct Partitioned {
    partition: Arc<dyn Partition>,
    shape: Shape,
}

impl Partitioned {
    pub fn new(partition: Arc<dyn Partition>) -> Self {
        Self { shape: partition.shape(), partition }
    }
}

impl Checker for Partitioned {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.partition.check(values)
    }

    fn outline(&self) -> Outline {
        self.partition.outline()
    }
}

impl Decomposition for Partitioned {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn may_close(&self, block: usize) -> bool {
        self.partition.opening(block).is_some()
    }

    fn cost(&self, column: &Column) -> f64 {
        self.partition.cost(column.block(), column.variables())
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        Arc::clone(&self.partition).pricer()
    }

    fn solution(&self, columns: &[(&Column, f64)]) -> Option<Vec<f64>> {
        let mut owners = vec![u32::MAX; self.shape.items];
        for (ordinal, (column, _)) in columns.iter().filter(|(_, weight)| *weight > 0.5).enumerate() {
            let owner = match self.shape.has_identical_blocks() {
                true => self.partition.label(column.variables(), ordinal as u32),
                false => column.block() as u32,
            };
            column.variables().iter().for_each(|&item| owners[item as usize] = owner);
        }
        (!owners.contains(&u32::MAX)).then(|| owners.into_iter().map(f64::from).collect())
    }

    fn columns(&self, solution: &[f64]) -> Vec<Column> {
        Column::of_owners(&self.shape, &Vec::from_iter(solution.iter().map(|&owner| owner as u32)))
    }

    fn start(&self, offer: &mut dyn FnMut(&[f64], &'static str)) -> Start {
        self.partition
            .start(&mut |owners, source| offer(&Vec::from_iter(owners.iter().copied().map(f64::from)), source))
    }

    fn decisions(&self, values: &[(u32, f64)]) -> Option<Vec<Decision>> {
        let (mut firsts, blocks) = (HashMap::default(), 0.0..self.shape.num_blocks() as f64);
        let decision = |&(item, owner): &(u32, f64)| match self.shape.has_identical_blocks() {
            true => Some(Decision::Together(*firsts.entry(owner as u32).or_insert(item), item)),
            false => blocks.contains(&owner).then_some(Decision::Assigned { item, block: owner as u32 }),
        };
        values.iter().map(decision).collect()
    }

    fn improve(&self, owners: &mut [u32]) -> bool {
        self.partition.improve(owners)
    }
}
