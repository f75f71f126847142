//! Local search: a point moves one column at a time, steered by weights on the rows that it breaks.

mod feasibility_jump;
mod index_set;
mod point;
mod tight_moves;

pub use feasibility_jump::{FeasibilityJump, Weighting};
pub use point::Walk;
pub use tight_moves::TightMoves;
