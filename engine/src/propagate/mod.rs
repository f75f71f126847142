//! Propagators, which tighten bounds without an LP, and the analysis of their failures.

mod analysis;
mod conflicts;
mod propagation;
mod propagator;
mod rows;
mod side;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use conflicts::{Conflicts, as_cut, opposite};
pub use propagation::Propagation;
pub use propagator::{Deductions, Explanation, Infeasible, Propagator};
pub use rows::{LEAST_SHRINKAGE, RowPropagator, watched_line};
pub use side::{SidePropagator, side_columns};

use crate::state::Mip;

/// The general propagators that have work on this problem, in the order in which they run. Learnt conflicts come last.
pub fn general(mip: &Arc<Mip>) -> Vec<Box<dyn Propagator>> {
    let rows = RowPropagator::new(mip, &mip.linear.lower, &mip.linear.upper, LEAST_SHRINKAGE);
    let all: [Option<Box<dyn Propagator>>; 2] =
        [Some(Box::new(rows)), (!mip.side.is_empty()).then(|| Box::new(SidePropagator::new(mip)) as _)];
    all.into_iter().flatten().collect()
}
