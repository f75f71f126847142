//! Tightens bounds from the rows, the objective, the side constraints and learnt conflicts.

mod analysis;
mod conflicts;
mod rows;
pub mod side;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Cause, Sources};
pub use conflicts::{Conflicts, as_cut, opposite};
pub use rows::RowPropagator;
