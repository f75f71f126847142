//! Knapsacks whose profit is reduced by a cost of their load (Sharkey 2008, chapter 6).

mod branching;
mod guided;
mod linear;
mod sweep;
mod table;
#[cfg(test)]
mod tests;
mod walk;

use pleach_model::check::TOLERANCE;

pub use branching::by_branching;
pub(crate) use branching::{Limits, search};
pub(crate) use guided::Guided;
pub(crate) use linear::Linear;
pub use sweep::continuous;
pub use table::by_table;
pub(crate) use table::{Piece, Table};
pub use walk::{multi, multiple_choice};

/// Something to pack. Unless a function says otherwise, its numbers may have any signs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Item {
    /// What it earns.
    pub profit: f64,
    /// What it adds to the load.
    pub load: f64,
    /// What it takes of the capacity.
    pub weight: f64,
}

/// What the weights must add up to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Capacity {
    /// This.
    Exactly(f64),
    /// This or less.
    AtMost(f64),
}

impl Capacity {
    /// The total and the weight of a slack item that make an equation of it, where `least` is the least total
    /// possible.
    fn as_equation(self, least: f64) -> (f64, f64) {
        match self {
            Self::Exactly(total) => (total, 0.0),
            Self::AtMost(total) => (total, (total - least).max(0.0)),
        }
    }
}

/// An optimal way to fill a knapsack.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Packing {
    /// The profits, less the cost of the load.
    pub value: f64,
    /// The total load.
    pub load: f64,
    /// How much of each item is packed, from 0 to 1, in the order given.
    pub shares: Vec<f64>,
}

impl Packing {
    fn of_whole(
        items: &[Item],
        chosen: impl IntoIterator<Item = usize>,
        cost: &dyn crate::algorithms::load_cost::LoadCost,
    ) -> Self {
        let mut packing = Self { value: 0.0, load: 0.0, shares: vec![0.0; items.len()] };
        for index in chosen {
            packing.value += items[index].profit;
            packing.load += items[index].load;
            packing.shares[index] = 1.0;
        }
        Self { value: packing.value - cost.value(packing.load), ..packing }
    }
}

/// A capacity with room for the round-off in a sum of weights.
pub(crate) fn lenient(capacity: f64) -> f64 {
    capacity + (1e-12 * capacity.abs()).min(0.04 * TOLERANCE)
}

/// The most that whole items may take of a capacity: what the checker allows, less the room for round-off.
pub(crate) fn tolerant(capacity: f64) -> f64 {
    capacity + 0.9 * TOLERANCE * capacity.abs().min(1.0) + f64::EPSILON * capacity.abs()
}

/// The most of `amount` that a fractional choice can have within the capacity. Each pair is an amount and a weight,
/// which is not negative.
pub(crate) fn most_within(pairs: impl Iterator<Item = (f64, f64)>, capacity: f64) -> f64 {
    let mut pairs: Vec<_> = pairs.filter(|&(amount, weight)| amount > 0.0 && weight <= capacity).collect();
    pairs.sort_unstable_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
    let fill = |(total, room): (f64, f64), (amount, weight): (f64, f64)| {
        if weight <= room { (total + amount, room - weight) } else { (total + amount * room / weight, 0.0) }
    };
    pairs.into_iter().fold((0.0, capacity), fill).0
}
