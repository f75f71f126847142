//! The reductions. Those with a `reduce` look at one row or column that has changed. Those with a `run` make a pass
//! over the model, until the work clock reaches a deadline.

pub mod aggregation;
pub mod binary_shift;
pub mod bound_tightening;
pub mod clique_merging;
pub mod coefficient_tightening;
pub mod component;
pub mod dominated_column;
pub mod dual_bounds;
pub mod dual_fixing;
pub mod dual_substitution;
pub mod gcd;
pub mod implied_integer;
pub mod parallel_columns;
mod parallel_lines;
pub mod parallel_rows;
pub mod parity;
pub mod probing;
pub mod redundant_row;
pub mod side_constraints;
pub mod singleton_column;
pub mod singleton_row;
pub mod sparsification;
