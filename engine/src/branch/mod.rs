//! Branching rules.

mod brancher;
mod enforcer;
mod reliability;
mod side;

pub use brancher::{BranchProbe, Brancher, Branching, Child, Decision};
pub use enforcer::{Consequences, Enforcer};
pub use side::{SideBranching, undecided_side_constraint};

/// The general rules, in the order in which they are asked.
pub fn general() -> Vec<Box<dyn Brancher>> {
    vec![Box::new(reliability::Reliability::default()), Box::new(SideBranching::default())]
}
