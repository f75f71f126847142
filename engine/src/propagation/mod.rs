//! Tightens bounds from the rows, the objective and the side constraints.

mod rows;
pub mod side;
#[cfg(test)]
mod tests;

pub use rows::RowPropagator;
