//! Propagators, which tighten bounds without an LP, and the analysis of their failures.

mod analysis;
mod conflicts;
mod propagation;
mod propagator;
mod rows;
mod side;
#[cfg(test)]
mod tests;

pub use conflicts::{as_cut, opposite};
pub use propagation::Propagation;
pub use propagator::{Deductions, Explanation, Infeasible, Propagator};
pub use side::SidePropagator;

use crate::state::Mip;

/// The general propagators that have work on this problem, in the order in which they run. Learnt conflicts come last.
pub fn general(mip: &Mip) -> Vec<Box<dyn Propagator>> {
    let all: [Option<Box<dyn Propagator>>; 2] =
        [Some(Box::new(rows::RowPropagator::new(mip))), (!mip.side.is_empty()).then(|| Box::new(SidePropagator) as _)];
    all.into_iter().flatten().collect()
}
