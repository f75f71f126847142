//! A problem as branch-and-price sees it.

use std::sync::Arc;

use pleach_model::check::Checker;

use super::{Column, Decision, Linking, Pricer, Shape};
use crate::separate::Separator;

/// Where the search of the root begins.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// One for each item, then one for each linking row. Those left out are zero.
    pub multipliers: Vec<f64>,
    pub columns: Vec<Column>,
    /// Lines for the log.
    pub notes: Vec<String>,
}

/// A minimisation whose variables fall into blocks. The master chooses the blocks' columns so that every item is
/// covered once and every linking row is met.
///
/// A *solution* is in the terms of the problem's [`Checker`], which has the last word on it.
pub trait Decomposition: Checker {
    fn shape(&self) -> Shape;

    fn linking(&self) -> Linking {
        Linking::default()
    }

    /// Whether a distinct block may take no column, at no cost.
    fn may_close(&self, _block: usize) -> bool {
        false
    }

    /// Infinite if the column is no point of its block. Costs are never taken from a pricer or a pool.
    fn cost(&self, column: &Column) -> f64;

    /// One for each thread.
    fn pricer(self: Arc<Self>) -> Box<dyn Pricer>;

    /// They see the master's point in the original variables, under the bounds of the root. Each thread has its own.
    fn separators(self: Arc<Self>) -> Vec<Box<dyn Separator>> {
        Vec::new()
    }

    /// The solution that these columns make with these weights. Either the weights are whole, or the blocks are
    /// distinct and the integer variables of the weighted sum are. A block without a column is all zero.
    fn solution(&self, columns: &[(&Column, f64)]) -> Option<Vec<f64>>;

    /// The columns of a checked solution. A block that is all zero has none.
    fn columns(&self, solution: &[f64]) -> Vec<Column>;

    /// Finds first solutions, each offered with the name of what found it, and first multipliers, quickly.
    fn start(&self, _offer: &mut dyn FnMut(&[f64], &'static str)) -> Start {
        Start::default()
    }

    /// The decisions that hold in every solution with these values. `None` if there is no such solution.
    fn decisions(&self, _values: &[(u32, f64)]) -> Option<Vec<Decision>> {
        Some(Vec::new())
    }

    /// Tries to make a good solution of a block for each item, which may overload blocks. False if it gives up.
    fn improve(&self, _owners: &mut [u32]) -> bool {
        false
    }
}
