//! Solution files: Pleach's own in MIPLIB's format, JSON or CSV, those of other solvers, and a family's plans.

mod cell;
mod cplex;
mod csv;
mod json;
mod read;
mod write;

pub use read::read;
pub use write::{check_writable, misleading_name, write};
