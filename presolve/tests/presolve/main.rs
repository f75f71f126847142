//! Presolve against exact arithmetic and the checker, on small random models, and its limits on large ones.
//!
//! `PRESOLVE_CASES` sets how many models each reduction is tried on, and `PRESOLVE_SEED` which.

mod encoding;
mod generator;
mod instance;
mod limits;
mod promises;
mod reductions;
mod trial;
