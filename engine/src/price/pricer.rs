//! The contract between the master and a block's pricing problem.

use std::sync::atomic::AtomicBool;

use super::{ColumnSink, Restrictions};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effort {
    /// Any good columns will do.
    Quick,
    /// The profit must be proved, and the first column should come within this much of it.
    Within(f64),
}

/// A column's profit is `Σ prices × values − cost_weight × cost`. The sum leaves out the items that the block already
/// owns, and the cost is that of the whole column.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// For each of the block's variables, what the duals of all rows and cuts pay for a unit of it.
    pub prices: &'a [f64],
    /// One, or zero in Farkas pricing. What is no point of the block stays out either way.
    pub cost_weight: f64,
    pub effort: Effort,
    /// How many columns are worth returning.
    pub wanted: usize,
    pub stop: &'a AtomicBool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Priced {
    /// It is proved that the restrictions leave the block no column.
    NoColumn,
    /// No column has a greater profit. Only this answer yields a bound.
    AtMost(f64),
    /// Nothing is proved, whether or not columns were found.
    Unproved,
}

/// Upper bounds on a block's profit with a free item forced into its column, and forced out.
#[derive(Clone, Copy, Debug)]
pub struct Forced {
    pub item: u32,
    pub with: f64,
    pub without: f64,
}

/// Finds each block's most profitable column. It sees prices and restrictions, never rows, cuts or the tree.
///
/// - Nodes are pruned on [`Priced::AtMost`] and [`Priced::NoColumn`], so those must be true of every column that the
///   restrictions allow. A relaxation or an unfinished search may overstate the profit, which only weakens the bound.
/// - Every column returned keeps the restrictions. Its cost is worked out again by the caller.
/// - It ticks the work clock, and reads no other, so that the same calls give the same answers.
/// - It returns soon after `stop` is set, with a true answer.
pub trait Pricer {
    /// Every later answer honours these restrictions.
    fn restrict(&mut self, restrictions: &Restrictions);

    /// Adds to `columns`, which comes empty. A block that may stay closed is priced as if open.
    fn price(&mut self, block: usize, request: Request, columns: &mut ColumnSink) -> Priced;

    /// Proves the profit, and adds to `forced` each free item about which more can be said. A pricer that has no
    /// cheap way leaves this as it is.
    fn price_forcing(&mut self, block: usize, request: Request, _forced: &mut Vec<Forced>) -> Priced {
        self.price(block, request, &mut ColumnSink::default())
    }
}
