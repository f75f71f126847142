//! Linear programs: the simplex back ends, the proof of their answers, and the choice between them. It knows no tree.
//!
//! A [`Region`] is a [`Problem`] with bounds that tighten and rows that are added, both of which can be taken back.
//! A [`Solver`] follows it, and gives only a [`Verdict`] that a [`Certificate`] or exact arithmetic bears out.
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod backend;
mod certificate;
mod compensated;
mod dense;
mod domain;
pub mod exact;
pub mod highs;
mod linear;
mod problem;
mod ranges;
mod region;
mod rows;
mod scaling;
mod solver;
mod sparse;
#[cfg(test)]
mod tests;
pub mod tolerance;
mod variable;
pub mod vector;
mod whole;

pub use backend::{Basis, Candidate, Effort, Limits, Lp, Multipliers, Status, Watcher};
pub use certificate::Certificate;
pub use compensated::Compensated;
pub use domain::{Domain, Entry, Tag};
pub use linear::Linear;
pub use problem::Problem;
pub use ranges::{Span, WIDEST_ROW};
pub use region::Region;
pub use scaling::power_of_two;
pub use solver::{Backend, Solver, Verdict};
pub use whole::{gcd, whole_lower, whole_upper};
